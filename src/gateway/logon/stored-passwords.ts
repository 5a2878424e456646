import { DatabaseWriteError, type LogonHost } from '../../acf2/model/host.js';
import { UNKNOWN_OWNER, type Confirmation } from '../../acf2/model/links.js';
import { messageOf } from '../../support/errors.js';
import { LogThrottle } from '../../support/log-throttle.js';
import type { Log } from '../../support/log.js';
import { MINUTE_MS, type Clock } from '../../support/time.js';
import type { UnwrittenNotes } from './unwritten-changes.js';

export interface StoredPasswordsOptions {
  readonly host: LogonHost;
  readonly unwritten: UnwrittenNotes;
  readonly log: Log;
  readonly clock: Clock;
}

/**
 * The directory's passwords as ACF2 stores them, for use when no core can be reached. Where a change cannot be written,
 * the stored password is put in doubt instead. A method that resolves to true has done one or the other, durably, so no
 * stale password can open the logonid.
 */
export class StoredPasswords {
  readonly #host: LogonHost;
  readonly #unwritten: UnwrittenNotes;
  readonly #log: Log;
  readonly #failures: LogThrottle;

  constructor({ host, unwritten, log, clock }: StoredPasswordsOptions) {
    this.#host = host;
    this.#unwritten = unwritten;
    this.#log = log;
    this.#failures = new LogThrottle(clock, { windowMs: MINUTE_MS });
  }

  isInDoubt(logonid: string): boolean {
    const unwritten = this.#unwritten;
    return (unwritten.size > 0 || unwritten.hasLostNotes) && unwritten.doubts(logonid, this.#host.entryState(logonid));
  }

  store(logonid: string, password: string, confirmation: Confirmation): Promise<boolean> {
    return this.#storeBy(logonid, password, () => this.#host.storePassword(logonid, password, confirmation));
  }

  /** The same, without waiting for its hash. */
  storeLater(logonid: string, password: string, confirmation: Confirmation): Promise<boolean> {
    return this.#storeBy(logonid, password, () => this.#host.storePasswordLater(logonid, password, confirmation));
  }

  /** Takes the stored password out of use, and keeps its marks. */
  async end(logonid: string): Promise<void> {
    const state = [{ kind: 'endStoredPassword', logonid } as const];
    await this.update(logonid, () => this.#host.changeState(() => ({ state })));
  }

  /** Makes a change that follows from a verdict. The verdict stands even if the change fails. */
  async update(logonid: string, change: () => Promise<unknown>): Promise<boolean> {
    try {
      await change();
      return true;
    } catch (error) {
      return this.#putInDoubt(logonid, error);
    }
  }

  /** Takes the stored password out of use, and gives the function that puts it back. Rejects if it cannot. */
  async setAside(logonid: string): Promise<() => Promise<void> | void> {
    try {
      return await this.#host.setPasswordAside(logonid);
    } catch (error) {
      const wasInDoubt = this.#unwritten.ownerIn('password', logonid) !== undefined;
      if (!(error instanceof DatabaseWriteError)) throw error;
      const putBack = (): void => (wasInDoubt ? undefined : this.#unwritten.remove('password', logonid));
      if (this.#putInDoubt(logonid, error)) return putBack;
      putBack();
      throw error;
    }
  }

  /** For a write whose failure leaves nothing stale. */
  noteFailure(logonid: string, error: unknown): void {
    if (!this.#failures.allows()) return;
    this.#log.warn({ id: 'FOG080W', logonid }, `Logons go on, but ACF2 is not brought up to date. ${messageOf(error)}`);
  }

  async #storeBy(logonid: string, password: string, store: () => Promise<void>): Promise<boolean> {
    try {
      await store();
      this.#unwritten.remove('password', logonid);
      return true;
    } catch (error) {
      return this.#putInDoubt(logonid, error) || this.#host.isStoredPassword(logonid, password);
    }
  }

  #putInDoubt(logonid: string, error: unknown): boolean {
    const { hasPassword, link } = this.#host.entryState(logonid);
    if (!hasPassword) {
      this.noteFailure(logonid, error);
      return true;
    }
    if (this.#unwritten.ownerIn('password', logonid) === undefined) {
      const text = `${logonid} could not be brought into line with the directory, so gets no local check for now`;
      this.#log.error({ id: 'FOG021E', logonid }, `${text}. ${messageOf(error)}`);
    }
    return this.#unwritten.add('password', logonid, link?.objectId ?? UNKNOWN_OWNER);
  }
}
