// Finds users and groups by their names in a Platform Set.
import { sql } from 'kysely';
import { Batcher } from '../../support/batcher.js';
import { FanoutError } from '../../support/errors.js';
import { fullNameOf } from '../../support/full-name.js';
import type { UserDirectory, EntryKind, EntryRef } from '../directory/model/directory.js';
import { attributesOf } from '../journal/events.js';
import { nameKey } from '../store/keys.js';
import type { CoreStore } from '../store/store.js';
import type { KnownUser, LastKnownNames } from './last-known-names.js';

const MAX_CACHED_USERS = 200_000;
const MAX_NAMES_PER_QUERY = 64;
/** A page costs about as much as that many look-ups, so reading ahead at most doubles their cost if it is in vain. */
const MISSES_PER_PAGE = 10;
const USERS_PER_PAGE = 200;
/** No entry has this id. */
const UNUSED_ID = '00000000-0000-4000-8000-000000000000';

/** A set that has none of the names gives one row, with only `fill`. */
interface NameRow {
  readonly fill: string;
  readonly name_key: string | null;
  readonly kind: string | null;
  readonly object: string | null;
  readonly dn: string | null;
  readonly delete_at: number | null;
  readonly disabled: number | null;
}

interface NameLookUp {
  readonly fill: string | undefined;
  readonly placements: readonly NameRow[];
}

/** One set's users that exist. */
interface UserCache {
  /** By their names in lower case. */
  readonly users: Map<string, KnownUser>;
  misses: number;
  /** The placement after which the next page begins. Undefined while one is read, and after the last. */
  nextPageAfter: number | undefined;
}

export class NameResolver {
  readonly #store: CoreStore;
  readonly #directory: UserDirectory;
  #caches = new Map<number, UserCache>();
  readonly #lookUps = new Map<number, Batcher<string, NameLookUp>>();
  readonly #lastKnown: LastKnownNames | undefined;
  #probe: Promise<unknown> | undefined;

  constructor(store: CoreStore, directory: UserDirectory, lastKnown?: LastKnownNames) {
    this.#lastKnown = lastKnown;
    this.#store = store;
    this.#directory = directory;
  }

  /** A look-up that is in flight fills the old cache, and so cannot bring a stale answer into the new one. */
  forget(): void {
    this.#lastKnown?.markOutdated();
    this.#caches = new Map();
  }

  cachedUser(set: number, name: string): KnownUser | undefined {
    return this.#caches.get(set)?.users.get(name.toLowerCase());
  }

