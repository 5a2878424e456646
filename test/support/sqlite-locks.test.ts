import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { openSqlite, retryWhileBusy, StatementCache, withoutBlocking } from '../../src/support/sqlite.js';
import { scratch } from '../harness/scratch.js';
import { VirtualClock } from '../harness/virtual-clock.js';

function open(path: string) {
  const database = openSqlite(path);
  onTestFinished(() => void database.close());
  return database;
}

it('waits for a write lock on the clock, and leaves the wait of other statements as it was', async () => {
  const path = join(scratch(), 'locked.db');
  const [holder, waiter, clock] = [open(path), open(path), new VirtualClock()];
  const waits = new Set();
  const begin = () => {
    waits.add(waiter.pragma('busy_timeout', { simple: true }));
    waiter.exec('BEGIN IMMEDIATE');
  };
  holder.exec('BEGIN IMMEDIATE');
  const begun = retryWhileBusy(clock, 50, () => withoutBlocking(waiter, begin));
  await clock.advance(20);
  expect(waiter.inTransaction).toBe(false);
  holder.exec('COMMIT');
  await clock.advance(1);
  await begun;
  expect(waiter.inTransaction).toBe(true);
  expect([...waits]).toEqual([0]);
  expect(waiter.pragma('busy_timeout', { simple: true })).toBe(10_000);
});

it('keeps no more statements than it is told to', () => {
  const cache = new StatementCache(open(':memory:'), 2);
  const first = cache.prepare('SELECT 1');
  expect(cache.prepare('SELECT 1')).toBe(first);
  for (const sql of ['SELECT 2', 'SELECT 3']) cache.prepare(sql);
  expect(cache.prepare('SELECT 1')).not.toBe(first);
});
