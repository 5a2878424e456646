import { expect, it, vi } from 'vitest';
import type { CoverageChange } from '../../../src/core/admin/preview/previews.js';
import { consequencesOf, countsByPlatform, nameLists } from '../../../src/core/admin/preview/wording.js';
import { DirectoryUnavailableError } from '../../../src/core/directory/model/directory.js';
import { EmbeddedDirectory } from '../../../src/core/directory/embedded/embedded-directory.js';
import { onBothDatabases } from '../../harness/databases.js';
import { group, groupDn, names, person, rename, userDn } from '../../harness/ldif.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { GROUPS, groupLdif, personLdif, SIZE_LIMIT, SLAPD_PROGRAMS, startSlapd, PEOPLE } from '../../harness/slapd.js';
import { addPlatform, runCore, standardModel, type CoreSiteOptions } from '../../harness/core.js';
import { adminSite } from '../../harness/admin.js';

const DAY = 86_400;

async function trawledSite(options: CoreSiteOptions) {
  const made = await adminSite(options);
  const { core } = await runCore(made.site, { web: false });
  await core.ready;
  const preview = async (change: CoverageChange<unknown>) => (await made.admin.previews.propose(change)).preview;
  const leavers = async (change: CoverageChange<unknown>) =>
    (await preview(change)).sets.flatMap(({ leaving }) => leaving.map(({ name }) => name));
  return { ...made, core, preview, leavers };
}

const exclude =
  (value: string): CoverageChange<void> =>
  ({ exclusions }) =>
    exclusions.add({ kind: 'name', value });
const untick: CoverageChange<unknown> = ({ sets }) => sets.change('DEFAULT', { searches: [] });

onBothDatabases('a preview', (database) => {
  it('counts for each platform, names the first, gives the date and the guard, and stores nothing', async () => {
    const ldif = [...names(30).map((name) => person(name)), group('ops', ['u1'])].join('');
    const settings = { deletePendingSeconds: 30 * DAY };
    const { model, preview, changes, recorded } = await trawledSite({ ldif, settings, database: await database() });
    await addPlatform(model, 'SYSB', 'DEFAULT');
    const { plan_revision: revision } = await model.store.state();
    const start = Date.now();
    const all = await preview(untick);

    const counts = { set: 'DEFAULT', usersLeaving: 30, groupsLeaving: 1, renamed: 0 };
    expect(countsByPlatform(all)).toEqual(['SYSA', 'SYSB'].map((platform) => ({ platform, ...counts })));
    expect(nameLists(all)).toMatchObject([{ title: 'Leaving DEFAULT', first: { length: 20 }, more: 11 }]);
    expect(all.heldByGuard).toBe('31 of the 31 users and groups of DEFAULT');
    expect(all.deleteAt).toBeGreaterThanOrEqual(start + 30 * DAY * 1000);
    expect(all.deleteAt).toBeLessThanOrEqual(Date.now() + 30 * DAY * 1000);
    expect(consequencesOf(all).join()).toMatch(/guard will hold.*Once the removals go ahead.*UTC at the earliest/);
    const one = await preview(exclude('U7'));
    expect(consequencesOf(one).join()).toContain('Users who leave are barred now');
    expect(consequencesOf(one).join()).toContain(`deleted on ${new Date(one.deleteAt!).toISOString().slice(0, 10)}`);

    expect((await model.store.state()).plan_revision).toBe(revision);
    expect([await model.exclusions.list(), await changes(), recorded]).toEqual([[], [], []]);
  });

  it('follows swaps, taken names and several names when the naming attribute changes', async () => {
    const aliases = { ann: 'bob', bob: 'ann', cy: 'ed', di: ['d1', 'd2'], ed: [], flo: 'root' };
    const ldif = Object.entries(aliases).map(([name, mvsId]) => person(name, { mvsId }));
    const { model, core, preview } = await trawledSite({ ldif: ldif.join(''), database: await database() });
    await model.exclusions.add({ kind: 'name', value: 'root' });
    await core.catchUp();
    expect((await preview(({ sets }) => sets.change('DEFAULT', { namingAttribute: 'mvsId' }))).sets).toMatchObject([
      {
        leaving: [{ name: 'flo' }],
        renamed: [
          { name: 'ann', newName: 'bob' },
          { name: 'bob', newName: 'ann' },
        ],
        notRenamed: [
          { name: 'cy', wantedName: 'ed', reason: 'duplicate' },
          { name: 'di', reason: 'ambiguous' },
        ],
      },
    ]);
  });
});

const FEW = ['ann', 'bob', 'cy'].map((name) => person(name)).join('');

it('reads a group that the Census has never read, and moves that no core has seen', async () => {
  const { core, manager, model, leavers } = await trawledSite({
    ldif: FEW + person('di', {}, 'guests') + group('ops', ['ann', userDn('di', 'guests')]),
    setUp: (model) => standardModel(model, 'ou=people,o=acme'),
  });
  await core.close();
  await model.searches.create({ name: 'ops', kind: 'group', dn: groupDn('ops') });
  expect(await leavers(({ sets }) => sets.change('DEFAULT', { searches: ['ops'] }))).toEqual(['bob', 'cy']);
  await manager.importLdif(rename(userDn('bob'), 'uid=bob', 'ou=guests,o=acme'));
  expect(await leavers(({ searches }) => searches.change('all', { dn: 'ou=guests,o=acme' }))).toEqual(['ann', 'cy']);
});

