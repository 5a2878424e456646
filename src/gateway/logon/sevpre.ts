// SEVPRE: system entry for a logonid that the directory judges. docs/reference/logon.md has this as a table.
// This file gets a verdict that is not outdated, and finds whose the logonid is. owner-logon.ts takes over for its owner.
import type { EntryState } from '../../acf2/model/host.js';
import { UNKNOWN_OWNER } from '../../acf2/model/links.js';
import type { NoAnswer } from '../../client/no-answer.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import { concernsDirectory, staysWithHost } from '../ownership/logon-claim.js';
import { isOwner } from '../ownership/standing.js';
import type { LogonAttempt, LogonContext } from './context.js';
import { admit, admitsAgain, allowWithExpiryWarning, deny, storesPassword } from './owner-logon.js';
import { barred, CHANGE_NEEDS_CORE, COPY_IN_DOUBT, denial, NO_DIRECTORY } from './replies.js';
import { anothersLogonid, refused, TOO_BUSY, UNSENDABLE, type LogonReply } from './replies.js';
import { askDirectory, isAboutUser, standingOf, summaryOf, type DirectoryVerdict } from './identify.js';
import type { LogonidQueue } from './logonid-queue.js';
import { localEntry } from './local-entry.js';

const { AS_OK, AS_NO, AS_NOUSER } = ReturnCode;

/** `before` is the logonid's state before the directory is asked. */
export async function sevpre(context: LogonContext, attempt: LogonAttempt, before: EntryState): Promise<LogonReply> {
  const queue = context.queues.join(attempt.logonid);
  try {
    // Logons of one user ask side by side, so that a slow one holds up no other. They act on the answers one
    // after another.
    const { version } = queue;
    const answer = await askAbout(context, attempt, before);
    if (answer.type === 'verdict' && isAboutUser(answer)) context.onVerdict(answer.object !== undefined);
    if (answer.type === 'verdict' && queue.isQuietSince(version) && admitsAgain(context, attempt, answer)) {
      return allowWithExpiryWarning(context, answer.expiresIn);
    }
    return await queue.run(() => {
      if (answer.type === 'miss') return withoutVerdict(context, attempt, answer);
      if (queue.mayBeOutdated(summaryOf(answer, attempt), version))
        return askAgainAndAct(context, queue, attempt, answer);
      return actOnVerdict(context, queue, attempt, answer, before);
    });
  } finally {
    context.queues.leave(attempt.logonid, queue);
  }
}

function askAbout(
  context: LogonContext,
  attempt: LogonAttempt,
  state: EntryState,
): Promise<DirectoryVerdict | NoAnswer> {
  const wantsStamp =
    storesPassword(context, attempt, state) && context.host.wantsStamp(attempt.logonid, attempt.password);
  return askDirectory(context, attempt, mayBeAdopted(state), wantsStamp);
}

function mayBeAdopted({ link, bars }: EntryState): boolean {
  return link ? link.objectId === UNKNOWN_OWNER : bars[0] !== 'missing';
}

/** Something newer may be known than this verdict, so the directory is asked again, now that nothing can overtake. */
async function askAgainAndAct(
  context: LogonContext,
  queue: LogonidQueue,
  attempt: LogonAttempt,
  first: DirectoryVerdict,
): Promise<LogonReply> {
  const { host } = context;
  // Each wrong password counts towards a lockout, so one is sent twice only if it would erase the stored copy.
  const harmless = first.code === AS_NO && !(await host.isStoredPassword(attempt.logonid, attempt.password));
  const before = host.entryState(attempt.logonid);
  const verdict = harmless ? first : await askAbout(context, attempt, before);
  if (verdict.type === 'miss' && attempt.directoryOnly) return withoutVerdict(context, attempt, verdict);
  return verdict.type === 'miss'
    ? refused('directory', TOO_BUSY)
    : actOnVerdict(context, queue, attempt, verdict, before);
}

async function actOnVerdict(
  context: LogonContext,
  queue: LogonidQueue,
  attempt: LogonAttempt,
  verdict: DirectoryVerdict,
  before: EntryState,
): Promise<LogonReply> {
  const { host } = context;
  const { logonid, password } = attempt;
  const { code } = verdict;
  queue.noteVerdict(summaryOf(verdict, attempt));
  const state = host.entryState(logonid);
  if (!concernsDirectory(context.policy().ownership, host.view, logonid, state)) return localEntry(context, attempt);
  const link = context.unwritten.linkOf(logonid, state.link);
  if (!isAboutUser(verdict)) {
    const isHosts = code === AS_NOUSER ? !link : isLeftToHost(context, logonid);
    return isHosts ? localEntry(context, attempt) : deny(context, attempt, verdict);
  }
  const isOwners = link !== undefined && isOwner(link, verdict.object);
  const isPromised = link !== state.link && link?.objectId !== UNKNOWN_OWNER;
  const standing = isOwners ? 'owner' : isPromised ? 'stranger' : await standingOf(context, attempt, verdict);
  if (standing === undefined) return refused('directory', TOO_BUSY);
  if (standing === 'host') return localEntry(context, attempt);
  if (standing === 'owner') {
    return code === AS_OK ? admit(context, queue, attempt, verdict, before) : deny(context, attempt, verdict);
  }
  // The record is not this user's, so nothing in it changes: not its bits, its stored password or its violations.
  if (code !== AS_OK) return refused('directory', denial(code, logonid, password, verdict.reason));
  return refused('directory', standing === 'missing' ? barred('missing', logonid) : anothersLogonid(logonid));
}

function isLeftToHost({ host, policy }: LogonContext, logonid: string): boolean {
  const { ownership } = policy();
  const state = host.entryState(logonid);
  return (
    !concernsDirectory(ownership, host.view, logonid, state) || staysWithHost(ownership, host.view, logonid, state)
  );
}

async function withoutVerdict(
  context: LogonContext,
  attempt: LogonAttempt,
  { why, text }: NoAnswer,
): Promise<LogonReply> {
  if (attempt.directoryOnly && (why === 'unreachable' || why === 'rejected')) return refused('local', NO_DIRECTORY);
  if (isLeftToHost(context, attempt.logonid)) return localEntry(context, attempt);
  if (why === 'unsendable') return refused('directory', UNSENDABLE);
  if (why === 'overloaded') return refused('directory', TOO_BUSY);
  if (context.storedPasswords.isInDoubt(attempt.logonid)) return refused('local', COPY_IN_DOUBT);
  context.onFallback(context.directory.isOff ? 'auth_local' : why, attempt.logonid, text);
  return localEntry(context, attempt, { change: () => Promise.resolve(CHANGE_NEEDS_CORE), forDirectory: true });
}
