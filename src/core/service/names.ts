// Finds users and groups by their names in a Platform Set.
import { FanoutError } from '../../support/errors.js';
import { fullNameOf } from '../../support/full-name.js';
import type { UserDirectory, EntryKind, EntryRef } from '../directory/model/directory.js';
import { attributesOf } from '../journal/events.js';
import { nameKey } from '../store/keys.js';
import type { CoreStore } from '../store/store.js';

const MAX_CACHED_USERS = 200_000;
/** No entry has this id. */
const UNUSED_ID = '00000000-0000-4000-8000-000000000000';

export class NameResolver {
  readonly #store: CoreStore;
  readonly #directory: UserDirectory;
  /** For each set, its users by their names in lower case. Only those that exist are kept. */
  #users = new Map<number, Map<string, EntryRef>>();
  #probe: Promise<unknown> | undefined;

  constructor(store: CoreStore, directory: UserDirectory) {
    this.#store = store;
    this.#directory = directory;
  }

  /** A look-up that is in flight fills the old cache, and so cannot bring a stale answer into the new one. */
  forget(): void {
    this.#users = new Map();
  }

  cachedUser(set: number, name: string): EntryRef | undefined {
    return this.#users.get(set)?.get(name.toLowerCase());
  }

  /**
   * Undefined only if there is certainly no such user, since a platform erases the local password on hearing that.
   * In any doubt it rejects.
   */
  async user(set: number, name: string): Promise<EntryRef | undefined> {
    const cache = this.#users.get(set) ?? new Map<string, EntryRef>();
    this.#users.set(set, cache);
    const user = cache.get(name.toLowerCase()) ?? (await this.#find(set, ['user'], name));
    if (cache.size >= MAX_CACHED_USERS) cache.clear();
    if (user) cache.set(name.toLowerCase(), user);
    // While the directory is down the Census may be behind, so one read must show that it answers.
    else await (this.#probe ??= this.#directory.readById(UNUSED_ID, []).finally(() => (this.#probe = undefined)));
    return user;
  }

  /** The name that a Receiver would take from the user's events. Empty if they carry none. */
  async fullName(set: number, name: string, user: EntryRef): Promise<string> {
    const placement = await this.#store.db
      .selectFrom('placements')
      .selectAll()
      .where('name_key', '=', nameKey(name))
      .where('set_id', '=', set)
      .where('object', '=', user.id)
      .executeTakeFirst();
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

  /** Of the first kind that has the name. Rejects if there is none in a set that a Trawl has yet to fill. */
  async #find(set: number, kinds: readonly EntryKind[], name: string): Promise<EntryRef | undefined> {
    const rows = await this.#store.db
      .selectFrom('platform_sets as s')
      .leftJoin('placements as p', (join) => join.on('p.name_key', '=', nameKey(name)).onRef('p.set_id', '=', 's.id'))
      .select(['s.fill', 'p.kind', 'p.object', 'p.dn', 'p.delete_at'])
      .where('s.id', '=', set)
      .execute();
    const [row] = kinds.flatMap((kind) => rows.filter((found) => found.kind === kind));
    if (row?.object && row.dn !== null) return row.delete_at === null ? { id: row.object, dn: row.dn } : undefined;
    if (rows[0]?.fill !== 'current') throw new FanoutError('A Trawl has yet to fill the Platform Set');
    return undefined;
  }
}
