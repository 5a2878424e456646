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
import type { PasswordHasher } from '../../support/passwords.js';
import { Site } from '../../support/site.js';
import { createAuthority, issueCredentials } from '../../transport/authority.js';
import { saveCredentials } from '../../transport/credentials.js';
import { withEmbeddedDirectory } from './embedded-directory.js';
import { claimFolder, markAsSite } from './folder.js';
import { freshPassword, writeInitialPasswords } from './initial-passwords.js';
import { localActor } from './local-actor.js';
import {
  asamconfText,
  ascprmText,
  localOptions,
  PEER_NAME,
  PLATFORM_NAME,
  RADIUS_SECRET_FILE,
  radiusText,
} from './members.js';
import { addLocalSample, sampleLdif } from './samples.js';
import { buildInStaging } from './staging.js';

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
  /** The name of the site's own platform. Default: SYSA. With null the site is a core alone, with no samples either. */
  readonly platform?: string | null | undefined;
  /** Rejects to give up. The caller must then end the process, since the work itself is not stopped. */
  readonly interrupted?: Promise<never> | undefined;
  /** Asked with each sample's name in upper case. */
  readonly samplePassword?: ((name: string) => string) | undefined;
  readonly onProgress?: ImportOptions['onProgress'];
  /** For the passwords of users and logonids. */
  readonly hasher?: PasswordHasher | undefined;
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
    const building = buildInStaging(site, (staged) => writeSite(staged, options));
    return { site, ...(await Promise.race([building, options.interrupted ?? building])) };
  } catch (error) {
    undo();
    throw error;
  }
}

async function writeSite(site: Site, options: SiteOptions): Promise<Omit<NewSite, 'site'>> {
  const { port, users, platform = PLATFORM_NAME, samplePassword = freshPassword, onProgress, hasher } = options;
  const key = generateKey(randomBytes);
  const passwords = new Map<string, string>();
  const passwordFor = (name: string): string => passwords.set(name, samplePassword(name)).get(name)!;
  for (const folder of ['certs', 'data', 'logs']) mkdirSync(site.path(folder), { mode: 0o700 });

  const ldif = users?.bytes ?? (platform === null ? '' : sampleLdif(passwordFor));
  const imported = await withEmbeddedDirectory(
    site,
    ({ manager }) => manager.importLdif(ldif, { source: users?.source, onProgress }),
    hasher,
  );
  if (platform !== null) {
    writeMembers(site, options, platform, key);
    const acf2 = EmbeddedAcf2.create(site.database('acf2'), { hasher });
    try {
      if (!users) await addLocalSample(acf2, passwordFor);
    } finally {
      acf2.close();
    }
  }
  const certificates = await makeCertificates(site, platform);
  writeDefaultCoreSettings(site, port);
  const adminPassword = freshPassword();
  await makeModel(site, platform === null ? undefined : { name: platform, key }, certificates, adminPassword);
  writeInitialPasswords(site, new Map([[ADMINISTRATOR, adminPassword], ...passwords]));
  markAsSite(site);
  return { key, passwords, adminPassword, imported };
}

function writeMembers(site: Site, { port, radius }: SiteOptions, platform: string, key: Buffer): void {
  const members = localOptions(port, platform);
  mkdirSync(site.ascparms, { mode: 0o700 });
  writeFileDurably(join(site.ascparms, 'ASCPRM00'), ascprmText(port, key, members) + (radius ? radiusText(port) : ''));
  if (radius) writeFileDurably(site.path(RADIUS_SECRET_FILE), `${randomBytes(16).toString('hex')}\n`);
  writeFileDurably(site.asamconf, asamconfText(port, key, members));
}

/** Makes the CA, the core's certificate, and with a platform one each for it and its client. Gives those as PEM. */
async function makeCertificates(site: Site, platform: string | null): Promise<string[]> {
  const certificates: string[] = [];
  const authority = await createAuthority();
  const hosts = [...new Set(['localhost', ...LOOPBACK_ADDRESSES, hostname()])];
  writeFileDurably(site.caKey, authority.key);
  for (const [role, name] of [
    ['core', 'CORE1'],
    ['platform', platform],
    ['client', PEER_NAME],
  ] as const) {
    if (name === null) break;
    const credentials = await issueCredentials(authority, { role, name, hosts });
    saveCredentials(site.credentials(role), credentials);
    certificates.push(credentials.cert);
  }
  return certificates;
}

async function makeModel(
  site: Site,
  platform: { readonly name: string; readonly key: Buffer } | undefined,
  certificates: string[],
  adminPassword: string,
): Promise<void> {
  const model = await openModel(site);
  try {
    if (platform) {
      await model.searches.create({ name: 'everything', kind: 'container', dn: '' });
      await model.sets.create({ name: 'DEFAULT', searches: ['everything'] });
      await model.platforms.create({ ...platform, set: 'DEFAULT', addresses: LOOPBACK_ADDRESSES });
    }
    const admin = new Admin({ site, model, audit: silentLog }, localActor());
    await admin.administrators.add(ADMINISTRATOR, adminPassword);
    for (const pem of certificates)
      await admin.changes.make((tx, record) => admin.certificates.register(tx, pem, record));
  } finally {
    await model.close();
  }
}
