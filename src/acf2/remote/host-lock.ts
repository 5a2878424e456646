// One visit to the host at a time, among all the processes of a site: what was read must hold until it is acted on.
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { codeOf } from '../../support/errors.js';
import { fileError } from '../../support/files.js';
import { FencedError } from '../model/host.js';
import { paceOf, HostError, type ZosmfOptions } from '../zosmf/options.js';
import { UnsentError } from '../zosmf/https.js';

export class HostLock {
  readonly #options: ZosmfOptions;
  #rest: { readonly error: unknown; readonly ms: number; readonly until: number } | undefined;

  constructor(options: ZosmfOptions) {
    this.#options = options;
  }

  /** For a while after a visit has failed, the next fails in the same way, so that JES is not flooded with bad jobs. */
  async take<Result>(signal: AbortSignal, visit: () => Promise<Result>): Promise<Result> {
    const { firstRest, longestRest } = paceOf(this.#options);
    if (this.#rest && performance.now() < this.#rest.until) throw this.#rest.error;
    const lock = await this.#lock(signal);
    try {
      const result = await visit();
      this.#rest = undefined;
      return result;
    } catch (error) {
      if (!signal.aborted && !(error instanceof FencedError) && !(error instanceof UnsentError)) {
        const ms = this.#rest ? Math.min(longestRest, 2 * this.#rest.ms) : firstRest;
        this.#rest = { error, ms, until: performance.now() + ms };
      }
      throw error;
    } finally {
      lock.close();
    }
  }

  async #lock(signal: AbortSignal): Promise<Database.Database> {
    const { lockFile, timeoutMs } = this.#options;
    const deadline = performance.now() + 2 * timeoutMs;
    do {
      const lock = tryLock(lockFile);
      if (lock) return lock;
      await sleep(paceOf(this.#options).firstPoll, undefined, { signal });
    } while (performance.now() < deadline);
    throw new HostError({
      id: 'FOZ024E',
      text: `Other work has held ${lockFile} for ${(2 * timeoutMs) / 1000} seconds.`,
    });
  }
}

/** SQLite's file lock, which the system drops when a process dies. */
function tryLock(path: string): Database.Database | undefined {
  let lock: Database.Database | undefined;
  try {
    lock = new Database(path, { timeout: 0 });
    return lock.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
  } catch (cause) {
    lock?.close();
    if (codeOf(cause) === 'SQLITE_BUSY') return undefined;
    throw fileError('lock', path, cause);
  }
}
