// What real listings and decks show, on the embedded ACF2 and on the host behind the stand-in.
import { join } from 'node:path';
import Database from 'better-sqlite3';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { SCHEMA } from '../../src/acf2/embedded/database/schema.js';
import { EmbeddedAcf2 } from '../../src/acf2/embedded/embedded-acf2.js';
import { jobAround } from '../../src/acf2/model/job.js';
import { effectiveRoles, membershipOf, memberTest } from '../../src/acf2/model/roles.js';
import { acf2 } from '../harness/acf2.js';
import { BatchAcf2 } from '../harness/batch-acf2.js';
import { scratch } from '../harness/scratch.js';

function batchHost() {
  const host = new BatchAcf2();
  onTestFinished(() => host.database.close());
  return Object.assign(host, { job: (...cards: string[]) => host.run(jobAround(cards)) });
}

it('lists a logonid as a real host does', async () => {
  const host = batchHost();
  await host.acf(
    'SET C(FDR)\nINSERT AREA TYPE(CHAR) LENGTH(4)\nINSERT BADGE TYPE(CHAR) LENGTH(5)\nINSERT @UID FIELDS(AREA LID)',
  );
  const access = { 'ACC-CNT': 12_045, 'ACC-DATE': '2027-05-06', 'ACC-SRCE': 'TERM0042', 'ACC-TIME': '07:45' };
  const times = { 'CRE-TOD': '2020-01-02T03:04', 'UPD-TOD': '2027-05-06T07:45', 'PSWD-TOD': '2027-04-01T12:00' };
  host.fill({ logonids: { KIT: { NAME: 'KIT MOSS', AREA: 'NE', 'DFT-PFX8': 'KIT', ...access, ...times } } });
  await host.acf('CHANGE KIT TSOSIZE(4,096)');
  expect((await host.job('LIST KIT')).slice(5, -5)).toEqual([
    '  KIT                  NE  KIT                  KIT MOSS',
    '                       AREA(NE) BADGE()',
    '  ACCESS               ACC-CNT(12,045) ACC-DATE(05/06/27) ACC-SRCE(TERM0042)',
    '                       ACC-TIME(07:45)',
    '  PASSWORD             KERB-VIO(0) KERBCURV() PSWA1TOD(00/00/00-00:00)',
    '                       PSWD-DAT(00/00/00) PSWD-INV(0) PSWD-TOD(04/01/27-12:00)',
    '                       PSWD-VIO(0) PWP-DATE(00/00/00) PWP-VIO(0)',
    '  TSO                  DFT-PFX8(KIT) TSOSIZE(4,096)',
    '  STATISTICS           CRE-TOD(01/02/20-03:04) SEC-VIO(0)',
    expect.stringMatching(/^ {23}UPD-TOD/),
  ]);
});

describe('a phrase', () => {
  it('is changed with its own record for an answer, and does not expire under PSWDFRC', async () => {
    const { acf, gso, enter } = acf2();
    await gso('PSWD PSWDFRC');
    await acf('INSERT BOB');
    const record = [
      'PWPHRASE / BOB LAST CHANGED BY SECADM ON 03/04/30-10:30',
      '                       PWP-HST(1) PWP-TOD(03/04/30-10:30)',
      '                       PWPA1TOD(03/04/30-10:30)',
    ].join('\n');
    expect(await acf("CHANGE BOB PWPHRASE('quite a long one')")).toBe(record);
    expect(await enter('BOB', 'quite a long one')).toBe('allowed');
    expect(await acf('CHANGE BOB NOPWP-EXP')).toBe(record);
    expect(await acf('CHANGE BOB TSO PWP-EXP')).toMatch(/^ {2}BOB .*\nPWPHRASE \/ BOB .*PWP-EXP/s);
    expect(await acf('LIST BOB')).not.toMatch(/PWP-(EXP|TOD)/);
  });

  it('has its own count of violations, which locks too', async () => {
    const { acf, gso, enter, fields, host } = acf2();
    await gso('PSWD PASSLMT(2)');
    await acf('INSERT BOB PASSWORD(RIGHT)');
    for (const guess of ['WRONG', 'a wrong phrase']) await enter('BOB', guess);
    expect(fields('BOB')).toMatchObject({ 'PSWD-VIO': 1, 'PWP-VIO': 1, 'PWP-DATE': '2030-03-04', 'PSWD-INV': 2 });
    expect(await enter('BOB', 'RIGHT')).toBe('allowed');
    await host.recordViolation('BOB', 'phrase');
    expect(await enter('BOB', 'RIGHT')).toBe('locked');
    await acf('F ACF2,RESET(BOB)');
    expect(await enter('BOB', 'RIGHT')).toBe('allowed');
  });

  it('leaves the password working on the host', async () => {
    const host = batchHost();
    await host.acf('INSERT BOB PASSWORD(SHORT)');
    expect(await host.changesSecret('BOB', 'SHORT', 'quite a long one')).toBe(true);
    expect([await host.accepts('BOB', 'SHORT'), await host.accepts('BOB', 'quite a long one')]).toEqual([true, true]);
  });
});

