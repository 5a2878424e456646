/** Lends things that only one case may use at a time, such as a user whose password changes. */
export class ResourcePool {
  readonly #lent = new Set<object>();
  readonly #waiting: (() => void)[] = [];

  /** The first of these that is free, as soon as one is. */
  async borrow<Thing extends object>(things: readonly Thing[]): Promise<Thing> {
    for (;;) {
      const free = things.find((thing) => !this.#lent.has(thing));
      if (free) {
        this.#lent.add(free);
        return free;
      }
      await new Promise<void>((resolve) => this.#waiting.push(resolve));
    }
  }

  giveBack(thing: object): void {
    this.#lent.delete(thing);
    for (const wake of this.#waiting.splice(0)) wake();
  }
}
