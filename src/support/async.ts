// Ordering work, waiting for it within limits, and undoing it.
import type { Clock } from './time.js';

/** Runs each piece of work once the one before it has ended, well or not. */
export class SerialQueue {
  #last: Promise<unknown> | undefined;

  /** With nothing ahead of it, `work` starts at once. */
  run<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    const ahead = this.#last;
    let finish!: () => void;
    // It takes its place first, so that what `work` itself adds to the queue comes after it.
    const ended = (this.#last = new Promise<void>((resolve) => (finish = resolve)));
    const runInTurn = async (): Promise<Result> => {
      try {
        if (ahead) await ahead;
        return await work();
      } finally {
        if (this.#last === ended) this.#last = undefined;
        finish();
      }
    };
    return runInTurn();
  }

  get isIdle(): boolean {
    return this.#last === undefined;
  }

  /** Resolves once the work that has been asked for so far has ended. It never rejects. */
  async settled(): Promise<void> {
    await this.#last;
  }
}

/** A SerialQueue for each key. It keeps none for a key that has no work. */
export class SerialQueues<Key> {
  readonly #queues = new Map<Key, SerialQueue>();

  async run<Result>(key: Key, work: () => Result | Promise<Result>): Promise<Result> {
    const queue = this.#queues.get(key) ?? new SerialQueue();
    this.#queues.set(key, queue);
    try {
      return await queue.run(work);
    } finally {
      if (queue.isIdle && this.#queues.get(key) === queue) this.#queues.delete(key);
    }
  }

  isBusy(key: Key): boolean {
    return this.#queues.get(key)?.isIdle === false;
  }
}

/** Counts work that goes on side by side, so that a server can let it finish before it closes. */
export class WorkUnderWay {
  #count = 0;
  readonly #waiting: (() => void)[] = [];

  add(work: Promise<unknown>): void {
    this.#count++;
    work.then(this.#end, this.#end);
  }

  idle(): Promise<void> {
    return this.#count === 0 ? Promise.resolve() : new Promise((resolve) => this.#waiting.push(resolve));
  }

  readonly #end = (): void => {
    if (--this.#count === 0) for (const resolve of this.#waiting.splice(0)) resolve();
  };
}

/** The promise's outcome, or what `late` gives or throws once `ms` have passed. The work itself is not stopped. */
export async function within<Value, Late>(
  clock: Clock,
  ms: number,
  promise: Promise<Value>,
  late: () => Late,
): Promise<Value | Late> {
  let expire!: () => void;
  const expired = new Promise<void>((resolve) => (expire = resolve));
  const timer = clock.after(ms, expire);
  try {
    return await Promise.race([promise, expired.then(late)]);
  } finally {
    timer.cancel();
  }
}

/** The promise's outcome, or undefined as soon as the signal aborts. */
export function unlessAborted<Value>(promise: Promise<Value>, signal: AbortSignal): Promise<Value | undefined> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => resolve(undefined);
    if (signal.aborted) giveUp();
    signal.addEventListener('abort', giveUp);
    promise.finally(() => signal.removeEventListener('abort', giveUp)).then(resolve, reject);
  });
}

export function untilAborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true });
  });
}

/** What has been opened, to be closed in reverse order. */
export class Closers {
  readonly #closers: (() => unknown)[] = [];
  #closed: Promise<void> | undefined;

  add(close: () => unknown): void {
    this.#closers.push(close);
  }

  /**
   * Runs them all, though one fails. A failure goes to `onError`, or else the first is thrown at the end. A second call
   * gives the outcome of the first.
   */
  close(onError?: (error: unknown) => void): Promise<void> {
    return (this.#closed ??= this.#closeAll(onError));
  }

  async #closeAll(onError: ((error: unknown) => void) | undefined): Promise<void> {
    const errors: unknown[] = [];
    while (this.#closers.length > 0) {
      try {
        await this.#closers.pop()?.();
      } catch (error) {
        if (onError) onError(error);
        else errors.push(error);
      }
    }
    if (errors.length > 0) throw errors[0];
  }
}
