import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  escapeDnValue,
  foldValue,
  formatDn,
  isDotted,
  matchesDotted,
  normaliseDn,
  parseDn,
  parseDotted,
} from '../../../support/dn.js';
import type { EntryFilter, FilterItem } from '../model/filter.js';
import type { DirectoryQueries, LocatedEntry, SelfWriting } from '../model/queries.js';
import { EntryLinks, LINK_ATTRIBUTES } from './links.js';
import { IN_CHAIN, matchesFilter, requireKnownRules } from './match-filter.js';
import type { EmbeddedReader } from './reader.js';
import { readOrThrow, type EmbeddedStore, type SavedEntry } from './store.js';

const PAGE = 250;

/** The core can read everything here, any attribute can be stored, and users can change only their passwords. */
export class EmbeddedQueries implements DirectoryQueries {
  readonly #store: EmbeddedStore;
  readonly #reader: EmbeddedReader;
  readonly #links: EntryLinks;

  constructor(store: EmbeddedStore, reader: EmbeddedReader) {
    this.#store = store;
    this.#reader = reader;
    this.#links = new EntryLinks(store);
  }

  locate(name: string): Promise<LocatedEntry | undefined> {
    return readOrThrow((): LocatedEntry | undefined => {
      const entry = this.#store.byName(name);
      if (entry) return located(entry);
      const dn = isDotted(name) ? this.#dottedContainer(name) : this.#reader.containerDn(name);
      return dn === undefined ? undefined : { id: undefined, dn, kind: 'container' };
    });
  }

  locateById(id: string): Promise<LocatedEntry | undefined> {
    return readOrThrow(() => {
      const entry = this.#store.byId(id);
      return entry && located(entry);
    });
  }

  matching(filter: EntryFilter, ids?: readonly string[]): Promise<ReadonlySet<string>> {
    return readOrThrow(async () => {
      requireKnownRules(filter);
      const all = ids ?? this.#store.all<{ id: string }>('SELECT id FROM entries').map(({ id }) => id);
      const found = new Set<string>();
      for (const [index, id] of all.entries()) {
        const entry = this.#store.byId(id);
        if (entry?.kind && matchesFilter(filter, (item) => this.#valuesFor(entry, item))) found.add(id);
        if (index % PAGE === PAGE - 1) await nextTurn();
      }
      return found;
    });
  }

  hidden(): Promise<ReadonlySet<string>> {
    return Promise.resolve(new Set());
  }

  isDefined(): Promise<boolean> {
    return Promise.resolve(true);
  }

  writableBySelf(): Promise<SelfWriting> {
    return Promise.resolve('no');
  }

  /** One that has no entry of its own shows only in the DNs below it. */
  #dottedContainer(name: string): string | undefined {
    const dotted = parseDotted(name);
    const leaf = `=${escapeDnValue(foldValue(dotted[0]?.[0]?.value ?? ''))},`;
    const below = this.#store.all<{ dn: string }>('SELECT dn FROM entries WHERE instr(path, ?) > 0', leaf);
    const above = new Set(below.map(({ dn }) => formatDn(parseDn(dn).slice(-dotted.length))));
    const fitting = [...above].filter((dn) => matchesDotted(dotted, dn));
    return new Set(fitting.map(normaliseDn)).size === 1 ? fitting[0] : undefined;
  }

  #valuesFor(entry: SavedEntry, item: FilterItem): readonly string[] {
    const { attribute } = item;
    const extensible = item.kind === 'extensible' ? item : undefined;
    // Worked out from the groups, since an imported memberOf is not kept up to date.
    if (attribute === 'memberof') return this.#groupsOf(entry, extensible?.rule === IN_CHAIN);
    if (LINK_ATTRIBUTES.includes(attribute)) return this.#links.values(entry.key, attribute);
    const inDn = extensible?.inDn ? parseDn(entry.dn).flat() : [];
    return [
      ...(entry.attributes.get(attribute) ?? []),
      ...inDn.filter(({ type }) => type.toLowerCase() === attribute).map(({ value }) => value),
    ];
  }

  #groupsOf(entry: SavedEntry, nested: boolean): string[] {
    const groups = new Map(this.#links.groupsOf(entry).map((group) => [group.dn, group]));
    // A map's iterator also visits what is added on the way, and each key once, so a cycle ends.
    for (const group of nested ? groups.values() : [])
      for (const parent of this.#links.groupsOf(group)) groups.set(parent.dn, parent);
    return [...groups.keys()];
  }
}

function located({ id, dn, kind }: SavedEntry): LocatedEntry {
  return { id, dn, kind: kind ?? 'container' };
}
