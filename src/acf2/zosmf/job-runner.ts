// The life of one job: save its name, submit, poll, read, purge. No job is submitted while an earlier one could still run.
// A job that failed, or whose output is not understood, stays on the host until later ones have taken its place.
import { randomInt } from 'node:crypto';
import { messageOf } from '../../support/errors.js';
import { Backoff, HOUR_MS, sleep, systemClock, type Clock } from '../../support/time.js';
import { BATCH_PROGRAMS, jobAround } from '../model/job.js';
import { upperCase } from '../model/names.js';
import type { Acf2Connection } from '../embedded/database/connection.js';
import { holdsPassword } from '../remote/job-output.js';
import { SavedState } from '../remote/saved-state.js';
import { RemoteHostError, UnsentError, type RunJobOptions } from '../remote/adapter.js';
import { timingsOf, type ZosmfTimings, type ZosmfOptions } from './options.js';
import { causeInJesLogs } from './jes-logs.js';
import { endingOf, label, RefusedError, type JesJob, type JobsService } from './jobs.js';

/** A job that may be on the host. It is saved under its name, as JSON. */
interface SubmittedJob {
  readonly sentAt: number;
  /** Set once it has failed to show up in time. */
  readonly missed?: true;
}

/** A job that has ended, and is left on the host to be read. */
interface KeptJob {
  readonly job: JesJob;
  /** Higher for a later one. */
  readonly serial: number;
}

