// Effective membership in the stored roles, at a cost that does not grow with their size.
import { membershipOf, withGroupsOfRoles, type RoleMembership } from '../../model/roles.js';
import type { Acf2Store } from './store.js';

const NO_MEMBERSHIP: RoleMembership = { isMember: false, includedBy: [], excludedBy: [] };

/** With `isGroup`, the name is a role's and the record must be a group of roles. */
export function storedMembership(store: Acf2Store, role: string, name: string, isGroup = false): RoleMembership {
  if ((store.record('ROL', role)?.fields.GROUP === true) !== isGroup) return NO_MEMBERSHIP;
  const [include, exclude] = [store.roleEntriesFor(role, 'INCLUDE', name), store.roleEntriesFor(role, 'EXCLUDE', name)];
  return membershipOf({ include, exclude }, name);
}

export function storedRolesOf(store: Acf2Store, logonid: string): string[] {
  const withMasks = store.rolesIncludingMasks();
  return withGroupsOfRoles(logonid, (member, groups) =>
    [...store.rolesNaming(member), ...withMasks].filter(
      (role) => storedMembership(store, role, member, groups).isMember,
    ),
  );
}
