import type { LogonHost } from '../../acf2/model/host.js';
import type { Confirmation } from '../../acf2/model/links.js';
import { messageOf } from '../../support/errors.js';
import type { Log } from '../../support/log.js';

/** The directory's passwords as ACF2 stores them, for use when no core can be reached. */
export class StoredPasswords {
  readonly #host: LogonHost;
  readonly #log: Log;
  /** Logonids whose password or standing should have changed here, and could not. */
  readonly #inDoubt = new Set<string>();

  constructor(host: LogonHost, log: Log) {
    this.#host = host;
    this.#log = log;
  }

  isInDoubt(logonid: string): boolean {
    return this.#inDoubt.has(logonid);
  }

  /** Resolves to whether the password is stored. */
  store(logonid: string, password: string, confirmation: Confirmation): Promise<boolean> {
    return this.#isStoredBy(logonid, () => this.#host.storePassword(logonid, password, confirmation));
  }

  /** The same, without waiting for its hash. */
  storeLater(logonid: string, password: string, confirmation: Confirmation): Promise<boolean> {
    return this.#isStoredBy(logonid, () => this.#host.storePasswordLater(logonid, password, confirmation));
  }

  async #isStoredBy(logonid: string, store: () => Promise<void>): Promise<boolean> {
    try {
      await store();
      this.#inDoubt.delete(logonid);
      return true;
    } catch (error) {
      this.#markInDoubt(logonid, error);
      return false;
    }
  }

  /** Makes a change that follows from a verdict. The verdict stands even if the change fails. */
  async update(logonid: string, change: () => Promise<unknown>): Promise<void> {
    try {
      await change();
    } catch (error) {
      this.#markInDoubt(logonid, error);
    }
  }

  #markInDoubt(logonid: string, error: unknown): void {
    if (this.#inDoubt.has(logonid)) return;
    this.#inDoubt.add(logonid);
    const text = `${logonid} could not be brought into line with the directory, so gets no local check for now`;
    this.#log.error({ id: 'FOG021E', logonid }, `${text}. ${messageOf(error)}`);
  }
}
