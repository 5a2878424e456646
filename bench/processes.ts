// The processes of a benchmark. The harness ends them when the benchmark exits.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { startFanout } from '../test/harness/cli.js';
import { killAtEnd, type RunningProcess } from '../test/harness/processes.js';

// A signal alone would end the benchmark without that.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export const fanout = (site: string, ...args: string[]): RunningProcess => startFanout(['--site', site, ...args]);

export interface Worker {
  /** Sends a job, and resolves to its result. */
  readonly ask: <Result>(job: object) => Promise<Result>;
  readonly stop: () => void;
}

/** One of this folder's files, in a process of its own. */
export function worker(file: string): Worker {
  const child = killAtEnd(fork(new URL(file, import.meta.url)));
  const died = once(child, 'exit').then(() => Promise.reject(new Error(`${file} ended`)));
  died.catch(() => undefined);
  return {
    ask: async <Result>(job: object) => {
      child.send(job);
      const [result] = await Promise.race([once(child, 'message'), died]);
      return result as Result;
    },
    stop: () => void child.kill(),
  };
}