  /**
   * Undefined only if there is certainly no such user, since a platform erases the local password on hearing that.
   * In any doubt it rejects.
   */
  async user(set: number, name: string): Promise<KnownUser | undefined> {
    const cache = this.#cacheOf(set);
    const { users } = cache;
    let user: KnownUser | undefined;
    try {
      if (!users.has(name.toLowerCase()) && ++cache.misses % MISSES_PER_PAGE === 0) await this.#readAhead(set, cache);
      user = users.get(name.toLowerCase()) ?? (await this.#find(set, ['user'], name));
    } catch (error) {
      // Our own errors are answers of the database, and no outage.
      user = error instanceof FanoutError ? undefined : this.#lastKnown?.get(set, name);
      if (user) return user;
      throw error;
    }
    this.#lastKnown?.note(set, name, user);
    if (users.size >= MAX_CACHED_USERS) users.clear();
    if (user) users.set(name.toLowerCase(), user);
    // While the directory is down the Census may be behind, so one read must show that it answers.
    else await (this.#probe ??= this.#directory.readById(UNUSED_ID, []).finally(() => (this.#probe = undefined)));
    return user;
  }

  /** Asks the store, and not the cache. */
  async isEnabled(set: number, name: string, { id }: EntryRef): Promise<boolean> {
    const user = await this.#find(set, ['user'], name);
    return user?.id === id && !user.disabled;
  }

  /** The name that a Receiver would take from the user's events. Empty if they carry none. */
  async fullName(set: number, name: string, user: EntryRef): Promise<string> {
    // The set is not in the query, since SQLite would then go through all of it.
    const placements = await this.#store.db
      .selectFrom('placements')
      .selectAll()
      .where('name_key', '=', nameKey(name))
      .where('object', '=', user.id)
      .execute();
    const placement = placements.find((row) => row.set_id === set);
    if (!placement)
      throw new FanoutError('The user was renamed or left the Platform Set while the request was under way');
    return fullNameOf(placement.name, attributesOf(placement)) ?? '';
  }

  /** The DN that an object's text stands for, in either form. The entry need not exist. */
  async dnOf(
    set: number,
    object: string,
    kinds: readonly EntryKind[] = ['user', 'group'],
  ): Promise<string | undefined> {
    return object.startsWith('.') || object.includes('=') ? object : (await this.#find(set, kinds, object))?.dn;
  }

  #cacheOf(set: number): UserCache {
    const cache = this.#caches.get(set) ?? { users: new Map<string, KnownUser>(), misses: 0, nextPageAfter: 0 };
    this.#caches.set(set, cache);
    return cache;
  }

  /** In a morning each user comes once, so a cache of those who have come would never help. */
  async #readAhead(set: number, cache: UserCache): Promise<void> {
    const after = cache.nextPageAfter;
    if (after === undefined) return;
    cache.nextPageAfter = undefined;
    const page = await this.#store.db
      .selectFrom('placements')
      .select(['id', 'name_key', 'kind', 'object', 'dn', 'delete_at', 'disabled'])
      .where('set_id', '=', set)
      .where('id', '>', after)
      .orderBy('id')
      .limit(USERS_PER_PAGE)
      .execute();
    for (const { name_key: key, kind, object: id, dn, delete_at: deleteAt, disabled } of page) {
      if (kind === 'user' && deleteAt === null) cache.users.set(key, { id, dn, disabled: disabled === 1 });
    }
    cache.nextPageAfter = page[USERS_PER_PAGE - 1]?.id;
  }

  /** Of the first kind that has the name. Rejects if there is none in a set that a Trawl has yet to fill. */
  async #find(set: number, kinds: readonly EntryKind[], name: string): Promise<KnownUser | undefined> {
    const { fill, placements } = await this.#lookUpsIn(set).ask(nameKey(name));
    const [row] = kinds.flatMap((kind) => placements.filter((found) => found.kind === kind));
    if (row?.object && row.dn !== null)
      return row.delete_at === null ? { id: row.object, dn: row.dn, disabled: row.disabled === 1 } : undefined;
    if (fill !== 'current') throw new FanoutError('A Trawl has yet to fill the Platform Set');
    return undefined;
  }

  #lookUpsIn(set: number): Batcher<string, NameLookUp> {
    const batcher = this.#lookUps.get(set) ?? new Batcher(MAX_NAMES_PER_QUERY, (keys) => this.#lookUp(set, keys));
    this.#lookUps.set(set, batcher);
    return batcher;
  }

  /** One statement, so that the set's state and its names are of the same moment. The query builder would cost more. */
  async #lookUp(set: number, keys: readonly string[]): Promise<NameLookUp[]> {
    // Without the "+ 0", SQLite would go through the whole set by its primary key, and not use the index of names.
    const { rows } = await sql<NameRow>`
      SELECT s.fill, p.name_key, p.kind, p.object, p.dn, p.delete_at, p.disabled FROM platform_sets s
      LEFT JOIN placements p ON ${this.#store.among('p.name_key', keys)} AND p.set_id + 0 = s.id
      WHERE s.id = ${set}`.execute(this.#store.db);
    return keys.map((key) => ({ fill: rows[0]?.fill, placements: rows.filter((row) => row.name_key === key) }));
  }
}
