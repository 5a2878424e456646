// A site that d842e89 made and ran, under today's code. people.mjs says who is in it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, it, onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { startCore } from '../../../src/core/core.js';
import { startGateway } from '../../../src/gateway/gateway.js';
import { openSiteClient } from '../../../src/gateway/operator/site-client.js';
import { silentLog } from '../../../src/support/log.js';
import { Site } from '../../../src/support/site.js';
import { fanout } from '../../harness/cli.js';
import { openEmbeddedDirectory } from '../../harness/directory.js';
import { ldifRecord, modify } from '../../harness/ldif.js';
import { scratch } from '../../harness/scratch.js';
import { eventually } from '../../harness/wait.js';
import { CHANGED_PASSWORD, directoryPassword, HOST_PASSWORD } from '../../released/people.mjs';
import { equip, RELEASED_BACKUP, releasedSite } from '../../released/site.js';

const LINKED = ['ANN', 'BEN', 'CARA', 'CARL', 'DAN', 'EVE', 'FAY', 'OPS', 'PAYROLL'];

/** Runs the site's gateway, and its core unless there is an outage. */
async function run(site: Site, { outage = false } = {}) {
  const parts = { site, log: silentLog, audit: silentLog };
  const core = outage ? undefined : await startCore({ ...parts, web: false });
  await core?.ready;
  const gateway = await startGateway(parts);
  const client = await openSiteClient(site);
  const acf2 = EmbeddedAcf2.open(site.database('acf2'));
  onTestFinished(async () => {
    await client.close();
    await gateway.close();
    await core?.close();
    acf2.close();
  });
  if (core) expect(await gateway.firstSync).toBe(true);
  /** Who let the user in, or else the code. */
  async function logon(name: string, password = directoryPassword(name)) {
    const { ok, decidedBy, name: code } = await client.logon(name.toUpperCase(), password);
    return ok ? decidedBy : code;
  }
  return { core: core!, view: acf2.view, logon };
}

/** Read with plain SQL, from a database that may still be of version 1. */
function read(site: Site, sql: string) {
  const database = new Database(site.database('acf2'));
  try {
    return database.prepare(sql).all();
  } finally {
    database.close();
  }
}

const linksIn = (site: Site) =>
  read(site, 'SELECT object_id AS objectId, kind, name FROM objects WHERE kind IS NOT NULL ORDER BY name');

it('opens with every link, record, role and parked event, and keeps its delete-pending time', async () => {
  const site = await releasedSite();
  expect(read(site, 'PRAGMA user_version')).toEqual([{ user_version: 1 }]);
  const records = () =>
    ['name, fields, gateway_bits FROM logonids', '* FROM records', '* FROM role_entries'].map((what) =>
      read(site, `SELECT ${what}`),
    );
  const [links, before] = [linksIn(site), records()];
  expect(links.map(({ name }) => name)).toEqual(LINKED);

  const { core, view } = await run(site);
  expect(links.map(({ kind, name }) => view.linkTo(kind, name))).toMatchObject(links);
  expect(records()).toEqual(before);
  expect([view.linkTo('logonid', 'LOCAL1'), view.adoptions()]).toEqual([undefined, []]);
  expect(core.settings.deletePendingSeconds).toBe(0);

  const { items } = await core.model.journals.events('SYSA');
  expect(items).toMatchObject([{ state: 'parked', kind: 'addUser', name: 'pat' }]);
  writeFileSync(site.path('mended'), '');
  await core.model.journals.resend('SYSA');
  await eventually(() => expect(view.linkTo('logonid', 'PAT')?.objectId).toBe(items[0]!.object));
});

it('keeps a distribution group that is a role, makes no new one a role, and reports names that cannot be had', async () => {
  const site = await releasedSite();
  const directory = openEmbeddedDirectory(site.database('directory'));
  await directory.manager.importLdif(
    modify('cn=payroll,dc=example,dc=com', 'add', 'groupType', '2') +
      ldifRecord('cn=party,dc=example,dc=com', 'objectClass: group', 'groupType: 2') +
      ldifRecord('uid=christopher,dc=example,dc=com', 'objectClass: inetOrgPerson'),
  );
  await directory.close();
  const { core, view } = await run(site);
  const { items } = await core.model.census.search({ set: 'DEFAULT', kind: 'group' });
  expect(items).toMatchObject(['payroll', 'ops'].map((name) => ({ name, sets: [{ state: 'active' }] })));
  expect([...view.membersOf('PAYROLL')].sort()).toEqual(['ANN', 'BEN']);
  expect((await core.model.census.exceptions()).items).toMatchObject([{ name: 'christopher', reason: 'illegal' }]);
});

