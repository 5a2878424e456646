// A core on a site of its own, and a platform that talks to it over the wire.
import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, onTestFinished, vi } from 'vitest';
import { startCore, type CoreOptions } from '../../src/core/core.js';
import { EmbeddedDirectory } from '../../src/core/directory/embedded/embedded-directory.js';
import { formatLdifEntry } from '../../src/core/directory/ldif/writer.js';
import { embeddedSettingsSchema } from '../../src/core/directory/embedded/settings.js';
import { openModel, type Model } from '../../src/core/model/model.js';
import { writeCoreSettings, type CoreSettingsInput } from '../../src/core/settings/settings.js';
import { DEFAULT_CODE_PAGE } from '../../src/protocol/ebcdic.js';
import type { EventOutcome, ProvisioningEvent } from '../../src/protocol/messages.js';
import { createLog, silentLog } from '../../src/support/log.js';
import { Site, SITE_FORMAT } from '../../src/support/site.js';
import { saveCredentials } from '../../src/transport/credentials.js';
import { dial } from '../../src/transport/dial.js';
import type { ProtocolSession } from '../../src/transport/session.js';
import { describeWithPrograms } from './outside.js';
import { makePki } from './pki.js';
import { POSTGRES_PROGRAMS, startPostgres, type Postgres } from './postgres.js';
import { scratch } from './scratch.js';

export const pki = await makePki();

export const eventually = <T>(check: () => T | Promise<T>) => vi.waitFor(check, { timeout: 60_000, interval: 25 });

export const userDn = (name: string, ou = 'people') => `uid=${name},ou=${ou},o=acme`;
export const groupDn = (name: string) => `cn=${name},ou=groups,o=acme`;
export const passwordOf = (name: string) => `${name}-Secret1`;
export const names = (count: number, prefix = 'u') => Array.from({ length: count }, (_, index) => `${prefix}${index}`);

export function person(name: string, more: Record<string, string | string[]> = {}, ou = 'people') {
  const userPassword = `{SHA}${createHash('sha1').update(passwordOf(name)).digest('base64')}`;
  return formatLdifEntry(userDn(name, ou), {
    objectClass: 'inetOrgPerson',
    uid: name,
    cn: name,
    userPassword,
    ...more,
  });
}

export function group(name: string, members: string[]) {
  const member = members.map((user) => (user.includes('=') ? user : userDn(user)));
  return formatLdifEntry(groupDn(name), { objectClass: 'groupOfNames', cn: name, member });
}

export const modify = (dn: string, change: string, attribute: string, value: string) =>
  `dn: ${dn}\nchangetype: modify\n${change}: ${attribute}\n${attribute}: ${value}\n\n`;
export const rename = (dn: string, rdn: string, parent?: string) =>
  `dn: ${dn}\nchangetype: modrdn\nnewrdn: ${rdn}\ndeleteoldrdn: 1\n${parent ? `newsuperior: ${parent}\n` : ''}\n`;
export const remove = (dn: string) => `dn: ${dn}\nchangetype: delete\n\n`;

type Database = CoreSettingsInput['database'];

/** Gives the server, once the suite has started. */
export function usePostgres() {
  let postgres: Postgres;
  beforeAll(async () => void (postgres = await startPostgres()));
  afterAll(() => postgres?.close());
  return () => postgres;
}

/** Runs the same tests on SQLite and on PostgreSQL. */
export function onBothDatabases(name: string, body: (database: () => Promise<Database>) => void) {
  describe(`${name}, on SQLite`, () => body(async () => ({ type: 'sqlite' })));
  describeWithPrograms(POSTGRES_PROGRAMS, `${name}, on PostgreSQL`, () => {
    const postgres = usePostgres();
    body(() => postgres().createSchema());
  });
}

export interface CoreSiteOptions {
  ldif?: string;
  settings?: CoreSettingsInput;
  database?: Database;
  /** In place of one Search object for everything, the set DEFAULT and the platform SYSA. */
  setUp?: (model: Model) => Promise<unknown>;
}

export async function standardModel(model: Model, dn = '') {
  await model.searches.create({ name: 'all', kind: 'container', dn });
  await model.sets.create({ name: 'DEFAULT', searches: ['all'] });
  await addPlatform(model, 'SYSA', 'DEFAULT');
}

