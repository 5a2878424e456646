// Certificates of a given age, from a site's own CA, and what a server shows to whoever connects.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:tls';
import type { Role } from '../../src/protocol/messages.js';
import type { Site } from '../../src/support/site.js';
import { DAY_MS } from '../../src/support/time.js';
import { issueCredentials } from '../../src/transport/authority.js';
import { loadCredentials, saveCredentials, type Pems } from '../../src/transport/credentials.js';
import { identityOf } from '../../src/transport/identity.js';

/** A life of 825 days, of which so many are left. */
export function withDaysLeft(days: number) {
  const notAfter = new Date(Date.now() + days * DAY_MS);
  return { notBefore: new Date(notAfter.getTime() - 825 * DAY_MS), notAfter };
}

export const identityIn = (site: Site, role: Role) => loadCredentials(site.credentials(role)).identity;

/** Replaces a holder's certificate with one that has so many days left. `home` is the site with the CA's key. */
export async function age(
  site: Site,
  role: Role,
  days: number,
  { home = site, name = identityIn(site, role).name } = {},
) {
  const authority = { cert: readFileSync(home.credentials('core').ca, 'utf8'), key: readFileSync(home.caKey, 'utf8') };
  const credentials = await issueCredentials(authority, { role, name, hosts: ['localhost'], ...withDaysLeft(days) });
  saveCredentials(site.credentials(role), credentials);
  return credentials;
}

/** The serial number of the certificate at a loopback port. Rejects unless it verifies, also for the name "localhost". */
export async function serialAt(port: number, { ca, cert, key }: Pick<Pems, 'ca'> & Partial<Pems>) {
  const socket = connect({ host: '127.0.0.1', servername: 'localhost', port, ca, cert, key });
  try {
    await once(socket, 'secureConnect');
    return identityOf(socket.getPeerX509Certificate()!)!.serial;
  } finally {
    socket.on('error', () => {}).destroy();
  }
}
