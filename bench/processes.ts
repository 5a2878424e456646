// The processes of a benchmark. The harness ends them when the benchmark exits.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startFanout } from '../test/harness/cli.js';
import { killAtEnd, startProcess, type RunningProcess } from '../test/harness/processes.js';

// A signal alone would end the benchmark without that.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export const fanout = (site: string, ...args: string[]): RunningProcess => startFanout(['--site', site, ...args]);

/** The same for another built checkout. */
export function fanoutOf(checkout: string): typeof fanout {
  const main = join(checkout, 'dist', 'cli', 'main.js');
  return (site, ...args) => startProcess(process.execPath, [main, '--site', site, ...args]);
}

const MAX_WAIT_MS = 600_000;

/** For what a process does without printing it. Rejects if the process ends first. */
export async function waitUntil(running: RunningProcess, isDone: () => boolean): Promise<void> {
  let hasEnded = false;
  void running.done.then(() => (hasEnded = true));
  for (const deadline = performance.now() + MAX_WAIT_MS; !isDone(); await sleep(50)) {
    if (hasEnded || performance.now() > deadline) throw new Error(`Waited in vain:\n${running.output().slice(-4000)}`);
  }
}

export interface Worker {
  readonly pid: number;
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
    pid: child.pid!,
    ask: async <Result>(job: object) => {
      child.send(job);
      const [result] = await Promise.race([once(child, 'message'), died]);
      return result as Result;
    },
    stop: () => void child.kill(),
  };
}
