// Which server the Census believes: the first in `urls` that answers and has every recent change.
//
// One that is behind would show a disabled user as enabled, a deleted one as present and a new one as deleted. All that
// is taken from it is that a user has been disabled since, which can do no harm.
import { AndFilter, GreaterThanEqualsFilter } from 'ldapts';
import { printable } from '../../../support/errors.js';
import type { Log } from '../../../support/log.js';
import { MINUTE_MS } from '../../../support/time.js';
import {
  DirectoryError,
  DirectoryUnavailableError,
  isBusy,
  ReplicaBehindError,
  type DirectoryEntry,
} from '../model/directory.js';
import type { LdapReplica, PollingContext } from './change-feed.js';
import { SWEEP_SHARE } from './change-finder.js';
import { stampAttributeOf } from './entry-list.js';
import { RecentChanges } from './recent-changes.js';
import { incompleteSearch } from './searcher.js';

const RECHECK_MS = 2000;
/** For this long a user stays disabled on the word of one replica, while that change is on its way to the others. */
const REPLICATION_MS = 15 * MINUTE_MS;

interface ReplicaLag {
  /** An entry whose last change it lacks. */
  readonly lacks: string;
  readonly disabled: ReadonlySet<string>;
  readonly recheckAt: number;
}

export class ReplicaChoice<Replica extends LdapReplica = LdapReplica> {
  readonly recent: RecentChanges;
  readonly #all: readonly Replica[];
  readonly #context: PollingContext;
  readonly #log: Log;
  readonly #lags = new Map<Replica, ReplicaLag>();
  /** By id, until when a user counts as disabled although the chosen server may not say so. */
  readonly #disabledElsewhere = new Map<string, number>();
  #changedElsewhere: string[] = [];
  #current: Replica | undefined;
  #lastUrl: string | undefined;
  #nextReturn = 0;
  #choosing: Promise<Replica> | undefined;

  constructor(all: readonly Replica[], context: PollingContext, log: Log) {
    this.recent = new RecentChanges(context.settings.urls);
    this.#all = all;
    this.#context = context;
    this.#log = log;
    this.#lastUrl = all[0]?.url;
  }

  /** Undefined until `use` has found one, and after that one has failed. */
  get current(): Replica | undefined {
    return this.#current;
  }

