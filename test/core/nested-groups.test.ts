// test/system/core/directory/following has the same on LDAP servers.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { Model } from '../../src/core/model/model.js';
import { addPlatform, runCore, startCoreSite } from '../harness/core.js';
import { onBothDatabases } from '../harness/databases.js';
import { group, groupDn, modify, person, remove, rename, userDn } from '../harness/ldif.js';
import { attach } from '../harness/platform-session.js';

const NESTED = { directory: { type: 'embedded', nestedGroups: true }, deletionGuard: { share: 1 } } as const;
const numbered = (name: string, gid: number, members: string[] = []) =>
  group(name, members) + modify(groupDn(name), 'add', 'gidNumber', `${gid}`);

const onlyGroup = (name: string) => async (model: Model) => {
  await model.searches.create({ name, kind: 'group', dn: groupDn(name) });
  await model.sets.create({ name: 'DEFAULT', searches: [name] });
  await addPlatform(model, 'SYSA', 'DEFAULT');
};

async function rolesOf(model: Model) {
  const { items } = await model.census.search({ kind: 'user' });
  return Object.fromEntries(items.map(({ name, sets }) => [name, sets[0]?.groups.toSorted().join()]));
}

onBothDatabases('nested groups', (database) => {
  const ldif =
    ['ann', 'bob', 'cat'].map((name) => person(name)).join('') +
    person('dan', { gidNumber: '0700' }) +
    person('eve', { gidNumber: '800' }) +
    group('top', ['ann', groupDn('middle'), groupDn('later')]) +
    group('middle', [groupDn('bottom')]) +
    numbered('bottom', 700, ['bob', groupDn('top')]) +
    numbered('other', 800);

  async function start() {
    const site = await startCoreSite({ ldif, database: await database(), settings: NESTED, setUp: onlyGroup('top') });
    const session = await site.connect();
    const receiver = await attach(session);
    const population = (await receiver.news()).sort();
    const after = async (...records: string[]) => (await site.change(...records), (await receiver.news()).sort());
    return { ...site, session, receiver, population, after };
  }

  it("bring a Search object's users from any depth, through a cycle, and by their primary group", async () => {
    const { population, session, logged } = await start();
    expect(population.filter((event) => event.startsWith('add'))).toEqual([
      'addGroup top',
      ...['ann', 'bob', 'dan'].map((name) => `addUser ${name} top`),
    ]);
    for (const name of ['top', groupDn('middle')]) {
      const { items } = await session.request({ type: 'groupMembers', group: name }, 60_000);
      expect(items.filter((dn) => dn.includes('people'))).toEqual(
        ['ann', 'bob', 'dan'].map((n) => `.${n}.people.acme`),
      );
    }
    expect(logged.filter(({ id }) => id === 'FOC110W')).toEqual([]);
  });

  it('follow a change deep inside by a poll', async () => {
    const { after, model } = await start();
    expect(await after(modify(groupDn('bottom'), 'add', 'member', userDn('cat')))).toEqual(['addUser cat top']);
    expect(await after(modify(groupDn('bottom'), 'delete', 'member', userDn('cat')))).toEqual(['deleteUser cat']);
    expect(await after(rename(groupDn('bottom'), 'cn=lowest'))).toEqual([]);
    expect(await after(group('later', ['cat']))).toEqual(['addUser cat top']);
    expect(await after(modify(groupDn('later'), 'add', 'member', groupDn('other')))).toEqual(['addUser eve top']);
    expect(await after(modify(userDn('eve'), 'replace', 'gidNumber', '900'))).toEqual(['deleteUser eve']);
    expect(await after(person('fay', { gidNumber: '700' }))).toEqual(['addUser fay top']);
    expect(await after(remove(groupDn('middle')))).toEqual(['bob', 'dan', 'fay'].map((name) => `deleteUser ${name}`));
    expect(await model.trawls.list()).toHaveLength(1);
  });

  it('follow a change that was made while no core ran', async () => {
    const { core, site, manager, model } = await start();
    await core.close();
    await manager.importLdif(modify(groupDn('bottom'), 'add', 'member', userDn('cat')));
    await (
      await runCore(site)
    ).core.ready;
    expect(await rolesOf(model)).toMatchObject({ cat: 'top' });
    expect(await model.trawls.list()).toHaveLength(1);
  });

  it('are only warned of while the setting is off, by each Trawl and when a poll finds one more', async () => {
    const { model, logged, change } = await startCoreSite({
      ldif,
      database: await database(),
      setUp: onlyGroup('top'),
    });
    const warnings = () => logged.filter(({ id }) => id === 'FOC110W').map(({ msg }) => msg);
    expect(await rolesOf(model)).toEqual({ ann: 'top' });
    await change(modify(groupDn('top'), 'add', 'member', userDn('bob')));
    expect(warnings()).toEqual([expect.stringMatching(/^cn=top,.* such as cn=middle,.*nestedGroups/)]);
    await change(modify(groupDn('top'), 'add', 'member', groupDn('other')));
    expect(warnings()[1]).toContain('such as cn=other,');
  });

  it('give each user the roles that can be reached from it, after any changes', async () => {
    const [users, groups] = [
      ['a', 'b', 'c'],
      ['g0', 'g1', 'g2', 'g3'],
    ];
    const step = fc.record({
      member: fc.constantFrom(...users, ...groups),
      at: fc.nat(3),
      primary: fc.boolean(),
      poll: fc.boolean(),
    });
    const { model, manager, core } = await startCoreSite({
      ldif: users.map((name) => person(name)).join('') + groups.map((name, gid) => numbered(name, gid)).join(''),
      database: await database(),
      settings: NESTED,
    });
    const [edges, primaries] = [new Set<string>(), new Map<string, string>()];
    function reached(user: string) {
      const found = new Set(primaries.has(user) ? [user, primaries.get(user)] : [user]);
      for (const from of found) for (const to of groups) if (edges.has(`${from} ${to}`)) found.add(to);
      return [...found].slice(1).sort().join();
    }
    for (const { member, at, primary, poll } of fc.sample(step, 60)) {
      const isUser = users.includes(member);
      if (isUser && primary) {
        primaries.set(member, groups[at]);
        await manager.importLdif(modify(userDn(member), 'replace', 'gidNumber', `${at}`));
      } else {
        const leaves = edges.delete(`${member} ${groups[at]}`);
        if (!leaves) edges.add(`${member} ${groups[at]}`);
        const dn = isUser ? userDn(member) : groupDn(member);
        await manager.importLdif(modify(groupDn(groups[at]), leaves ? 'delete' : 'add', 'member', dn));
      }
      if (!poll) continue;
      await core.catchUp();
      expect(await rolesOf(model)).toEqual(Object.fromEntries(users.map((user) => [user, reached(user)])));
    }
  });
});
