// Backups of running sites, and what a restored site then does.
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { describe, expect, it, onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { RemoteState } from '../../../src/acf2/remote/saved-state.js';
import { startCore } from '../../../src/core/core.js';
import { loadCoreSettings, writeCoreSettings } from '../../../src/core/settings/settings.js';
import { copyToPostgres } from '../../../src/core/store/copy.js';
import { openModel } from '../../../src/core/model/model.js';
import { startGateway } from '../../../src/gateway/gateway.js';
import { silentLog } from '../../../src/support/log.js';
import { Site } from '../../../src/support/site.js';
import { personWithPassword, remove, userDn } from '../../harness/ldif.js';
import { fanout } from '../../harness/cli.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { startPostgres } from '../../harness/postgres.js';
import { scratch } from '../../harness/scratch.js';
import { runningSite } from '../../harness/running-site.js';
import { eventually } from '../../harness/wait.js';

const QUIET = { log: silentLog, audit: silentLog };
const PATIENT = { timeout: 100_000 };

async function succeed(site: Site, args: string[], input?: string) {
  const result = await fanout(['--site', site.root, ...args], { input });
  expect(result.status, result.stderr).toBe(0);
  return result;
}

const backUp = async (site: Site) => JSON.parse((await succeed(site, ['backup', scratch(), '--json'])).stdout);

async function restore(file: string, ...flags: string[]) {
  const site = new Site(join(scratch(), 'restored'));
  return { site, report: JSON.parse((await succeed(site, ['restore', file, '--json', ...flags])).stdout) };
}

function column(site: Site, name: 'core' | 'acf2', sql: string) {
  const database = new Database(site.database(name));
  try {
    return database.prepare(sql).pluck().all();
  } finally {
    database.close();
  }
}

const users = (site: Site) => column(site, 'acf2', "SELECT name FROM logonids WHERE name GLOB 'U[0-9]*' ORDER BY 1");
const withPassword = (site: Site) =>
  column(site, 'acf2', "SELECT name FROM logonids WHERE secrets LIKE '%current%' ORDER BY 1");

async function start(site: Site, coreSite = site) {
  const core = await startCore({ site: coreSite, ...QUIET, web: false });
  const gateway = await startGateway({ site, ...QUIET });
  onTestFinished(() => gateway.close().then(() => core.close()));
  expect(await gateway.firstSync).toBe(true);
  return core;
}

describe('a restored site', () => {
  it("has its files, for its owner alone, and no copy of a directory's password", async () => {
    const running = await runningSite();
    const { site, passwords } = running;
    expect((await (await running.client()).logon('ALICE', passwords.get('ALICE')!)).ok).toBe(true);
    await eventually(() => expect(withPassword(site)).toEqual(['ALICE', 'IBMUSER']), PATIENT);
    const [elsewhere, long] = [scratch(), `scripts/${'ü'.repeat(90)}.sh`];
    writeFileSync(join(elsewhere, 'ca.pem'), 'linked');
    symlinkSync(elsewhere, site.path('linked'));
    symlinkSync(site.root, site.path('loop'));
    mkdirSync(site.path('scripts'));
    writeFileSync(site.path(long), '#!/bin/sh\n', { mode: 0o755 });
    writeFileSync(site.path('logs/empty.log'), '');
    const { file, leftOut } = await backUp(site);
    await running.gateway!.close();
    await running.stopCore();
    expect(statSync(file).mode & 0o777).toBe(0o600);
    expect(leftOut.map(({ path }) => path)).toEqual(['initial-passwords.txt', 'loop']);

    const { site: copy, report } = await restore(file);
    expect(report).toMatchObject({ core: 'restarted', passwordsErased: 1 });
    expect(withPassword(copy)).toEqual(['IBMUSER']);
    const paths = readdirSync(copy.root, { recursive: true, encoding: 'utf8' });
    expect(['', ...paths].filter((path) => statSync(copy.path(path)).mode & 0o077)).toEqual([]);
    expect(paths.filter((path) => /^run|-wal$|unfinished/.test(path))).toEqual([]);
    for (const path of ['certs/replication.key', 'certs/ca.key', 'ASAMCONF', 'linked/ca.pem', 'logs/empty.log', long]) {
      expect(readFileSync(copy.path(path))).toEqual(readFileSync(site.path(path)));
    }
    expect(statSync(copy.path(long)).mode & 0o777).toBe(0o700);
    await start(copy);
    await succeed(copy, ['logon', 'ALICE'], `${passwords.get('ALICE')}\n`);
    expect(withPassword((await restore(file, '--keep-passwords')).site)).toEqual(['ALICE', 'IBMUSER']);
  });

  it('brings a platform that is ahead of it into step, and never enables a user who was disabled since', async () => {
    const running = await runningSite();
    const { site } = running;
    const { file } = await backUp(site);
    const suspended = () => column(site, 'acf2', "SELECT name FROM logonids WHERE fields ->> 'SUSPEND' ORDER BY 1");
    await succeed(site, ['admin', 'directory', 'disable', 'alice']);
    await eventually(() => expect(suspended()).toContain('ALICE'), PATIENT);
    await running.gateway!.close();
    await running.stopCore();
    // Its next event has the number of one that the platform has seen.
    await succeed(site, ['admin', 'directory', 'disable', 'bob']);
    const [lease] = column(site, 'core', 'SELECT lease FROM journals');

    const { site: core } = await restore(file);
    // So small a Trawl wins the race with the Receiver anyway. A large one would not, but for this.
    expect(column(core, 'core', 'SELECT fill FROM platform_sets')).toEqual(['empty']);
    // As an LDAP server would, the directory outlives the core.
    cpSync(site.database('directory'), core.database('directory'));
    const watcher = new Database(site.database('acf2'));
    watcher.exec(`CREATE TABLE enabled (name); CREATE TRIGGER enabled AFTER INSERT ON logonids
      WHEN new.name = 'ALICE' AND new.fields ->> 'SUSPEND' IS NOT 1 BEGIN INSERT INTO enabled VALUES (new.name); END`);
    watcher.close();
    await start(site, core);
    await eventually(() => expect(suspended()).toEqual(expect.arrayContaining(['ALICE', 'BOB'])), PATIENT);
    expect(column(site, 'acf2', 'SELECT name FROM enabled')).toEqual([]);
    expect(column(core, 'core', 'SELECT series FROM journals')).not.toEqual(
      column(site, 'core', 'SELECT series FROM journals'),
    );
    expect(column(core, 'core', 'SELECT lease FROM journals')[0]).toBeGreaterThan(lease as number);
    expect(column(core, 'core', 'SELECT requested_by FROM trawls')).toContain('a restore');
  });

  it('loses no deletion that was on its way when the backup was made', async () => {
    const names = Array.from({ length: 400 }, (_, index) => `U${1000 + index}`);
    const ldif = names.map((name) => personWithPassword(name, name)).join('');
    const running = await runningSite({
      users: { bytes: Buffer.from(ldif), source: 'users.ldif' },
      prepare: ({ site }) =>
        void writeCoreSettings(site, {
          ...loadCoreSettings(site),
          deletionGuard: { share: 1 },
          deletePendingSeconds: 0,
        }),
    });
    const { site, core } = running;
    const { manager } = core.directory;
    // Users come and go for as long as the backup takes, under a Full Sync that starts again and again.
    let isMade = false;
    const backup = backUp(site).finally(() => (isMade = true));
    for (let turn = 0; !isMade && turn < 8000; turn++) {
      const name = `U${2000 + turn}`;
      names.push(name);
      await manager.importLdif(personWithPassword(name, name) + remove(userDn(names[turn])));
      if (turn % 20 === 0) await core.model.journals.fullSync('SYSA');
      await core.catchUp();
      await new Promise(setImmediate);
    }
    const { file } = await backup;
    await running.gateway!.close();
    await running.stopCore();

    const { site: copy } = await restore(file);
    const { stdout } = await succeed(copy, ['admin', 'directory', 'export']);
    const wanted = [...stdout.matchAll(/^uid: (.*)$/gm)].map(([, name]) => name).sort();
    expect(wanted).toHaveLength(400);
    expect(wanted).not.toContain('U1000');
    expect(users(copy)).not.toEqual(wanted);
    await start(copy);
    await eventually(() => expect(users(copy)).toEqual(wanted), PATIENT);
  });

  it('may be a platform alone, which then sends its real host no old password', async () => {
    const { site, stopCore } = await runningSite({ gateway: false });
    await stopCore();
    for (const path of ['core.json', 'data/core.db', 'data/directory.db']) rmSync(site.path(path));
    const notesOf = (of: Site) => {
      const acf2 = EmbeddedAcf2.open(of.database('acf2'));
      onTestFinished(() => acf2.close());
      return new RemoteState(acf2.store.connection);
    };
    const origin = { id: '1', logonid: 'ANN', privileged: false, due: 0 };
    notesOf(site).set('errand', 'ANN PASSWORD', { ...origin, subject: 'PASSWORD', sealed: 'sample' });
    notesOf(site).set('errand', 'ANN SUSPEND', { ...origin, subject: 'SUSPEND', on: true });
    const { site: copy, report } = await restore((await backUp(site)).file);
    expect(report.core).toBe('none');
    expect(readdirSync(copy.path('data'))).toEqual(['acf2.db']);
    expect(
      notesOf(copy)
        .all('errand')
        .map(([name]) => name),
    ).toEqual(['ANN SUSPEND']);
  });
});

describeWithPrograms(['initdb', 'postgres'], 'a core in PostgreSQL', () => {
  it('is left alone, unless its database has been restored too', async () => {
    const server = await startPostgres();
    onTestFinished(() => server.close());
    const { site, stopCore } = await runningSite({ gateway: false });
    await stopCore();
    const database = await server.createDatabase();
    await copyToPostgres(site, database);
    writeCoreSettings(site, { ...loadCoreSettings(site), database });
    const series = async () => {
      const model = await openModel(site);
      return model.store.db
        .selectFrom('journals')
        .select('series')
        .execute()
        .finally(() => model.close());
    };
    const before = await series();
    const file = join(scratch(), 'site.tar.gz');
    expect((await succeed(site, ['backup', file])).stderr).toContain('pg_dump');
    expect((await restore(file)).report.core).toBe('untouched');
    expect(await series()).toEqual(before);
    expect((await restore(file, '--database-restored')).report.core).toBe('restarted');
    expect(await series()).not.toEqual(before);
  });
});
