// SEVPRE: system entry for a logonid that the directory judges. docs/logon.md has this as a table.
import type { EntryState } from '../../acf2/model/host.js';
import { UNKNOWN_OWNER, type Confirmation, type LinkBar } from '../../acf2/model/links.js';
import { expiryWarning, PASSWORD_CHANGED } from '../../acf2/model/messages.js';
import { days } from '../../client/days.js';
import type { NoAnswer } from '../../client/no-answer.js';
import { ReturnCode, returnCodeText } from '../../protocol/return-codes.js';
import { concernsDirectory, staysWithHost } from '../ownership/logon-claim.js';
import { isKeptLocal, isOwner } from '../ownership/standing.js';
import type { LogonAttempt, LogonContext } from './context.js';
import { allowed, barred, CHANGE_NEEDS_CORE, COPY_IN_DOUBT, denial, expired, FAILED } from './replies.js';
import { anothersLogonid, ownerIsBarred, refused, TOO_BUSY, UNSENDABLE, type LogonReply } from './replies.js';
import { askDirectory, isAboutUser, standingOf, type DirectoryVerdict } from './identify.js';
import type { LogonidQueue } from './logonid-queue.js';
import { localEntry } from './local-entry.js';
import { newpxit } from './newpxit.js';

const { AS_OK, AS_NO, AS_NOUSER, AS_BADCLIENT, AS_REVOKED, AS_INTRUDER, AS_KEYEXPIRED } = ReturnCode;
const DAY_SECONDS = 86_400;

/** `before` is the logonid's state before the directory is asked. */
export async function sevpre(context: LogonContext, attempt: LogonAttempt, before: EntryState): Promise<LogonReply> {
  const line = context.lines.join(attempt.logonid);
  try {
    // Logons of one user ask side by side, so that a slow one holds up no other. Only the acting is done in turn.
    const { version } = line;
    const answer = await askDirectory(context, attempt, mayBeAdopted(before));
    if (answer.type === 'verdict' && isAboutUser(answer)) context.onVerdict(answer.object !== undefined);
    if (answer.type === 'verdict' && line.isQuietSince(version) && admitsAgain(context, attempt, answer)) {
      return allowWithExpiryWarning(context, answer.expiresIn);
    }
    return await line.inTurn(() => {
      if (answer.type === 'miss') return withoutVerdict(context, attempt, answer);
      if (line.doubts(summaryOf(answer, attempt), version)) return askAgainAndAct(context, line, attempt, answer);
      return actOnVerdict(context, line, attempt, answer, before);
    });
  } finally {
    context.lines.leave(attempt.logonid, line);
  }
}

function mayBeAdopted({ link, bars }: EntryState): boolean {
  return link ? link.objectId === UNKNOWN_OWNER : bars[0] !== 'missing';
}

/** The usual logon, in which nothing has to be written or waited for. */
function admitsAgain(context: LogonContext, attempt: LogonAttempt, verdict: DirectoryVerdict): boolean {
  const { host, copies } = context;
  const { logonid, password, newPassword, source } = attempt;
  if (verdict.code !== AS_OK || verdict.expiresIn === 0 || newPassword !== undefined) return false;
  const state = host.entryState(logonid);
  if (copies.isInDoubt(logonid) || state.link?.bar || !belongsToUser(context, logonid, state, verdict)) return false;
  return host.admitAgain(logonid, password, confirmationOf(state, verdict), source);
}

/** Whether the logonid is that of the verdict's user, and the directory's to judge. Either can change at any time. */
function belongsToUser(
  context: LogonContext,
  logonid: string,
  state: EntryState,
  { object }: DirectoryVerdict,
): boolean {
  const { link } = state;
  return link !== undefined && isOwner(link, object) && !isKeptLocal(context.policy().ownership, logonid, state);
}

function confirmationOf({ link }: EntryState, { expiresIn, interval }: DirectoryVerdict): Confirmation {
  return { owner: link?.objectId, expiresIn, interval };
}

function summaryOf({ code, expiresIn, object = '' }: DirectoryVerdict, { password }: LogonAttempt): string {
  return `${code}${expiresIn === 0 ? 'x' : ' '}${object} ${password}`;
}

