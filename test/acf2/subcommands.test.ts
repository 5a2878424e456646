import { describe, expect, it } from 'vitest';
import { runAcf } from '../../src/acf2/embedded/processor.js';
import { acf2 } from '../harness/acf2.js';

describe('logonids', () => {
  it('are listed with the header in its real columns, and never with a password', async () => {
    const { acf } = acf2();
    await acf("INSERT BOB NAME(Bob O'Brien, Jr) PHONE(555-0100) TSO SUSPEND EXPIRE(12/31/31) PASSWORD(HUSH)");
    const listing = await acf('LIST BOB');
    const [header, ...rest] = listing.split('\n');
    expect([header.indexOf('BOB'), header.lastIndexOf('BOB'), header.indexOf("Bob O'Brien, Jr")]).toEqual([2, 23, 48]);
    expect(rest.slice(0, 2)).toEqual([
      '  CANCEL/SUSPEND       CSDATE(03/04/30) CSWHO(SECADM) SUSPEND',
      '  PRIVILEGES           EXPIRE(12/31/31) TSO',
    ]);
    expect(listing).not.toMatch(/HUSH|scrypt/);
  });

  it.each(['CHANGE SECADM PASSWORD=HUSH', 'PASSWORD=HUSH', 'LIST SECADM PWPHRASE=HUSH'])(
    'are not changed by %s, and the error does not show the password',
    async (card) => {
      const { failed, lines } = await runAcf(acf2().host, card);
      expect(failed).toBe(1);
      expect(lines.join()).toMatch(/"(PASSWORD|PWPHRASE)="/);
    },
  );

  it('say where an OMVS field belongs, and are not made without it', async () => {
    const { host } = acf2();
    expect((await runAcf(host, 'INSERT BOB UID(7)')).lines.join()).toContain('SET PROFILE(USER) DIV(OMVS)');
    expect(host.view.logonid('BOB')).toBeUndefined();
  });

  it('copy a model, but not what is personal', async () => {
    const { acf, fields, enter } = acf2();
    await acf('INSERT MODEL NAME(Model) TSO JOB MAXDAYS(30) PASSWORD(X) PSWD-VIO(1)\nINSERT USING(MODEL) BOB NOJOB');
    expect(Object.keys(fields('BOB')).sort()).toEqual(['CRE-TOD', 'MAXDAYS', 'PREFIX', 'TSO', 'UPD-TOD']);
    expect([fields('BOB').PREFIX, await enter('BOB', 'X')]).toEqual(['BOB', 'wrongPassword']);
  });

  it('clear fields, with * for the last one touched', async () => {
    const { acf, fields } = acf2();
    await acf(
      'INSERT BOB NAME(B) TSO MAXDAYS(3) EXPIRE(1/1/31) SUSPEND\nCHANGE * NAME() NOTSO MAXDAYS(0) EXPIRE() NOSUSPEND',
    );
    expect(Object.keys(fields('BOB')).sort()).toEqual(['CRE-TOD', 'PREFIX', 'UPD-TOD']);
  });

  it.each([
    ['LIKE(PAY-)', 'PAY1 PAY22'],
    ['LIKE(PAY*)', 'PAY1'],
    ['UID(P*Y2)', 'PAY22'],
    ['IF(SECURITY)', 'SECADM'],
    ['IF(TSO,NOSECURITY)', 'PAY1'],
    ['IF(NOT TSO AND NOT STC OR SECURITY)', 'PAY22 SECADM'],
    ['IF(NOT (TSO OR STC))', 'PAY22'],
    ['IF(MAXDAYS GE 9)', 'PAY22'],
    ["IF(NAME = 'a)''b')", 'PAY1'],
    ["LIKE(P-) IF(EXPIRE LE U'06/30/31')", 'PAY1 PAY22'],
    ["IF(EXPIRE GT U'00/00/00')", 'PAY1'],
  ])('LIST %s finds %s', async (selection, names) => {
    const { acf } = acf2();
    await acf("INSERT PAY1 TSO MAXDAYS(8) EXPIRE(01/01/31) NAME('A)''B')\nINSERT PAY22 MAXDAYS(10)");
    expect(
      (await acf(`T TERSE\nLIST ${selection}`))
        .match(/^ {2}\S+/gm)
        .join('')
        .trim()
        .split(/ +/)
        .join(' '),
    ).toBe(names);
  });

  it('are changed and deleted by mask, with their profiles', async () => {
    const { acf, fields, host } = acf2();
    await acf(
      'INSERT A1\nINSERT A2\nSET P(USER) DIV(OMVS)\nINSERT A1 UID(5)\nSET LID\nCHANGE LIKE(A*) JOB\nDELETE IF(LID EQ A1)',
    );
    expect([fields('A1'), host.view.profile('USER', 'A1'), fields('A2').JOB]).toEqual([undefined, undefined, true]);
  });

  it.each([
    ['INSERT SECADM', 'FOA024E'],
    ['INSERT USING(NONE) BOB', 'FOA023E'],
    ['INSERT TOOLONGNAME', 'FOA020E'],
    ['CHANGE NOBODY TSO', 'FOA023E'],
    ['CHANGE SECADM', 'FOA025E'],
    ['CHANGE SECADM JOB NOJOB', 'given twice'],
    ['CHANGE SECADM JOB(YES)', 'FOA021E'],
    ['CHANGE SECADM JOB NONAME', 'NAME()'],
    ['CHANGE SECADM JOB EXPIRE(31/12/30)', 'mm/dd/yy'],
    ['CHANGE SECADM JOB PASWORD(hunter2)', 'ACF00114'],
    ['CHANGE SECADM JOB PASSWORD hunter2', 'parentheses'],
    ['CHANGE SECADM JOB PASSWORD(a)hunter2)', 'FOA025E'],
    ["CHANGE SECADM JOB PASSWORD('hunter2)", 'never closed'],
    ['CHANGE SECADM JOB PASSWORD(hunter2hunter2)', 'PWPHRASE'],
    ['CHANGE LIKE(-) PASSWORD(hunter2)', 'one logonid'],
    ['DELETE SECADM LIKE(-)', 'FOA025E'],
    ['DELETE LIKE()', 'FOA020E'],
    ['DELETE UID()', 'FOA021E'],
    ['DELETE IF()', 'FOA025E'],
    ['DELETE IF(TSO SECURITY)', 'FOA025E'],
    ['DELETE SECADM ARCHIVE INTO(1.X)', 'FOA021E'],
    ['DELETE SECADM INTO(X)', 'FOA025E'],
    ['DELETE SECADM TARGET(OTHER)', 'FOA030W'],
    ['LIST SECADM; DELETE SECADM', 'one subcommand'],
    ['DELTE SECADM', 'Did you mean DELETE?'],
  ])('%s is refused, and changes nothing', async (deck, message) => {
    const { acf, attempt } = acf2();
    const before = await acf('LIST LIKE(-)');
    const output = await attempt(deck);
    expect(output).toContain(message);
    expect(output).not.toMatch(/hunter2/i);
    expect(await acf('LIST LIKE(-)')).toBe(before);
  });
});

