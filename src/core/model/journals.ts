// What an administrator does with the platforms' journals.
import { randomUUID } from 'node:crypto';
import type { EventKind } from '../../protocol/messages.js';
import { bodyOf } from '../journal/events.js';
import { clearKeepingBars, resendParked } from '../journal/parking.js';
import { deferDeletions, startFullSync } from '../journal/population.js';
import type { EventRow, EventState } from '../store/schema.js';
import type { CoreStore, Tables } from '../store/store.js';
import { checkPaging, pageOf, type ModelPage, type Paging } from './census.js';
import { idOf, ModelError } from './checks.js';

/** It never has the password of a replicatePassword. */
export interface JournalEvent {
  readonly id: number;
  readonly kind: EventKind;
  readonly object: string;
  readonly name: string;
  readonly group: string | null;
  readonly state: EventState;
  /** Why it is parked, in the Receiver's words. */
  readonly reason: string | null;
  readonly createdAt: number;
}

export class Journals {
  readonly #store: CoreStore;

  constructor(store: CoreStore) {
    this.#store = store;
  }

  async events(
    platform: string,
    { state, ...paging }: Paging & { readonly state?: EventState | undefined } = {},
  ): Promise<ModelPage<JournalEvent>> {
    const { after, limit } = checkPaging(paging);
    const id = await idOf(this.#store, 'platforms', platform);
    const all = this.#store.db.selectFrom('events').selectAll().where('platform', '=', id).where('id', '>', after);
    const rows = await (state ? all.where('state', '=', state) : all)
      .orderBy('id')
      .limit(limit + 1)
      .execute();
    return pageOf(rows.map(journalEventOf), limit, (event) => event.id);
  }

  /** The oldest that wait for one user or group. */
  async eventsOf(platform: number, object: string, limit: number): Promise<JournalEvent[]> {
    const own = this.#store.db.selectFrom('events').selectAll().where('object', '=', object);
    const rows = await own.where('platform', '=', platform).execute();
    return rows
      .sort((a, b) => a.id - b.id)
      .slice(0, limit)
      .map(journalEventOf);
  }

  /** Sends a parked event again, or with no id all of them. Gives how many. */
  resend(platform: string, id?: number): Promise<number> {
    return this.#onParked(platform, id, resendParked);
  }

  /** Drops a parked event, or with no id all of them, and lets those behind go on. Gives how many. */
  clear(platform: string, id?: number): Promise<number> {
    return this.#onParked(platform, id, clearKeepingBars);
  }

  /** As if the platform's Receiver had asked for one. */
  async fullSync(platform: string): Promise<void> {
    await this.#store.write(async (tx) => startFullSync(tx, await idOf(tx, 'platforms', platform)));
  }

  /**
   * For a store that was restored from a backup, whose next event ids the platforms may have seen already. Each
   * journal gets a new name and a Full Sync.
   */
  restart(): Promise<void> {
    return this.#store.write(async (tx) => {
      for (const { platform } of await tx.db.selectFrom('journals').select('platform').execute()) {
        const fresh = { series: randomUUID(), reached: Number.MAX_SAFE_INTEGER, lease_core: null };
        await tx.db.updateTable('journals').set(fresh).where('platform', '=', platform).execute();
        await startFullSync(tx, platform);
        await deferDeletions(tx, platform);
      }
      await tx.db.deleteFrom('cores').execute();
    });
  }

  #onParked(
    platform: string,
    id: number | undefined,
    act: (tx: Tables, platform: number, id?: number) => Promise<number>,
  ): Promise<number> {
    return this.#store.write(async (tx) => {
      const platformId = await idOf(tx, 'platforms', platform);
      const count = id === undefined || Number.isSafeInteger(id) ? await act(tx, platformId, id) : 0;
      if (id !== undefined && count === 0) throw new ModelError('missing', `${platform} has no parked event ${id}.`);
      return count;
    });
  }
}

function journalEventOf(row: EventRow): JournalEvent {
  const { kind, name, group = null } = bodyOf(row);
  const { id, object, state, reason, created_at: createdAt } = row;
  return { id, kind, object, name, group, state, reason, createdAt };
}
