// A bind as a user, and what its answer and the user's entry together say of the password.
import { passwordAge } from '../model/account-state.js';
import type { DirectoryCheckResult } from '../model/directory.js';
import type { LdapAccount } from './accounts.js';
import { describeLdapResult, type LdapConnection } from './connection.js';
import { RESULT, type LdapResult } from './presets/operations.js';
import type { BindJudgement, LdapPreset } from './presets/preset.js';

/** With these a server will not let this user in. It has not failed, so they must not open the way to a local check. */
const ABOUT_THE_USER: readonly number[] = [
  RESULT.invalidCredentials,
  RESULT.inappropriateAuthentication,
  RESULT.unwillingToPerform,
  RESULT.constraintViolation,
  RESULT.insufficientAccess,
  RESULT.invalidDnSyntax,
];

export interface BindAttempt extends BindJudgement {
  readonly answer: LdapResult;
  readonly url: string;
}

/** If the answer is about the server, it closes the connection and throws. */
export async function attemptBind(
  preset: LdapPreset,
  connection: LdapConnection,
  dn: string,
  password: string,
): Promise<BindAttempt> {
  const { url } = connection;
  // With no password a server would make the bind anonymous, and report success.
  if (dn === '' || password === '' || password.includes('\0')) {
    return { verdict: 'wrong', answer: { status: RESULT.invalidCredentials, errorMessage: '' }, url };
  }
  const answer = await connection.bind(dn, password);
  const { verdict, reason } = preset.judgeBind(answer) ?? {
    verdict: ABOUT_THE_USER.includes(answer.status) ? 'refused' : 'failed',
    reason: `The directory refused with ${describeLdapResult(answer, [password])}.`,
  };
  if (verdict === 'failed') throw connection.close(`a bind ended with ${describeLdapResult(answer, [password])}`);
  return { verdict, reason, answer, url };
}

/** How the server would answer a bind with the right password, as far as the entry shows. */
export function presumedBind(
  preset: LdapPreset,
  { state, attributes, url = '' }: LdapAccount,
  now: number,
): BindAttempt {
  const isShut =
    (preset.refusesBindFrom?.(attributes) ?? Infinity) <= now ||
    (preset.refusesBindUntil?.(attributes) ?? 0) > now ||
    state.lockedUntil > now;
  const verdict = isShut ? 'wrong' : state.expiresAt <= now ? 'expired' : 'right';
  return { verdict, answer: { status: RESULT.success, errorMessage: '' }, url };
}

export function judgeAttempt(
  preset: LdapPreset,
  account: LdapAccount,
  { verdict, reason, answer }: BindAttempt,
  now: number,
): DirectoryCheckResult {
  const { state, attributes } = account;
  switch (verdict) {
    case 'disabled':
      return { outcome: 'disabled', reason };
    case 'barred':
      return { outcome: 'disabled', unverified: true, reason };
    case 'wrong':
    case 'locked': {
      if ((preset.refusesBindFrom?.(attributes) ?? Infinity) <= now) return { outcome: 'disabled', unverified: true };
      if ((preset.refusesBindUntil?.(attributes) ?? 0) > now)
        return { outcome: 'refused', reason: 'The account has not reached its start date.' };
      return { outcome: state.lockedUntil > now ? 'locked' : verdict, reason };
    }
    case 'right':
    case 'expired':
      break;
    default:
      return { outcome: 'refused', reason: reason ?? 'The directory gave no reason.' };
  }
  if (account.isDisabled) return { outcome: 'disabled' };
  if (account.unreadable.length > 0) return unreadableAccount(account.unreadable);
  const isPast = state.expiresAt <= now;
  if (verdict === 'expired' || (isPast && !preset.keepsStaleExpiry))
    return { outcome: 'expired', interval: state.interval };
  const expiresIn = answer.passwordPolicy?.secondsLeft ?? (isPast ? -1 : passwordAge(state, now).expiresIn);
  return { outcome: 'right', expiresIn, interval: state.interval, recentChange: account.recentChange };
}

/** Not "unavailable", which would let a stored password stand in for an account that may be disabled. */
export function unreadableAccount(attributes: readonly string[]): { outcome: 'refused'; reason: string } {
  return {
    outcome: 'refused',
    reason: `The account's state is unknown: the core cannot read ${attributes.join(', ')}.`,
  };
}
