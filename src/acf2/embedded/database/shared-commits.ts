// Gathers the small writes of many logons into one transaction.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Acf2Connection } from './connection.js';

interface SharedCommit {
  readonly changes: (() => void)[];
  readonly done: Promise<void>;
}

export class SharedCommits {
  readonly #connection: Acf2Connection;
  /** By whether it is durable: the commit that still takes changes. */
  readonly #open = new Map<boolean, SharedCommit>();

  constructor(connection: Acf2Connection) {
    this.#connection = connection;
  }

  /**
   * Resolves once `change` is committed, with the others of this turn of the event loop. If one throws, all fail. A
   * change may write only through `LogonidCache.put`, since the commit leaves the caches as they are.
   */
  write(change: () => void, { durable }: { readonly durable: boolean }): Promise<void> {
    let commit = this.#open.get(durable);
    if (!commit) {
      const changes: (() => void)[] = [];
      this.#open.set(durable, (commit = { changes, done: this.#commit(changes, durable) }));
    }
    commit.changes.push(change);
    return commit.done;
  }

  async #commit(changes: readonly (() => void)[], durable: boolean): Promise<void> {
    await nextTurn();
    await this.#connection.settled();
    this.#open.delete(durable);
    await this.#connection.write(() => changes.forEach((change) => change()), {
      durable,
      keepsCaches: true,
      forLogon: true,
    });
  }
}
