// What the Census covers: Search objects, less exclusions.
import { printable } from '../../support/errors.js';
import type { SearchScope } from '../directory/model/directory.js';
import { formatDn, fromDotted, isDotted, parseDn } from '../../support/dn.js';
import { dnKey, nameKey, storable } from '../store/keys.js';
import { flag, type ExclusionRow, type SearchRow } from '../store/schema.js';
import type { CoreStore, Tables } from '../store/store.js';
import { claimName, idOf, ModelError, parseOrRefuse, wholeNumber } from './checks.js';

export interface SearchObject {
  readonly name: string;
  readonly kind: SearchScope['kind'];
  /** For a container, an empty DN is the whole directory. */
  readonly dn: string;
  /** For a container: 0 is the entries directly in it, and null all below it. */
  readonly depth: number | null;
  readonly includeUsers: boolean;
  readonly includeGroups: boolean;
}

export type SearchChanges = Partial<Omit<SearchObject, 'name' | 'kind'>>;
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
      if (!KINDS.includes(kind)) throw new ModelError('invalid', 'A Search object is a user, a group or a container.');
      const named = await claimName(tx, 'searches', name);
      return save(tx, { ...named, kind, dn: '', depth: null, include_users: 1, include_groups: 1 }, changes);
    });
  }

  update(name: string, changes: SearchChanges): Promise<SearchObject> {
    return this.#store.write(async (tx) => {
      const id = await idOf(tx, 'searches', name);
      const users = tx.db.selectFrom('set_searches').select('set_id').where('search', '=', id);
      await tx.db
        .updateTable('platform_sets')
        .set({ fill: 'stale' })
        .where('fill', '=', 'current')
        .where('id', 'in', users)
        .execute();
      return save(
        tx,
        await tx.db.selectFrom('searches').selectAll().where('id', '=', id).executeTakeFirstOrThrow(),
        changes,
      );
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

async function save(tx: Tables, old: SearchRow, changes: SearchChanges): Promise<SearchObject> {
  const {
    dn = old.dn,
    depth = old.depth,
    includeUsers = old.include_users === 1,
    includeGroups = old.include_groups === 1,
  } = changes;
  const row = {
    ...old,
    dn: ldapForm(dn),
    depth,
    include_users: flag(includeUsers),
    include_groups: flag(includeGroups),
  };
  if (depth !== null) wholeNumber('The depth', depth, 0, MAX_DEPTH);
  if (row.kind !== 'container' && depth !== null) throw new ModelError('invalid', 'Only a container has a depth.');
  if (row.kind !== 'container' && row.dn === '')
    throw new ModelError('invalid', `A ${row.kind} Search object needs a DN.`);
  if (!includeUsers && (!includeGroups || row.kind === 'user')) {
    throw new ModelError('invalid', 'The Search object would cover nothing.', 'Include users or groups.');
  }
  await tx.put('searches', [row]);
  await tx.announce('plan_revision');
  return describe(row);
}

function ldapForm(dn: string): string {
  return parseOrRefuse(() => (isDotted(dn.trim()) ? fromDotted(dn.trim()) : formatDn(parseDn(dn))));
}

function exclusionRow({ kind, value }: Exclusion): ExclusionRow {
  if (value.trim() === '' || !['name', 'dn'].includes(kind))
    throw new ModelError('invalid', 'An exclusion is a name or a DN.');
  if (kind === 'name') return { kind, value: storable(value.trim()), value_key: nameKey(value.trim()) };
  const dn = ldapForm(value);
  return { kind, value: dn, value_key: dnKey(dn) };
}

function describe({ name, kind, dn, depth, ...row }: SearchRow): SearchObject {
  return { name, kind, dn, depth, includeUsers: row.include_users === 1, includeGroups: row.include_groups === 1 };
}
