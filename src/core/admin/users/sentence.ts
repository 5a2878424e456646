// The one sentence: whether a person can log on to a platform, and if not, why.
//
// The outcome is the gateway's, which has tried the logon with the core's verdict. Only the words are chosen here: the
// core knows better why the directory refuses, why a user is outside the set, and what keeps a logonid from being made.
import type { LogonForecast } from '../../../protocol/messages.js';
import { ReturnCode, returnCodeName } from '../../../protocol/return-codes.js';
import type { LogonCause } from '../../../support/logon-causes.js';
import type { AccountForecast } from '../../model/account-forecast.js';
import type { InquiryAnswer, InquiryGap } from '../../model/inquiries.js';
import type { JournalEvent } from '../../model/journals.js';
import type { SetStanding } from './set-standing.js';

/** `stored password`: with the copy that is kept for outages. `host password`: with ACF2's own. */
export type LogonAbility = 'yes' | 'stored password' | 'host password' | 'no' | 'unknown';

export interface LogonSentence {
  readonly canLogOn: LogonAbility;
  readonly sentence: string;
  readonly advice: string | null;
}

export interface SentenceFacts {
  readonly who: string;
  readonly platform: string;
  /** Absent for a name that no user of the directory has. */
  readonly standing: SetStanding | undefined;
  readonly account: AccountForecast | undefined;
  readonly answer: InquiryAnswer;
  readonly events: readonly JournalEvent[];
  readonly hasReceiver: boolean;
  readonly isSyncing: boolean;
}

const GAPS: Readonly<Record<InquiryGap, LogonCause>> = {
  'no core': { reason: 'no core is running', advice: 'Start one. Until then a gateway checks stored passwords.' },
  'not connected': {
    reason: 'its gateway is not connected to a core',
    advice: 'Run "fanout status" on the gateway. If it is running, it checks stored passwords meanwhile.',
  },
  older: {
    reason: 'no gateway that answers questions is connected',
    advice: 'If its gateway is running, it is of an older release or another make. Look at the logonid there.',
  },
  busy: {
    reason: 'the directory is too busy to answer',
    advice: 'Ask again. Logons are refused meanwhile, and no stored password stands in.',
  },
  unwritable: { reason: "the core's database takes no write", advice: '"fanout status" on the core says more.' },
  'no answer': { reason: 'its gateway did not answer', advice: 'Ask again, or run "fanout status" on the gateway.' },
};
const NOBODY: LogonCause = { reason: 'the directory has no user of this name', advice: 'Check the spelling.' };
const OWNER_LEFT: LogonCause = {
  reason: "the logonid's user has been deleted from the directory, or has another name now",
  advice: 'A user who has been renamed logs on under the new name.',
};

export function sentenceOf(facts: SentenceFacts): LogonSentence {
  const { standing, answer } = facts;
  const { forecast } = answer;
  if (standing?.isFinal) return cannot(facts, standing.obstacle!);
  if (!forecast) return withoutGateway(facts, GAPS[answer.gap ?? 'no answer']);
  if (forecast.judge === 'directory') return byDirectory(facts, forecast);
  if (!forecast.logonid) return cannot(facts, whyNoLogonid(facts, forecast));
  return forecast.judge === 'host' ? byHost(facts, forecast) : byStoredPassword(facts, forecast);
}

function withoutGateway(facts: SentenceFacts, gap: LogonCause): LogonSentence {
  const { who, platform, answer } = facts;
  const own = objectionOf(facts);
  const isDown = facts.account?.state === 'unknown';
  if (answer.gap === 'busy')
    return say('unknown', `It is unknown whether ${who} can log on to ${platform}, since ${gap.reason}`, gap);
  // A gateway that is cut off may still let the user in by a stored password.
  if (own && (answer.gap === 'older' || answer.gap === 'no answer') && facts.standing)
    return say('no', `${who} cannot log on to ${platform} with the directory's password: ${own.reason}`, own);
  const known = own
    ? `the directory's password would be refused, since ${own.reason}`
    : isDown
      ? 'the directory is not available either'
      : 'the directory has no objection';
  return say(
    'unknown',
    `It is unknown whether ${who} can log on to ${platform}, since ${gap.reason}; ${known}`,
    own,
    gap,
  );
}

