// Trawls as any process sees them. The core that keeps the Census carries them out.
import { storable } from '../store/keys.js';
import type { TrawlPhase, TrawlRow, TrawlState } from '../store/schema.js';
import type { CoreStore, Tables } from '../store/store.js';
import { ModelError } from './checks.js';

export interface Trawl {
  readonly id: number;
  readonly state: TrawlState;
  /** While it runs. */
  readonly phase: TrawlPhase | null;
  readonly requestedBy: string;
  readonly requestedAt: number;
  readonly startedAt: number | null;
  readonly endedAt: number | null;
  /** Entries read from the directory so far. */
  readonly read: number;
  /** These count a user or group once for each Platform Set. */
  readonly added: number;
  readonly changed: number;
  readonly removed: number;
  /** Deletions that the guard held back. */
  readonly waiting: number;
  readonly faults: readonly string[];
}

const MAX_TRAWLS_KEPT = 100;

export class Trawls {
  readonly #store: CoreStore;

  constructor(store: CoreStore) {
    this.#store = store;
  }

  /** The latest first. */
  async list(): Promise<Trawl[]> {
    return (await this.#store.db.selectFrom('trawls').selectAll().orderBy('id', 'desc').execute()).map(describe);
  }

  get(id: number): Promise<Trawl> {
    return read(this.#store, id);
  }

  /** It starts once a core is running and the Trawl before it has ended. Requests that wait together are one. */
  request(requestedBy: string): Promise<Trawl> {
    return this.#store.write(async (tx) => read(tx, await requestTrawl(tx, requestedBy)));
  }

  /** Lets the deletions of a waiting Trawl go ahead. */
  approve(id: number): Promise<Trawl> {
    return this.#decide(id, 'approved');
  }

  /** Deletes nobody. The next Trawl asks again, unless the cause has been fixed. */
  decline(id: number): Promise<Trawl> {
    return this.#decide(id, 'declined');
  }

  #decide(id: number, decision: TrawlState): Promise<Trawl> {
    return this.#store.write(async (tx) => {
      const { state } = await read(tx, id);
      if (state !== 'waiting')
        throw new ModelError('conflict', `Trawl ${id} is not waiting for approval: its state is ${state}.`);
      await tx.db.updateTable('trawls').set({ state: decision }).where('id', '=', id).execute();
      if (decision === 'approved') await approveHeld(tx);
      return read(tx, id);
    });
  }
}

/** The guard's count begins afresh in the sets that it stopped, or it would ask again at the very next deletion. */
async function approveHeld({ db }: Tables): Promise<void> {
  const stopped = db
    .selectFrom('placements')
    .select('set_id')
    .where('leaving', '=', 'held')
    .where('approval', '=', 'needed');
  await db.deleteFrom('departures').where('set_id', 'in', stopped).execute();
  await db.updateTable('placements').set({ approval: 'given' }).where('leaving', '=', 'held').execute();
}

export async function requestTrawl(tx: Tables, requestedBy: string): Promise<number> {
  const latest = await tx.db
    .selectFrom('trawls')
    .select(['id', 'state'])
    .orderBy('id', 'desc')
    .limit(1)
    .executeTakeFirst();
  if (latest?.state === 'requested') return latest.id;
  const id = (latest?.id ?? 0) + 1;
  const counts = { entries_read: 0, added: 0, changed: 0, removed: 0, waiting: 0, faults: '[]' };
  await tx.db
    .insertInto('trawls')
    .values({ id, state: 'requested', requested_by: storable(requestedBy), requested_at: tx.clock.now(), ...counts })
    .execute();
  await tx.db
    .deleteFrom('trawls')
    .where('id', '<=', id - MAX_TRAWLS_KEPT)
    .execute();
  return id;
}

async function read({ db }: Tables, id: number): Promise<Trawl> {
  const row =
    Number.isSafeInteger(id) && (await db.selectFrom('trawls').selectAll().where('id', '=', id).executeTakeFirst());
  if (!row) throw new ModelError('missing', `There is no Trawl ${id}.`);
  return describe(row);
}

function describe({ id, state, phase, added, changed, removed, waiting, ...row }: TrawlRow): Trawl {
  return {
    ...{ id, state, phase, requestedBy: row.requested_by, requestedAt: row.requested_at },
    ...{ startedAt: row.started_at, endedAt: row.ended_at, read: row.entries_read, added, changed, removed, waiting },
    faults: JSON.parse(row.faults) as string[],
  };
}
