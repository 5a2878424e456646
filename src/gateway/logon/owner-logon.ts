// What a verdict about a logonid's owner does: it admits or denies the user, stores or erases the password, and sets or
// lifts the gateway's suspension.
import { BAR_OF, DatabaseWriteError, type EntryState } from '../../acf2/model/host.js';
import type { Confirmation, LinkBar } from '../../acf2/model/links.js';
import { expiryWarning, PASSWORD_CHANGED } from '../../acf2/model/messages.js';
import { kindOf } from '../../acf2/model/password-rules.js';
import { days } from '../../client/days.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import { DAY_SECONDS } from '../../support/time.js';
import { isKeptLocal, isOwner } from '../ownership/standing.js';
import type { LogonAttempt, LogonContext } from './context.js';
import { allowed, barred, denial, DATES_IN_DOUBT, expired, FAILED } from './replies.js';
import { anothersLogonid, ownerIsBarred, refused, type LogonReply } from './replies.js';
import { askDirectory, isAboutUser, summaryOf, type DirectoryVerdict } from './identify.js';
import type { LogonidQueue } from './logonid-queue.js';
import { newpxit } from './newpxit.js';
import { termsAfterChange } from './recent-change.js';

const { AS_OK, AS_NO, AS_NOUSER, AS_REVOKED, AS_INTRUDER } = ReturnCode;

/** The usual logon, in which nothing has to be written or waited for. */
export function admitsAgain(context: LogonContext, attempt: LogonAttempt, verdict: DirectoryVerdict): boolean {
  const { host, storedPasswords } = context;
  const { logonid, password, newPassword, source } = attempt;
  if (verdict.code !== AS_OK || verdict.expiresIn === 0 || newPassword !== undefined) return false;
  const state = host.entryState(logonid);
  if (storedPasswords.isInDoubt(logonid) || state.link?.bar || !belongsToUser(context, logonid, state, verdict))
    return false;
  if (!storesPassword(context, attempt, state)) {
    if (state.bars.length === 0) host.recordAccess(logonid, source);
    return state.bars.length === 0;
  }
  return host.admitAgain(logonid, password, confirmationOf(state, verdict), source);
}

export async function admit(
  context: LogonContext,
  queue: LogonidQueue,
  attempt: LogonAttempt,
  verdict: DirectoryVerdict,
  before: EntryState,
): Promise<LogonReply> {
  const { host, storedPasswords } = context;
  const { logonid, password, newPassword } = attempt;
  const { expiresIn } = verdict;
  // Only a bar that was there before the question is older than its answer.
  const wasBarred = before.gatewayBits.length > 0 || before.link?.bar !== undefined;
  const areBarsStuck = wasBarred && !(await liftBars(context, logonid, verdict));
  const stillBarred = wasBarred ? await confirmEnabled(context, queue, attempt, verdict) : undefined;
  if (stillBarred) return stillBarred;
  const state = host.entryState(logonid);
  // Any stored password is now either this one, which has expired, or an older one.
  if (expiresIn === 0 && belongsToUser(context, logonid, state, verdict)) {
    await storedPasswords.update(logonid, () => host.erasePassword(logonid));
  }
  const refusal = refusalOfOwner(context, logonid, verdict, areBarsStuck);
  if (refusal) return refusal;

  const confirmation = confirmationOf(state, verdict);
  if (newPassword !== undefined) {
    const objection = await newpxit(context, queue, attempt, newPassword, confirmation);
    if (objection) return { ...refused('directory', objection), newPasswordNeeded: expiresIn === 0 || undefined };
  } else if (expiresIn === 0) return expired('directory');
  else if (storesPassword(context, attempt, state)) {
    const terms =
      verdict.recentChange === undefined
        ? confirmation
        : await termsAfterChange(context, logonid, password, confirmation);
    if (terms && !(await storedPasswords.storeLater(logonid, password, terms))) return refused('directory', FAILED);
  }

  // An administrator or a Receiver may have barred, replaced or promoted the logonid while we waited.
  const lateRefusal = refusalOfOwner(context, logonid, verdict, areBarsStuck);
  if (lateRefusal) return lateRefusal;
  host.recordAccess(logonid, attempt.source);
  return newPassword === undefined ? allowWithExpiryWarning(context, expiresIn) : allowed([PASSWORD_CHANGED]);
}

export function allowWithExpiryWarning(context: LogonContext, expiresIn: number | undefined): LogonReply {
  const warnSeconds = context.policy().settings.acf2ExpireWarnDays * DAY_SECONDS;
  return allowed(expiresIn !== undefined && expiresIn <= warnSeconds ? [expiryWarning(days(expiresIn))] : []);
}

