import { systemClock } from '../../support/time.js';

/** A queue whose reader waits for a limited time. */
export class Inbox<Item> {
  readonly #items: Item[] = [];
  readonly #readers: ((item: Item | undefined) => void)[] = [];
  #closed = false;

  put(item: Item): void {
    const reader = this.#readers.shift();
    if (reader) reader(item);
    else this.#items.push(item);
  }

  /** Nothing more will come, so nobody need wait. */
  close(): void {
    this.#closed = true;
    for (const reader of this.#readers.splice(0)) reader(undefined);
  }

  /** Undefined if the time runs out, or the inbox is closed and empty. */
  take(ms: number): Promise<Item | undefined> {
    if (this.#items.length > 0 || this.#closed) return Promise.resolve(this.#items.shift());
    return new Promise((resolve) => {
      const reader = (item: Item | undefined): void => {
        timer.cancel();
        resolve(item);
      };
      // On a busy machine a timer can fire with the answer already in the socket, so the sockets get one more turn.
      const timer = systemClock.after(Math.max(0, ms), () => setImmediate(giveUp));
      const giveUp = (): void => {
        if (this.#readers.includes(reader)) this.#readers.splice(this.#readers.indexOf(reader), 1)[0]?.(undefined);
      };
      this.#readers.push(reader);
    });
  }
}
