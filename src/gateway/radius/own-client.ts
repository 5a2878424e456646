import type { RadiusConnectionDetails } from './ask.js';
import type { RadiusClients } from './clients.js';
import type { RadiusUdpListener } from './udp-listener.js';
import { loopbackIfWildcard } from '../../support/addresses.js';

/** Undefined if the listener's own address is no client's, so that a request from this machine would be dropped. */
export function ownClientOf(listener: RadiusUdpListener, clients: RadiusClients): RadiusConnectionDetails | undefined {
  const addresses = [loopbackIfWildcard(listener.address), ...(listener.address === '::' ? ['127.0.0.1'] : [])];
  for (const address of addresses) {
    const client = clients.at(address);
    if (client) return { address, port: listener.port, client: client.name, secret: client.secret.toString() };
  }
  return undefined;
}
