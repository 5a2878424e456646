import { existsSync } from 'node:fs';
import { sql } from 'kysely';
import { FanoutError } from '../../support/errors.js';
import type { Site } from '../../support/site.js';
import { liveCores } from './presence.js';
import type { PostgresSettings } from './settings.js';
import { openStore } from './open.js';
import { PRIMARY_KEYS, type Schema } from './schema.js';
import type { Tables } from './store.js';

const PAGE = 2000;

/**
 * Copies a site's SQLite store into an unused PostgreSQL database, all or nothing, and gives the rows of each table.
 * The SQLite file and core.json stay as they are.
 */
export async function copyToPostgres(site: Site, target: PostgresSettings): Promise<Record<string, number>> {
  if (!existsSync(site.database('core')))
    throw new FanoutError({ id: 'FOC004E', text: `There is no ${site.database('core')} to copy.` });
  const from = await openStore(site, { type: 'sqlite' });
  try {
    const to = await openStore(site, target);
    // The lock on the source keeps it still for the whole copy.
    return await from
      .write((source) => to.write((copy) => copyTables(source, copy, to.description)))
      .finally(() => to.close());
  } finally {
    await from.close();
  }
}

async function copyTables(source: Tables, copy: Tables, description: string): Promise<Record<string, number>> {
  const [running] = await liveCores(source);
  if (running) {
    throw new FanoutError(
      { id: 'FOC004E', text: `The core ${running.name} is running.` },
      {
        mend: 'Stop it first: what it wrote after the copy would be lost.',
      },
    );
  }
  const used = await copy.db
    .selectFrom('searches')
    .select('id')
    .union(copy.db.selectFrom('platform_sets').select('id'))
    .execute();
  if (used.length > 0 || (await liveCores(copy)).length > 0) {
    throw new FanoutError(
      { id: 'FOC004E', text: `${description} is in use by a site already.` },
      { mend: 'Name an empty database.' },
    );
  }
  const tables = Object.keys(PRIMARY_KEYS) as (keyof Schema)[];
  for (const table of tables.toReversed()) await copy.db.deleteFrom(table).execute();
  const counts: Record<string, number> = {};
  for (const table of tables) {
    counts[table] = 0;
    for await (const rows of pagesOf(source, table)) {
      await copy.put(table, rows);
      counts[table] += rows.length;
    }
  }
  return counts;
}

/** A whole table, in the order of its primary key. */
export async function* pagesOf<T extends keyof Schema>({ db }: Tables, table: T): AsyncGenerator<Schema[T][]> {
  const keys: readonly (keyof Schema[T] & string)[] = PRIMARY_KEYS[table];
  const order = sql.join(keys.map((key) => sql.ref(key)));
  for (let after = sql`TRUE`; ;) {
    const page = sql<Schema[T]>`SELECT * FROM ${sql.table(table)} WHERE ${after} ORDER BY ${order} LIMIT ${PAGE}`;
    const { rows } = await page.execute(db);
    const last = rows.at(-1);
    if (last === undefined) return;
    yield rows;
    after = sql`(${order}) > (${sql.join(keys.map((key) => last[key]))})`;
  }
}