it('under PSWDREQ wants a password on INSERT, from the Receiver too, but not of a started task', async () => {
  const { acf, gso, attempt, apply } = acf2();
  await gso('PSWD PSWDREQ');
  expect(await attempt('INSERT BOB')).toMatch(/^FOA050E/);
  await acf('INSERT BOB PASSWORD(X)\nINSERT TASK STC\nINSERT BATCH RESTRICT');
  const insert = { kind: 'insertLogonid', logonid: 'ANN', fields: {} };
  expect(await apply(insert)).toMatchObject({ applied: false, reason: expect.stringMatching(/^FOA050E/) });
  expect(await apply({ ...insert, randomPassword: true })).toMatchObject({ applied: true });
});

it('takes a PSWDREQ of version 1, where it had no effect, out of force', () => {
  const path = join(scratch(), 'acf2.db');
  const old = new Database(path).exec(`${SCHEMA[0]} PRAGMA user_version = 1`);
  const insert = old.prepare(`INSERT INTO records VALUES (?, 'PSWD', '{"PSWDREQ":true,"PASSLMT":9}', 'SECADM', '')`);
  for (const type of ['GSO', 'GSO IN FORCE']) insert.run(type);
  old.close();
  const host = EmbeddedAcf2.open(path);
  onTestFinished(() => host.close());
  const [inForce, stored] = [host.store.gso().PSWD, host.store.readGso('GSO').PSWD];
  expect([inForce.PSWDREQ, inForce.PASSLMT, stored.PSWDREQ]).toEqual([undefined, 9, true]);
});

it('deletes certificates and key rings with their logonid, and moves them in a rename', async () => {
  const { acf, apply, host } = acf2();
  await acf(`INSERT AL\nINSERT AL$\nINSERT BO
    SET P(USER) DIV(CERTDATA)\nINSERT AL.C1 LABEL(Mine) TRUST\nINSERT AL$.C1\nINSERT BO
    SET P(USER) DIV(KEYRING)\nINSERT AL.RING RINGNAME(Ring)\nINSERT USING(AL.RING) BO.RING`);
  expect(await acf('LIST AL PROFILE(ALL)')).toMatch(/CERTDATA \/ AL.C1 .*KEYRING \/ AL.RING .*RINGNAME\(Ring\)$/s);
  await acf('DELETE AL');
  await apply({ kind: 'renameLogonid', logonid: 'BO', to: 'CY', fields: {} });
  const keys = (['CERTDATA', 'KEYRING'] as const).flatMap((type) => host.store.records(type).map(({ key }) => key));
  expect(keys).toEqual(['AL$.C1', 'CY', 'CY.RING']);
});

