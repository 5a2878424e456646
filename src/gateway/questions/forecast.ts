// Answers FORECAST_LOGON. It has no rules of its own: it runs the real system entry, against a host that takes no write
// and a directory that gives the core's verdict, and then puts the outcome into words.
import { describeChange } from '../../acf2/changes/describe.js';
import type { LogonHost } from '../../acf2/model/host.js';
import { refusalFor, WRONG_PASSWORD } from '../../acf2/model/messages.js';
import { isName, upperCase } from '../../acf2/model/names.js';
import { unreachable } from '../../client/no-answer.js';
import type { PoolAnswer } from '../../client/pool.js';
import type { LogonForecast, Message, Request } from '../../protocol/messages.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import { silentLog, type Log } from '../../support/log.js';
import { causeOfMessage, type LogonCause } from '../../support/logon-causes.js';
import { shortened } from '../../support/shorten.js';
import type { Clock } from '../../support/time.js';
import type { LogonPolicy } from '../logon/context.js';
import { COPY_IN_DOUBT, type LogonReply } from '../logon/replies.js';
import { SiteExits } from '../logon/site-exits.js';
import { SystemEntry } from '../logon/system-entry.js';
import type { UnwrittenChanges } from '../logon/unwritten-changes.js';
import { fullNameOnHost } from '../ownership/adoption.js';
import { trialHost, trialNotes, type TrialHost } from './trial-host.js';
import { ownerNote, whyLocal, whyMissing } from './wording.js';

export interface ForecastOptions {
  readonly host: LogonHost;
  readonly unwritten: UnwrittenChanges;
  readonly policy: () => LogonPolicy;
  /** Whether the operator has ordered AUTH LOCAL. */
  readonly isOff: () => boolean;
  readonly log: Log;
  readonly clock: Clock;
}

type ForecastRequest = Message<'forecastLogon'>;

interface Trial {
  readonly entry: LogonReply;
  readonly host: TrialHost;
  readonly isFallback: boolean;
}

/** With these, a FORECAST always fits a frame. */
const MAX_TEXT_LENGTH = 400;
const MAX_ROLES = 500;
const MAX_CHANGES = 10;
const OUTAGE = { code: ReturnCode.AS_NOAGENT };

export async function forecastLogon(options: ForecastOptions, request: ForecastRequest): Promise<Message<'forecast'>> {
  const { host } = options;
  const { ownership } = options.policy();
  const logonid = upperCase(request.user);
  const isOff = options.isOff();
  const trial = await tryLogon(options, logonid, isOff ? OUTAGE : request);
  const { code, decidedBy } = trial.entry;
  const state = trial.host.entryState(logonid);
  const exists = !state.bars.includes('missing');
  const isFallback = trial.isFallback || trial.entry.messages[0] === COPY_IN_DOUBT.message;
  const judge = isFallback ? 'stored' : decidedBy === 'directory' ? 'directory' : 'host';
  const cause = exists ? causeOf(trial, logonid) : whyMissing(ownership, host.view, logonid);
  const local = exists && judge === 'host' ? whyLocal(ownership, host.view, logonid, state) : undefined;
  const { reason: localReason, advice: localAdvice } = isFallback && isOff ? AUTH_LOCAL : (local ?? {});
  const changes = isName(logonid) ? await host.lastChanges(logonid, MAX_CHANGES) : [];
  return {
    type: 'forecast',
    code,
    judge,
    reason: code === 0 ? undefined : bounded(cause?.reason),
    advice: code === 0 ? undefined : bounded(cause?.advice),
    localReason: bounded(localReason),
    localAdvice: bounded(localAdvice),
    logonid: exists ? await describeLogonid(options, logonid, judge === 'host') : undefined,
    notes: notesOn(options, logonid, request, trial).map((note) => shortened(note, MAX_TEXT_LENGTH)),
    changes: changes.map((change) => ({ at: change.at, text: shortened(describeChange(change), MAX_TEXT_LENGTH) })),
  };
}

const AUTH_LOCAL: LogonCause = {
  reason: 'the operator has ordered AUTH LOCAL',
  advice: 'To end that, run on the gateway: fanout modify AUTH REMOTE.',
};

