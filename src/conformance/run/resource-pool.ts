/** Lends resources that only one case may use at a time, such as a user whose password changes. */
export class ResourcePool {
  readonly #lent = new Set<object>();
  readonly #waiting: (() => void)[] = [];

  /** The first of these that is free, as soon as one is. */
  async borrow<Resource extends object>(resources: readonly Resource[]): Promise<Resource> {
    for (;;) {
      const free = resources.find((resource) => !this.#lent.has(resource));
      if (free) {
        this.#lent.add(free);
        return free;
      }
      await new Promise<void>((resolve) => this.#waiting.push(resolve));
    }
  }

  giveBack(resource: object): void {
    this.#lent.delete(resource);
    for (const wake of this.#waiting.splice(0)) wake();
  }
}
