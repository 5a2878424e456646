// Compares the Census with everything that the Search objects cover.
import { messageOf } from '../../support/errors.js';
import { formatMessage, type MessageId } from '../../support/message-ids.js';
import { every } from '../../support/time.js';
import { DirectoryError, DirectoryUnavailableError, InvalidScopeError } from '../directory/model/directory.js';
import { scopeOf } from '../model/searches.js';
import type { TrawlPhase, TrawlRow } from '../store/schema.js';
import type { Tables } from '../store/store.js';
import { barLeavers } from './barring.js';
import { removeDepartures } from './departures.js';
import { holdDepartures, checkDepartures, type GuardDecision } from './deletion-guard.js';
import { markGone, copyEntries, rereadEntries } from './copy-entries.js';
import { followSearches } from './follow-searches.js';
import type { PlannedSearch } from './plan.js';
import { BATCH_SIZE, type CensusRun } from './run.js';
import { processTasks } from './process-tasks.js';

const PROGRESS_MS = 5000;

/** Withdraws a Trawl's request for approval, as its list may be out of date. Deletions already approved stay so. */
export async function supersedeWaiting({ db }: Tables): Promise<void> {
  await db.updateTable('trawls').set({ state: 'superseded' }).where('state', 'in', ['waiting', 'approved']).execute();
}

export class TrawlRun {
  /** What went wrong in reading the directory. With any of these, nothing is deleted. */
  readonly faults: string[] = [];
  reachedDirectory = false;
  readonly #run: CensusRun;
  readonly #id: number;
  readonly #seenEntries = new Set<number>();
  readonly #completedSearches = new Set<number>();
  /** Whether every entry is placed anew, and not only those that have changed. */
  #placeAll = false;
  #directoryWentDown = false;

  constructor(run: CensusRun, id: number) {
    this.#run = run;
    this.#id = id;
  }

