// Who judges a logon, and what the user whom a core has found is to the logonid of that name.
import type { EntryState, HostView, StateChange } from '../../acf2/model/host.js';
import { UNKNOWN_OWNER, type Adoption } from '../../acf2/model/links.js';
import { isName } from '../../acf2/model/names.js';
import { isFreeToAdopt, objectionToAdoption, recordObjection, type AdoptionCandidate } from './adoption.js';
import { Ledger, mayBeRenamed } from './ledger.js';
import type { OwnershipPolicy } from './policy.js';
import { isKeptLocal, isManaged, isOwner } from './standing.js';

/** As a VERDICT gives them. A core of the first release gives neither. */
export interface DirectoryUser {
  readonly object?: string | undefined;
  readonly fullName?: string | undefined;
}

export interface LogonClaim {
  /** `missing`: there is no such logonid. `stranger`: it is another object's. `host`: it stays the host's. */
  readonly standing: 'owner' | 'stranger' | 'host' | 'missing';
  readonly state: readonly StateChange[];
  /** What `state` does, if anything. */
  readonly news?: 'adopted' | Adoption | undefined;
}

/** Whether to ask the directory. For a logonid with no link, its answer settles who judges. */
export function concernsDirectory(
  policy: OwnershipPolicy,
  view: HostView,
  logonid: string,
  state: EntryState,
): boolean {
  if (!isName(logonid) || policy.asUsers.excludes(logonid) || isKeptLocal(policy, logonid, state)) return false;
  const { link, adoption } = state;
  return link !== undefined || !adoption || adoption.state === 'lapsed' || isFreeToAdopt(policy, view, adoption);
}

/** Whether the logonid is the host's whatever the directory might say, so that ACF2 need not wait for it. */
export function staysWithHost(policy: OwnershipPolicy, view: HostView, logonid: string, state: EntryState): boolean {
  if (state.link || state.bars.includes('missing')) return false;
  return objectionToAdoption(policy, view, candidateFor(view, logonid, {})) !== undefined;
}

export function claimAtLogon(
  policy: OwnershipPolicy,
  view: HostView,
  logonid: string,
  user: DirectoryUser,
): LogonClaim {
  const link = view.linkTo('logonid', logonid);
  if (link && isOwner(link, user.object)) return { standing: 'owner', state: [] };
  if (!view.logonid(logonid)) return { standing: 'missing', state: [] };
  const isAnothers = link !== undefined && link.objectId !== UNKNOWN_OWNER;
  // A Receiver is about to move the old owner's record aside, and an approval meanwhile would give it away.
  if (isAnothers && isManaged(policy, view, logonid)) return { standing: 'stranger', state: [] };

  const candidate = candidateFor(view, logonid, user);
  const objection = objectionToAdoption(policy, view, candidate);
  if (objection) {
    const state = recordObjection(view, objection);
    return { standing: isAnothers ? 'stranger' : 'host', state, news: state.length > 0 ? objection : undefined };
  }
  const ledger = new Ledger(view);
  ledger.adopt(candidate);
  return { standing: 'owner', state: ledger.state, news: 'adopted' };
}

function candidateFor(view: HostView, logonid: string, { object, fullName }: DirectoryUser): AdoptionCandidate {
  const renamed = object !== undefined && mayBeRenamed(view, object, logonid);
  return {
    kind: 'logonid',
    name: logonid,
    objectId: object ?? UNKNOWN_OWNER,
    objectName: logonid,
    fullName: fullName || undefined,
    renamed,
  };
}
