import { CompiledQuery, Kysely, PostgresDialect, sql, type PostgresPool, type RawBuilder } from 'kysely';
import pg from 'pg';
import { SerialQueue } from '../../support/async.js';
import { FanoutError } from '../../support/errors.js';
import type { Site } from '../../support/site.js';
import { readPasswordText } from '../../support/text.js';
import type { Clock } from '../../support/time.js';
import { PostgresClient } from './postgres-client.js';
import { PostgresWatch } from './postgres-watch.js';
import type { PostgresSettings } from './settings.js';
import type { Schema } from './schema.js';
import type { StoreBackend } from './store.js';

/** "FOUT" in EBCDIC. */
const WRITE_LOCK = 0xc6d6e4e3;
const CONNECT_MS = 3000;

const SESSION = [
  // A core that hangs or is cut off in mid-transaction must not keep the others from writing.
  "SET idle_in_transaction_session_timeout = '10s'",
  "SET default_transaction_isolation = 'read committed'",
  // Every frequent query has its index. While a table fills, its statistics lag, and would choose a scan for each batch.
  'SET enable_seqscan = off',
  'SET enable_bitmapscan = off',
  'SET enable_hashjoin = off',
  'SET enable_mergejoin = off',
  'SET enable_sort = off',
  'SET jit = off',
].join(';');

export function postgresBackend(settings: PostgresSettings, site: Site, clock: Clock): StoreBackend {
  const url = connectionUrl(settings, site);
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const config = { connectionString: url.href, fallback_application_name: 'fanout', keepAlive: true };
  const watch = new PostgresWatch(config);
  const pool = new pg.Pool({
    ...config,
    connectionTimeoutMillis: CONNECT_MS,
    stream: () => watch.newSocket(),
    types,
    Client: PostgresClient,
  });
  // A broken connection also fails the query that meets it, which is where it is reported.
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  const db = new Kysely<Schema>({
    dialect: new PostgresDialect({
      pool: watchedPool(pool, watch),
      onCreateConnection: async (connection) => void (await connection.executeQuery(CompiledQuery.raw(SESSION))),
    }),
  });
  // Writers queue here rather than at the lock, where they would use up the connections that logons need.
  const writes = new SerialQueue();
  return {
    description: `PostgreSQL at ${url.host}${url.pathname}`,
    db,
    clock,
    dialect: { key: 'text COLLATE "C"', rowId: 'bigint', clustered: '' },
    write: (work) =>
      writes.run(() =>
        db.transaction().execute(async (tx) => {
          await sql`SELECT pg_advisory_xact_lock(${WRITE_LOCK})`.execute(tx);
          return work(tx);
        }),
      ),
    watch: () => watch.start(),
    placeholder: (position) => `$${position}`,
    among,
    async now(connection) {
      const time = sql<number>`(extract(epoch FROM clock_timestamp()) * 1000)::bigint`;
      return (await connection.selectNoFrom(time.as('now')).executeTakeFirstOrThrow()).now;
    },
  };
}

/** Gives no connection while the server is known to be down. */
function watchedPool(pool: pg.Pool, watch: PostgresWatch): PostgresPool {
  return {
    async connect() {
      if (watch.fault !== undefined) throw new Error(watch.fault);
      return pool.connect().catch((error: unknown) => {
        watch.redial();
        throw error;
      });
    },
    end() {
      watch.close();
      return pool.end();
    },
  };
}

/** The planner may use only the first column of an index, and filter on the list. A range keeps that scan short. */
function among(column: string, values: readonly (string | number)[]): RawBuilder<boolean> {
  const listed = sql<boolean>`${sql.ref(column)} = ANY(${values})`;
  const numbers = values.filter((value) => typeof value === 'number').sort((a, b) => a - b);
  return numbers.length === 0
    ? listed
    : sql`(${listed} AND ${sql.ref(column)} BETWEEN ${numbers[0]} AND ${numbers.at(-1)})`;
}

function connectionUrl({ url: text, passwordFile }: PostgresSettings, site: Site): URL {
  // An unescaped "/", "?" or "#" in a password would make part of it the host or the path, which messages show.
  if (!URL.canParse(text) || /^\w+:\/\/[^/?#]*[/?#][^=]*@/.test(text)) {
    throw new FanoutError(
      { id: 'FOC002E', text: 'The URL of the database is malformed.' },
      {
        mend: 'Write postgres://user@host:port/database, with the password percent-encoded or in a passwordFile.',
      },
    );
  }
  const url = new URL(text);
  if (passwordFile !== undefined) {
    const path = site.path(passwordFile);
    url.searchParams.set('password', readPasswordText(path));
  }
  return url;
}
