import { codePage, DEFAULT_CODE_PAGE } from '../protocol/ebcdic.js';
import { parseKey } from '../protocol/keys.js';
import { asPem, keysAsPem } from '../support/certificates.js';
import { CORE_PORT, GATEWAY_PORT } from '../support/ports.js';
import { checkCredentials } from '../transport/credentials.js';
import type { Client, ClientOptions } from './api.js';
import { PooledClient } from './client.js';
import { ServerPool } from './pool.js';

const PORTS = { client: GATEWAY_PORT, platform: CORE_PORT };
const PROBE_MS = 1000;
/** Longer than a gateway takes to find an outage, and short enough that the next one answers within 10 seconds. */
export const DEFAULT_TIMEOUT_MS = 8000;

/**
 * ASC_INIT. Begins to connect, and keeps a connection to every server until `close`. The first call waits for that.
 * It throws only if an option is wrong.
 */
export function openClient(options: ClientOptions): Client {
  const { servers, tls, previousKey, timeoutMs = DEFAULT_TIMEOUT_MS, deadlineMs = 30_000 } = options;
  const credentials = checkCredentials({
    ca: asPem(tls.ca, 'CERTIFICATE'),
    cert: asPem(tls.cert, 'CERTIFICATE'),
    key: keysAsPem(tls.key),
  });
  const { role } = credentials.identity;
  if (role === 'core') throw new RangeError("The certificate is a core's. It must be a client's or a platform's");
  if (servers.length === 0) throw new RangeError('servers must name at least one gateway or core');
  return new PooledClient(
    new ServerPool({
      servers: servers.map(({ host, port = PORTS[role], pref = 1, holder }) => ({
        host: hostName(host),
        port: wholeNumber('port', port, 65_535),
        pref: wholeNumber('pref', pref),
        holder,
      })),
      credentials,
      key: parseKey(options.key),
      previousKey: previousKey === undefined ? undefined : { key: parseKey(previousKey), until: Infinity },
      codePage: options.codePage === undefined ? DEFAULT_CODE_PAGE : codePage(options.codePage),
      timeoutMs: wholeNumber('timeoutMs', timeoutMs),
      deadlineMs: wholeNumber('deadlineMs', deadlineMs),
      probeMs: PROBE_MS,
    }),
  );
}

/** Node would take a missing host for localhost. */
function hostName(host: string): string {
  if (typeof host === 'string' && host !== '') return host;
  throw new RangeError('Each server needs a host');
}

function wholeNumber(name: string, value: number, max = 2 ** 31 - 1): number {
  if (Number.isInteger(value) && value >= 1 && value <= max) return value;
  throw new RangeError(`${name} must be a whole number from 1 to ${max}`);
}
