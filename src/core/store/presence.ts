// Which cores are alive. A core holds a Receiver's lease, or the job of updating the Census, only while it is.
import { randomUUID } from 'node:crypto';
import type { ErrorName } from '../../protocol/errors.js';
import { messageOf } from '../../support/errors.js';
import type { RefusalCause } from '../../transport/refusal-log.js';
import type { CoreRow } from './schema.js';
import type { CoreStore, Tables } from './store.js';

export const HEARTBEAT_MS = 1500;
const MAX_SILENCE_MS = 5000;
/** A change of keeper costs a Trawl, so a fault must have been seen at this many heartbeats in a row. */
const BEATS_BEFORE_TAKING_OVER = 3;

export async function liveCores(tables: Tables): Promise<CoreRow[]> {
  const cores = await tables.db.selectFrom('cores').selectAll().orderBy('name').execute();
  const now = await tables.now();
  // A heartbeat dated in the future was written before the clock was set back.
  return cores.filter((core) => Math.abs(now - core.seen_at) < MAX_SILENCE_MS);
}

export async function isAlive(tables: Tables, core: string | null): Promise<boolean> {
  return core !== null && (await liveCores(tables)).some(({ id }) => id === core);
}

export interface ArrivalRefusal {
  readonly cause: RefusalCause;
  readonly code?: ErrorName | undefined;
  readonly text: string;
}

/** The last connection of a platform, or of a stranger, to one core. With no `refusal` it was let in. */
export interface PlatformArrival {
  readonly at: number;
  readonly address: string;
  readonly name?: string | undefined;
  readonly refusal?: ArrivalRefusal;
}

export interface Heartbeat {
  /** Host and port. No two running cores have the same. */
  readonly name: string;
  readonly connections: Readonly<Record<string, number>>;
  readonly arrivals: readonly PlatformArrival[];
  readonly directoryFault: string | undefined;
  /** False for a while after this core has had to give the Census up. */
  readonly mayTakeOver: boolean;
}

export class CorePresence {
  readonly id = randomUUID();
  /** Why the last heartbeat could not be written, if it could not. */
  fault: string | undefined;
  readonly #store: CoreStore;
  #startedAt: number | undefined;
  /** At how many heartbeats in a row the keeper could not read the directory, and this core could. */
  #beatsAhead = 0;

  constructor(store: CoreStore) {
    this.#store = store;
  }

  /**
   * Says that this core is alive. It becomes the keeper of the Census if no living core is, or if the keeper has lost the
   * directory and this core has it.
   */
  async beat(heartbeat: Heartbeat): Promise<void> {
    try {
      await this.#write(heartbeat);
      this.fault = undefined;
    } catch (error) {
      this.fault = messageOf(error);
      throw error;
    }
  }

  #write({ name, connections, arrivals, directoryFault, mayTakeOver }: Heartbeat): Promise<void> {
    return this.#store.write(async (tx) => {
      const now = await tx.now();
      // Whoever had our port before is dead, so a restarted core need not wait for itself.
      const others = (await liveCores(tx)).filter((core) => core.name !== name && core.id !== this.id);
      await tx.db
        .deleteFrom('cores')
        .where('id', 'not in', [this.id, ...others.map(({ id }) => id)])
        .execute();
      await tx.put('cores', [
        {
          id: this.id,
          name,
          started_at: (this.#startedAt ??= now),
          seen_at: now,
          connections: JSON.stringify(connections),
          arrivals: JSON.stringify(arrivals),
          directory_fault: directoryFault ?? null,
        },
      ]);
      const { keeper } = await tx.state();
      const other = others.find(({ id }) => id === keeper);
      const isAhead = other !== undefined && other.directory_fault !== null && directoryFault === undefined;
      this.#beatsAhead = isAhead && mayTakeOver ? this.#beatsAhead + 1 : 0;
      if (keeper === this.id || (other && this.#beatsAhead < BEATS_BEFORE_TAKING_OVER)) return;
      await tx.db.updateTable('core_state').set({ keeper: this.id }).execute();
    });
  }

  async leave(): Promise<void> {
    await this.#store.write((tx) => tx.db.deleteFrom('cores').where('id', '=', this.id).execute());
  }
}
