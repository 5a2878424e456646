// Naming rules, filters and moving containers, on the embedded directory. test/system/core/naming-*.test.ts have the
// real servers.
import { expect, it } from 'vitest';
import type { SetChanges } from '../../src/core/model/sets.js';
import { adminSite } from '../harness/admin.js';
import { runCore, standardModel, type CoreSiteOptions } from '../harness/core.js';
import { onBothDatabases } from '../harness/databases.js';
import { group, groupDn, ldifRecord, modify, person, remove, rename, userDn } from '../harness/ldif.js';
import { attach, check } from '../harness/platform-session.js';

const adGroup = (name: string, type: number, ...members: string[]) =>
  ldifRecord(
    groupDn(name),
    'objectClass: group',
    `groupType: ${type}`,
    ...members.map((one) => `member: ${userDn(one)}`),
  );
const [SECURITY, DISTRIBUTION] = [-2147483646, 2];
const unit = (name: string) => ldifRecord(`ou=${name},o=acme`, 'objectClass: organizationalUnit');

onBothDatabases('who is in a set, and by which name', (database) => {
  async function start(ldif: string, rules: SetChanges = {}, setUp: CoreSiteOptions['setUp'] = standardModel) {
    const made = await adminSite({ ldif, setUp, settings: { deletePendingSeconds: 3600 }, database: await database() });
    await made.model.sets.update('DEFAULT', rules);
    const { core, connect } = await runCore(made.site, { web: false });
    await core.ready;
    const session = await connect();
    const receiver = await attach(session);
    const news = () => core.catchUp().then(receiver.news);
    return {
      ...{ ...made, core, session, news },
      change: (...records: string[]) => made.manager.importLdif(records.join('')).then(news),
      exceptions: async () =>
        (await made.model.census.exceptions()).items.map(({ name, reason }) => `${reason} ${name}`),
      map: async (name: string, role: string) =>
        made.admin.sets.map('DEFAULT', (await made.admin.lookUps.roleMapping('DEFAULT', name, role)).mapping),
    };
  }

  it('names users and groups each by their own rule, at provisioning and at logon', async () => {
    const { news, session, exceptions, change } = await start(
      person('marta.longname', { employeeNumber: '4711', mvsRole: 'WRONG' }) +
        person('ann', { employeeNumber: 'ALEE' }) +
        person('bob') +
        ldifRecord(groupDn('Payroll Users'), 'objectClass: groupOfNames', 'mvsRole: 77', 'employeeNumber: WRONG') +
        group('ops', ['ann']),
      {
        userNaming: { attribute: 'employeeNumber', fallback: false, prefix: 'e' },
        groupNaming: { attribute: 'mvsRole', prefix: 'R' },
      },
    );
    expect(await news()).toEqual(['addGroup R77', 'addGroup ops', 'addUser E4711', 'addUser ALEE ops']);
    expect(await exceptions()).toEqual(['missing bob']);
    const codes = ['e4711', '4711', 'marta.longname'].map((name) => check(session, name, 'marta.longname-Secret1'));
    expect([...(await Promise.all(codes)), await check(session, 'bob')]).toEqual([0, 2, 2, 2]);

    expect(await change(modify(userDn('ann'), 'delete', 'employeeNumber', 'ALEE'))).toEqual(['deletePendingUser ALEE']);
    expect(await exceptions()).toEqual(['missing ann', 'missing bob']);
    expect(await change(modify(userDn('ann'), 'add', 'employeeNumber', 'ALEE'))).toEqual(['addUser ALEE ops']);
  });

  it('counts a name that cannot be a logonid or role, and still checks its password', async () => {
    const { news, session, exceptions, model, change } = await start(
      person('christopher') + person('ann') + group('Payroll Users', ['ann']),
    );
    expect(await news()).toEqual(['addGroup Payroll Users', 'addUser christopher', 'addUser ann Payroll Users']);
    expect(await exceptions()).toEqual(['illegal christopher', 'illegal Payroll Users']);
    expect((await model.status()).sets).toMatchObject([{ exceptions: 2 }]);
    expect(await check(session, 'christopher')).toBe(0);
    await change(rename(userDn('christopher'), 'uid=chris'));
    expect(await exceptions()).toEqual(['illegal Payroll Users']);
  });

  it('takes a naming attribute that is too large to keep as unknown, not as absent', async () => {
    const { news, change, exceptions } = await start(person('ann', { mvsId: 'ALEE' }), { namingAttribute: 'mvsId' });
    await news();
    expect(await change(modify(userDn('ann'), 'add', 'mvsId', `OTHER:${'x'.repeat(30_000)}`))).toEqual([]);
    expect(await exceptions()).toEqual(['unreadable ALEE']);
  });

  it('keeps a mapped role with its group through a rename, and gives it to no namesake', async () => {
    const { news, map, change, admin } = await start(
      person('ann') + group('Payroll Users', ['ann']) + group('ops', ['ann']),
      { groupNaming: { fallback: false } },
    );
    expect(await news()).toEqual(['addUser ann']);
    await map('payroll users', 'payroll');
    expect(await news()).toEqual(['addGroup PAYROLL', 'addToGroup ann PAYROLL']);
    await expect(map(groupDn('ops'), 'PAYROLL')).rejects.toThrow('The role PAYROLL is mapped to cn=Payroll Users');
    await expect(map('ops', 'OPERATIONS')).rejects.toThrow('cannot name a role: it is longer than 8');
    await expect(map('ann', 'ANN')).rejects.toThrow('FOW030E The directory has no group "ann"');

    expect(await change(rename(groupDn('Payroll Users'), 'cn=Wages'), group('Payroll Users', ['ann']))).toEqual([
      'moveGroup PAYROLL',
      'modifyGroup PAYROLL',
    ]);
    expect(await admin.sets.roles('DEFAULT')).toMatchObject([{ role: 'PAYROLL', dn: groupDn('Wages'), inSet: true }]);
    await change(remove(groupDn('Wages')));
    expect(await admin.sets.roles('DEFAULT')).toMatchObject([{ inSet: false }]);

    const warnings = async () => (await admin.lookUps.roleMapping('DEFAULT', 'ops', 'OPS')).warnings;
    expect(await warnings()).toEqual([]);
    await admin.searches.change('all', { filter: '(!(cn=ops))' });
    expect(await warnings()).toMatchObject([{ id: 'FOW036W' }]);
  });

  it('makes a role of a distribution group only when asked, and shows who a change takes out', async () => {
    const { news, map, change, admin } = await start(
      adGroup('ops', SECURITY) + adGroup('news', DISTRIBUTION) + adGroup('party', DISTRIBUTION),
    );
    expect(await news()).toEqual(['addGroup ops']);
    await map('news', 'NEWS');
    expect(await news()).toEqual(['addGroup NEWS']);
    await admin.sets.change('DEFAULT', { distributionGroups: 'all' });
    expect(await news()).toEqual(['addGroup party']);
    await admin.sets.change('DEFAULT', { distributionGroups: 'existing' });
    expect(await change(adGroup('lunch', DISTRIBUTION))).toEqual([]);
    const { preview } = await admin.previews.propose(({ sets }) =>
      sets.change('DEFAULT', { distributionGroups: 'none' }),
    );
    expect(preview).toMatchObject({ needsConfirmation: true, sets: [{ leaving: [{ name: 'party' }] }] });
  });

  it('lets a user who stops matching a filter leave, and come back, without a Trawl', async () => {
    const { news, change, model, session } = await start(
      person('ann', { employeeType: 'staff' }) +
        person('bob') +
        person('cy', { employeeType: 'Staff' }) +
        group('ops', ['ann', 'bob']) +
        group('mvs', ['ops'].map(groupDn)),
      {},
      async (model) => {
        await standardModel(model);
        const filter = `(&(employeeType=staff)(memberOf:1.2.840.113556.1.4.1941:=${groupDn('mvs')}))`;
        await model.searches.update('all', { filter });
      },
    );
    expect(await news()).toEqual(['addUser ann']);
    expect(await change(modify(userDn('ann'), 'replace', 'employeeType', 'retired'))).toEqual([
      'deletePendingUser ann',
    ]);
    expect(await check(session, 'ann')).toBe(2);
    expect(await change(modify(userDn('ann'), 'replace', 'employeeType', 'staff'))).toEqual(['addUser ann']);
    expect(await change(modify(groupDn('ops'), 'add', 'member', userDn('cy')))).toEqual(['addUser cy']);
    expect(await change(remove(groupDn('ops')))).toEqual(['deletePendingUser ann', 'deletePendingUser cy']);
    expect(await model.trawls.list()).toHaveLength(1);
  });

  it('follows a renamed container with its exclusions, though another takes its name', async () => {
    const { news, change, model } = await start(unit('people') + person('ann') + person('bob'), {}, async (model) => {
      await standardModel(model, 'ou=people,o=acme');
      await model.exclusions.add({ kind: 'dn', value: userDn('bob') });
    });
    expect(await news()).toEqual(['addUser ann']);
    expect(await change(rename('ou=people,o=acme', 'ou=staff'), unit('people'), person('cy'))).toEqual([
      'moveUser ann',
    ]);
    expect(await model.searches.list()).toMatchObject([{ dn: 'ou=staff,o=acme' }]);
    expect(await model.exclusions.list()).toMatchObject([{ value: userDn('bob', 'staff') }]);
    expect((await model.trawls.list()).map(({ state }) => state)).toEqual(['done', 'done']);
  });
});
