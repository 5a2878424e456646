import { sql } from 'kysely';
import { expect, it } from 'vitest';
import { moveToPostgres } from '../../../../src/core/admin/operations/database.js';
import { openModel } from '../../../../src/core/model/model.js';
import { loadCoreSettings } from '../../../../src/core/settings/settings.js';
import { formatKey } from '../../../../src/protocol/keys.js';
import { usePostgres } from '../../../harness/databases.js';
import { names, person } from '../../../harness/ldif.js';
import { describeWithPrograms } from '../../../harness/outside.js';
import { pki } from '../../../harness/pki.js';
import { check } from '../../../harness/platform-session.js';
import { POSTGRES_PROGRAMS } from '../../../harness/postgres.js';
import { runCore } from '../../../harness/core.js';
import { adminSite, PASSWORD, visitor } from '../../../harness/admin.js';

describeWithPrograms(POSTGRES_PROGRAMS, 'the move to PostgreSQL', () => {
  const postgres = usePostgres();

  it('waits for the core to stop, keeps everything, and lets two cores share a session', async () => {
    const { admin, audit, site } = await adminSite({
      ldif: [...names(30), 'Zoë'].map((name) => person(name)).join(''),
    });
    await admin.administrators.add('admin', PASSWORD);
    await admin.tokens.create('SYSA');
    const { core } = await runCore(site);
    await core.ready;
    const target = await postgres().createDatabase();
    await expect(moveToPostgres(admin, target, audit)).rejects.toThrow('is running');
    await core.close();
    expect(loadCoreSettings(site).database.type).toBe('sqlite');

    const { rows } = await moveToPostgres(admin, target, audit);
    expect(rows).toMatchObject({ census: 31, administrators: 1, tokens: 1 });
    expect(loadCoreSettings(site).database).toEqual(target);
    await expect(moveToPostgres(admin, target, audit)).rejects.toThrow('already');
    const [first, second] = [await runCore(site), await runCore(site)];
    expect(await check(await second.connect(), 'u7')).toBe(0);
    const [here, there] = [visitor(first.core.webPort!), visitor(second.core.webPort!)];
    await here.logIn();
    here.cookies.forEach((cookie, name) => there.cookies.set(name, cookie));
    expect((await there.get('/audit')).text).toContain('Moved the store to PostgreSQL');
  });

  it('leaves core.json alone if what is read back differs', async () => {
    const { admin, audit, site } = await adminSite();
    const database = await postgres().createDatabase();
    const target = await openModel(site, { ...loadCoreSettings(site), database });
    try {
      // The database gives back another key than it was given.
      const spoil = `BEGIN NEW.current_key := reverse('${formatKey(pki.key)}'); RETURN NEW; END`;
      await sql
        .raw(`CREATE FUNCTION spoil() RETURNS trigger LANGUAGE plpgsql AS $$${spoil}$$`)
        .execute(target.store.db);
      await sql`CREATE TRIGGER spoil BEFORE INSERT ON platforms FOR EACH ROW EXECUTE FUNCTION spoil()`.execute(
        target.store.db,
      );
      await expect(moveToPostgres(admin, database, audit)).rejects.toThrow('table platforms differs');
      expect(loadCoreSettings(site).database.type).toBe('sqlite');
    } finally {
      await target.close();
    }
  });
});
