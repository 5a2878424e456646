// Asks the directory about a password, and the ownership module about the user whom the directory found.
import { DatabaseWriteError, type HostView } from '../../acf2/model/host.js';
import { UNKNOWN_OWNER } from '../../acf2/model/links.js';
import type { NoAnswer } from '../../client/no-answer.js';
import type { Message } from '../../protocol/messages.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import { describeAdoption } from '../ownership/adoption.js';
import { claimAtLogon, type LogonClaim } from '../ownership/logon-claim.js';
import type { LogonAttempt, LogonContext } from './context.js';

export interface DirectoryVerdict extends Message<'verdict'> {
  /** Whether the full name was asked for, so that its absence means that there is none. */
  readonly isDescribed?: true;
}

const { AS_OK, AS_NO, AS_REVOKED, AS_INTRUDER } = ReturnCode;

/** Whether the core has found a user of that name. */
export function isAboutUser({ code }: DirectoryVerdict): boolean {
  return code === AS_OK || code === AS_NO || code === AS_REVOKED || code === AS_INTRUDER;
}

/**
 * The full name costs the core a read, so it is asked for only where an adoption may have to be decided. The password's
 * stamp may cost one too.
 */
export function askDirectory(
  context: LogonContext,
  attempt: LogonAttempt,
  wantFullName: boolean,
  wantsStamp = false,
): Promise<DirectoryVerdict | NoAnswer> {
  const { logonid: user, password } = attempt;
  const request = { type: 'checkPassword', user, password, wantPasswordStamp: wantsStamp || undefined } as const;
  if (!wantFullName) return context.directory.ask(request);
  return context.directory
    .ask({ ...request, wantFullName })
    .then((answer) => (answer.type === 'miss' ? answer : { ...answer, isDescribed: true }));
}

/**
 * What the verdict's user is to the logonid. An adoption is made or held on the way. Undefined if that cannot be decided
 * at this moment.
 */
export async function standingOf(
  context: LogonContext,
  attempt: LogonAttempt,
  verdict: DirectoryVerdict,
): Promise<LogonClaim['standing'] | undefined> {
  const { host } = context;
  const { logonid } = attempt;
  const { ownership } = context.policy();
  const foreseen = claimAtLogon(ownership, host.view, logonid, verdict);
  if (foreseen.state.length === 0) return foreseen.standing;
  if (foreseen.news === 'adopted' && !host.isFresh(logonid)) return undefined;

  let described = verdict;
  if (!verdict.isDescribed && verdict.object !== undefined) {
    // Only a right password is sent twice, since a wrong one counts towards a lockout.
    const again = verdict.code === AS_OK ? await askDirectory(context, attempt, true) : undefined;
    if (again?.type === 'verdict' && again.object === verdict.object) described = again;
    else return foreseen.standing === 'owner' ? undefined : foreseen.standing;
  }
  const decide = (view: HostView): LogonClaim => claimAtLogon(ownership, view, logonid, described);
  try {
    const claim = await host.changeState(decide);
    reportClaim(context, logonid, verdict.object, claim);
    return claim.standing;
  } catch (error) {
    const { standing } = decide(host.view);
    if (!(error instanceof DatabaseWriteError) || !holdsUnwritten(context, logonid, verdict, standing)) throw error;
    context.storedPasswords.noteFailure(logonid, error);
    return standing;
  }
}

/** Whether the decision can be acted on though it is not in the database. A hold is made again at the next logon. */
function holdsUnwritten(
  { host, unwritten }: LogonContext,
  logonid: string,
  { object = UNKNOWN_OWNER }: DirectoryVerdict,
  standing: LogonClaim['standing'],
): boolean {
  // ACF2 must not judge by the password of a link that should have ended.
  if (standing !== 'owner') return standing !== 'host' || !host.entryState(logonid).link;
  if (unwritten.add('adoption', logonid, object)) return true;
  unwritten.remove('adoption', logonid);
  return false;
}

export function reportClaim(
  { log, audit }: LogonContext,
  logonid: string,
  object: string | undefined,
  { news }: LogonClaim,
): void {
  const fields = { logonid, object };
  if (news === 'adopted') audit.info({ id: 'FOG023I', ...fields }, `A logon has adopted ${logonid}`);
  else if (news) for (const to of [log, audit]) to.warn({ id: 'FOG024W', ...fields }, describeAdoption(news));
}

/** Equal for two verdicts that say the same about the same password. */
export function summaryOf({ code, expiresIn, object = '' }: DirectoryVerdict, { password }: LogonAttempt): string {
  return `${code}${expiresIn === 0 ? 'x' : ' '}${object} ${password}`;
}
