import { expect, it } from 'vitest';
import { standardModel, startCoreSite } from '../harness/core.js';
import { onBothDatabases } from '../harness/databases.js';
import { group, groupDn, names, person, userDn } from '../harness/ldif.js';

onBothDatabases("a group's members", (database) => {
  it('come in pages, each once, and only those in the Census', async () => {
    const members = names(1300);
    const inside = `dn: cn=inside,ou=people,o=acme\n${group('inside', [...members, 'ghost']).replace(/^dn.*\n/, '')}`;
    const ldif =
      members.map((name) => person(name)).join('') +
      person('far', {}, 'x') +
      inside +
      group('outside', [...members, userDn('far', 'x')]);
    const { connect } = await startCoreSite({
      ldif,
      database: await database(),
      setUp: (model) => standardModel(model, 'ou=people,o=acme'),
    });
    const session = await connect();
    for (const name of ['inside', groupDn('outside')]) {
      const first = await session.request({ type: 'groupMembers', group: name }, 60_000);
      const second = await session.request({ type: 'groupMembers', group: name, cursor: first.cursor }, 60_000);
      expect(second.cursor).toBeUndefined();
      expect([...first.items, ...second.items].sort()).toEqual(
        members.map((member) => `.${member}.people.acme`).sort(),
      );
    }
  });
});
