import { setImmediate } from 'node:timers/promises';
import type { Log } from '../../support/log.js';
import type { MessageId } from '../../support/message-ids.js';
import type { UserDirectory } from '../directory/model/directory.js';
import type { CoreSettings } from '../settings/settings.js';
import type { CensusTask, TrawlPhase } from '../store/schema.js';
import type { CoreStore, Tables } from '../store/store.js';
import type { CensusPlan } from './plan.js';

/** Entries in one transaction. */
export const BATCH_SIZE = 250;
/** The console shows this many warnings of one round. The audit log has them all. */
const MAX_WARNINGS = 20;

export interface CensusContext {
  readonly store: CoreStore;
  readonly directory: UserDirectory;
  readonly settings: CoreSettings;
  readonly log: Log;
  readonly audit: Log;
  /** This core's id. */
  readonly core: string;
  readonly signal: AbortSignal;
}

/** The core is stopping, another has become the keeper, or the plan has changed. What is stored is consistent. */
export class RunInterruptedError extends Error {}

export interface AuditNote {
  readonly fields: { readonly id: MessageId } & Readonly<Record<string, unknown>>;
  readonly text: string;
  readonly warning?: boolean;
}

/** One poll or one Trawl. */
export class CensusRun {
  readonly tally = { entries_read: 0, added: 0, changed: 0, removed: 0 };
  /** Set during a Trawl, whose progress each transaction then records. */
  trawl: { readonly id: number; phase: TrawlPhase } | undefined;
  #notes: AuditNote[] = [];
  #warnings = 0;

  constructor(
    readonly env: CensusContext,
    public plan: CensusPlan,
  ) {}

  /** Only the keeper's transactions commit, and only for the plan in force. Other work gets a turn after each. */
  async write<T>(work: (tx: Tables) => Promise<T>): Promise<T> {
    const { store, core, signal } = this.env;
    this.#notes = [];
    const result = await store.write(async (tx) => {
      const { keeper, plan_revision: revision } = await tx.state();
      if (signal.aborted || keeper !== core || revision !== this.plan.revision) throw new RunInterruptedError();
      const done = await work(tx);
      if (this.trawl) {
        const progress = tx.db.updateTable('trawls').set({ ...this.tally, phase: this.trawl.phase });
        await progress.where('id', '=', this.trawl.id).execute();
      }
      return done;
    });
    for (const note of this.#notes) this.#record(note);
    await this.breathe();
    return result;
  }

  async breathe(): Promise<void> {
    await setImmediate();
    if (this.env.signal.aborted) throw new RunInterruptedError();
  }

  /** For the audit log, once the transaction has committed. */
  note(note: AuditNote): void {
    this.#notes.push(note);
  }

  #record({ fields, text, warning }: AuditNote): void {
    this.env.audit.info(fields, text);
    if (warning && this.#warnings++ < MAX_WARNINGS) this.env.log.warn(fields, text);
  }
}

export function addTasks(tx: Tables, entries: readonly { id: number; kind: CensusTask }[]): Promise<void> {
  return tx.put(
    'tasks',
    entries.map(({ id, kind }) => ({ task: kind, entry: id })),
  );
}

export async function nextTasks({ db }: Tables, task: CensusTask, limit: number): Promise<number[]> {
  const rows = await db
    .selectFrom('tasks')
    .select('entry')
    .where('task', '=', task)
    .orderBy('entry')
    .limit(limit)
    .execute();
  return rows.map(({ entry }) => entry);
}

export async function finishTasks(tx: Tables, task: CensusTask, entries: readonly number[]): Promise<void> {
  await tx.db.deleteFrom('tasks').where('task', '=', task).where(tx.among('entry', entries)).execute();
}