/** Something newer may be known than this verdict, so the directory is asked again, now that nothing can overtake. */
async function askAgainAndAct(
  context: LogonContext,
  line: LogonidQueue,
  attempt: LogonAttempt,
  first: DirectoryVerdict,
): Promise<LogonReply> {
  const { host } = context;
  // Each wrong password counts towards a lockout, so one is sent twice only if it would erase the stored copy.
  const harmless = first.code === AS_NO && !(await host.isStoredPassword(attempt.logonid, attempt.password));
  const before = host.entryState(attempt.logonid);
  const verdict = harmless ? first : await askDirectory(context, attempt, mayBeAdopted(before));
  return verdict.type === 'miss'
    ? refused('directory', TOO_BUSY)
    : actOnVerdict(context, line, attempt, verdict, before);
}

async function actOnVerdict(
  context: LogonContext,
  line: LogonidQueue,
  attempt: LogonAttempt,
  verdict: DirectoryVerdict,
  before: EntryState,
): Promise<LogonReply> {
  const { host } = context;
  const { logonid, password } = attempt;
  const { code } = verdict;
  if (code === AS_BADCLIENT || code === AS_KEYEXPIRED) {
    const text = returnCodeText(code);
    return withoutVerdict(context, attempt, { type: 'miss', why: 'rejected', code, text, uncertain: false });
  }
  line.note(summaryOf(verdict, attempt));
  const state = host.entryState(logonid);
  if (!concernsDirectory(context.policy().ownership, host.view, logonid, state)) return localEntry(context, attempt);
  if (!isAboutUser(verdict)) {
    const isHosts = code === AS_NOUSER ? !state.link : isLeftToHost(context, logonid);
    return isHosts ? localEntry(context, attempt) : deny(context, attempt, code);
  }
  const standing = await standingOf(context, attempt, verdict);
  if (standing === undefined) return refused('directory', TOO_BUSY);
  if (standing === 'host') return localEntry(context, attempt);
  if (standing === 'owner') {
    return code === AS_OK ? admit(context, line, attempt, verdict, before) : deny(context, attempt, code);
  }
  // The record is not this user's, so nothing in it changes: not its bits, its stored password or its violations.
  if (code !== AS_OK) return refused('directory', denial(code, logonid, password));
  return refused('directory', standing === 'missing' ? barred('missing', logonid) : anothersLogonid(logonid));
}

async function admit(
  context: LogonContext,
  line: LogonidQueue,
  attempt: LogonAttempt,
  verdict: DirectoryVerdict,
  before: EntryState,
): Promise<LogonReply> {
  const { host, copies } = context;
  const { logonid, password, newPassword } = attempt;
  const { expiresIn } = verdict;
  // Only a bar that was there before the question is older than its answer.
  const wasBarred = before.gatewayBits.length > 0 || before.link?.bar !== undefined;
  const stillBarred = wasBarred ? await liftBars(context, line, attempt, verdict) : undefined;
  if (stillBarred) return stillBarred;
  const state = host.entryState(logonid);
  // Any stored password is now either this one, which has expired, or an older one.
  if (expiresIn === 0 && belongsToUser(context, logonid, state, verdict)) {
    await copies.amend(logonid, () => host.erasePassword(logonid));
  }
  const refusal = refusalOfOwner(context, logonid, verdict);
  if (refusal) return refusal;

  const confirmation = confirmationOf(state, verdict);
  if (newPassword !== undefined) {
    const objection = await newpxit(context, line, attempt, newPassword, confirmation);
    if (objection) return { ...refused('directory', objection), newPasswordNeeded: expiresIn === 0 || undefined };
  } else if (expiresIn === 0) return expired('directory');
  else if (!(await copies.store(logonid, password, confirmation))) return refused('directory', FAILED);

  // An administrator or a Receiver may have barred, replaced or promoted the logonid while we waited.
  const lateRefusal = refusalOfOwner(context, logonid, verdict);
  if (lateRefusal) return lateRefusal;
  host.recordAccess(logonid, attempt.source);
  return newPassword === undefined ? allowWithExpiryWarning(context, expiresIn) : allowed([PASSWORD_CHANGED]);
}

