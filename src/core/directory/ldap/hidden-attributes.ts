// Tells an attribute that an entry lacks from one that the core may not read. A search leaves both out alike, and "no
// nsAccountLock" would then pass for "enabled".
//
// Most servers can be asked with a filter: a test of an attribute that the caller may not see is neither true nor false
// (RFC 4511, 4.5.1.7), so (!(name=*)) finds the entry only if it really has no value. Active Directory takes a hidden
// attribute for an absent one even there. It has attributes that every user must have, and for the rest its access lists.
import { AndFilter, EqualityFilter, NotFilter, PresenceFilter, type Filter } from 'ldapts';
import { LogThrottle } from '../../../support/log-throttle.js';
import type { Log } from '../../../support/log.js';
import { HOUR_MS, type Clock } from '../../../support/time.js';
import { batchesOf } from '../../store/store.js';
import { AttributeAccess } from './attribute-access.js';
import { idToValue } from './presets/ids.js';
import type { SitePreset } from './presets/preset.js';
import { anyOf, type LdapEntry, type LdapSearcher } from './searcher.js';
import type { LdapSettings } from './settings.js';
import { publishedAttributes } from './subclasses.js';

/** Few enough that a Trawl leaves connections for logons. */
const PARALLEL_READS = 32;
const BATCH = 100;

/** For each entry, the names of some attributes. */
export type AttributesByEntry = Map<LdapEntry, string[]>;

export class HiddenAttributes {
  /** Only in Active Directory. */
  readonly accessLists: AttributeAccess | undefined;
  readonly #searcher: LdapSearcher;
  readonly #preset: SitePreset;
  readonly #settings: LdapSettings;
  readonly #log: Log;
  readonly #warnings: LogThrottle<string>;
  #published: ReadonlySet<string> | undefined;
  #isOwnDefined = false;
  #evidentlyEnabled: Filter | undefined;

  constructor(searcher: LdapSearcher, preset: SitePreset, settings: LdapSettings, log: Log, clock: Clock) {
    this.#searcher = searcher;
    this.#preset = preset;
    this.#settings = settings;
    this.#log = log;
    this.#warnings = new LogThrottle(clock, { windowMs: HOUR_MS });
    if (settings.preset === 'active-directory')
      this.accessLists = new AttributeAccess(searcher.pool, settings.baseDn, preset.idAttribute);
  }

