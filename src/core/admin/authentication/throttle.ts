import type { Clock } from '../../../support/time.js';

export interface ThrottleLimits {
  /** Failures that may come at once. */
  readonly burst: number;
  /** After those, one more is allowed each time that this has passed. */
  readonly intervalMs: number;
}

export const DEFAULT_THROTTLE: ThrottleLimits = { burst: 10, intervalMs: 30_000 };
const MAX_KEYS = 50_000;

/** Slows down failures under each key. A refused try is not counted, so no wait is ever longer than one interval. */
export class LoginThrottle {
  /** When each key's failures will all be forgotten, in the order of their last failure. */
  readonly #clearAt = new Map<string, number>();

  constructor(
    private readonly clock: Clock,
    private readonly limits = DEFAULT_THROTTLE,
  ) {}

  /** 0 if a try is allowed under all the keys. */
  waitMs(keys: readonly string[]): number {
    const { burst, intervalMs } = this.limits;
    const allowed = this.clock.monotonic() + (burst - 1) * intervalMs;
    return Math.max(0, ...keys.map((key) => (this.#clearAt.get(key) ?? 0) - allowed));
  }

  fail(keys: readonly string[]): void {
    const now = this.clock.monotonic();
    for (const key of keys) {
      const clearAt = Math.max(now, this.#clearAt.get(key) ?? 0) + this.limits.intervalMs;
      this.#clearAt.delete(key);
      this.#clearAt.set(key, clearAt);
    }
    for (const [oldest, clearAt] of this.#clearAt) {
      if (clearAt > now && this.#clearAt.size <= MAX_KEYS) break;
      this.#clearAt.delete(oldest);
    }
  }
}

/** One machine has a whole IPv6 /64 to choose from, so that counts as one address. */
export function networkOf(address: string): string {
  if (!address.includes(':')) return address;
  const [head = [], tail = []] = address.split('::').map((part) => part.split(':').filter(Boolean));
  const zeros = Array<string>(Math.max(0, 8 - head.length - tail.length)).fill('0');
  return `${[...head, ...zeros, ...tail].slice(0, 4).join(':')}::/64`;
}
