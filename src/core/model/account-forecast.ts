// What the directory would say to a user's right password, in words.
import type { LogonCause } from '../../support/logon-causes.js';
import { formatTime } from '../../support/time.js';
import type { PasswordForecast } from '../directory/model/directory.js';

export interface AccountForecast {
  readonly state: 'enabled' | 'disabled' | 'expired' | 'locked' | 'password expired' | 'refused' | 'gone' | 'unknown';
  /** Why the directory would not let the user in, or why that is unknown. */
  readonly cause?: LogonCause | undefined;
  readonly passwordExpiresAt?: number | undefined;
}

export const GONE: LogonCause = {
  reason: 'the user has been deleted from the directory',
  advice: 'If that was a mistake, restore the entry there. A new entry of the same name is another user.',
};

export function describeAccount({ result, dates }: PasswordForecast, now: number): AccountForecast {
  const detail = 'reason' in result && result.reason ? ` (${result.reason.replace(/\.$/, '')})` : '';
  const is = (state: AccountForecast['state'], reason: string, advice: string): AccountForecast => ({
    state,
    cause: { reason: reason + detail, advice },
  });
  switch (result.outcome) {
    case 'right':
      return { state: 'enabled', passwordExpiresAt: result.expiresIn < 0 ? undefined : dates?.expiresAt };
    case 'expired': {
      const on = dateIn(dates?.expiresAt);
      const reason = on
        ? `the password expired in the directory on ${on}`
        : 'the password has expired, and must be changed';
      return is(
        'password expired',
        reason,
        'Log on with the old password and a new one, or change it in the directory.',
      );
    }
    case 'disabled': {
      const on = dates && dates.disabledFrom <= now ? dateIn(dates.disabledFrom) : undefined;
      return on
        ? is('expired', `the account expired in the directory on ${on}`, 'Give it a later end date there, or none.')
        : is('disabled', 'the user is disabled in the directory', 'If that is no longer meant, enable the user there.');
    }
    case 'locked': {
      const until = dates && dates.lockedUntil > now ? dateIn(dates.lockedUntil) : undefined;
      const advice = until ? `Unlock the user there, or wait until ${until}.` : 'Unlock the user there.';
      return is('locked', 'the user is locked out of the directory after wrong passwords', advice);
    }
    case 'wrong':
      return is('refused', 'the user has no password in the directory', 'Set one there.');
    case 'refused':
      return is('refused', 'the directory refuses the user', "Correct the entry, or the core's right to read it.");
    case 'no-user':
      return { state: 'gone', cause: GONE };
    case 'unavailable':
      return is('unknown', 'the directory is not available', '"fanout admin directory check" says what is wrong.');
  }
}

/** Directories write "since always" and "for ever" as times too. */
function dateIn(time: number | undefined): string | undefined {
  const isReal = time !== undefined && time > Date.UTC(1971, 0) && time < Date.UTC(9000, 0);
  return isReal ? `${formatTime(time)} UTC` : undefined;
}