export const MAX_KEPT_JOBS = 5;
const DDNAME = BATCH_PROGRAMS.IKJEFT01.output;
const JOB_NAME = /^\/\/([A-Z#$@][A-Z0-9#$@]{0,2})[A-Z0-9#$@]* +/;
const NOT_QUOTED = 'It holds a password, so nothing of it is quoted, and it is purged.';
const DEFAULT_PREFIX = 'FAN';
/** How long a job that never showed up is still looked for. */
const MAX_LATE_ARRIVAL_MS = HOUR_MS;

export class JobRunner {
  readonly #options: ZosmfOptions;
  readonly #timings: ZosmfTimings;
  readonly #jobs: JobsService;
  readonly #state: SavedState<{ readonly job: SubmittedJob; readonly kept: KeptJob }>;
  readonly #maxKept: number;
  readonly #clock: Clock;

  constructor(options: ZosmfOptions, jobs: JobsService, connection: Acf2Connection, maxKept = MAX_KEPT_JOBS) {
    this.#maxKept = maxKept;
    this.#options = options;
    this.#timings = timingsOf(options);
    this.#clock = options.clock ?? systemClock;
    this.#jobs = jobs;
    this.#state = new SavedState(connection);
  }

  /** What the ACF command printed. If it rejects, the job may have run in whole or in part. */
  async run(
    subcommands: readonly string[],
    { signal, beforeSubmit, onSubmitted, problemIn }: RunJobOptions,
  ): Promise<string[]> {
    await this.purgeLeftovers(signal);
    const { name, cards } = namedJob(subcommands, this.#options.jobCards);
    await beforeSubmit?.();
    await this.#state.write('job', name, { sentAt: this.#clock.now() });
    const submitted = await this.#submit(name, cards, signal);
    await onSubmitted?.(submitted.jobid);
    const job = await this.#waitForEnd(submitted, signal);
    let isKept = false;
    try {
      if (job.status !== 'OUTPUT') throw this.#overdue(job);
      // Whatever the return code: 0 proves nothing, and after an abend the output still shows how far it came.
      const files = await this.#jobs.files(job, signal);
      const file = files.find(({ ddname }) => ddname === DDNAME);
      const lines = file && (await this.#jobs.records(job, file, signal));
      const problem = lines && problemIn?.(lines);
      if (lines && problem === undefined && !/ABEND|ERROR|FAIL|CANCEL/.test(job.retcode ?? '')) return lines;

      const isSecret = holdsPassword(cards);
      const cause = isSecret ? NOT_QUOTED : await causeInJesLogs(this.#jobs, job, files, signal);
      isKept = !isSecret && (await this.#keep(name, job, signal));
      const ended = `The ${label(job)} ended with ${endingOf(job)}`;
      const details = [cause, isKept ? 'The job is kept on the host.' : ''].filter(Boolean);
      if (!lines) {
        const text = [`${ended}, and has no ${DDNAME}.`, ...details].join(' ');
        throw new RemoteHostError({ id: 'FOZ021E', text }, { mend: 'Mend what JES names. It is often in JOBCARD.' });
      }
      const fault = problem === undefined ? '' : `, and ${isSecret ? 'its output is not understood' : problem}`;
      this.#options.log.warn({ id: 'FOZ080W' }, [`${ended}${fault}.`, ...details].join(' '));
      return lines;
    } finally {
      if (!isKept && (await this.#purge(job, signal))) await this.#state.write('job', name, undefined);
    }
  }

  get hasLeftovers(): boolean {
    return this.#state.all('job').some(([, { missed }]) => !missed);
  }

  /** Lets the jobs that a crash or a failure left behind end, and purges them. */
  async purgeLeftovers(signal: AbortSignal): Promise<void> {
    for (const [name, { sentAt, missed }] of this.#state.all('job')) {
      const age = Math.max(0, this.#clock.now() - sentAt);
      const found = await this.#find(name, missed ? 0 : this.#timings.arrivalMs - age, signal);
      let isGone = found.length > 0 || age > MAX_LATE_ARRIVAL_MS;
      for (const stray of found) {
        // Its work has been sent again since, so it must not run.
        if (missed) this.#options.log.warn({ id: 'FOZ026W' }, `The ${label(stray)} arrived late, and is purged`);
        const job = missed ? stray : await this.#waitForEnd(stray, signal);
        if (await this.#purge(job, signal)) continue;
        if (job.status !== 'OUTPUT') {
          throw new RemoteHostError(
            { id: 'FOZ023E', text: `The ${label(job)} may yet run, and cannot be purged.` },
            { mend: 'Purge it by hand.' },
          );
        }
        isGone = false;
      }
      if (isGone) await this.#state.write('job', name, undefined);
      else if (found.length === 0 && !missed) await this.#state.write('job', name, { sentAt, missed: true });
    }
  }

  async #submit(name: string, cards: readonly string[], signal: AbortSignal): Promise<JesJob> {
    try {
      return await this.#jobs.submit(cards, signal);
    } catch (error) {
      signal.throwIfAborted();
      const isCertain =
        !(error instanceof RemoteHostError) ||
        error instanceof UnsentError ||
        (error instanceof RefusedError && error.status < 500);
      if (isCertain) {
        await this.#state.write('job', name, undefined);
        throw error;
      }
      const [job] = await this.#find(name, this.#timings.arrivalMs, signal);
      if (!job) throw error;
      this.#options.log.warn({ id: 'FOZ025W' }, `The answer to a submission was lost, but ${label(job)} is there`);
      return job;
    }
  }

  async #find(name: string, waitMs: number, signal: AbortSignal): Promise<JesJob[]> {
    let found = await this.#jobs.named(name, signal);
    for (const ms of this.#pauses(waitMs)) {
      if (found.length > 0) break;
      await sleep(this.#clock, ms, { signal });
      signal.throwIfAborted();
      found = await this.#jobs.named(name, signal);
    }
    return found;
  }

  /** The job once it has ended, or as it is at the deadline. */
  async #waitForEnd(submitted: JesJob, signal: AbortSignal): Promise<JesJob> {
    let job = submitted;
    for (const ms of this.#pauses(this.#options.timeoutMs)) {
      if (job.status === 'OUTPUT') break;
      await sleep(this.#clock, ms, { signal });
      signal.throwIfAborted();
      const now = await this.#jobs.status(job, signal);
      if (!now) {
        const mend = 'Give the job a MSGCLASS whose output is held, in JOBCARD.';
        throw new RemoteHostError(
          { id: 'FOZ022E', text: `The ${label(job)} was gone before its output could be read.` },
          { mend },
        );
      }
      job = { ...job, status: now.status, retcode: now.retcode };
    }
    return job;
  }

  *#pauses(totalMs: number): Generator<number> {
    const deadline = this.#clock.monotonic() + totalMs;
    const backoff = new Backoff(this.#clock, { firstMs: this.#timings.firstPollMs, maxMs: this.#timings.maxPollMs });
    while (this.#clock.monotonic() < deadline) yield backoff.fail();
  }

  /** Purges the oldest kept jobs to make room. If there is none even so, this one is not kept. */
  async #keep(name: string, job: JesJob, signal: AbortSignal): Promise<boolean> {
    const kept = this.#state.all('kept').sort(([, left], [, right]) => left.serial - right.serial);
    let count = kept.length;
    for (const [oldName, old] of kept) {
      if (count < this.#maxKept || !(await this.#purge(old.job, signal))) break;
      await this.#state.write('kept', oldName, undefined);
      count--;
    }
    if (count >= this.#maxKept) return false;
    await this.#state.connection.write(() => {
      this.#state.set('kept', name, { job, serial: (kept.at(-1)?.[1].serial ?? 0) + 1 });
      this.#state.set('job', name, undefined);
    });
    return true;
  }

  /** A job that stays is still saved, and the next run tries again. */
  async #purge(job: JesJob, signal: AbortSignal): Promise<boolean> {
    let why = 'JES has not confirmed it';
    try {
      const fate = await this.#jobs.purge(job, signal);
      if (fate === 'gone') return true;
      for (const ms of this.#pauses(fate === 'passedOn' ? this.#timings.purgeMs : 0)) {
        await sleep(this.#clock, ms, { signal });
        if (!(await this.#jobs.status(job, signal))) return true;
      }
    } catch (error) {
      if (signal.aborted) return false;
      why = messageOf(error);
    }
    this.#options.log.warn({ id: 'FOZ027W' }, `The ${label(job)} is not purged yet: ${why}`);
    return false;
  }

  #overdue(job: JesJob): RemoteHostError {
    const state = `is still ${job.status ?? 'without a status'} after ${this.#options.timeoutMs / 1000} seconds`;
    const mend = 'Check that an initiator serves its class, or raise ZOSMF.TIMEOUT.';
    return new RemoteHostError({ id: 'FOZ020E', text: `The ${label(job)} ${state}, and is given up.` }, { mend });
  }
}

/** Each job has a name of its own, by which it can be found again. It starts as the name in JOBCARD does. */
export function namedJob(
  subcommands: readonly string[],
  jobCards: readonly string[],
): { readonly name: string; readonly cards: string[] } {
  const prefix = JOB_NAME.exec(jobCards[0] ?? '')?.[1] ?? DEFAULT_PREFIX;
  const name = prefix + upperCase(randomInt(36 ** 4, 36 ** 5).toString(36));
  const renamed = jobCards.map((card, index) => (index === 0 ? card.replace(JOB_NAME, () => `//${name} `) : card));
  return { name, cards: jobAround(subcommands, { jobName: name, jobCards: renamed }) };
}
