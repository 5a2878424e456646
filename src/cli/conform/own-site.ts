// Loads a conformance kit into a site, by the means that an administrator has: LDIF, members, a deck and the model.
import { copyFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { EmbeddedAcf2 } from '../../acf2/embedded/embedded-acf2.js';
import { runAcf } from '../../acf2/embedded/processor.js';
import { allHolders, type KitFile } from '../../conformance/kit/kit.js';
import { BASE_DN, PLATFORM_SET_DN } from '../../conformance/kit/population.js';
import { readNamedFile, type TargetHolder, type ConformanceTarget } from '../../conformance/target/target-file.js';
import { openModel, type Model } from '../../core/model/model.js';
import { writeCoreSettings } from '../../core/settings/settings.js';
import { createSite } from '../../site/create/create-site.js';
import { withEmbeddedDirectory } from '../../site/create/embedded-directory.js';
import { PLATFORM_NAME } from '../../site/create/members.js';
import { FanoutError } from '../../support/errors.js';
import { writeFileDurably } from '../../support/files.js';
import { throwawayHasher } from '../../support/passwords.js';
import type { Site } from '../../support/site.js';

/** Short, since some cases wait for a lease to lapse. */
const LEASE_SECONDS = 5;

export interface MemberPorts {
  readonly cores: readonly number[];
  readonly provisioning?: number;
  readonly listen: number;
}

/** A site with the kit's certificates, users and logonids. Its core is to listen on `port`. */
export async function siteFromKit(folder: string, kit: ConformanceTarget, port: number): Promise<Site> {
  const read = (name: KitFile): string => readNamedFile(kit, name);
  const { site } = await createSite({
    folder,
    port,
    users: { bytes: Buffer.from(read('users.ldif')), source: 'users.ldif' },
    hasher: throwawayHasher(),
  });
  const [core, platform] = [site.credentials('core'), site.credentials('platform')];
  const certificates: [KitFile, string][] = [
    ['ca.pem', core.ca],
    ['ca.key', site.caKey],
    ['server.pem', core.cert],
    ['server.key', core.key],
    ['platform.pem', platform.cert],
    ['platform.key', platform.key],
  ];
  for (const [name, path] of certificates) copyFileSync(join(kit.folder, name), path);
  writeCoreSettings(site, { listen: { port }, web: { port: 0 }, leaseSeconds: LEASE_SECONDS, pollSeconds: 0.25 });
  await withModel(site, (model) => addPlatforms(model, kit));
  await addLogonids(site, read('logonids.acf'));
  return site;
}

export async function withModel(site: Site, change: (model: Model) => Promise<unknown>): Promise<void> {
  const model = await openModel(site);
  try {
    await change(model);
  } finally {
    await model.close();
  }
}

export function setDisabled(site: Site, user: string, disabled: boolean): Promise<void> {
  return withEmbeddedDirectory(site, ({ manager }) => manager.setDisabled(user, disabled));
}

/** What the hook showUser is to print. */
export function showUser(site: Site, name: string): string {
  const acf2 = EmbeddedAcf2.open(site.database('acf2'));
  try {
    const [bar] = acf2.entryState(name).bars;
    return bar === undefined ? 'enabled' : bar === 'missing' ? 'absent' : 'disabled';
  } finally {
    acf2.close();
  }
}

export async function swapNames(site: Site, { users: { unmatched, noLogonid } }: ConformanceTarget): Promise<void> {
  const rename = (from = '', to = ''): string =>
    `dn: uid=${from},${PLATFORM_SET_DN}\nchangetype: modrdn\nnewrdn: uid=${to}\ndeleteoldrdn: 1\n\n`;
  const [one, other, spare] = [unmatched?.name, noLogonid?.name, 'CFSPARE'];
  const ldif = rename(one, spare) + rename(other, one) + rename(spare, other);
  await withEmbeddedDirectory(site, ({ manager }) => manager.importLdif(ldif));
}

export function writeMembers(
  site: Site,
  kit: ConformanceTarget,
  peers: readonly TargetHolder[],
  ports: MemberPorts,
): void {
  const { host, holders, masks } = kit;
  // The suite ends a connection in most cases, and need not wait a second for each next one.
  const common = [`KEY ${holders.main.key}`, 'AUTH.PROBE 0.12'];
  const statements = [
    ...ports.cores.map((port, index) => `AUTHENTICATION ${host} PORT ${port} PREF ${index + 1}`),
    ...common,
    ...(masks?.include.map((mask) => `AS.USER.INCLUDE ${mask}`) ?? []),
    ...(masks?.exclude.map((mask) => `AS.USER.EXCLUDE ${mask}`) ?? []),
    // The suite's cores never provision the kit's users, so only a logon can adopt their logonids.
    'ACF2.ADOPT ALWAYS',
    `LISTEN ${host} PORT ${ports.listen}`,
    ...peers.flatMap(peerStatements),
  ];
  writeFileDurably(join(site.ascparms, 'ASCPRM00'), `${statements.join('\n')}\n`);
  if (ports.provisioning === undefined) rmSync(site.asamconf, { force: true });
  else
    writeFileDurably(site.asamconf, `${[`PROVISIONING ${host} PORT ${ports.provisioning}`, ...common].join('\n')}\n`);
}

function peerStatements({ name, key, addresses, previousKey, maxConnections, revokedSerial }: TargetHolder): string[] {
  const operands = [
    `ADDRESS ${addresses.join(', ')}`,
    `KEY ${key}`,
    previousKey && `PREVIOUSKEY ${previousKey.key} UNTIL ${previousKey.until}`,
    maxConnections && `MAXCONN ${maxConnections}`,
    revokedSerial && `REVOKED ${revokedSerial}`,
  ];
  return operands.filter(Boolean).map((operand) => `PEER ${name} ${operand}`);
}

async function addPlatforms(model: Model, kit: ConformanceTarget): Promise<void> {
  await model.platforms.remove(PLATFORM_NAME);
  // The outsider is in the Census, through the site's first Platform Set, but not in this one.
  await model.searches.update('everything', { dn: BASE_DN });
  await model.searches.create({ name: 'conformance', kind: 'container', dn: PLATFORM_SET_DN });
  await model.sets.create({ name: 'CONFORMANCE', searches: ['conformance'] });
  for (const { name, key, addresses, previousKey, maxConnections, revokedSerial } of allHolders(kit)) {
    await model.platforms.create({
      name,
      set: 'CONFORMANCE',
      addresses,
      key: Buffer.from(key, 'hex'),
      previousKey: previousKey && { key: Buffer.from(previousKey.key, 'hex'), until: Date.parse(previousKey.until) },
      maxConnections,
      revoked: revokedSerial === undefined ? [] : [revokedSerial],
    });
  }
}

async function addLogonids(site: Site, deck: string): Promise<void> {
  const acf2 = EmbeddedAcf2.open(site.database('acf2'), { hasher: throwawayHasher() });
  try {
    const { failed, lines } = await runAcf(acf2, deck);
    if (failed > 0) throw new FanoutError(`The kit's logonids did not load:\n${lines.join('\n')}`);
  } finally {
    acf2.close();
  }
}