  async execute(): Promise<void> {
    const { log, clock } = this.#run.context;
    const progress = every(clock, PROGRESS_MS, () => {
      const { trawl, counts } = this.#run;
      log.info({ id: 'FOC020I', trawl: this.#id }, `Trawl ${this.#id} is ${trawl?.phase}: ${describe(counts)}`);
    });
    await this.#trawl().finally(() => progress.cancel());
  }

  /** Carries out the deletions of a Trawl that an administrator has approved. */
  async finishApproved({ entries_read, added, changed, removed }: TrawlRow): Promise<void> {
    Object.assign(this.#run.counts, { entries_read, added, changed, removed });
    this.#enterPhase('removing');
    await removeDepartures(this.#run, 'held');
    await this.#end({ state: 'done' }, 'is done');
  }

  async #trawl(): Promise<void> {
    const run = this.#run;
    await this.#begin();
    const previous = (await run.context.store.state()).poll_cursor ?? undefined;
    const cursor = await this.#attempt('OBJ069E', 'The directory', () =>
      run.context.directory.cursor(run.plan.attributes, previous),
    );
    this.reachedDirectory = cursor !== undefined;
    await this.#followSearches();
    if (this.reachedDirectory) for (const search of run.plan.searches) await this.#read(search);
    // Also after a search that failed, which may go on for days: those who are gone must be barred meanwhile.
    if (this.reachedDirectory && !this.#directoryWentDown)
      await this.#attempt('OBJ070E', 'An entry that was not found', () => this.#confirmAbsences());
    // A container that was renamed meanwhile would seem to have lost its entries.
    await this.#followSearches();
    this.#enterPhase('placing');
    await processTasks(run, 'held');
    const departures = this.faults.length === 0 ? await this.#removeOrHold() : undefined;
    await barLeavers(run);
    // Last, since it lets a restored site's Full Sync begin, which must not announce a leaver as enabled.
    await run.write((tx) => this.#recordCoverage(tx, cursor));
    if (!departures)
      return this.#end({ state: 'failed', faults: JSON.stringify(this.faults) }, 'met errors and deleted nothing');
    const { count, objection } = departures;
    if (objection === undefined) return this.#end({ state: 'done' }, 'is done');
    await this.#end({ state: 'waiting', waiting: count }, 'waits for approval');
    const text = `Trawl ${this.#id} would delete ${objection}. An administrator must approve or decline that`;
    run.context.log.warn({ id: 'FOC022W', trawl: this.#id, waiting: count }, text);
  }

  async #begin(): Promise<void> {
    const run = this.#run;
    this.#enterPhase('reading');
    await run.write(async (tx) => {
      this.#placeAll = (await tx.state()).trawled_plan !== run.plan.fingerprint;
      await supersedeWaiting(tx);
      await tx.db
        .updateTable('trawls')
        .set({ state: 'running', started_at: run.context.clock.now() })
        .where('id', '=', this.#id)
        .execute();
    });
    for (const log of [run.context.log, run.context.audit])
      log.info({ id: 'OBJ007I', trawl: this.#id }, `Trawl ${this.#id} has started`);
  }

  async #followSearches(): Promise<void> {
    if (!this.reachedDirectory || this.#directoryWentDown) return;
    await this.#attempt('OBJ069E', 'The directory', () => followSearches(this.#run, this.#run.plan.searches));
  }

  async #read(search: PlannedSearch): Promise<void> {
    const run = this.#run;
    await this.#attempt('OBJ069E', `The Search object ${search.name}`, async () => {
      for await (const page of run.context.directory.enumerate(scopeOf(search), run.plan.attributes)) {
        run.counts.entries_read += page.length;
        for (const id of await copyEntries(run, page, this.#placeAll)) this.#seenEntries.add(id);
      }
      this.#completedSearches.add(search.id);
    });
  }

  /** A search can miss an entry that moves meanwhile, so each that was not seen is asked for by its id. */
  async #confirmAbsences(): Promise<void> {
    const run = this.#run;
    const { db } = run.context.store;
    this.#enterPhase('confirming');
    for (let after = 0; ;) {
      const page = await db
        .selectFrom('census')
        .select(['id', 'object', 'gone'])
        .where('id', '>', after)
        .orderBy('id')
        .limit(BATCH_SIZE)
        .execute();
      const last = page.at(-1);
      if (!last) return;
      after = last.id;
      const unseen = page
        .filter(({ id, gone }) => gone === 0 && !this.#seenEntries.has(id))
        .map(({ object }) => object);
      await markGone(run, await rereadEntries(run, unseen, true));
      await run.yieldToOtherWork();
    }
  }

  async #recordCoverage(tx: Tables, cursor: string | undefined): Promise<void> {
    if (cursor === undefined) return;
    const { sets, fingerprint } = this.#run.plan;
    const filled = sets.filter(({ searches }) => searches.every(({ id }) => this.#completedSearches.has(id)));
    await tx.db
      .updateTable('platform_sets')
      .set({ fill: 'current' })
      .where(
        tx.among(
          'id',
          filled.map(({ id }) => id),
        ),
      )
      .execute();
    await tx.announce('journal_revision');
    const state = tx.db.updateTable('core_state');
    if (this.faults.length === 0)
      await state.set({ poll_cursor: cursor, trawled_plan: fingerprint, trawled_at: await tx.now() }).execute();
    // Polling goes on from where it was, since this Trawl may have missed something.
    else await state.set({ trawled_at: 0, poll_cursor: (await tx.state()).poll_cursor ?? cursor }).execute();
  }

  async #removeOrHold(): Promise<GuardDecision> {
    const run = this.#run;
    const departures = await checkDepartures(run, 'held');
    const stopped = departures.objection !== undefined;
    if (stopped) await run.write((tx) => holdDepartures(tx, 'held', departures));
    this.#enterPhase('removing');
    await removeDepartures(run, 'held', stopped ? 'approved' : undefined);
    return departures;
  }

  async #end(outcome: Partial<TrawlRow>, text: string): Promise<void> {
    const run = this.#run;
    run.trawl = undefined;
    const row = { ...run.counts, ...outcome, phase: null, ended_at: run.context.clock.now() };
    await run.write((tx) => tx.db.updateTable('trawls').set(row).where('id', '=', this.#id).execute());
    for (const log of [run.context.log, run.context.audit]) {
      log.info(
        { id: 'OBJ010I', trawl: this.#id, state: outcome.state },
        `Trawl ${this.#id} ${text}: ${describe(run.counts)}`,
      );
    }
  }

  #enterPhase(phase: TrawlPhase): void {
    this.#run.trawl = { id: this.#id, phase };
  }

  async #attempt<T>(faultId: MessageId, what: string, read: () => Promise<T>): Promise<T | undefined> {
    try {
      return await read();
    } catch (error) {
      if (!(error instanceof DirectoryError)) throw error;
      if (error instanceof DirectoryUnavailableError) this.#directoryWentDown = true;
      const id = error instanceof InvalidScopeError ? 'OBJ123E' : faultId;
      const text = `${what} could not be read. ${messageOf(error)}`;
      this.#run.context.log.error({ id, trawl: this.#id }, text);
      this.faults.push(formatMessage({ id, text }));
      return undefined;
    }
  }
}

function describe({ entries_read: read, added, changed, removed }: CensusRun['counts']): string {
  return `${read} read, ${added} added, ${changed} changed, ${removed} removed`;
}
