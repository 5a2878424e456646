// One load on one server, with the processor time that each process spent on it.
import { readFileSync } from 'node:fs';
import type { Job, Result } from '../load-process.js';
import { worker } from '../processes.js';
import { median } from '../report.js';
import { CONNECTIONS } from '../rig.js';
import type { Measurement } from './table.js';

/** The first users of every directory. They warm the programs up, and are in no measurement of first logons. */
export const WARM_UP_USERS = 16;
const WARM_UP_CALLS = 4000;
const MAX_SECONDS = 180;
/** Linux counts processor time in hundredths of a second. */
const TICK_MICROSECONDS = 10_000;

export interface MeasuredServer {
  readonly site: string;
  readonly ports: Partial<Record<Job['kind'], number>>;
  /** Process ids, by the name of their column. */
  readonly processes: Readonly<Record<string, readonly number[]>>;
  /** What it has printed lately, which may say why a load failed. */
  readonly output?: () => string;
}

export type LoadShape = Pick<Job, 'kind'> & Partial<Job>;

/** Of all its threads, in the kernel too. */
function ticksOf(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1]!.split(' ');
  return Number(fields[11]) + Number(fields[12]);
}

/** The one process that makes every load, for every server. */
export class LoadGenerator {
  readonly #worker = worker('load-process.ts');

  /** Connections are made before the clock starts. */
  async measure(server: MeasuredServer, shape: LoadShape): Promise<Measurement> {
    const port = server.ports[shape.kind];
    const job = { site: server.site, port, connections: CONNECTIONS, seconds: MAX_SECONDS, ...shape };
    await this.#worker.ask({ ...job, calls: 0, keep: true });
    const processes = Object.entries({ ...server.processes, load: [this.#worker.pid] });
    const read = (): number[] => processes.map(([, pids]) => pids.reduce((sum, pid) => sum + ticksOf(pid), 0));
    const before = read();
    const result = await this.#worker.ask<Result>(job).catch((cause: Error) => {
      throw new Error(`${cause.message}\n${server.output?.() ?? ''}`, { cause });
    });
    const each = read().map((ticks, at) => ((ticks - before[at]!) * TICK_MICROSECONDS) / result.calls);
    return { ...result, processor: Object.fromEntries(processes.map(([name], at) => [name, each[at]!])) };
  }

  /** As a server that has run for a while: its code is compiled, and its connections are open. */
  async warmUp(server: MeasuredServer, kind: Job['kind']): Promise<void> {
    await this.measure(server, { kind, users: WARM_UP_USERS, calls: WARM_UP_CALLS, seconds: 10 });
  }

  stop(): void {
    this.#worker.stop();
  }
}

/** Each of `users` once, after `skipped` others. */
export function onceEach(kind: Job['kind'], users: number, skipped = 0): LoadShape {
  return { kind, first: WARM_UP_USERS + skipped, users, calls: users };
}

/** The round with the median rate, whole. */
export function medianRound(rounds: readonly Measurement[]): Measurement {
  const rate = median(rounds.map(({ perSecond }) => perSecond));
  return rounds.find(({ perSecond }) => perSecond === rate)!;
}
