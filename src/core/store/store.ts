// One store for SQLite and PostgreSQL. In both, writers take turns, so that ids are in the order of their commits.
import { CompiledQuery, type Kysely, type RawBuilder } from 'kysely';
import type { Clock } from '../../support/time.js';
import type { SqlDialect } from './migrations.js';
import { PRIMARY_KEYS, type Schema, type StateRow } from './schema.js';

export interface StoreBackend {
  /** For messages. It holds no password. */
  readonly description: string;
  readonly db: Kysely<Schema>;
  readonly dialect: SqlDialect;
  readonly clock: Clock;
  /** Runs `work` in a transaction, while no other process writes. */
  write<T>(work: (db: Kysely<Schema>) => Promise<T>): Promise<T>;
  watch?(): void;
  placeholder(position: number): string;
  among(column: string, values: readonly (string | number)[]): RawBuilder<boolean>;
  now(db: Kysely<Schema>): Promise<number>;
}

export type Revision = Extract<keyof StateRow, `${string}_revision`>;

const ROWS_PER_STATEMENT = 250;

/** The tables, inside a transaction or outside one. */
export class Tables {
  readonly #backend: StoreBackend;

  constructor(
    backend: StoreBackend,
    readonly db: Kysely<Schema>,
  ) {
    this.#backend = backend;
  }

  /** `column IN (values)`, as one statement however many values there are. */
  among(column: string, values: Iterable<string | number>): RawBuilder<boolean> {
    return this.#backend.among(column, [...values]);
  }

  /** This process's clock, for the times that rows are stamped with. */
  get clock(): Clock {
    return this.#backend.clock;
  }

  /** The database's clock, which all cores share. */
  now(): Promise<number> {
    return this.#backend.now(this.db);
  }

  state(): Promise<StateRow> {
    return this.db.selectFrom('core_state').selectAll().executeTakeFirstOrThrow();
  }

  /** Raises a revision, so that every running core notices the change. */
  async announce(revision: Revision): Promise<void> {
    await this.db
      .updateTable('core_state')
      .set((row) => ({ [revision]: row(revision, '+', 1) }))
      .execute();
  }

  /** The first of `count` ids that have never been used. */
  async takeIds(count = 1): Promise<number> {
    const { last_id: last } = await this.db
      .updateTable('core_state')
      .set((row) => ({ last_id: row('last_id', '+', count) }))
      .returning('last_id')
      .executeTakeFirstOrThrow();
    return last - count + 1;
  }

  /** Inserts the rows, or replaces those with their primary key. The query builder is too slow for this many values. */
  async put<T extends keyof Schema>(table: T, rows: readonly Schema[T][]): Promise<void> {
    if (rows[0] === undefined) return;
    const columns = Object.keys(rows[0]) as (keyof Schema[T] & string)[];
    const keys: readonly string[] = PRIMARY_KEYS[table];
    const updates = columns
      .filter((column) => !keys.includes(column))
      .map((column) => `${column} = excluded.${column}`);
    const conflict = `ON CONFLICT (${keys.join()}) DO ${updates.length > 0 ? `UPDATE SET ${updates.join()}` : 'NOTHING'}`;
    for (const batch of batchesOf(rows, ROWS_PER_STATEMENT)) {
      const values: unknown[] = [];
      const tuples = batch.map(
        (row) => `(${columns.map((name) => this.#backend.placeholder(values.push(row[name]))).join()})`,
      );
      const statement = `INSERT INTO ${table} (${columns.join()}) VALUES ${tuples.join()} ${conflict}`;
      await this.db.executeQuery(CompiledQuery.raw(statement, values));
    }
  }
}

export class CoreStore extends Tables {
  readonly description: string;
  readonly #backend: StoreBackend;
  readonly #listeners = new Set<() => void>();

  constructor(backend: StoreBackend) {
    super(backend, backend.db);
    this.#backend = backend;
    this.description = backend.description;
  }

  /** All or nothing, and durable when it resolves. `work` must use only `tx`, and wait for nothing else. */
  async write<T>(work: (tx: Tables) => Promise<T>): Promise<T> {
    const result = await this.#backend.write((db) => work(new Tables(this.#backend, db)));
    for (const listener of this.#listeners) listener();
    return result;
  }

  /** Makes one transaction of every write that `work` makes through the store that it is given. */
  together<T>(work: (store: CoreStore) => Promise<T>): Promise<T> {
    return this.write(({ db }) => work(new CoreStore({ ...this.#backend, db, write: (inner) => inner(db) })));
  }

  /** Hears of this process's own commits. Gives the function that stops listening. */
  onCommit(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** From now on a server is probed in the background, and no query waits for one that is known to be down. */
  watch(): void {
    this.#backend.watch?.();
  }

  close(): Promise<void> {
    return this.db.destroy();
  }
}

export function* batchesOf<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
