// The Census is the core's copy of the users and groups that the Search objects cover. A placement is one of them as
// the platforms of one Platform Set know it. When a placement changes, the difference becomes events.
//
// This file decides what is due. It runs one poll or Trawl at a time, on only one of the cores that share a database. A
// poll (poll.ts) asks the directory what has changed since a cursor. A Trawl (trawl.ts) reads all that the Search
// objects cover, and then asks by id for each entry that it did not see. From there, both take the same steps:
//
// 1. copy-entries.ts writes what was read into the Census, and queues a task for each entry that this may affect.
//    Platforms hear nothing yet, so they never see half of a rename.
// 2. process-tasks.ts works through the queue, groups before users. For each entry, placements.ts works out its sets,
//    name and groups under the plan (plan.ts), and placement-events.ts turns the differences into events. They go into
//    each platform's journal in the transaction that stores the placement. One that no longer belongs is only marked.
// 3. deletion-guard.ts counts the marked ones. If they are too many, a poll leaves them to a Trawl, and a Trawl waits
//    for an administrator. Otherwise departures.ts deletes them, or makes their deletion pending. A Trawl that could
//    not read everything deletes nobody.
// 4. barring.ts disables the users who are gone or disabled in the directory, even while their deletion is held.
//
// Each step commits in batches (run.ts), and the queue and the marks are stored, so a run can stop after any batch and
// the next one, on any core, finishes its work.
import { SerialQueue } from '../../support/async.js';
import { messageOf } from '../../support/errors.js';
import { LastingFault } from '../../support/log-throttle.js';
import { Backoff } from '../../support/time.js';
import { DirectoryError } from '../directory/model/directory.js';
import { requestTrawl } from '../model/trawls.js';
import { storable } from '../store/keys.js';
import type { StateRow } from '../store/schema.js';
import { fingerprintOf, loadPlan } from './plan.js';
import { poll } from './poll.js';
import { RunInterruptedError, CensusRun, type CensusContext } from './run.js';
import { DelayedGroupReads } from './delayed-group-reads.js';
import { supersedeWaiting, TrawlRun } from './trawl.js';

const FIRST_RETRY_MS = 2000;
const MAX_RETRY_MS = 900_000;
/** A Trawl that cannot reach the directory costs next to nothing, so it is tried more often. */
const MAX_UNREACHABLE_RETRY_MS = 20_000;
/** A fault that only polls meet, such as a size limit, may be every core's. They must not take turns at a Trawl for it. */
const TAKE_BACK_PAUSE = { firstMs: 60_000, maxMs: MAX_RETRY_MS };

export class CensusScheduler {
  readonly #context: CensusContext;
  readonly #delayedReads = new DelayedGroupReads();
  readonly #queue = new SerialQueue();
  readonly #updateFault = new LastingFault();
  readonly #directoryFault = new LastingFault();
  readonly #takeBack: Backoff;
  /** Whether this core is the one that updates the Census. */
  #isActive = false;
  /** Whether the directory's fault is one that any read would have met. */
  #wasUnreachable = false;
  #nextPollAt = -Infinity;
  /** After an error that is not the directory's, such as the store's, nothing is tried until then. */
  #pausedUntil = -Infinity;
  /** After a Trawl of this plan has failed, the next waits, unless it is asked for. */
  #retry: { readonly fingerprint: string; readonly backoff: Backoff } | undefined;

  constructor(context: CensusContext) {
    this.#context = context;
    this.#takeBack = new Backoff(context.clock, TAKE_BACK_PAUSE);
  }

  /** Why this core cannot read the directory, whether or not it is the keeper. */
  get directoryFault(): string | undefined {
    const fault = this.#context.directory.monitor?.().fault;
    return fault === undefined ? this.#directoryFault.text : storable(fault);
  }

  /** Why the Census cannot be brought up to date, if that is not for the directory's sake. */
  get updateFault(): string | undefined {
    return this.#updateFault.text;
  }

  get isKeeper(): boolean {
    return this.#isActive;
  }

  /** Whether this core should take the Census from a keeper that cannot read the directory. */
  get mayTakeOver(): boolean {
    return !this.#takeBack.isPausing;
  }

  /** Does whatever is due, after the work in progress. With `pollNow`, a poll is due. Never rejects. */
  runDue(pollNow = false): Promise<void> {
    return this.#queue.run(() => this.#stepUntilDone(pollNow));
  }

  /** Resolves when the work that has been asked for so far has ended. */
  get idle(): Promise<void> {
    return this.#queue.settled();
  }

