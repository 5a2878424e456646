// Makes a working site: directory, logonid database, certificates, members and the core's store.
import { randomBytes } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { EmbeddedAcf2 } from '../../acf2/embedded/embedded-acf2.js';
import { Admin } from '../../core/admin/admin.js';
import type { ImportOptions, ImportReport } from '../../core/directory/embedded/import.js';
import { openModel } from '../../core/model/model.js';
import { writeDefaultCoreSettings } from '../../core/settings/settings.js';
import { generateKey } from '../../protocol/keys.js';
import { LOOPBACK_ADDRESSES } from '../../support/addresses.js';
import { writeFileDurably } from '../../support/files.js';
import { silentLog } from '../../support/log.js';
import { Site } from '../../support/site.js';
import { createAuthority, issueCredentials } from '../../transport/authority.js';
import { saveCredentials } from '../../transport/credentials.js';
import { withEmbeddedDirectory } from './embedded-directory.js';
import { claimFolder, markAsSite } from './folder.js';
import { freshPassword, writeInitialPasswords } from './initial-passwords.js';
import { localActor } from './local-actor.js';
import { asamconfText, ascprmText, PEER_NAME, PLATFORM_NAME, RADIUS_SECRET_FILE, radiusText } from './members.js';
import { addLocalSample, sampleLdif } from './samples.js';

/** The first administrator of the web interface. */
export const ADMINISTRATOR = 'admin';

export interface SiteOptions {
  readonly folder: string;
  /** The core's port. The gateway and the web interface take the next two. */
  readonly port: number;
  /** An LDIF file, in place of the samples. */
  readonly users?: { readonly bytes: Uint8Array; readonly source: string } | undefined;
  /** Whether the gateway serves RADIUS to this machine. Default: no. */
  readonly radius?: boolean | undefined;
  /** Asked with each sample's name in upper case. */
  readonly samplePassword?: ((name: string) => string) | undefined;
  readonly onProgress?: ImportOptions['onProgress'];
}

export interface NewSite {
  readonly site: Site;
  readonly key: Buffer;
  /** The passwords of the sample users, by name. */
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

async function writeSite(site: Site, options: SiteOptions): Promise<NewSite> {
  const { port, users, radius, samplePassword = freshPassword, onProgress } = options;
  const key = generateKey(randomBytes);
  const passwords = new Map<string, string>();
  const passwordFor = (name: string): string => passwords.set(name, samplePassword(name)).get(name)!;
  for (const folder of ['ASCPARMS', 'certs', 'data', 'logs']) mkdirSync(site.path(folder), { mode: 0o700 });

  const ldif = users?.bytes ?? sampleLdif(passwordFor);
  const imported = await withEmbeddedDirectory(site, ({ manager }) =>
    manager.importLdif(ldif, { source: users?.source, onProgress }),
  );
  const acf2 = EmbeddedAcf2.create(site.database('acf2'));
  try {
    if (!users) await addLocalSample(acf2, passwordFor);
  } finally {
    acf2.close();
  }
  const certificates = await makeCertificates(site);
  writeFileDurably(join(site.ascparms, 'ASCPRM00'), ascprmText(port, key) + (radius ? radiusText(port) : ''));
  if (radius) writeFileDurably(site.path(RADIUS_SECRET_FILE), `${randomBytes(16).toString('hex')}\n`);
  writeFileDurably(site.asamconf, asamconfText(port, key));
  writeDefaultCoreSettings(site, port);
  const adminPassword = freshPassword();
  await makeModel(site, key, certificates, adminPassword);
  writeInitialPasswords(site, new Map([[ADMINISTRATOR, adminPassword], ...passwords]));
  markAsSite(site);
  return { site, key, passwords, adminPassword, imported };
}

/** Makes the CA, and a certificate each for core, platform and client. Gives those three as PEM. */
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