it('lets the same people in through the directory', async () => {
  const { logon } = await run(await releasedSite());
  for (const name of ['ann', 'ben', 'cara', 'carl', 'gus']) expect(await logon(name), name).toBe('directory');
  expect(await logon('dan', CHANGED_PASSWORD)).toBe('directory');
  expect(await logon('local1', HOST_PASSWORD)).toBe('local');
  expect(await logon('cara', HOST_PASSWORD)).toBe('AS_NO');
  expect(await logon('eve')).toBe('AS_REVOKED');
});

it('has its stored passwords in an outage that begins before any core has answered', async () => {
  const { logon } = await run(await releasedSite(), { outage: true });
  for (const name of ['ann', 'cara', 'gus']) expect(await logon(name), name).toBe('local');
  expect(await logon('dan', CHANGED_PASSWORD)).toBe('local');
  for (const name of ['local1', 'carl']) expect(await logon(name, HOST_PASSWORD), name).toBe('local');
  expect(await logon('ann', 'wrong')).toBe('AS_NO');
  expect(await logon('ben')).toBe('AS_NOAGENT');
  expect(await logon('eve')).toBe('AS_REVOKED');
});

it.each([false, true])('takes no directory password for a user who was given AUDIT (outage: %s)', async (outage) => {
  const site = await releasedSite();
  const { logon } = await run(site, { outage });
  expect(await logon('fay')).toMatch(/^AS_/);
  const { status } = await fanout(['--site', site.root, 'acf'], { input: 'SET LID\nCHANGE FAY PASSWORD(AUDITPW1)\n' });
  expect([status, await logon('fay', 'AUDITPW1')]).toEqual([0, 'local']);
  expect(await logon('fay')).toMatch(/^AS_/);
});

it('deletes at once as it did, and leaves an adopted role its own members', async () => {
  const site = await releasedSite();
  const { view } = await run(site);
  for (const entry of ['ben', 'cn=ops,dc=example,dc=com']) {
    expect(await fanout(['--site', site.root, 'admin', 'directory', 'delete', entry])).toMatchObject({ status: 0 });
  }
  await eventually(() => expect([view.logonid('BEN'), view.linkTo('role', 'OPS')]).toEqual([undefined, undefined]));
  expect(view.membersOf('OPS')).toEqual(['LOCAL1']);
});

async function restore(...options: string[]) {
  const folder = join(scratch(), 'restored');
  expect(await fanout(['--site', folder, 'restore', RELEASED_BACKUP, ...options])).toMatchObject({ status: 0 });
  const site = Site.open(folder);
  await equip(site);
  return site;
}

it('restores a released backup, whose links outlast the Full Sync', async () => {
  const links = linksIn(await releasedSite());
  const site = await restore();
  const { view, logon } = await run(site);
  expect([linksIn(site), view.adoptions()]).toEqual([links, []]);
  expect(view.membersOf('OPS')).toEqual(['ANN', 'LOCAL1']);
  for (const name of ['ann', 'carl', 'gus']) expect(await logon(name), name).toBe('directory');
  expect(await logon('local1', HOST_PASSWORD)).toBe('local');
  expect(await logon('eve')).toBe('AS_REVOKED');
  expect(await logon('fay')).toMatch(/^AS_/);
});

it.each([
  [[], 'AS_NOAGENT'],
  [['--keep-passwords'], 'local'],
])('restores with %j, and an outage then gives %s for a stored password', async (options, outcome) => {
  const { logon } = await run(await restore(...options), { outage: true });
  expect([await logon('ann'), await logon('gus')]).toEqual([outcome, outcome]);
  expect(await logon('local1', HOST_PASSWORD)).toBe('local');
  expect(await logon('fay')).toMatch(/^AS_/);
});
