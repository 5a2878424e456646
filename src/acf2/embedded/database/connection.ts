// The database file, which the gateway, a Receiver and the ACF command may all have open at once.
import Database from 'better-sqlite3';
import { messageOf } from '../../../support/errors.js';
import { dataVersionOf, isBusy, migrate, openSqlite, SqliteWrites } from '../../../support/sqlite.js';
import { StatementCache, type Sqlite } from '../../../support/sqlite.js';
import type { Clock } from '../../../support/time.js';
import { DatabaseWriteError } from '../../model/host.js';
import { SCHEMA } from './schema.js';

const LOCK_WAIT_MS = 10_000;
/** Somebody is waiting at a terminal, and a logon can do without its write. */
const LOGON_LOCK_WAIT_MS = 2000;
/** The header bytes that say "WAL", which a database in memory cannot be. */
const JOURNAL_MODE_BYTES = [18, 20] as const;

export interface WriteOptions {
  /** A commit that is not durable survives a kill, and a power cut too once a durable one has followed. */
  readonly durable?: boolean;
  /** The work itself brings up to date whatever is cached of what it writes, so the epoch stays. */
  readonly keepsCaches?: boolean;
  /** A logon waits for it, so it gives up sooner on a lock that another process holds. */
  readonly forLogon?: boolean;
}

export class Acf2Connection extends StatementCache {
  readonly #sqlite: Sqlite;
  readonly #clock: Clock;
  readonly #dataVersion: () => number;
  #seenVersion: unknown;
  #epoch = 0;
  #writeFault: string | undefined;
  readonly #writes: SqliteWrites;

  private constructor(sqlite: Sqlite, clock: Clock) {
    super(sqlite);
    this.#clock = clock;
    this.#sqlite = sqlite;
    this.#writes = new SqliteWrites(clock, LOCK_WAIT_MS);
    // Each unit of a batch is a savepoint, whose journal would otherwise be a file.
    sqlite.pragma('temp_store = MEMORY');
    // A checkpoint holds the event loop, so they are kept to a quarter of the usual size.
    sqlite.pragma('wal_autocheckpoint = 250');
    this.#dataVersion = dataVersionOf(sqlite);
  }

  static open(path: string, clock: Clock): Acf2Connection {
    const sqlite = openSqlite(path);
    try {
      migrate(sqlite, SCHEMA);
      return new Acf2Connection(sqlite, clock);
    } catch (error) {
      sqlite.close();
      throw error;
    }
  }

  /** A private copy in memory. */
  copy(): Acf2Connection {
    return new Acf2Connection(new Database(this.#sqlite.serialize().fill(1, ...JOURNAL_MODE_BYTES)), this.#clock);
  }

  close(): void {
    this.#sqlite.close();
  }

  /** A number that moves whenever the content may have, by this process or another. What is cached holds until then. */
  epoch(): number {
    if (!this.#sqlite.inTransaction) this.#noteVersion(this.#dataVersion());
    return this.#epoch;
  }

  /** For a transaction that has changed something that it may go on to read from a cache. */
  invalidate(): void {
    this.#epoch++;
  }

  /**
   * Runs `work` as one transaction, after the writes asked for earlier. While another process has the lock, the event
   * loop goes on.
   */
  write<Result>(work: () => Result, options: WriteOptions = {}): Promise<Result> {
    const waitMs = options.forLogon ? LOGON_LOCK_WAIT_MS : LOCK_WAIT_MS;
    return this.#writes
      .run(() => this.#transaction(work, options, 0), waitMs)
      .catch((error: unknown) => {
        throw this.#explained(error, waitMs);
      });
  }

  /** The same, for a write that a logon waits for. */
  writeForLogon<Result>(work: () => Result): Promise<Result> {
    return this.write(work, { forLogon: true });
  }

  /** The same, blocking. It is for opening and closing. */
  writeNow<Result>(work: () => Result): Result {
    try {
      return this.#transaction(work, {}, LOCK_WAIT_MS);
    } catch (error) {
      throw this.#explained(error, LOCK_WAIT_MS);
    }
  }

  /** Why a write has failed. A later one that succeeds proves little, since it may have had nothing to write. */
  get writeFault(): string | undefined {
    return this.#writeFault;
  }

  /** After a fault, writes a page as it is. If that works, the fault is over. */
  async retryWriting(): Promise<void> {
    if (this.#writeFault === undefined) return;
    await this.write(() => this.#sqlite.pragma(`user_version = ${SCHEMA.length}`), { keepsCaches: true });
    this.#writeFault = undefined;
  }

  /** Resolves once the writes that logons have asked for so far have ended. */
  settled(): Promise<void> {
    return this.#writes.settled(LOGON_LOCK_WAIT_MS);
  }

  /** Inside a write: undoes what `work` did if it throws, or if it is not to be kept. */
  savepoint<Result>(work: () => Result, { keep = true } = {}): Result {
    this.run('SAVEPOINT unit');
    let kept = false;
    try {
      const result = work();
      kept = keep;
      return result;
    } finally {
      // After some faults, such as a full disk, SQLite has already rolled the whole transaction back.
      if (this.#sqlite.inTransaction) {
        if (!kept) this.run('ROLLBACK TO unit');
        this.run('RELEASE unit');
      }
    }
  }

  /** Throws SQLITE_BUSY if another process still has the lock after `waitMs`. */
  #transaction<Result>(work: () => Result, { durable = true, keepsCaches }: WriteOptions, waitMs: number): Result {
    this.#begin(durable, waitMs);
    try {
      // Another process may have committed a moment ago, after the version that `epoch` shares among requests was read.
      if (keepsCaches) this.#noteVersion(this.column('PRAGMA main.data_version')[0]);
      else this.invalidate();
      const result = work();
      this.run('COMMIT');
      if (!keepsCaches) this.invalidate();
      return result;
    } catch (error) {
      this.invalidate();
      if (this.#sqlite.inTransaction) this.run('ROLLBACK');
      // Only BEGIN may be tried again: by now `work` has run.
      throw isStorageFault(error) ? this.#writeError(error) : error;
    }
  }

  #noteVersion(version: unknown): void {
    if (version !== this.#seenVersion) this.#epoch++;
    this.#seenVersion = version;
  }

  #begin(durable: boolean, waitMs: number): void {
    this.#sqlite.exec(`PRAGMA synchronous = ${durable ? 'FULL' : 'NORMAL'}; PRAGMA busy_timeout = ${waitMs}`);
    try {
      this.run('BEGIN IMMEDIATE');
    } finally {
      this.#sqlite.exec(`PRAGMA busy_timeout = ${LOCK_WAIT_MS}`);
    }
  }

  #explained(error: unknown, waitMs: number): unknown {
    if (!isStorageFault(error)) return error;
    if (!isBusy(error)) return this.#writeError(error);
    this.#writeFault = `Another process has held ${this.#sqlite.name} locked for ${waitMs / 1000} seconds or more.`;
    return new DatabaseWriteError(this.#writeFault, { mend: 'Let it finish, or stop it.' });
  }

  #writeError(cause: unknown): DatabaseWriteError {
    this.#writeFault = `Cannot write the database ${this.#sqlite.name}: ${messageOf(cause)}.`;
    return new DatabaseWriteError(this.#writeFault, { cause });
  }
}

/** A fault of the database itself, such as a full disk, rather than of what was asked of it. */
export function isStorageFault(error: unknown): boolean {
  return error instanceof Database.SqliteError;
}
