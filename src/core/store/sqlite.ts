import { Kysely, sql, SqliteDialect } from 'kysely';
import { openSqlite, SqliteWrites, StatementCache, withoutBlocking } from '../../support/sqlite.js';
import { systemClock, type Clock } from '../../support/time.js';
import type { Schema } from './schema.js';
import type { StoreBackend } from './store.js';

/** A statement that inserts a batch of rows is large, and each size of batch has its own. */
const MAX_STATEMENTS = 200;
const WRITE_WAIT_MS = 10_000;
const CACHE_KIB = 48_000;

export function sqliteBackend(path: string, clock: Clock = systemClock): StoreBackend {
  const database = openSqlite(path);
  // Otherwise each statement of many rows spills its undo log to a file.
  database.pragma('temp_store = MEMORY');
  database.pragma(`cache_size = -${CACHE_KIB}`);
  const statements = new StatementCache(database, MAX_STATEMENTS);
  const cached = { prepare: (text: string) => statements.prepare(text), close: () => database.close() };
  const begin = (): unknown => withoutBlocking(database, () => statements.run('BEGIN IMMEDIATE'));
  const db = new Kysely<Schema>({ dialect: new SqliteDialect({ database: cached }) });
  const writes = new SqliteWrites(clock, WRITE_WAIT_MS);
  return {
    description: path,
    db,
    clock,
    dialect: { key: 'text', rowId: 'integer', clustered: 'WITHOUT ROWID' },
    // Kysely's own BEGIN takes the lock only at the first write, and fails if another process wrote meanwhile.
    // The one connection is given back between tries for the lock, so that logons can read.
    write: (work) =>
      writes.run(() =>
        db.connection().execute(async (connection) => {
          begin();
          try {
            const result = await work(connection);
            database.exec('COMMIT');
            return result;
          } finally {
            if (database.inTransaction) database.exec('ROLLBACK');
          }
        }),
      ),
    placeholder: () => '?',
    among: (column, values) => sql`${sql.ref(column)} IN (SELECT value FROM json_each(${JSON.stringify(values)}))`,
    now: () => Promise.resolve(clock.now()),
  };
}
