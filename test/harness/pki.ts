// Two unrelated CAs, each with certificates for a core, a platform and a client, and a DES key.
import { readFileSync } from 'node:fs';
import type { CertificateGrant } from '../../src/transport/authority.js';
import { checkCredentials } from '../../src/transport/credentials.js';
import type { makePkis } from './make-pki.js';

// The certificate library is slow to load, and most test files never need it.
const maker = () => import('./make-pki.js');
const file = process.env.FANOUT_TEST_PKI;
const made: Awaited<ReturnType<typeof makePkis>> = file
  ? JSON.parse(readFileSync(file, 'utf8'))
  : await (await maker()).makePkis();

/** Sites of the harness trust `pki`. None trusts `foreignPki`. */
export const [pki, foreignPki] = made.map(({ authority, core, platform, client, key }) => ({
  authority,
  issue: async (grant: CertificateGrant) => (await maker()).issue(authority, grant),
  core: checkCredentials(core),
  platform: checkCredentials(platform),
  client: checkCredentials(client),
  key: Buffer.from(key, 'hex'),
}));

export type Pki = typeof pki;
