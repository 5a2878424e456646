import { expect, it, vi } from 'vitest';
import { LastKnownNames } from '../../src/core/service/last-known-names.js';
import { NameResolver } from '../../src/core/service/names.js';
import { addPlatform, standardModel, startCoreSite } from '../harness/core.js';
import { group, names, person, remove, userDn } from '../harness/ldif.js';

it("reads a set's users ahead, but not its groups, its leavers or the users of another set", async () => {
  const users = names(450);
  const { model, directory, change } = await startCoreSite({
    ldif: [...users, 'gone'].map((name) => person(name)).join('') + person('other', {}, 'elsewhere') + group('ops', []),
    settings: { deletePendingSeconds: 3600 },
    async setUp(model) {
      await standardModel(model, 'ou=elsewhere,o=acme');
      await model.searches.create({ name: 'people', kind: 'container', dn: 'ou=people,o=acme' });
      await model.searches.create({ name: 'groups', kind: 'container', dn: 'ou=groups,o=acme' });
      await model.sets.create({ name: 'STAFF', searches: ['people', 'groups'] });
      await addPlatform(model, 'SYSB', 'STAFF');
    },
  });
  await change(remove(userDn('gone')));
  const { id: set } = await model.store.db
    .selectFrom('platform_sets')
    .select('id')
    .where('name', '=', 'STAFF')
    .executeTakeFirstOrThrow();
  const resolver = new NameResolver(model.store, directory);

  for (const name of names(30, 'nobody')) expect(await resolver.user(set, name)).toBeUndefined();
  expect(users.map((name) => resolver.cachedUser(set, name.toUpperCase())?.dn)).toEqual(
    users.map((name) => userDn(name)),
  );
  for (const name of ['gone', 'ops', 'other']) expect(await resolver.user(set, name)).toBeUndefined();
  resolver.forget();
  expect(resolver.cachedUser(set, 'u0')).toBeUndefined();
});

it('falls back on the last whole copy of the names while the database fails, and only then', async () => {
  const { model, directory, change } = await startCoreSite({ ldif: person('ann') + person('bob') + group('ops', []) });
  const { store } = model;
  const { id: set } = await store.db.selectFrom('platform_sets').select('id').executeTakeFirstOrThrow();
  const lastKnown = new LastKnownNames(store);
  const resolver = new NameResolver(store, directory, lastKnown);
  const inOutage = async (...asked: string[]) => {
    resolver.forget();
    const broken = vi.spyOn(store, 'among').mockImplementation(() => {
      throw new Error('down');
    });
    const found = await Promise.allSettled(asked.map((name) => resolver.user(set, name)));
    broken.mockRestore();
    return found.map((outcome) => (outcome.status === 'fulfilled' ? outcome.value?.dn : outcome.reason.message));
  };
  await lastKnown.refresh();
  await change(remove(userDn('bob')) + person('cy') + person('di'));
  await resolver.user(set, 'cy');
  expect(await inOutage('ANN', 'bob', 'cy', 'di', 'ops')).toEqual([
    ...['ann', 'bob', 'cy'].map((name) => userDn(name)),
    'down',
    'down',
  ]);
  await lastKnown.refresh();
  expect(await inOutage('bob', 'di')).toEqual(['down', userDn('di')]);
});
