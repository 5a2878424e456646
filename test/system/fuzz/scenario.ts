// The parser fuzz, as a scenario of npm run faults. docs/development/fuzzing.md has the method.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import type { Scenario, Trial } from '../faults/trial.js';

export interface Job {
  /** It exports TARGETS. */
  readonly module: string;
  readonly seed: number;
  /** Of each target's inputs. */
  readonly share: number;
  readonly only?: string[];
  readonly progressFile: string;
}

export type Report = { name: string; number: number } & ({ finding: string } | { refused: number });

const WORKER = fileURLToPath(new URL('worker.ts', import.meta.url));
const ALL = new URL('targets/all.ts', import.meta.url).href;
const SHORT_SHARE = 0.03;

/** `patienceMs` only ends a wait that would never end. */
export async function fuzzTargets(trial: Trial, { module = ALL, patienceMs = 120_000, only = undefined } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'fanout-fuzz-'));
  const progressFile = join(folder, 'progress');
  writeFileSync(progressFile, '');
  const job: Job = { module, seed: trial.seed, share: trial.short ? SHORT_SHARE : 1, only, progressFile };
  const flags = ['--max-old-space-size=512', '--import', 'tsx'];
  const worker = spawn(process.execPath, [...flags, WORKER, JSON.stringify(job)], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const kill = () => worker.kill('SIGKILL');
  const place = () => readFileSync(progressFile, 'utf8').trim();
  let last: string | undefined;
  const watchdog = setInterval(() => {
    const now = place();
    if (now !== '' && now === last) kill();
    last = now;
  }, patienceMs);
  process.on('exit', kill);
  trial.cleanups.push(() => {
    clearInterval(watchdog);
    process.off('exit', kill);
    rmSync(folder, { recursive: true });
  });

  createInterface({ input: worker.stdout }).on('line', (line) => {
    const report: Report = JSON.parse(line);
    if ('finding' in report) return trial.fail(`${report.name} ${report.number}: ${report.finding}`);
    trial.note(`${report.name}: inputs`, report.number);
    trial.note(`${report.name}: refused`, report.refused);
  });
  const [status] = await once(worker, 'close');
  if (status !== 0) trial.fail(`${place()}: ${worker.killed ? 'hangs' : 'ends the process'}`);
}

export const fuzz: Scenario = {
  name: 'fuzz',
  summary: 'mutated, generated and stretched input to every parser',
  run: (trial) => fuzzTargets(trial, { only: process.env.FANOUT_FUZZ?.split(',') }),
};
