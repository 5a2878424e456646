import { describe, expect, it } from 'vitest';
import { undoJob } from '../../src/acf2/changes/undo-job.js';
import { listArchives } from '../../src/acf2/embedded/database/archives.js';
import { renderCommands } from '../../src/acf2/model/cards.js';
import { underSysid } from '../../src/acf2/remote/other-sysids.js';
import { acf2, FENCE } from '../harness/acf2.js';
import { addGroup, addUser, event } from '../harness/events.js';
import { zosmfHost } from '../harness/zosmf/host.js';

const THREE = `SET X(ROL)\nINSERT PAY INCLUDE(ANN) ROLE
  SET SYSID(SYSA)\nINSERT PAY INCLUDE(BOB) ROLE
  INSERT ALL SYSID(********) INCLUDE(ANN BOB) ROLE`;

describe('SYSID', () => {
  it('keeps roles of one name apart', async () => {
    const { acf, attempt, host } = acf2();
    await acf(THREE);
    expect(await attempt('SET X(ROL) SYSID(SYSB)\nDELETE PAY')).toMatch(/^ACF0A005/);
    expect(await attempt('SET X(ROL)\nDELETE PAY/SYSA')).toMatch(/^ACF0A005/);
    expect(await acf('SET X(ROL) SYSID(SYSA)\nLIST LIKE(-)')).toMatch(/^ {2}SYSA \/ PAY .*\n +INCLUDE\(BOB\) ROLE$/);
    const all = await acf('SET X(ROL) MSYSID(-)\nLIST LIKE(-)');
    expect(all.match(/\S+ \/ \S+/g)).toEqual(['******** / ALL', 'LOCL / PAY', 'SYSA / PAY']);
    expect([await acf('ROLES BOB'), await acf('ROLES BOB SYSID(SYSA)')]).toEqual([
      expect.stringMatching(/ ALL$/),
      expect.stringMatching(/ ALL PAY$/),
    ]);
    expect([host.view.rolesOf('ANN'), host.view.rolesOf('BOB')]).toEqual([['PAY'], []]);
    expect(await acf('SET X(ROL)\nLIST PAY VALIDATE')).toContain('FOA054W Role PAY names what does not exist: ANN.');
  });

  it('is named by the job that undoes a change', async () => {
    const { acf, attempt, host } = acf2();
    await acf(THREE);
    expect([...host.store.changes.list({ name: 'PAY' })]).toHaveLength(2);
    await acf(undoJob(host.store, {}).cards.join('\n'));
    expect(await attempt('SET X(ROL) MSYSID(-)\nLIST LIKE(-)')).toMatch(/^ACF0A005/);
  });

  it("holds the Receiver's roles, whose links only a DELETE under that SYSID ends", async () => {
    const { acf, apply, host, reopen } = acf2({ onDisk: true });
    const link = (name: string) =>
      host.apply(FENCE, [
        () => ({ commands: [], state: [{ kind: 'link', link: { objectId: name, kind: 'role', name } }] }),
      ]);
    await acf(`${THREE}\nSET SYSID(LOCL)\nINSERT OLD INCLUDE(ANN) ROLE`);
    await link('OLD');
    expect(host.view.linkTo('role', 'OLD')).toBeDefined();
    host.store.conventions = { sysid: 'SYSA' };
    await apply({ kind: 'addRoleMembers', role: 'PAY', members: ['CY'] });
    await link('PAY');
    expect([host.view.membersOf('PAY'), host.view.linkTo('role', 'OLD')]).toEqual([['BOB', 'CY'], undefined]);
    const other = reopen();
    await acf('SET X(ROL)\nDELETE PAY', other);
    expect(host.view.linkTo('role', 'PAY')).toBeDefined();
    await acf('SET X(ROL) SYSID(SYSA)\nDELETE PAY', other);
    expect(host.view.linkTo('role', 'PAY')).toBeUndefined();
  });

  it("leaves other systems' roles out of a host's listing, but no odd line", () => {
    const role = (sysid: string) => [` ${sysid} / PAY LAST CHANGED BY A ON 01/02/30-10:00`, `${' '.repeat(22)}ROLE`];
    const lines = [...role('SYSB'), 'PAGE 2', ...role('********'), ...role('SYSA')];
    expect(underSysid(lines, '********')).toEqual(['PAGE 2', ...role('********')]);
    expect(underSysid(role('SYSB'), 'SYSA')).toEqual([expect.stringMatching(/^ACF0A005/)]);
    expect([underSysid(lines, undefined), underSysid([], 'SYSA')]).toEqual([lines, []]);
  });
});