it('asks nothing for a change that takes nobody out, nor again for an earlier change', async () => {
  const { core, admin, preview } = await trawledSite({ ldif: FEW });
  await core.close();
  await admin.exclusions.add({ kind: 'name', value: 'ann' });
  const harmless: CoverageChange<unknown>[] = [
    exclude('nobody'),
    ({ searches }) => searches.change('all', { dn: 'ou=people,o=acme', includeGroups: false }),
    ({ searches }) => searches.add({ name: 'more', kind: 'container', dn: '' }),
    ({ sets }) => sets.add({ name: 'NEW', searches: ['all'] }),
    ({ sets }) => sets.change('DEFAULT', { namingAttribute: 'mvsId' }),
    ({ exclusions }) => exclusions.remove({ kind: 'name', value: 'ann' }),
  ];
  for (const change of harmless) expect(await preview(change)).toMatchObject({ needsConfirmation: false, sets: [] });
});

it('names those whose removal only a broken Search object has held back, when that is removed', async () => {
  const { core, admin, preview, leavers } = await trawledSite({ ldif: FEW });
  await admin.searches.add({ name: 'typo', kind: 'container', dn: 'ou=poeple,o=acme' });
  expect(await preview(exclude('nobody'))).toMatchObject({ needsConfirmation: false });
  expect(consequencesOf(await preview(exclude('ann'))).join()).toMatch(/typo could not be read.*removes nobody until/);
  await admin.exclusions.add({ kind: 'name', value: 'ann' });
  await core.catchUp();
  expect(await leavers(({ searches }) => searches.remove('typo'))).toEqual(['ann']);
});

it('asks when the directory cannot be read, with what the Census knows', async () => {
  const { core, preview, leavers } = await trawledSite({ ldif: FEW });
  await core.close();
  const down = vi.spyOn(EmbeddedDirectory.prototype, 'enumerate').mockImplementation(() => {
    throw new DirectoryUnavailableError('No server answers.');
  });
  try {
    expect(await leavers(exclude('bob'))).toEqual(['bob']);
    const unknown = await preview(({ sets }) => sets.change('DEFAULT', { namingAttribute: 'mvsId' }));
    expect(unknown).toMatchObject({ needsConfirmation: true, complete: false, sets: [] });
    expect(consequencesOf(unknown).join()).toMatch(/No server answers.*Others may leave or be renamed/);
  } finally {
    down.mockRestore();
  }
});

it('shows who is in a set that is removed, and refuses what the model refuses', async () => {
  const { core, admin, preview } = await trawledSite({ ldif: FEW });
  await admin.sets.add({ name: 'SPARE', searches: ['all'] });
  await core.catchUp();
  const removal = await preview(({ sets }) => sets.remove('SPARE'));
  expect(countsByPlatform(removal)).toMatchObject([{ platform: null, set: 'SPARE', usersLeaving: 3 }]);
  expect(consequencesOf(removal)).toEqual(['Where a set has no platform, no logonid or role is touched.']);
  await expect(preview(({ sets }) => sets.remove('DEFAULT'))).rejects.toThrow('still has SYSA');
});

it('makes a change only on the plan that was previewed, and records the confirmation', async () => {
  const { admin, changes } = await trawledSite({ ldif: FEW });
  const stale = await admin.previews.propose(exclude('ann'));
  expect(consequencesOf(stale.preview).join()).toContain('deleted at once');
  await (await admin.previews.propose(exclude('bob'))).make();
  await expect(stale.make()).rejects.toThrow('FOW014E');
  expect((await changes()).map(({ id, text }) => `${id} ${text}`)).toEqual([
    'FOW104I Excluded the name bob',
    'FOW109I Confirmed a preview: 1 user and 0 groups to leave DEFAULT, with 0 renames',
  ]);
});

describeWithPrograms(SLAPD_PROGRAMS, 'a preview on OpenLDAP', () => {
  it('names those who then leave when a group takes the place of a container', async ({ onTestFinished }) => {
    const users = names(SIZE_LIMIT * 2 + 3);
    const ldif = users.map((name) => personLdif(name)).join('') + groupLdif('ops', users.slice(3));
    const slapd = await startSlapd({ ldif });
    onTestFinished(() => slapd.close());
    const { admin, core, model, leavers } = await trawledSite({
      settings: { directory: slapd.settings },
      setUp: (model) => standardModel(model, PEOPLE),
    });
    const toGroup: CoverageChange<unknown> = async ({ searches, sets }) => {
      await searches.add({ name: 'ops', kind: 'group', dn: `cn=ops,${GROUPS}`, includeGroups: false });
      await sets.change('DEFAULT', { searches: ['ops'] });
    };
    expect(await leavers(toGroup)).toEqual(['u0', 'u1', 'u2']);
    await toGroup(admin);
    await core.catchUp();
    const { items } = await model.census.search({ set: 'DEFAULT', limit: 1000 });
    expect(items.map(({ name }) => name).sort()).toEqual(users.slice(3).sort());
  });
});
