// Makes the certificates of pki.ts. As vitest's global set-up it does so once, for all test files.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { generateKey } from '../../src/protocol/keys.js';
import {
  createAuthority,
  issueCredentials,
  type CertificateGrant,
  type SiteAuthority,
} from '../../src/transport/authority.js';
import { cleanUp } from './cleanup.js';
import { scratch } from './scratch.js';

export const issue = (authority: SiteAuthority, grant: CertificateGrant) =>
  issueCredentials(authority, { hosts: ['127.0.0.1', 'localhost'], ...grant });

async function makePki() {
  const authority = await createAuthority();
  return {
    authority,
    core: await issue(authority, { role: 'core', name: 'CORE1' }),
    platform: await issue(authority, { role: 'platform', name: 'SYSA' }),
    client: await issue(authority, { role: 'client', name: 'LOCAL' }),
    key: generateKey(randomBytes).toString('hex'),
  };
}

export const makePkis = () => Promise.all([makePki(), makePki()]);

export default async function setUp() {
  const file = join(scratch(), 'pki.json');
  writeFileSync(file, JSON.stringify(await makePkis()));
  process.env.FANOUT_TEST_PKI = file;
  return cleanUp;
}
