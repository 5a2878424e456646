// What the Census covers: Search objects, less exclusions.
import { printable } from '../../support/errors.js';
import type { EntryKind, SearchScope } from '../directory/model/directory.js';
import { parseFilter } from '../directory/model/filter.js';
import { formatDn, fromDotted, isDotted, parseDn } from '../../support/dn.js';
import { dnKey, nameKey, storable } from '../store/keys.js';
import { flag, type ExclusionRow, type SearchRow } from '../store/schema.js';
import type { CoreStore, Tables } from '../store/store.js';
import { checkField, claimName, idOf, ModelError, parseOrRefuse, wholeNumber } from './checks.js';

export interface SearchObject {
  readonly name: string;
  readonly kind: SearchScope['kind'];
  /** For a container, an empty DN is the whole directory. */
  readonly dn: string;
  /** For a container: 0 is the entries directly in it, and null all below it. */
  readonly depth: number | null;
  readonly includeUsers: boolean;
  readonly includeGroups: boolean;
  /** An LDAP filter that an entry must also match. */
  readonly filter: string | null;
}

export interface SearchChanges extends Partial<Omit<SearchObject, 'name' | 'kind'>> {
  /** The directory's id of the entry at `dn`. Without it, the next Trawl looks that up. */
  readonly object?: string | null;
}

export type NewSearchObject = Pick<SearchObject, 'name' | 'kind' | 'dn'> & SearchChanges;

export interface Exclusion {
  readonly kind: ExclusionRow['kind'];
  readonly value: string;
}

const KINDS = ['user', 'group', 'container'];
const MAX_DEPTH = 100;

export class Searches {
  readonly #store: CoreStore;

  constructor(store: CoreStore) {
    this.#store = store;
  }

  async list(): Promise<SearchObject[]> {
    return (await this.#store.db.selectFrom('searches').selectAll().orderBy('name_key').execute()).map(describe);
  }

  create({ name, kind, ...changes }: NewSearchObject): Promise<SearchObject> {
    return this.#store.write(async (tx) => {
      const search = draftSearch({ name, kind }, changes);
      return save(tx, await claimName(tx, 'searches', name), search, changes.object ?? null);
    });
  }

  update(name: string, changes: SearchChanges): Promise<SearchObject> {
    return this.#store.write(async (tx) => {
      const id = await idOf(tx, 'searches', name);
      await markSetsStale(tx, id);
      const old = await tx.db.selectFrom('searches').selectAll().where('id', '=', id).executeTakeFirstOrThrow();
      const search = draftSearch(describe(old), changes);
      const { object = dnKey(search.dn) === dnKey(old.dn) ? old.object : null } = changes;
      return save(tx, old, search, object);
    });
  }

  remove(name: string): Promise<void> {
    return this.#store.write(async (tx) => {
      const id = await idOf(tx, 'searches', name);
      const sets = await tx.db
        .selectFrom('set_searches')
        .innerJoin('platform_sets', 'id', 'set_id')
        .select('name')
        .where('search', '=', id)
        .execute();
      if (sets.length > 0) {
        const names = sets.map((set) => set.name).join(', ');
        throw new ModelError(
          'conflict',
          `The Search object ${name} is used by ${names}.`,
          'Take it out of each Platform Set first.',
        );
      }
      await tx.db.deleteFrom('searches').where('id', '=', id).execute();
      await tx.announce('plan_revision');
    });
  }
}

/** Names and DNs that no Platform Set has, whatever its Search objects cover. */
export class Exclusions {
  readonly #store: CoreStore;

  constructor(store: CoreStore) {
    this.#store = store;
  }

  list(): Promise<Exclusion[]> {
    return this.#store.db
      .selectFrom('exclusions')
      .select(['kind', 'value'])
      .orderBy('kind')
      .orderBy('value_key')
      .execute();
  }

  async has(exclusion: Exclusion): Promise<boolean> {
    const { kind, value_key: key } = exclusionRow(exclusion);
    const rows = this.#store.db.selectFrom('exclusions').select('kind').where('kind', '=', kind);
    return (await rows.where('value_key', '=', key).executeTakeFirst()) !== undefined;
  }

