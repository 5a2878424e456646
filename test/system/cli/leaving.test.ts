// On a new site, with a real core and gateway: leaving bars a logonid, and only time or an administrator deletes it.
import { expect, it, onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { runAcf } from '../../../src/acf2/embedded/processor.js';
import { fanout } from '../../harness/cli.js';
import { group, passwordOf, person, rename, userDn } from '../../harness/ldif.js';
import { captureLog } from '../../harness/log.js';
import { runningSite } from '../../harness/running-site.js';
import { eventually } from '../../harness/wait.js';

const LEAVERS = ['ann', 'bob'];
const LDIF = person('ann') + person('bob') + person('cy', {}, 'other') + group('ops', LEAVERS);

async function newSite() {
  const { log, entries: logged } = captureLog();
  const running = await runningSite({
    users: { bytes: Buffer.from(LDIF), source: 'users.ldif' },
    log,
  });
  const { core, site, args } = running;
  const acf2 = EmbeddedAcf2.open(site.database('acf2'));
  onTestFinished(() => acf2.close());
  const client = await running.client();
  const admin = (line: string) => fanout([...args, 'admin', ...line.split(' ')]);
  async function settle() {
    await core.catchUp();
    await eventually(async () => expect((await core.model.status()).platforms[0]).toMatchObject({ backlog: 0 }));
  }
  const { searches, sets } = core.model;
  for (const name of ['people', 'other', 'groups'])
    await searches.create({ name, kind: 'container', dn: `ou=${name},o=acme` });
  await sets.update('DEFAULT', { searches: ['people', 'other', 'groups'] });
  await settle();
  return {
    ...{ core, acf2, admin, settle, logged },
    fields: (name: string) => acf2.view.logonid(name)?.fields,
    logons: () => Promise.all(LEAVERS.map(async (name) => (await client.logon(name, passwordOf(name))).ok)),
  };
}

type NewSite = Awaited<ReturnType<typeof newSite>>;

const move = ({ core }: NewSite, from: string, to: string) =>
  core.directory.manager.importLdif(
    LEAVERS.map((name) => rename(userDn(name, from), `uid=${name}`, `ou=${to},o=acme`)).join(''),
  );

const WAYS: Record<string, Record<'leave' | 'comeBack', (site: NewSite) => Promise<unknown>>> = {
  'an exclusion': {
    leave: ({ core }) => Promise.all(LEAVERS.map((value) => core.model.exclusions.add({ kind: 'name', value }))),
    comeBack: ({ core }) => Promise.all(LEAVERS.map((value) => core.model.exclusions.remove({ kind: 'name', value }))),
  },
  'an unticked Search object': {
    leave: ({ core }) => core.model.sets.update('DEFAULT', { searches: ['other', 'groups'] }),
    comeBack: ({ core }) => core.model.sets.update('DEFAULT', { searches: ['people', 'other', 'groups'] }),
  },
  'a move to another OU': {
    leave: (site) => move(site, 'people', 'away'),
    comeBack: (site) => move(site, 'away', 'people'),
  },
};

it.each(Object.entries(WAYS))('only bars a logonid after %s, and gives it back whole', async (_, way) => {
  const site = await newSite();
  const { core, acf2, fields, logons, settle } = site;
  // The container must outlast its users, or the Search object would be invalid and the guard would hold them.
  await core.directory.manager.importLdif('dn: ou=people,o=acme\nobjectClass: organizationalUnit\n\n');
  expect(await runAcf(acf2, 'CHANGE ANN PHONE(4711) JOB\nCHANGE BOB SUSPEND')).toMatchObject({ failed: 0 });
  expect(await logons()).toEqual([true, false]);
  const own = { PHONE: '4711', JOB: true };

  await way.leave(site);
  await settle();
  expect([fields('ANN'), fields('BOB')]).toMatchObject([{ ...own, SUSPEND: true }, { SUSPEND: true }]);
  expect(await logons()).toEqual([false, false]);

  await way.comeBack(site);
  await settle();
  expect(await logons()).toEqual([true, false]);
  expect([fields('ANN'), fields('BOB')]).toMatchObject([own, { SUSPEND: true }]);
  expect((await runAcf(acf2, 'SET XREF(ROL)\nLIST OPS')).lines.join(' ')).toMatch(/INCLUDE\(ANN,? ?BOB\)/);
  expect((await core.model.deletions.list()).items).toEqual([]);
});

it('waits 30 days, unless an administrator ends the wait', async () => {
  const { core, admin, settle, fields, logged } = await newSite();
  expect(logged.map(({ id }) => id)).not.toContain('FOC029W');
  expect((await admin('deletions')).stdout).toBe('No deletion is pending.\n');
  for (const name of LEAVERS) await core.directory.manager.delete(name);
  await settle();
  const { items } = JSON.parse((await admin('deletions list --set DEFAULT --json')).stdout);
  expect(items).toMatchObject(LEAVERS.map((name) => ({ name, set: 'DEFAULT', goneFromDirectory: true })));
  expect((items[0].deleteAt - Date.now()) / 86_400_000).toBeCloseTo(30, 1);
  expect(await admin('deletions end DEFAULT')).toMatchObject({ status: 2 });
  expect(await admin('deletions end DEFAULT cy')).toMatchObject({ status: 1, stderr: expect.stringContaining('"cy"') });

  expect((await admin('deletions end DEFAULT ann')).stdout).toBe('Ended the wait of 1 deletion in DEFAULT.\n');
  await settle();
  expect([fields('ANN'), fields('BOB')?.SUSPEND]).toEqual([undefined, true]);
  expect((await admin('deletions')).stdout).toMatch(/^SET .*\nDEFAULT +bob +user .* gone from the directory .*\n$/);
  expect(JSON.parse((await admin('deletions end DEFAULT --all --json')).stdout)).toMatchObject({ count: 1 });
  await settle();
  expect(fields('BOB')).toBeUndefined();
  expect((await admin('audit --changes FOW126I')).stdout).toMatch(/user bob [^]*user ann /);
});