export const addPlatform = (model: Model, name: string, set: string, more = {}) =>
  model.platforms.create({ name, set, addresses: ['127.0.0.1'], key: pki.key, ...more });

/** `model` and `manager` have connections of their own, as another process would. */
export async function makeCoreSite({ ldif, settings, database, setUp = standardModel }: CoreSiteOptions = {}) {
  const site = new Site(scratch());
  for (const folder of ['certs', 'data']) mkdirSync(site.path(folder));
  writeFileSync(site.marker, JSON.stringify({ format: SITE_FORMAT }));
  saveCredentials(site.credentials('core'), pki.core);
  // Polls happen when a test asks for one.
  writeCoreSettings(site, { listen: { port: 0 }, web: { port: 0 }, pollSeconds: 3600, database, ...settings });
  const model = await openModel(site);
  const directory = new EmbeddedDirectory(
    site.database('directory'),
    embeddedSettingsSchema.parse({ type: 'embedded' }),
    silentLog,
  );
  onTestFinished(async () => void (await Promise.all([model.close(), directory.close()])));
  if (ldif) await directory.manager.importLdif(ldif);
  await setUp(model);
  return { site, model, directory, manager: directory.manager };
}

export async function runCore(site: Site, options: Partial<CoreOptions> = {}) {
  const logged: Record<string, unknown>[] = [];
  const audited: Record<string, unknown>[] = [];
  const into = (entries: unknown[]) => createLog((line) => entries.push(JSON.parse(line)));
  const core = await startCore({ site, log: into(logged), audit: into(audited), ...options });
  onTestFinished(() => core.close());
  return { core, logged, audited, connect: (name?: string, key?: Uint8Array) => connect(core.port, name, key) };
}

/** A site with its core running and its first Trawl done. */
export async function startCoreSite(options: CoreSiteOptions = {}) {
  const made = await makeCoreSite(options);
  const running = await runCore(made.site);
  await running.core.ready;
  return {
    ...made,
    ...running,
    /** Changes the directory, and lets the core poll. */
    async change(...records: string[]) {
      await made.manager.importLdif(records.join(''));
      await running.core.catchUp();
    },
    async trawl() {
      const { id } = await made.model.trawls.request('a test');
      await running.core.catchUp();
      return made.model.trawls.get(id);
    },
  };
}

export async function connect(port: number, name = 'SYSA', key: Uint8Array = pki.key) {
  const credentials = name === 'SYSA' ? pki.platform : await pki.issue({ role: 'platform', name });
  const session = await dial({
    host: '127.0.0.1',
    port,
    credentials,
    peerRole: 'core',
    key,
    codePage: DEFAULT_CODE_PAGE,
  });
  onTestFinished(() => session.destroy());
  return session;
}

export async function check(session: ProtocolSession, user: string, password = passwordOf(user)) {
  return (await session.request({ type: 'checkPassword', user, password }, 60_000)).code;
}

export async function attach(session: ProtocolSession, receiver = 'first', fullSync = false) {
  const { lease, journal } = await session.request({ type: 'attach', receiver, fullSync }, 60_000);
  const get = (max = 500, waitMs?: number) => session.request({ type: 'getEvents', lease, max, waitMs }, 90_000);
  const put = (results: EventOutcome[]) => session.request({ type: 'putResults', lease, results }, 60_000);
  const succeed = (events: readonly ProvisioningEvent[]) => put(events.map(({ id }) => ({ id, result: 'success' })));
  /** Takes every event and reports success. */
  async function drain() {
    const all: ProvisioningEvent[] = [];
    for (;;) {
      const { events, pending } = await get();
      if (events.length === 0 && !pending) return all;
      all.push(...events);
      await succeed(events);
    }
  }
  return { lease, journal, get, put, succeed, drain, news: async () => (await drain()).map(brief) };
}

/** A Receiver that has had the population already. */
export async function synced(session: ProtocolSession) {
  const receiver = await attach(session);
  await receiver.drain();
  return receiver;
}

export function brief({ kind, oldName, name, group, groups }: ProvisioningEvent) {
  return [kind, oldName, name, group, ...groups].filter(Boolean).join(' ');
}
