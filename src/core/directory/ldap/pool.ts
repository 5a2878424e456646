import { formatMessage } from '../../../support/message-ids.js';
import { DirectoryBusyError, DirectoryUnavailableError } from '../model/directory.js';
import { LdapConnectionError, type LdapConnection } from './connection.js';
import type { LdapServers } from './servers.js';

const MAX_WAITING = 4096;
/** Firewalls forget a quiet connection without telling either end. */
const MAX_IDLE_MS = 60_000;

export interface LdapPoolOptions {
  readonly size: number;
  readonly waitSeconds: number;
  readonly asService: boolean;
  /** Only these servers, and not whichever answers. */
  readonly urls?: string[];
}

/** At most `size` connections, each lent to one borrower at a time. */
export class LdapPool {
  readonly #servers: LdapServers;
  readonly #options: LdapPoolOptions;
  readonly #idle: { connection: LdapConnection; since: number }[] = [];
  readonly #waiting = new Set<() => void>();
  #lent = 0;
  #answeredAt = -Infinity;

  constructor(servers: LdapServers, options: LdapPoolOptions) {
    this.#servers = servers;
    this.#options = options;
  }

  /** If the link fails, `action` runs again on a new one. An action that writes must catch `LinkError` itself. */
  async use<T>(action: (connection: LdapConnection) => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      const connection = await this.borrow();
      try {
        const result = await action(connection);
        this.#answeredAt = performance.now();
        return result;
      } catch (error) {
        if (!(error instanceof LdapConnectionError)) throw error;
        this.#servers.failed(connection.url, error);
        for (const idle of this.#idle.splice(0)) idle.connection.close();
        // A closed link may only have been stale. A silent server would be silent again.
        if (attempt >= (this.#options.urls?.length ?? this.#servers.count) + (error.timedOut ? 0 : 1)) throw error;
      } finally {
        this.giveBack(connection);
      }
    }
  }

  async borrow(): Promise<LdapConnection> {
    await this.#takePlace();
    for (let idle = this.#idle.pop(); idle; idle = this.#idle.pop()) {
      if (idle.connection.isOpen && performance.now() - idle.since < MAX_IDLE_MS) return idle.connection;
      idle.connection.close();
    }
    try {
      return await this.#servers.connect(this.#options.asService, this.#options.urls);
    } catch (error) {
      this.#leavePlace();
      throw error;
    }
  }

  giveBack(connection: LdapConnection): void {
    if (connection.isOpen) this.#idle.push({ connection, since: performance.now() });
    this.#leavePlace();
  }

  async #takePlace(): Promise<void> {
    if (this.#lent < this.#options.size) {
      this.#lent++;
      return;
    }
    if (this.#waiting.size >= MAX_WAITING) throw this.#noPlace();
    await new Promise<void>((resolve, reject) => {
      const go = (): void => {
        clearTimeout(timer);
        resolve();
      };
      const timer = setTimeout(() => {
        this.#waiting.delete(go);
        reject(this.#noPlace());
      }, this.#options.waitSeconds * 1000);
      this.#waiting.add(go);
    });
  }

  #leavePlace(): void {
    const [next] = this.#waiting;
    if (next === undefined) {
      this.#lent--;
      return;
    }
    this.#waiting.delete(next);
    next();
  }

  /** Behind a server that answers, a queue is a flood. Behind a silent one it is an outage. */
  #noPlace(): DirectoryUnavailableError {
    const answers = performance.now() - this.#answeredAt < this.#options.waitSeconds * 1000;
    const Kind = answers ? DirectoryBusyError : DirectoryUnavailableError;
    return new Kind(formatMessage({ id: 'FOD024E', text: 'Every connection to the directory is busy.' }), {
      mend: 'See why the server is slow, or raise poolSize in core.json.',
    });
  }
}
