// Moves a site from SQLite to PostgreSQL.
import { hash } from 'node:crypto';
import { FanoutError } from '../../../support/errors.js';
import type { Log } from '../../../support/log.js';
import { Model } from '../../model/model.js';
import { loadCoreSettings, writeCoreSettings } from '../../settings/settings.js';
import { postgresSettingsSchema } from '../../store/settings.js';
import { copyToPostgres, pagesOf } from '../../store/copy.js';
import { openStore } from '../../store/open.js';
import { PRIMARY_KEYS, type Schema } from '../../store/schema.js';
import type { Tables } from '../../store/store.js';
import { AuditedChanges, type AuditedSite } from '../audit/changes.js';

export interface StoreMoveResult {
  readonly database: string;
  /** Of each table. */
  readonly rows: Readonly<Record<string, number>>;
}

export interface PostgresTarget {
  readonly url: string;
  readonly passwordFile?: string | undefined;
}

/** core.json changes only once every table has been read back and found equal. The SQLite file stays as it was. */
export async function moveToPostgres(
  { site, changes }: AuditedSite,
  to: PostgresTarget,
  audit: Log,
): Promise<StoreMoveResult> {
  const settings = loadCoreSettings(site);
  const { store: source } = changes.model;
  if (settings.database.type !== 'sqlite')
    throw new FanoutError({ id: 'FOW012E', text: `The site is on ${source.description} already.` });
  const database = postgresSettingsSchema.safeParse({ type: 'postgres', ...to }).data;
  if (!database) throw new FanoutError({ id: 'FOW012E', text: 'The URL must be postgres://user@host:port/database.' });
  const rows = await copyToPostgres(site, database);
  const copy = await openStore(site, database);
  try {
    // The lock keeps the source still from the comparison to the switch.
    await source.write(async (tx) => {
      await verifyCopy(tx, copy);
      writeCoreSettings(site, { ...settings, database });
    });
    await new AuditedChanges(new Model(copy), changes.actor, audit, changes.clock).note(
      'FOW170I',
      `Moved the store to ${copy.description}`,
    );
    return { database: copy.description, rows };
  } finally {
    await copy.close();
  }
}

async function verifyCopy(source: Tables, copy: Tables): Promise<void> {
  for (const table of Object.keys(PRIMARY_KEYS) as (keyof Schema)[]) {
    if ((await digestOf(source, table)) === (await digestOf(copy, table))) continue;
    throw new FanoutError(
      { id: 'FOW012E', text: `The copy of the table ${table} differs from the original. The site stays on SQLite.` },
      {
        mend: 'See that nothing else uses the site or the database, empty the database, and try again.',
      },
    );
  }
}

/** A sum, because the two databases sort text in different orders. */
async function digestOf(tables: Tables, table: keyof Schema): Promise<bigint> {
  let sum = 0n;
  for await (const rows of pagesOf(tables, table)) {
    for (const row of rows) sum += BigInt(`0x${hash('sha256', JSON.stringify(Object.entries(row)))}`);
  }
  return sum;
}