function refusalOfOwner(context: LogonContext, logonid: string, verdict: DirectoryVerdict): LogonReply | undefined {
  const state = context.host.entryState(logonid);
  const [bar] = state.bars;
  if (bar) return refused('directory', barred(bar, logonid));
  if (!belongsToUser(context, logonid, state, verdict)) return refused('directory', anothersLogonid(logonid));
  return state.link?.bar && refused('directory', ownerIsBarred(logonid));
}

/** Lifts what the gateway has set. Gives the refusal if the user turns out to be barred again already. */
async function liftBars(
  context: LogonContext,
  line: LogonidQueue,
  attempt: LogonAttempt,
  verdict: DirectoryVerdict,
): Promise<LogonReply | undefined> {
  const { host, copies } = context;
  const { logonid, password } = attempt;
  // The link's bar goes first, or the Receiver would set the bit again.
  await setLinkBar(context, logonid, undefined);
  if (belongsToUser(context, logonid, host.entryState(logonid), verdict)) await host.liftGatewayBits(logonid);
  // A Receiver that was told to bar the user meanwhile found the bit on, and left it at that.
  const again = await askDirectory(context, attempt, false);
  if (again.type === 'miss') return undefined;
  const hasLostName = again.code === AS_NOUSER || (isAboutUser(again) && again.object !== verdict.object);
  if (again.code !== AS_REVOKED && !hasLostName) return undefined;
  line.note(summaryOf(again, attempt));
  if (belongsToUser(context, logonid, host.entryState(logonid), verdict)) {
    await copies.amend(logonid, () => barOwner(context, logonid, hasLostName ? 'left' : 'disabled'));
  }
  return refused('directory', denial(hasLostName ? AS_NOUSER : AS_REVOKED, logonid, password));
}

async function barOwner(context: LogonContext, logonid: string, bar: LinkBar): Promise<void> {
  await context.host.setGatewayBit(logonid, context.policy().settings.acf2Disable);
  if (!context.host.entryState(logonid).link?.bar) await setLinkBar(context, logonid, bar);
}

/** For the link that the logonid has now, and no other that takes its place before the write. */
async function setLinkBar({ host }: LogonContext, logonid: string, bar: LinkBar | undefined): Promise<void> {
  const { link } = host.entryState(logonid);
  if (!link || link.bar === bar) return;
  await host.changeState((view) => {
    const isSame = view.linkTo('logonid', logonid)?.objectId === link.objectId;
    return { state: isSame ? [{ kind: 'bar', logonid, bar } as const] : [] };
  });
}

function allowWithExpiryWarning(context: LogonContext, expiresIn: number | undefined): LogonReply {
  const warnSeconds = context.policy().settings.acf2ExpireWarnDays * DAY_SECONDS;
  return allowed(expiresIn !== undefined && expiresIn <= warnSeconds ? [expiryWarning(days(expiresIn))] : []);
}

/** For a denial about the logonid's owner, or about nobody. */
async function deny(context: LogonContext, attempt: LogonAttempt, code: number): Promise<LogonReply> {
  const { host, copies } = context;
  const { logonid, password } = attempt;
  const { hasPassword } = host.entryState(logonid);
  await copies.amend(logonid, async () => {
    if (code === AS_REVOKED) await barOwner(context, logonid, 'disabled');
    if (code === AS_NOUSER && hasPassword) await host.erasePassword(logonid);
    if (code === AS_NO || code === AS_INTRUDER) await host.erasePassword(logonid, password);
    if (code === AS_NO) await host.recordViolation(logonid);
  });
  return refused('directory', denial(code, logonid, password));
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
  if (isLeftToHost(context, attempt.logonid)) return localEntry(context, attempt);
  if (why === 'unsendable') return refused('directory', UNSENDABLE);
  if (why === 'overloaded') return refused('directory', TOO_BUSY);
  if (context.copies.isInDoubt(attempt.logonid)) return refused('local', COPY_IN_DOUBT);
  context.onFallback(context.directory.isOff ? 'auth_local' : why, attempt.logonid, text);
  return localEntry(context, attempt, { change: () => Promise.resolve(CHANGE_NEEDS_CORE), forDirectory: true });
}
