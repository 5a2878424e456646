import { expect, it } from 'vitest';
import type { CoverageChange } from '../../../src/core/admin/preview/previews.js';
import { consequencesOf, countsByPlatform, nameLists } from '../../../src/core/admin/preview/wording.js';
import { onBothDatabases } from '../../harness/databases.js';
import { group, names, person } from '../../harness/ldif.js';
import { addPlatform } from '../../harness/core.js';
import { trawledSite } from '../../harness/previews.js';

const DAY = 86_400;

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
