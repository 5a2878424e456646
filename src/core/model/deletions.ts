// Users and groups that have left a Platform Set, and whose logonids and roles wait to be deleted.
import { printable } from '../../support/errors.js';
import type { EntryKind } from '../directory/model/directory.js';
import { nameKey } from '../store/keys.js';
import { batchesOf, type CoreStore, type Tables } from '../store/store.js';
import { checkPaging, pageOf, type ModelPage, type Paging } from './census.js';
import { idOf, ModelError } from './checks.js';

export interface PendingDeletion {
  readonly set: string;
  readonly kind: EntryKind;
  /** Its name in the set. */
  readonly name: string;
  readonly object: string;
  readonly dn: string;
  /** False if it is only no longer covered, or is excluded. */
  readonly goneFromDirectory: boolean;
  readonly deleteAt: number;
  /** An administrator has ended its wait, and the next poll deletes it. */
  readonly endedEarly: boolean;
}

export interface DeletionChoice {
  /** Without it, all of the set. */
  readonly name?: string | undefined;
  /** Needed where a user and a group have the name. */
  readonly kind?: EntryKind | undefined;
}

const UPDATE_BATCH = 1000;

export class PendingDeletions {
  readonly #store: CoreStore;

  constructor(store: CoreStore) {
    this.#store = store;
  }

  async list({ set, ...paging }: Paging & { readonly set?: string | undefined } = {}): Promise<
    ModelPage<PendingDeletion>
  > {
    const { after, limit } = checkPaging(paging);
    const setId = set === undefined ? undefined : await idOf(this.#store, 'platform_sets', set);
    const rows = await readPending(this.#store, { setId, after, limit: limit + 1 });
    const { items, next } = pageOf(rows, limit, ({ id }) => id);
    return { items: items.map(({ deletion }) => deletion), next };
  }

  /** Makes them due now, and gives them. The core that keeps the Census deletes them at its next poll. */
  end(set: string, { name, kind }: DeletionChoice = {}): Promise<PendingDeletion[]> {
    return this.#store.write(async (tx) => {
      const setId = await idOf(tx, 'platform_sets', set);
      const rows = await readPending(tx, { setId, name, kind });
      if (name !== undefined) requireOne(rows.length, set, name, kind);
      const deleteAt = tx.clock.now();
      for (const batch of batchesOf(rows, UPDATE_BATCH)) {
        const [ids, objects] = [batch.map(({ id }) => id), batch.map(({ deletion }) => deletion.object)];
        const placements = tx.db.updateTable('placements').where('set_id', '=', setId).where(tx.among('id', ids));
        await placements.set({ delete_at: deleteAt, approval: 'given' }).execute();
        // The deletion guard counts only what nobody has approved.
        await tx.db.deleteFrom('departures').where('set_id', '=', setId).where(tx.among('object', objects)).execute();
      }
      return rows.map(({ deletion }) => ({ ...deletion, deleteAt, endedEarly: true }));
    });
  }
}

function requireOne(count: number, set: string, name: string, kind: EntryKind | undefined): void {
  const quoted = `"${printable(name.slice(0, 80))}"`;
  if (count === 0)
    throw new ModelError('missing', `No ${kind ?? 'user or group'} named ${quoted} is pending deletion in ${set}.`);
  if (count > 1) {
    const text = `Both a user and a group named ${quoted} are pending deletion in ${set}.`;
    throw new ModelError('conflict', text, 'Say which, with --kind.');
  }
}

async function readPending(
  { db }: Tables,
  { setId, name, kind, after = 0, limit }: DeletionChoice & Paging & { readonly setId: number | undefined },
): Promise<{ id: number; deletion: PendingDeletion }[]> {
  let query = db
    .selectFrom('placements as p')
    .innerJoin('platform_sets as s', 's.id', 'p.set_id')
    .innerJoin('census as c', 'c.id', 'p.entry')
    .select(['p.id', 's.name as set', 'p.kind', 'p.name', 'p.object', 'c.dn', 'c.gone', 'p.delete_at', 'p.approval'])
    .where('p.delete_at', 'is not', null)
    .$narrowType<{ delete_at: number }>()
    .where('p.id', '>', after)
    .orderBy('p.id');
  if (setId !== undefined) query = query.where('p.set_id', '=', setId);
  if (name !== undefined) query = query.where('p.name_key', '=', nameKey(name));
  if (kind !== undefined) query = query.where('p.kind', '=', kind);
  if (limit !== undefined) query = query.limit(limit);
  return (await query.execute()).map(({ id, gone, delete_at: deleteAt, approval, ...named }) => ({
    id,
    deletion: { ...named, goneFromDirectory: gone === 1, deleteAt, endedEarly: approval === 'given' },
  }));
}
