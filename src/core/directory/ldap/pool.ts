import type { Clock } from '../../../support/time.js';
import { DirectoryBusyError, DirectoryUnavailableError } from '../model/directory.js';
import { LdapConnectionError, type LdapConnection } from './connection.js';
import type { LdapServers } from './servers.js';

const MAX_WAITING = 4096;
/** Firewalls forget a quiet connection without telling either end. */
const MAX_IDLE_MS = 60_000;

export interface LdapPoolOptions {
  readonly size: number;
  readonly waitSeconds: number;
  /** Whether its connections are bound as the core's own account. */
  readonly asService: boolean;
  readonly clock: Clock;
  /** Only these servers, and not whichever answers. */
  readonly urls?: string[] | undefined;
}

/** At most `size` connections, each lent to one borrower at a time. */
export class LdapPool {
  readonly #servers: LdapServers;
  readonly #options: LdapPoolOptions;
  readonly #clock: Clock;
  readonly #idle: { connection: LdapConnection; since: number }[] = [];
  readonly #waiting = new Set<() => void>();
  readonly #takenOut = new WeakSet<LdapConnection>();
  #lent = 0;
  #answeredAt = -Infinity;

  constructor(servers: LdapServers, options: LdapPoolOptions) {
    this.#servers = servers;
    this.#options = options;
    this.#clock = options.clock;
  }

  /** If the connection fails, `action` runs again on a new one. An action that writes must catch `LdapConnectionError` itself. */
  async use<T>(action: (connection: LdapConnection) => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      const connection = await this.borrow();
      try {
        const result = await action(connection);
        this.#answeredAt = this.#clock.monotonic();
        return result;
      } catch (error) {
        if (!(error instanceof LdapConnectionError)) throw error;
        this.#servers.failed(connection.url, error);
        for (const idle of this.#idle.splice(0)) idle.connection.close();
        // A closed connection may only have been stale. A silent server would be silent again.
        if (attempt >= (this.#options.urls?.length ?? this.#servers.count) + (error.timedOut ? 0 : 1)) throw error;
      } finally {
        this.giveBack(connection);
      }
    }
  }

  async borrow(): Promise<LdapConnection> {
    await this.#acquireSlot();
    for (let idle = this.#idle.pop(); idle; idle = this.#idle.pop()) {
      if (idle.connection.isOpen && this.#clock.monotonic() - idle.since < MAX_IDLE_MS) return idle.connection;
      idle.connection.close();
    }
    try {
      return await this.#servers.connect(this.#options.asService, this.#options.urls);
    } catch (error) {
      this.#releaseSlot();
      throw error;
    }
  }

  /** For a borrower who keeps the connection for good. Its place in the pool is freed as usual. */
  takeOut(connection: LdapConnection): void {
    this.#takenOut.add(connection);
  }

  giveBack(connection: LdapConnection): void {
    if (connection.isOpen && !this.#takenOut.has(connection))
      this.#idle.push({ connection, since: this.#clock.monotonic() });
    this.#releaseSlot();
  }

  async #acquireSlot(): Promise<void> {
    if (this.#lent < this.#options.size) {
      this.#lent++;
      return;
    }
    if (this.#waiting.size >= MAX_WAITING) throw this.#noSlotError();
    await new Promise<void>((resolve, reject) => {
      const go = (): void => {
        timer.cancel();
        resolve();
      };
      const timer = this.#clock.after(this.#options.waitSeconds * 1000, () => {
        this.#waiting.delete(go);
        reject(this.#noSlotError());
      });
      this.#waiting.add(go);
    });
  }

  #releaseSlot(): void {
    const [next] = this.#waiting;
    if (next === undefined) {
      this.#lent--;
      return;
    }
    this.#waiting.delete(next);
    next();
  }

  /** If the server has answered lately, the core is only overloaded. If it has not, this is an outage. */
  #noSlotError(): DirectoryUnavailableError {
    const answers = this.#clock.monotonic() - this.#answeredAt < this.#options.waitSeconds * 1000;
    const Kind = answers ? DirectoryBusyError : DirectoryUnavailableError;
    return new Kind(
      { id: 'FOD024E', text: 'Every connection to the directory is busy.' },
      {
        mend: 'See why the server is slow, or raise poolSize in core.json.',
      },
    );
  }
}