describe('an archive', () => {
  it('is a deck that makes the logonid and its profiles again, with no password', async () => {
    const { acf, enter } = acf2();
    await acf(`INSERT ANN NAME('Ann O''Lee') TSO EXPIRE(12/31/31) MAXDAYS(30) PREFIX() PASSWORD(HUSH)
      SET P(USER) DIV(OMVS)\nINSERT ANN UID(0) HOME(/u/ann)\nSET DIV(KEYRING)\nINSERT ANN.R RINGNAME(Ring)`);
    const listing = async () => (await acf('LIST ANN SECTION(PRIV RESTR) PROFILE(ALL)')).split('\n');
    const before = await listing();
    expect(await acf("DELETE ANN ARCHIVE INTO('SYS2.OLD(ANN)')")).toMatch(/^FOA053I/);
    expect(await acf('SHOW ARCHIVE')).toBe('  1 ANN ARCHIVED BY SECADM ON 03/04/30-10:30 INTO SYS2.OLD(ANN)');
    await acf(await acf('SHOW ARCHIVE ANN'));
    expect([await listing(), await enter('ANN', 'HUSH')]).toEqual([before, 'wrongPassword']);
  });

  it("is made by the Receiver's delete if asked for, and keeps an unsafe value in a comment", async () => {
    const { acf, apply, host } = acf2();
    await acf("INSERT AL\nINSERT BO NAME('X) SECURITY NAME(Y')");
    await apply({ kind: 'deleteLogonid', logonid: 'AL' });
    expect(await acf('SHOW ARCHIVE')).toBe('  NO ARCHIVES');
    host.store.conventions = { archive: 'SYS2.OLD' };
    await apply({ kind: 'deleteLogonid', logonid: 'BO' });
    expect((await acf('SHOW ARCHIVE 1')).split('\n').slice(1)).toEqual([
      'SET LID',
      'INSERT BO PREFIX(BO)',
      '* LEFT OUT: NAME(X) SECURITY NAME(Y)',
    ]);
  });

  it('goes once it is older than ACF2.ARCHIVE.DAYS, and its number is not given again', async () => {
    const { acf, host, passDays } = acf2();
    const archive = (logonid: string) => acf(`INSERT ${logonid}\nDELETE ${logonid} ARCHIVE`);
    const kept = () => listArchives(host.store).map(({ number, logonid }) => `${number} ${logonid}`);
    await archive('AL');
    passDays(40);
    await archive('BO');
    expect(kept()).toEqual(['1 AL', '2 BO']);
    host.store.archiveDays = 30;
    passDays(29);
    await archive('CY');
    expect(kept()).toEqual(['2 BO', '3 CY']);
    passDays(31);
    await archive('DI');
    expect(kept()).toEqual(['4 DI']);
  });

  it("is asked for by a rename's DELETE too, and by no role's", () => {
    const commands = [
      { kind: 'renameLogonid', logonid: 'AL', to: 'BO', fields: {} },
      { kind: 'deleteRole', role: 'PAY' },
    ] as const;
    expect(renderCommands(commands, { archive: 'SYS2.OLD', sysid: 'SYSA' })).toEqual([
      ...['SET LID', 'INSERT USING(AL) BO', "DELETE AL ARCHIVE INTO('SYS2.OLD(AL)')"],
      ...['SET X(ROL) SYSID(SYSA)', 'DELETE PAY'],
    ]);
  });
});

it('through z/OSMF, names the SYSID in changes and listings, and archives on delete', async () => {
  const { acf2: host, results } = await zosmfHost({ statements: 'ACF2.SYSID ********\nACF2.ARCHIVE SYS2.OLD' });
  host.fill({ roles: { 'DEV/SYSB': ['ZED'] } });
  expect(await results(addGroup('dev'), addUser('bob', { groups: ['dev'] }))).toEqual(['success', 'success']);
  expect([[...host.rolesInForce.keys()], host.rolesInForceOf('BOB')]).toEqual([['DEV/********', 'DEV/SYSB'], ['DEV']]);
  expect(await results(event('deleteUser', 'bob'))).toEqual(['success']);
  expect([host.changes.at(-1), host.rolesInForceOf('BOB')]).toEqual(["DELETE BOB ARCHIVE INTO('SYS2.OLD(BOB)')", []]);
});
