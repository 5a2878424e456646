// The answers of a server that sends the password policy control, as OpenLDAP and 389 do.
import type { NewPasswordRefusal } from '../../model/directory.js';
import { RESULT, type LdapResult } from './operations.js';
import type { BindJudgement } from './preset.js';

export function judgeBindByPolicy({ status, passwordPolicy: policy }: LdapResult): BindJudgement | undefined {
  if (status === RESULT.success) {
    const isExpired = policy?.error === 'changeAfterReset' || policy?.graceLogins !== undefined;
    return { verdict: isExpired ? 'expired' : 'right' };
  }
  // The entry has no password.
  if (status === RESULT.inappropriateAuthentication) return { verdict: 'wrong' };
  if (status !== RESULT.invalidCredentials) return undefined;
  if (policy?.error === undefined) return { verdict: 'wrong' };
  if (policy.error === 'accountLocked') return { verdict: 'locked' };
  return policy.error === 'passwordExpired' ? { verdict: 'expired' } : undefined;
}

export function judgeChangeByPolicy({ passwordPolicy: policy }: LdapResult): NewPasswordRefusal | undefined {
  if (policy?.error === 'passwordInHistory') return { outcome: 'duplicate' };
  return policy?.error === 'passwordTooShort' ? { outcome: 'too-short' } : undefined;
}
