// A logonid with no link is the host's. This tells one that the site has left to the host from one that nobody claims.
import type { HostView } from '../../acf2/model/host.js';
import type { OwnershipPolicy } from './policy.js';

/** Why the host has it on purpose, as a sentence. `hasUser` is whether the directory has a user of its name. */
export function whyLeftToHost(
  policy: OwnershipPolicy,
  view: HostView,
  logonid: string,
  hasUser: boolean,
): string | undefined {
  if (policy.gatewayLogonids.includes(logonid)) return 'It is one of the logonids that fanout runs under.';
  if (policy.models.includes(logonid)) return 'It is a model.';
  if (view.adoption('logonid', logonid)?.state === 'refused') return 'Its adoption is refused.';
  if (policy.amUsers.excludes(logonid)) return 'It is under AM.USER.EXCLUDE or on the standard exclude list.';
  // AS.USER.EXCLUDE does not keep a user of that name from having the logonid.
  return !hasUser && policy.asUsers.excludes(logonid) ? 'It is under AS.USER.EXCLUDE.' : undefined;
}