async function tryLogon(
  { host: real, unwritten, policy, log, clock }: ForecastOptions,
  logonid: string,
  { code, expiresIn, object, fullName }: Omit<ForecastRequest, 'type' | 'user'>,
): Promise<Trial> {
  const host = trialHost(real, logonid);
  const answer =
    code === OUTAGE.code ? unreachable('A trial') : ({ type: 'verdict', code, expiresIn, object, fullName } as const);
  // A site's exit may act on what it sees, and needs the password.
  const withoutExits = { ...policy(), siteExits: SiteExits.none(log, clock) };
  let isFallback = false;
  const systemEntry = new SystemEntry({
    host,
    directory: { isOff: false, ask: <R extends Request>() => Promise.resolve(answer as PoolAnswer<R>) },
    policy: () => withoutExits,
    unwritten: trialNotes(unwritten),
    log: silentLog,
    audit: silentLog,
    clock,
    onVerdict: () => undefined,
    onFallback: () => (isFallback = true),
  });
  const entry = await systemEntry.logon({
    logonid,
    password: 'right',
    newPassword: undefined,
    source: '',
    address: '',
  });
  return { entry, host, isFallback };
}

function causeOf({ entry, host }: Trial, logonid: string): LogonCause | undefined {
  const id = entry.messages[0]?.id;
  if (host.localCheck && id === WRONG_PASSWORD.id) {
    return {
      reason: 'ACF2 has no password that may open the logonid',
      advice: `For ACF2 itself to let the user in, give the logonid a password: CHANGE ${logonid} PASSWORD(...).`,
    };
  }
  const cause = causeOfMessage(id, logonid);
  // To lift a bit that the gateway has set would not last.
  const { link, gatewayBits } = host.entryState(logonid);
  if (cause && entry.code === ReturnCode.AS_REVOKED && host.localCheck === undefined && entry.decidedBy === 'local') {
    const barred = causeOfMessage('FOG116E', logonid)!;
    if (link?.bar && gatewayBits.length > 0) return { ...barred, reason: `${cause.reason}, since ${barred.reason}` };
  }
  return cause;
}

async function describeLogonid(
  options: ForecastOptions,
  logonid: string,
  isHosts: boolean,
): Promise<LogonForecast['logonid']> {
  const { host } = options;
  const { bars, link, hasPassword } = host.entryState(logonid);
  const inOutage = isHosts || !hasPassword ? undefined : await tryLogon(options, logonid, OUTAGE);
  const isUnusable =
    inOutage?.entry.code === ReturnCode.AS_NOAGENT || options.unwritten.doubts(logonid, host.entryState(logonid));
  return {
    name: logonid,
    fullName: bounded(fullNameOnHost(host.view, 'logonid', logonid)),
    object: bounded(link?.objectId || undefined),
    bars: bars.flatMap((bar) => causeOfMessage(refusalFor(bar, logonid).id)?.reason ?? []),
    roles: host.view.effectiveRolesOf(logonid).slice(0, MAX_ROLES),
    storedPassword: hasPassword && !isUnusable,
  };
}

function notesOn({ host, policy }: ForecastOptions, logonid: string, request: ForecastRequest, trial: Trial): string[] {
  const { link, bars, gatewayBits } = host.entryState(logonid);
  const exists = !bars.includes('missing');
  const isLetIn = trial.entry.code === 0;
  return [
    ownerNote(host.view, link, request.object),
    isLetIn && !link && trial.host.entryState(logonid).link && 'The first logon will adopt the logonid.',
    isLetIn && gatewayBits.length > 0 && `The next logon lifts the ${gatewayBits.join(' and ')} that the gateway set.`,
    isLetIn && policy().siteExits.has('SEVPRE') && "The site's own SEVPRE exit was not asked, and may still refuse.",
    exists && !host.isFresh(logonid) && 'The host has not been read lately, so the logonid may have changed there.',
  ].filter((note) => typeof note === 'string');
}

function bounded(text: string | undefined): string | undefined {
  return text && shortened(text, MAX_TEXT_LENGTH);
}
