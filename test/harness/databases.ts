// Runs tests of the core's store on both of its databases.
import { afterAll, beforeAll, describe, inject } from 'vitest';
import type { CoreSettingsInput } from '../../src/core/settings/settings.js';
import { describeWithPrograms } from './outside.js';
import { POSTGRES_PROGRAMS, startPostgres, type Postgres } from './postgres.js';

type Database = CoreSettingsInput['database'];

/** Gives the server, once the suite has started. */
export function usePostgres() {
  let postgres: Postgres;
  beforeAll(async () => void (postgres = await startPostgres()));
  afterAll(() => postgres?.close());
  return () => postgres;
}

declare module 'vitest' {
  interface ProvidedContext {
    database: 'sqlite' | 'postgres';
  }
}

/** The quick tier runs these tests on SQLite. The system tier runs their file again on PostgreSQL, so it holds no others. */
export function onBothDatabases(name: string, body: (database: () => Promise<Database>) => void) {
  if (inject('database') === 'sqlite')
    return void describe(`${name}, on SQLite`, () => body(async () => ({ type: 'sqlite' })));
  describeWithPrograms(POSTGRES_PROGRAMS, `${name}, on PostgreSQL`, () => {
    const postgres = usePostgres();
    body(() => postgres().createSchema());
  });
}
