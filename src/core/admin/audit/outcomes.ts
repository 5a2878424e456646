// How an audited request has ended, in words. It reads the core's entries, and the gateway's.
import type { LogonOutcome } from '../../../protocol/messages.js';
import { ReturnCode, returnCodeText } from '../../../protocol/return-codes.js';
import { causeOfMessage } from '../../../support/logon-causes.js';

export const AUDIT_OUTCOMES = ['allowed', 'refused', 'unavailable', 'fallback'] as const;
export type AuditOutcome = (typeof AUDIT_OUTCOMES)[number];

export interface EntryOutcome {
  readonly words: string;
  /** The filters that select it. */
  readonly kinds: readonly AuditOutcome[];
}

type Fields = Readonly<Record<string, unknown>>;

const LOGONS = ['FOC140I', 'FOG030I', 'FOG300I'];
/** A right password is not yet a logon: the platform may still refuse the logonid. */
const PASSWORD_REQUESTS = new Map([
  ['AUDA001I', 'Password reset'],
  ['AUDA003I', 'Password right'],
  ['AUDA004I', 'Password changed'],
]);
const { AS_OK, AS_NO, AS_NOAGENT } = ReturnCode;

export function logonInWords({ code, fallback, reason }: Pick<LogonOutcome, 'code' | 'fallback' | 'reason'>): string {
  if (code === AS_OK) return fallback ? 'Allowed by the stored password, in an outage' : 'Allowed';
  return `Refused${fallback ? ' in an outage' : ''}: ${reason ?? clauseOf(code)}`;
}

export function outcomeOf(id: string, fields: Fields): EntryOutcome | undefined {
  const code = codeIn(fields);
  if (code === undefined) return undefined;
  const failure: AuditOutcome[] = code === AS_NOAGENT ? ['refused', 'unavailable'] : ['refused'];
  if (LOGONS.includes(id)) {
    const fallback = fields.fallback === true;
    const reason = causeOfMessage(textIn(fields.message))?.reason ?? textIn(fields.reason);
    const kinds = [
      ...(code === AS_OK ? (['allowed'] as const) : failure),
      ...(fallback ? (['fallback'] as const) : []),
    ];
    return { words: logonInWords({ code, fallback, reason }), kinds };
  }
  const success = PASSWORD_REQUESTS.get(id);
  if (success === undefined) return { words: returnCodeText(code), kinds: code === AS_NOAGENT ? ['unavailable'] : [] };
  if (code === AS_OK) return { words: fields.expired === true ? `${success}, but expired` : success, kinds: [] };
  return { words: `${code === AS_NOAGENT ? 'Not decided' : 'Refused'}: ${clauseOf(code)}`, kinds: failure };
}

/** The core writes a code's number, and the gateway its name. */
function codeIn({ code, result }: Fields): number | undefined {
  if (typeof code === 'number') return code;
  return Object.entries(ReturnCode).find(([name]) => name === result)?.[1];
}

function clauseOf(code: number): string {
  const text = code === AS_NO ? 'The password is wrong' : returnCodeText(code);
  return text.charAt(0).toLowerCase() + text.slice(1);
}

function textIn(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}
