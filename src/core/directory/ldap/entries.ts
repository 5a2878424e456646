// Users and groups on an LDAP server.
import { AndFilter, ExtensibleFilter, OrFilter, type Filter } from 'ldapts';
import type { Clock } from '../../../support/time.js';
import { batchesOf } from '../../store/store.js';
import {
  firstValue,
  isReadable,
  kindOf,
  memberDn,
  nameOf,
  pickAttributes,
  type EntrySchema,
} from '../model/attributes.js';
import {
  invalidScope,
  type DirectoryEntry,
  type EntryKind,
  type EntryRef,
  type SearchScope,
} from '../model/directory.js';
import {
  depthBelow,
  fromDotted,
  InvalidDnError,
  isDotted,
  matchesDotted,
  normaliseDn,
  parseDotted,
  tryNormaliseDn,
} from '../../../support/dn.js';
import {
  GroupFlattener,
  POSIX_PRIMARY_GROUP,
  primaryGroupOf,
  type DirectGroup,
  type Membership,
  type PrimaryGroupAttributes,
} from '../model/nested-groups.js';
import { GroupIndex } from './group-index.js';
import { idToValue } from './presets/ids.js';
import type { LdapSettings } from './settings.js';
import type { SitePreset } from './presets/preset.js';
import { anyOf, incompleteSearch, type LdapEntry, type LdapSearcher } from './searcher.js';
import { withSubclasses } from './subclasses.js';

const BATCH = 100;
const PARALLEL_READS = 4;
const LEAF_TYPES = ['cn', 'uid', 'ou', 'o', 'dc', 'l'];

export class LdapEntries {
  /** Matches every user and group. */
  readonly filter: Filter;
  /** Enough to tell what an entry is, and whether it is disabled. */
  readonly basicAttributes: readonly string[];
  readonly groups: GroupIndex;
  readonly #primaryGroup: PrimaryGroupAttributes;
  readonly #searcher: LdapSearcher;
  readonly #preset: SitePreset;
  readonly #settings: LdapSettings;
  readonly #base: string;
  readonly #clock: Clock;
  #schema: EntrySchema | undefined;

  constructor(searcher: LdapSearcher, preset: SitePreset, settings: LdapSettings, clock: Clock) {
    const { disabledWhen } = settings.overrides;
    this.filter = anyOf('objectClass', [...preset.userClasses, ...preset.groupClasses]);
    this.basicAttributes = [
      'objectClass',
      ...preset.account.disabledAttributes,
      ...(disabledWhen ? [disabledWhen.attribute] : []),
    ];
    this.groups = new GroupIndex(searcher, settings, preset.groupClasses, clock);
    this.#primaryGroup = preset.primaryGroup ?? POSIX_PRIMARY_GROUP;
    this.#searcher = searcher;
    this.#preset = preset;
    this.#settings = settings;
    this.#base = normaliseDn(settings.baseDn);
    this.#clock = clock;
  }

