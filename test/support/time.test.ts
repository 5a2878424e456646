import { expect, it } from 'vitest';
import { LastingFault, LogThrottle } from '../../src/support/log-throttle.js';
import { Backoff, every, sleep, systemClock } from '../../src/support/time.js';
import { VirtualClock } from '../harness/virtual-clock.js';

it('a back-off doubles up to its limit, and starts afresh after a success', async () => {
  const clock = new VirtualClock();
  const backoff = new Backoff(clock, { firstMs: 100, maxMs: 350 });
  expect([backoff.isPausing, backoff.fail(), backoff.fail(), backoff.fail(), backoff.fail()]).toEqual([
    false,
    100,
    200,
    350,
    350,
  ]);
  await clock.advance(349);
  expect(backoff.isPausing).toBe(true);
  await clock.advance(1);
  expect(backoff.isPausing).toBe(false);
  backoff.fail();
  backoff.reset();
  expect([backoff.isPausing, backoff.fail()]).toEqual([false, 100]);
});

it('a repeating timer can be cancelled from its own callback', async () => {
  const clock = new VirtualClock();
  const times: number[] = [];
  const timer = every(clock, 10, () => times.push(clock.monotonic()) === 3 && timer.cancel());
  await clock.advance(100);
  expect([times, clock.waiting]).toEqual([[10, 20, 30], 0]);
});

it('a sleep ends at its signal, and leaves no timer', async () => {
  const clock = new VirtualClock();
  const stop = new AbortController();
  const slept = sleep(clock, 1000, { signal: stop.signal });
  stop.abort();
  await Promise.all([slept, sleep(clock, 1000, { signal: stop.signal })]);
  expect(clock.waiting).toBe(0);
});

it("the system's clock does not run a very long timer at once", async () => {
  let ran = false;
  const timer = systemClock.after(2 ** 40, () => (ran = true));
  await sleep(systemClock, 2);
  timer.cancel();
  expect(ran).toBe(false);
});

it('a log throttle passes the first entries of each key in a window, and counts the rest', async () => {
  const clock = new VirtualClock();
  const throttle = new LogThrottle<string>(clock, { windowMs: 1000, limit: 2 });
  expect([...'aaaab'].map((key) => throttle.allows(key))).toEqual([true, true, false, false, true]);
  await clock.advance(999);
  expect([throttle.allows('a'), throttle.heldBack('a')]).toEqual([false, 3]);
  await clock.advance(1);
  expect([...'aaab'].map((key) => throttle.allows(key))).toEqual([true, true, false, true]);
  expect([throttle.reset(), throttle.allows('a')]).toEqual([[['a', 1]], true]);
});

it('a lasting fault is news when it begins, changes and ends', () => {
  const fault = new LastingFault();
  const news = [
    fault.end(),
    fault.begin('full'),
    fault.begin('full'),
    fault.begin('gone'),
    fault.end(),
    fault.begin('gone'),
  ];
  expect(news).toEqual([false, true, false, true, true, true]);
});

it('holds one pause to a limit of its own, and doubles from there', () => {
  const backoff = new Backoff(new VirtualClock(), { firstMs: 100, maxMs: 1000 });
  expect([backoff.fail(), backoff.fail(), backoff.fail(150), backoff.fail()]).toEqual([100, 200, 150, 300]);
});
