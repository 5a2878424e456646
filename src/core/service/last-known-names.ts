// Every set's users as the database last showed them, so that the directory can judge logons while the database is down.
//
// The cache of names cannot do that: it has only those who were asked for, and any change of a name empties it. This copy
// is read a page at a time in the background, and the old one stays in use until the new one is whole.
import { sql } from 'kysely';
import type { EntryRef } from '../directory/model/directory.js';
import type { CoreStore } from '../store/store.js';

const ROWS_PER_PAGE = 1000;
/** A few hundred bytes each. */
const MAX_USERS = 500_000;

export interface KnownUser extends EntryRef {
  /** Kept up to date only if the directory has replicas. */
  readonly disabled: boolean;
}

interface CopyUnderWay {
  readonly users: Map<string, KnownUser>;
  /** The set and id of the last placement read. */
  after: readonly [number, number];
}

export class LastKnownNames {
  readonly #store: CoreStore;
  #users = new Map<string, KnownUser>();
  #next: CopyUnderWay | undefined;
  #isOutdated = true;

  constructor(store: CoreStore) {
    this.#store = store;
  }

  get(set: number, name: string): KnownUser | undefined {
    return this.#users.get(keyOf(set, name));
  }

  /** What a look-up has just found, which is newer than either copy. */
  note(set: number, name: string, user: KnownUser | undefined): void {
    for (const users of [this.#users, this.#next?.users]) {
      if (!user) users?.delete(keyOf(set, name));
      else if (users && users.size < MAX_USERS) users.set(keyOf(set, name), user);
    }
  }

  /** A copy that is under way is finished first, or in a large and busy directory none would ever be. */
  markOutdated(): void {
    this.#isOutdated = true;
  }

  /** Reads one page, if there is anything to read. Never rejects: the next call tries again. */
  async refresh(): Promise<void> {
    if (!this.#next && !this.#isOutdated) return;
    if (!this.#next) [this.#next, this.#isOutdated] = [{ users: new Map(), after: [0, 0] }, false];
    const next = this.#next;
    const page = await this.#store.db
      .selectFrom('placements')
      .select(['set_id', 'id', 'name_key', 'kind', 'object', 'dn', 'delete_at', 'disabled'])
      .where(sql<boolean>`(set_id, id) > (${sql.join(next.after)})`)
      .orderBy('set_id')
      .orderBy('id')
      .limit(ROWS_PER_PAGE)
      .execute()
      .catch(() => undefined);
    if (!page) return;
    for (const { set_id: set, name_key: name, kind, object: id, dn, delete_at: deleteAt, disabled } of page) {
      if (kind === 'user' && deleteAt === null) next.users.set(keyOf(set, name), { id, dn, disabled: disabled === 1 });
    }
    const last = page[ROWS_PER_PAGE - 1];
    if (last && next.users.size < MAX_USERS) next.after = [last.set_id, last.id];
    else [this.#users, this.#next] = [next.users, undefined];
  }
}

function keyOf(set: number, name: string): string {
  return `${set} ${name.toLowerCase()}`;
}
