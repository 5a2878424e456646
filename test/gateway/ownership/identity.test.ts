// Nobody gets into a record, or destroys one, by having its name.
import { expect, it } from 'vitest';
import { group, groupDn, modify, passwordOf, person, remove, rename, userDn } from '../../harness/ldif.js';
import { eventually } from '../../harness/wait.js';
import { onBothHosts } from './platform.js';

const DAYS_30 = 30 * 86_400;

onBothHosts((start) => {
  it('a user who is renamed to the name of a local logonid stays out, and its owner stays in', async () => {
    const { receive, change, logon, inOutage, client, held, fields } = await start({
      ldif: person('ann'),
      deck: 'INSERT TREAS1 PASSWORD(Local1)',
      asamconf: 'ACF2.ADOPT ALWAYS',
    });
    await receive();
    await change(rename(userDn('ann'), 'uid=treas1'));
    for (const step of [() => undefined, receive]) {
      await step();
      expect(await logon('TREAS1', passwordOf('ann'))).toBe('1 local');
      expect([await logon('TREAS1', 'Local1'), await inOutage('TREAS1', 'Local1')]).toEqual(['0 local', '0 local']);
      expect(held()).toEqual(['TREAS1 renamed']);
    }
    expect((await client.changePassword('treas1', passwordOf('ann'), 'Another-one2')).ok).toBe(true);
    expect([await logon('TREAS1', 'Another-one2'), await logon('TREAS1', 'Local1')]).toEqual(['1 local', '0 local']);
    await change(rename(userDn('treas1'), 'uid=ann'));
    await receive();
    expect([held(), fields('ANN')?.SUSPEND, await logon('ANN', 'Another-one2')]).toEqual([
      [],
      undefined,
      '0 directory',
    ]);
  });

  it('a user with the name of the model does not log on as it', async () => {
    const { receive, logon, held } = await start({
      ldif: person('tsomodel'),
      deck: 'INSERT TSOMODEL TSO',
      asamconf: 'ACF2.MODEL TSOMODEL',
    });
    expect(await logon('TSOMODEL')).toBe('1 local');
    await receive();
    expect([await logon('TSOMODEL'), held()]).toEqual(['1 local', ['TSOMODEL notPlain']]);
  });

  it("a newcomer who gets a name while the Receiver is down leaves its last holder's logonid untouched", async () => {
    const { receive, change, logon, client, fields, host, acf } = await start({
      ldif: person('mlee'),
      asamconf: 'ACF2.RENAME ALLOW',
    });
    await receive();
    await acf('CHANGE MLEE TSO');
    expect(await logon('MLEE')).toBe('0 directory');
    await change(rename(userDn('mlee'), 'uid=mwong'), person('mlee', { userPassword: 'Newcomer-1' }));
    expect(await client.logon('MLEE', 'Newcomer-1')).toMatchObject({ code: 5, messages: [{ id: 'FOG115E' }] });
    expect(await client.logon('MLEE', 'Newcomer-1', 'Newcomer-2')).toMatchObject({ code: 5 });
    expect(await logon('MLEE')).toBe('1 directory');
    expect((await client.changePassword('mlee', 'Newcomer-1', 'Newcomer-2')).ok).toBe(true);
    await change(modify(userDn('mlee'), 'replace', 'loginDisabled', 'TRUE'));
    expect(await logon('MLEE', 'Newcomer-2')).toBe('5 directory');
    expect(await host.isStoredPassword('MLEE', passwordOf('mlee'))).toBe(true);
    expect([host.entryState('MLEE').bars, host.view.logonid('MLEE')?.fields['PSWD-VIO']]).toEqual([[], undefined]);

    await change(modify(userDn('mlee'), 'replace', 'loginDisabled', 'FALSE'));
    await receive();
    expect([await logon('MWONG', passwordOf('mlee')), await logon('MLEE', 'Newcomer-2')]).toEqual(
      Array(2).fill('0 directory'),
    );
    expect([fields('MWONG')?.TSO, fields('MLEE')?.TSO]).toEqual([true, undefined]);
  });

  it("a promoted logonid never opens to the directory's password, and is barred when its user leaves", async () => {
    const { receive, change, logon, inOutage, acf, fields, decide, records } = await start({
      ldif: person('bob') + person('eve') + group('dev', ['bob', 'eve']),
    });
    await receive();
    expect(await logon('BOB')).toBe('0 directory');
    await eventually(() => expect(records.logonid('BOB')?.hasPassword).toBe(true));
    await acf('CHANGE BOB AUDIT');
    expect([await logon('BOB'), await inOutage('BOB')]).toEqual(['1 local', '1 local']);
    await acf('CHANGE BOB PASSWORD(Local1)');
    expect(await logon('BOB', 'Local1')).toBe('0 local');

    await change(remove(userDn('bob')));
    await receive();
    expect([fields('BOB'), records.membersOf('DEV')]).toMatchObject([{ AUDIT: true, SUSPEND: true }, ['EVE']]);
    await acf('CHANGE BOB NOSUSPEND');
    expect(await logon('BOB', 'Local1')).toBe('5 local');
    await decide('release', 'BOB');
    expect([await logon('BOB', 'Local1'), await logon('BOB')]).toEqual(['0 local', '1 local']);
  });

  it.each([
    ['READALL MAINT', 'notPlain'],
    ['RESTRICT', 'notPlain'],
    ["NAME('MARY SMITH')", 'notPlain'],
  ])('a local logonid with %s is not adopted, changed or deleted', async (operands, cause) => {
    const { receive, change, logon, held, fields, log } = await start({
      ldif: person('smith', { cn: 'John Smith' }) + person('eve'),
      deck: `INSERT SMITH ${operands}`,
    });
    const before = fields('SMITH');
    await receive();
    expect([held(), fields('SMITH')]).toEqual([[`SMITH ${cause}`], before]);
    expect(log.ids()).toContain('FOR026W');
    expect(await logon('SMITH')).toMatch(/^[15] local/);
    await change(modify(userDn('smith'), 'replace', 'loginDisabled', 'TRUE'), remove(userDn('smith')));
    await receive();
    expect(fields('SMITH')).toMatchObject(before!);
    expect([held(), fields('SMITH')?.SUSPEND]).toEqual([[], undefined]);
  });

  it('a plain logonid is adopted in the first Full Sync, and later only by an approval', async () => {
    const { receive, change, logon, inOutage, held, decide, fields, records } = await start({
      ldif: person('ann', { cn: 'Ann Lee' }) + group('dev', ['ann']),
      deck: "INSERT ANN NAME('LEE, A') PASSWORD(Local1)\nINSERT BOB PASSWORD(Local2)\nINSERT EVE PASSWORD(Local3)",
    });
    await receive();
    expect([await inOutage('ANN', 'Local1'), await logon('ANN')]).toEqual(['3 local', '0 directory']);
    await change(
      person('bob', { cn: 'Bob Ray' }),
      person('eve'),
      modify(groupDn('dev'), 'add', 'member', userDn('bob')),
    );
    await receive();
    expect(held()).toEqual(['BOB notAutomatic', 'EVE notAutomatic']);
    expect([await logon('BOB'), await logon('BOB', 'Local2')]).toEqual(['1 local', '0 local']);

    await decide('adopt', 'BOB');
    await decide('refuse', 'EVE');
    expect([await logon('BOB'), await logon('BOB', 'Local2')]).toEqual(['0 directory', '1 directory']);
    await receive();
    expect([fields('BOB')?.NAME, records.membersOf('DEV')]).toEqual(['Bob Ray', ['ANN', 'BOB']]);
    await receive('fullSync');
    expect([held(), await logon('EVE'), await logon('EVE', 'Local3')]).toEqual([[], '1 local', '0 local']);
  });

  it("a group does not take over a local role, and an adopted one keeps the host's members when the group goes", async () => {
    const { receive, change, held, decide, records } = await start({
      ldif: person('ann') + person('bob') + group('sysprog', ['ann', 'bob']),
      deck: 'INSERT OPS1 READALL\nINSERT BOB\nSET X(ROL)\nINSERT SYSPROG INCLUDE(OPS1,BOB) ROLE',
    });
    await receive();
    expect([held(), records.membersOf('SYSPROG')]).toEqual([['SYSPROG notPlain'], ['BOB', 'OPS1']]);
    await decide('adopt', 'SYSPROG');
    await receive();
    expect(records.membersOf('SYSPROG')).toEqual(['ANN', 'BOB', 'OPS1']);
    await change(remove(groupDn('sysprog')));
    await receive();
    expect(records.membersOf('SYSPROG')).toEqual(['BOB', 'OPS1']);
  });

  it('a leaver stays barred when an administrator lifts an earlier SUSPEND, and comes back whole', async () => {
    const { receive, core, logon, inOutage, acf, fields, records, log } = await start({
      ldif: person('bob') + person('eve'),
      deletePendingSeconds: DAYS_30,
    });
    const setExcluded = async (excluded: boolean) => {
      await (excluded
        ? core.model.exclusions.add({ kind: 'name', value: 'bob' })
        : core.model.exclusions.remove({ kind: 'name', value: 'bob' }));
      await core.catchUp();
      await receive();
    };
    await receive();
    expect(await logon('BOB')).toBe('0 directory');
    await acf('CHANGE BOB TSO SUSPEND\nSET X(ROL)\nINSERT LOCAL INCLUDE(BOB) ROLE');
    await setExcluded(true);
    await setExcluded(false);
    expect([fields('BOB'), records.rolesOf('BOB')]).toMatchObject([{ TSO: true, SUSPEND: true }, ['LOCAL']]);
    expect(await logon('BOB')).toBe('5 directory');

    await setExcluded(true);
    await acf('CHANGE BOB NOSUSPEND');
    expect(await inOutage('BOB')).toBe('5 local');
    await receive();
    expect([fields('BOB')?.SUSPEND, log.ids().includes('FOR028W')]).toEqual([true, true]);
    await setExcluded(false);
    expect([fields('BOB')?.SUSPEND, await logon('BOB')]).toEqual([undefined, '0 directory']);
  });

  it("a logonid that an administrator deletes and inserts again is the host's", async () => {
    const { receive, logon, acf, held } = await start({ ldif: person('bob') });
    await receive();
    await acf('DELETE BOB');
    await acf('INSERT BOB PASSWORD(Local1)');
    expect([await logon('BOB'), await logon('BOB', 'Local1')]).toEqual(['1 local', '0 local']);
    expect(held()).toEqual(['BOB notAutomatic']);
    await acf('DELETE BOB');
    await receive();
    expect([held(), await logon('BOB')]).toEqual([[], '0 directory']);
  });

  it('with no Receiver, a first logon adopts a plain logonid for good, and holds any other', async () => {
    const { logon, change, held, log, audit, decide } = await start({
      ldif: person('ann', { cn: 'Ann Lee' }) + person('bob', { cn: 'Bob Ray' }),
      deck: "INSERT ANN NAME('ANN LEE')\nINSERT BOB NAME('BOB JONES') PASSWORD(Local1)",
      asamconf: 'AM.USER.EXCLUDE *',
    });
    // A mirror has the logonid listed afresh before it is adopted.
    await eventually(async () => expect(await logon('ANN')).toBe('0 directory'));
    expect([await logon('BOB', 'Local1'), await logon('BOB'), held()]).toEqual([
      '0 local',
      '1 local',
      ['BOB notPlain'],
    ]);
    expect([audit.ids().includes('FOG023I'), log.ids().filter((id) => id === 'FOG024W').length]).toEqual([true, 1]);

    await change(remove(userDn('ann')), person('ann', { cn: 'Ann Lee', userPassword: 'Newcomer-1' }));
    expect([await logon('ANN', 'Newcomer-1'), held()]).toEqual(['5 directory', ['ANN taken', 'BOB notPlain']]);
    await decide('adopt', 'ANN');
    expect(await logon('ANN', 'Newcomer-1')).toBe('0 directory');
  });
});
