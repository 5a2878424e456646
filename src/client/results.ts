// Turns replies into the API's results. A reply's fields are copied wholesale, so that a new one cannot be dropped.
import type { Message, MessageType } from '../protocol/messages.js';
import { ReturnCode, returnCodeName } from '../protocol/return-codes.js';
import type { ChangeResult, CheckResult, ListResult, LogonResult, Result, ValueResult } from './api.js';
import type { NoAnswer } from './no-answer.js';

/** `Public`, if it declares each field of the reply but those left out. If not, nothing that returns it compiles. */
type Declaring<Public, T extends MessageType, LeftOut = never> = keyof Message<T> extends
  'type' | LeftOut | keyof Public
  ? Public
  : never;

/** `fullName`, `passwordStamp` and `recentChange` are for a gateway. */
export function checkOf(
  answer: NoAnswer | Message<'verdict'>,
): Declaring<CheckResult, 'verdict', 'fullName' | 'passwordStamp' | 'recentChange'> {
  if (answer.type === 'miss') return { ...resultOfNoAnswer(answer), expired: false };
  return answer.code === ReturnCode.AS_OK
    ? { ...copy(answer, 'fullName', 'passwordStamp', 'recentChange'), expired: answer.expiresIn === 0 }
    : { ...copy(answer, 'fullName', 'passwordStamp', 'recentChange', 'expiresIn', 'interval'), expired: false };
}

export function changeOf(answer: NoAnswer | Message<'result'>): Declaring<ChangeResult, 'result', 'recentChange'> {
  return {
    ...(answer.type === 'miss' ? resultOfNoAnswer(answer) : copy(answer, 'recentChange')),
    uncertain: answer.uncertain ?? false,
  };
}

/** For a request that changes nothing. */
export function resultOf(
  answer: NoAnswer | Message<'result'>,
): Declaring<Result, 'result', 'uncertain' | 'recentChange'> {
  return answer.type === 'miss' ? resultOfNoAnswer(answer) : copy(answer, 'uncertain', 'recentChange');
}

export function valueOf(answer: NoAnswer | Message<'value'>): Declaring<ValueResult, 'value'> {
  if (answer.type === 'miss') return resultOfNoAnswer(answer);
  return answer.code === ReturnCode.AS_OK ? copy(answer) : copy(answer, 'value');
}

/** `items` are those of all the pages, of which `answer` is the last. */
export function listOf(
  answer: NoAnswer | Message<'page'>,
  items: readonly string[] = [],
): Declaring<ListResult, 'page', 'cursor'> {
  return { ...(answer.type === 'miss' ? resultOfNoAnswer(answer) : copy(answer, 'cursor')), items };
}

export function logonResultOf(entry: Message<'entry'>): Declaring<LogonResult, 'entry'> {
  return { ...copy(entry), uncertain: false, newPasswordNeeded: entry.newPasswordNeeded ?? false };
}

function resultOfNoAnswer({ code, text }: NoAnswer): Result {
  return { ...named(code), reason: text };
}

function copy<Reply extends { readonly type: string; readonly code: number }, LeftOut extends keyof Reply = never>(
  reply: Reply,
  ...leftOut: LeftOut[]
): Result & Omit<Reply, 'type' | LeftOut> {
  const fields = Object.entries<unknown>(reply).filter(
    ([name, value]) => value !== undefined && name !== 'type' && !leftOut.includes(name as LeftOut),
  );
  return { ...named(reply.code), ...(Object.fromEntries(fields) as Omit<Reply, 'type' | LeftOut>) };
}

function named(code: number): Result {
  return { code, name: returnCodeName(code), ok: code === ReturnCode.AS_OK };
}
