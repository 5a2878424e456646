// A name is not an identity. Each logonid and role has one owner: a directory object, by its stable id, or the host.
//
//   The record is                     The directory may           Its password is judged by
//   linked to this object             change, bar and delete it   the directory
//   linked to another object          do nothing                  nobody: this user is refused
//   linked, and has a privilege       only take access away       ACF2, and never by the directory's password
//   the host's: it has no link        do nothing                  ACF2
//
// An INCLUDE that names a logonid exactly lifts the third row: AS.USER.INCLUDE for logons, AM.USER.INCLUDE for events.
// adoption.ts says how a record that exists gets a link. Nothing in this folder does I/O: it reads a view of the security
// database, and gives the changes for its caller to write.
import { PRIVILEGED_BITS } from '../../acf2/model/fields.js';
import type { EntryState, HostView } from '../../acf2/model/host.js';
import { UNKNOWN_OWNER, type OwnerLink, type LinkKind } from '../../acf2/model/links.js';
import { nameProblem, upperCase } from '../../acf2/model/names.js';
import { quoted } from '../../acf2/model/values.js';
import { lastJournal } from './milestones.js';
import type { OwnershipPolicy } from './policy.js';

/** Why an object gets no logonid or role of its name. All but 'listed' and 'refused' need an administrator's attention. */
export interface Obstacle {
  readonly cause: 'listed' | 'illegal' | 'protected' | 'taken' | 'held' | 'refused';
  readonly text: string;
}

/** What the directory may do to a record that is linked to the object in question. */
export type Reach = 'change' | 'takeAccessAway' | 'nothing';

export function exists(view: HostView, kind: LinkKind, name: string): boolean {
  return kind === 'logonid' ? view.logonid(name) !== undefined : view.hasRole(name);
}

/** What keeps provisioning from changing a record of this name, whoever asks. */
export function obstacleTo(
  policy: OwnershipPolicy,
  view: HostView,
  kind: LinkKind,
  name: string,
): Obstacle | undefined {
  const list = kind === 'logonid' ? policy.amUsers : policy.amGroups;
  if (list.excludes(name)) {
    const statement = kind === 'logonid' ? 'AM.USER.EXCLUDE' : 'AM.GROUP.EXCLUDE';
    return { cause: 'listed', text: `${quoted(name)} is under ${statement} or on the standard exclude list.` };
  }
  const local = upperCase(name);
  const problem = nameProblem(local);
  if (problem !== undefined) {
    return { cause: 'illegal', text: `Naming exception: ${quoted(name)} cannot name a ${kind}: ${problem}.` };
  }
  const protection = kind === 'logonid' && !list.namesExactly(local) ? protectionOf(policy, view, local) : undefined;
  if (protection === undefined) return undefined;
  return { cause: 'protected', text: `Logonid ${local} ${protection}, and no AM.USER.INCLUDE names it exactly.` };
}

export function reachOf(policy: OwnershipPolicy, view: HostView, kind: LinkKind, name: string): Reach {
  const obstacle = obstacleTo(policy, view, kind, name);
  if (!obstacle) return exists(view, kind, name) ? 'change' : 'nothing';
  // To bar the gateway's own logonid would stop every logon.
  const mayBar = obstacle.cause === 'protected' && !policy.gatewayLogonids.includes(name);
  return mayBar && exists(view, kind, name) ? 'takeAccessAway' : 'nothing';
}

/** Why the logonid is in the table's third row, as a clause. */
export function protectionOf(policy: OwnershipPolicy, view: HostView, logonid: string): string | undefined {
  if (policy.gatewayLogonids.includes(logonid)) return "is the gateway's own";
  if (policy.models.includes(logonid)) return 'is the model';
  const fields = view.logonid(logonid)?.fields;
  const privileges = fields ? PRIVILEGED_BITS.filter((bit) => fields[bit] === true) : [];
  return privileges.length > 0 ? `has ${privileges.join(' and ')}` : undefined;
}

/** The same, from what a logon has at hand. */
export function isProtected(policy: OwnershipPolicy, logonid: string, { privileged }: EntryState): boolean {
  return privileged || policy.gatewayLogonids.includes(logonid) || policy.models.includes(logonid);
}

/** Whoever can make a directory user called SECADM must not thereby become ACF2's security administrator. */
export function isKeptLocal(policy: OwnershipPolicy, logonid: string, state: EntryState): boolean {
  return isProtected(policy, logonid, state) && !policy.asUsers.namesExactly(logonid);
}

export function isNamedExactly(policy: OwnershipPolicy, kind: LinkKind, name: string): boolean {
  if (kind === 'role') return policy.amGroups.namesExactly(name);
  return policy.asUsers.namesExactly(name) || policy.amUsers.namesExactly(name);
}

/** Whether a Receiver keeps this logonid in step with the directory, or will. */
export function isManaged(policy: OwnershipPolicy, view: HostView, logonid: string): boolean {
  return (policy.hasReceiver ?? lastJournal(view) !== undefined) && !policy.amUsers.excludes(logonid);
}

/**
 * Whether the user that a core has found under the logonid's name is its owner. With a core that sends no id, the
 * user is taken for the owner unless the owner is known to have given the name up.
 */
export function isOwner({ objectId, bar, kept }: OwnerLink, object: string | undefined): boolean {
  if (object !== undefined) return object === objectId;
  return objectId === UNKNOWN_OWNER || (!kept && (bar === undefined || bar === 'disabled'));
}

/** Whether ACF2 must refuse the logonid for its owner's sake, whatever its SUSPEND says. */
export function isBarredByLink(policy: OwnershipPolicy, logonid: string, link: OwnerLink | undefined): boolean {
  // With the name on both exclude lists, the site has said that the directory has nothing to do with it.
  return link?.bar !== undefined && !(policy.asUsers.excludes(logonid) && policy.amUsers.excludes(logonid));
}
