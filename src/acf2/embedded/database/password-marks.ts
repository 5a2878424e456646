// What is noted about a stored password when the directory accepts it, and when its stamp can stand in for a hash.
//
// Equal stamps mean that the directory's password has not changed. They do not say that the password which was typed is
// that one: a directory may go on accepting the old password for a while, and then sends the new stamp with it. So where
// there is a sign of that, the stamp is kept but doubted, and vouches for nothing until the same password has been
// accepted with it for longer than an old one would be.
import { HOUR_MS, MINUTE_MS } from '../../../support/time.js';
import { OLD_PASSWORD_MS, type Confirmation, type DirectoryMark, type PasswordOrigin } from '../../model/links.js';

/** A confirmation is written down only this often, which ends a stored password that much too early at worst. */
const CONFIRM_EVERY_MS = HOUR_MS;
/** An expiry is told in whole seconds from now, so it seems a little earlier at times, and later if the answer was slow. */
const EXPIRY_JITTER_MS = 2000;
const EXPIRY_DELAY_MS = MINUTE_MS;

export type StampMark = Pick<DirectoryMark, 'stamp' | 'stampDoubtedAt'>;

export function directoryMark(confirmation: Confirmation, now: number, stamp: StampMark): DirectoryMark {
  const { expiresIn, interval, recentChange, isNewest } = confirmation;
  const expiresAt = expiresIn === undefined ? undefined : now + expiresIn * 1000;
  return {
    confirmedAt: now,
    expiresAt,
    interval,
    guesses: 0,
    ...stamp,
    recentChange,
    newestAt: isNewest ? now : undefined,
  };
}

/** Whether the directory says that the password which it has just accepted is the stored one. */
export function isVouchedFor({ owner, directory }: PasswordOrigin, confirmation: Confirmation): boolean {
  if (!directory || directory.ended || directory.stampDoubtedAt !== undefined) return false;
  return owner === confirmation.owner && confirmation.stamp !== undefined && confirmation.stamp === directory.stamp;
}

/** The stamp to keep when the accepted password is the `earlier` one. */
export function stampOfSame(earlier: PasswordOrigin, { owner, stamp }: Confirmation, now: number): StampMark {
  const mark = earlier.owner === owner ? earlier.directory : undefined;
  if (stamp === undefined) return { stamp: mark?.stamp, stampDoubtedAt: mark?.stampDoubtedAt };
  // The directory's password has changed, and this one has not.
  if (mark?.ended || (mark?.stamp ?? stamp) !== stamp) return { stamp, stampDoubtedAt: now };
  const since = mark?.stampDoubtedAt;
  return { stamp, stampDoubtedAt: since !== undefined && now - since < OLD_PASSWORD_MS ? since : undefined };
}

/** The origin of a stored password that the directory has just accepted. */
export function confirmed<Origin extends PasswordOrigin>(
  origin: Origin,
  confirmation: Confirmation,
  now: number,
): Origin {
  const directory = directoryMark(confirmation, now, stampOfSame(origin, confirmation, now));
  return { ...origin, owner: confirmation.owner, directory };
}

/** The stamp to keep when the accepted password takes the place of another, or of one that was erased. */
export function stampOfOther(
  earlier: PasswordOrigin | 'erased' | undefined,
  { owner, stamp }: Confirmation,
  now: number,
): StampMark {
  if (stamp === undefined) return {};
  // After a reset, the first password to be accepted may well be the old one.
  if (earlier === 'erased') return { stamp, stampDoubtedAt: now };
  const mark = earlier?.owner === owner ? earlier?.directory : undefined;
  // A change and a replicated password bring no stamp, so this may be the stamp of the earlier one.
  const mayBeEarliers = mark?.stamp === undefined ? mark && now - mark.confirmedAt < OLD_PASSWORD_MS : false;
  return { stamp, stampDoubtedAt: mayBeEarliers === true || mark?.stamp === stamp ? now : undefined };
}

/** Whether the confirmation changes nothing about when the password may be used, but for its age. */
export function hasSameTerms({ owner, directory }: PasswordOrigin, confirmation: Confirmation, now: number): boolean {
  if (!directory || directory.ended || directory.guesses > 0 || owner !== confirmation.owner) return false;
  const { expiresIn, recentChange = directory.recentChange, isNewest } = confirmation;
  if (recentChange !== directory.recentChange || (isNewest && directory.newestAt === undefined)) return false;
  if (expiresIn === undefined || directory.expiresAt === undefined) return expiresIn === directory.expiresAt;
  const later = now + expiresIn * 1000 - directory.expiresAt;
  return later >= -EXPIRY_JITTER_MS && later <= EXPIRY_DELAY_MS;
}

export function needsRenewal(mark: DirectoryMark, { stamp, stampDoubtedAt }: StampMark, now: number): boolean {
  if (Math.abs(now - mark.confirmedAt) > CONFIRM_EVERY_MS) return true;
  return stamp !== mark.stamp || stampDoubtedAt !== mark.stampDoubtedAt;
}