  kindOf(found: LdapEntry): EntryKind | undefined {
    return kindOf(found.attributes, this.#schema ?? this.#preset);
  }

  /** Comes before any search whose entries `kindOf` is to judge. */
  async learnClasses(): Promise<void> {
    if (!this.#preset.omitsSuperclasses) return;
    this.#schema ??= await withSubclasses(this.#preset, this.#searcher, this.#settings.baseDn);
  }

  idOf(found: LdapEntry): string {
    if (found.id === undefined)
      throw incompleteSearch(found.dn, `an entry whose ${this.#preset.idAttribute} cannot be read`);
    return found.id;
  }

  isDisabled({ attributes }: LdapEntry): boolean {
    const rule = this.#settings.overrides.disabledWhen;
    const values = rule && attributes.get(rule.attribute.toLowerCase());
    if (values?.some((value) => value.toLowerCase() === rule?.value.toLowerCase())) return true;
    return this.#preset.account.disabledFrom(attributes) <= this.#clock.now();
  }

  /** The LDAP form of a name in either form; undefined if it is malformed, or if no one entry fits it. */
  async resolve(name: string): Promise<string | undefined> {
    try {
      if (!isDotted(name)) return normaliseDn(name) === '' ? undefined : name;
      const dotted = parseDotted(name);
      if (dotted.flat().every(({ type }) => type !== '')) return fromDotted(name);
      const leaf = dotted[0]?.[0]?.value ?? '';
      const candidates = await this.#search(
        new OrFilter({ filters: LEAF_TYPES.map((type) => anyOf(type, [leaf])) }),
        [],
      );
      const fitting = candidates.filter(({ dn }) => matchesDotted(dotted, dn));
      return fitting.length === 1 ? fitting[0]?.dn : undefined;
    } catch (error) {
      if (error instanceof InvalidDnError) return undefined;
      throw error;
    }
  }

  /** Any entry at or below the base. */
  async byName(name: string, attributes: readonly string[]): Promise<LdapEntry | undefined> {
    const dn = await this.resolve(name);
    const normal = dn === undefined ? undefined : tryNormaliseDn(dn);
    if (dn === undefined || normal === undefined) return undefined;
    if (normal !== this.#base && depthBelow(this.#base, normal) === undefined) return undefined;
    await this.learnClasses();
    const found = await this.#searcher.read(dn, attributes);
    // A server that has lost its database, or hides it from the core, says of every entry that there is none.
    if (found === undefined && (await this.#searcher.read(this.#settings.baseDn, [])) === undefined) {
      throw incompleteSearch(this.#settings.baseDn, 'no such entry');
    }
    return found;
  }

  async byIds(ids: readonly string[], attributes: readonly string[]): Promise<LdapEntry[]> {
    await this.learnClasses();
    const { idAttribute } = this.#preset;
    const values = ids.map((id) => idToValue(idAttribute, id));
    return this.#searchInBatches(values, (batch) => anyOf(idAttribute, batch), attributes);
  }

  /** By DN, which is quick, unless the user has moved. */
  async user({ id, dn }: EntryRef, attributes: readonly string[]): Promise<LdapEntry | undefined> {
    const atDn = await this.byName(dn, attributes);
    const found = atDn?.id === id ? atDn : (await this.byIds([id], attributes))[0];
    return found && this.kindOf(found) === 'user' ? found : undefined;
  }

  /** What `describe` needs. */
  attributesToRead(attributes: readonly string[]): string[] {
    const { namingAttributes, memberAttributes } = this.#preset;
    const primaryGroup = this.#settings.nestedGroups ? Object.values(this.#primaryGroup) : [];
    return [
      ...this.basicAttributes,
      ...namingAttributes,
      ...memberAttributes,
      ...primaryGroup,
      ...attributes.filter(isReadable),
    ];
  }

  /** Those of the entries that are users or groups. */
  async describe(found: readonly LdapEntry[], attributes: readonly string[]): Promise<DirectoryEntry[]> {
    const entries: DirectoryEntry[] = [];
    const flattener = new GroupFlattener(
      (dns) => this.groups.groupsAmong(dns),
      async (dn) => {
        const group = await this.byName(dn, this.attributesToRead([]));
        return group && this.kindOf(group) === 'group' ? this.#directGroup(group) : undefined;
      },
    );
    for (const entry of found) {
      const kind = this.kindOf(entry);
      if (kind === undefined) continue;
      entries.push({
        id: this.idOf(entry),
        dn: entry.dn,
        kind,
        name: nameOf(entry.attributes, entry.dn, this.#preset),
        disabled: kind === 'user' && this.isDisabled(entry),
        attributes: pickAttributes(entry.attributes, attributes),
        ...(await this.#membership(entry, kind, flattener)),
      });
    }
    return entries;
  }

  async *enumerate(scope: SearchScope, attributes: readonly string[]): AsyncGenerator<DirectoryEntry[]> {
    const wanted = this.attributesToRead(attributes);
    const top = await this.byName(
      scope.kind === 'container' && scope.dn === '' ? this.#settings.baseDn : scope.dn,
      wanted,
    );
    if (top === undefined || (scope.kind !== 'container' && this.kindOf(top) !== scope.kind)) throw invalidScope(scope);
    let pages: AsyncGenerator<LdapEntry[]>;
    if (scope.kind === 'container') pages = this.#below(top.dn, scope.depth ?? Infinity, wanted);
    else {
      const described = await this.describe([top], attributes);
      yield described;
      pages = this.#users(described[0] ?? { members: [] }, wanted);
    }
    for await (const page of pages) {
      const entries = await this.describe(page, attributes);
      if (entries.length > 0) yield entries;
    }
  }

  async groupsOf(member: LdapEntry): Promise<string[]> {
    const { memberAttributes, groupClasses, nestedMembershipRule: rule } = this.#preset;
    const filters = memberAttributes.flatMap((attribute) => {
      const value = isMemberUid(attribute) ? firstValue(member.attributes, 'uid') : member.dn;
      if (value === undefined) return [];
      return rule ? new ExtensibleFilter({ matchType: attribute, rule, value }) : anyOf(attribute, [value]);
    });
    if (filters.length === 0) return [];
    const filter = new AndFilter({ filters: [anyOf('objectClass', groupClasses), new OrFilter({ filters })] });
    return (await this.#search(filter, [])).map(({ dn }) => dn);
  }

  async *#below(base: string, depth: number, attributes: readonly string[]): AsyncGenerator<LdapEntry[]> {
    const container = normaliseDn(base);
    const search = { base, scope: depth === 0 ? 'one' : 'sub', filter: this.filter, attributes } as const;
    const inDepth = ({ dn }: LdapEntry): boolean => (depthBelow(container, normaliseDn(dn)) ?? NaN) <= depth;
    for await (const { found } of this.#searcher.pages(search)) yield found.filter(inDepth);
  }

  async *#users({ members, nesting }: Membership, attributes: readonly string[]): AsyncGenerator<LdapEntry[]> {
    for (const batch of batchesOf(members, BATCH)) {
      const found: (LdapEntry | undefined)[] = [];
      for (const some of batchesOf(batch, PARALLEL_READS)) {
        found.push(...(await Promise.all(some.map((dn) => this.byName(dn, attributes)))));
      }
      yield found.filter((entry) => entry !== undefined).filter((entry) => this.kindOf(entry) === 'user');
    }
    const numbers = nesting?.primaryGroups.map((group) => group.replace(/^.*=/, '')) ?? [];
    if (numbers.length === 0) return;
    const listed = new Set(members.map(tryNormaliseDn));
    const filter = new AndFilter({ filters: [this.filter, anyOf(this.#primaryGroup.user, numbers)] });
    const search = { base: this.#settings.baseDn, scope: 'sub', filter, attributes } as const;
    for await (const { found } of this.#searcher.pages(search)) {
      yield found.filter((entry) => this.kindOf(entry) === 'user' && !listed.has(tryNormaliseDn(entry.dn)));
    }
  }

  async #membership(entry: LdapEntry, kind: EntryKind, flattener: GroupFlattener): Promise<Membership> {
    if (!this.#settings.nestedGroups) return { members: kind === 'group' ? await this.#members(entry) : [] };
    if (kind === 'group') return flattener.flatten(await this.#directGroup(entry));
    return { members: [], primaryGroup: primaryGroupOf(entry.attributes, kind, [this.#primaryGroup]) };
  }

  async #directGroup(group: LdapEntry): Promise<DirectGroup> {
    const primaryGroup = primaryGroupOf(group.attributes, 'group', [this.#primaryGroup]);
    return { id: group.id, dn: group.dn, members: await this.#members(group), primaryGroup };
  }

  async #members(group: LdapEntry): Promise<string[]> {
    const members = new Map<string, string>();
    for (const attribute of this.#preset.memberAttributes) {
      const values = group.attributes.get(attribute.toLowerCase()) ?? [];
      for (const dn of isMemberUid(attribute) ? await this.#dnsOfUids(values) : values.map(memberDn)) {
        const normal = tryNormaliseDn(dn);
        if (normal) members.set(normal, dn);
      }
    }
    return [...members.values()];
  }

  async #dnsOfUids(uids: readonly string[]): Promise<string[]> {
    const users = anyOf('objectClass', this.#preset.userClasses);
    const found = await this.#searchInBatches(
      uids,
      (batch) => new AndFilter({ filters: [users, anyOf('uid', batch)] }),
      [],
    );
    return found.map(({ dn }) => dn);
  }

  async #searchInBatches<T>(
    values: readonly T[],
    filter: (batch: T[]) => Filter,
    attributes: readonly string[],
  ): Promise<LdapEntry[]> {
    const found: LdapEntry[][] = [];
    for (const batch of batchesOf(values, BATCH)) found.push(await this.#search(filter(batch), attributes));
    return found.flat();
  }

  #search(filter: Filter, attributes: readonly string[]): Promise<LdapEntry[]> {
    return this.#searcher.all({ base: this.#settings.baseDn, scope: 'sub', filter, attributes });
  }
}

function isMemberUid(attribute: string): boolean {
  return attribute.toLowerCase() === 'memberuid';
}
