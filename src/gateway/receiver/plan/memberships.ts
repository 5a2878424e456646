// Keeps a user's entries in roles in step with the user's groups.
//
// The directory takes an entry out only when it ends a membership. An entry that an administrator made, in a role that
// the user's groups have nothing to do with, is never touched. And when a whole group goes, its role loses only the
// entries that the directory put there.
import { isName, upperCase } from '../../../acf2/model/names.js';
import type { KnownObject } from '../../ownership/ledger.js';
import { isMissedByFullSync } from '../../ownership/milestones.js';
import { exists, reachOf } from '../../ownership/standing.js';
import { reachable, type PlanningContext } from './naming.js';

/** A logonid whose entries may change. */
export interface RoleMember {
  readonly logonid: string;
  /** The roles that name it. */
  readonly roles: readonly string[];
  readonly mayJoin: boolean;
}

/** The user's logonid as it is, if the directory may at least take it out of roles. */
export function roleMemberOf({ policy, ledger: { view } }: PlanningContext, user: KnownObject): RoleMember | undefined {
  const logonid = user.local ?? upperCase(user.name);
  if (user.local === undefined) {
    // Somebody has deleted the logonid by hand, and its entries would pass to the next holder of the name.
    const isVacant = user.given.length > 0 && isName(logonid) && !exists(view, 'logonid', logonid);
    return isVacant ? { logonid, roles: view.rolesOf(logonid), mayJoin: false } : undefined;
  }
  const reach = reachOf(policy, view, 'logonid', logonid);
  return reach === 'nothing' ? undefined : { logonid, roles: view.rolesOf(logonid), mayJoin: reach === 'change' };
}

/** Sees to the groups with these keys, and gives the user with a note of what the directory has now given. */
export function syncRoles(
  context: PlanningContext,
  user: KnownObject,
  member: RoleMember | undefined,
  keys: Iterable<string>,
): KnownObject {
  const { ledger } = context;
  const given = new Set(user.given);
  for (const key of new Set(keys)) {
    const isMember = user.groups.includes(key);
    const group = ledger.group(key);
    const role = group && reachable(context, group);
    if (group?.local === undefined) given.delete(key);
    if (group && role === undefined) ledger.noteMember(group.id, user.id, isMember);
    if (!group || role === undefined) continue;

    if (!isMember) {
      const mayRemove = given.has(key) || (user.local !== undefined && !isGoing(context, group));
      for (const { logonid, roles } of mayRemove ? [member ?? [], keptMembers(context, user)].flat() : []) {
        if (roles.includes(role)) ledger.commands.push({ kind: 'removeRoleMembers', role, members: [logonid] });
      }
      if (member) given.delete(key);
    } else if (member?.mayJoin && !member.roles.includes(role)) {
      ledger.commands.push({ kind: 'addRoleMembers', role, members: [member.logonid] });
      given.add(key);
    }
  }
  return { ...user, given: [...given] };
}

/** The logonids that the user has only kept. They join nothing, but leave with the user. */
function keptMembers({ policy, ledger: { view } }: PlanningContext, user: KnownObject): RoleMember[] {
  return view
    .keptLinks(user.id)
    .filter(({ name }) => name !== user.local && reachOf(policy, view, 'logonid', name) !== 'nothing')
    .map(({ name }) => ({ logonid: name, roles: view.rolesOf(name), mayJoin: false }));
}

/** A Full Sync brings every group before any user. */
function isGoing({ ledger }: PlanningContext, group: KnownObject): boolean {
  return group.deletePending || group.absent === true || isMissedByFullSync(ledger.view, group.id);
}
