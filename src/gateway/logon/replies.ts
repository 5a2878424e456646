// The answers to a LOGON.
import type { AcfMessage, Bar, EntryRefusal, EntryResult } from '../../acf2/model/host.js';
import { PASSWORD_EXPIRED, refusalFor, WRONG_PASSWORD, WRONG_PHRASE } from '../../acf2/model/messages.js';
import { kindOf } from '../../acf2/model/password-rules.js';
import type { Message } from '../../protocol/messages.js';
import { ReturnCode, returnCodeName, returnCodeText } from '../../protocol/return-codes.js';
import { printable } from '../../support/errors.js';
import type { MessageId } from '../../support/message-ids.js';

export type LogonReply = Message<'entry'>;

/** A refusal, before it is known whose password check it belongs to. */
export interface LogonRefusal {
  readonly code: number;
  readonly message: AcfMessage;
}

const { AS_OK, AS_NO, AS_NOUSER, AS_NOAGENT, AS_REVOKED, AS_INTRUDER, AS_INVALIDARGS, AS_INVALIDREQ } = ReturnCode;

const CODES: Readonly<Record<EntryRefusal, number>> = {
  missing: AS_NOUSER,
  cancelled: AS_REVOKED,
  suspended: AS_REVOKED,
  expired: AS_REVOKED,
  inactive: AS_REVOKED,
  stc: AS_REVOKED,
  restricted: AS_REVOKED,
  locked: AS_INTRUDER,
  wrongPassword: AS_NO,
  noStoredPassword: AS_NOAGENT,
  passwordExpired: AS_INVALIDREQ,
  newPasswordRefused: AS_INVALIDREQ,
};

export function objection(code: number, id: MessageId, text: string): LogonRefusal {
  return { code, message: { id, text } };
}

// These have code 22, not 3, because a caller may take 3 as leave to try a password of its own.
export const TOO_BUSY = objection(AS_INVALIDREQ, 'FOG101E', 'THE PASSWORD CANNOT BE CHECKED NOW; TRY AGAIN');
export const FAILED = objection(AS_INVALIDREQ, 'FOG102E', 'SYSTEM ENTRY FAILED; THE GATEWAY LOG SAYS WHY');
export const DATES_IN_DOUBT = objection(AS_INVALIDREQ, 'FOZ074E', 'THE DATES CANNOT BE READ; SEE ACF2.DATEFORMAT');
export const COPY_IN_DOUBT = objection(AS_INVALIDREQ, 'FOG103E', 'THE LOCAL PASSWORD MAY BE STALE; TRY AGAIN LATER');

export const NO_PASSWORD = objection(AS_INVALIDARGS, 'FOG104E', 'A LOGONID AND A PASSWORD ARE REQUIRED');
export const EMPTY_NEW_PASSWORD = objection(AS_INVALIDARGS, 'FOG104E', 'THE NEW PASSWORD IS EMPTY');
export const UNSENDABLE = objection(AS_INVALIDARGS, 'FOG105E', 'THE INPUT HAS A CHARACTER THAT THE CODE PAGE LACKS');

export const CHANGE_NEEDS_CORE = objection(
  AS_NOAGENT,
  'FOG110E',
  'PASSWORD NOT CHANGED: THE DIRECTORY IS NOT AVAILABLE',
);
export const CHANGE_NEEDS_EXIT = objection(AS_INVALIDREQ, 'FOG111E', 'PASSWORD NOT CHANGED: NEWPXIT IS NOT IN FORCE');
export const CHANGE_IN_DOUBT = objection(
  AS_INVALIDREQ,
  'FOG113E',
  'THE CHANGE WAS NOT CONFIRMED; LOG ON WITH THE OLD PASSWORD, OR ELSE THE NEW ONE',
);
export const CHANGE_NOT_STORED = objection(
  AS_INVALIDREQ,
  'FOG114E',
  'PASSWORD CHANGED IN THE DIRECTORY, BUT NOT STORED HERE; LOG ON AGAIN WITH THE NEW ONE',
);

// For an attempt that is `directoryOnly`, in place of a local check.
export const NO_DIRECTORY = objection(AS_NOAGENT, 'FOG315E', 'THE DIRECTORY CANNOT BE ASKED');
export const NOT_DIRECTORYS = objection(AS_NOUSER, 'FOG316E', 'THE DIRECTORY DOES NOT JUDGE THIS LOGONID');

export function barred(bar: Bar, logonid: string): LogonRefusal {
  return { code: CODES[bar], message: refusalFor(bar, logonid) };
}

export function anothersLogonid(logonid: string): LogonRefusal {
  return objection(AS_REVOKED, 'FOG115E', `${logonid} BELONGS TO ANOTHER USER`);
}

export function ownerIsBarred(logonid: string): LogonRefusal {
  return objection(AS_REVOKED, 'FOG116E', `THE USER OF ${logonid} IS DISABLED, RENAMED OR GONE IN THE DIRECTORY`);
}

/** The messages that may end in the directory's own reason, which the audit trail keeps. */
export const DENIALS_WITH_REASONS: readonly string[] = ['FOG107E', 'FOG108E', 'FOG117E'];
/** A core's text must not be able to fill the audit trail. */
const MAX_REASON_LENGTH = 400;

/** What the user is told of a code other than 0 from the directory. */
export function denial(code: number, logonid: string, password: string, reason?: string): LogonRefusal {
  if (code === AS_NO) return { code, message: kindOf(password) === 'phrase' ? WRONG_PHRASE : WRONG_PASSWORD };
  if (code === AS_NOUSER) return objection(code, 'FOG106E', `${logonid} IS NO LONGER IN THE DIRECTORY`);
  const why = reason ? `: ${printable(reason.slice(0, MAX_REASON_LENGTH))}` : '';
  if (code === AS_REVOKED) return objection(code, 'FOG107E', `${logonid} IS DISABLED IN THE DIRECTORY${why}`);
  if (code === AS_INTRUDER) return objection(code, 'FOG108E', `${logonid} IS LOCKED OUT OF THE DIRECTORY${why}`);
  if (reason) return objection(code, 'FOG117E', `THE DIRECTORY REFUSES ${logonid}${why}`);
  return objection(code, 'FOG109E', `THE DIRECTORY ANSWERED ${returnCodeName(code)}`);
}

export function changeRefused(code: number, reason = returnCodeText(code)): LogonRefusal {
  return objection(code, 'FOG112E', `PASSWORD NOT CHANGED: ${reason}`);
}

export function allowed(messages: readonly AcfMessage[]): LogonReply {
  return { type: 'entry', code: AS_OK, decidedBy: 'directory', messages };
}

export function refused(decidedBy: LogonReply['decidedBy'], { code, message }: LogonRefusal): LogonReply {
  return { type: 'entry', code, decidedBy, messages: [message] };
}

export function expired(decidedBy: LogonReply['decidedBy']): LogonReply {
  return { ...refused(decidedBy, { code: CODES.passwordExpired, message: PASSWORD_EXPIRED }), newPasswordNeeded: true };
}

export function replyOfLocalEntry(result: EntryResult): LogonReply {
  if (result.allowed) return { type: 'entry', code: AS_OK, decidedBy: 'local', messages: result.messages };
  if (result.reason === 'passwordExpired') return expired('local');
  return refused('local', { code: CODES[result.reason], message: result.message });
}
