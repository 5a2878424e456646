// NEWPXIT, and changes through the API: the directory and the local copy must never hold different passwords.
import { UNKNOWN_OWNER, type Confirmation } from '../../acf2/model/links.js';
import { upperCase } from '../../acf2/model/names.js';
import { NEWPXIT_MODULE, SEVPRE_MODULE } from '../../acf2/embedded/database/new-database.js';
import type { NoAnswer } from '../../client/no-answer.js';
import type { Message } from '../../protocol/messages.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import { concernsDirectory, staysWithHost } from '../ownership/logon-claim.js';
import { isOwner } from '../ownership/standing.js';
import { mayOpenLocally } from '../ownership/stored-password.js';
import type { LogonAttempt, LogonContext } from './context.js';
import { CHANGE_IN_DOUBT, CHANGE_NEEDS_CORE, CHANGE_NEEDS_EXIT, CHANGE_NOT_STORED, changeRefused } from './replies.js';
import { anothersLogonid, FAILED, TOO_BUSY, UNSENDABLE, type LogonRefusal } from './replies.js';
import { askDirectory, isAboutUser, standingOf, type DirectoryVerdict } from './identify.js';
import type { LogonidQueue } from './logonid-queue.js';
import { termsAfterChange } from './recent-change.js';

type PasswordChangeRequest = Message<'changePassword' | 'resetPassword'>;
type PasswordChangeOutcome = Message<'result'> | NoAnswer;

const { AS_OK, AS_NO, AS_NOUSER, AS_INTRUDER, AS_INVALIDREQ } = ReturnCode;

/** For a user whose present password the directory has just accepted. Must run in the logonid's queue. */
export async function newpxit(
  context: LogonContext,
  queue: LogonidQueue,
  attempt: LogonAttempt,
  newPassword: string,
  confirmation: Confirmation,
): Promise<LogonRefusal | undefined> {
  const { host } = context;
  if (host.exits().NEWPXIT !== NEWPXIT_MODULE) return CHANGE_NEEDS_EXIT;
  // Whatever comes of the change, a copy of some earlier password must not outlive this logon.
  // Just after a change, though, it may be the typed password that is the earlier one.
  const { logonid, password } = attempt;
  const mayReplace =
    confirmation.recentChange === undefined || (await termsAfterChange(context, logonid, password, confirmation));
  const isStale = mayReplace && !(await host.isStoredPassword(logonid, password));
  if (isStale && !(await context.storedPasswords.update(logonid, () => host.erasePassword(logonid)))) return FAILED;
  const message = await host.testNewPassword(logonid, newPassword, password);
  if (message) return { code: AS_INVALIDREQ, message };
  const veto = await context.policy().siteExits.call('NEWPXIT', attempt);
  return veto ?? changeAtEntry(context, queue, attempt, newPassword, confirmation);
}

/** With NEWPXIT alone, ACF2 has checked the present password, and nobody has asked whose the logonid is. */
export async function changeWithoutSevpre(
  context: LogonContext,
  queue: LogonidQueue,
  attempt: LogonAttempt,
  newPassword: string,
): Promise<LogonRefusal | 'local' | undefined> {
  const { host } = context;
  const { logonid } = attempt;
  const verdict = await askDirectory(context, attempt, true);
  const state = host.entryState(logonid);
  if (verdict.type === 'miss') {
    return staysWithHost(context.policy().ownership, host.view, logonid, state) ? 'local' : refusalForNoAnswer(verdict);
  }
  if (!isAboutUser(verdict))
    return verdict.code === AS_NOUSER && !state.link ? 'local' : changeRefused(verdict.code, verdict.reason);
  const standing = await standingOf(context, attempt, verdict);
  if (standing === undefined) return TOO_BUSY;
  if (standing !== 'owner') return standing === 'stranger' ? anothersLogonid(logonid) : 'local';
  if (verdict.code !== AS_OK) return changeRefused(verdict.code, verdict.reason);
  const owner = host.entryState(logonid).link?.objectId;
  return changeAtEntry(context, queue, attempt, newPassword, { owner, interval: verdict.interval });
}

/** Changes the password in the directory, then stores it. Must run in the logonid's queue. */
async function changeAtEntry(
  context: LogonContext,
  queue: LogonidQueue,
  attempt: LogonAttempt,
  newPassword: string,
  { owner, interval }: Confirmation,
): Promise<LogonRefusal | undefined> {
  const { logonid, password } = attempt;
  const outcome = await send(context, queue, logonid, { type: 'changePassword', user: logonid, password, newPassword });
  let changed: PasswordChangeOutcome | DirectoryVerdict = outcome;
  if (outcome.uncertain) {
    changed = await askDirectory(context, { ...attempt, password: newPassword }, false);
    if (changed.type === 'miss' || changed.code !== AS_OK || changed.expiresIn === 0) return CHANGE_IN_DOUBT;
  } else if (outcome.type === 'miss') return refusalForNoAnswer(outcome);
  else if (outcome.code !== AS_OK) return changeRefused(outcome.code, outcome.reason);
  if (!isAboutOwner(context, logonid, changed)) return anothersLogonid(logonid);
  const isSafe = await context.storedPasswords.store(logonid, newPassword, termsOfNew(owner, interval, changed));
  return isSafe ? undefined : CHANGE_NOT_STORED;
}

