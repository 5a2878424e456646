import { randomBytes } from 'node:crypto';
import { generateKey } from '../../src/protocol/keys.js';
import { createAuthority, issueCredentials, type CertificateGrant } from '../../src/transport/authority.js';

/** A fresh CA with a core, a platform and a client, and a DES key. */
export async function makePki() {
  const authority = await createAuthority();
  const issue = (grant: CertificateGrant) =>
    issueCredentials(authority, { hosts: ['127.0.0.1', 'localhost'], ...grant });
  return {
    authority,
    issue,
    core: await issue({ role: 'core', name: 'CORE1' }),
    platform: await issue({ role: 'platform', name: 'SYSA' }),
    client: await issue({ role: 'client', name: 'LOCAL' }),
    key: generateKey(randomBytes),
  };
}

export type Pki = Awaited<ReturnType<typeof makePki>>;
