import { sql } from 'kysely';
import { expect, it } from 'vitest';
import { createRequest } from '../../../src/transport/authority.js';
import { onBothDatabases } from '../../harness/databases.js';
import { adminSite, PASSWORD } from '../../harness/admin.js';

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
