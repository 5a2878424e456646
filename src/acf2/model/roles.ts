// Who has a role: an INCLUDE entry must match the name, exactly or as a mask, and no EXCLUDE entry may.
import { matchesMask } from './names.js';

export interface RoleDefinition {
  readonly include: readonly string[];
  readonly exclude: readonly string[];
  /** Its entries are roles, not logonids. */
  readonly isGroup: boolean;
}

export interface RoleMembership {
  readonly isMember: boolean;
  /** The entries that match the name. If a mask is among them, removing the name itself does not end the match. */
  readonly includedBy: readonly string[];
  readonly excludedBy: readonly string[];
}

type RoleEntries = Pick<RoleDefinition, 'include' | 'exclude'>;

const MAX_NESTING = 25;

export function hasWildcard(entry: string): boolean {
  return /[*-]/.test(entry);
}

export function membershipOf({ include, exclude }: RoleEntries, name: string): RoleMembership {
  const matching = (entries: readonly string[]): string[] =>
    entries.filter((entry) => entry === name || (hasWildcard(entry) && matchesMask(entry, name)));
  const [includedBy, excludedBy] = [matching(include), matching(exclude)];
  return { isMember: includedBy.length > 0 && excludedBy.length === 0, includedBy, excludedBy };
}

/** For many names against one role: each test costs only as much as the role has masks. */
export function memberTest({ include, exclude }: RoleEntries): (name: string) => boolean {
  const [isIncluded, isExcluded] = [matcher(include), matcher(exclude)];
  return (name) => isIncluded(name) && !isExcluded(name);
}

/** Every role that the logonid has, in order of name, with the groups of roles that take those in. */
export function effectiveRoles(roles: Iterable<readonly [string, RoleDefinition]>, logonid: string): string[] {
  const tests = [...roles].map(([name, role]) => ({ name, isGroup: role.isGroup, takes: memberTest(role) }));
  return withGroupsOfRoles(logonid, (member, groups) =>
    tests.filter(({ isGroup, takes }) => isGroup === groups && takes(member)).map(({ name }) => name),
  );
}

/** `takingIn` gives the roles of which a logonid is a member or, with `groups`, the groups of which a role is. */
export function withGroupsOfRoles(
  logonid: string,
  takingIn: (member: string, groups: boolean) => readonly string[],
): string[] {
  const found = new Set<string>();
  let level = takingIn(logonid, false);
  for (let depth = 0; depth <= MAX_NESTING && level.length > 0; depth++) {
    for (const role of level) found.add(role);
    level = [...new Set(level.flatMap((role) => takingIn(role, true)))].filter((group) => !found.has(group));
  }
  return [...found].sort();
}

function matcher(entries: readonly string[]): (name: string) => boolean {
  const [names, masks] = [new Set(entries), entries.filter(hasWildcard)];
  return (name) => names.has(name) || masks.some((mask) => matchesMask(mask, name));
}
