// Access counts, and renewals of stored passwords. A logon only adds to a table in memory, which is written once a
// second at most. To lose it in a kill can only end a stored password early.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf } from '../../../support/errors.js';
import type { Timer } from '../../../support/time.js';
import { dateOf, timeOf } from '../../model/dates.js';
import { fitText, numberOf, withChanges } from '../../model/values.js';
import { currentDate, type DatabaseContext } from './context.js';
import type { LogonidCache } from './logonid-cache.js';
import type { StampMark } from './password-marks.js';
import { withOrigins } from './secrets.js';
import type { Acf2Store, StoredLogonid } from './store.js';

const FLUSH_MS = 1000;
/** The more logonids the last write had, the longer the wait for the next, so that counting stays a small cost. */
const FLUSH_MS_PER_ROW = 10;
const MAX_FLUSH_MS = 10_000;
const ROWS_PER_WRITE = 100;
const MAX_ACCESS_COUNT = 999_999;
const SOURCE_LENGTH = 8;

interface Accesses {
  readonly count: number;
  readonly last: Date;
  readonly source: string | undefined;
}

/** The directory has accepted the password behind `hash` again, on the same terms. */
export interface PasswordRenewal extends StampMark {
  readonly hash: string;
  readonly confirmedAt: number;
}

export class AccessStatistics {
  readonly #store: Acf2Store;
  readonly #cache: LogonidCache;
  readonly #context: DatabaseContext;
  readonly #waiting = new Map<string, Accesses>();
  readonly #renewals = new Map<string, PasswordRenewal>();
  #timer: Timer | undefined;
  #waitMs = FLUSH_MS;
  #closed = false;

  constructor(store: Acf2Store, cache: LogonidCache, context: DatabaseContext) {
    this.#cache = cache;
    this.#store = store;
    this.#context = context;
  }

  count(logonid: string, source: string | undefined): void {
    const count = (this.#waiting.get(logonid)?.count ?? 0) + 1;
    this.#waiting.set(logonid, { count, last: currentDate(this.#context.clock), source });
    this.#schedule();
  }

  renew(logonid: string, renewal: PasswordRenewal): void {
    this.#renewals.set(logonid, renewal);
    this.#schedule();
  }

  /** For a check that goes by the password's age. Never rejects. */
  async writeRenewal(logonid: string): Promise<void> {
    if (this.#renewals.has(logonid)) await this.#writeAll([logonid], true);
  }

  /** Never rejects: statistics that cannot be written must not stop logons. */
  async flush(): Promise<void> {
    const names = this.#names();
    this.#waitMs = Math.min(MAX_FLUSH_MS, Math.max(FLUSH_MS, names.length * FLUSH_MS_PER_ROW));
    await this.#writeAll(names);
  }

  async #writeAll(names: readonly string[], forLogon = false): Promise<void> {
    try {
      for (let start = 0; start < names.length && !this.#closed; start += ROWS_PER_WRITE) {
        const some = names.slice(start, start + ROWS_PER_WRITE);
        await this.#store.connection.write(() => some.forEach((name) => this.write(name)), {
          durable: false,
          keepsCaches: true,
          forLogon,
        });
        await nextTurn();
      }
    } catch (error) {
      if (!this.#closed) this.#warn(error);
    }
  }

  /** Inside a transaction, before it changes the logonid: writes what is waiting for one logonid. */
  write(logonid: string): void {
    const accesses = this.#waiting.get(logonid);
    const renewal = this.#renewals.get(logonid);
    this.#waiting.delete(logonid);
    this.#renewals.delete(logonid);
    let record = accesses || renewal ? this.#cache.get(logonid).record : undefined;
    if (!record) return;
    if (renewal) record = withRenewal(record, renewal);
    this.#cache.put(accesses ? this.#withAccesses(record, accesses) : record);
  }

  #withAccesses(record: StoredLogonid, accesses: Accesses): StoredLogonid {
    const fields = withChanges(record.fields, {
      'ACC-CNT': Math.min(MAX_ACCESS_COUNT, numberOf(record.fields['ACC-CNT']) + accesses.count),
      'ACC-DATE': dateOf(accesses.last),
      'ACC-TIME': timeOf(accesses.last),
      'ACC-SRCE': fitText(accesses.source ?? '', SOURCE_LENGTH).text,
      'PSWD-INV': 0,
      ...(this.#store.gso().PSWD.CLEARVIO === true && { 'PSWD-VIO': 0, 'PWP-VIO': 0 }),
    });
    return { ...record, fields };
  }

  close(): void {
    this.#timer?.cancel();
    const names = this.#closed ? [] : this.#names();
    this.#closed = true;
    try {
      if (names.length > 0) this.#store.connection.writeNow(() => names.forEach((name) => this.write(name)));
    } catch (error) {
      this.#warn(error);
    }
  }

  /** In the table's order, so that one write changes few pages. */
  #names(): string[] {
    return [...new Set([...this.#waiting.keys(), ...this.#renewals.keys()])].sort();
  }

  #schedule(): void {
    this.#timer ??= this.#context.clock.after(this.#waitMs, () => this.#onTimer(), { background: true });
  }

  #onTimer(): void {
    this.#timer = undefined;
    void this.flush();
  }

  #warn(error: unknown): void {
    this.#context.log.warn({ id: 'FOA013W' }, `Access statistics were not written. ${messageOf(error)}`);
  }
}

/** It changes nothing that has happened to the password since: a guess stays counted, and an end stays an end. */
function withRenewal(record: StoredLogonid, { hash, ...renewed }: PasswordRenewal): StoredLogonid {
  return withOrigins(record, (secret) =>
    secret.hash === hash && secret.directory ? { ...secret, directory: { ...secret.directory, ...renewed } } : secret,
  );
}
