import { CompiledQuery, Kysely, sql, SqliteDialect, type SqliteDatabase, type SqliteStatement } from 'kysely';
import { openSqlite, type Sqlite } from '../../support/sqlite.js';
import type { Schema } from './schema.js';
import type { StoreBackend } from './store.js';

const MAX_STATEMENTS = 200;
const CACHE_KIB = 48_000;

export function sqliteBackend(path: string): StoreBackend {
  const database = openSqlite(path);
  // Otherwise each statement of many rows spills its undo log to a file.
  database.pragma('temp_store = MEMORY');
  database.pragma(`cache_size = -${CACHE_KIB}`);
  const db = new Kysely<Schema>({ dialect: new SqliteDialect({ database: withStatementCache(database) }) });
  return {
    description: path,
    db,
    words: { key: 'text', rowId: 'integer', clustered: 'WITHOUT ROWID' },
    // Kysely's own BEGIN takes the lock only at the first write, and fails if another process wrote meanwhile.
    write: (work) =>
      db.connection().execute(async (connection) => {
        await connection.executeQuery(CompiledQuery.raw('BEGIN IMMEDIATE'));
        try {
          const result = await work(connection);
          database.exec('COMMIT');
          return result;
        } finally {
          if (database.inTransaction) database.exec('ROLLBACK');
        }
      }),
    placeholder: () => '?',
    among: (column, values) => sql`${sql.ref(column)} IN (SELECT value FROM json_each(${JSON.stringify(values)}))`,
    now: () => Promise.resolve(Date.now()),
  };
}

function withStatementCache(database: Sqlite): SqliteDatabase {
  const statements = new Map<string, SqliteStatement>();
  return {
    close: () => database.close(),
    prepare(text) {
      if (statements.size >= MAX_STATEMENTS) statements.clear();
      const statement = statements.get(text) ?? database.prepare(text);
      statements.set(text, statement);
      return statement;
    },
  };
}
