// One session with the host at a time, among all the processes of a site: what was read must hold until it is acted on.
import { tryLockFile } from '../../support/sqlite.js';
import { Backoff, sleep, type Clock } from '../../support/time.js';
import { FencedError } from '../model/host.js';
import { RemoteHostError, UnsentError } from './adapter.js';
import type { RemoteHostOptions, RemoteTimings } from './options.js';

export class HostLock {
  readonly #options: RemoteHostOptions;
  readonly #pollMs: number;
  readonly #clock: Clock;
  readonly #backoff: Backoff;
  #lastError: unknown;

  constructor(options: RemoteHostOptions, timings: RemoteTimings, clock: Clock) {
    this.#options = options;
    this.#pollMs = timings.lockPollMs;
    this.#clock = clock;
    this.#backoff = new Backoff(clock, { firstMs: timings.firstBackoffMs, maxMs: timings.maxBackoffMs });
  }

  /** For a while after `work` has failed, the next call fails in the same way, so that JES is not flooded with bad jobs. */
  async run<Result>(signal: AbortSignal, work: () => Promise<Result>): Promise<Result> {
    if (this.#backoff.isPausing) throw this.#lastError;
    const unlock = await this.#acquire(signal);
    try {
      const result = await work();
      this.#backoff.reset();
      return result;
    } catch (error) {
      if (!signal.aborted && !(error instanceof FencedError) && !(error instanceof UnsentError)) {
        this.#lastError = error;
        this.#backoff.fail();
      }
      throw error;
    } finally {
      unlock();
    }
  }

  async #acquire(signal: AbortSignal): Promise<() => void> {
    const { lockFile, timeoutMs } = this.#options;
    const deadline = this.#clock.monotonic() + 2 * timeoutMs;
    do {
      const unlock = tryLockFile(lockFile);
      if (unlock) return unlock;
      await sleep(this.#clock, this.#pollMs, { signal });
      signal.throwIfAborted();
    } while (this.#clock.monotonic() < deadline);
    throw new RemoteHostError({
      id: 'FOZ024E',
      text: `Other work has held ${lockFile} for ${(2 * timeoutMs) / 1000} seconds.`,
    });
  }
}
