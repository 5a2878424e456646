import { LogThrottle } from '../../support/log-throttle.js';
import type { Log } from '../../support/log.js';
import type { Clock } from '../../support/time.js';
import type { FallbackCause } from './context.js';

const QUIET_MS = 10_000;

/** Tells the console that local passwords are in use: at once, and again every ten seconds while that goes on. */
export class FallbackLog {
  readonly #log: Log;
  readonly #throttle: LogThrottle<FallbackCause>;

  constructor(log: Log, clock: Clock) {
    this.#throttle = new LogThrottle(clock, { windowMs: QUIET_MS });
    this.#log = log;
  }

  add(cause: FallbackCause, logonid: string, why: string): void {
    if (cause === 'auth_local' || !this.#throttle.allows(cause)) return;
    if (cause === 'unreachable') {
      this.#log.warn({ id: 'FOG015W', logonid }, `No core is available, so ACF2 checks local passwords. ${why}`);
    } else {
      this.#log.error(
        { id: 'FOG016E', logonid },
        `THE CORE REFUSES THIS PLATFORM, SO ACF2 CHECKS LOCAL PASSWORDS. ${why}`,
      );
    }
  }
}
