// What becomes of the stored password while the directory may accept the old password as well as the new one.
//
// Active Directory does that for an hour after a change, and its answer does not say which of the two was typed. The
// verdict then has a `recentChange`, which names the change, and a stored password is marked with the change under which
// it was stored. So the gateway can tell a password from before the change from one that came after it:
//
//   The stored password            The typed one is the same      It is another
//   none                           -                              store it
//   from before the change         expire it: it is the old one   store it, as the newest
//   from after, and the newest     renew it                       keep the stored one
//   from after, and maybe not      renew it                       end it: one of the two is old
import { OLD_PASSWORD_MS, type Confirmation, type DirectoryMark } from '../../acf2/model/links.js';
import type { LogonContext } from './context.js';

/** The terms on which to store the password, or undefined if it must not be stored. */
export async function termsAfterChange(
  { host, storedPasswords, clock }: LogonContext,
  logonid: string,
  password: string,
  confirmation: Confirmation,
): Promise<Confirmation | undefined> {
  const { passwordOrigin } = host.entryState(logonid);
  const mark = passwordOrigin?.owner === confirmation.owner ? passwordOrigin?.directory : undefined;
  if (!mark) return confirmation;
  const isSame = await host.isStoredPassword(logonid, password);
  if (!isFromAfter(mark, confirmation.recentChange, clock.now())) {
    // One that has ended may have lost its hash, so another need not be the newest.
    if (!isSame) return { ...confirmation, isNewest: !mark.ended };
    return mark.ended ? undefined : { ...confirmation, expiresIn: 0, recentChange: mark.recentChange };
  }
  if (mark.newestAt !== undefined) return isSame ? { ...confirmation, isNewest: true } : undefined;
  if (mark.ended) return undefined;
  if (isSame) return confirmation;
  await storedPasswords.end(logonid);
  return undefined;
}

/** A replicated password names no change, so one that is recent, and not confirmed since, is taken for this change's. */
function isFromAfter(mark: DirectoryMark, change: string | undefined, now: number): boolean {
  if (mark.recentChange !== undefined) return mark.recentChange === change;
  return mark.newestAt === mark.confirmedAt && now - mark.confirmedAt < OLD_PASSWORD_MS;
}
