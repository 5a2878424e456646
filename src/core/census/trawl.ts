// Compares the Census with everything that the Search objects cover.
import { messageOf } from '../../support/errors.js';
import type { MessageId } from '../../support/message-ids.js';
import { DirectoryError, DirectoryUnavailableError, InvalidScopeError } from '../directory/model/directory.js';
import type { TrawlPhase, TrawlRow } from '../store/schema.js';
import type { Tables } from '../store/store.js';
import { barLeavers } from './barring.js';
import { removeDepartures } from './departures.js';
import { holdDepartures, checkDepartures, type GuardDecision } from './deletion-guard.js';
import { markGone, copyEntries, rereadEntries } from './copy-entries.js';
import { scopeOf, type PlannedSearch } from './plan.js';
import { BATCH_SIZE, type CensusRun } from './run.js';
import { processTasks } from './process-tasks.js';

const PROGRESS_MS = 5000;

/** The question lapses when the deletions may have changed. An approval stays with those that it was given for. */
export async function supersedeWaiting({ db }: Tables): Promise<void> {
  await db.updateTable('trawls').set({ state: 'superseded' }).where('state', 'in', ['waiting', 'approved']).execute();
}

export class TrawlRun {
  /** What went wrong in reading the directory. With any of these, nothing is deleted. */
  readonly faults: string[] = [];
  reachedDirectory = false;
  readonly #round: CensusRun;
  readonly #id: number;
  readonly #seen = new Set<number>();
  readonly #complete = new Set<number>();
  /** Whether every entry is placed anew, and not only those that have changed. */
  #all = false;
  #directoryWentDown = false;

  constructor(round: CensusRun, id: number) {
    this.#round = round;
    this.#id = id;
  }

  async run(): Promise<void> {
    const { log } = this.#round.env;
    const progress = setInterval(() => {
      const { trawl, tally } = this.#round;
      log.info({ id: 'FOC020I', trawl: this.#id }, `Trawl ${this.#id} is ${trawl?.phase}: ${describe(tally)}`);
    }, PROGRESS_MS);
    await this.#run().finally(() => clearInterval(progress));
  }

  /** Carries out the deletions of a Trawl that an administrator has approved. */
  async finishApproved({ entries_read, added, changed, removed }: TrawlRow): Promise<void> {
    Object.assign(this.#round.tally, { entries_read, added, changed, removed });
    this.#enter('removing');
    await removeDepartures(this.#round, 'held');
    await this.#end({ state: 'done' }, 'is done');
  }

  async #run(): Promise<void> {
    const round = this.#round;
    await this.#begin();
    const cursor = await this.#attempt('OBJ069E', 'The directory', () => round.env.directory.cursor());
    this.reachedDirectory = cursor !== undefined;
    if (this.reachedDirectory) for (const search of round.plan.searches) await this.#read(search);
    // Also after a search that failed, which may go on for days: those who are gone must be barred meanwhile.
    if (this.reachedDirectory && !this.#directoryWentDown)
      await this.#attempt('OBJ070E', 'An entry that was not found', () => this.#confirmAbsences());
    this.#enter('placing');
    await processTasks(round, 'held');
    const departures = this.faults.length === 0 ? await this.#removeOrHold() : undefined;
    await barLeavers(round);
    // Last, since it lets a restored site's Full Sync begin, which must not announce a leaver as enabled.
    await round.write((tx) => this.#recordCoverage(tx, cursor));
    if (!departures)
      return this.#end({ state: 'failed', faults: JSON.stringify(this.faults) }, 'met errors and deleted nothing');
    const { count, objection } = departures;
    if (objection === undefined) return this.#end({ state: 'done' }, 'is done');
    await this.#end({ state: 'waiting', waiting: count }, 'waits for approval');
    const text = `Trawl ${this.#id} would delete ${objection}. An administrator must approve or decline that`;
    round.env.log.warn({ id: 'FOC022W', trawl: this.#id, waiting: count }, text);
  }

  async #begin(): Promise<void> {
    const round = this.#round;
    this.#enter('reading');
    await round.write(async (tx) => {
      this.#all = (await tx.state()).trawled_plan !== round.plan.fingerprint;
      await supersedeWaiting(tx);
      await tx.db
        .updateTable('trawls')
        .set({ state: 'running', started_at: Date.now() })
        .where('id', '=', this.#id)
        .execute();
    });
    for (const log of [round.env.log, round.env.audit])
      log.info({ id: 'OBJ007I', trawl: this.#id }, `Trawl ${this.#id} has started`);
  }

  async #read(search: PlannedSearch): Promise<void> {
    const round = this.#round;
    await this.#attempt('OBJ069E', `The Search object ${search.name}`, async () => {
      for await (const page of round.env.directory.enumerate(scopeOf(search), round.plan.attributes)) {
        round.tally.entries_read += page.length;
        for (const id of await copyEntries(round, page, this.#all)) this.#seen.add(id);
      }
      this.#complete.add(search.id);
    });
  }

  /** A search can miss an entry that moves meanwhile, so each that was not seen is asked for by its id. */
  async #confirmAbsences(): Promise<void> {
    const round = this.#round;
    const { db } = round.env.store;
    this.#enter('confirming');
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
      const unseen = page.filter(({ id, gone }) => gone === 0 && !this.#seen.has(id)).map(({ object }) => object);
      await markGone(round, await rereadEntries(round, unseen, true));
      await round.breathe();
    }
  }

  async #recordCoverage(tx: Tables, cursor: string | undefined): Promise<void> {
    if (cursor === undefined) return;
    const { sets, fingerprint } = this.#round.plan;
    const filled = sets.filter(({ searches }) => searches.every(({ id }) => this.#complete.has(id)));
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
    const round = this.#round;
    const departures = await checkDepartures(round, 'held');
    const stopped = departures.objection !== undefined;
    if (stopped) await round.write((tx) => holdDepartures(tx, 'held', departures));
    this.#enter('removing');
    await removeDepartures(round, 'held', stopped ? 'approved' : undefined);
    return departures;
  }

  async #end(outcome: Partial<TrawlRow>, text: string): Promise<void> {
    const round = this.#round;
    round.trawl = undefined;
    const row = { ...round.tally, ...outcome, phase: null, ended_at: Date.now() };
    await round.write((tx) => tx.db.updateTable('trawls').set(row).where('id', '=', this.#id).execute());
    for (const log of [round.env.log, round.env.audit]) {
      log.info(
        { id: 'OBJ010I', trawl: this.#id, state: outcome.state },
        `Trawl ${this.#id} ${text}: ${describe(round.tally)}`,
      );
    }
  }

  #enter(phase: TrawlPhase): void {
    this.#round.trawl = { id: this.#id, phase };
  }

  async #attempt<T>(faultId: MessageId, what: string, read: () => Promise<T>): Promise<T | undefined> {
    try {
      return await read();
    } catch (error) {
      if (!(error instanceof DirectoryError)) throw error;
      if (error instanceof DirectoryUnavailableError) this.#directoryWentDown = true;
      const id = error instanceof InvalidScopeError ? 'OBJ123E' : faultId;
      const text = `${what} could not be read. ${messageOf(error)}`;
      this.#round.env.log.error({ id, trawl: this.#id }, text);
      this.faults.push(`${id} ${text}`);
      return undefined;
    }
  }
}

function describe({ entries_read: read, added, changed, removed }: CensusRun['tally']): string {
  return `${read} read, ${added} added, ${changed} changed, ${removed} removed`;
}
