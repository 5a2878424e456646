import { expect, it } from 'vitest';
import { addPlatform, makeCoreSite } from '../harness/core.js';
import { startCoreSite } from '../harness/core.js';
import { onBothDatabases } from '../harness/databases.js';
import { names, person } from '../harness/ldif.js';
import { pki } from '../harness/pki.js';

onBothDatabases('the model', (database) => {
  it('refuses what is wrong, says why, and changes nothing', async () => {
    const { model } = await makeCoreSite({ database: await database() });
    const { searches, sets, platforms, exclusions, trawls } = model;
    const snapshot = () => Promise.all([searches.list(), sets.list(), platforms.list(), exclusions.list()]);
    const before = await snapshot();
    const cases: [() => Promise<unknown>, string][] = [
      [() => addPlatform(model, 'sysa', 'DEFAULT'), 'named sysa already'],
      [() => addPlatform(model, 'A,OU=core', 'DEFAULT'), 'cannot be the name'],
      [() => addPlatform(model, 'SYSB', 'NONE'), 'no Platform Set named "NONE"'],
      [() => platforms.update('SYSA', { addresses: ['host.example'] }), 'not an IPv4 or IPv6 address'],
      [() => platforms.update('SYSA', { codePage: 'UTF-8' }), 'not a known code page'],
      [() => platforms.update('SYSA', { key: Buffer.alloc(8, 1) }), 'weak'],
      [() => platforms.update('SYSA', { maxConnections: 0 }), 'from 1 to'],
      [() => platforms.revoke('SYSA', 'xyz'), 'hexadecimal'],
      [() => platforms.changeKey('SYSA', { key: pki.key, graceSeconds: 1 }), 'the current key'],
      [() => searches.create({ name: 'x', kind: 'container', dn: 'ou=a,,' }), 'not a distinguished name'],
      [() => searches.create({ name: 'x', kind: 'group', dn: '' }), 'needs a DN'],
      [() => searches.create({ name: 'x', kind: 'user', dn: 'cn=a', depth: 1 }), 'Only a container'],
      [() => searches.update('all', { includeUsers: false, includeGroups: false }), 'cover nothing'],
      [() => searches.remove('all'), 'used by DEFAULT'],
      [() => sets.update('DEFAULT', { searches: ['all', 'none'] }), 'no Search object named "none"'],
      [() => sets.update('DEFAULT', { namingAttribute: 'userPassword' }), 'cannot be a naming attribute'],
      [() => sets.remove('DEFAULT'), 'still has SYSA'],
      [() => exclusions.remove({ kind: 'name', value: 'ann' }), 'not excluded'],
      [() => trawls.approve(7), 'no Trawl 7'],
    ];
    for (const [act, text] of cases)
      await expect(act()).rejects.toMatchObject({ name: 'ModelError', message: expect.stringContaining(text) });
    expect(await snapshot()).toEqual(before);
  });

  it('searches the Census in pages, and empties it when nothing is covered', async () => {
    const ldif = [...names(12), 'a_b', 'Ärne'].map((name) => person(name)).join('');
    const { model, core } = await startCoreSite({ ldif, database: await database() });
    const found = async (filter: object) => (await model.census.search(filter)).items.map(({ name }) => name);
    const { next } = await model.census.search({ text: 'U1', set: 'default', limit: 2 });
    expect(await found({ text: 'U1', after: next })).toEqual(['u11']);
    expect([await found({ text: '_' }), await found({ text: 'äRN' }), await found({ kind: 'group' })]).toEqual([
      ['a_b'],
      ['Ärne'],
      [],
    ]);
    await model.platforms.remove('SYSA');
    await model.sets.remove('DEFAULT');
    await model.searches.remove('all');
    await core.catchUp();
    expect(await model.status()).toMatchObject({ users: 0, sets: [], platforms: [], cores: [{ keepsCensus: true }] });
  });
});
