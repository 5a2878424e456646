// Keeps a user's entries in roles in step with the user's groups.
//
// The directory takes an entry out only when it ends a membership. An entry that an administrator made, in a role that
// the user's groups have nothing to do with, is never touched. And when a whole group goes, its role loses only the
// entries that the directory put there.
//
// Masks and EXCLUDE lists are the host's too. Where one of them undoes what an event is for, the result is a warning.
import { isName, upperCase } from '../../../acf2/model/names.js';
import type { KnownObject, Ledger } from '../../ownership/ledger.js';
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
        checkLeft(ledger, role, logonid);
      }
      if (member) given.delete(key);
    } else if (member?.mayJoin) {
      checkJoined(ledger, role, member.logonid);
      if (member.roles.includes(role)) continue;
      ledger.commands.push({ kind: 'addRoleMembers', role, members: [member.logonid] });
      given.add(key);
    }
  }
  return { ...user, given: [...given] };
}

/** Warns if the logonid has the role even with no entry of its own. */
export function checkLeft(ledger: Ledger, role: string, logonid: string): void {
  const { isMember, includedBy } = ledger.view.membership(role, logonid);
  const masks = includedBy.filter((entry) => entry !== logonid);
  if (!isMember || masks.length === 0) return;
  const mend = `To end that, give the role EXCLUDE(${logonid}).`;
  ledger.warnings.push(`${logonid} still has the role ${role}, by INCLUDE(${masks.join(' ')}). ${mend}`);
}

/** Warns if the logonid lacks the role even with an entry of its own. The view shows the role as `source`. */
export function checkJoined(ledger: Ledger, role: string, logonid: string, source = role): void {
  const { excludedBy } = ledger.view.membership(source, logonid);
  if (excludedBy.length > 0) {
    ledger.warnings.push(`${logonid} does not have the role ${role}, which has EXCLUDE(${excludedBy.join(' ')}).`);
  } else if (ledger.view.isGroupOfRoles(source)) {
    ledger.warnings.push(`${logonid} does not have the role ${role}, which is a group of roles.`);
  }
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
