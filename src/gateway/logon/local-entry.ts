import type { EntryRequest } from '../../acf2/model/host.js';
import { NEWPXIT_MODULE } from '../../acf2/embedded/database/new-database.js';
import { isBarredByLink } from '../ownership/standing.js';
import { mayOpenInOutage, mayOpenLocally } from '../ownership/stored-password.js';
import type { LogonAttempt, LogonContext } from './context.js';
import { barred, NOT_DIRECTORYS, replyOfLocalEntry, ownerIsBarred, refused } from './replies.js';
import type { LogonReply, LogonRefusal } from './replies.js';

/** Takes a new password to the directory and stores it, or says why not. 'local' leaves it to ACF2 after all. */
export type DirectoryChange = (newPassword: string) => Promise<LogonRefusal | 'local' | undefined>;

interface LocalEntryOptions {
  /** With none, a new password stays local too. */
  readonly change?: DirectoryChange;
  /** Whether the directory would have judged this logon, had it answered. */
  readonly forDirectory?: boolean;
}

/** ACF2's own system entry, with the stored password. */
export async function localEntry(
  context: LogonContext,
  attempt: LogonAttempt,
  { change, forDirectory }: LocalEntryOptions = {},
): Promise<LogonReply> {
  if (attempt.directoryOnly) return refused('local', NOT_DIRECTORYS);
  const { host } = context;
  const { logonid, password, newPassword, source } = attempt;
  const { ownership } = context.policy();
  const leaverBar = (): LogonRefusal | undefined => {
    const { link, bars } = host.entryState(logonid);
    if (!isBarredByLink(ownership, logonid, link)) return undefined;
    return bars[0] ? barred(bars[0], logonid) : ownerIsBarred(logonid);
  };
  let objection = leaverBar();
  if (objection) return refused('local', objection);

  const mayOpen: EntryRequest['mayOpen'] = (origin, link) => {
    if ((forDirectory || origin.directory) && context.storedPasswords.isInDoubt(logonid)) return false;
    return forDirectory
      ? mayOpenInOutage(ownership, link, origin, context.clock.now())
      : mayOpenLocally(ownership, logonid, host.entryState(logonid), origin);
  };
  const newPasswordExit: EntryRequest['newPasswordExit'] = async (accepted) => {
    if (host.exits().NEWPXIT === NEWPXIT_MODULE) objection = await context.policy().siteExits.call('NEWPXIT', attempt);
    const outcome = objection ?? (change ? await change(accepted) : 'local');
    if (typeof outcome !== 'object') return outcome === 'local' ? 'accepted' : 'stored';
    objection = outcome;
    return outcome.message;
  };
  const request = { logonid, password, newPassword, source, forDirectory, mayOpen, newPasswordExit };
  const result = await host.systemEntry(request);
  // The Receiver may have barred it while the password was being checked.
  if (result.allowed) objection = leaverBar();
  return objection ? refused('local', objection) : replyOfLocalEntry(result);
}
