import { expect, it } from 'vitest';
import { addPlatform } from '../harness/core.js';
import { startCoreSite } from '../harness/core.js';
import { onBothDatabases } from '../harness/databases.js';
import { group, groupDn, modify, names, person, remove, rename, userDn } from '../harness/ldif.js';
import { attach, brief, check, synced } from '../harness/platform-session.js';
import { VirtualClock } from '../harness/virtual-clock.js';
import { eventually } from '../harness/wait.js';

const STAFF =
  person('ann', { sn: 'Łukasz', mail: ['a@example.org', 'b@example.org'] }) + person('bob') + group('ops', ['ann']);

onBothDatabases('events', (database) => {
  const start = async (ldif = STAFF, settings = {}) => startCoreSite({ ldif, settings, database: await database() });

  it('begin with the groups, and then the users in their whole state', async () => {
    const { connect } = await start(STAFF + person('cy', { loginDisabled: 'TRUE' }));
    const events = await (await attach(await connect())).drain();
    expect(events.map(brief)).toEqual(['addGroup ops', 'addUser ann ops', 'addUser bob', 'addUser cy']);
    expect(events.map(({ disabled }) => disabled)).toEqual([undefined, false, false, true]);
    expect(events[1]).toMatchObject({ dn: userDn('ann'), allGroups: true });
    expect(events[1].attributes.map(({ name, value }) => `${name}=${value}`)).toEqual([
      'cn=ann',
      'sn=Łukasz',
      'mail=a@example.org',
      'mail=b@example.org',
    ]);
  });

  it('follow each kind of change, and a rename or move keeps the object', async () => {
    const { connect, change, trawl } = await start();
    const receiver = await attach(await connect());
    const objects = new Set((await receiver.drain()).map(({ object }) => object));
    const steps: [string, string[]][] = [
      [modify(userDn('ann'), 'replace', 'sn', 'Other'), ['modifyUser ann']],
      [modify(userDn('ann'), 'replace', 'title', 'Not sent'), []],
      [modify(userDn('ann'), 'replace', 'loginDisabled', 'TRUE'), ['disableUser ann']],
      [modify(userDn('ann'), 'replace', 'loginDisabled', 'FALSE'), ['enableUser ann']],
      [rename(userDn('ann'), 'uid=anna'), ['renameUser ann anna']],
      [rename(userDn('anna'), 'uid=anna', 'ou=groups,o=acme'), ['moveUser anna']],
      [modify(groupDn('ops'), 'add', 'member', userDn('bob')), ['addToGroup bob ops']],
      [modify(groupDn('ops'), 'delete', 'member', userDn('bob')), ['removeFromGroup bob ops']],
      [modify(groupDn('ops'), 'replace', 'description', 'Operators'), ['modifyGroup ops']],
      [rename(groupDn('ops'), 'cn=oper'), ['renameGroup ops oper', 'modifyGroup oper']],
      [rename(groupDn('oper'), 'cn=oper', 'ou=people,o=acme'), ['moveGroup oper']],
      [remove('cn=oper,ou=people,o=acme'), ['deleteGroup oper']],
      [remove(userDn('bob')), ['deleteUser bob']],
    ];
    for (const [ldif, expected] of steps) {
      await change(ldif);
      const events = await receiver.drain();
      expect(events.map(brief), ldif).toEqual(expected);
      for (const { object } of events) expect(objects).toContain(object);
    }
    await change(person('dee'), group('dev', ['dee', userDn('anna', 'groups')]));
    expect(await receiver.news()).toEqual(['addGroup dev', 'addToGroup anna dev', 'addUser dee dev']);
    expect(await trawl()).toMatchObject({ state: 'done', read: 3, added: 0, changed: 0, removed: 0 });
    expect(await receiver.news()).toEqual([]);
  });

  it('delete the old holder of a name before they add the new one', async () => {
    const { connect, change, model } = await start();
    const receiver = await synced(await connect());
    await change(remove(userDn('ann')), person('ann'));
    expect(await receiver.news()).toEqual(['deleteUser ann', 'addUser ann']);
    expect((await model.census.exceptions()).items).toEqual([]);
  });

  it('swap two names through a third', async () => {
    const { connect, change } = await start();
    const session = await connect();
    const receiver = await synced(session);
    await change(rename(userDn('ann'), 'uid=x'), rename(userDn('bob'), 'uid=ann'), rename(userDn('x'), 'uid=bob'));
    const renames = (await receiver.drain()).filter(({ kind }) => kind === 'renameUser');
    const spare = renames[0].name;
    expect(spare).toMatch(/^FO[0-9A-F]{6}$/);
    expect(renames.map(brief)).toEqual([`renameUser ann ${spare}`, 'renameUser bob ann', `renameUser ${spare} bob`]);
    expect(await check(session, 'bob', 'ann-Secret1')).toBe(0);
  });

  it('announce a pending deletion, keep the name meanwhile, and take it back with an add', async () => {
    const { connect, change, model, core } = await start(STAFF, { deletePendingSeconds: 3600 });
    const session = await connect();
    const receiver = await synced(session);
    await model.exclusions.add({ kind: 'name', value: 'OPS' });
    await model.exclusions.add({ kind: 'dn', value: userDn('bob') });
    await core.catchUp();
    expect(await receiver.news()).toEqual([
      'deletePendingGroup ops',
      'deletePendingUser bob',
      'removeFromGroup ann ops',
    ]);
    expect(await check(session, 'bob')).toBe(2);
    await change(person('bob', {}, 'other'));
    expect((await model.census.exceptions()).items).toMatchObject([{ name: 'bob', holder: userDn('bob') }]);
    for (const exclusion of await model.exclusions.list()) await model.exclusions.remove(exclusion);
    await core.catchUp();
    expect((await receiver.news()).sort()).toEqual(['addGroup ops', 'addToGroup ann ops', 'addUser bob']);
    expect(await check(session, 'bob')).toBe(0);
  });

  it('delete once the pending time has run out, with no word from anybody', async () => {
    const clock = new VirtualClock();
    const settings = { deletePendingSeconds: 2, pollSeconds: 1 };
    const { connect, change, model, core } = await startCoreSite({
      ldif: STAFF,
      settings,
      database: await database(),
      clock,
    });
    const backlog = async () => (await model.status()).platforms[0].backlog;
    const session = await connect();
    await synced(session);
    await change(remove(userDn('bob')));
    await clock.advance(1999);
    await core.catchUp();
    expect(await backlog()).toBe(1);
    // From here on nothing asks the core to poll.
    await eventually(async () => {
      await clock.advance(1000);
      expect(await backlog()).toBe(2);
    });
    expect(await (await attach(session)).news()).toEqual(['deletePendingUser bob', 'deleteUser bob']);
  });

  it('fit a frame, however many groups and however large an attribute a user has', async () => {
    const groups = names(120, 'g'.repeat(200));
    const { connect, logged } = await start(
      person('ann', { description: 'x'.repeat(70_000), sn: 'Kept' }) +
        groups.map((name) => group(name, ['ann'])).join(''),
    );
    const session = await connect();
    const events = await (await attach(session)).drain();
    const add = events.find(({ kind }) => kind === 'addUser')!;
    expect(add.allGroups).toBe(false);
    expect(add.attributes.map(({ name }) => name)).toEqual(['cn', 'sn']);
    expect([...add.groups, ...events.flatMap((event) => event.group ?? [])]).toEqual(groups);
    expect(logged).toContainEqual(expect.objectContaining({ id: 'FOC025W', attribute: 'description' }));

    const pages = [];
    let cursor;
    do {
      const page = await session.request({ type: 'getPopulation', max: 7, cursor });
      expect(page.events.length).toBeLessThanOrEqual(7);
      pages.push(...page.events);
      cursor = page.cursor;
    } while (cursor);
    expect(pages.map(brief)).toEqual(events.map(brief));
  });

  it('give each Platform Set its own members and names', async () => {
    const ldif = [
      person('ann', { employeeNumber: ['OTHER:X1', 'mvs:A001', 'PLAIN'] }),
      person('bob', { employeeNumber: 'B002' }),
      person('cy'),
      person('dee', { employeeNumber: ['D1', 'D2'] }),
      person('eve', { employeeNumber: 'b002' }),
      person('outsider'),
      group('mvs', ['ann', 'bob', 'cy', 'dee', 'eve']),
    ];
    const { connect, model, core, change } = await start(ldif.join(''));
    await model.searches.create({ name: 'mvs', kind: 'group', dn: '.mvs.groups.acme', includeGroups: false });
    await model.sets.create({ name: 'MVS', searches: ['mvs'], namingAttribute: 'employeeNumber' });
    await addPlatform(model, 'SYSB', 'MVS');
    await core.catchUp();
    const [sysa, sysb] = [await connect(), await connect('SYSB')];
    const receiver = await attach(sysb);
    expect(await receiver.news()).toEqual(['addUser A001', 'addUser B002', 'addUser cy']);
    expect((await model.census.exceptions()).items).toMatchObject([
      { set: 'MVS', name: 'D1, D2', reason: 'ambiguous', holder: null },
      { set: 'MVS', name: 'b002', reason: 'duplicate', dn: userDn('eve'), holder: userDn('bob') },
    ]);
    expect([await check(sysb, 'a001', 'ann-Secret1'), await check(sysb, 'ann'), await check(sysb, 'outsider')]).toEqual(
      [0, 2, 2],
    );
    expect(await check(sysa, 'outsider')).toBe(0);

    await change(modify(groupDn('mvs'), 'delete', 'member', userDn('bob')));
    expect(await receiver.news()).toEqual(['deleteUser B002', 'addUser b002']);
    expect([await check(sysb, 'B002', 'bob-Secret1'), await check(sysb, 'B002', 'eve-Secret1')]).toEqual([1, 0]);
  });

  it('store a name or a reason with a NUL as safely as any other', async () => {
    const { connect, model } = await start(
      `dn: cn=odd,o=acme\nobjectClass: person\nuid:: ${btoa('a\0b')}\n\n${person('ann', { sn: 'a\0b' })}`,
    );
    const session = await connect();
    const receiver = await attach(session, 'a\0b');
    const { events } = await receiver.get();
    expect(events.map(brief)).toEqual(['addUser ann']);
    expect(events[0].attributes).toContainEqual({ name: 'sn', value: 'a\0b' });
    expect((await receiver.put([{ id: events[0].id, result: 'error', reason: '\0' }])).code).toBe(0);
    expect(await check(session, 'a\0b')).toBe(2);
    expect((await model.census.exceptions()).items).toMatchObject([{ dn: 'cn=odd,o=acme', reason: 'unusable' }]);
  });
});
