import { expect, it, vi } from 'vitest';
import { DirectoryUnavailableError, IncompleteSearchError } from '../../src/core/directory/model/directory.js';
import { loadCoreSettings } from '../../src/core/settings/settings.js';
import { addPlatform, makeCoreSite } from '../harness/core.js';
import { runCore, standardModel, startCoreSite, type CoreSiteOptions } from '../harness/core.js';
import { onBothDatabases } from '../harness/databases.js';
import { group, groupDn, modify, names, person, remove, rename, userDn } from '../harness/ldif.js';
import { attach, check, synced } from '../harness/platform-session.js';
import { VirtualClock } from '../harness/virtual-clock.js';
import { eventually } from '../harness/wait.js';

const CROWD = names(40)
  .map((name) => person(name))
  .join('');
const removals = (count: number) =>
  names(count)
    .map((name) => remove(userDn(name)))
    .join('');
const deletions = (count: number) => names(count).map((name) => `deleteUser ${name}`);

onBothDatabases('a Trawl', (database) => {
  async function start(options: CoreSiteOptions = {}) {
    const site = await startCoreSite({ ldif: CROWD, database: await database(), ...options });
    const session = await site.connect();
    return {
      ...site,
      session,
      receiver: await attach(session),
      latest: async () => (await site.model.trawls.list())[0],
    };
  }

  async function startSynced(options: CoreSiteOptions = {}) {
    const site = await start(options);
    await site.receiver.drain();
    return site;
  }

  it('covers users, groups and containers to their depth', async () => {
    const ldif =
      person('top') +
      person('deep', {}, 'sub,ou=people') +
      person('one', {}, 'x') +
      person('two', {}, 'x') +
      person('out', {}, 'x');
    const { receiver, change, model } = await start({
      ldif: ldif + group('ops', [userDn('two', 'x')]),
      async setUp(model) {
        await model.searches.create({ name: 'people', kind: 'container', dn: 'OU=People, O=Acme', depth: 0 });
        await model.searches.create({ name: 'one', kind: 'user', dn: userDn('one', 'x') });
        await model.searches.create({ name: 'ops', kind: 'group', dn: groupDn('ops') });
        await model.sets.create({ name: 'DEFAULT', searches: ['people', 'one', 'ops'] });
        await addPlatform(model, 'SYSA', 'DEFAULT');
      },
    });
    expect(await receiver.news()).toEqual(['addGroup ops', 'addUser top', 'addUser one', 'addUser two ops']);
    await change(
      modify(groupDn('ops'), 'add', 'member', userDn('out', 'x')),
      rename(userDn('top'), 'uid=top', 'ou=x,o=acme'),
    );
    expect(await receiver.news()).toEqual(['addUser out ops', 'deleteUser top']);
    await change(
      rename(groupDn('ops'), 'cn=oper'),
      rename(userDn('two', 'x'), 'uid=deux'),
      rename(userDn('one', 'x'), 'uid=un'),
    );
    expect((await receiver.news()).filter((event) => !event.startsWith('modify'))).toEqual([
      'renameGroup ops oper',
      'renameUser one un',
      'renameUser two deux',
    ]);
    expect((await model.searches.list()).map(({ dn }) => dn)).toEqual([
      userDn('un', 'x'),
      groupDn('oper'),
      'OU=People,O=Acme',
    ]);
    expect((await model.census.search()).items.map(({ name }) => name)).toEqual(['un', 'oper', 'deux', 'out']);
  });

  it('finds what polling missed', async () => {
    const { core, manager, trawl, receiver } = await startSynced();
    vi.spyOn(core.directory, 'changes').mockImplementation(async (cursor) => ({
      changed: [],
      deleted: [],
      cursor,
      more: false,
      needsTrawl: false,
    }));
    await manager.importLdif(removals(2) + person('new') + modify(userDn('u9'), 'replace', 'sn', 'Nine'));
    expect(await trawl()).toMatchObject({
      state: 'done',
      requestedBy: 'a test',
      read: 39,
      added: 1,
      changed: 1,
      removed: 2,
    });
    expect(await receiver.news()).toEqual(['modifyUser u9', 'addUser new', ...deletions(2)]);
  });

  it('deletes nobody after a search that broke off, or that passed somebody over', async () => {
    const clock = new VirtualClock();
    const { core, directory, trawl, receiver, latest, logged } = await startSynced({
      clock,
      settings: { deletionGuard: { share: 1 } },
    });
    let broken = true;
    vi.spyOn(core.directory, 'enumerate').mockImplementation(async function* (scope, attributes) {
      for await (const page of directory.enumerate(scope, attributes)) yield page.slice(5);
      if (broken) throw new IncompleteSearchError('The size limit was reached');
    });
    expect(await trawl()).toMatchObject({
      state: 'failed',
      removed: 0,
      faults: [expect.stringMatching(/^OBJ069E .*size limit/)],
    });
    expect(logged).toContainEqual(expect.objectContaining({ id: 'OBJ069E' }));
    broken = false;
    await clock.advance(2000);
    await core.catchUp();
    expect(await latest()).toMatchObject({ state: 'done', read: 35, removed: 0 });
    expect(await receiver.news()).toEqual([]);
  });

  it.each([
    ['up to 20 seconds while the directory is down', 'cursor', [2, 4, 8, 16, 20, 20]],
    ['further after a search that fails', 'enumerate', [2, 4, 8, 16, 32]],
  ] as const)('doubles the pause before it tries again, %s', async (_name, method, pauses) => {
    const clock = new VirtualClock();
    const { site, directory, model } = await makeCoreSite({ ldif: person('ann'), database: await database() });
    vi.spyOn(directory, method).mockImplementation(() => {
      throw new DirectoryUnavailableError('No server answered');
    });
    const { core } = await runCore(site, { directory, clock, web: false });
    const latestAfter = async (ms: number) => {
      await clock.advance(ms);
      await core.catchUp();
      return (await model.trawls.list())[0];
    };
    let last = await latestAfter(0);
    for (const seconds of pauses) {
      expect((await latestAfter(seconds * 1000 - 1)).id).toBe(last.id);
      const next = await latestAfter(1);
      expect([next.id > last.id, next.state]).toEqual([true, 'failed']);
      last = next;
    }
  });

  it('waits for approval of many deletions, while those users are refused and single deletions go on', async () => {
    const { change, receiver, session, model, core, latest } = await startSynced();
    await change(removals(11));
    const waiting = await latest();
    expect(waiting).toMatchObject({ state: 'waiting', waiting: 11, removed: 0, requestedBy: 'the deletion guard' });
    expect((await model.census.search({ leaving: true })).items.map(({ name }) => name)).toEqual(names(11));
    expect(await check(session, 'u0')).toBe(2);
    expect(await receiver.news()).toEqual(names(11).map((name) => `disableUser ${name}`));
    await change(remove(userDn('u39')));
    expect(await receiver.news()).toEqual(['deleteUser u39']);
    await model.trawls.approve(waiting.id);
    await core.catchUp();
    expect(await receiver.news()).toEqual(deletions(11));
    expect(await latest()).toMatchObject({ state: 'done', removed: 11 });
    expect(await model.status()).toMatchObject({ users: 28, sets: [{ users: 28, leaving: 0 }] });
  });

  it('takes no harm from a mistake in the model that is declined or mended', async () => {
    const { receiver, session, model, core, latest, trawl } = await startSynced();
    await model.sets.update('DEFAULT', { searches: [] });
    await core.catchUp();
    await model.trawls.decline((await latest()).id);
    await core.catchUp();
    expect(await check(session, 'u0')).toBe(0);
    const again = await trawl();
    expect(again).toMatchObject({ state: 'waiting', waiting: 40 });
    await model.sets.update('DEFAULT', { searches: ['all'] });
    await core.catchUp();
    await expect(model.trawls.approve(again.id)).rejects.toThrow('its state is superseded');
    expect(await latest()).toMatchObject({ state: 'done', removed: 0 });
    expect(await receiver.news()).toEqual([]);
  });

  it("deletes nobody when a Search object's container or group is gone", async () => {
    const { change, receiver, latest, session } = await startSynced({
      ldif:
        person('ann') +
        person('bob', {}, 'x') +
        person('cy', {}, 'x') +
        group('ops', [userDn('bob', 'x'), userDn('cy', 'x')]),
      async setUp(model) {
        await standardModel(model, 'ou=people,o=acme');
        await model.searches.create({ name: 'ops', kind: 'group', dn: groupDn('ops') });
        await model.sets.update('DEFAULT', { searches: ['all', 'ops'] });
      },
    });
    await change(remove(groupDn('ops')));
    await change(rename(userDn('ann'), 'uid=ann', 'ou=x,o=acme'), remove(userDn('cy', 'x')));
    expect(await receiver.news()).toEqual(['deleteGroup ops', 'deleteUser cy']);
    expect(await latest()).toMatchObject({
      state: 'failed',
      faults: expect.arrayContaining([expect.stringMatching(/^OBJ123E/)]),
    });
    expect([await check(session, 'ann'), await check(session, 'bob')]).toEqual([0, 0]);
  });

  it('leaves every answer "unavailable" until it has filled the set', async () => {
    const { site, directory } = await makeCoreSite({ ldif: CROWD, database: await database() });
    const down = vi.spyOn(directory, 'cursor').mockRejectedValue(new DirectoryUnavailableError('No server answered'));
    const clock = new VirtualClock();
    const { core, connect } = await runCore(site, { directory, clock });
    await core.ready;
    const session = await connect();
    const receiver = await attach(session);
    expect([await check(session, 'u0'), await check(session, 'nobody')]).toEqual([3, 3]);
    expect(await receiver.get()).toMatchObject({ events: [], pending: 1 });
    await expect(session.request({ type: 'getPopulation', max: 1 })).rejects.toMatchObject({ code: 'BUSY' });
    down.mockRestore();
    const waiting = receiver.get(40, 60_000);
    await clock.advance(2000);
    await core.catchUp();
    expect((await waiting).events).toHaveLength(40);
    expect([await check(session, 'u0'), await check(session, 'nobody')]).toEqual([0, 2]);
  });

  it('shows its progress, and is taken up again after the core has stopped', async () => {
    const { site, directory, model } = await makeCoreSite({ ldif: CROWD, database: await database() });
    let resume = () => {};
    const paused = new Promise<void>((resolve) => (resume = resolve));
    const whole = directory.enumerate.bind(directory);
    vi.spyOn(directory, 'enumerate').mockImplementation(async function* (scope, attributes) {
      for await (const page of whole(scope, attributes)) {
        yield page.slice(0, 15);
        await paused;
        yield page.slice(15);
      }
    });
    const { core } = await runCore(site, { directory });
    await eventually(async () =>
      expect(await model.trawls.list()).toMatchObject([{ state: 'running', phase: 'reading', read: 15 }]),
    );
    const closed = core.close();
    resume();
    await closed;
    await (
      await runCore(site)
    ).core.ready;
    expect(await model.trawls.list()).toMatchObject([{ state: 'done', read: 40, added: 40 }]);
  });

  it('runs on its schedule and after a change of settings, but not at every start', async () => {
    const { site, core, model, connect } = await startCoreSite({
      ldif: person('ann', { title: 'Boss' }),
      database: await database(),
    });
    await synced(await connect());
    await core.close();
    const restart = async (changes: object) => {
      const running = await runCore(site, { settings: { ...loadCoreSettings(site), ...changes } });
      await running.core.ready;
      return running;
    };
    await (await restart({})).core.close();
    expect(await model.trawls.list()).toHaveLength(1);
    const running = await restart({ attributes: ['title'], trawlSeconds: 3600 });
    expect(await (await attach(await running.connect())).drain()).toMatchObject([
      { kind: 'modifyUser', attributes: [{ name: 'title', value: 'Boss' }] },
    ]);
    await running.core.catchUp();
    expect(await model.trawls.list()).toHaveLength(2);
    // The schedule goes by the database's clock, which a test cannot move. So the last Trawl is made an hour older.
    await model.store.write(({ db }) =>
      db
        .updateTable('core_state')
        .set((row) => ({ trawled_at: row('trawled_at', '-', 3_600_000) }))
        .execute(),
    );
    await running.core.catchUp();
    expect((await model.trawls.list())[0]).toMatchObject({ requestedBy: 'the schedule', state: 'done' });
  });
});
