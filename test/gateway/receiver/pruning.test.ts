// What the Receiver keeps of objects that are gone.
import { expect, it } from 'vitest';
import { DAY_MS } from '../../../src/support/time.js';
import { makePlatform } from '../../harness/applier.js';
import { addGroup, addUser, event, numbered, renameUser } from '../../harness/events.js';
import { VirtualClock } from '../../harness/virtual-clock.js';

function platform(statements = '') {
  const clock = new VirtualClock();
  const made = makePlatform(statements, '.', clock);
  const { connection } = made.host.store;
  const tables = connection.column("SELECT name FROM sqlite_schema WHERE type = 'table' AND name <> 'changes'");
  return {
    ...made,
    rows: () => Object.fromEntries(tables.map((name) => [name, connection.column(`SELECT count(*) FROM ${name}`)[0]])),
    async drainAfter(days: number, journal = 'J1') {
      clock.setDate(clock.now() + days * DAY_MS);
      await made.applier(journal).afterDrain();
    },
  };
}

it('users and groups that come and go leave no row behind', async () => {
  const { send, acf, rows, drainAfter } = platform('ACF2.GROUP.SET pay TSO');
  await send(addUser('ann'), addGroup('pay'), addGroup('a long name'));
  await drainAfter(0);
  const before = rows();
  await send(
    ...[addUser('bob', { groups: ['pay', 'a long name'] }), addUser('cy', { groups: ['pay'] }), addGroup('temp')],
    ...[addUser('too.long.a.name'), addUser('di'), renameUser('di', 'ann')],
  );
  await acf('DELETE CY');
  await send(...['bob', 'cy', 'too.long.a.name', 'di'].map((name) => event('deleteUser', name)));
  await send(event('deleteGroup', 'temp'), event('deleteUser', 'never heard of'));
  expect(rows().receiver_values).toBeGreaterThan(Number(before.receiver_values));
  for (const days of [30, 30]) await drainAfter(days);
  expect(rows()).toEqual(before);
});

it('an event is known for a repeat until 30 days after the journal was drained', async () => {
  const { send, applier, view, drainAfter } = platform();
  const repeat = async () => (await applier().apply([numbered(addUser('bob'), 1)]))[0].repeated;
  await drainAfter(0);
  await send(addUser('bob'), event('deleteUser', 'bob'));
  for (const days of [365, 29]) {
    await drainAfter(days);
    expect(await repeat()).toBe(true);
  }
  await drainAfter(1, 'another journal');
  await drainAfter(1);
  expect(await repeat()).toBe(true);
  await drainAfter(30);
  expect(view.lastEvent('J1', 'bob')).toBeUndefined();
});

it('an object that has a record, a kept record, a hold or a place in a queue loses nothing', async () => {
  const { send, acf, view, rows, drainAfter, fields } = platform('ACF2.GROUP.SET pay TSO');
  await acf('INSERT BOSS SECURITY');
  await send(addGroup('pay'), addGroup('a long name'), addUser('ann', { groups: ['pay', 'a long name'] }));
  await send(addUser('boss'), addUser('too.long.a.name'), addUser('kept'), addUser('di'), renameUser('di', 'ann'));
  await acf('CHANGE KEPT SECURITY');
  await send(event('deleteUser', 'kept'));
  await drainAfter(0);
  const [before, lastEvent] = [rows(), view.lastEvent('J1', 'kept')];
  for (const days of [30, 30]) await drainAfter(days);
  expect([rows(), view.lastEvent('J1', 'kept')]).toEqual([before, lastEvent]);
  await send(event('deleteUser', 'ann'));
  expect([view.linkOf('di')?.name, fields('DI')]).toEqual(['ANN', undefined]);
});
