// Keeps the Census: one poll or Trawl at a time, and on only one of the cores that share a database.
import { messageOf } from '../../support/errors.js';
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

export class CensusScheduler {
  readonly #env: CensusContext;
  readonly #secondLooks = new DelayedGroupReads();
  #turns: Promise<void> = Promise.resolve();
  #isKeeper = false;
  #nextPoll = 0;
  #restUntil = 0;
  /** After a Trawl of this plan has failed, the next waits, unless it is asked for. */
  #retry: { fingerprint: string; at: number; waitMs: number } | undefined;
  #directoryFault: string | undefined;
  #complaint: string | undefined;

  constructor(env: CensusContext) {
    this.#env = env;
  }

  get directoryFault(): string | undefined {
    return this.#directoryFault;
  }

  /** Does whatever is due, after the turn in progress. With `pollNow`, a poll is due. Never rejects. */
  takeTurn(pollNow = false): Promise<void> {
    this.#turns = this.#turns.then(() => this.#turn(pollNow));
    return this.#turns;
  }

  /** Resolves when no turn is in progress. */
  get idle(): Promise<void> {
    return this.#turns;
  }

  async #turn(pollNow: boolean): Promise<void> {
    if (pollNow) this.#nextPoll = 0;
    else if (performance.now() < this.#restUntil) return;
    while (!this.#env.signal.aborted) {
      try {
        if (await this.#step()) continue;
        this.#complaint = undefined;
        return;
      } catch (error) {
        if (error instanceof RunInterruptedError || this.#env.signal.aborted) continue;
        const complaint = `The Census cannot be brought up to date: ${messageOf(error)}`;
        if (complaint !== this.#complaint) this.#env.log.error({ id: 'FOC023E' }, complaint);
        this.#complaint = complaint;
        this.#restUntil = performance.now() + FIRST_RETRY_MS;
        return;
      }
    }
  }

  /** Gives whether it did something, which may have made more due. */
  async #step(): Promise<boolean> {
    const { store, core, log, settings } = this.#env;
    const state = await store.state();
    if (state.keeper === core && !this.#isKeeper) log.info({ id: 'FOC012I' }, 'This core keeps the Census');
    this.#isKeeper = state.keeper === core;
    if (!this.#isKeeper) return false;

    const open = await store.db
      .selectFrom('trawls')
      .selectAll()
      .where('state', 'in', ['approved', 'running', 'requested'])
      .orderBy('id')
      .execute();
    const [trawl] = open;
    const fingerprint = fingerprintOf(state.plan_revision, settings);
    const samePlan = state.trawled_plan === fingerprint;
    const mayRetry = this.#retry?.fingerprint !== fingerprint || performance.now() >= this.#retry.at;
    // A poll comes before a Trawl, so that a Search object has followed its group's rename by then.
    const mayPoll = trawl?.state !== 'running' && trawl?.state !== 'approved' && performance.now() >= this.#nextPoll;
    const reason = trawl || !mayRetry ? undefined : await this.#reasonToTrawl(state, samePlan);
    if (!trawl && reason === undefined && !(mayPoll && state.poll_cursor !== null)) return false;

    const round = new CensusRun(this.#env, await loadPlan(store, settings));
    if (round.plan.revision !== state.plan_revision) return true;
    const planIsNew = !samePlan && this.#retry?.fingerprint !== fingerprint;
    if (mayPoll && state.poll_cursor !== null && !planIsNew) await this.#poll(round, state.poll_cursor);
    else if (!trawl) await round.write((tx) => requestTrawl(tx, reason ?? 'a change to the model'));
    else if (trawl.state !== 'approved') await this.#trawl(round, trawl.id);
    else if (samePlan) await new TrawlRun(round, trawl.id).finishApproved(trawl);
    else await round.write(supersedeWaiting);
    return true;
  }

  async #reasonToTrawl(state: StateRow, samePlan: boolean): Promise<string | undefined> {
    if (state.trawled_plan === null) return 'the first start';
    if (!samePlan) return 'a change to the model or the settings';
    if (state.trawled_at === 0) return 'changes that may have been missed';
    const intervalMs = this.#env.settings.trawlSeconds * 1000;
    return intervalMs > 0 && Math.abs((await this.#env.store.now()) - state.trawled_at) >= intervalMs
      ? 'the schedule'
      : undefined;
  }

  async #poll(round: CensusRun, cursor: string): Promise<void> {
    const { log, settings } = this.#env;
    try {
      await poll(round, cursor, this.#secondLooks);
      if (this.#directoryFault !== undefined) log.info({ id: 'FOC027I' }, 'The directory can be read again');
      this.#directoryFault = undefined;
    } catch (error) {
      if (!(error instanceof DirectoryError)) throw error;
      if (this.#directoryFault === undefined)
        log.error({ id: 'FOC026E' }, `The directory's changes cannot be read. ${error.message}`);
      this.#directoryFault = storable(error.message);
    } finally {
      this.#nextPoll = performance.now() + settings.pollSeconds * 1000;
    }
  }

  async #trawl(round: CensusRun, id: number): Promise<void> {
    const run = new TrawlRun(round, id);
    await run.run();
    const { fingerprint } = round.plan;
    const longest = run.reachedDirectory ? MAX_RETRY_MS : MAX_UNREACHABLE_RETRY_MS;
    const waitMs =
      this.#retry?.fingerprint === fingerprint ? Math.min(this.#retry.waitMs * 2, longest) : FIRST_RETRY_MS;
    this.#retry = run.faults.length > 0 ? { fingerprint, waitMs, at: performance.now() + waitMs } : undefined;
    if (!run.reachedDirectory) this.#directoryFault = storable(run.faults.join());
  }
}