function byDirectory(facts: SentenceFacts, forecast: LogonForecast): LogonSentence {
  const { who, platform, answer, account } = facts;
  if (forecast.code === ReturnCode.AS_OK) return say('yes', `${who} can log on to ${platform}`);
  if (account?.state === 'password expired' && forecast.code === ReturnCode.AS_INVALIDREQ) {
    const { cause } = account;
    return say('no', `${who} cannot log on to ${platform} without a new password: ${cause!.reason}`, cause);
  }
  if (!facts.standing && forecast.logonid) return cannot(facts, OWNER_LEFT);
  const own = forecast.code === answer.code ? objectionOf(facts) : undefined;
  return cannot(facts, own ?? (forecast.logonid ? refusalOf(forecast) : whyNoLogonid(facts, forecast)));
}

function byHost(facts: SentenceFacts, forecast: LogonForecast): LogonSentence {
  const { who, platform, standing } = facts;
  const local = { reason: forecast.localReason ?? 'ACF2 judges the logonid', advice: forecast.localAdvice };
  const outside = standing?.obstacle;
  const why = !standing
    ? { reason: `${local.reason}, and no directory user of this name is known` }
    : outside
      ? { ...outside, reason: `${outside.reason}, and ${local.reason}` }
      : local;
  if (forecast.code !== ReturnCode.AS_OK) {
    const refusal = refusalOf(forecast);
    return say('no', `${who} cannot log on to ${platform}: ${why.reason}; ${refusal.reason}`, why, refusal);
  }
  const text = standing
    ? `${who} cannot log on to ${platform} with the directory's password, only with the one that ACF2 has for ${forecast.logonid!.name}`
    : `${who} can log on to ${platform} with ACF2's own password`;
  return say('host password', `${text}: ${why.reason}`, why);
}

function byStoredPassword(facts: SentenceFacts, forecast: LogonForecast): LogonSentence {
  const { who, platform, answer } = facts;
  const why = {
    reason:
      forecast.localReason ?? `the core cannot ask the directory (${(answer.fault ?? 'no cause').replace(/\.$/, '')})`,
    advice: forecast.localAdvice ?? '"fanout status" on the core says more.',
  };
  if (forecast.code === ReturnCode.AS_OK) {
    const text = `${who} can log on to ${platform} only with the password that is stored there: ${why.reason}`;
    return say('stored password', text, why);
  }
  if (forecast.code !== ReturnCode.AS_NOAGENT) return cannot(facts, refusalOf(forecast));
  return cannot(facts, { ...why, reason: `${why.reason}, and no usable password is stored there` });
}

/** What the core has against the directory's password. */
function objectionOf({ standing, account }: SentenceFacts): LogonCause | undefined {
  if (!standing) return account?.state === 'unknown' ? undefined : NOBODY;
  if (account?.state === 'gone') return account.cause;
  return standing.obstacle ?? (account?.state === 'unknown' ? undefined : account?.cause);
}

function whyNoLogonid(facts: SentenceFacts, forecast: LogonForecast): LogonCause {
  const { platform, standing, events, hasReceiver, isSyncing } = facts;
  if (!standing) {
    const nobody = objectionOf(facts) ?? { reason: 'the directory is not available' };
    return { ...nobody, reason: `${nobody.reason}, and the platform has no such logonid` };
  }
  if (standing.obstacle) return objectionOf(facts)!;
  // With an advice, the gateway has said why it will make none.
  if (forecast.advice !== undefined) return refusalOf(forecast);
  const parked = events.find(({ state }) => state === 'parked');
  if (parked) {
    return {
      reason: `the logonid has not been created, since event ${parked.id} is parked (${(parked.reason ?? 'no reason was given').replace(/\.$/, '')})`,
      advice: `Correct the cause, and then: fanout admin events resend ${platform} ${parked.id}.`,
    };
  }
  if (events.length === 0 && !isSyncing) {
    return {
      reason: 'there is no such logonid, and no event waits to create it',
      advice: `It may have been deleted on the host. A Full Sync creates it: fanout admin events full-sync ${platform}.`,
    };
  }
  return hasReceiver
    ? { reason: 'the logonid has not been created yet', advice: 'The Receiver is at work. Try again in a moment.' }
    : {
        reason: 'the logonid has not been created yet, since no Receiver is connected',
        advice: 'Start the Receiver. "fanout status" on the gateway says what is wrong with it.',
      };
}

function refusalOf({ code, reason, advice }: LogonForecast): LogonCause {
  return { reason: reason ?? `the gateway refuses with ${returnCodeName(code)}`, advice };
}

function cannot({ who, platform }: SentenceFacts, cause: LogonCause): LogonSentence {
  return say('no', `${who} cannot log on to ${platform}: ${cause.reason}`, cause);
}

function say(canLogOn: LogonAbility, text: string, ...causes: (LogonCause | undefined)[]): LogonSentence {
  return { canLogOn, sentence: `${text}.`, advice: causes.flatMap((cause) => cause?.advice ?? []).join(' ') || null };
}
