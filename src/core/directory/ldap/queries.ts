// The server itself judges filters, so that its own matching rules and computed attributes count.
import {
  AndFilter,
  ApproximateFilter,
  EqualityFilter,
  ExtensibleFilter,
  GreaterThanEqualsFilter,
  LessThanEqualsFilter,
  NotFilter,
  OrFilter,
  PresenceFilter,
  SubstringFilter,
  type Filter,
} from 'ldapts';
import { batchesOf } from '../../store/store.js';
import type { EntryFilter } from '../model/filter.js';
import type { DirectoryQueries, LocatedEntry, SelfWriting } from '../model/queries.js';
import type { AttributeAccess } from './attribute-access.js';
import type { LdapEntries } from './entries.js';
import { idToValue } from './presets/ids.js';
import { anyOf, type LdapEntry, type LdapSearcher } from './searcher.js';
import type { LdapSettings } from './settings.js';

const BATCH = 100;

const COMPARISONS = {
  '=': EqualityFilter,
  '~=': ApproximateFilter,
  '>=': GreaterThanEqualsFilter,
  '<=': LessThanEqualsFilter,
};

/** Contact details and the like, which a directory's default or a self-service page often leaves to the user. */
const OFTEN_SELF_WRITABLE =
  /^(?:info|comment|description|displayname|legalname|initials|title|carlicense|gecos|mail|url|labeleduri|wwwhomepage|l|st|street(?:address)?|roomnumber|physicaldeliveryofficename|post\w+|home(?:phone|postaladdress)|\w*(?:telephone\w*|mobile|pager|ipphone))$/i;

export class LdapQueries implements DirectoryQueries {
  readonly #access: AttributeAccess | undefined;

  constructor(
    private readonly searcher: LdapSearcher,
    private readonly entries: LdapEntries,
    private readonly settings: LdapSettings,
    private readonly idAttribute: string,
  ) {
    this.#access = entries.hidden.accessLists;
  }

  async locate(name: string): Promise<LocatedEntry | undefined> {
    return this.#located(await this.entries.byName(name, ['objectClass']));
  }

  async locateById(id: string): Promise<LocatedEntry | undefined> {
    return this.#located((await this.entries.byIds([id], ['objectClass']))[0]);
  }

  async matching(filter: EntryFilter, ids?: readonly string[]): Promise<ReadonlySet<string>> {
    const among = ids ? [...batchesOf(ids, BATCH)].map((batch) => this.#anyId(batch)) : [this.entries.filter];
    const matching = new Set<string>();
    for (const which of among) {
      const both = new AndFilter({ filters: [which, toLdapFilter(filter)] });
      // As a long search, since a filter can be slow, and must not hold up the connections that logons use.
      const pages = this.searcher.pages({ base: this.settings.baseDn, scope: 'sub', filter: both, attributes: [] });
      for await (const { found } of pages) for (const { id } of found) if (id !== undefined) matching.add(id);
    }
    return matching;
  }

  async hidden(attributes: readonly string[], ids: readonly string[]): Promise<ReadonlySet<string>> {
    if (!this.#access) return this.#unsearchable(attributes, ids);
    const hidden = new Set(ids);
    for (const batch of batchesOf(ids, BATCH))
      for (const id of await this.#access.readable(attributes, this.#anyId(batch))) hidden.delete(id);
    return hidden;
  }

  isDefined(attribute: string): Promise<boolean> {
    return this.entries.hidden.isDefined(attribute);
  }

  async writableBySelf(attribute: string, ids: readonly string[]): Promise<SelfWriting> {
    const answers: (boolean | undefined)[] = [];
    for (const batch of batchesOf(ids, BATCH))
      answers.push(await this.#access?.writableBySelf(attribute, this.#anyId(batch)));
    if (answers.includes(true)) return 'yes';
    if (answers.includes(false)) return 'no';
    return OFTEN_SELF_WRITABLE.test(attribute) ? 'likely' : 'no';
  }

  /** A test of an attribute that the caller may not see is neither true nor false (RFC 4511, 4.5.1.7). */
  async #unsearchable(attributes: readonly string[], ids: readonly string[]): Promise<Set<string>> {
    const hidden = new Set<string>();
    for (const attribute of attributes) {
      const present: EntryFilter = { kind: 'present', attribute };
      const judged = await this.matching({ kind: 'or', filters: [present, { kind: 'not', filter: present }] }, ids);
      const unjudged = ids.filter((id) => !judged.has(id));
      // The same goes for an attribute that the server does not know, but no entry has that.
      if (unjudged.length > 0 && (await this.isDefined(attribute))) for (const id of unjudged) hidden.add(id);
    }
    return hidden;
  }

  #anyId(ids: readonly string[]): Filter {
    return anyOf(
      this.idAttribute,
      ids.map((id) => idToValue(this.idAttribute, id)),
    );
  }

  #located(found: LdapEntry | undefined): LocatedEntry | undefined {
    return found && { id: found.id, dn: found.dn, kind: this.entries.kindOf(found) ?? 'container' };
  }
}

function toLdapFilter(filter: EntryFilter): Filter {
  switch (filter.kind) {
    case 'and':
      return new AndFilter({ filters: filter.filters.map(toLdapFilter) });
    case 'or':
      return new OrFilter({ filters: filter.filters.map(toLdapFilter) });
    case 'not':
      return new NotFilter({ filter: toLdapFilter(filter.filter) });
    case 'present':
      return new PresenceFilter(filter);
    case 'substrings': {
      const { attribute, parts } = filter;
      return new SubstringFilter({ attribute, initial: parts[0], any: parts.slice(1, -1), final: parts.at(-1) });
    }
    case 'extensible':
      return new ExtensibleFilter({ ...filter, matchType: filter.attribute, dnAttributes: filter.inDn });
    default:
      return new COMPARISONS[filter.kind](filter);
  }
}