  /** Of the attributes that each entry was asked for, those that show no value and may have one all the same. */
  async among(asked: AttributesByEntry): Promise<AttributesByEntry> {
    const hidden: AttributesByEntry = new Map();
    const inDoubt: AttributesByEntry = new Map();
    const mustShow = [...(this.#preset.mandatoryAttributes ?? []), ...(await this.#misspelt())];
    for (const [entry, names] of asked) {
      const missing = names.filter((name) => !entry.attributes.has(name.toLowerCase()));
      const rest = missing.filter((name) => !mustShow.includes(name));
      hidden.set(
        entry,
        missing.filter((name) => mustShow.includes(name)),
      );
      if (rest.length > 0) inDoubt.set(entry, rest);
    }
    const found = await (this.accessLists ? this.#byAccessLists(this.accessLists, inDoubt) : this.#byFilters(inDoubt));
    for (const [entry, name] of found) hidden.get(entry)?.push(name);
    return hidden;
  }

  /**
   * Matches a user whom none of these attributes disables, and from whom none is hidden. With it the usual logon needs no
   * second read. Undefined where a filter cannot show that.
   */
  async evidentlyEnabled(names: readonly string[]): Promise<Filter | undefined> {
    if (this.accessLists || names.length === 0) return undefined;
    if (this.#evidentlyEnabled) return this.#evidentlyEnabled;
    if ((await this.#misspelt()).length > 0) return undefined;
    const rule = this.#settings.overrides.disabledWhen;
    return (this.#evidentlyEnabled = noneOf(
      (await this.#defined(names)).map((attribute) =>
        attribute === rule?.attribute ? new EqualityFilter(rule) : new PresenceFilter({ attribute }),
      ),
    ));
  }

  /** A "no" comes from the schema as it is now, since an administrator may just have extended it. */
  async isDefined(attribute: string): Promise<boolean> {
    if (this.accessLists) return this.accessLists.isDefined(attribute);
    if (!this.#published?.has(attribute.toLowerCase())) this.#published = this.#evidentlyEnabled = undefined;
    return this.#isPublished(attribute);
  }

  warn({ dn }: LdapEntry, attributes: readonly string[]): void {
    for (const attribute of attributes.filter((name) => this.#warnings.allows(name))) {
      const text = `The core cannot read ${attribute}, so what depends on it is unknown. Run "fanout admin directory check".`;
      this.#log.warn({ id: 'FOD030W', dn, attribute }, text);
    }
  }

  async #byFilters(inDoubt: AttributesByEntry): Promise<[LdapEntry, string][]> {
    const hidden: [LdapEntry, string][] = [];
    const lacks = async ({ dn }: LdapEntry, names: readonly string[]): Promise<boolean> =>
      (await this.#searcher.read(dn, [], noneOf(names.map((attribute) => new PresenceFilter({ attribute }))))) !==
      undefined;
    const ask = async ([entry, missing]: [LdapEntry, string[]]): Promise<void> => {
      const names = await this.#defined(missing);
      if (names.length === 0 || (await lacks(entry, names))) return;
      for (const name of names) if (names.length === 1 || !(await lacks(entry, [name]))) hidden.push([entry, name]);
    };
    // The schema is read once, and not by each of a batch.
    if (inDoubt.size > 0) await this.#defined([]);
    for (const batch of batchesOf([...inDoubt], PARALLEL_READS)) await Promise.all(batch.map(ask));
    return hidden;
  }

  async #byAccessLists(access: AttributeAccess, inDoubt: AttributesByEntry): Promise<[LdapEntry, string][]> {
    const { idAttribute } = this.#preset;
    const hidden: [LdapEntry, string][] = [];
    for (const name of new Set([...inDoubt.values()].flat())) {
      const lacking = [...inDoubt].flatMap(([entry, names]) => (names.includes(name) ? [entry] : []));
      for (const batch of batchesOf(lacking, BATCH)) {
        const ids = batch.flatMap(({ id }) => (id === undefined ? [] : [idToValue(idAttribute, id)]));
        const readable = new Set(await access.readable([name], anyOf(idAttribute, ids)));
        for (const entry of batch) if (!readable.has(entry.id ?? '')) hidden.push([entry, name]);
      }
    }
    return hidden;
  }

  /** The attribute of `disabledWhen`, if the schema lacks it. A slip there must not enable everybody. */
  async #misspelt(): Promise<string[]> {
    const own = this.#settings.overrides.disabledWhen?.attribute;
    if (own === undefined) return [];
    this.#isOwnDefined ||= await (this.accessLists?.isDefined(own) ?? this.#isPublished(own));
    return this.#isOwnDefined ? [] : [own];
  }

  async #isPublished(attribute: string): Promise<boolean> {
    return (await this.#defined([attribute])).length > 0;
  }

  /**
   * A test of an attribute that the schema lacks may be neither true nor false too, as pwdEndTime is without ppolicy. No
   * entry can have it, so it is left out.
   */
  async #defined(names: readonly string[]): Promise<string[]> {
    const published = (this.#published ??= new Set(await publishedAttributes(this.#searcher, this.#settings.baseDn)));
    return names.filter((name) => published.size === 0 || published.has(name.toLowerCase()));
  }
}

/** Not a NOT of an OR, which 389 takes for true if any one part is false. */
function noneOf(tests: readonly Filter[]): Filter {
  const any = new PresenceFilter({ attribute: 'objectClass' });
  return new AndFilter({ filters: [any, ...tests.map((filter) => new NotFilter({ filter }))] });
}
