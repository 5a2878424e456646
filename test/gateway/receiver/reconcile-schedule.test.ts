import { expect, it } from 'vitest';
import { reportOf } from '../../../src/gateway/receiver/reconcile/findings.js';
import { runOnSchedule } from '../../../src/gateway/receiver/reconcile/schedule.js';
import { HOUR_MS, type Clock } from '../../../src/support/time.js';
import { captureLog } from '../../harness/log.js';

const NOON = new Date(2030, 0, 10, 12).getTime();
const CLEAN = reportOf([], { startedAt: '', endedAt: '', compared: { users: 0, groups: 0, logonids: 0 } });

/** The day and time of the first three runs, on a clock where every wait is over at once. */
async function firstRuns(times, lastAt: number | undefined, failures = 0) {
  let now = NOON;
  const after: Clock['after'] = (ms, callback) => {
    now += ms;
    queueMicrotask(callback);
    return { cancel() {} };
  };
  const { log, ids } = captureLog();
  const stop = new AbortController();
  const runs: string[] = [];
  const run = async () => {
    runs.push(`${new Date(now).getDate()} ${new Date(now).toTimeString().slice(0, 5)}`);
    if (runs.length === 3) stop.abort();
    if (runs.length <= failures) throw new Error('No core');
    return CLEAN;
  };
  const clock = { now: () => now, monotonic: () => now, after };
  await runOnSchedule({ times, lastAt, run, signal: stop.signal, log, clock });
  return { runs, ids: ids() };
}

const NIGHTLY = { hour: 2, minute: 30 };

it.each([
  ['waits for the time of day', NIGHTLY, undefined, ['11 02:30', '12 02:30', '13 02:30']],
  ['repeats no run after a restart', NIGHTLY, NOON - 9 * HOUR_MS, ['11 02:30', '12 02:30', '13 02:30']],
  ['makes up a missed run', NIGHTLY, NOON - 30 * HOUR_MS, ['10 12:01', '11 02:30', '12 02:30']],
  ['begins soon with no report', { everyMs: HOUR_MS }, undefined, ['10 12:01', '10 13:01', '10 14:01']],
  ['counts from the last report', { everyMs: HOUR_MS }, NOON - HOUR_MS / 2, ['10 12:30', '10 13:30', '10 14:30']],
  ['distrusts a report from the future', { everyMs: HOUR_MS }, NOON * 2, ['10 13:00', '10 14:00', '10 15:00']],
])('%s', async (_, times, lastAt, runs) => expect((await firstRuns(times, lastAt)).runs).toEqual(runs));

it('logs a failure, and tries again a quarter of an hour later', async () => {
  expect(await firstRuns(NIGHTLY, undefined, 1)).toEqual({
    runs: ['11 02:30', '11 02:45', '12 02:30'],
    ids: ['FOR042E', 'FOR040I', 'FOR040I'],
  });
});
