// What a RADIUS client is told of a decision. The real reason goes only to the audit trail.
import { ReturnCode } from '../../protocol/return-codes.js';
import { formatMessage } from '../../support/message-ids.js';
import { NO_DIRECTORY, objection, refused, type LogonReply } from '../logon/replies.js';

export interface RadiusAnswer {
  readonly kind: 'accept' | 'reject' | 'silence';
  /** The Reply-Message. */
  readonly message?: string;
}

const { AS_OK, AS_INVALIDARGS } = ReturnCode;

export const ACCEPT: RadiusAnswer = { kind: 'accept' };
export const SILENCE: RadiusAnswer = { kind: 'silence' };
/** For every refusal that depends on the name, since whoever sends it may be a stranger. */
export const REJECT = reject(
  formatMessage({ id: 'FOG310E', text: 'LOGON REFUSED. CHECK THE LOGONID AND PASSWORD, OR TRY AGAIN LATER' }),
);
/** Only for the logonid's owner, who has given the right password. */
const REJECT_EXPIRED = reject(
  formatMessage({ id: 'FOG311E', text: 'THE PASSWORD HAS EXPIRED. CHANGE IT IN THE DIRECTORY, THEN LOG ON AGAIN' }),
);
export const REJECT_BUSY = reject(formatMessage({ id: 'FOG312E', text: 'THE SERVER IS BUSY. TRY AGAIN' }));

const ONLY_PAP = objection(AS_INVALIDARGS, 'FOG313E', 'ONLY PAP IS SERVED, WITH A USER-NAME AND A USER-PASSWORD');
export const NOT_PAP = refused('local', ONLY_PAP);
export const NOT_TEXT = refused('local', objection(AS_INVALIDARGS, 'FOG314E', 'THE PASSWORD IS NOT UTF-8 TEXT'));
const REJECT_NOT_PAP = reject(formatMessage(ONLY_PAP.message));

export function answerFor(reply: LogonReply): RadiusAnswer {
  if (reply.code === AS_OK) return ACCEPT;
  if (reply.messages[0] === NO_DIRECTORY.message) return SILENCE;
  if (reply === NOT_PAP) return REJECT_NOT_PAP;
  return reply.newPasswordNeeded ? REJECT_EXPIRED : REJECT;
}

function reject(message: string): RadiusAnswer {
  return { kind: 'reject', message };
}