/** For a denial about the logonid's owner, or about nobody. */
export async function deny(
  context: LogonContext,
  attempt: LogonAttempt,
  { code, reason }: DirectoryVerdict,
): Promise<LogonReply> {
  const { host, storedPasswords } = context;
  const { logonid, password } = attempt;
  const { hasPassword } = host.entryState(logonid);
  await storedPasswords.update(logonid, async () => {
    if (code === AS_REVOKED) await barOwner(context, logonid, 'disabled');
    if (code === AS_NOUSER && hasPassword) await host.erasePassword(logonid);
    if (code === AS_NO || code === AS_INTRUDER) await host.erasePassword(logonid, password);
  });
  if (code === AS_NO) {
    // A mistyped password leaves nothing stale, and the host keeps count until it can write.
    await host.recordViolation(logonid, kindOf(password)).catch((error) => storedPasswords.noteFailure(logonid, error));
  }
  return refused('directory', denial(code, logonid, password, reason));
}

/** Whether the logonid is that of the verdict's user, and the directory's to judge. Either can change at any time. */
function belongsToUser(
  context: LogonContext,
  logonid: string,
  state: EntryState,
  { object }: DirectoryVerdict,
): boolean {
  const link = context.unwritten.linkOf(logonid, state.link);
  return link !== undefined && isOwner(link, object) && !isKeptLocal(context.policy().ownership, logonid, state);
}

/**
 * RADIUS never reads a stored password, so it makes none, unless the host is to get it for its own fallback. One that
 * exists must follow the directory all the same, or a replaced password would go on working in an outage.
 */
export function storesPassword(context: LogonContext, attempt: LogonAttempt, state: EntryState): boolean {
  if (!attempt.directoryOnly || context.host.sendsPasswords) return true;
  return state.passwordOrigin?.directory !== undefined || context.storedPasswords.isInDoubt(attempt.logonid);
}

function confirmationOf(
  { link }: EntryState,
  { expiresIn, interval, object, passwordStamp, recentChange }: DirectoryVerdict,
): Confirmation {
  // Stamps can be compared only for one object, and only while it has one password.
  const stamp = object === undefined || recentChange !== undefined ? undefined : passwordStamp;
  return { owner: link?.objectId, expiresIn, interval, stamp, recentChange };
}

/** With `areBarsStuck`, the gateway's own bars do not count: they are there only because they could not be lifted. */
function refusalOfOwner(
  context: LogonContext,
  logonid: string,
  verdict: DirectoryVerdict,
  areBarsStuck: boolean,
): LogonReply | undefined {
  const state = context.host.entryState(logonid);
  const stuck = areBarsStuck ? state.gatewayBits.map((bit) => BAR_OF[bit]) : [];
  const bar = state.bars.find((each) => !stuck.includes(each));
  if (bar) return refused('directory', barred(bar, logonid));
  if (!belongsToUser(context, logonid, state, verdict)) return refused('directory', anothersLogonid(logonid));
  if (state.link?.bar && !areBarsStuck) return refused('directory', ownerIsBarred(logonid));
  return state.datesInDoubt && refused('directory', DATES_IN_DOUBT);
}

/** Lifts what the gateway has set. Gives false if the database takes no write. */
async function liftBars(context: LogonContext, logonid: string, verdict: DirectoryVerdict): Promise<boolean> {
  const { host } = context;
  try {
    // The link's bar goes first, or the Receiver would set the bit again.
    await setLinkBar(context, logonid, undefined);
    if (belongsToUser(context, logonid, host.entryState(logonid), verdict)) await host.liftGatewayBits(logonid);
    return true;
  } catch (error) {
    if (!(error instanceof DatabaseWriteError)) throw error;
    context.storedPasswords.noteFailure(logonid, error);
    return false;
  }
}

/** After `liftBars`. Gives the refusal if the user turns out to be barred again already. */
async function confirmEnabled(
  context: LogonContext,
  queue: LogonidQueue,
  attempt: LogonAttempt,
  verdict: DirectoryVerdict,
): Promise<LogonReply | undefined> {
  const { host, storedPasswords } = context;
  const { logonid, password } = attempt;
  // A Receiver that was told to bar the user meanwhile found the bit on, and left it at that.
  const again = await askDirectory(context, attempt, false);
  if (again.type === 'miss') return undefined;
  const hasLostName = again.code === AS_NOUSER || (isAboutUser(again) && again.object !== verdict.object);
  if (again.code !== AS_REVOKED && !hasLostName) return undefined;
  queue.noteVerdict(summaryOf(again, attempt));
  if (belongsToUser(context, logonid, host.entryState(logonid), verdict)) {
    await storedPasswords.update(logonid, () => barOwner(context, logonid, hasLostName ? 'left' : 'disabled'));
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
