// Decides whose password is hashed next, when there is more to hash than there are threads.
import { FanoutError } from './errors.js';
import { systemClock, type Clock } from './time.js';

/** Too many hashes are waiting. This says nothing about the password, so it must never count as a verdict. */
export class HasherBusyError extends FanoutError {
  constructor(message = 'Too many password hashes are waiting.') {
    super(message, { mend: 'Try again in a moment.' });
  }
}

/**
 * In the order that they are served:
 * - store: a new hash, which only a right password or an administrator asks for
 * - check: an ordinary check
 * - guess: a check that looks like guessing
 */
const PRIORITIES = ['store', 'check', 'guess'] as const;
export type HashPriority = (typeof PRIORITIES)[number];

export interface QueueLimits {
  readonly running: number;
  readonly waiting: number;
  /** A check that has waited this long is refused, since its caller has given up. */
  readonly waitMs: number;
}

interface WaitingHash {
  readonly since: number;
  readonly start: () => void;
  readonly refuse: (error: Error) => void;
}

export class HashQueue {
  readonly #limits: QueueLimits;
  readonly #waiting: Record<HashPriority, WaitingHash[]> = { store: [], check: [], guess: [] };
  readonly #clock: Clock;
  #running = 0;

  constructor(limits: QueueLimits, clock: Clock = systemClock) {
    this.#clock = clock;
    this.#limits = limits;
  }

  async run<Result>(priority: HashPriority, work: () => Promise<Result>): Promise<Result> {
    if (this.#running < this.#limits.running) this.#running++;
    else await this.#wait(priority);
    try {
      return await work();
    } finally {
      this.#startNext();
    }
  }

  #wait(priority: HashPriority): Promise<void> {
    const queues = PRIORITIES.map((name) => this.#waiting[name]);
    return new Promise((start, refuse) => {
      this.#waiting[priority].push({ since: this.#clock.monotonic(), start, refuse });
      if (queues.reduce((sum, { length }) => sum + length, 0) <= this.#limits.waiting) return;
      const leastUrgent = queues.findLast(({ length }) => length > 0)?.pop();
      leastUrgent?.refuse(new HasherBusyError());
    });
  }

  #startNext(): void {
    const { store, check, guess } = this.#waiting;
    const oldest = this.#clock.monotonic() - this.#limits.waitMs;
    for (const queue of [check, guess]) {
      while (queue[0] && queue[0].since < oldest) queue.shift()?.refuse(new HasherBusyError());
    }
    const next = store.shift() ?? check.shift() ?? guess.shift();
    if (next) next.start();
    else this.#running--;
  }
}
