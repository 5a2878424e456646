// A PostgreSQL store of schema version 1, as the release that had it left it.
import { expect, it } from 'vitest';
import { openModel } from '../../../../src/core/model/model.js';
import { copyToPostgres } from '../../../../src/core/store/copy.js';
import { type Schema } from '../../../../src/core/store/schema.js';
import { usePostgres } from '../../../harness/databases.js';
import { describeWithPrograms } from '../../../harness/outside.js';
import { POSTGRES_PROGRAMS } from '../../../harness/postgres.js';
import {
  OLD_TABLES,
  saved,
  selectAll,
  siteWith,
  expectWhole,
  sqliteRows,
} from '../../../core/store/version-1/saved-store.js';

describeWithPrograms(POSTGRES_PROGRAMS, 'with PostgreSQL', () => {
  const postgres = usePostgres();

  it('opens whole, and its core goes on where it was', async () => {
    const database = await postgres().createDatabase();
    const query = (text: string) => postgres().query(database.url, text);
    // The lines with a backslash are for psql.
    await query(
      saved('core.pgsql')
        .toString()
        .replace(/^\\.*$/gm, ''),
    );
    expect((await query('SELECT version FROM schema_version')).rows).toEqual([{ version: 1 }]);
    const before = new Map<keyof Schema, object[]>();
    for (const table of OLD_TABLES) before.set(table, (await query(selectAll(table))).rows);
    await expectWhole(siteWith({ database }, 'directory'), before);
  });

  it('is copied from SQLite with the tables that it has gained', async () => {
    const [site, database] = [siteWith({}, 'core'), await postgres().createSchema()];
    const before = sqliteRows(site);
    const model = await openModel(site);
    const { id: platform, setId } = await model.platforms.get('SYSA');
    await model.store.put('departures', [{ set_id: setId, object: 'gone', joined_at: 0, left_at: 1 }]);
    const sides = { object: 'new', name: 'ann', full_name: null, record: 'ANN', record_full_name: null };
    await model.store.put('held_adoptions', [
      { platform, position: 0, kind: 'user', ...sides, reason: 'READALL', reported_at: 1 },
    ]);
    await model.close();
    expect(await copyToPostgres(site, database)).toMatchObject({ departures: 1, held_adoptions: 1 });
    await expectWhole(siteWith({ database }, 'directory'), before);
  });
});
