import { printable } from '../../support/errors.js';
import { isReadable } from '../directory/model/attributes.js';
import type { FillState, SetRow } from '../store/schema.js';
import type { CoreStore, Tables } from '../store/store.js';
import { claimName, idOf, ModelError } from './checks.js';

export interface PlatformSet {
  readonly name: string;
  readonly searches: readonly string[];
  /** Where an entry has a value of this attribute, that is its name in the set. */
  readonly namingAttribute: string | null;
  readonly platforms: readonly string[];
  readonly fill: FillState;
}

export type SetChanges = Partial<Pick<PlatformSet, 'searches' | 'namingAttribute'>>;
export type NewPlatformSet = { readonly name: string } & SetChanges;

export class PlatformSets {
  readonly #store: CoreStore;

  constructor(store: CoreStore) {
    this.#store = store;
  }

  async list(): Promise<PlatformSet[]> {
    const rows = await this.#store.db.selectFrom('platform_sets').selectAll().orderBy('name_key').execute();
    return Promise.all(rows.map((row) => describe(this.#store, row)));
  }

  async get(name: string): Promise<PlatformSet> {
    return describe(this.#store, await rowOf(this.#store, name));
  }

  create({ name, ...changes }: NewPlatformSet): Promise<PlatformSet> {
    return this.#store.write(async (tx) => {
      return save(
        tx,
        { ...(await claimName(tx, 'platform_sets', name)), naming_attribute: null, fill: 'empty' },
        changes,
      );
    });
  }

  update(name: string, changes: SetChanges): Promise<PlatformSet> {
    return this.#store.write(async (tx) => save(tx, await rowOf(tx, name), changes));
  }

  remove(name: string): Promise<void> {
    return this.#store.write(async (tx) => {
      const row = await rowOf(tx, name);
      const { platforms } = await describe(tx, row);
      if (platforms.length > 0) {
        throw new ModelError(
          'conflict',
          `The Platform Set ${row.name} still has ${platforms.join(', ')}.`,
          'Remove its platforms first.',
        );
      }
      await tx.db.deleteFrom('placements').where('set_id', '=', row.id).execute();
      await tx.db.deleteFrom('exceptions').where('set_id', '=', row.id).execute();
      await tx.db.deleteFrom('platform_sets').where('id', '=', row.id).execute();
      await tx.announce('plan_revision');
    });
  }
}

async function rowOf(tables: Tables, name: string): Promise<SetRow> {
  const id = await idOf(tables, 'platform_sets', name);
  return tables.db.selectFrom('platform_sets').selectAll().where('id', '=', id).executeTakeFirstOrThrow();
}

async function save(
  tx: Tables,
  old: SetRow,
  { searches, namingAttribute = old.naming_attribute }: SetChanges,
): Promise<PlatformSet> {
  if (namingAttribute !== null && !isReadable(namingAttribute)) {
    const mend = 'Give the plain name of an attribute that holds no password.';
    throw new ModelError('invalid', `"${printable(namingAttribute.slice(0, 80))}" cannot be a naming attribute.`, mend);
  }
  const row: SetRow = { ...old, naming_attribute: namingAttribute, fill: old.fill === 'empty' ? 'empty' : 'stale' };
  await tx.put('platform_sets', [row]);
  if (searches) {
    await tx.db.deleteFrom('set_searches').where('set_id', '=', row.id).execute();
    for (const name of searches)
      await tx.put('set_searches', [{ set_id: row.id, search: await idOf(tx, 'searches', name) }]);
  }
  await tx.announce('plan_revision');
  return describe(tx, row);
}

async function describe({ db }: Tables, row: SetRow): Promise<PlatformSet> {
  const searches = db
    .selectFrom('set_searches')
    .innerJoin('searches', 'id', 'search')
    .select('name')
    .where('set_id', '=', row.id);
  const platforms = db.selectFrom('platforms').select('name').where('set_id', '=', row.id);
  return {
    name: row.name,
    searches: (await searches.orderBy('name_key').execute()).map(({ name }) => name),
    namingAttribute: row.naming_attribute,
    platforms: (await platforms.orderBy('name_key').execute()).map(({ name }) => name),
    fill: row.fill,
  };
}
