import { expect, it, vi } from 'vitest';
import type { CoverageChange } from '../../../src/core/admin/preview/previews.js';
import { consequencesOf, countsByPlatform } from '../../../src/core/admin/preview/wording.js';
import { DirectoryUnavailableError } from '../../../src/core/directory/model/directory.js';
import { EmbeddedDirectory } from '../../../src/core/directory/embedded/embedded-directory.js';
import { group, groupDn, person, rename, userDn } from '../../harness/ldif.js';
import { standardModel } from '../../harness/core.js';
import { trawledSite } from '../../harness/previews.js';

const exclude =
  (value: string): CoverageChange<void> =>
  ({ exclusions }) =>
    exclusions.add({ kind: 'name', value });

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
