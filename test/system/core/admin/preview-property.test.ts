// Draws a directory, a plan and a change, and holds the preview against what a real core then does.
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { ModelError } from '../../../../src/core/model/checks.js';
import { runCore } from '../../../harness/core.js';
import { adminSite } from '../../../harness/admin.js';
import { group, groupDn, person, userDn } from '../../../harness/ldif.js';

vi.setConfig({ testTimeout: 600_000 });

const RUNS = Number(process.env.FANOUT_PREVIEW_RUNS ?? 25);
const USERS = ['ann', 'bob', 'cy', 'di', 'ed', 'flo'];
const UNITS = ['people', 'temps,ou=people', 'guests'];
const GROUPS = ['ops', 'pay'];
const SEARCHES = ['s0', 's1', 's2'];
const SETS = ['A', 'B'];
const CONTAINERS = ['', 'o=acme', 'ou=groups,o=acme', 'ou=nowhere,o=acme', ...UNITS.map((ou) => `ou=${ou},o=acme`)];

const one = <T>(values: readonly T[]) => fc.constantFrom(...values);
/** Other users' names among them, so that there are duplicates, chains and swaps. */
const alias = one([...USERS, 'x', 'y', 'a:x', '1', 'x1']);
const user = fc.record({ ou: one(UNITS), mvsId: fc.uniqueArray(alias, { maxLength: 2 }), groups: fc.subarray(GROUPS) });
const ticks = one([
  { includeUsers: true, includeGroups: true },
  { includeUsers: true, includeGroups: false },
  { includeUsers: false, includeGroups: true },
]);
const attribute = one([null, 'mvsId', 'sn']);
const naming = fc.record({
  namingAttribute: attribute,
  userNaming: fc.oneof(
    fc.constant({ attribute: null, fallback: true, prefix: null }),
    fc.record({ attribute: one(['mvsId', 'sn']), fallback: fc.boolean(), prefix: one([null, 'X']) }),
  ),
  groupNaming: fc.record({ fallback: one([true, true, false]) }),
});
const filter = one([null, null, '(mvsId=*)', `(!(memberOf=${groupDn('ops')}))`]);
const exclusion = fc.oneof(
  fc.record({ kind: fc.constant('name' as const), value: one([...USERS, ...GROUPS, 'X']) }),
  fc.record({ kind: fc.constant('dn' as const), value: one([...USERS.map((name) => userDn(name)), groupDn('ops')]) }),
);
const search = fc.record({ pick: fc.nat(41), depth: one([null, null, 0, 1]), ticks, filter });
const change = fc.oneof(
  fc.record({ do: fc.constant('search' as const), name: one(SEARCHES), search }),
  fc.record({ do: fc.constant('tick' as const), name: one(SETS), searches: fc.subarray(SEARCHES) }),
  { weight: 2, arbitrary: fc.record({ do: fc.constant('name by' as const), name: one(SETS), naming }) },
  fc.record({ do: one(['exclude', 'exclude', 'lift'] as const), exclusion }),
);
const world = fc.record({
  users: fc.tuple(...USERS.map(() => user)),
  surnames: fc.shuffledSubarray([...USERS, 'x', 'ann'], { minLength: USERS.length }),
  searches: fc.tuple(
    ...SEARCHES.map(() => fc.record({ kind: one(['container', 'container', 'group', 'user']), search })),
  ),
  sets: fc.tuple(...SETS.map(() => fc.record({ searches: fc.subarray(SEARCHES, { minLength: 1 }), naming }))),
  deletePendingSeconds: one([0, 3600]),
  deletionGuard: one([{ share: 1 }, { share: 0.4, alwaysAllow: 1 }, { share: 0.4, alwaysAllow: 0, windowSeconds: 0 }]),
  /** Puts everybody in every set at first, so that names are contested more often. */
  crowded: fc.boolean(),
  changes: fc.array(change, { minLength: 3, maxLength: 6 }),
});

