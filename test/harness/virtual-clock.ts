import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Clock } from '../../src/support/time.js';

/** A clock that moves only when a test moves it. */
export class VirtualClock implements Clock {
  #elapsed = 0;
  #epoch: number;
  /** In the order in which they are due. */
  #timers: { at: number; callback: () => void }[] = [];

  constructor(now = Date.now()) {
    this.#epoch = now;
  }

  /** How many timers are set. A test waits for this before it moves the clock past one. */
  get waiting() {
    return this.#timers.length;
  }

  now() {
    return this.#epoch + this.#elapsed;
  }

  monotonic() {
    return this.#elapsed;
  }

  after(ms: number, callback: () => void) {
    const timer = { at: this.#elapsed + Math.max(ms, 0), callback };
    this.#timers.splice(this.#timers.findLastIndex(({ at }) => at <= timer.at) + 1, 0, timer);
    return { cancel: () => void (this.#timers = this.#timers.filter((other) => other !== timer)) };
  }

  /** Runs each timer that falls due, at its own time. What one sets going gets a turn of the event loop before the next. */
  async advance(ms: number) {
    const end = this.#elapsed + ms;
    await nextTurn();
    while (this.#timers.length > 0 && this.#timers[0].at <= end) {
      const { at, callback } = this.#timers.shift()!;
      this.#elapsed = at;
      callback();
      await nextTurn();
    }
    this.#elapsed = end;
  }

  /** As when somebody sets the date. No timer notices. */
  setDate(now: number) {
    this.#epoch = now - this.#elapsed;
  }
}
