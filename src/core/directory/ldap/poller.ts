// Follows the directory's changes, for polls and Trawls.
//
// replica-choice.ts says which server to believe, and change-finder.ts names the entries that may have changed there.
// Their ids go into one list in memory, and a cursor is a position in that list. `changes` reads the entries at the
// cursor afresh, and reports as deleted those that are certainly gone. A cursor from another process, or one that is
// too far behind, is answered with `needsTrawl`. A cursor also carries the recent changes that a replica must have.
import { randomBytes } from 'node:crypto';
import type { Log } from '../../../support/log.js';
import {
  DirectoryUnavailableError,
  ReplicaBehindError,
  UnreadableEntryError,
  type DirectoryChanges,
  type DirectoryEntry,
} from '../model/directory.js';
import type { LdapReplica, PollingContext } from './change-feed.js';
import { ChangeFinder } from './change-finder.js';
import type { EntryList } from './entry-list.js';
import { CHANGES_KEPT } from './recent-changes.js';
import { ReplicaChoice } from './replica-choice.js';
import type { LdapEntry } from './searcher.js';

const PAGE = 100;
/** Beyond this many unread changes, a Trawl is the cheaper way to catch up. */
const MAX_UNREAD_CHANGES = 20_000;
const CURSOR = /^([^:]*):(\d+)(?::(.*))?$/s;

export class LdapPoller<Replica extends LdapReplica = LdapReplica> {
  readonly #replicas: ReplicaChoice<Replica>;
  readonly #anyServer: Replica;
  readonly #context: PollingContext;
  readonly #log: Log;
  /** What is known lives in memory, so a position is good only where it was given. Undefined while nobody polls. */
  #instance: string | undefined;
  #restoredFrom: string | undefined;
  #finder: ChangeFinder | undefined;
  #changedIds: string[] = [];
  #dropped = 0;
  #refreshing: Promise<void> | undefined;

  constructor(anyServer: Replica, eachServer: readonly Replica[], context: PollingContext, log: Log) {
    this.#replicas = new ReplicaChoice(eachServer, context, log);
    this.#anyServer = anyServer;
    this.#context = context;
    this.#log = log;
  }

  /** Reads from the server that polls believe, or while nobody polls from whichever answers. */
  read<T>(read: (replica: Replica) => Promise<T>): Promise<T> {
    return this.#instance === undefined ? read(this.#anyServer) : this.#replicas.use(read);
  }

  async describe(
    replica: Replica,
    found: readonly LdapEntry[],
    attributes: readonly string[],
  ): Promise<readonly DirectoryEntry[]> {
    return this.corrected(await replica.entries.describe(found, attributes));
  }

  /** For entries that were read through `read`. */
  corrected(entries: readonly DirectoryEntry[]): readonly DirectoryEntry[] {
    return this.#replicas.withDisablesFromElsewhere(entries);
  }

