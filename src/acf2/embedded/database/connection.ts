// The database file, which the gateway, a Receiver and the ACF command may all have open at once.
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { codeOf, FanoutError, messageOf } from '../../../support/errors.js';
import { dataVersionOf, migrate, openSqlite, type Sqlite } from '../../../support/sqlite.js';
import { SCHEMA } from './schema.js';

const LOCK_WAIT_MS = 10_000;
/** The header bytes that say "WAL", which a database in memory cannot be. */
const JOURNAL_MODE_BYTES = [18, 20] as const;

export class Acf2Connection {
  readonly #sqlite: Sqlite;
  readonly #statements = new Map<string, Database.Statement>();
  readonly #dataVersion: () => number;
  #seenVersion: unknown;
  #epoch = 0;
  #writes: Promise<unknown> = Promise.resolve();

  private constructor(sqlite: Sqlite) {
    this.#sqlite = sqlite;
    // Each unit of a batch is a savepoint, whose journal would otherwise be a file.
    sqlite.pragma('temp_store = MEMORY');
    // A checkpoint holds the event loop, so they are kept to a quarter of the usual size.
    sqlite.pragma('wal_autocheckpoint = 250');
    this.#dataVersion = dataVersionOf(sqlite);
  }

  static open(path: string): Acf2Connection {
    const sqlite = openSqlite(path);
    try {
      migrate(sqlite, SCHEMA);
      return new Acf2Connection(sqlite);
    } catch (error) {
      sqlite.close();
      throw error;
    }
  }

  /** A private copy in memory. */
  copy(): Acf2Connection {
    return new Acf2Connection(new Database(this.#sqlite.serialize().fill(1, ...JOURNAL_MODE_BYTES)));
  }

  close(): void {
    this.#sqlite.close();
  }

  get<Row>(sql: string, ...values: unknown[]): Row | undefined {
    return this.#statement(sql).get(...values) as Row | undefined;
  }

  all<Row>(sql: string, ...values: unknown[]): Row[] {
    return this.#statement(sql).all(...values) as Row[];
  }

  /** The first column of every row. */
  column<Value = string>(sql: string, ...values: unknown[]): Value[] {
    return this.#statement(sql)
      .pluck()
      .all(...values) as Value[];
  }

  /** Gives the number of rows changed. */
  run(sql: string, ...values: unknown[]): number {
    return this.#statement(sql).run(...values).changes;
  }

  /** A number that moves whenever the content may have, by this process or another. What is cached holds until then. */
  epoch(): number {
    if (this.#sqlite.inTransaction) return this.#epoch;
    const version = this.#dataVersion();
    if (version !== this.#seenVersion) this.#epoch++;
    this.#seenVersion = version;
    return this.#epoch;
  }

  /** For a transaction that has changed something that it may go on to read from a cache. */
  invalidate(): void {
    this.#epoch++;
  }

  /**
   * Runs `work` as one transaction, after the writes asked for earlier. While another process has the lock, the event
   * loop goes on. A commit that is not `durable` survives a kill, and a power cut too once a durable one has followed.
   */
  write<Result>(work: () => Result, { durable = true } = {}): Promise<Result> {
    const result = this.#writes.then(async () => {
      const deadline = performance.now() + LOCK_WAIT_MS;
      while (!this.#begin(durable, 0)) {
        if (performance.now() > deadline) throw this.#lockedError();
        await sleep(1);
      }
      return this.#finish(work);
    });
    this.#writes = result.catch(() => undefined);
    return result;
  }

  /** The same, blocking. It is for opening and closing. */
  writeNow<Result>(work: () => Result): Result {
    if (!this.#begin(true, LOCK_WAIT_MS)) throw this.#lockedError();
    return this.#finish(work);
  }

  /** Resolves once the writes asked for so far have ended. */
  settled(): Promise<unknown> {
    return this.#writes;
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

  #begin(durable: boolean, waitMs: number): boolean {
    this.#sqlite.exec(`PRAGMA synchronous = ${durable ? 'FULL' : 'NORMAL'}; PRAGMA busy_timeout = ${waitMs}`);
    try {
      this.run('BEGIN IMMEDIATE');
      this.invalidate();
      return true;
    } catch (error) {
      if (codeOf(error)?.startsWith('SQLITE_BUSY')) return false;
      throw this.#explained(error);
    } finally {
      this.#sqlite.exec(`PRAGMA busy_timeout = ${LOCK_WAIT_MS}`);
    }
  }

  #finish<Result>(work: () => Result): Result {
    try {
      const result = work();
      this.run('COMMIT');
      return result;
    } catch (error) {
      if (this.#sqlite.inTransaction) this.run('ROLLBACK');
      throw this.#explained(error);
    } finally {
      this.invalidate();
    }
  }

  #explained(error: unknown): unknown {
    if (!isStorageFault(error)) return error;
    return new FanoutError(`Cannot write the database ${this.#sqlite.name}: ${messageOf(error)}.`, { cause: error });
  }

  #lockedError(): FanoutError {
    return new FanoutError(`Another process has held ${this.#sqlite.name} locked for ${LOCK_WAIT_MS / 1000} seconds.`, {
      mend: 'Let it finish, or stop it.',
    });
  }

  #statement(sql: string): Database.Statement {
    let statement = this.#statements.get(sql);
    if (!statement) this.#statements.set(sql, (statement = this.#sqlite.prepare(sql)));
    return statement;
  }
}

/** A fault of the database itself, such as a full disk, rather than of what was asked of it. */
export function isStorageFault(error: unknown): boolean {
  return error instanceof Database.SqliteError;
}