it('names just those who then leave or are renamed, and foresees the guard', async () => {
  const seen = { left: 0, renamed: 0, held: 0, failed: 0, unasked: 0 };
  const property = fc.asyncProperty(
    world,
    async ({ users, surnames, searches, sets, changes, crowded, ...settings }) => {
      const dns = USERS.map((name, index) => userDn(name, users[index]!.ou));
      const ldif = [
        ...UNITS.map((ou, index) => person(`fixed${index}`, {}, ou)),
        ...USERS.map((name, at) => person(name, { mvsId: users[at]!.mvsId, sn: surnames[at]! }, users[at]!.ou)),
        ...GROUPS.map((name) =>
          group(
            name,
            dns.filter((_, index) => users[index]!.groups.includes(name)),
          ),
        ),
      ].join('');
      const settingsOf = (
        kind: string,
        { pick, depth, ticks, filter }: (typeof searches)[number]['search'],
        valid = false,
      ) => {
        const containers = CONTAINERS.filter((dn) => !valid || !dn.includes('nowhere'));
        const choices = kind === 'container' ? containers : kind === 'group' ? GROUPS.map(groupDn) : dns;
        return {
          dn: choices[pick % choices.length]!,
          depth: kind === 'container' ? depth : null,
          filter,
          ...(kind !== 'user' && ticks),
        };
      };
      const { site, model, admin } = await adminSite({
        ldif,
        settings,
        async setUp(model) {
          for (const [index, { kind, search }] of searches.entries())
            await model.searches.create({
              name: SEARCHES[index]!,
              kind: kind as 'user',
              ...settingsOf(kind, search, true),
            });
          await model.searches.create({ name: 'all', kind: 'container', dn: '' });
          for (const [index, { searches, naming }] of sets.entries())
            await model.sets.create({
              name: SETS[index]!,
              searches: crowded ? ['all'] : searches,
              ...naming,
            });
        },
      });
      const { core } = await runCore(site, { web: false });
      await core.ready;
      const present = async (states = ['active', 'leaving']) => {
        const { items } = await model.census.search();
        const places = items.flatMap(({ dn, sets }) => sets.map((place) => ({ key: `${place.set} ${dn}`, ...place })));
        return new Map(places.filter(({ state }) => states.includes(state)).map(({ key, name }) => [key, name]));
      };
      // A name for the time of a swap is drawn by chance.
      const comparable = (name: string) => name.replace(/^FO[0-9A-F]{6}$/, 'FO');

      for (const step of changes) {
        const before = await present();
        const leftOver = [...(await present(['leaving'])).keys()];
        const proposal = await admin.previews
          .propose<unknown>((to) => {
            if (step.do === 'tick') return to.sets.change(step.name, { searches: step.searches });
            if (step.do === 'name by') return to.sets.change(step.name, step.naming);
            if (step.do === 'search')
              return to.searches.change(
                step.name,
                settingsOf(searches[SEARCHES.indexOf(step.name)]!.kind, step.search),
              );
            return step.do === 'lift' ? to.exclusions.remove(step.exclusion) : to.exclusions.add(step.exclusion);
          })
          .catch((error) => (error instanceof ModelError ? undefined : Promise.reject(error)));
        await core.catchUp();
        expect(await present()).toEqual(before);
        if (!proposal) continue;

        const { preview } = proposal;
        await proposal.make();
        await core.catchUp();
        const [trawl] = await model.trawls.list();
        if (trawl!.state === 'failed') {
          if (preview.needsConfirmation) expect(preview.faults).not.toEqual([]);
          expect([...(await present()).keys()]).toEqual(expect.arrayContaining([...before.keys()]));
          seen.failed++;
          continue;
        }
        expect(preview.faults).toEqual([]);
        if (preview.sets.some(({ leaving }) => leaving.length > 0))
          expect(trawl!.state).toBe(preview.heldByGuard === null ? 'done' : 'waiting');
        // Those whom a failed Trawl has left over, and who now wait for the guard, do not leave because of this change.
        if (trawl!.state === 'waiting') for (const key of leftOver) before.delete(key);
        if (trawl!.state === 'waiting') {
          await model.trawls.approve(trawl!.id);
          await core.catchUp();
          seen.held++;
        }
        const after = await present();
        const left = [...before.keys()].filter((key) => !after.has(key));
        const renamed = [...after]
          .filter(([key, name]) => before.has(key) && before.get(key)!.toLowerCase() !== name.toLowerCase())
          .map(([key, name]) => `${key} ${comparable(name)}`);
        expect({
          left: preview.sets.flatMap(({ set, leaving }) => leaving.map(({ dn }) => `${set} ${dn}`)).sort(),
          renamed: preview.sets
            .flatMap(({ set, renamed }) => renamed.map(({ dn, newName }) => `${set} ${dn} ${comparable(newName)}`))
            .sort(),
          asks: preview.needsConfirmation,
        }).toEqual({ left: left.sort(), renamed: renamed.sort(), asks: left.length + renamed.length > 0 });
        seen.left += left.length;
        seen.renamed += renamed.length;
        seen.unasked += Number(!preview.needsConfirmation);
      }
      await core.close();
    },
  );
  await fc.assert(property, { seed: Number(process.env.FANOUT_PREVIEW_SEED ?? 11), numRuns: RUNS, endOnFailure: true });
  for (const [what, count] of Object.entries(seen)) expect(count, what).toBeGreaterThan(0);
});
