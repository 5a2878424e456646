// Makes a sync give way to logons. The two share one thread, and a step of the sync cannot be interrupted. So while
// logons pour in, the sync pauses between steps. While they only trickle, or there are none, it never pauses.
import { sleep, type Clock } from './time.js';

/** A pause lasts this many times as long as the steps before it, so the sync keeps a seventh of the time. */
const PAUSE_FACTOR = 6;
/** An event that bars a leaver may be next, and a lease can be as short as 3 seconds. */
const MAX_PAUSE_MS = 500;
/** A pause begins if this many logons came during a step, and goes on while as many come in each interval. */
const BUSY_LOGONS = 5;
const INTERVAL_MS = 50;

export class LogonPriority {
  readonly #clock: Clock;
  readonly #logons: () => number;
  #pauseUntil = -Infinity;
  /** The count when the first step since the last pause began. */
  #logonsBefore: number | undefined;

  /** `logons` gives how many the process has served since it started. */
  constructor(clock: Clock, logons: () => number) {
    this.#clock = clock;
    this.#logons = logons;
  }

  /** Runs a step of the sync, and adds to the next pause. */
  async step<T>(work: () => Promise<T>): Promise<T> {
    const began = this.#clock.monotonic();
    this.#logonsBefore ??= this.#logons();
    const result = await work();
    const now = this.#clock.monotonic();
    this.#pauseUntil = Math.min(Math.max(this.#pauseUntil, now) + (now - began) * PAUSE_FACTOR, now + MAX_PAUSE_MS);
    return result;
  }

  async pause(signal?: AbortSignal): Promise<void> {
    // Steps that others take meanwhile do not make this pause longer.
    const until = this.#pauseUntil;
    let before = this.#logonsBefore ?? this.#logons();
    for (let leftMs = until - this.#clock.monotonic(); leftMs >= 1; leftMs = until - this.#clock.monotonic()) {
      if (signal?.aborted || this.#logons() - before < BUSY_LOGONS) {
        this.#pauseUntil = -Infinity;
        break;
      }
      before = this.#logons();
      await sleep(this.#clock, Math.min(leftMs, INTERVAL_MS), { signal });
    }
    this.#logonsBefore = undefined;
  }
}
