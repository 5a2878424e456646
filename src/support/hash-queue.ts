// Decides whose password is hashed next, when there is more to hash than there are threads.
import { FanoutError } from './errors.js';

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
  readonly go: () => void;
  readonly refuse: (error: Error) => void;
}

export class HashQueue {
  readonly #limits: QueueLimits;
  readonly #lanes: Record<HashPriority, WaitingHash[]> = { store: [], check: [], guess: [] };
  #running = 0;

  constructor(limits: QueueLimits) {
    this.#limits = limits;
  }

  async run<Result>(lane: HashPriority, work: () => Promise<Result>): Promise<Result> {
    if (this.#running < this.#limits.running) this.#running++;
    else await this.#wait(lane);
    try {
      return await work();
    } finally {
      this.#passOn();
    }
  }

  #wait(lane: HashPriority): Promise<void> {
    const lanes = PRIORITIES.map((name) => this.#lanes[name]);
    return new Promise((go, refuse) => {
      this.#lanes[lane].push({ since: performance.now(), go, refuse });
      if (lanes.reduce((sum, { length }) => sum + length, 0) <= this.#limits.waiting) return;
      const lastInLine = lanes.findLast(({ length }) => length > 0)?.pop();
      lastInLine?.refuse(new HasherBusyError());
    });
  }

  #passOn(): void {
    const { store, check, guess } = this.#lanes;
    const oldest = performance.now() - this.#limits.waitMs;
    for (const lane of [check, guess]) {
      while (lane[0] && lane[0].since < oldest) lane.shift()?.refuse(new HasherBusyError());
    }
    const next = store.shift() ?? check.shift() ?? guess.shift();
    if (next) next.go();
    else this.#running--;
  }
}