  /** If the chosen server fails, `read` runs again on the next that can be believed. */
  async use<T>(read: (replica: Replica) => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      const replica = this.#current ?? (await this.#choose());
      try {
        return await read(replica);
      } catch (error) {
        if (!(error instanceof DirectoryUnavailableError) || isBusy(error)) throw error;
        if (this.#current === replica) this.#current = undefined;
        if (attempt >= this.#all.length) throw error;
      }
    }
  }

  /** Goes back to an earlier server in `urls`, if one has returned and caught up. */
  async returnIfPossible(): Promise<void> {
    if (this.#current && this.#context.clock.monotonic() >= this.#nextReturn) await this.#choose();
  }

  /** The next read chooses afresh. */
  reset(): void {
    this.#current = undefined;
  }

  /** The users who have begun or ceased to count as disabled on another server's word. */
  takeChangedElsewhere(): string[] {
    const now = this.#context.clock.monotonic();
    for (const [id, until] of this.#disabledElsewhere) {
      if (until <= now && this.#disabledElsewhere.delete(id)) this.#changedElsewhere.push(id);
    }
    return this.#changedElsewhere.splice(0);
  }

  /** For entries from the chosen server. */
  withDisablesFromElsewhere(entries: readonly DirectoryEntry[]): readonly DirectoryEntry[] {
    if (this.#disabledElsewhere.size === 0) return entries;
    return entries.map((entry) => {
      if (entry.disabled) this.#disabledElsewhere.delete(entry.id);
      return this.#disabledElsewhere.has(entry.id) ? { ...entry, disabled: true } : entry;
    });
  }

  #choose(): Promise<Replica> {
    return (this.#choosing ??= this.#firstToBelieve().finally(() => (this.#choosing = undefined)));
  }

  async #firstToBelieve(): Promise<Replica> {
    const faults: DirectoryError[] = [];
    let behind: { url: string; lacks: string } | undefined;
    for (const replica of this.#all) {
      try {
        const lag = replica === this.#current || this.#all.length === 1 ? undefined : await this.#lagOf(replica);
        if (lag === undefined) return this.#believe(replica);
        behind ??= { url: replica.url, lacks: lag.lacks };
      } catch (error) {
        if (!(error instanceof DirectoryError)) throw error;
        faults.push(error);
      }
    }
    const reasons = faults.map(({ text }) => text).join(' ');
    if (behind === undefined)
      throw new DirectoryUnavailableError({ id: 'FOD022E', text: reasons }, { mend: faults[0]?.mend });
    const text = `${behind.url} is behind: it lacks the last change to ${printable(behind.lacks)}. Only disables are taken from it.`;
    throw new ReplicaBehindError(`${text} ${reasons}`.trim(), [...this.#disabledElsewhere.keys()]);
  }

  #believe(replica: Replica): Replica {
    const { url } = replica;
    if (url !== this.#lastUrl) this.#log.info({ id: 'FOD062I', url }, `Polls and Trawls now read ${url}`);
    [this.#current, this.#lastUrl] = [replica, url];
    for (const later of this.#all.slice(this.#all.indexOf(replica))) this.#lags.delete(later);
    this.#nextReturn = this.#context.clock.monotonic() + RECHECK_MS;
    return replica;
  }

  async #lagOf(replica: Replica): Promise<ReplicaLag | undefined> {
    const { clock, settings } = this.#context;
    const [last, start] = [this.#lags.get(replica), clock.monotonic()];
    if (last && start < last.recheckAt) return last;
    if ((await replica.searcher.read(settings.baseDn, [])) === undefined)
      throw incompleteSearch(settings.baseDn, 'no such entry');
    const lacks = await this.recent.lackedBy(replica);
    const disabled = lacks === undefined ? new Set<string>() : await this.#disabledLately(replica);
    const now = clock.monotonic();
    // Enabled again there, or it has caught up and speaks for itself.
    for (const id of last?.disabled ?? []) if (!disabled.has(id)) this.#disabledElsewhere.set(id, now);
    for (const id of disabled) {
      if (!last?.disabled.has(id)) this.#changedElsewhere.push(id);
      this.#disabledElsewhere.set(id, now + REPLICATION_MS);
    }
    if (lacks === undefined) return void this.#lags.delete(replica);
    if (!last)
      this.#log.warn({ id: 'FOD063W', url: replica.url, entry: lacks }, 'A directory server is behind the Census');
    const lag = { lacks, disabled, recheckAt: now + Math.max(RECHECK_MS, (now - start) * (SWEEP_SHARE - 1)) };
    this.#lags.set(replica, lag);
    return lag;
  }

  /** An earlier disable may be one that has been lifted since, which this replica has yet to hear. */
  async #disabledLately({ searcher, entries }: Replica): Promise<Set<string>> {
    const value = this.recent.newestStamp;
    const ids = new Set<string>();
    if (value === '') return ids;
    const newer = new GreaterThanEqualsFilter({ attribute: stampAttributeOf(value), value });
    const filter = new AndFilter({ filters: [newer, entries.filter] });
    const search = {
      base: this.#context.settings.baseDn,
      scope: 'sub',
      filter,
      attributes: entries.basicAttributes,
    } as const;
    for await (const { found } of searcher.pages(search)) {
      for (const entry of found)
        if (entry.id && entries.kindOf(entry) === 'user' && entries.isDisabled(entry)) ids.add(entry.id);
    }
    return new Set([...ids].filter((id) => !this.recent.showsDisabled(id)));
  }
}
