import { X509Certificate } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { sql } from 'kysely';
import { describe, expect, it } from 'vitest';
import { moveToPostgres } from '../../../src/core/admin/operations/database.js';
import { openModel } from '../../../src/core/model/model.js';
import { loadCoreSettings } from '../../../src/core/settings/settings.js';
import { formatKey } from '../../../src/protocol/keys.js';
import { createRequest } from '../../../src/transport/authority.js';
import { onBothDatabases, usePostgres } from '../../harness/databases.js';
import { names, person } from '../../harness/ldif.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { pki } from '../../harness/pki.js';
import { check } from '../../harness/platform-session.js';
import { POSTGRES_PROGRAMS } from '../../harness/postgres.js';
import { runCore } from '../../harness/core.js';
import { adminSite, PASSWORD, visitor } from '../../harness/admin.js';

const { request } = await createRequest('anybody');

onBothDatabases('the service layer', (database) => {
  it('records each change with who made it and from where, in the store and in the audit log', async () => {
    const { admin, changes, recorded } = await adminSite({ database: await database() });
    await admin.searches.add({ name: 'staff', kind: 'container', dn: 'ou=people,o=acme' });
    await admin.searches.change('STAFF', { depth: 2 });
    await admin.sets.add({ name: 'TEST', searches: ['staff'] });
    await admin.sets.change('test', { namingAttribute: 'employeeNumber' });
    await admin.platforms.add({ name: 'SYSB', set: 'TEST' }, '0123456789ABCDEF');
    await admin.platforms.changeAddresses('sysb', () => ['192.0.2.7']);
    const keys = [await admin.platforms.showKey('SYSB')];
    await admin.platforms.rotateKey('SYSB', 60);
    keys.push(await admin.platforms.showKey('SYSB'));
    const { id, token } = await admin.tokens.create('SYSB');
    await admin.tokens.cancel(id);
    await admin.certificates.issue(request, { role: 'platform', name: 'sysb' });
    await admin.events.fullSync('SYSB');
    await admin.events.resend('SYSB');
    await admin.events.clear('SYSB');
    await admin.trawls.start();
    await admin.exclusions.add({ kind: 'name', value: 'guest' });
    await admin.exclusions.remove({ kind: 'name', value: 'guest' });
    await admin.administrators.add('ops', PASSWORD);
    await admin.administrators.setPassword('OPS', PASSWORD);
    await admin.administrators.remove('ops');
    await admin.platforms.remove('SYSB');
    await admin.sets.remove('TEST');
    await admin.searches.remove('staff');

    const stored = (await changes()).toReversed();
    expect(stored.map((change) => change.id).join(' ')).toBe(
      'FOW101I FOW102I FOW106I FOW107I FOW110I FOW111I FOW113I FOW114I FOW113I FOW140I FOW141I FOW150I FOW123I ' +
        'EJS0045I EJS0044I FOW120I FOW104I FOW105I FOW130I FOW131I FOW132I FOW151I FOW112I FOW108I FOW103I',
    );
    expect(recorded).toMatchObject(stored.map(({ id, text }) => ({ id, msg: text, actor: 'owner', from: 'a test' })));
    expect(await changes('sysb ADDRESSES from 192.0.2.7')).toMatchObject([
      { actor: 'owner', from: 'a test', text: 'Changed the platform SYSB: addresses from [] to ["192.0.2.7"]' },
    ]);
    expect(await changes('%')).toEqual([]);
    expect(keys[0]).toBe('0123456789ABCDEF');
    expect(keys[1]).not.toBe(keys[0]);
    for (const secret of [...keys, token, PASSWORD]) expect(JSON.stringify([stored, recorded])).not.toContain(secret);
    const first = await admin.searchChanges({ limit: 20 });
    const rest = await admin.searchChanges({ after: first.next! });
    expect([...first.items, ...rest.items]).toEqual(stored.toReversed());
  });

  it('records nothing that it refuses, and changes nothing that it cannot record', async () => {
    const { admin, model, recorded } = await adminSite({ database: await database() });
    await expect(admin.sets.add({ name: 'HALF', searches: ['none'] })).rejects.toThrow('no Search object named');
    await sql`DROP TABLE changes`.execute(model.store.db);
    await expect(admin.sets.add({ name: 'UNSEEN' })).rejects.toThrow('changes');
    expect(await model.sets.list()).toMatchObject([{ name: 'DEFAULT' }]);
    expect(recorded).toEqual([]);
  });
});

describe('certificates', () => {
  it('stay revoked when their platform is removed and added again', async () => {
    const { admin, model } = await adminSite();
    const { serial } = await admin.certificates.issue(request, { role: 'platform', name: 'SYSA' });
    await admin.platforms.remove('SYSA');
    await admin.platforms.add({ name: 'sysa', set: 'DEFAULT' });
    expect((await model.platforms.get('SYSA')).revoked).toEqual([serial]);
    expect(await admin.certificates.list()).toMatchObject([{ serial, state: 'revoked' }]);
  });

  it("are not listed as revoked where the core cannot enforce it, and nobody gets a platform's own peer name", async () => {
    const { certificates } = (await adminSite()).admin;
    const { serial } = await certificates.issue(request, { role: 'client', name: 'APP' });
    const mend = expect.stringContaining(`PEER APP REVOKED ${serial}`);
    await expect(certificates.revoke(serial)).rejects.toMatchObject({ mend });
    expect(await certificates.list()).toMatchObject([{ state: 'valid' }]);
    await expect(certificates.issue(request, { role: 'client', name: 'SYSA/LOCAL' })).rejects.toThrow('cannot be');
    await expect(certificates.issue(request, { role: 'platform', name: 'SYSZ' })).rejects.toThrow('no platform');
  });

  it("renews the core's with the host names that it had and more, or leaves it as it was", async () => {
    const { admin, site } = await adminSite();
    await admin.certificates.renewCore(['Core.Example.com', '2001:DB8:0::1']);
    const { hosts } = await admin.certificates.renewCore(['2001:db8::1', 'localhost']);
    expect(hosts).toEqual(['127.0.0.1', 'localhost', 'core.example.com', '2001:db8::1']);
    const read = () => readFileSync(site.credentials('core').cert, 'utf8');
    const pem = read();
    expect(new X509Certificate(pem).checkIP('2001:db8::1')).toBeTruthy();
    await expect(admin.certificates.renewCore(['https://core'])).rejects.toThrow('not a host name');
    rmSync(site.caKey);
    await expect(admin.certificates.renewCore([])).rejects.toThrow('CRT001E');
    expect(read()).toBe(pem);
  });

  it('that are about to expire are an alert, until the holder has another', async () => {
    const { admin } = await adminSite();
    const { cert } = await pki.issue({ role: 'platform', name: 'SYSA', notAfter: new Date(Date.now() + 86_400_000) });
    await admin.changes.make((model, record) => admin.certificates.register(model, cert, record));
    const alerts = async () => (await admin.overview()).alerts.filter(({ topic }) => topic === 'certificates');
    expect(await alerts()).toMatchObject([{ text: expect.stringContaining('platform SYSA expires on') }]);
    await admin.certificates.issue(request, { role: 'platform', name: 'SYSA' });
    expect(await alerts()).toEqual([]);
  });
});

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
