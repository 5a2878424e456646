// Which cores are alive. A core holds a Receiver's lease, or the job of updating the Census, only while it is.
import { randomUUID } from 'node:crypto';
import type { CoreRow } from './schema.js';
import type { CoreStore, Tables } from './store.js';

export const HEARTBEAT_MS = 1500;
const MAX_SILENCE_MS = 5000;

export async function liveCores(tables: Tables): Promise<CoreRow[]> {
  const cores = await tables.db.selectFrom('cores').selectAll().orderBy('name').execute();
  const now = await tables.now();
  // A heartbeat dated in the future was written before the clock was set back.
  return cores.filter((core) => Math.abs(now - core.seen_at) < MAX_SILENCE_MS);
}

export async function isAlive(tables: Tables, core: string | null): Promise<boolean> {
  return core !== null && (await liveCores(tables)).some(({ id }) => id === core);
}

export interface Heartbeat {
  /** Host and port. No two running cores have the same. */
  readonly name: string;
  readonly connections: Readonly<Record<string, number>>;
  readonly directoryFault: string | undefined;
}

export class CorePresence {
  readonly id = randomUUID();
  readonly #store: CoreStore;
  #startedAt: number | undefined;

  constructor(store: CoreStore) {
    this.#store = store;
  }

  /** Says that this core is alive, and makes it the keeper of the Census if no living core is. */
  beat({ name, connections, directoryFault }: Heartbeat): Promise<void> {
    return this.#store.write(async (tx) => {
      const now = await tx.now();
      // Whoever had our port before is dead, so a restarted core need not wait for itself.
      const others = (await liveCores(tx)).filter((core) => core.name !== name).map(({ id }) => id);
      await tx.db
        .deleteFrom('cores')
        .where('id', 'not in', [this.id, ...others])
        .execute();
      await tx.put('cores', [
        {
          id: this.id,
          name,
          started_at: (this.#startedAt ??= now),
          seen_at: now,
          connections: JSON.stringify(connections),
          directory_fault: directoryFault ?? null,
        },
      ]);
      const { keeper } = await tx.state();
      if (keeper === this.id || others.includes(keeper ?? '')) return;
      await tx.db.updateTable('core_state').set({ keeper: this.id }).execute();
    });
  }

  async leave(): Promise<void> {
    await this.#store.write((tx) => tx.db.deleteFrom('cores').where('id', '=', this.id).execute());
  }
}
