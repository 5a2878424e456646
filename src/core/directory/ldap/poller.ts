// Finds changes by searching for them, which needs no special right on any server.
//
// Every entry has a change mark, such as entryCSN, that rises when it changes. A poll searches for the entries whose
// mark is at or above the highest one seen. That cannot find what is gone, what moved with its container, or what a
// replica received late. So now and then a sweep lists every entry, and compares the list with the last one. Marks
// belong to one server, so an answer from another replica also brings a sweep.
//
// Both add the ids that differ to one list in memory, and a cursor is a position in that list. `changes` reads the
// entries at the cursor afresh, and reports as deleted those that it cannot find. A cursor from another process, or
// one that is too far behind, is answered with `needsTrawl`.
import { randomBytes } from 'node:crypto';
import { AndFilter, GreaterThanEqualsFilter, type Filter } from 'ldapts';
import type { Clock } from '../../../support/time.js';
import { firstValue } from '../model/attributes.js';
import type { DirectoryChanges } from '../model/directory.js';
import type { LdapSettings } from './settings.js';
import type { LdapEntries } from './entries.js';
import type { LdapPreset } from './presets/preset.js';
import type { LdapSearcher } from './searcher.js';

const PAGE = 100;
/** Beyond this many unread changes, a Trawl is the cheaper way to catch up. */
const MAX_UNREAD_CHANGES = 20_000;
/** Sweeps take up at most one part in this many of the time. */
const SWEEP_SHARE = 10;

interface EntryVersions {
  readonly url: string;
  readonly highest: string | undefined;
  /** By id: what differs after any change. */
  readonly versions: Map<string, string>;
}

export class LdapPoller {
  readonly #searcher: LdapSearcher;
  readonly #entries: LdapEntries;
  readonly #preset: LdapPreset;
  readonly #settings: LdapSettings;
  readonly #clock: Clock;
  /** What is known lives in memory, so a cursor is good only in the process that gave it. */
  readonly #instance = randomBytes(8).toString('hex');
  #known: EntryVersions | undefined;
  #changedIds: string[] = [];
  #dropped = 0;
  #nextSweep = 0;
  #refreshing: Promise<void> | undefined;

  constructor(searcher: LdapSearcher, entries: LdapEntries, preset: LdapPreset, settings: LdapSettings, clock: Clock) {
    this.#searcher = searcher;
    this.#entries = entries;
    this.#preset = preset;
    this.#settings = settings;
    this.#clock = clock;
  }

  async cursor(): Promise<string> {
    this.#entries.groups.forget();
    await this.#refresh();
    return `${this.#instance}:${this.#end}`;
  }

  async changes(cursor: string, attributes: readonly string[]): Promise<DirectoryChanges> {
    const position = cursor.startsWith(`${this.#instance}:`) ? Number(cursor.slice(this.#instance.length + 1)) : NaN;
    if (!(position < this.#end)) await this.#refresh();
    if (!(position >= this.#dropped && position <= this.#end)) {
      return { changed: [], deleted: [], cursor: `${this.#instance}:${this.#end}`, more: false, needsTrawl: true };
    }
    const page = this.#changedIds.slice(position - this.#dropped, position - this.#dropped + PAGE);
    const ids = [...new Set(page)];
    // Missing from a sweep is only a suspicion. An entry is deleted when a search for its id finds none.
    const found = await this.#entries.byIds(ids, this.#entries.attributesToRead(attributes));
    this.#entries.groups.add(found.filter((entry) => this.#entries.kindOf(entry) === 'group').map(({ dn }) => dn));
    const changed = await this.#entries.describe(found, attributes);
    const deleted = ids.filter((id) => !changed.some((entry) => entry.id === id));
    const next = position + page.length;
    return { changed, deleted, cursor: `${this.#instance}:${next}`, more: next < this.#end, needsTrawl: false };
  }

  get #end(): number {
    return this.#dropped + this.#changedIds.length;
  }

  #refresh(): Promise<void> {
    return (this.#refreshing ??= this.#pollOrSweep().finally(() => (this.#refreshing = undefined)));
  }

  async #pollOrSweep(): Promise<void> {
    await this.#entries.learnClasses();
    const known = this.#known;
    if (known === undefined || this.#clock.monotonic() >= this.#nextSweep) await this.#sweep();
    else if (known.highest !== undefined) await this.#poll(known, known.highest);
    const excess = this.#changedIds.length - MAX_UNREAD_CHANGES;
    if (excess > 0) {
      this.#changedIds = this.#changedIds.slice(excess);
      this.#dropped += excess;
    }
  }

  async #poll(known: EntryVersions, value: string): Promise<void> {
    const newer = new GreaterThanEqualsFilter({ attribute: this.#preset.changeAttribute, value });
    const recent = await this.#list(new AndFilter({ filters: [newer, this.#entries.filter] }));
    // One server's change marks mean nothing to another.
    if (recent.url !== known.url) return this.#sweep();
    for (const [id, version] of recent.versions) {
      if (known.versions.get(id) !== version) this.#changedIds.push(id);
      known.versions.set(id, version);
    }
    this.#known = { ...known, highest: recent.highest ?? value };
  }

  async #sweep(): Promise<void> {
    const start = this.#clock.monotonic();
    const all = await this.#list(this.#entries.filter);
    const known = this.#known;
    if (known) {
      for (const [id, version] of all.versions) if (known.versions.get(id) !== version) this.#changedIds.push(id);
      for (const id of known.versions.keys()) if (!all.versions.has(id)) this.#changedIds.push(id);
    }
    // The old mark stays, so that the next poll finds what changed on an early page while later ones were read.
    const mark = known?.url === all.url ? known.highest : undefined;
    const keepsMark = mark !== undefined && all.highest !== undefined && !isAbove(mark, all.highest);
    this.#known = { ...all, highest: keepsMark ? mark : all.highest };
    const now = this.#clock.monotonic();
    this.#nextSweep = now + Math.max(this.#settings.sweepSeconds * 1000, (now - start) * (SWEEP_SHARE - 1));
  }

  async #list(filter: Filter): Promise<EntryVersions> {
    const { changeAttribute, revisionAttribute = changeAttribute } = this.#preset;
    const attributes = [...this.#entries.basicAttributes, changeAttribute, revisionAttribute];
    const versions = new Map<string, string>();
    let url = '';
    let highest: string | undefined;
    for await (const page of this.#searcher.pages({ base: this.#settings.baseDn, scope: 'sub', filter, attributes })) {
      url = page.url;
      for (const found of page.found.filter((entry) => this.#entries.kindOf(entry) !== undefined)) {
        const mark = firstValue(found.attributes, changeAttribute);
        if (mark !== undefined && (highest === undefined || isAbove(mark, highest))) highest = mark;
        const revision = this.#preset.revisionAttribute && firstValue(found.attributes, revisionAttribute);
        // An account that reaches its end date becomes disabled with no change to its entry.
        const version = [mark, revision, this.#entries.isDisabled(found), found.dn].join(' ');
        versions.set(this.#entries.idOf(found), version);
      }
    }
    return { url, highest, versions };
  }
}

/** Marks are counters or times of a fixed width. */
function isAbove(mark: string, other: string): boolean {
  return mark.length === other.length ? mark > other : mark.length > other.length;
}
