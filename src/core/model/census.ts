// The Census, for an administrator to look at.
import { sql, type RawBuilder } from 'kysely';
import { nameProblem, upperCase } from '../../support/logonid-names.js';
import type { EntryKind } from '../directory/model/directory.js';
import { groupNames, membershipsOf } from '../journal/events.js';
import { nameKey, storable } from '../store/keys.js';
import type { ExceptionReason, PlacementRow } from '../store/schema.js';
import { groupBy, type CoreStore } from '../store/store.js';
import { idOf, ModelError, wholeNumber } from './checks.js';

export interface Paging {
  /** The `next` of the page before. */
  readonly after?: number | undefined;
  readonly limit?: number | undefined;
}

export interface ModelPage<T> {
  readonly items: readonly T[];
  readonly next: number | null;
}

export interface CensusEntry {
  readonly object: string;
  readonly kind: EntryKind;
  readonly name: string;
  readonly dn: string;
  readonly disabled: boolean;
  /** The directory no longer has it. */
  readonly gone: boolean;
  readonly attributes: Readonly<Record<string, readonly string[]>>;
  readonly sets: readonly CensusPlacement[];
}

/** An entry's place in one Platform Set. */
export interface CensusPlacement {
  readonly set: string;
  readonly name: string;
  readonly groups: readonly string[];
  /** `leaving`: no longer covered, and kept only by the deletion guard. */
  readonly state: 'active' | 'leaving' | 'delete-pending';
  readonly deleteAt: number | null;
}

export interface CensusFilter extends Paging {
  /** Part of a name or DN, in any case. */
  readonly text?: string | undefined;
  readonly kind?: EntryKind | undefined;
  readonly set?: string | undefined;
  /** Only those whose deletion is held back. */
  readonly leaving?: boolean | undefined;
  /** Without one, entries come in the order in which the Census met them. */
  readonly order?: { readonly key: CensusSortKey; readonly descending: boolean } | undefined;
}

/** The Census can be too large to sort anywhere but in the database. */
const SORT_KEYS = { name: sql`lower(name)`, kind: sql`kind`, dn: sql`dn_key`, state: sql`gone * 2 + disabled` };

export type CensusSortKey = keyof typeof SORT_KEYS;

export interface NamingException {
  readonly set: string;
  readonly kind: EntryKind;
  /** The name that it cannot have. */
  readonly name: string;
  readonly dn: string;
  readonly reason: ExceptionReason;
  /** For a duplicate, the DN of the entry that has the name. */
  readonly holder: string | null;
}

export class Census {
  readonly #store: CoreStore;

  constructor(store: CoreStore) {
    this.#store = store;
  }

