// Users and groups on an LDAP server.
import { AndFilter, ExtensibleFilter, OrFilter, type Filter } from 'ldapts';
import type { Log } from '../../../support/log.js';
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
  unlessUnreadable,
  type UnreadableEntryError,
  type DirectoryEntry,
  type EntryKind,
  type EntryPart,
  type EntryRef,
  type SearchScope,
} from '../model/directory.js';
import {
  depthBelow,
  fromDotted,
  InvalidDnError,
  isAtOrBelow,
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
import { HiddenAttributes } from './hidden-attributes.js';
import { idToValue } from './presets/ids.js';
import type { LdapSettings } from './settings.js';
import type { SitePreset } from './presets/preset.js';
import { anyOf, incompleteSearch, type LdapEntry, type LdapSearcher } from './searcher.js';
import { withSubclasses } from './subclasses.js';
import { UnreadableParts } from './unreadable-parts.js';

const BATCH = 100;
const PARALLEL_READS = 4;
const LEAF_TYPES = ['cn', 'uid', 'ou', 'o', 'dc', 'l'];

export class LdapEntries {
  /** Matches every user and group. */
  readonly filter: Filter;
  /** Enough to tell what an entry is, and whether it is disabled. */
  readonly basicAttributes: readonly string[];
  readonly groups: GroupIndex;
  readonly hidden: HiddenAttributes;
  readonly unreadable: UnreadableParts;
  readonly #primaryGroup: PrimaryGroupAttributes;
  readonly #searcher: LdapSearcher;
  readonly #preset: SitePreset;
  readonly #settings: LdapSettings;
  readonly #base: string;
  readonly #clock: Clock;
  #schema: EntrySchema | undefined;

  constructor(searcher: LdapSearcher, preset: SitePreset, settings: LdapSettings, log: Log, clock: Clock) {
    const { disabledWhen } = settings.overrides;
    const ownAttributes = disabledWhen ? [disabledWhen.attribute] : [];
    this.#primaryGroup = preset.primaryGroup ?? POSIX_PRIMARY_GROUP;
    this.hidden = new HiddenAttributes(searcher, preset, settings, log, clock);
    this.unreadable = new UnreadableParts({
      hidden: this.hidden,
      preset,
      ownAttributes,
      primaryGroup: settings.nestedGroups ? this.#primaryGroup : undefined,
      isUser: (entry) => this.kindOf(entry) === 'user',
      isDisabled: (user) => this.isDisabled(user),
    });
    this.filter = anyOf('objectClass', [...preset.userClasses, ...preset.groupClasses]);
    this.basicAttributes = ['objectClass', ...preset.account.disabledAttributes, ...ownAttributes];
    this.groups = new GroupIndex(searcher, settings, preset.groupClasses, clock);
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

  /** Warns of a user or a group that has none. */
  idOf(found: LdapEntry): string | undefined {
    if (found.id === undefined && this.kindOf(found) !== undefined) this.#withoutId(found);
    return found.id;
  }

  /**
   * Takes what a search for the id has found, and gives the entry, or undefined if it is gone. A search also passes over
   * an entry that is hidden in part, or under a referral, so the last DN is tried. Throws `UnreadableEntryError`.
   */
  async confirm(
    last: EntryRef,
    found: LdapEntry | undefined,
    attributes: readonly string[],
  ): Promise<LdapEntry | undefined> {
    const isOurs = isAtOrBelow(this.#base, tryNormaliseDn(last.dn) ?? '');
    const entry = found ?? (isOurs ? await this.#searcher.holderOf(last.dn, attributes) : undefined);
    if (entry === undefined) return undefined;
    if (entry.id === undefined) throw this.#withoutId(entry);
    if (entry.id !== last.id) return undefined;
    if (!entry.attributes.has('objectclass')) throw this.#searcher.unreadable(entry.dn, 'its objectClass is hidden');
    return entry;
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
  async byName(name: string, attributes: readonly string[], filter?: Filter): Promise<LdapEntry | undefined> {
    const dn = await this.resolve(name);
    const normal = dn === undefined ? undefined : tryNormaliseDn(dn);
    if (dn === undefined || normal === undefined) return undefined;
    if (!isAtOrBelow(this.#base, normal)) return undefined;
    await this.learnClasses();
    const found = await this.#searcher.read(dn, attributes, filter);
    // A server that has lost its database, or hides it from the core, says of every entry that there is none.
    if (found === undefined && !filter && (await this.#searcher.read(this.#settings.baseDn, [])) === undefined) {
      throw incompleteSearch(this.#settings.baseDn, 'no such entry');
    }
    return found;
  }

  async byIds(ids: readonly string[], attributes: readonly string[]): Promise<LdapEntry[]> {
    await this.learnClasses();
    const { idAttribute } = this.#preset;
    const values = ids.map((id) => idToValue(idAttribute, id));
    const found: LdapEntry[][] = [];
    for (const batch of batchesOf(values, BATCH)) found.push(await this.#search(anyOf(idAttribute, batch), attributes));
    return found.flat();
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
    const unreadable = await this.unreadable.of(found.filter((entry) => this.kindOf(entry) !== undefined));
    const innerUnreadable = new Map<string | undefined, EntryPart[] | undefined>();
    const flattener = new GroupFlattener(
      (dns) => this.groups.groupsAmong(dns),
      async (dn) => {
        const group = await unlessUnreadable(this.byName(dn, this.attributesToRead([])));
        if (group === undefined || this.kindOf(group) !== 'group') return undefined;
        innerUnreadable.set(group.id, (await this.unreadable.of([group])).get(group));
        return this.#directGroup(group);
      },
    );
    for (const entry of found) {
      const kind = this.kindOf(entry);
      const id = this.idOf(entry);
      if (kind === undefined || id === undefined) continue;
      const membership = await this.#membership(entry, kind, flattener);
      const parts = unreadable.get(entry) ?? [];
      const inner = membership.nesting?.innerGroups.flatMap(({ id }) => innerUnreadable.get(id) ?? []) ?? [];
      parts.push(...new Set(inner.filter((part) => part !== 'name')));
      entries.push({
        id,
        dn: entry.dn,
        kind,
        name: parts.includes('name') ? '' : nameOf(entry.attributes, entry.dn, this.#preset),
        disabled: kind === 'user' && (parts.includes('state') || this.isDisabled(entry)),
        attributes: pickAttributes(entry.attributes, attributes),
        ...membership,
        ...(parts.length > 0 && { unreadable: parts }),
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
    if (scope.kind !== 'container' && top.id === undefined) throw this.#withoutId(top);
    let pages: AsyncGenerator<LdapEntry[]>;
    if (scope.kind === 'container') pages = this.#below(top.dn, scope.depth ?? Infinity, wanted);
    else {
      const described = await this.describe([top], attributes);
      if (described[0]?.unreadable?.includes('members')) throw incompleteSearch(top.dn, 'members that cannot be read');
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
        found.push(...(await Promise.all(some.map((dn) => unlessUnreadable(this.byName(dn, attributes))))));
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
    if (!this.#settings.nestedGroups) return kind === 'group' ? this.#members(entry) : { members: [] };
    if (kind === 'group') return flattener.flatten(await this.#directGroup(entry));
    return { members: [], primaryGroup: primaryGroupOf(entry.attributes, kind, [this.#primaryGroup]) };
  }

  async #directGroup(group: LdapEntry): Promise<DirectGroup> {
    const primaryGroup = primaryGroupOf(group.attributes, 'group', [this.#primaryGroup]);
    return { id: group.id, dn: group.dn, ...(await this.#members(group)), primaryGroup };
  }

  async #members(group: LdapEntry): Promise<Membership> {
    let mayLackMembers: true | undefined;
    const members = new Map<string, string>();
    for (const attribute of this.#preset.memberAttributes) {
      const values = group.attributes.get(attribute.toLowerCase()) ?? [];
      const listed = isMemberUid(attribute) ? await this.#withUids(values) : { members: values.map(memberDn) };
      mayLackMembers ??= listed.mayLackMembers;
      for (const dn of listed.members) {
        const normal = tryNormaliseDn(dn);
        if (normal) members.set(normal, dn);
      }
    }
    return { members: [...members.values()], ...(mayLackMembers && { mayLackMembers }) };
  }

  async #withUids(uids: readonly string[]): Promise<Membership> {
    const [base, users] = [this.#settings.baseDn, anyOf('objectClass', this.#preset.userClasses)];
    const members: string[] = [];
    let mayLackMembers: true | undefined;
    for (const batch of batchesOf(uids, BATCH)) {
      const filter = new AndFilter({ filters: [users, anyOf('uid', batch)] });
      const { found, referrals } = await this.#searcher.allWithReferrals({
        base,
        scope: 'sub',
        filter,
        attributes: [],
      });
      members.push(...found.map(({ dn }) => dn));
      if (found.length < batch.length && referrals.length > 0) mayLackMembers = true;
    }
    return { members, mayLackMembers };
  }

  #withoutId({ dn }: LdapEntry): UnreadableEntryError {
    return this.#searcher.unreadable(dn, `its ${this.#preset.idAttribute} is hidden, or not a UUID`);
  }

  #search(filter: Filter, attributes: readonly string[]): Promise<LdapEntry[]> {
    return this.#searcher.all({ base: this.#settings.baseDn, scope: 'sub', filter, attributes });
  }
}

function isMemberUid(attribute: string): boolean {
  return attribute.toLowerCase() === 'memberuid';
}
