import type { EncodeError, ErrorName } from '../protocol/errors.js';
import type { Reply } from '../protocol/messages.js';
import { ReturnCode } from '../protocol/return-codes.js';
import { messageOf } from '../support/errors.js';
import { DialError } from '../transport/errors.js';

/** Why a request has no answer. It is never a verdict on the request. */
export interface NoAnswer {
  readonly type: 'miss';
  /**
   * - unreachable: nobody is there, or the directory behind is not.
   * - rejected: the server does not accept this holder, its certificate or its key.
   * - overloaded: a server is alive, but is too busy or has failed. A flood can cause this, so it opens no fallback.
   * - unsendable: the wire cannot carry the request.
   */
  readonly why: 'unreachable' | 'rejected' | 'overloaded' | 'unsendable';
  readonly code: number;
  readonly text: string;
  /** Whether the request may have had its effect. */
  readonly uncertain: boolean;
  /** Whether the connection ended, or began to, before the answer came. */
  readonly connectionEnded?: boolean;
  /** From a server that is alive and has not answered in time: what comes of the request in the end, if anything. */
  readonly lateAnswer?: () => Promise<Reply | NoAnswer>;
}

const REJECTIONS: readonly (ErrorName | undefined)[] = [
  'BAD_CLIENT',
  'WRONG_ROLE',
  'WRONG_KEY',
  'KEY_EXPIRED',
  'UNSUPPORTED_VERSION',
  'UNSUPPORTED_CODE_PAGE',
];

const SERIOUSNESS: readonly NoAnswer['why'][] = ['unreachable', 'rejected', 'overloaded', 'unsendable'];

export function unreachable(text: string, uncertain = false): NoAnswer {
  return { type: 'miss', why: 'unreachable', code: ReturnCode.AS_NOAGENT, text, uncertain };
}

export function overloaded(text: string, uncertain = false): NoAnswer {
  return { type: 'miss', why: 'overloaded', code: ReturnCode.AS_NOAGENT, text, uncertain };
}

export function unsendable({ message }: EncodeError): NoAnswer {
  return { type: 'miss', why: 'unsendable', code: ReturnCode.AS_INVALIDARGS, text: message, uncertain: false };
}

export function noAnswerOfDial(error: unknown): NoAnswer {
  const text = messageOf(error);
  const refusal = error instanceof DialError ? error.failure?.code : undefined;
  if (refusal === 'TOO_MANY_CONNECTIONS' || refusal === 'BUSY') return overloaded(text);
  if (!REJECTIONS.includes(refusal)) return unreachable(text);
  const code = refusal === 'KEY_EXPIRED' ? ReturnCode.AS_KEYEXPIRED : ReturnCode.AS_BADCLIENT;
  return { type: 'miss', why: 'rejected', code, text, uncertain: false };
}

/** The one to report when several servers gave no answer. */
export function moreSerious(first: NoAnswer | undefined, second: NoAnswer): NoAnswer {
  return first && SERIOUSNESS.indexOf(first.why) >= SERIOUSNESS.indexOf(second.why) ? first : second;
}
