import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { openSqlite, retryWhileBusy, SqliteWrites, StatementCache, withoutBlocking } from '../../src/support/sqlite.js';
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

it('lets a write with a short wait give up from behind one with a long wait, and never runs it afterwards', async () => {
  const path = join(scratch(), 'locked.db');
  const [holder, waiter, clock] = [open(path), open(path), new VirtualClock()];
  const writes = new SqliteWrites(clock, 500);
  const story: string[] = [];
  const write = (name: string, waitMs?: number) =>
    writes
      .run(() => {
        withoutBlocking(waiter, () => waiter.exec('BEGIN IMMEDIATE; COMMIT'));
        story.push(`${name} written`);
      }, waitMs)
      .catch(({ code }) => story.push(`${name} ${code}`));
  holder.exec('BEGIN IMMEDIATE');
  const patient = write('patient');
  void write('first', 100);
  const settled = writes.settled(100).then(() => story.push('settled'));
  await clock.advance(99);
  expect(story).toEqual([]);
  await Promise.all([settled, clock.advance(1)]);
  await Promise.all([write('later', 100), clock.advance(20)]);
  holder.exec('COMMIT');
  await Promise.all([patient, write('last', 100), clock.advance(1)]);
  expect(story).toEqual(['first SQLITE_BUSY', 'settled', 'later SQLITE_BUSY', 'patient written', 'last written']);
});

it('keeps no more statements than it is told to', () => {
  const cache = new StatementCache(open(':memory:'), 2);
  const first = cache.prepare('SELECT 1');
  expect(cache.prepare('SELECT 1')).toBe(first);
  for (const sql of ['SELECT 2', 'SELECT 3']) cache.prepare(sql);
  expect(cache.prepare('SELECT 1')).not.toBe(first);
});