  /** For an entry that a Trawl has found gone, which polls may never have seen. */
  noteGone(replica: Replica, id: string): void {
    if (replica === this.#replicas.current) this.#replicas.recent.record(replica, id, 'access', undefined);
  }

  async cursor(attributes: readonly string[], previous: string | undefined): Promise<string> {
    this.#takeUp(previous ?? '');
    await this.#refresh();
    return this.#replicas.use(async (replica) => {
      const { list } = this.#finderAt(replica);
      const { recent } = this.#replicas;
      const position = this.#end;
      replica.entries.groups.forget();
      // A Trawl is to follow, which learns of changes that no poll will report.
      if (recent.isNeeded) {
        const ids = new Set([...recent.ids, ...list.latest(CHANGES_KEPT), ...this.#changedIds.slice(-PAGE)]);
        const { news } = await this.#readEntries(replica, [...ids], attributes);
        this.#changedIds.push(...news);
      }
      return this.#cursorAt(position);
    });
  }

  async changes(cursor: string, attributes: readonly string[]): Promise<DirectoryChanges> {
    const position = this.#takeUp(cursor);
    if (!(position < this.#end) || this.#replicas.current !== this.#finder?.replica) await this.#refresh();
    if (!(position >= this.#dropped && position <= this.#end)) {
      return { changed: [], deleted: [], cursor: this.#cursorAt(this.#end), more: false, needsTrawl: true };
    }
    const page = this.#changedIds.slice(position - this.#dropped, position - this.#dropped + PAGE);
    const next = position + page.length;
    return this.#replicas.use(async (replica) => {
      const { found, deleted } = await this.#readEntries(replica, [...new Set(page)], attributes);
      const changed = await this.describe(replica, found, attributes);
      // The next sweep tries again, by when the core may have been given the right.
      for (const { id, unreadable } of changed) if (unreadable) this.#finder?.list.doubt(id);
      return { changed, deleted, cursor: this.#cursorAt(next), more: next < this.#end, needsTrawl: false };
    });
  }

  /** Lets go of the feed and the list. Polling can begin again. */
  stop(): void {
    this.#finder?.close();
    this.#replicas.reset();
    [this.#instance, this.#restoredFrom, this.#finder, this.#changedIds] = [undefined, undefined, undefined, []];
  }

  get #end(): number {
    return this.#dropped + this.#changedIds.length;
  }

  #cursorAt(position: number): string {
    return [this.#instance, position, this.#replicas.recent.save()].filter((part) => part !== '').join(':');
  }

  /** Gives the cursor's position, or NaN for another process's, whose recent changes then become this one's. */
  #takeUp(cursor: string): number {
    const [, instance, position, recent] = CURSOR.exec(cursor) ?? [];
    this.#instance ??= randomBytes(8).toString('hex');
    if (instance === this.#instance) return Number(position);
    if (recent !== undefined && cursor !== this.#restoredFrom) {
      this.#restoredFrom = cursor;
      this.#replicas.recent.restore(recent);
      this.#replicas.reset();
    }
    return NaN;
  }

  #refresh(): Promise<void> {
    return (this.#refreshing ??= this.#findChanges().finally(() => (this.#refreshing = undefined)));
  }

  async #findChanges(): Promise<void> {
    await this.#replicas.returnIfPossible();
    const ids = await this.#replicas.use((replica) =>
      replica === this.#finder?.replica ? this.#finder.find() : this.#beginAt(replica),
    );
    const elsewhere = this.#replicas.takeChangedElsewhere().filter((id) => this.#finder?.list.byId.has(id));
    const all = this.#changedIds.concat([...ids], elsewhere);
    const excess = Math.max(0, all.length - MAX_UNREAD_CHANGES);
    this.#changedIds = all.slice(excess);
    this.#dropped += excess;
  }

  /** Gives the entries in which this server differs from the one before. */
  async #beginAt(replica: Replica): Promise<Iterable<string>> {
    const [old, finder] = [this.#finder, new ChangeFinder(replica, this.#context, this.#log)];
    try {
      await finder.find();
      if (old) this.#refuseIfStale(finder, old);
    } catch (error) {
      finder.close();
      throw error;
    }
    old?.close();
    this.#finder = finder;
    replica.entries.groups.forget();
    return finder.list.succeed(old?.list);
  }

  /** A replica can lack a deletion or a disable from before the first poll, which is not among the recent changes. */
  #refuseIfStale({ list, replica }: ChangeFinder, old: ChangeFinder): void {
    const { urls } = this.#context.settings;
    if (urls.indexOf(replica.url) < urls.indexOf(old.replica.url)) return;
    const stale = [...list.byId].filter(([id, { kind, stamp, disabled }]) => {
      const before = old.list.byId.get(id);
      return kind !== undefined && stamp <= old.list.newest && (!before || (before.disabled && !disabled));
    });
    for (const [id] of stale.slice(0, CHANGES_KEPT))
      this.#replicas.recent.recordBarred(old.replica.url, id, old.list.byId.has(id) ? 'disabled' : 'gone');
    if (stale.length > 0)
      throw new ReplicaBehindError(`${replica.url} is behind: it has entries that are out of date.`);
  }

  #finderAt(replica: Replica): ChangeFinder {
    if (this.#finder?.replica !== replica)
      throw new DirectoryUnavailableError('The directory server has just changed.');
    return this.#finder;
  }

  /** An entry that cannot be read is in neither list. `news` are those that differ from what was last seen of them. */
  async #readEntries(
    replica: Replica,
    ids: readonly string[],
    attributes: readonly string[],
  ): Promise<{ found: LdapEntry[]; deleted: string[]; news: string[] }> {
    const { entries } = replica;
    const { list } = this.#finderAt(replica);
    const { recent } = this.#replicas;
    const wanted = [...entries.attributesToRead(attributes), ...list.attributes];
    const result = { found: [] as LdapEntry[], deleted: [] as string[], news: [] as string[] };
    const byId = new Map((await entries.byIds(ids, wanted)).map((entry) => [entry.id, entry]));
    if (ids.length > 0) recent.attributes = wanted;
    for (const id of ids) {
      const found = await this.#confirmed(replica, list, id, byId.get(id), wanted);
      if (found === 'unreadable') continue;
      if (found ? list.note(id, found) : list.byId.has(id)) result.news.push(id);
      if (!found) list.forget(id);
      const listed = list.byId.get(id);
      if (found && listed?.kind) result.found.push(found);
      else result.deleted.push(id);
      recent.record(replica, id, !listed?.kind || listed.accessChanged ? 'access' : listed.kind, found);
      if (listed) listed.accessChanged = false;
    }
    entries.groups.add(result.found.filter((entry) => entries.kindOf(entry) === 'group').map(({ dn }) => dn));
    return result;
  }

  async #confirmed(
    { entries }: Replica,
    list: EntryList,
    id: string,
    found: LdapEntry | undefined,
    attributes: readonly string[],
  ): Promise<LdapEntry | undefined | 'unreadable'> {
    const listed = list.byId.get(id);
    try {
      return listed ? await entries.confirm({ id, dn: listed.dn }, found, attributes) : found;
    } catch (error) {
      if (!(error instanceof UnreadableEntryError)) throw error;
      list.doubt(id);
      return 'unreadable';
    }
  }
}
