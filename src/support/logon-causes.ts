// Why a logon was refused, and what to do about it, by the id of the message that the user got.
import type { MessageId } from './message-ids.js';

export interface LogonCause {
  /** A clause, such as "the logonid is suspended". */
  readonly reason: string;
  /** One or more sentences. */
  readonly advice?: string | undefined;
}

type CauseRow = readonly [reason: string, advice?: string];

const AGAIN = 'Try again in a moment.';
const SEE_LOG = "The gateway's log gives the cause.";
const BRING_BACK = 'Bring back the directory or the core.';

/** In an advice, LOGONID stands for the logonid. */
const CAUSES: Readonly<Partial<Record<MessageId, CauseRow>>> = {
  ACF01004: ['there is no such logonid'],
  FOA001E: ['the logonid is cancelled', 'If that is no longer meant, lift it in ACF2: CHANGE LOGONID NOCANCEL.'],
  FOA002E: ['the logonid is suspended', 'If that is no longer meant, lift it in ACF2: CHANGE LOGONID NOSUSPEND.'],
  ACF01014: ['the logonid has expired', 'Give it a later EXPIRE date in ACF2, or none: CHANGE LOGONID EXPIRE().'],
  FOA003E: ['the logonid is not yet active', 'Wait for its ACTIVE date, or clear it in ACF2: CHANGE LOGONID ACTIVE().'],
  ACF01030: ['the logonid is for started tasks only', 'A person needs a logonid that does not have STC.'],
  FOA004E: ['the logonid is restricted to batch', 'A person needs a logonid that does not have RESTRICT.'],
  ACF01013: [
    'the logonid is locked after too many password violations',
    'Reset the counts in ACF2: CHANGE LOGONID PSWD-VIO(0) PWP-VIO(0).',
  ],
  ACF01012: ['the password is wrong'],
  ACF01005: ['the password phrase is wrong'],
  ACF01017: ['the password has expired', 'Log on with the old password and a new one.'],
  FOA014E: ['the directory is not available, and no usable password is stored', BRING_BACK],
  FOG101E: ['the password cannot be checked at the moment', AGAIN],
  FOG102E: ['the gateway has failed', SEE_LOG],
  FOG103E: ['the directory is not available, and the stored password may be stale', BRING_BACK],
  FOG104E: ['a logonid or a password is missing'],
  FOG105E: ['the input has a character that the code page lacks'],
  FOG106E: ['the user is no longer in the Platform Set'],
  FOG107E: ['the user is disabled in the directory'],
  FOG108E: ['the user is locked out of the directory'],
  FOG109E: ['the directory refuses the user'],
  FOG110E: ['the password cannot be changed while the directory is not available'],
  FOG111E: ['the password cannot be changed while NEWPXIT is not in force'],
  FOG112E: ['the directory refuses the new password'],
  FOG113E: ['the change of the password was not confirmed'],
  FOG114E: ['the new password could not be stored'],
  FOG115E: [
    'the logonid belongs to another directory user',
    'Give this user another name, or on the gateway hand the logonid over with "fanout links".',
  ],
  FOG116E: [
    "the logonid's user is disabled, renamed or gone in the directory",
    'To give the logonid back to the host, run on the gateway: fanout links release LOGONID.',
  ],
  FOG117E: ['the directory refuses the user'],
  FOG120E: ["an exit of the site's refuses it"],
  FOG121E: ["an exit of the site's has failed", SEE_LOG],
  FOG313E: ['the RADIUS request is not PAP'],
  FOG314E: ['the password is not UTF-8 text'],
  FOG315E: ['the directory is not available', BRING_BACK],
  FOG316E: ['the directory does not judge this logonid, so RADIUS cannot admit it'],
  FOZ074E: ["the logonid's dates cannot be read", 'Check ACF2.DATEFORMAT on the gateway.'],
};

/** Undefined for a message that does not refuse a logon, or is about the rules for a new password. */
export function causeOfMessage(id: string | undefined, logonid = 'LOGONID'): LogonCause | undefined {
  const row = id !== undefined && Object.hasOwn(CAUSES, id) ? CAUSES[id as MessageId] : undefined;
  return row && { reason: row[0], advice: row[1]?.replace('LOGONID', () => logonid) };
}