  add(exclusion: Exclusion): Promise<void> {
    return this.#store.write(async (tx) => {
      await tx.put('exclusions', [exclusionRow(exclusion)]);
      await tx.announce('plan_revision');
    });
  }

  remove(exclusion: Exclusion): Promise<void> {
    return this.#store.write(async (tx) => {
      const { kind, value, value_key: key } = exclusionRow(exclusion);
      const { numDeletedRows } = await tx.db
        .deleteFrom('exclusions')
        .where('kind', '=', kind)
        .where('value_key', '=', key)
        .executeTakeFirst();
      if (numDeletedRows === 0n) throw new ModelError('missing', `"${printable(value)}" is not excluded.`);
      await tx.announce('plan_revision');
    });
  }
}

/** The Search object as the changes would leave it. Refuses one that cannot work. */
export function draftSearch(
  old: Pick<SearchObject, 'name' | 'kind'> & Partial<SearchObject>,
  changes: SearchChanges,
): SearchObject {
  const { name, kind } = old;
  const {
    depth = old.depth ?? null,
    includeUsers = old.includeUsers ?? true,
    includeGroups = old.includeGroups ?? true,
    filter = old.filter ?? null,
  } = changes;
  if (!KINDS.includes(kind))
    throw new ModelError('invalid', 'A Search object is a user, a group or a container.').inField('kind');
  const dn = checkField('dn', () => ldapForm(changes.dn ?? old.dn ?? ''));
  if (depth !== null) checkField('depth', () => wholeNumber('The depth', depth, 0, MAX_DEPTH));
  if (kind !== 'container' && depth !== null)
    throw new ModelError('invalid', 'Only a container has a depth.').inField('depth');
  if (kind !== 'container' && dn === '')
    throw new ModelError('invalid', `A ${kind} Search object needs a DN.`).inField('dn');
  if (!includeUsers && (!includeGroups || kind === 'user')) {
    throw new ModelError('invalid', 'The Search object would cover nothing.', 'Include users or groups.').inField(
      'users',
    );
  }
  if (filter !== null) checkField('filter', () => parseOrRefuse(() => parseFilter(filter)));
  return { name, kind, dn, depth, includeUsers, includeGroups, filter };
}

export function scopeOf({ kind, dn, depth }: Pick<SearchObject, 'kind' | 'dn' | 'depth'>): SearchScope {
  return kind === 'container' ? { kind, dn, depth: depth ?? undefined } : { kind, dn };
}

/** The filter that an entry of this kind must match. That of a group's Search object is only for the members. */
export function filterFor(search: Pick<SearchObject, 'kind' | 'filter'>, kind: EntryKind): string | null {
  return search.kind === 'container' || kind === 'user' ? search.filter : null;
}

/** For the sets that use a Search object that has changed. */
export async function markSetsStale({ db }: Tables, search: number): Promise<void> {
  const users = db.selectFrom('set_searches').select('set_id').where('search', '=', search);
  await db
    .updateTable('platform_sets')
    .set({ fill: 'stale' })
    .where('fill', '=', 'current')
    .where('id', 'in', users)
    .execute();
}

async function save(
  tx: Tables,
  { id, name_key }: Pick<SearchRow, 'id' | 'name_key'>,
  search: SearchObject,
  object: string | null,
): Promise<SearchObject> {
  const { includeUsers, includeGroups, ...columns } = search;
  const flags = { include_users: flag(includeUsers), include_groups: flag(includeGroups) };
  await tx.put('searches', [{ id, name_key, object, ...columns, ...flags }]);
  await tx.announce('plan_revision');
  return search;
}

function ldapForm(dn: string): string {
  return parseOrRefuse(() => (isDotted(dn.trim()) ? fromDotted(dn.trim()) : formatDn(parseDn(dn))));
}

function exclusionRow({ kind, value }: Exclusion): ExclusionRow {
  const isKnownKind = ['name', 'dn'].includes(kind);
  if (value.trim() === '' || !isKnownKind)
    throw new ModelError('invalid', 'An exclusion is a name or a DN.').inField(isKnownKind ? 'value' : 'kind');
  if (kind === 'name') return { kind, value: storable(value.trim()), value_key: nameKey(value.trim()) };
  const dn = checkField('value', () => ldapForm(value));
  return { kind, value: dn, value_key: dnKey(dn) };
}

function describe({ name, kind, dn, depth, filter, ...row }: SearchRow): SearchObject {
  return {
    name,
    kind,
    dn,
    depth,
    includeUsers: row.include_users === 1,
    includeGroups: row.include_groups === 1,
    filter,
  };
}
