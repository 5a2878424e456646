// What each event does to a group's role.
import type { ProvisioningEvent } from '../../../protocol/messages.js';
import { groupKey, newObject, type KnownObject } from '../../ownership/ledger.js';
import { reviewMembers } from './grants.js';
import { checkJoined, checkLeft } from './memberships.js';
import { place, reachable, type PlanningContext, type Placement } from './naming.js';

/** The entry of a group that the event announces. */
export function announcedGroup({ id, object, name }: ProvisioningEvent, before: KnownObject | undefined): KnownObject {
  const { local, since = id, adopted } = before ?? {};
  return { ...newObject(object, 'role', name), local, since, adopted };
}

export function placeGroup(context: PlanningContext, before: KnownObject | undefined, wanted: KnownObject): Placement {
  const { ledger } = context;
  const placement = place(context, before, wanted);
  const { entry, source, obstacle } = placement;
  const isNewLink = entry.local !== undefined && !obstacle && (source === undefined || source !== before?.local);
  const group = isNewLink ? { ...entry, adopted: source !== undefined } : entry;
  ledger.save(before, group);
  reviewMembers(context, before, group);
  ledger.nameGroup(group, before?.name, group.name);
  if (group.local === undefined || obstacle) return placement;

  const members = enrolWaitingMembers(context, group, source);
  if (source === undefined) ledger.commands.push({ kind: 'insertRole', role: group.local, members });
  else if (members.length > 0) ledger.commands.push({ kind: 'addRoleMembers', role: group.local, members });
  return placement;
}

/** Gives the logonids of those who joined while the group had no role, and whom the role does not name yet. */
function enrolWaitingMembers(context: PlanningContext, group: KnownObject, source: string | undefined): string[] {
  const { ledger } = context;
  const key = groupKey(group);
  return ledger.takeMembers(group.id).flatMap((id) => {
    const user = ledger.entry(id);
    const logonid = user?.groups.includes(key) ? reachable(context, user) : undefined;
    if (!user || logonid === undefined) return [];
    if (source !== undefined) checkJoined(ledger, group.local!, logonid, source);
    if (source !== undefined && ledger.view.rolesOf(logonid).includes(source)) return [];
    ledger.save(user, { ...user, given: [...new Set([...user.given, key])] });
    return logonid;
  });
}

/** Records what the directory says of a group, and leaves its role as it is. */
export function noteGroup(context: PlanningContext, before: KnownObject | undefined, group: KnownObject): void {
  const { ledger } = context;
  reviewMembers(context, before, group);
  ledger.save(before, group);
  if (!group.deletePending) ledger.nameGroup(group, before?.name, group.name);
  if (group.local !== undefined) ledger.release('role', group.local);
}

/** An adopted role goes back to the host, less the members that the directory gave it. */
export function deleteGroup(context: PlanningContext, group: KnownObject): void {
  const { ledger } = context;
  const { view } = ledger;
  ledger.forget(group);
  reviewMembers(context, group, undefined);
  ledger.nameGroup(group, group.name, undefined);
  ledger.takeMembers(group.id);
  if (group.local !== undefined) ledger.release('role', group.local);
  const role = reachable(context, group);
  if (role === undefined) return;
  if (group.adopted === false) return void ledger.commands.push({ kind: 'deleteRole', role });

  const entries = view.membersOf(role);
  const members = entries.filter((name) => ledger.holderOf('logonid', name)?.given.includes(groupKey(group)));
  // Where it is not known who made the role, it is deleted only if nothing of the host's would go with it.
  if (group.adopted === undefined && members.length === entries.length && view.exclusionsOf(role).length === 0) {
    ledger.commands.push({ kind: 'deleteRole', role });
  } else if (members.length > 0) {
    ledger.commands.push({ kind: 'removeRoleMembers', role, members });
    for (const logonid of members) checkLeft(ledger, role, logonid);
  }
}
