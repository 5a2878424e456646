import type { Log } from '../../../support/log.js';
import type { PasswordHasher } from '../../../support/passwords.js';
import type { Clock } from '../../../support/time.js';

/** What every part of one open database shares. */
export interface DatabaseContext {
  readonly hasher: PasswordHasher;
  readonly log: Log;
  readonly clock: Clock;
  /** It is for tests: no setting reaches it. */
  readonly maxWaitingPasswords?: number | undefined;
}

export function currentDate(clock: Clock): Date {
  return new Date(clock.now());
}
