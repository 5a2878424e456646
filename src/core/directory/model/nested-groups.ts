// Membership through other groups, for `nestedGroups`.
//
// A group's members are then those of every group inside it, at any depth. Primary groups work the other way round: the
// user's entry holds the group's number. Such users are not listed, since one group can have every user of a domain, and
// would have to be read again whenever one is added. Instead a group gives its numbers, and the Census matches them.
import { tryNormaliseDn } from '../../../support/dn.js';
import { firstValue, type EntryAttributes } from './attributes.js';
import type { DirectoryEntry, EntryKind } from './directory.js';

/** The attributes in which a user and its primary group have the same number. */
export type PrimaryGroupAttributes = Readonly<Record<EntryKind, string>>;

export const POSIX_PRIMARY_GROUP: PrimaryGroupAttributes = { user: 'gidNumber', group: 'gidNumber' };

export type Membership = Pick<DirectoryEntry, 'members' | 'mayLackMembers' | 'nesting' | 'primaryGroup'>;

/** A group as its own entry shows it. */
export interface DirectGroup extends Pick<DirectoryEntry, 'members' | 'mayLackMembers'> {
  /** Undefined if it cannot be read. */
  readonly id: string | undefined;
  readonly dn: string;
  readonly primaryGroup: string | undefined;
}

/** Such as "gidNumber=100", by the first of the rules for which the entry has a number. */
export function primaryGroupOf(
  attributes: EntryAttributes,
  kind: EntryKind,
  rules: readonly PrimaryGroupAttributes[],
): string | undefined {
  for (const rule of rules) {
    const number = firstValue(attributes, rule[kind]) ?? '';
    if (/^\d{1,20}$/.test(number)) return `${rule.user}=${BigInt(number)}`;
  }
  return undefined;
}

/** Make one for each page of entries: it remembers the inner groups, since many groups can have the same ones. */
export class GroupFlattener {
  readonly #groupsAmong: (dns: readonly string[]) => Promise<readonly string[]>;
  readonly #read: (dn: string) => Promise<DirectGroup | undefined>;
  readonly #inner = new Map<string, DirectGroup | undefined>();

  constructor(
    groupsAmong: (dns: readonly string[]) => Promise<readonly string[]>,
    read: (dn: string) => Promise<DirectGroup | undefined>,
  ) {
    this.#groupsAmong = groupsAmong;
    this.#read = read;
  }

  async flatten(top: DirectGroup): Promise<Membership> {
    // A map's iterator also visits what is added on the way, and each key only once, which ends a cycle.
    const groups = new Map([[keyOf(top.dn), top]]);
    const members = new Map<string, string>();
    for (const group of groups.values()) {
      for (const dn of group.members) members.set(keyOf(dn), dn);
      for (const dn of await this.#groupsAmong(group.members)) {
        const key = keyOf(dn);
        if (groups.has(key)) continue;
        if (!this.#inner.has(key)) this.#inner.set(key, await this.#read(dn));
        const inner = this.#inner.get(key);
        if (inner) groups.set(key, inner);
      }
    }
    members.delete(keyOf(top.dn));
    const all = [...groups.values()];
    return {
      members: [...members.values()],
      ...(all.some((group) => group.mayLackMembers) && { mayLackMembers: true }),
      nesting: {
        innerGroups: all.slice(1).flatMap(({ id, dn }) => (id === undefined ? [] : { id, dn })),
        primaryGroups: all.flatMap(({ primaryGroup }) => primaryGroup ?? []),
      },
    };
  }
}

function keyOf(dn: string): string {
  return tryNormaliseDn(dn) ?? dn;
}
