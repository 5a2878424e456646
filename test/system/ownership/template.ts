// The two sites that each history starts from: a core's and a platform's. They are made once, and then copied.
import { cpSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { runAcf } from '../../../src/acf2/embedded/processor.js';
import { formatLdifEntry } from '../../../src/core/directory/ldif/writer.js';
import { openModel } from '../../../src/core/model/model.js';
import { writeCoreSettings } from '../../../src/core/settings/settings.js';
import { PasswordHasher } from '../../../src/support/passwords.js';
import { openEmbeddedDirectory } from '../../harness/directory.js';
import { pki } from '../../harness/pki.js';
import { layOutSite } from '../../harness/site.js';
import { MODEL } from './history.js';

export const PLATFORM = 'SYSA';
/** The container that the Platform Set covers, and one that it does not. */
export const INSIDE = 'ou=staff,o=acme';
export const OUTSIDE = 'ou=others,o=acme';
export const HELP_DESK = { admin: `uid=helpdesk,${OUTSIDE}`, adminPassword: 'Help-desk-1' };

export const hasher = new PasswordHasher({ cost: { N: 2, r: 1, p: 1 } });

// In memory a commit costs no disk write.
const root = mkdtempSync(join(existsSync('/dev/shm') ? '/dev/shm' : tmpdir(), 'fanout-ownership-'));
export const removeTemplate = () => rmSync(root, { recursive: true, force: true });
process.on('exit', removeTemplate);

export function openDirectory(path: string, passwordDays = 0) {
  // Every password is tried at every name, which would lock each user out.
  return openEmbeddedDirectory(path, { lockoutTries: 0, passwordDays }, hasher);
}

/** A new folder that holds the sites `core` and `platform`. */
export function copyTemplate() {
  const folder = mkdtempSync(join(root, 'history-'));
  cpSync(join(root, 'template'), folder, { recursive: true });
  return folder;
}

async function makeCoreSite() {
  const site = layOutSite(['core'], join(root, 'template', 'core'));
  writeCoreSettings(site, {});
  const model = await openModel(site);
  await model.searches.create({ name: 'staff', kind: 'container', dn: INSIDE });
  await model.sets.create({ name: 'DEFAULT', searches: ['staff'] });
  await model.platforms.create({ name: PLATFORM, set: 'DEFAULT', addresses: ['127.0.0.1'], key: pki.key });
  await model.close();

  const directory = openDirectory(site.database('directory'));
  const { admin, adminPassword } = HELP_DESK;
  const entries = [
    formatLdifEntry('o=acme', { objectClass: 'organization' }),
    ...[INSIDE, OUTSIDE].map((dn) => formatLdifEntry(dn, { objectClass: 'organizationalUnit' })),
    formatLdifEntry(admin, { objectClass: 'inetOrgPerson', cn: 'Help Desk', userPassword: adminPassword }),
    formatLdifEntry(`cn=administrators,${OUTSIDE}`, { objectClass: 'groupOfNames', member: admin }),
  ];
  await directory.manager.importLdif(entries.join(''));
  await directory.close();
}

async function makePlatformSite() {
  const site = layOutSite(['platform', 'client'], join(root, 'template', 'platform'));
  const host = EmbeddedAcf2.create(site.database('acf2'));
  await runAcf(host, `SET LID\nINSERT ${MODEL} TSO`);
  host.close();
}

await makeCoreSite();
await makePlatformSite();
