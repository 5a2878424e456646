import { setImmediate } from 'node:timers/promises';
import type { Log } from '../../support/log.js';
import type { MessageId } from '../../support/message-ids.js';
import type { Clock } from '../../support/time.js';
import type { UserDirectory } from '../directory/model/directory.js';
import type { CoreSettings } from '../settings/settings.js';
import type { TrawlPhase } from '../store/schema.js';
import type { CoreStore, Tables } from '../store/store.js';
import type { CensusPlan } from './plan.js';

/** Entries in one transaction. */
export const BATCH_SIZE = 250;
/** The console shows this many warnings of one run. The audit log has them all. */
const MAX_WARNINGS = 20;

/** What every step of a poll or a Trawl works with. */
export interface CensusContext {
  readonly store: CoreStore;
  readonly directory: UserDirectory;
  readonly settings: CoreSettings;
  readonly log: Log;
  readonly audit: Log;
  readonly clock: Clock;
  /** This core's id. */
  readonly core: string;
  /** Aborts when the core is stopping. */
  readonly signal: AbortSignal;
}

/** The core is stopping, another has taken the Census over, or the plan has changed. What is stored is consistent. */
export class RunInterruptedError extends Error {}

export interface AuditNote {
  readonly fields: { readonly id: MessageId } & Readonly<Record<string, unknown>>;
  readonly text: string;
  /** Whether it also goes to the operational log. */
  readonly warning?: boolean;
}

/** One poll or one Trawl. */
export class CensusRun {
  readonly counts = { entries_read: 0, added: 0, changed: 0, removed: 0 };
  /** Set during a Trawl, whose progress each transaction then records. */
  trawl: { readonly id: number; phase: TrawlPhase } | undefined;
  #notes: AuditNote[] = [];
  #warnings = 0;

  constructor(
    readonly context: CensusContext,
    public plan: CensusPlan,
  ) {}

  /**
   * One transaction. It commits only if this core is still the one that updates the Census, and the plan is still the
   * one in force. Otherwise it throws RunInterruptedError.
   */
  async write<T>(work: (tx: Tables) => Promise<T>): Promise<T> {
    const { store, core, signal } = this.context;
    this.#notes = [];
    const result = await store.write(async (tx) => {
      const { keeper, plan_revision: revision } = await tx.state();
      if (signal.aborted || keeper !== core || revision !== this.plan.revision) throw new RunInterruptedError();
      const done = await work(tx);
      if (this.trawl) {
        const progress = tx.db.updateTable('trawls').set({ ...this.counts, phase: this.trawl.phase });
        await progress.where('id', '=', this.trawl.id).execute();
      }
      return done;
    });
    for (const note of this.#notes) this.record(note);
    await this.yieldToOtherWork();
    return result;
  }

  /** Lets waiting requests, such as password checks, be answered. */
  async yieldToOtherWork(): Promise<void> {
    await setImmediate();
    if (this.context.signal.aborted) throw new RunInterruptedError();
  }

  /** Call it inside `write`. A transaction that is rolled back leaves nothing in the audit log. */
  auditAfterCommit(note: AuditNote): void {
    this.#notes.push(note);
  }

  /** For a note that no transaction goes with. */
  record({ fields, text, warning }: AuditNote): void {
    this.context.audit.info(fields, text);
    if (warning && this.#warnings++ < MAX_WARNINGS) this.context.log.warn(fields, text);
  }
}
