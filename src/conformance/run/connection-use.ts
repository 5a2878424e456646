// A platform may open a connection for one report, PUT_ADOPTIONS or PUT_RECONCILIATION, and leave it once that is
// answered. A case on such a connection would lose it midway, so the fake cores tell it from one that is kept.
import { systemClock } from '../../support/time.js';
import type { SuiteLink } from '../wire/link.js';
import type { ObservedFrame } from '../wire/observation.js';
import { Breach } from './case.js';
import { pings } from './expect.js';

/** A connection that has carried only reports counts as kept once it has outlived the last of them by this long. */
const OUTLIVES_REPORT_MS = 2_000;

export class ConnectionUse {
  readonly #link: SuiteLink;
  #reportedAt = -Infinity;
  #hasOtherWork = false;
  #hasHadItsTurn = false;
  #unanswered: (() => void)[] = [];

  constructor(link: SuiteLink) {
    this.#link = link;
  }

  /**
   * Sees each request, and gives whether it is a report. With `hold`, a report is answered only once the connection has
   * other work too, so that the platform does not leave.
   */
  take({ name }: ObservedFrame, hold: boolean, answer: () => void): boolean {
    const isReport = name === 'PUT_ADOPTIONS' || name === 'PUT_RECONCILIATION';
    if (isReport) {
      this.#reportedAt = systemClock.monotonic();
      this.#unanswered.push(answer);
    } else if (name !== 'PING') this.#hasOtherWork = true;
    if (this.#hasOtherWork || !hold) for (const one of this.#unanswered.splice(0)) one();
    return isReport;
  }

  async isKept(): Promise<boolean> {
    if (!this.#hasOtherWork && !this.#hasHadItsTurn) {
      this.#hasHadItsTurn = true;
      // The first PING may be read together with the WELCOME. By the second PONG, a report has begun.
      await pings(this.#link)
        .then(() => pings(this.#link))
        .catch((error: unknown) => {
          // Other cases judge what a platform does with a PING.
          if (!(error instanceof Breach)) throw error;
        });
    }
    if (this.#link.ending) return false;
    return this.#hasOtherWork || systemClock.monotonic() - this.#reportedAt > OUTLIVES_REPORT_MS;
  }
}
