import { printable } from '../../support/errors.js';
import { upperCase } from '../../support/logonid-names.js';
import { nameKey } from '../store/keys.js';
import type { FillState, SetRow } from '../store/schema.js';
import type { CoreStore, Tables } from '../store/store.js';
import { blame, claimName, idOf, ModelError } from './checks.js';
import { changeRules, rulesOf, type NamingChanges, type NamingRules, type RoleMapping } from './naming-rules.js';

export interface PlatformSet extends NamingRules {
  readonly name: string;
  readonly searches: readonly string[];
  /** The naming attribute of users and groups alike, where their own rule has none. */
  readonly namingAttribute: string | null;
  readonly platforms: readonly string[];
  readonly fill: FillState;
}

/** With the DN that the group has now, if the Census knows it. */
export interface MappedRole extends RoleMapping {
  /** False if no Search object of the set covers the group, or it is excluded or gone. */
  readonly inSet: boolean;
}

export type SetChanges = Partial<Pick<PlatformSet, 'searches' | 'namingAttribute'>> & NamingChanges;
export type NewPlatformSet = { readonly name: string } & SetChanges;

const NEW_SET = { naming_attribute: null, naming_rules: '{}', fill: 'empty' } as const;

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
      return save(tx, { ...(await claimName(tx, 'platform_sets', name)), ...NEW_SET }, changes);
    });
  }

  update(name: string, changes: SetChanges): Promise<PlatformSet> {
    return this.#store.write(async (tx) => save(tx, await rowOf(tx, name), changes));
  }

  async roles(name: string): Promise<MappedRole[]> {
    const row = await rowOf(this.#store, name);
    const { roleMap } = rulesOf(row);
    const objects = roleMap.map(({ object }) => object);
    const groups = await this.#store.db
      .selectFrom('census as c')
      .leftJoin('placements as p', (join) =>
        join.onRef('p.entry', '=', 'c.id').on('p.set_id', '=', row.id).on('p.delete_at', 'is', null),
      )
      .select(['c.object', 'c.dn', 'p.id'])
      .where(this.#store.among('c.object', objects))
      .execute();
    return roleMap.map((mapping) => {
      const { dn = mapping.dn, id = null } = groups.find(({ object }) => object === mapping.object) ?? {};
      return { ...mapping, dn, inSet: id !== null };
    });
  }

  /** A group that had another role loses that. */
  map(name: string, mapping: RoleMapping): Promise<PlatformSet> {
    return this.#store.write(async (tx) => {
      const row = await rowOf(tx, name);
      const others = rulesOf(row).roleMap.filter(({ object }) => object !== mapping.object);
      return save(tx, row, { roleMap: [...others, mapping] });
    });
  }

  unmap(name: string, role: string): Promise<PlatformSet> {
    return this.#store.write(async (tx) => {
      const row = await rowOf(tx, name);
      const { roleMap } = rulesOf(row);
      const others = roleMap.filter((mapping) => mapping.role !== upperCase(role));
      if (others.length === roleMap.length)
        throw new ModelError('missing', `${row.name} maps no group to "${printable(role.slice(0, 80))}".`);
      return save(tx, row, { roleMap: others });
    });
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

/** The set as the changes would leave it. It need not exist yet. */
export async function draftSet(tables: Tables, name: string, changes: SetChanges): Promise<PlatformSet> {
  const named = tables.db.selectFrom('platform_sets').selectAll().where('name_key', '=', nameKey(name));
  const old = (await named.executeTakeFirst()) ?? { id: 0, name, name_key: nameKey(name), ...NEW_SET };
  const set = await describe(tables, changed(old, changes));
  return { ...set, searches: changes.searches ?? set.searches };
}

function changed(old: SetRow, { namingAttribute = old.naming_attribute, ...changes }: SetChanges): SetRow {
  return {
    ...old,
    naming_attribute: namingAttribute,
    naming_rules: JSON.stringify(changeRules(rulesOf(old), changes, namingAttribute)),
    fill: old.fill === 'empty' ? 'empty' : 'stale',
  };
}

async function save(tx: Tables, old: SetRow, changes: SetChanges): Promise<PlatformSet> {
  const { searches } = changes;
  const row = changed(old, changes);
  await tx.put('platform_sets', [row]);
  if (searches) {
    await tx.db.deleteFrom('set_searches').where('set_id', '=', row.id).execute();
    for (const name of searches)
      await tx.put('set_searches', [
        { set_id: row.id, search: await idOf(tx, 'searches', name).catch(blame('search')) },
      ]);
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
    ...rulesOf(row),
    platforms: (await platforms.orderBy('name_key').execute()).map(({ name }) => name),
    fill: row.fill,
  };
}
