import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Closers, SerialQueue, SerialQueues, unlessAborted, within } from '../../src/support/async.js';
import { VirtualClock } from '../harness/virtual-clock.js';

const never = new Promise<never>(() => {});

it('work under one key never overlaps and keeps its order, whatever fails and however it is timed', async () => {
  const jobs = fc.array(fc.record({ key: fc.nat(2), fails: fc.boolean() }), { maxLength: 12 });
  await fc.assert(
    fc.asyncProperty(fc.scheduler(), jobs, async (scheduler, given) => {
      const queues = new SerialQueues<number>();
      const trace: number[][] = [[], [], []];
      const results = given.map(({ key, fails }, index) =>
        queues.run(key, async () => {
          trace[key].push(index);
          await scheduler.schedule(Promise.resolve());
          trace[key].push(index);
          if (fails) throw new Error('Failed');
        }),
      );
      const outcomes = await scheduler.waitFor(Promise.allSettled(results));
      expect(outcomes.map(({ status }) => status === 'rejected')).toEqual(given.map(({ fails }) => fails));
      expect(trace).toEqual([0, 1, 2].map((own) => given.flatMap(({ key }, at) => (key === own ? [at, at] : []))));
      expect([0, 1, 2].filter((key) => queues.isBusy(key))).toEqual([]);
    }),
  );
});

it('an idle queue starts work at once, and puts what that work adds behind it', async () => {
  const queue = new SerialQueue();
  const trace: string[] = [];
  void queue.run(async () => {
    void queue.run(() => trace.push('inner'));
    trace.push('outer');
  });
  expect(trace).toEqual(['outer']);
  await queue.settled();
  expect([trace, queue.isIdle]).toEqual([['outer', 'inner'], true]);
});

it('a wait ends with the value, at its deadline or at its signal, and leaves no timer', async () => {
  const clock = new VirtualClock();
  expect([await within(clock, 10, Promise.resolve('in time'), () => 'late'), clock.waiting]).toEqual(['in time', 0]);
  const late = within(clock, 10, never, () => 'late');
  await clock.advance(10);
  expect([await late, await unlessAborted(never, AbortSignal.abort())]).toEqual(['late', undefined]);
});

it('closers run once, in reverse order, and past a failure', async () => {
  const closers = new Closers();
  const closed: string[] = [];
  closers.add(() => closed.push('first'));
  closers.add(() => Promise.reject(new Error('Stuck')));
  closers.add(() => closed.push('last'));
  for (let call = 0; call < 2; call++) await expect(closers.close()).rejects.toThrow('Stuck');
  expect(closed).toEqual(['last', 'first']);
});
