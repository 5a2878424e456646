// The load generator's process. Each connection has one request in flight. One wrong reply ends the benchmark.
import { setTimeout as sleep } from 'node:timers/promises';
import { opener, type Caller, type Target } from './callers.js';
import { LOGON_USERS } from './population.js';

export interface Job extends Target {
  readonly connections: number;
  /** The run ends at whichever of these comes first. */
  readonly seconds: number;
  readonly calls?: number;
  /** Sends at this rate instead of as fast as it can, and counts a latency from when the call was due. */
  readonly perSecond?: number;
  /** Leaves the connections open for the next job. */
  readonly keep?: boolean;
  /** The users take turns. With `first` they are numbered from there, and each job begins with that one. */
  readonly users?: number;
  readonly first?: number;
  /** Counts a wrong or missing reply, which otherwise ends the benchmark. */
  readonly countsRefusals?: boolean;
}

export interface Result {
  readonly calls: number;
  readonly refused: number;
  /** Of those that were not refused. */
  readonly perSecond: number;
  /** Milliseconds. */
  readonly p50: number;
  readonly p99: number;
  readonly max: number;
}

const callers: Caller[] = [];
let turn = 0;

async function measure(job: Job): Promise<Result> {
  const { seconds, calls = Infinity, perSecond, users = LOGON_USERS, first, countsRefusals } = job;
  if (first !== undefined) turn = 0;
  const latencies: number[] = [];
  const began = performance.now();
  const deadline = began + seconds * 1000;
  let started = 0;
  let refused = 0;
  const running = callers.map(async ({ call }) => {
    for (let now = performance.now(); now < deadline && started < calls;) {
      const due = perSecond ? began + (started * 1000) / perSecond : now;
      started++;
      if (due > now) await sleep(due - now);
      // Our own timer's lateness is not the server's. A backlog that the server caused is.
      const from = due > now ? performance.now() : due;
      try {
        await call((first ?? 0) + (turn++ % users));
      } catch (error) {
        if (!countsRefusals) throw error;
        refused++;
      }
      now = performance.now();
      latencies.push(now - from);
    }
  });
  await Promise.all(running);
  const elapsed = (performance.now() - began) / 1000;
  const sorted = Float64Array.from(latencies).sort();
  const at = (share: number): number => sorted[Math.floor((sorted.length - 1) * share)]!;
  return {
    calls: sorted.length,
    refused,
    perSecond: (sorted.length - refused) / elapsed,
    p50: at(0.5),
    p99: at(0.99),
    max: at(1),
  };
}

async function run(job: Job): Promise<Result> {
  const open = opener(job);
  while (callers.length < job.connections) callers.push(await open());
  const result = await measure(job);
  if (!job.keep) for (const caller of callers.splice(0)) caller.close();
  return result;
}

process.on('message', (job: Job) => void run(job).then((result) => process.send?.(result)));
process.on('disconnect', () => process.exit());
