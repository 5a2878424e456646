import { expect, it } from 'vitest';
import { addPlatform } from '../harness/core.js';
import { runCore, startCoreSite } from '../harness/core.js';
import { onBothDatabases } from '../harness/databases.js';
import { group, modify, names, person, remove, rename, userDn } from '../harness/ldif.js';
import { attach, brief, synced } from '../harness/platform-session.js';
import { VirtualClock } from '../harness/virtual-clock.js';
import { eventually } from '../harness/wait.js';

const disable = (name: string, value = 'TRUE') => modify(userDn(name), 'replace', 'loginDisabled', value);
const crowd = (count: number) =>
  names(count)
    .map((name) => person(name))
    .join('');

onBothDatabases('the journal', (database) => {
  const start = async (ldif = person('ann') + person('bob'), settings = {}) =>
    startCoreSite({ ldif, settings, database: await database() });

  /** ann's disable is parked, with her enable behind it. */
  async function withParked() {
    const site = await start();
    const session = await site.connect();
    const receiver = await synced(session);
    await site.change(disable('ann'));
    await site.change(disable('ann', 'FALSE'), disable('bob'));
    const [failed] = (await receiver.get(1)).events;
    await receiver.put([{ id: failed.id, result: 'error', reason: 'No room' }]);
    return { ...site, session, receiver, failed };
  }

  it('gives an event again until its result arrives, also after a restart, and ignores a second result', async () => {
    const { site, core, connect } = await start();
    const first = await attach(await connect());
    const given = await first.get(1);
    expect(given).toMatchObject({ events: [{ name: 'ann' }], pending: 1 });
    await core.close();
    const second = await attach(await (await runCore(site)).connect(), 'second');
    expect(second.journal).toBe(first.journal);
    expect(await second.get(1)).toEqual(given);
    await second.succeed(given.events);
    await second.put([
      { id: given.events[0].id, result: 'error' },
      { id: 999, result: 'error' },
    ]);
    expect(await second.get()).toMatchObject({ events: [{ name: 'bob' }], pending: 0 });
    await expect(second.get(0)).rejects.toMatchObject({ code: 'MALFORMED' });
  });

  it('holds back only the object of a parked event, until that is sent again', async () => {
    const { receiver, model, change, failed, audited } = await withParked();
    await change(rename(userDn('ann'), 'uid=anna'));
    expect(await receiver.news()).toEqual(['disableUser bob']);
    expect((await model.status()).platforms).toMatchObject([{ backlog: 0, parked: 1, held: 2, receiver: 'first' }]);
    expect((await model.journals.events('sysa', { state: 'parked' })).items).toMatchObject([
      { id: failed.id, reason: 'No room' },
    ]);
    expect(audited).toContainEqual(expect.objectContaining({ id: 'EJS0049E', name: 'ann', reason: 'No room' }));
    const waiting = receiver.get(10, 60_000);
    expect(await model.journals.resend('SYSA', failed.id)).toBe(1);
    const { events } = await waiting;
    expect(events.map(brief)).toEqual(['disableUser ann', 'enableUser ann', 'renameUser ann anna']);
    expect(events[0].id).toBe(failed.id);
    await expect(model.journals.resend('SYSA', failed.id)).rejects.toThrow('has no parked event');
  });

  /** ann's rename is given, and has no result yet. */
  async function withRenameGiven(settings = {}) {
    const site = await start(undefined, settings);
    const receiver = await synced(await site.connect());
    await site.change(rename(userDn('ann'), 'uid=anna'));
    const fail = async () => {
      const [{ id }] = (await receiver.get()).events;
      await receiver.put([{ id, result: 'error', reason: 'No room' }]);
    };
    return { ...site, receiver, fail };
  }

  it.each([
    ['disableUser', disable('anna'), {}],
    ['deleteUser', remove(userDn('anna')), {}],
    ['deletePendingUser', remove(userDn('anna')), { deletePendingSeconds: 3600 }],
  ])('bars a user at once whose %s comes behind a parked event', async (kind, record, settings) => {
    const { receiver, model, change, fail } = await withRenameGiven(settings);
    await fail();
    await change(record);
    const ahead = await receiver.drain();
    expect(ahead.map(brief)).toEqual(['disableUser ann']);
    expect((await model.journals.events('SYSA')).items).toMatchObject([
      { kind: 'renameUser', state: 'parked', reason: 'No room' },
      { kind, state: 'held' },
    ]);
    await model.journals.resend('SYSA');
    const rest = await receiver.drain();
    expect(rest.map(brief)).toEqual(['renameUser ann anna', `${kind} anna`]);
    expect(rest[0].id).toBeGreaterThan(ahead[0].id);
  });

  it('bars a user when an event is parked ahead of a disable, and does not insist if that fails too', async () => {
    const { receiver, change, fail } = await withRenameGiven();
    await change(disable('anna'));
    await fail();
    expect((await receiver.get()).events.map(brief)).toEqual(['disableUser ann']);
    await fail();
    expect(await receiver.news()).toEqual([]);
  });

  it('does not bar a user whose held events end with an enable', async () => {
    const { receiver, change, fail } = await withRenameGiven();
    await change(disable('anna'));
    await change(disable('anna', 'FALSE'));
    await fail();
    expect(await receiver.news()).toEqual([]);
  });

  it('lets the events behind a cleared one go on', async () => {
    const { receiver, model } = await withParked();
    expect(await model.journals.clear('SYSA')).toBe(1);
    expect(await receiver.news()).toEqual(['enableUser ann', 'disableUser bob']);
  });

  it('clears parked events for a Full Sync, but never loses a deletion', async () => {
    const { receiver, session, change, model } = await withParked();
    await receiver.drain();
    await change(remove(userDn('bob')));
    await receiver.put([{ id: (await receiver.get()).events[0].id, result: 'error', reason: 'In use' }]);
    expect(await (await attach(session, 'first', true)).news()).toEqual([
      'enableUser ann',
      'disableUser bob',
      'deleteUser bob',
      'addUser ann',
    ]);
    expect((await model.journals.events('SYSA')).items).toEqual([]);
  });

  it('resumes a Full Sync after a restart, and tells no news of users that it has yet to reach', async () => {
    const { site, core, connect, change, model } = await start(crowd(350) + group('ops', ['u349']));
    expect((await model.status()).platforms[0]).toMatchObject({ backlog: 351, fullSync: true });
    const first = await attach(await connect());
    const { events, pending } = await first.get(50);
    expect(pending).toBe(301);
    await first.succeed(events);
    await change(disable('u0'), rename(userDn('u349'), 'uid=last'), remove(userDn('u348')));
    await core.close();
    const rest = await (await attach(await (await runCore(site)).connect(), 'second')).news();
    const expected = ['addGroup ops', ...names(348).map((name) => `addUser ${name}`), 'addUser last ops'];
    expect([...events.map(brief), ...rest.filter((event) => event !== 'disableUser u0')]).toEqual(expected);
    expect(rest.indexOf('disableUser u0')).toBeLessThan(rest.indexOf('addUser u300'));
    expect(rest).toContain('disableUser u0');
  });

  it('gives the population to Check mode with no lease, and stays as it is', async () => {
    const { connect, model } = await start(crowd(3));
    const session = await connect();
    const first = await session.request({ type: 'getPopulation', max: 2 });
    const second = await session.request({ type: 'getPopulation', max: 2, cursor: first.cursor });
    expect([...first.events, ...second.events].map(brief)).toEqual(['addUser u0', 'addUser u1', 'addUser u2']);
    expect(second.cursor).toBeUndefined();
    for (const bad of [{ max: 0 }, { max: 1, cursor: '1' }, { max: 1, cursor: `A${first.cursor}` }]) {
      await expect(session.request({ type: 'getPopulation', ...bad })).rejects.toMatchObject({ code: 'MALFORMED' });
    }
    expect((await model.status()).platforms[0].backlog).toBe(3);
  });

  it('is separate for each platform, and starts afresh after a restore', async () => {
    const { connect, model, core } = await start();
    await addPlatform(model, 'SYSB', 'DEFAULT');
    await core.catchUp();
    const session = await connect();
    const [a, b] = [await synced(session), await attach(await connect('SYSB'), 'other')];
    expect(await b.news()).toEqual(['addUser ann', 'addUser bob']);
    await model.journals.restart();
    const again = await attach(session);
    expect(new Set([a.journal, b.journal, again.journal]).size).toBe(3);
    expect(await again.news()).toEqual(['addUser ann', 'addUser bob']);
  });

  it('has one lease, which belongs to its connection and fences off the one before', async () => {
    const { connect } = await start();
    const [one, two] = [await connect(), await connect()];
    const first = await attach(one);
    await expect(attach(two, 'second')).rejects.toMatchObject({
      code: 'LEASE_HELD',
      message: expect.stringContaining('first at 127.0.0.1'),
    });
    await expect(two.request({ type: 'renew', lease: first.lease })).rejects.toMatchObject({ code: 'LEASE_LOST' });
    await first.drain();
    const waiting = first.get(1, 60_000).catch((error) => error.code);
    const again = await attach(two);
    expect(again.lease).toBeGreaterThan(first.lease);
    expect(await waiting).toBe('LEASE_LOST');
    await expect(first.put([])).rejects.toMatchObject({ code: 'LEASE_LOST' });
    expect((await two.request({ type: 'detach', lease: again.lease })).code).toBe(0);
    await expect(again.get()).rejects.toMatchObject({ code: 'LEASE_LOST' });
    await attach(one, 'third');
    one.destroy();
    await eventually(() => attach(two, 'fourth'));
  });

  it('ends a lease that is not used, but not while a request waits', async () => {
    const clock = new VirtualClock();
    const { connect } = await startCoreSite({ settings: { leaseSeconds: 3 }, database: await database(), clock });
    const [session, standby] = [await connect(), await connect()];
    const first = await attach(session);
    const waiting = first.get(1, 3500);
    await session.request({ type: 'ping' });
    await clock.advance(3499);
    await expect(attach(standby, 'second')).rejects.toMatchObject({ code: 'LEASE_HELD' });
    await clock.advance(1);
    expect(await waiting).toMatchObject({ events: [], pending: 0 });
    await clock.advance(2000);
    await first.put([]);
    await clock.advance(2999);
    await expect(attach(standby, 'second')).rejects.toMatchObject({ code: 'LEASE_HELD' });
    // The core looks for unused leases five times a second.
    await clock.advance(201);
    await attach(standby, 'second');
    await expect(first.get()).rejects.toMatchObject({ code: 'LEASE_LOST' });
  });

  it('answers a waiting request when the core stops', async () => {
    const { connect, core } = await start('');
    const session = await connect();
    const waiting = (await attach(session)).get(1, 65_000);
    await session.request({ type: 'ping' });
    await core.close();
    expect((await waiting).events).toEqual([]);
  });
});
