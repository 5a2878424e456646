import { closeSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import Database from 'better-sqlite3';
import { SerialQueue } from './async.js';
import { codeOf, FanoutError, messageOf } from './errors.js';
import { fileError, giveToFolderOwner, makeFolder } from './files.js';
import { sleep, type Clock } from './time.js';

export type Sqlite = Database.Database;

/** Queries that are built at run time can differ without end. */
const MAX_STATEMENTS = 500;
const LOCK_RETRY_MS = 1;
/** Longer than any ordinary transaction of another process. */
const STUCK_LOCK_WAIT_MS = 20;

/** Opens or creates a database that is readable by its owner only, and whose commits survive a power cut. */
export function openSqlite(path: string): Sqlite {
  let database: Sqlite | undefined;
  try {
    if (path !== ':memory:') createPrivately(path);
    database = new Database(path, { timeout: 10_000 });
    database.pragma('journal_mode = WAL');
    database.pragma('synchronous = FULL');
    database.pragma('foreign_keys = ON');
    // An erased password must not linger in a free page.
    database.pragma('secure_delete = ON');
    return database;
  } catch (cause) {
    database?.close();
    checkBinding();
    throw new FanoutError(`Cannot open the database ${path}: ${messageOf(cause)}.`, { cause });
  }
}

/** Throws if the native part of better-sqlite3 does not load, in which case no database can be opened. */
export function checkBinding(): void {
  try {
    new Database(':memory:').close();
  } catch (cause) {
    const folder = dirname(createRequire(import.meta.url).resolve('better-sqlite3/package.json'));
    const fault =
      codeOf(cause) === 'ERR_DLOPEN_FAILED'
        ? `does not load in Node ${process.version} on this machine: it was built for another, or is damaged`
        : 'is missing: npm did not run the install script of better-sqlite3';
    throw new FanoutError(`The SQLite binding ${fault}.`, {
      mend: `Run this, which may compile for a few minutes: npm run install --prefix "${folder}"`,
      cause,
    });
  }
}

/**
 * Gives a number that moves when another connection commits. Asking SQLite takes file locks, so the requests that arrived
 * in one read share one answer: it is newer than all of them.
 */
export function dataVersionOf(database: Sqlite): () => number {
  const statement = database.prepare('PRAGMA data_version').pluck();
  let version: number | undefined;
  const forget = (): void => (version = undefined);
  return () => {
    if (version === undefined) {
      version = statement.get() as number;
      void Promise.resolve().then(forget);
    }
    return version;
  };
}

/** Brings the schema up to date. Step n takes it from version n to n + 1, so released steps never change. */
export function migrate(database: Sqlite, steps: readonly string[]): void {
  const version = (): number => database.pragma('user_version', { simple: true }) as number;
  if (version() > steps.length) {
    throw new FanoutError(`${database.name} has schema version ${version()}; this release knows ${steps.length}.`, {
      mend: 'Upgrade fanout, or restore a backup that this release made.',
    });
  }
  if (version() === steps.length) return;
  database
    .transaction(() => {
      for (const step of steps.slice(version())) database.exec(step);
      database.pragma(`user_version = ${steps.length}`);
    })
    .immediate();
}

/** Runs SQL on one connection, and prepares each text once. */
export class StatementCache {
  readonly #database: Sqlite;
  readonly #maxStatements: number;
  readonly #statements = new Map<string, Database.Statement>();

  constructor(database: Sqlite, maxStatements = MAX_STATEMENTS) {
    this.#maxStatements = maxStatements;
    this.#database = database;
  }

  prepare(sql: string): Database.Statement {
    let statement = this.#statements.get(sql);
    if (!statement) {
      if (this.#statements.size >= this.#maxStatements) this.#statements.clear();
      this.#statements.set(sql, (statement = this.#database.prepare(sql)));
    }
    return statement;
  }

  get<Row>(sql: string, ...values: unknown[]): Row | undefined {
    return this.prepare(sql).get(...values) as Row | undefined;
  }

  all<Row>(sql: string, ...values: unknown[]): Row[] {
    return this.prepare(sql).all(...values) as Row[];
  }

  /** The first column of every row. From then on the same text gives nothing else. */
  column<Value = string>(sql: string, ...values: unknown[]): Value[] {
    return this.prepare(sql)
      .pluck()
      .all(...values) as Value[];
  }

  /** Gives the number of rows changed. */
  run(sql: string, ...values: unknown[]): number {
    return this.prepare(sql).run(...values).changes;
  }
}

/** Whether another connection holds the lock that was asked for. */
export function isBusy(error: unknown): boolean {
  return codeOf(error)?.startsWith('SQLITE_BUSY') === true;
}

/**
 * SQLite waits for a lock by blocking the thread. This calls `attempt`, which must not wait long, until it does not fail
 * with SQLITE_BUSY, and lets the event loop go on between tries. After `waitMs` it throws that failure.
 */
export async function retryWhileBusy<Result>(
  clock: Clock,
  waitMs: number,
  attempt: () => Result | Promise<Result>,
): Promise<Result> {
  const deadline = clock.monotonic() + waitMs;
  for (;;) {
    try {
      const result = attempt();
      return result instanceof Promise ? await result : result;
    } catch (error) {
      if (!isBusy(error) || clock.monotonic() >= deadline) throw error;
    }
    await sleep(clock, LOCK_RETRY_MS);
  }
}

interface LockWaiter {
  readonly askedAt: number;
  readonly waitMs: number;
  readonly giveUp: (busy: unknown) => void;
}

/**
 * A connection's writes, one after another. A write's wait counts from when the lock was first found taken, and it gives
 * up from wherever it is in the queue. So once the holder has hung, the rest hardly wait until one has had the lock again.
 */
export class SqliteWrites {
  readonly #clock: Clock;
  readonly #waitMs: number;
  readonly #queue = new SerialQueue();
  readonly #waiters = new Set<LockWaiter>();
  #takenSince: number | undefined;

  constructor(clock: Clock, waitMs: number) {
    this.#clock = clock;
    this.#waitMs = waitMs;
  }

  /** `attempt` is as for `retryWhileBusy`. */
  run<Result>(attempt: () => Result | Promise<Result>, waitMs = this.#waitMs): Promise<Result> {
    return new Promise((resolve, reject) => {
      const waiter = this.#addWaiter(waitMs, reject);
      void this.#queue.run(async () => {
        while (this.#waiters.has(waiter)) {
          try {
            resolve(await attempt());
          } catch (error) {
            if (isBusy(error)) {
              this.#noteBusy(error);
              if (this.#waiters.has(waiter)) await sleep(this.#clock, LOCK_RETRY_MS);
              continue;
            }
            waiter.giveUp(error);
          }
          this.#takenSince = undefined;
          this.#waiters.delete(waiter);
        }
      });
    });
  }

  /** Resolves once the writes asked for so far have ended, or those of them that wait no longer than `waitMs` have. */
  async settled(waitMs: number): Promise<void> {
    if (this.#queue.isIdle) return;
    await new Promise<void>((resolve) => {
      // Their callers must hear of a failure first.
      const waiter = this.#addWaiter(waitMs, () => void setImmediate(resolve));
      void this.#queue.settled().then(() => this.#waiters.delete(waiter) && resolve());
    });
  }

  #addWaiter(waitMs: number, giveUp: LockWaiter['giveUp']): LockWaiter {
    const waiter = { askedAt: this.#clock.monotonic(), waitMs, giveUp };
    this.#waiters.add(waiter);
    return waiter;
  }

  #noteBusy(busy: unknown): void {
    const now = this.#clock.monotonic();
    const takenMs = now - (this.#takenSince ??= now);
    for (const waiter of this.#waiters) {
      if (takenMs < waiter.waitMs || now - waiter.askedAt < STUCK_LOCK_WAIT_MS) continue;
      this.#waiters.delete(waiter);
      waiter.giveUp(busy);
    }
  }
}

/** Runs `attempt` so that a lock that is taken fails it at once, with SQLITE_BUSY. Other statements wait as before. */
export function withoutBlocking<Result>(database: Sqlite, attempt: () => Result): Result {
  const waitMs = database.pragma('busy_timeout', { simple: true }) as number;
  database.exec('PRAGMA busy_timeout = 0');
  try {
    return attempt();
  } finally {
    database.exec(`PRAGMA busy_timeout = ${waitMs}`);
  }
}

/**
 * Gives the function that unlocks the file, or undefined if somebody else has it. Node has no file locks, so this borrows
 * SQLite's. The system drops them when a process dies, so a kill leaves nothing to clear.
 */
export function tryLockFile(path: string): (() => void) | undefined {
  let lock: Sqlite | undefined;
  try {
    const held = (lock = new Database(path, { timeout: 0 }));
    held.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    return () => void held.close();
  } catch (cause) {
    lock?.close();
    if (isBusy(cause)) return undefined;
    checkBinding();
    throw fileError('lock', path, cause);
  }
}

/** The same kind of lock, for work that is brief and frequent: the file stays open between turns. */
export class FileLock {
  readonly #path: string;
  #open: { readonly database: Sqlite; readonly statements: StatementCache; readonly waitMs: number } | undefined;

  constructor(path: string) {
    this.#path = path;
  }

  /** Runs `work` under the lock. It blocks the thread for up to `waitMs` while another has it, and then throws. */
  hold(waitMs: number, work: () => void): void {
    const statements = this.#take(waitMs);
    try {
      work();
    } finally {
      statements.run('ROLLBACK');
    }
  }

  close(): void {
    this.#open?.database.close();
    this.#open = undefined;
  }

  #take(waitMs: number): StatementCache {
    try {
      if (this.#open?.waitMs !== waitMs) {
        this.close();
        makeFolder(dirname(this.#path));
        createPrivately(this.#path);
        giveToFolderOwner(this.#path);
        const database = new Database(this.#path, { timeout: waitMs });
        this.#open = { database, statements: new StatementCache(database), waitMs };
        database.pragma('journal_mode = MEMORY');
      }
      this.#open.statements.run('BEGIN IMMEDIATE');
      return this.#open.statements;
    } catch (cause) {
      this.close();
      throw fileError('lock', this.#path, isBusy(cause) ? 'another process holds it' : cause);
    }
  }
}

function createPrivately(path: string): void {
  try {
    // Only a new file is touched: closing a descriptor drops every lock that this process holds on the file.
    closeSync(openSync(path, 'wx', 0o600));
  } catch {
    // It exists, or SQLite is about to report why it cannot.
  }
}
