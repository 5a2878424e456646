// Keeps finding out whether the directory can be read, also on a core that gets no logon and does not poll.
import { sleep, type Clock } from '../../../support/time.js';
import { DirectoryUnavailableError, isBusy, type DirectoryMonitor } from '../model/directory.js';
import type { LdapServers } from './servers.js';

const READ_MS = 1000;

export class LdapMonitor implements DirectoryMonitor {
  readonly #servers: LdapServers;
  readonly #closing = new AbortController();
  #readFault: string | undefined;

  /** `read` is done as the core's own account, which a server that is alive may still refuse. */
  constructor(servers: LdapServers, read: () => Promise<unknown>, clock: Clock) {
    this.#servers = servers;
    servers.watch();
    void this.#keepReading(read, clock);
  }

  get servers(): DirectoryMonitor['servers'] {
    return this.#servers.states;
  }

  get fault(): string | undefined {
    const { servers } = this;
    const areAllDown = servers.every(({ fault }) => fault !== undefined);
    return areAllDown ? servers.map(({ url, fault }) => `${url}: ${fault}`).join('; ') : this.#readFault;
  }

  close(): void {
    this.#closing.abort();
  }

  async #keepReading(read: () => Promise<unknown>, clock: Clock): Promise<void> {
    const { signal } = this.#closing;
    for (;;) {
      await sleep(clock, READ_MS, { signal, background: true });
      if (signal.aborted) return;
      this.#readFault = await read().then(
        () => undefined,
        (error: unknown) => (error instanceof DirectoryUnavailableError && !isBusy(error) ? error.message : undefined),
      );
    }
  }
}
