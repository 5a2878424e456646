import { expect, it } from 'vitest';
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