describe('site-defined fields', () => {
  const DEFINE = `SET CONTROL(FDR)
    INSERT DEPT TYPE(CHAR) LENGTH(4)
    INSERT BADGE TYPE(BINARY) LENGTH(2) GROUP(2)
    INSERT SITES TYPE(CHAR) LENGTH(3) VALUES(3)
    INSERT ON-CALL TYPE(BIT)
    INSERT @UID FIELDS(DEPT LID)
    SET LID
    INSERT BOB DEPT(hr) BADGE(65535) SITES(NYC,LON) ON-CALL`;

  it('take values of their type, and make up the UID string', async () => {
    const { acf, fields, attempt } = acf2();
    await acf(DEFINE);
    expect(fields('BOB')).toMatchObject({ DEPT: 'HR', BADGE: 65535, SITES: ['NYC', 'LON'], 'ON-CALL': true });
    expect(await acf('LIST UID(HR**B) IF(SITES EQ LON)')).toMatch(
      /^ {2}BOB +HR {2}BOB\n +DEPT\(HR\) ON-CALL SITES\(NYC LON\)/,
    );
    expect(await attempt('CHANGE BOB BADGE(65536)')).toContain('0 to 65535');
  });

  it.each([
    ['SITES(PAR)', ['NYC', 'LON', 'PAR']],
    ['SITES(NYC) DEL', ['LON']],
    ['SITES(PAR) REP', ['PAR']],
    ['SITES()', undefined],
    ['SITES(A B)', ['NYC', 'LON']],
  ])('after CHANGE %s hold %j', async (operands, sites) => {
    const { acf, attempt, fields } = acf2();
    await acf(DEFINE);
    await attempt(`CHANGE BOB ${operands}`);
    expect(fields('BOB').SITES).toEqual(sites);
  });

  it.each([
    ['INSERT NOTSO TYPE(BIT)', 'read as TSO'],
    ['INSERT LIKE TYPE(BIT)', 'read as LIKE'],
    ['INSERT X TYPE(CHAR)', 'LENGTH'],
    ['CHANGE BADGE LENGTH(1)', 'BOB has a value'],
    ['DELETE DEPT', 'UID string'],
    ['CHANGE @UID FIELDS(NAME LID)', '28 characters'],
  ])('refuse %s', async (subcommand, message) => {
    const { acf, attempt } = acf2();
    await acf(DEFINE);
    expect(await attempt(`SET C(FDR)\n${subcommand}`)).toContain(message);
  });
});

