// A server's health is the sum of its concerns. A part adds its own, and the status, /ready and the metrics follow.
import { within } from './async.js';
import { messageOf } from './errors.js';
import type { Clock } from './time.js';

export type MetricSample = readonly [labels: Record<string, string>, value: number];

export interface Metric {
  /** Without the server's prefix. One that ends in `_total` is a counter, and any other a gauge. */
  readonly name: string;
  readonly help: string;
  readonly samples: number | readonly MetricSample[];
}

export interface HealthConcern {
  /** Its label in the metric `problems`, such as "certificates". */
  readonly name: string;
  /** What is wrong now, a sentence for each thing. Whatever is not text is left out. */
  problems(): readonly (string | false | undefined)[];
  metrics?(): readonly Metric[];
  /** Finds out what takes a request or a query. It runs before a report, and never twice at once. */
  refresh?(): Promise<void>;
}

export interface HealthReport {
  readonly health: 'ok' | 'degraded';
  readonly problems: readonly string[];
}

/** The name in a gateway's trial request. A core that finds no such user leaves the request out of its audit trail. */
export const HEALTH_CHECK_USER = '(health check)';

/** A report does not wait longer than this for a concern to refresh. It is less than Prometheus waits for a scrape. */
const REFRESH_MS = 5000;

export class Health {
  readonly #clock: Clock;
  readonly #concerns: HealthConcern[] = [];
  readonly #refreshing = new Map<HealthConcern, Promise<void>>();
  /** Why a concern's last refresh gave nothing. What cannot be found out is never taken for well. */
  readonly #unknown = new Map<HealthConcern, string>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  add(...concerns: HealthConcern[]): void {
    this.#concerns.push(...concerns);
  }

  /** Never rejects. */
  async refresh(): Promise<void> {
    await Promise.all(
      this.#concerns.map((concern) =>
        within(this.#clock, REFRESH_MS, this.#refreshOnce(concern), () =>
          this.#unknown.set(concern, `no answer within ${REFRESH_MS / 1000} s`),
        ),
      ),
    );
  }

  report(): HealthReport {
    const problems = this.#concerns.flatMap((concern) => this.#problemsOf(concern));
    return { health: problems.length === 0 ? 'ok' : 'degraded', problems };
  }

  metrics(): Metric[] {
    const counts = this.#concerns.map((concern): MetricSample => [
      { concern: concern.name },
      this.#problemsOf(concern).length,
    ]);
    return [
      { name: 'healthy', help: '1 if the health is ok', samples: Number(counts.every(([, count]) => count === 0)) },
      { name: 'problems', help: 'How many things are wrong, by what they concern', samples: counts },
      ...this.#concerns.flatMap((concern) => concern.metrics?.() ?? []),
    ];
  }

  #refreshOnce(concern: HealthConcern): Promise<void> {
    const refresh = async (): Promise<void> => {
      try {
        await concern.refresh?.();
        this.#unknown.delete(concern);
      } catch (error) {
        this.#unknown.set(concern, messageOf(error));
      }
    };
    const refreshing = this.#refreshing.get(concern) ?? refresh().finally(() => this.#refreshing.delete(concern));
    this.#refreshing.set(concern, refreshing);
    return refreshing;
  }

  #problemsOf(concern: HealthConcern): string[] {
    const unknown = (why: string): string => `The state of the ${concern.name} is unknown: ${why}`;
    try {
      const problems = concern.problems().filter((problem) => typeof problem === 'string');
      const why = this.#unknown.get(concern);
      return why === undefined || problems.length > 0 ? problems : [unknown(why)];
    } catch (error) {
      return [unknown(messageOf(error))];
    }
  }
}

/** A sample for each name that has been counted. */
export function samplesBy(label: string, counts: Iterable<readonly [string, number]>): MetricSample[] {
  return [...counts].map(([name, count]) => [{ [label]: name }, count]);
}
