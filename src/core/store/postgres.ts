import { Socket } from 'node:net';
import { CompiledQuery, Kysely, PostgresDialect, sql, type RawBuilder } from 'kysely';
import pg from 'pg';
import { SerialQueue } from '../../support/async.js';
import { FanoutError } from '../../support/errors.js';
import { readFileOrExplain } from '../../support/files.js';
import type { Site } from '../../support/site.js';
import { decodeText } from '../../support/text.js';
import type { Clock } from '../../support/time.js';
import type { PostgresSettings } from './settings.js';
import type { Schema } from './schema.js';
import type { StoreBackend } from './store.js';

/** "FOUT" in EBCDIC. */
const WRITE_LOCK = 0xc6d6e4e3;
const CONNECT_MS = 3000;
const SILENCE_MS = 30_000;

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
  const pool = new pg.Pool({
    connectionString: url.href,
    fallback_application_name: 'fanout',
    connectionTimeoutMillis: CONNECT_MS,
    // pg's own query_timeout would put the connection back in the pool, with its transaction still open.
    stream: () => {
      const socket = new Socket();
      return socket.setTimeout(SILENCE_MS, () => socket.destroy(new Error('the server has stopped answering')));
    },
    keepAlive: true,
    types,
  });
  // A broken connection also fails the query that meets it, which is where it is reported.
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  const db = new Kysely<Schema>({
    dialect: new PostgresDialect({
      pool,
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
    placeholder: (position) => `$${position}`,
    among,
    async now(connection) {
      const time = sql<number>`(extract(epoch FROM clock_timestamp()) * 1000)::bigint`;
      return (await connection.selectNoFrom(time.as('now')).executeTakeFirstOrThrow()).now;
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
    url.searchParams.set('password', decodeText(readFileOrExplain(path), path).replace(/\r?\n$/, ''));
  }
  return url;
}
