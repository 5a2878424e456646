// The entries of one server as polls last saw them: just enough of each to tell when it has changed.
import { isAtOrBelow, tryNormaliseDn } from '../../../support/dn.js';
import { firstValue } from '../model/attributes.js';
import type { EntryKind } from '../model/directory.js';
import type { LdapEntries } from './entries.js';
import type { SitePreset } from './presets/preset.js';
import type { LdapEntry } from './searcher.js';

/** Hold the query from which a server computes a group's members. */
const MEMBER_QUERIES = ['memberurl', 'labeleduri', 'memberqueryurl'];
/** eDirectory also computes `member` for groups of these classes. */
const COMPUTED_CLASSES = /^(?:dynamicgroup|dynamicgroupaux|nestedgroupaux)$/i;

export interface ListedEntry {
  readonly dn: string;
  /** Undefined for a container, or any other entry. */
  readonly kind: EntryKind | undefined;
  readonly stamp: string;
  /** With the stamp, differs after any change on this server. */
  version: string | undefined;
  readonly disabled: boolean;
  /** An account that reaches its end date becomes disabled with no change to its entry. */
  readonly endsAt: number | undefined;
  /** It is new, has moved, or was enabled or disabled, and `RecentChanges` has yet to hear of that. */
  accessChanged: boolean;
}

/** When the entry last changed, in a form that sorts and that replicas share. Empty if that cannot be read. */
export function stampOf({ attributes }: LdapEntry): string {
  return firstValue(attributes, 'entryCSN') ?? firstValue(attributes, 'modifyTimestamp') ?? '';
}

/** For the entries that have this stamp or a later one. */
export function stampAttributeOf(stamp: string): string {
  return stamp.includes('#') ? 'entryCSN' : 'modifyTimestamp';
}

export class EntryList {
  /** What `note` needs. */
  readonly attributes: readonly string[];
  readonly byId = new Map<string, ListedEntry>();
  /** Groups whose members can change while their entry does not. */
  readonly dynamicGroups = new Set<string>();
  /** The latest stamp of a user or a group. */
  newest = '';
  readonly #entries: LdapEntries;
  readonly #preset: SitePreset;
  #nextEnd = Infinity;

  constructor(entries: LdapEntries, preset: SitePreset) {
    const { changeAttribute, revisionAttribute = changeAttribute } = preset;
    this.attributes = [
      ...entries.basicAttributes,
      changeAttribute,
      revisionAttribute,
      'modifyTimestamp',
      ...MEMBER_QUERIES,
    ];
    this.#entries = entries;
    this.#preset = preset;
  }

  /** Gives whether it is, or was, a user or a group, and differs from what was known. */
  note(id: string, found: LdapEntry): boolean {
    const { dn, attributes } = found;
    const { changeAttribute, revisionAttribute, account } = this.#preset;
    const [old, kind, stamp] = [this.byId.get(id), this.#entries.kindOf(found), stampOf(found)];
    const mark = firstValue(attributes, changeAttribute);
    const version = `${mark === stamp ? '' : mark} ${revisionAttribute && firstValue(attributes, revisionAttribute)}`;
    const disabled = kind === 'user' && this.#entries.isDisabled(found);
    const end = kind === 'user' && !disabled ? account.disabledFrom(attributes) : Infinity;
    const endsAt = end === Infinity ? undefined : end;
    const differs = old?.dn !== dn || old.kind !== kind || old.disabled !== disabled;
    if (!differs && old.stamp === stamp && old.version === version && old.endsAt === endsAt) return false;
    const accessChanged = differs || old.accessChanged;
    this.byId.set(id, { dn, kind, stamp, version, disabled, endsAt, accessChanged });
    this.#nextEnd = Math.min(this.#nextEnd, end);
    if (kind !== undefined && stamp > this.newest) this.newest = stamp;
    if (kind === 'group' && (isDynamic(found) || (stamp === '' && mark === undefined))) this.dynamicGroups.add(id);
    else this.dynamicGroups.delete(id);
    return (kind ?? old?.kind) !== undefined;
  }

  /** The next sight of it counts as a change. */
  doubt(id: string): void {
    const entry = this.byId.get(id);
    if (entry) entry.version = undefined;
  }

  forget(id: string): void {
    this.byId.delete(id);
    this.dynamicGroups.delete(id);
  }

  /** The ids of those at or below any of these DNs. */
  within(containers: readonly string[]): string[] {
    const tops = containers.flatMap((dn) => tryNormaliseDn(dn) || []);
    const ids: string[] = [];
    if (tops.length === 0) return ids;
    for (const [id, { dn }] of this.byId) {
      const normal = tryNormaliseDn(dn) ?? '';
      if (tops.some((top) => isAtOrBelow(top, normal))) ids.push(id);
    }
    return ids;
  }

  /** The accounts that have reached their end date since the last call. */
  takeEnded(now: number): string[] {
    const [ended, since] = [[] as string[], this.#nextEnd];
    if (now < since) return ended;
    this.#nextEnd = Infinity;
    for (const [id, { endsAt = Infinity }] of this.byId) {
      if (endsAt > now) this.#nextEnd = Math.min(this.#nextEnd, endsAt);
      else if (endsAt >= since) ended.push(id);
    }
    return ended;
  }

  /** The ids of the users and groups that changed last. */
  latest(count: number): string[] {
    const stamps = [...this.byId].filter(([, { kind }]) => kind !== undefined);
    stamps.sort(([, a], [, b]) => (a.stamp === b.stamp ? 0 : a.stamp < b.stamp ? -1 : 1));
    return stamps.slice(-count).map(([id]) => id);
  }

  /** Takes the place of another server's list, or of none. Gives the users and groups in which the two differ. */
  succeed(old: EntryList | undefined): string[] {
    const differing: string[] = [];
    for (const [id, entry] of this.byId) {
      const before = old?.byId.get(id);
      const differs = before?.dn !== entry.dn || before.kind !== entry.kind || before.disabled !== entry.disabled;
      entry.accessChanged = old !== undefined && differs;
      const isSame = !differs && before.stamp === entry.stamp && before.version === entry.version;
      if (old && !isSame && (entry.kind ?? before?.kind) !== undefined) differing.push(id);
    }
    for (const [id, entry] of old?.byId ?? []) {
      if (entry.kind === undefined || this.byId.has(id)) continue;
      // Its last DN is needed to make sure that it is gone.
      this.byId.set(id, { ...entry, version: undefined });
      differing.push(id);
    }
    return differing;
  }
}

function isDynamic({ attributes }: LdapEntry): boolean {
  const hasQuery = MEMBER_QUERIES.some((name) => attributes.get(name)?.some((value) => /^ldap:/i.test(value)));
  return hasQuery || (attributes.get('objectclass')?.some((name) => COMPUTED_CLASSES.test(name)) ?? false);
}
