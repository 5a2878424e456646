import type { Log } from '../../../support/log.js';
import type { PasswordHasher } from '../../../support/passwords.js';

/** What the embedded ACF2 takes from its surroundings. */
export interface DatabaseContext {
  readonly hasher: PasswordHasher;
  readonly log: Log;
  /** The wall clock, for dates and ageing. */
  readonly now: () => Date;
}