describe('real operands', () => {
  it.each([
    ['LIST SECADM SECTION(ALL) PROFILE(OMVS,KEYRING)', 'RESTRICTIONS'],
    ['LIST SECADM SECTION(PRIV)', /ADMIN\n {2}PRIVILEGES .*TSO$/],
    ['LIST IF(CONSOLE OR PPGM)', 'FOA052I'],
    ['CHANGE SECADM ACF2CICS AUTHSUP1 DFT-PFX8(A) PWP-VIO(0) KERB-VIO(0)', 'AUTHSUP1'],
    ['SET P(USER) DIV(OMVS)\nINSERT A UID(4) PROGRAM(/bin/false)', /OMVSPGM\(\/bin\/false\) UID\(4\)$/],
    ['SET P(GROUP) DIV(OMVS)\nINSERT G GID(0) MAPOWNER', /GID\(0\) MAPOWNER$/],
    ['SET P(GROUP) DIV(OMVS)\nINSERT G', 'FOA051W Profile G has no GID'],
    ['F ACF2,NEWXREF', 'FOA036I'],
  ])('%j is accepted', async (deck, output) => {
    expect(await acf2().acf(deck)).toMatch(output);
  });

  it('leave a site its own field of the same name', async () => {
    const { acf, attempt, fields } = acf2();
    await acf('SET C(FDR)\nINSERT CONSOLE TYPE(CHAR) LENGTH(4)\nSET LID\nINSERT BOB CONSOLE(MAIN)');
    expect(fields('BOB').CONSOLE).toBe('MAIN');
    expect(await attempt('SET C(FDR)\nINSERT CONSOLE TYPE(BIT)')).toContain('FOA024E');
  });
});

describe('the host behind the stand-in', () => {
  it('keeps a change of a role inert until NEWXREF', async () => {
    const host = batchHost();
    host.fill({ roles: { PAY: ['ANN'] } });
    await host.job('SET X(ROL)', 'CHANGE PAY INCLUDE(ANN) DEL');
    expect([host.rolesInForceOf('ANN'), host.awaitsNewxref]).toEqual([['PAY'], true]);
    expect(await host.job('ROLES ANN')).toContain('  ROLES FOR ANN');
    await host.job('F ACF2,NEWXREF,TYPE(ROL)');
    expect([host.rolesInForceOf('ANN'), host.awaitsNewxref]).toEqual([[], false]);
  });

  it('can refuse an empty role, and echoes a continued subcommand as one line', async () => {
    const host = Object.assign(batchHost(), { refusesEmptyRoles: true });
    const output = await host.job('SET X(ROL)', 'INSERT A ROLE', 'INSERT B +', '  INCLUDE(X) ROLE');
    expect(output).toContain('INSERT B INCLUDE(X) ROLE');
    expect([host.errors, host.database.view.hasRole('A')]).toEqual([['INSERT A ROLE'], false]);
  });
});

describe('effective membership', () => {
  it('names the entries that decide it', () => {
    const role = { include: ['PAY-', 'PAY1', 'ANN'], exclude: ['PAYB*SS'] };
    expect(membershipOf(role, 'PAY1')).toEqual({ isMember: true, includedBy: ['PAY-', 'PAY1'], excludedBy: [] });
    expect(membershipOf(role, 'PAYBOSS')).toEqual({ isMember: false, includedBy: ['PAY-'], excludedBy: ['PAYB*SS'] });
    expect(['ANN', 'ANNE', 'PAY', 'PAYBOSS'].filter(memberTest(role))).toEqual(['ANN', 'PAY']);
  });

  it('is the same in the database as in a listing', () => {
    const names = ['A', 'AB', 'B', 'BA'];
    const entries = fc.uniqueArray(fc.constantFrom(...names, 'A-', '*A', 'B*', '-'), { maxLength: 3 });
    const role = fc.record({ include: entries, exclude: entries, isGroup: fc.boolean() });
    const host = batchHost();
    const { view } = host.database;
    fc.assert(
      fc.property(fc.record({ A: role, AB: role, B: role }), fc.constantFrom(...names), (roles, logonid) => {
        host.fill({ roles });
        expect(view.effectiveRolesOf(logonid)).toEqual(effectiveRoles(Object.entries(roles), logonid));
        expect(view.membership('A', logonid).isMember).toBe(!roles.A.isGroup && memberTest(roles.A)(logonid));
      }),
    );
  });
});