  async search({ text, kind, set, leaving, order, ...paging }: CensusFilter = {}): Promise<ModelPage<CensusEntry>> {
    const { db } = this.#store;
    const { after, limit } = checkPaging(paging);
    const placed = db.selectFrom('placements').select('entry').where('entry', '=', sql.ref<number>('census.id'));
    let query = db
      .selectFrom('census')
      .selectAll()
      .limit(limit + 1);
    const keys = [...(order ? [SORT_KEYS[order.key]] : []), sql`id`];
    for (const key of keys) query = query.orderBy(key, order?.descending ? 'desc' : 'asc');
    if (after > 0) query = query.where(await this.#follows(after, order));
    if (kind) query = query.where('kind', '=', kind);
    if (set !== undefined || leaving) {
      const inSet =
        set === undefined ? placed : placed.where('set_id', '=', await idOf(this.#store, 'platform_sets', set));
      query = query.where((row) => row.exists(leaving ? inSet.where('leaving', '=', 'held') : inSet));
    }
    if (text) {
      const pattern = `%${nameKey(storable(text)).replace(/[!%_]/g, '!$&')}%`;
      const has = (column: string): RawBuilder<boolean> => sql`lower(${sql.ref(column)}) LIKE ${pattern} ESCAPE '!'`;
      query = query.where((row) => row.or([has('name'), has('dn_key'), row.exists(placed.where(has('name_key')))]));
    }
    const { items: rows, next } = pageOf(await query.execute(), limit, (row) => row.id);
    const standings = await this.#standings(rows.map(({ id }) => id));
    const items = rows.map(({ id, object, kind, name, dn, disabled, gone, attributes }) => ({
      ...{ object, kind, name, dn, disabled: disabled === 1, gone: gone === 1, sets: standings.get(id) ?? [] },
      attributes: Object.fromEntries(
        Object.entries(JSON.parse(attributes) as CensusEntry['attributes']).filter(([, values]) => values.length > 0),
      ),
    }));
    return { items, next };
  }

  /** A page holds every exception of each of its entries. */
  async exceptions(paging: Paging = {}): Promise<ModelPage<NamingException>> {
    const { db } = this.#store;
    const { after, limit } = checkPaging(paging);
    const entries = db.selectFrom('exceptions').select('entry').distinct().where('entry', '>', after).orderBy('entry');
    const { items: found, next } = pageOf(await entries.limit(limit + 1).execute(), limit, (row) => row.entry);
    const items = await db
      .selectFrom('exceptions as e')
      .innerJoin('census as c', 'c.id', 'e.entry')
      .innerJoin('platform_sets as s', 's.id', 'e.set_id')
      .leftJoin('placements as p', (join) =>
        join
          .onRef('p.name_key', '=', 'e.name_key')
          .onRef('p.set_id', '=', 'e.set_id')
          .onRef('p.kind', '=', 'c.kind')
          .on('e.reason', '=', 'duplicate'),
      )
      .select(['s.name as set', 'c.kind', 'e.name', 'c.dn', 'e.reason', 'p.dn as holder'])
      .where(
        this.#store.among(
          'e.entry',
          found.map(({ entry }) => entry),
        ),
      )
      .orderBy('e.entry')
      .execute();
    return { items, next };
  }

  /** A page goes on from an entry, since to count rows up to a late page would hold up logons for a second. */
  async #follows(id: number, order: CensusFilter['order']): Promise<RawBuilder<boolean>> {
    if (!order) return sql`id > ${id}`;
    const key = SORT_KEYS[order.key];
    const last = await this.#store.db
      .selectFrom('census')
      .select(key.as('value'))
      .where('id', '=', id)
      .executeTakeFirst();
    if (!last)
      throw new ModelError('missing', 'The last entry of the page before has left the Census.', 'Sort it again.');
    return sql`(${key}, id) ${order.descending ? sql`<` : sql`>`} (${last.value}, ${id})`;
  }

  async #standings(entries: readonly number[]): Promise<Map<number, CensusPlacement[]>> {
    const rows = await this.#store.db
      .selectFrom('placements')
      .innerJoin('platform_sets', 'platform_sets.id', 'set_id')
      .selectAll('placements')
      .select('platform_sets.name as set')
      .where(this.#store.among('entry', entries))
      .execute();
    const names = await groupNames(this.#store, rows);
    const describe = (row: PlacementRow & { set: string }): CensusPlacement => describePlacement(row, names);
    return new Map([...groupBy(rows, (row) => row.entry)].map(([entry, placed]) => [entry, placed.map(describe)]));
  }
}

/** `names` are those of its groups. */
export function describePlacement(row: PlacementRow & { set: string }, names: Map<number, string>): CensusPlacement {
  return {
    set: row.set,
    name: row.name,
    groups: membershipsOf(row).flatMap((id) => names.get(id) ?? []),
    state: row.delete_at !== null ? 'delete-pending' : row.leaving ? 'leaving' : 'active',
    deleteAt: row.delete_at,
  };
}

/** Why the entry is an exception, as a clause. */
export function describeException({ kind, name, reason }: Pick<NamingException, 'kind' | 'name' | 'reason'>): string {
  switch (reason) {
    case 'duplicate':
      return `another entry has the name "${name}"`;
    case 'ambiguous':
      return `its naming attribute has several values: ${name}`;
    case 'unusable':
      return 'its name is empty, has a NUL, or is too long';
    case 'missing':
      return 'it has no value of the naming attribute';
    case 'unreadable':
      return 'the core could not read an attribute of a naming rule or a filter';
    case 'illegal':
      return `"${name}" cannot name a ${kind === 'user' ? 'logonid' : 'role'}: ${nameProblem(upperCase(name))}`;
  }
}

export function checkPaging({ after = 0, limit = 100 }: Paging): { after: number; limit: number } {
  return {
    after: wholeNumber('The position', after, 0, Number.MAX_SAFE_INTEGER),
    limit: wholeNumber('The limit', limit, 1, 1000),
  };
}

/** `rows` were read with a limit of one more than the page's. */
export function pageOf<T>(rows: readonly T[], limit: number, positionOf: (row: T) => number): ModelPage<T> {
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return { items: rows.slice(0, limit), next: last === undefined ? null : positionOf(last) };
}
