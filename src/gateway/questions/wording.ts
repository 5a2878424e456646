// Words for what a trial logon has found. Nothing here decides a logon: each function explains one that is decided.
import { SEVPRE_MODULE } from '../../acf2/embedded/database/new-database.js';
import type { EntryState, HostView } from '../../acf2/model/host.js';
import { UNKNOWN_OWNER, type OwnerLink } from '../../acf2/model/links.js';
import { nameProblem } from '../../acf2/model/names.js';
import { quoted } from '../../acf2/model/values.js';
import type { LogonCause } from '../../support/logon-causes.js';
import { linkRow } from '../ownership/listing.js';
import type { OwnershipPolicy } from '../ownership/policy.js';
import { isKeptLocal, isManaged, obstacleTo, protectionOf } from '../ownership/standing.js';

export function whyMissing(policy: OwnershipPolicy, view: HostView, logonid: string): LogonCause {
  const problem = nameProblem(logonid);
  if (problem !== undefined) return { reason: `the name cannot be a logonid, since ${problem}` };
  const insert = `Create it in ACF2: INSERT ${logonid}.`;
  if (obstacleTo(policy, view, 'logonid', logonid)?.cause === 'listed') {
    return {
      reason: 'there is no such logonid, and the name is excluded by AM.USER.EXCLUDE or the standard exclude list',
      advice: `To have it provisioned, add AM.USER.INCLUDE ${logonid} to ASAMCONF and start a Full Sync.`,
    };
  }
  if (isManaged(policy, view, logonid)) return { reason: 'there is no such logonid' };
  return { reason: 'there is no such logonid, and no Receiver creates logonids here', advice: insert };
}

/** For a logonid whose password ACF2 judges. `state` is from after the trial, which may have held an adoption. */
export function whyLocal(
  policy: OwnershipPolicy,
  view: HostView,
  logonid: string,
  state: EntryState,
): LogonCause | undefined {
  const { adoption, exits } = state;
  const include = `For the directory's password to count, add AS.USER.INCLUDE ${logonid} to the gateway's member.`;
  if (exits.SEVPRE !== SEVPRE_MODULE) {
    return {
      reason: 'the SEVPRE exit is not in force',
      advice: `To turn it on: SET CONTROL(GSO), CHANGE EXITS SEVPRE(${SEVPRE_MODULE}), F ACF2,REFRESH(EXITS).`,
    };
  }
  if (policy.asUsers.excludes(logonid))
    return { reason: 'the logonid is excluded by AS.USER.EXCLUDE or the standard exclude list', advice: include };
  const isHeld = adoption?.state === 'held';
  if (isKeptLocal(policy, logonid, state) && adoption?.state !== 'refused') {
    const protection = protectionOf(policy, view, logonid) ?? "is the gateway's own";
    const reason = `the logonid is privileged (it ${protection})${isHeld ? ' and held for adoption' : ''}`;
    return { reason, advice: include };
  }
  if (adoption && adoption.state !== 'lapsed') {
    const why = adoption.reason.replace(/^[A-Z](?![A-Z])/, (first) => first.toLowerCase()).replace(/\.$/, '');
    return {
      reason: `the logonid ${isHeld ? 'is held for adoption' : "stays the host's, since its adoption was refused"} (${why})`,
      advice: `If it is this user's, run on the gateway: fanout links adopt ${logonid}.`,
    };
  }
  return state.link ? undefined : { reason: "the logonid is the host's own" };
}

/** Names the owner, if that is not the user who is asked about. */
export function ownerNote(view: HostView, link: OwnerLink | undefined, object: string | undefined): string | undefined {
  if (!link || link.objectId === UNKNOWN_OWNER || link.objectId === object) return undefined;
  const { objectName, fullName, reason = '' } = linkRow(view, link);
  const owner = objectName === undefined ? `with the id ${link.objectId}` : quoted(objectName);
  const person = fullName === undefined ? '' : ` (${quoted(fullName)})`;
  return `The logonid is linked to the directory user ${owner}${person}. ${reason}`.trim();
}