  async #stepUntilDone(pollNow: boolean): Promise<void> {
    const { clock, log, signal } = this.#context;
    if (pollNow) this.#nextPollAt = -Infinity;
    else if (clock.monotonic() < this.#pausedUntil) return;
    while (!signal.aborted) {
      try {
        if (await this.#step()) continue;
        this.#updateFault.end();
        return;
      } catch (error) {
        if (error instanceof RunInterruptedError || signal.aborted) continue;
        const text = `The Census cannot be brought up to date: ${messageOf(error)}`;
        if (this.#updateFault.begin(text)) log.error({ id: 'FOC023E' }, text);
        this.#pausedUntil = clock.monotonic() + FIRST_RETRY_MS;
        return;
      }
    }
  }

  /** Gives whether it did something, which may have made more due. */
  async #step(): Promise<boolean> {
    const { store, core, log, settings, clock } = this.#context;
    const state = await store.state();
    if (state.keeper === core && !this.#isActive) log.info({ id: 'FOC012I' }, 'This core keeps the Census');
    if (state.keeper !== core && this.#isActive) this.#giveUpCensus();
    this.#isActive = state.keeper === core;
    if (!this.#isActive) return false;

    const open = await store.db
      .selectFrom('trawls')
      .selectAll()
      .where('state', 'in', ['approved', 'running', 'requested'])
      .orderBy('id')
      .execute();
    const [trawl] = open;
    const fingerprint = fingerprintOf(state.plan_revision, settings);
    const samePlan = state.trawled_plan === fingerprint;
    const mayRetry = this.#retry?.fingerprint !== fingerprint || !this.#retry.backoff.isPausing;
    // A poll comes before a Trawl, so that a Search object has followed its group's rename by then.
    const mayPoll = trawl?.state !== 'running' && trawl?.state !== 'approved' && clock.monotonic() >= this.#nextPollAt;
    const reason = trawl || !mayRetry ? undefined : await this.#reasonToTrawl(state, samePlan);
    if (!trawl && reason === undefined && !(mayPoll && state.poll_cursor !== null)) return false;

    const run = new CensusRun(this.#context, await loadPlan(store, settings));
    if (run.plan.revision !== state.plan_revision) return true;
    const planIsNew = !samePlan && this.#retry?.fingerprint !== fingerprint;
    if (mayPoll && state.poll_cursor !== null && !planIsNew) await this.#poll(run, state.poll_cursor);
    else if (!trawl) await run.write((tx) => requestTrawl(tx, reason ?? 'a change to the model'));
    else if (trawl.state !== 'approved') await this.#trawl(run, trawl.id);
    else if (samePlan) await new TrawlRun(run, trawl.id).finishApproved(trawl);
    else await run.write(supersedeWaiting);
    return true;
  }

  #giveUpCensus(): void {
    this.#context.log.info({ id: 'FOC080I' }, 'Another core has taken the Census over');
    this.#context.directory.stopPolling?.();
    // Whether the directory is back, its monitor can tell. Whether it would give a whole answer, only a poll can.
    if (this.#directoryFault.end() && !this.#wasUnreachable) this.#takeBack.fail();
    this.#wasUnreachable = false;
    this.#retry = undefined;
  }

  async #reasonToTrawl(state: StateRow, samePlan: boolean): Promise<string | undefined> {
    if (state.trawled_plan === null) return 'the first start';
    if (!samePlan) return 'a change to the model or the settings';
    if (state.trawled_at === 0) return 'changes that may have been missed';
    const intervalMs = this.#context.settings.trawlSeconds * 1000;
    return intervalMs > 0 && Math.abs((await this.#context.store.now()) - state.trawled_at) >= intervalMs
      ? 'the schedule'
      : undefined;
  }

  async #poll(run: CensusRun, cursor: string): Promise<void> {
    const { log, settings, clock } = this.#context;
    try {
      await poll(run, cursor, this.#delayedReads);
      this.#takeBack.reset();
      this.#wasUnreachable = false;
      if (this.#directoryFault.end()) log.info({ id: 'FOC027I' }, 'The directory can be read again');
    } catch (error) {
      if (!(error instanceof DirectoryError)) throw error;
      if (this.#directoryFault.text === undefined)
        log.error({ id: 'FOC026E' }, `The directory's changes cannot be read. ${error.message}`);
      this.#noteDirectoryFault(error.message);
    } finally {
      this.#nextPollAt = clock.monotonic() + settings.pollSeconds * 1000;
    }
  }

  async #trawl(run: CensusRun, id: number): Promise<void> {
    const trawl = new TrawlRun(run, id);
    await trawl.execute();
    if (!trawl.reachedDirectory) this.#noteDirectoryFault(trawl.faults.join());
    if (trawl.faults.length === 0) this.#retry = undefined;
    else this.#backoffFor(run.plan.fingerprint).fail(trawl.reachedDirectory ? MAX_RETRY_MS : MAX_UNREACHABLE_RETRY_MS);
  }

  #noteDirectoryFault(text: string): void {
    this.#directoryFault.begin(storable(text));
    this.#wasUnreachable ||= this.#context.directory.monitor?.().fault !== undefined;
  }

  /** A new plan may have removed the cause, so its pauses start from the shortest. */
  #backoffFor(fingerprint: string): Backoff {
    if (this.#retry?.fingerprint !== fingerprint) {
      const backoff = new Backoff(this.#context.clock, { firstMs: FIRST_RETRY_MS, maxMs: MAX_RETRY_MS });
      this.#retry = { fingerprint, backoff };
    }
    return this.#retry.backoff;
  }
}
