// What the platforms' requests get, for the core's health and metrics.
import { samplesBy, type HealthConcern, type Metric } from '../../support/health.js';
import type { Clock } from '../../support/time.js';

/** A request that failed counts against the health for this long. */
const RECENT_MS = 10_000;

export class RequestCounts implements HealthConcern {
  readonly name = 'requests';
  readonly #clock: Clock;
  readonly #counts = { answered: 0, unavailable: 0, busy: 0 };
  #lastFailure: { readonly at: number; readonly text: string } | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  answered(): void {
    this.#counts.answered++;
  }

  failed(result: 'unavailable' | 'busy', text: string): void {
    this.#counts[result]++;
    this.#lastFailure = { at: this.#clock.monotonic(), text };
  }

  problems(): string[] {
    const failure = this.#lastFailure;
    return failure && this.#clock.monotonic() - failure.at < RECENT_MS ? [failure.text] : [];
  }

  metrics(): Metric[] {
    const samples = samplesBy('result', Object.entries(this.#counts));
    return [{ name: 'requests_total', help: 'Password requests and queries of platforms', samples }];
  }
}
