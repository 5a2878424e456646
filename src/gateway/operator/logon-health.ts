// Whether logons get the directory's verdict. The latest ones show that, and so does a trial request, made when
// somebody asks for the health, which takes the same way through a core and its database to the directory.
import { HEALTH_CHECK_USER, type HealthConcern } from '../../support/health.js';
import type { Clock } from '../../support/time.js';
import type { AuthenticationCores } from '../cores/authentication-cores.js';
import type { GatewayCounts, LogonTrouble } from '../peers/counts.js';

/** Trouble counts for this long in any case, since it may be meeting only some of the users. */
const AT_LEAST_MS = 10_000;
/** With no sign of recovery it is still forgotten in the end: a load balancer sends no logon to a degraded gateway. */
const AT_MOST_MS = 60_000;

const TROUBLES: Readonly<Record<LogonTrouble, string>> = {
  fallback: 'Logons are decided by stored passwords',
  unavailable: 'Requests get no verdict, since no directory answers',
  busy: 'Logons are refused, since the gateway or its cores are too busy',
  failed: 'Logons are refused for a fault in the gateway. See FOG020E and FOG021E in its log',
};

export class LogonHealth implements HealthConcern {
  readonly name = 'logons';
  readonly #cores: AuthenticationCores;
  readonly #counts: GatewayCounts;
  readonly #clock: Clock;
  /** Why the last trial request met an outage. */
  #outage: string | undefined;
  #outageEndedAt = -Infinity;

  constructor(cores: AuthenticationCores, counts: GatewayCounts, clock: Clock) {
    this.#cores = cores;
    this.#counts = counts;
    this.#clock = clock;
  }

  async refresh(): Promise<void> {
    const answer = await this.#cores.ask({ type: 'getContext', user: HEALTH_CHECK_USER });
    // A core may refuse this one request and serve logons well. Overload is for the logons themselves to show.
    const isOutage = answer.type === 'miss' && (answer.why === 'unreachable' || answer.why === 'rejected');
    if (!isOutage && this.#outage !== undefined) this.#outageEndedAt = this.#clock.monotonic();
    this.#outage = isOutage ? answer.text : undefined;
  }

  problems(): ReturnType<HealthConcern['problems']> {
    const { isOff, isAnyUp } = this.#cores;
    if (isOff || !isAnyUp) return [isOff && 'AUTH LOCAL is in force', !isAnyUp && 'No core is up'];
    const outage = this.#outage && `No core can reach the directory and its database. ${this.#outage}`;
    return [outage, ...this.#recentTroubles()];
  }

  #recentTroubles(): string[] {
    const now = this.#clock.monotonic();
    return [...this.#counts.lastTroubles].flatMap(([trouble, { at, allowedBefore }]) => {
      const hasRecovered = this.#outageEndedAt > at || this.#counts.logons.directory.allowed > allowedBefore;
      return now - at < (hasRecovered ? AT_LEAST_MS : AT_MOST_MS) ? TROUBLES[trouble] : [];
    });
  }
}
