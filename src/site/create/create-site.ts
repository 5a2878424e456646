import { randomBytes } from 'node:crypto';
import { chmodSync, existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { EmbeddedAcf2 } from '../../acf2/embedded/embedded-acf2.js';
import { Admin } from '../../core/admin/admin.js';
import { EmbeddedDirectory } from '../../core/directory/embedded/embedded-directory.js';
import type { ImportOptions, ImportReport } from '../../core/directory/embedded/import.js';
import { embeddedSettingsSchema } from '../../core/directory/embedded/settings.js';
import { openModel } from '../../core/model/model.js';
import { writeDefaultCoreSettings } from '../../core/settings/settings.js';
import { generateKey } from '../../protocol/keys.js';
import { LOOPBACK_ADDRESSES } from '../../support/addresses.js';
import { FanoutError } from '../../support/errors.js';
import { fileError, writeFileDurably } from '../../support/files.js';
import { silentLog } from '../../support/log.js';
import { Site, SITE_FORMAT } from '../../support/site.js';
import { createAuthority, issueCredentials } from '../../transport/authority.js';
import { saveCredentials } from '../../transport/credentials.js';
import { freshPassword, writeInitialPasswords } from './initial-passwords.js';
import { localActor } from './local-actor.js';
import { asamconfText, ascprmText, PEER_NAME, PLATFORM_NAME } from './members.js';
import { addLocalSample, sampleLdif } from './samples.js';

/** The first administrator of the web interface. */
export const ADMINISTRATOR = 'admin';

export interface SiteOptions {
  readonly folder: string;
  /** The core's. The gateway and the web interface take the next two. */
  readonly port: number;
  /** An LDIF file, in place of the samples. */
  readonly users?: { readonly bytes: Uint8Array; readonly source: string } | undefined;
  /** Asked with each sample's name in upper case. */
  readonly samplePassword?: ((name: string) => string) | undefined;
  readonly onProgress?: ImportOptions['onProgress'];
}

export interface NewSite {
  readonly site: Site;
  readonly key: Buffer;
  /** Those of the samples. */
  readonly passwords: ReadonlyMap<string, string>;
  readonly adminPassword: string;
  readonly imported: ImportReport;
}

/** Makes the whole site, or nothing. */
export async function createSite(options: SiteOptions): Promise<NewSite> {
  const site = new Site(options.folder);
  const undo = claimFolder(site);
  try {
    return await writeSite(site, options);
  } catch (error) {
    undo();
    throw error;
  }
}

/** Makes the site's folder, or takes an empty one. Gives the function that puts things back as they were. */
export function claimFolder({ root, marker }: Site): () => void {
  if (existsSync(marker)) {
    throw new FanoutError(`${root} is a site already, and is left as it is.`, {
      mend: 'Name another folder with --site DIR.',
    });
  }
  let made: string | undefined;
  try {
    made = mkdirSync(root, { recursive: true });
    if (readdirSync(root).length === 0) chmodSync(root, 0o700);
  } catch (cause) {
    throw fileError('make', root, cause);
  }
  if (readdirSync(root).length > 0) {
    throw new FanoutError(`${root} is not empty.`, { mend: 'Empty it, or name another folder with --site DIR.' });
  }
  return () => {
    for (const path of made ? [root] : readdirSync(root).map((name) => join(root, name))) {
      rmSync(path, { recursive: true, force: true });
    }
  };
}

async function writeSite(site: Site, options: SiteOptions): Promise<NewSite> {
  const { port, users, samplePassword = freshPassword, onProgress } = options;
  const key = generateKey(randomBytes);
  const passwords = new Map<string, string>();
  const passwordFor = (name: string): string => passwords.set(name, samplePassword(name)).get(name)!;
  for (const folder of ['ASCPARMS', 'certs', 'data', 'logs']) mkdirSync(site.path(folder), { mode: 0o700 });

  const imported = await loadDirectory(site, users?.bytes ?? sampleLdif(passwordFor), {
    source: users?.source,
    onProgress,
  });
  const acf2 = EmbeddedAcf2.create(site.database('acf2'));
  try {
    if (!users) await addLocalSample(acf2, passwordFor);
  } finally {
    acf2.close();
  }
  const certificates = await makeCertificates(site);
  writeFileDurably(join(site.ascparms, 'ASCPRM00'), ascprmText(port, key));
  writeFileDurably(site.asamconf, asamconfText(port, key));
  writeDefaultCoreSettings(site, port);
  const adminPassword = freshPassword();
  await makeModel(site, key, certificates, adminPassword);
  writeInitialPasswords(site, new Map([[ADMINISTRATOR, adminPassword], ...passwords]));
  // Last, so that a folder left by a crash is never taken for a site.
  writeFileDurably(site.marker, `{ "format": ${SITE_FORMAT} }\n`);
  return { site, key, passwords, adminPassword, imported };
}

async function loadDirectory(site: Site, ldif: string | Uint8Array, options: ImportOptions): Promise<ImportReport> {
  const settings = embeddedSettingsSchema.parse({ type: 'embedded' });
  const directory = new EmbeddedDirectory(site.database('directory'), settings, silentLog);
  try {
    return await directory.manager.importLdif(ldif, options);
  } finally {
    await directory.close();
  }
}

/** Gives them as PEM. */
async function makeCertificates(site: Site): Promise<string[]> {
  const certificates: string[] = [];
  const authority = await createAuthority();
  const hosts = [...new Set(['localhost', ...LOOPBACK_ADDRESSES, hostname()])];
  writeFileDurably(site.caKey, authority.key);
  for (const [role, name] of [
    ['core', 'CORE1'],
    ['platform', PLATFORM_NAME],
    ['client', PEER_NAME],
  ] as const) {
    const credentials = await issueCredentials(authority, { role, name, hosts });
    saveCredentials(site.credentials(role), credentials);
    certificates.push(credentials.cert);
  }
  return certificates;
}

async function makeModel(site: Site, key: Buffer, certificates: string[], adminPassword: string): Promise<void> {
  const model = await openModel(site);
  try {
    await model.searches.create({ name: 'everything', kind: 'container', dn: '' });
    await model.sets.create({ name: 'DEFAULT', searches: ['everything'] });
    await model.platforms.create({ name: PLATFORM_NAME, set: 'DEFAULT', addresses: LOOPBACK_ADDRESSES, key });
    const admin = new Admin({ site, model, audit: silentLog }, localActor());
    await admin.administrators.add(ADMINISTRATOR, adminPassword);
    for (const pem of certificates)
      await admin.changes.make((tx, record) => admin.certificates.register(tx, pem, record));
  } finally {
    await model.close();
  }
}
