// Time as an argument. Whatever waits or measures takes a Clock, so that its tests run on virtual time and never sleep.

export const MINUTE_MS = 60_000;
export const HOUR_MS = 3_600_000;
export const DAY_MS = 86_400_000;
export const DAY_SECONDS = 86_400;
/** Node runs a timer that is set for longer than this at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

export interface Timer {
  cancel(): void;
}

export interface TimerOptions {
  /** A timer in the background does not keep the process alive. */
  readonly background?: boolean | undefined;
}

export interface Clock {
  /** The date and time, in milliseconds since 1970. It can jump, so it is for what is stored or shown. */
  now(): number;
  /** Milliseconds since some moment. It never goes back, so it is for deadlines and durations. */
  monotonic(): number;
  /** Calls `callback` once, after `ms`. */
  after(ms: number, callback: () => void, options?: TimerOptions): Timer;
}

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  after(ms, callback, options) {
    const timeout = setTimeout(callback, Math.min(ms, MAX_TIMER_MS));
    if (options?.background) timeout.unref();
    return { cancel: () => clearTimeout(timeout) };
  },
};

/** Calls `callback` each `ms` until it is cancelled. */
export function every(clock: Clock, ms: number, callback: () => void, options?: TimerOptions): Timer {
  const tick = (): void => {
    timer = clock.after(ms, tick, options);
    callback();
  };
  let timer = clock.after(ms, tick, options);
  return { cancel: () => timer.cancel() };
}

/** Ends early, and quietly, if the signal aborts. A caller that must not go on then calls `signal.throwIfAborted()`. */
export function sleep(
  clock: Clock,
  ms: number,
  { signal, background }: TimerOptions & { readonly signal?: AbortSignal | undefined } = {},
): Promise<void> {
  if (signal?.aborted) return Promise.resolve();
  return new Promise((resolve) => {
    const wake = (): void => {
      timer.cancel();
      signal?.removeEventListener('abort', wake);
      resolve();
    };
    const timer = clock.after(ms, wake, { background });
    signal?.addEventListener('abort', wake);
  });
}

/** The pause after a failure. It doubles with each one, up to a limit, and starts afresh after a success. */
export class Backoff {
  readonly #clock: Clock;
  readonly #firstMs: number;
  readonly #maxMs: number;
  #pauseMs: number | undefined;
  #until = -Infinity;

  constructor(clock: Clock, { firstMs, maxMs }: { readonly firstMs: number; readonly maxMs: number }) {
    this.#clock = clock;
    this.#firstMs = firstMs;
    this.#maxMs = maxMs;
  }

  /** Whether the pause after the last failure is still running. */
  get isPausing(): boolean {
    return this.#clock.monotonic() < this.#until;
  }

  /** Starts the next pause, and gives its length. `maxMs` is a limit for this pause, in place of the usual one. */
  fail(maxMs = this.#maxMs): number {
    this.#pauseMs = Math.min(maxMs, this.#pauseMs === undefined ? this.#firstMs : 2 * this.#pauseMs);
    this.#until = this.#clock.monotonic() + this.#pauseMs;
    return this.#pauseMs;
  }

  reset(): void {
    this.#pauseMs = undefined;
    this.#until = -Infinity;
  }
}

/** In UTC, to the second. */
export function formatTime(time: number): string {
  return new Date(time).toISOString().slice(0, 19).replace('T', ' ');
}
