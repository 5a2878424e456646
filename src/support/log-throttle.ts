// Keeps a fault that lasts, or a flood, from filling a log.
import type { Clock } from './time.js';

export interface LogThrottleOptions {
  /** Default: for ever, or until `reset`. */
  readonly windowMs?: number | undefined;
  /** How many entries of one key pass in a window. Default: 1. */
  readonly limit?: number | undefined;
}

/** Keys can come from outside, so only this many are remembered. */
const MAX_KEYS = 10_000;

/** Lets the first few entries of each key through, and counts the rest. A key's window opens with its first entry. */
export class LogThrottle<Key = undefined> {
  readonly #clock: Clock;
  readonly #windowMs: number;
  readonly #limit: number;
  readonly #windows = new Map<Key | undefined, { readonly openedAt: number; count: number }>();

  constructor(clock: Clock, { windowMs = Infinity, limit = 1 }: LogThrottleOptions = {}) {
    this.#clock = clock;
    this.#windowMs = windowMs;
    this.#limit = limit;
  }

  /** How many keys it has had entries of. */
  get size(): number {
    return this.#windows.size;
  }

  has(key?: Key): boolean {
    return this.#windows.has(key);
  }

  /** Counts one entry, and says whether to log it. */
  allows(key?: Key): boolean {
    const now = this.#clock.monotonic();
    let window = this.#windows.get(key);
    if (!window || now - window.openedAt >= this.#windowMs) {
      if (!window && this.#windows.size >= MAX_KEYS) this.#windows.clear();
      this.#windows.set(key, (window = { openedAt: now, count: 0 }));
    }
    return ++window.count <= this.#limit;
  }

  /** How many entries of the key it has held back in the present window. */
  heldBack(key?: Key): number {
    return Math.max(0, (this.#windows.get(key)?.count ?? 0) - this.#limit);
  }

  /** The next entry of this key passes. */
  forget(key?: Key): void {
    this.#windows.delete(key);
  }

  /** Starts afresh, and gives the keys that had entries held back, with their numbers. */
  reset(): [key: Key, heldBack: number][] {
    const held = [...this.#windows.keys()].map((key): [Key, number] => [key as Key, this.heldBack(key)]);
    this.#windows.clear();
    return held.filter(([, count]) => count > 0);
  }
}

/** A fault that is met again at every try. It is worth a log entry when it begins, changes and ends. */
export class LastingFault {
  #text: string | undefined;

  /** Undefined while there is none. */
  get text(): string | undefined {
    return this.#text;
  }

  /** Whether this is news. */
  begin(text: string): boolean {
    const isNews = text !== this.#text;
    this.#text = text;
    return isNews;
  }

  /** Whether there was one. */
  end(): boolean {
    const wasOn = this.#text !== undefined;
    this.#text = undefined;
    return wasOn;
  }
}
