import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { FanoutError, messageOf } from '../../support/errors.js';
import type { Site } from '../../support/site.js';
import { systemClock, type Clock } from '../../support/time.js';
import type { DatabaseSettings } from './settings.js';
import { migrate } from './migrations.js';
import { sqliteBackend } from './sqlite.js';
import { CoreStore, type StoreBackend } from './store.js';

/** Creates the tables, or brings them up to date. */
export async function openStore(
  site: Site,
  database: DatabaseSettings,
  clock: Clock = systemClock,
): Promise<CoreStore> {
  const backend = await backendFor(site, database, clock);
  const store = new CoreStore(backend);
  try {
    await migrate(store, backend.dialect);
    return store;
  } catch (error) {
    await store.close();
    if (error instanceof FanoutError) throw error;
    throw new FanoutError(
      { id: 'FOC002E', text: `Cannot use ${store.description}: ${messageOf(error)}.` },
      {
        mend: 'Check the database, and "database" in core.json.',
      },
    );
  }
}

async function backendFor(site: Site, database: DatabaseSettings, clock: Clock): Promise<StoreBackend> {
  if (database.type === 'postgres') return (await import('./postgres.js')).postgresBackend(database, site, clock);
  mkdirSync(dirname(site.database('core')), { recursive: true, mode: 0o700 });
  return sqliteBackend(site.database('core'), clock);
}