function termsOfNew(
  owner: string | undefined,
  interval: number | undefined,
  answer: PasswordChangeOutcome | DirectoryVerdict,
): Confirmation {
  const recentChange = answer.type === 'miss' ? undefined : answer.recentChange;
  return { owner, expiresIn: interval, interval, recentChange, isNewest: true };
}

function refusalForNoAnswer({ why }: NoAnswer): LogonRefusal {
  if (why === 'unsendable') return UNSENDABLE;
  return why === 'overloaded' ? TOO_BUSY : CHANGE_NEEDS_CORE;
}

/** The directory's answer goes back as it is. Ownership decides only whether there is a copy to keep. */
export async function passChangeOn(
  context: LogonContext,
  request: PasswordChangeRequest,
): Promise<PasswordChangeOutcome> {
  const outcome = await changeWithCopy(context, request);
  if (outcome.type === 'result' && outcome.object !== undefined && (outcome.code === AS_OK || outcome.uncertain)) {
    await endOtherCopies(context, outcome.object, upperCase(request.user));
  }
  return outcome;
}

async function changeWithCopy(context: LogonContext, request: PasswordChangeRequest): Promise<PasswordChangeOutcome> {
  const { host, queues, storedPasswords, directory } = context;
  const logonid = upperCase(request.user);
  if (!keepsCopy(context, logonid) || directory.isOff) return directory.ask(request);
  const queue = queues.join(logonid);
  try {
    return await queue.run(async () => {
      if (!keepsCopy(context, logonid)) return directory.ask(request);
      const { link, passwordOrigin } = host.entryState(logonid);
      const interval = passwordOrigin?.directory?.interval;
      const outcome = await send(context, queue, logonid, request);
      // A reset leaves a password that has usually expired, and that two people know: it is not kept.
      if (outcome.code === AS_OK && request.type === 'changePassword' && isAboutOwner(context, logonid, outcome)) {
        await storedPasswords.store(logonid, request.newPassword, termsOfNew(link?.objectId, interval, outcome));
      }
      return outcome;
    });
  } finally {
    queues.leave(logonid, queue);
  }
}

/** A change through the API adopts nothing, so a logonid with no link keeps the host's password. */
function keepsCopy({ host, policy }: LogonContext, logonid: string): boolean {
  const state = host.entryState(logonid);
  if (!state.link || state.exits.SEVPRE !== SEVPRE_MODULE) return false;
  return concernsDirectory(policy().ownership, host.view, logonid, state);
}

/** The user's logonid may still have an earlier name, or be privileged for now. Its copy is stale all the same. */
async function endOtherCopies(context: LogonContext, object: string, asked: string): Promise<void> {
  const { host, storedPasswords } = context;
  const logonid = host.view.linkOf(object)?.name;
  if (logonid === undefined || (logonid === asked && keepsCopy(context, logonid))) return;
  const state = host.entryState(logonid);
  // Where ACF2 judges by a replicated password, the Receiver is about to store the new one, or has.
  const isReplicated =
    logonid === asked && mayOpenLocally(context.policy().ownership, logonid, state, state.passwordOrigin ?? {});
  if (!state.passwordOrigin?.directory || isReplicated) return;
  await storedPasswords.end(logonid);
}

function isAboutOwner(
  { host, unwritten }: LogonContext,
  logonid: string,
  answer: PasswordChangeOutcome | DirectoryVerdict,
): boolean {
  const link = unwritten.linkOf(logonid, host.entryState(logonid).link);
  return link !== undefined && answer.type !== 'miss' && isOwner(link, answer.object);
}

/** Whether the answer is certainly about somebody other than the logonid's owner. */
function isAboutAnother(context: LogonContext, logonid: string, outcome: PasswordChangeOutcome): boolean {
  if (outcome.type === 'miss' || outcome.object === undefined) return false;
  const owner = context.host.entryState(logonid).link?.objectId;
  return owner !== UNKNOWN_OWNER && owner !== outcome.object;
}

/**
 * The copy is erased before the change is sent, and put back if nothing changed. A lost answer, or a kill at any
 * moment, then leaves no copy rather than a stale one.
 */
async function send(
  context: LogonContext,
  queue: LogonidQueue,
  logonid: string,
  request: PasswordChangeRequest,
): Promise<PasswordChangeOutcome> {
  const { host, storedPasswords } = context;
  const putBack = await storedPasswords.setAside(logonid);
  const outcome = await context.directory.ask(request);
  queue.noteChange();
  const isAnothers = isAboutAnother(context, logonid, outcome);
  if ((outcome.code === AS_OK || outcome.uncertain) && !isAnothers) return outcome;
  await storedPasswords.update(logonid, async () => {
    await putBack();
    if (request.type !== 'changePassword' || isAnothers) return;
    if (outcome.code === AS_NOUSER) await host.erasePassword(logonid);
    if (outcome.code === AS_NO || outcome.code === AS_INTRUDER) await host.erasePassword(logonid, request.password);
  });
  return outcome;
}
