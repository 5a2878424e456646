// When a password that ACF2 has stored may open a logonid.
import { SEVPRE_MODULE } from '../../acf2/embedded/database/new-database.js';
import type { EntryState } from '../../acf2/model/host.js';
import type { DirectoryMark, OwnerLink, PasswordOrigin } from '../../acf2/model/links.js';
import type { OwnershipPolicy } from './policy.js';
import { isNamedExactly, isProtected } from './standing.js';

/** For a logonid that ACF2 judges. The directory's password is good there only where a site replicates it on purpose. */
export function mayOpenLocally(
  policy: OwnershipPolicy,
  logonid: string,
  state: EntryState,
  origin: PasswordOrigin,
): boolean {
  // Where ACF2 has judged the logonid all along, the password that it came with is the one in daily use.
  const isAlwaysLocal = policy.asUsers.excludes(logonid) || state.exits.SEVPRE !== SEVPRE_MODULE;
  if (!origin.directory) return isAlwaysLocal || !isFormerHolders(origin, state.link);
  if (isProtected(policy, logonid, state) && !isNamedExactly(policy, 'logonid', logonid)) return false;
  return isOwnersPassword(origin, state.link) && !origin.directory.ended;
}

/**
 * For a logonid that the directory would judge if it could be reached. A password that the host had before the adoption
 * may be another person's, so it does not count. One that an administrator has set since is the owner's.
 */
export function mayOpenInOutage(
  policy: OwnershipPolicy,
  link: OwnerLink | undefined,
  origin: PasswordOrigin,
  now: number,
): boolean {
  if (!link) return !origin.directory;
  return isOwnersPassword(origin, link) && (!origin.directory || isAlive(policy, origin.directory, now));
}

/** A promotion hands the logonid back to ACF2, which must not then admit whoever had it before its owner did. */
function isFormerHolders({ owner, beforeAdoption }: PasswordOrigin, link: OwnerLink | undefined): boolean {
  return link !== undefined && (owner === undefined ? beforeAdoption === true : owner !== link.objectId);
}

function isOwnersPassword({ owner }: PasswordOrigin, link: OwnerLink | undefined): boolean {
  return link !== undefined && owner === link.objectId;
}

function isAlive(policy: OwnershipPolicy, mark: DirectoryMark, now: number): boolean {
  if (mark.ended) return false;
  if (mark.expiresAt !== undefined && now >= mark.expiresAt) return false;
  if (now - mark.confirmedAt >= policy.storedPasswordMs) return false;
  return mark.guesses < policy.storedPasswordGuesses;
}
