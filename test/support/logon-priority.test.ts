import { describe, expect, it } from 'vitest';
import { LogonPriority } from '../../src/support/logon-priority.js';
import { VirtualClock } from '../harness/virtual-clock.js';

/** How long the pause lasts after a step of `stepMs`, with this many logons served by each moment. */
async function pauseAfter(stepMs: number, logonsBy: (ms: number) => number, signal?: AbortSignal) {
  const clock = new VirtualClock();
  const began = clock.monotonic();
  const elapsed = () => clock.monotonic() - began;
  const priority = new LogonPriority(clock, () => Math.floor(logonsBy(elapsed())));
  await priority.step(() => clock.advance(stepMs));
  let pausedMs: number | undefined;
  const pausing = priority.pause(signal).then(() => (pausedMs = elapsed() - stepMs));
  await new Promise(setImmediate);
  while (pausedMs === undefined) await clock.advance(10);
  return pausing;
}

describe('a sync beside logons', () => {
  it.each([
    ['none', 0, 20, () => 0],
    ['a trickle', 0, 20, (ms: number) => ms / 20],
    ['a flood', 120, 20, (ms: number) => ms],
    ['a flood, after a long step', 500, 5000, (ms: number) => ms],
    ['a flood that ends with the step', 50, 20, (ms: number) => Math.min(ms, 20)],
  ])('with %s pauses for %i ms', async (_, expected, stepMs, logonsBy) => {
    expect(await pauseAfter(stepMs, logonsBy)).toBe(expected);
  });

  it('does not pause once it is told to stop', async () => {
    expect(await pauseAfter(20, (ms) => ms, AbortSignal.abort())).toBe(0);
  });
});