describe('roles', () => {
  it('take masks, exclusions and nested groups, even in a circle', async () => {
    const { acf, host } = acf2();
    await acf(`SET X(ROL)
      INSERT PAY INCLUDE(PAY-,ANN) EXCLUDE(PAYBOSS) ROLE DESCRIPTION(Pay office)
      INSERT OFFICE INCLUDE(PAY FIRM) GROUP
      INSERT FIRM INCLUDE(OFFICE) GROUP`);
    expect(await acf('ROLES PAY1')).toMatch(/FIRM OFFICE PAY$/);
    expect(await acf('ROLES PAYBOSS')).toContain('NO ROLES');
    expect(host.view.rolesOf('PAY')).toEqual([]);
    expect(await acf('SET X(ROL)\nLIST PAY')).toMatch(
      /DESC\(Pay office\) EXCLUDE\(PAYBOSS\) INCLUDE\(ANN PAY-\)\s+ROLE/,
    );
  });

  it.each([
    ['INCLUDE(C)', ['A', 'B', 'C']],
    ['INCLUDE(A) DEL', ['B']],
    ['INCLUDE(C) REP', ['C']],
  ])('CHANGE %s leaves %j', async (operands, members) => {
    const { acf, host } = acf2();
    await acf(`T X(ROL)\nINSERT R INCLUDE(A B) ROLE\nCHANGE R ${operands}\nF ACF2,NEWXREF,TYPE(ROL)`);
    expect(host.view.membersOf('R')).toEqual(members);
  });
});

describe('OMVS profiles', () => {
  it('keep UID(0) and case, and AUTOUID never gives a number twice', async () => {
    const { acf, host, attempt } = acf2();
    await acf(`SET PROFILE(USER) DIV(OMVS)
      INSERT ROOT UID(0) HOME(/u/Root/*) OMVSPGM('/bin/sh')
      INSERT TAKEN UID(1001)
      INSERT GONE AUTOUID
      DELETE GONE
      INSERT USING(ROOT) BOB AUTOUID
      CHANGE BOB AUTOUID HOME()`);
    expect(host.view.profile('USER', 'ROOT')).toEqual({ UID: 0, HOME: '/u/Root/*', OMVSPGM: '/bin/sh' });
    expect(host.view.profile('USER', 'BOB')).toEqual({ UID: 1002, OMVSPGM: '/bin/sh' });
    expect(await attempt('SET P(GROUP)\nSET DIV(OMVS)\nINSERT G GID(1) AUTOGID\nLIST G')).toMatch(
      /never both.*\nACF0A005/,
    );
  });
});

describe('GSO', () => {
  it("takes the quick start's lines as printed, in force only after the refresh", async () => {
    const { acf, host } = acf2();
    const line = 'MAXTRY(255) MINPSWD(1) PASSLMT(255) PSWDALT NOPWDHIST PSWDNUM WRNDAYS(0)';
    expect(await acf(`SET CONTROL(GSO)\nCHANGE PSWD ${line}`)).toContain('FOA032I NOPWDHIST is taken as NOPSWDHST');
    expect(await host.testNewPassword('SECADM', '13579')).toBeUndefined();
    expect(host.startupWarnings().map(({ id }) => id)).toEqual(['FOA011W']);
    expect(await acf('SHOW PSWDOPTS')).toContain('NOPSWDNUM');
    await acf('MODIFY ACF2, REFRESH');
    expect((await host.testNewPassword('SECADM', '13579')).text).toContain('PSWDNUM');
    expect(host.startupWarnings()).toEqual([{ id: 'FOA010W', text: expect.stringContaining('GSO PSWD PSWDNUM') }]);
  });

  it('refreshes only the record named, and a deleted one goes back to its defaults', async () => {
    const { acf, host } = acf2();
    await acf('SET C(GSO) SYSID(PROD)\nDELETE PSWD\nINSERT EXITS SEVPRE(MINE) REP\nF ACF2,REFRESH(PSWD)');
    expect(await acf('SHOW STATE')).toContain('PASSLMT(2)');
    expect(host.exits().SEVPRE).toBe('ASCSVPRE');
    await acf('F ACF2,REFRESH(EXITS)');
    expect(host.exits()).toEqual({ SEVPRE: 'MINE' });
  });

  it('sets the order of dates', async () => {
    const { acf, gso, fields } = acf2();
    await gso('OPTS DATE(DMY)');
    expect(await acf('INSERT BOB EXPIRE(01/02/31)')).toContain('EXPIRE(01/02/31)');
    expect(fields('BOB').EXPIRE).toBe('2031-02-01');
  });

  it.each([
    ['CHANGE PSWD MINPSWD(9)', 'FOA021E'],
    ['CHANGE PSWD PSWDPLST(+)', 'FOA021E'],
    ['CHANGE PWPHRASE MINLEN(20) MAXLEN(10)', 'FOA021E'],
    ['CHANGE OPTS DATE(XYZ)', 'FOA021E'],
    ['INSERT PSWD', 'FOA024E'],
    ['CHANGE OPTS MODE(ABORT)', 'FOA030W'],
    ['INSERT STC.ONE LOGONID(X)', 'FOA030W'],
    ['LIST LIKE(STC.Z-)', 'FOA030W'],
  ])('refuses %s', async (subcommand, id) => {
    expect(await acf2().attempt(`SET C(GSO)\n${subcommand}`)).toMatch(new RegExp(`^${id} Line 2`));
  });

  it("holds an administrator's password to its rules", async () => {
    const { gso, attempt, fields } = acf2();
    await gso('PSWD PSWDRSV');
    expect([await attempt('INSERT BOB PASSWORD(TEST1)'), fields('BOB')]).toEqual([
      expect.stringMatching(/^ACF00149/),
      undefined,
    ]);
  });
});
