// Effective membership in the stored roles, at a cost that does not grow with their size.
import { membershipOf, withGroupsOfRoles, type RoleMembership } from '../../model/roles.js';
import { splitRoleKey } from '../../model/sysids.js';
import type { Acf2Store } from './store.js';

const NO_MEMBERSHIP: RoleMembership = { isMember: false, includedBy: [], excludedBy: [] };

/** With `isGroup`, the name is a role's and the record must be a group of roles. */
export function storedMembership(store: Acf2Store, key: string, name: string, isGroup = false): RoleMembership {
  if ((store.record('ROL', key)?.fields.GROUP === true) !== isGroup) return NO_MEMBERSHIP;
  const [include, exclude] = [store.roleEntriesFor(key, 'INCLUDE', name), store.roleEntriesFor(key, 'EXCLUDE', name)];
  return membershipOf({ include, exclude }, name);
}

/** `counts` says whose roles count, by their SYSID. */
export function storedRolesOf(store: Acf2Store, logonid: string, counts: (sysid: string) => boolean): string[] {
  const withMasks = store.rolesIncludingMasks();
  return withGroupsOfRoles(logonid, (member, groups) =>
    [...store.rolesNaming(member), ...withMasks].flatMap((key) => {
      const { role, sysid } = splitRoleKey(key);
      return counts(sysid) && storedMembership(store, key, member, groups).isMember ? role : [];
    }),
  );
}
