// The operands of ASCTEST, as TSO takes them. No error here repeats one, since it may hold a password.
import { UsageError } from '../../support/errors.js';

export type AsctestRequest =
  | { readonly verb: 'STATUS' }
  | { readonly verb: 'EXCTEST'; readonly user: string }
  | { readonly verb: 'CHKPSWD'; readonly user: string; readonly passwords: readonly string[]; readonly loop: number }
  | { readonly verb: 'RADIUS'; readonly user: string; readonly passwords: readonly string[] }
  | { readonly verb: 'CHGPSWD'; readonly user: string; readonly passwords: readonly string[] };

const MAX_LOOP = 1_000_000;
const FORMS =
  "Give STATUS, 'EXCTEST(id)', 'CHKPSWD(id[/password])' ['LOOP(n)'], 'CHGPSWD(id[/old[/new]])' or 'RADIUS(id[/password])'.";

export function parseTest(words: readonly string[]): AsctestRequest {
  const text = words.join(' ').trim();
  const [, before, rest = '', after] =
    /^(?:LOOP\(([^()]*)\)[\s,]+)?(.*?)(?:(?<=\)|^STATUS)[\s,]+LOOP\(([^()]*)\))?$/is.exec(text) ?? [];
  const loop = after ?? before;
  const [, keyword = rest, inside] = /^([A-Z]+)\s*\((.*)\)$/is.exec(rest) ?? [];
  const verb = keyword.toUpperCase();
  // Otherwise a mistyped LOOP would be sent as the end of a password, and count as a wrong one.
  if (/\)[\s,]+[A-Z]+\(/i.test(inside ?? '')) throw usageError('Only LOOP may follow a test.');
  if (loop !== undefined && verb !== 'CHKPSWD') throw usageError('LOOP goes with CHKPSWD only.');
  if (verb === 'STATUS' && inside === undefined) return { verb };
  if (verb !== 'EXCTEST' && verb !== 'CHKPSWD' && verb !== 'CHGPSWD' && verb !== 'RADIUS')
    throw usageError('That is not a test of ASCTEST.');
  const [name = '', ...passwords] = (inside ?? '').split('/');
  const user = name.trim();
  if (user === '') throw usageError(`${verb} needs a user id in parentheses.`);
  if (verb === 'EXCTEST') {
    if (passwords.length > 0) throw usageError('EXCTEST takes a user id only.');
    return { verb, user };
  }
  const whole = passwords.length > 0 ? [passwords.join('/')] : [];
  if (verb === 'CHKPSWD') return { verb, user, passwords: whole, loop: loopCount(loop ?? '1') };
  if (verb === 'RADIUS') return { verb, user, passwords: whole };
  if (passwords.length > 2) throw usageError('A password with a / in it must come from standard input or the prompt.');
  return { verb, user, passwords };
}

function loopCount(text: string): number {
  if (/^\s*\d+\s*$/.test(text) && Number(text) >= 1 && Number(text) <= MAX_LOOP) return Number(text);
  throw usageError(`LOOP takes a whole number from 1 to ${MAX_LOOP}.`);
}

function usageError(message: string): UsageError {
  return new UsageError(message, { mend: FORMS });
}
