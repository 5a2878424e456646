import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ConfigurationError, loadText } from '../../src/config/members/load.js';
import { STATEMENTS } from '../../src/config/statements/all.js';
import { errorOf, EVERYTHING, KEY, lineNotices } from '../harness/config-members.js';

describe('errors', () => {
  it.each([
    ['AUTHENTICATON core', 1, 'Did you mean AUTHENTICATION?'],
    ['  as.users.exclude A', 3, 'Did you mean AS.USER.EXCLUDE?'],
    ['PROV core', 1, 'Did you mean PROVISIONING?'],
    ['ENCRYPTION DES', 1, 'ENCRYPTION is not a statement. The nearest keyword is'],
    ['   FRED, MARY', 4, 'cannot go on from the line before'],
    ['POLLINT=5', 1, 'A blank must follow POLLINT'],
    ['AUTHENTICATION', 16, 'lacks the address. Write: AUTHENTICATION address [PORT n] [PREF n]'],
    ['AUTHENTICATION core:3451', 16, 'Give the port as PORT n'],
    ['AUTHENTICATION 192.0.2.256', 16, 'host name, or an IPv4'],
    ['AUTHENTICATION core PORT 65536', 26, 'from 1 to 65535'],
    ['AUTHENTICATION core PREF 0', 26, 'from 1 to'],
    ['AUTHENTICATION core PORT 1 PORT 2', 28, 'PORT is given twice'],
    ['PROVISIONING core PREF 1', 19, 'does not belong here'],
    ['KEY 0123', 5, '16 hexadecimal digits'],
    ['KEY 0101010101010101', 5, 'weak'],
    ['CODEPAGE IBM999', 10, 'IBM1047'],
    ['ACF2.DISABLE revoke', 14, 'SUSPEND, CANCEL'],
    ['ACF2.EXPIREWARN -1', 17, 'whole number'],
    ['ACF2.LOGONID TOOLONGID', 14, 'a logonid'],
    ['POLLINT 0', 9, 'seconds from 0.001'],
    ['POLLINT 1e3', 9, 'seconds'],
    ['POLLINT 9999999', 9, 'to 2000000'],
    ['RECONCILE AT 24:00', 14, 'a time of day'],
    ['RECONCILE DAILY', 11, 'EVERY'],
    ['POLLRAND 9 8', 12, 'less than the shortest'],
    ['CRYPTTYPE BLOWFISH 13', 20, 'from 4 to 12'],
    ['EXCLUDEUNMANAGED NO', 18, 'does not belong here'],
    ['AS.USER.EXCLUDE A*B', 18, 'only be the last'],
    ['AS.USER.EXCLUDE B,"A\\q"', 21, 'followed by a, n, x, s or ?'],
    ['AS.USER.EXCLUDE ""', 18, 'cannot be empty'],
    ['AS.USER.EXCLUDE M\uFFFDLLER', 18, 'earlier conversion'],
    ['AS.USER.EXCLUDE #BB29', 17, 'lacks a mask'],
    ['AS.USER.EXCLUDE = A', 17, 'no = and no parentheses'],
    ["AS.USER.EXCLUDE 'A B'", 17, 'straight double quotes'],
    ['AS.USER.EXCLUDE “A”', 17, 'curly quotes. Use straight double quotes'],
    ['AS.USER.EXCLUDE "A”', 17, 'Curly quotes do not close it'],
    ['KEY X’0123456789ABCDEF’', 5, 'curly quotes'],
    ['AS.USER.EXCLUDE A, -', 20, 'cannot go on to the next line'],
    ['AS.USER.EXCLUDE "A', 17, 'not closed'],
    ['AS.USER.EXCLUDE "A"B', 20, 'must follow the closing quote'],
    ['AS.USER.EXCLUDE A\u200b', 18, 'invisible'],
    ['METRICS localhost', 19, 'lacks PORT n'],
    ['PEER A ADDRESS 10.0.0.0/33', 16, 'CIDR'],
    ['PEER A ADDRESS ::1', 1, 'has no KEY'],
    [`PEER A KEY ${KEY}`, 1, 'No statement gives peer A an ADDRESS'],
    ['PEER ADDRESS ::1', 6, 'lacks the name'],
    [`PREVIOUSKEY ${KEY} UNTIL 2030-01-31`, 1, 'needs a KEY statement'],
    [`PEER A PREVIOUSKEY ${KEY} UNTIL 2030-02-30`, 43, 'a date'],
    [`PEER A PREVIOUSKEY ${KEY} UNTIL 2030-01-31T10:00`, 43, 'with its zone'],
    ['SCRIPT addPerson a.sh', 8, 'addUser'],
    ['JOBCARD "FANOUT JOB"', 9, 'begins with //'],
    ['ZOSMF http://host', 7, 'https://'],
    ['ZOSMF https://me:pw@host', 7, 'no user, password'],
  ])('%s', (line, column, text) => {
    expect(errorOf(line).notices.filter(({ id }) => id.endsWith('E'))).toEqual([
      { id: 'CFGP001E', member: 'ASCPRM00', line: 1, column, text: expect.stringContaining(text) },
    ]);
  });

  it('come all at once, in the order of their lines', () => {
    const error = errorOf('AM.USER.INCLUDE *, A?', 'POLLINT 1', 'AM.USER.EXCLUDE a%, *, *A, *B', 'POLLINT 2');
    expect(error.message.split('\n')).toEqual([
      'ASCPRM00 has 5 errors.',
      'CFGP001E ASCPRM00, line 3, column 17: The mask A% is on both AM.USER.INCLUDE and AM.USER.EXCLUDE: see line 1.',
      'CFGP001E ASCPRM00, line 3, column 21: The mask * is on both AM.USER.INCLUDE and AM.USER.EXCLUDE: see line 1.',
      'CFGP001E ASCPRM00, line 3, column 24: A * may only be the last character of a mask.',
      'CFGP001E ASCPRM00, line 3, column 28: A * may only be the last character of a mask.',
      'CFGP001E ASCPRM00, line 4, column 1: POLLINT has another value in line 2: keep one.',
    ]);
  });

  it('never repeat a key or a password, wherever it stands', () => {
    const slips = [`KEY ${KEY}0`, `KEY=${KEY}`, `KEY${KEY}`, `KYE ${KEY}`, KEY, `PEER A ADDRESS ::1 ${KEY}`];
    const passwords = ['ADMINPASSWORD open sesame', 'ADMINPASSWORD "sesame', 'ADMINPASSWORDxyz', 'sesame'];
    const { message } = errorOf(...slips, ...passwords);
    expect(message).toContain('line 10');
    expect(message).not.toMatch(/0123|xyz|sesame/i);
  });

  it('are the only way in which a member of any words fails', () => {
    const words = [...EVERYTHING.flatMap((line) => line.split(' ')), '"', '#', '\\', '*', ','];
    const keyword = fc.constantFrom(...STATEMENTS.map((each) => each.keyword));
    const line = fc.tuple(keyword, fc.array(fc.oneof(fc.constantFrom(...words), fc.string()), { maxLength: 5 }));
    fc.assert(
      fc.property(fc.array(line, { minLength: 10 }), (lines) => {
        try {
          loadText(lines.map((parts) => parts.flat().join(' ')).join('\n'));
        } catch (error) {
          if (!(error instanceof ConfigurationError)) throw error;
        }
      }),
    );
  });
});

describe('warnings', () => {
  it('tell of statements that cannot work as written', () => {
    expect(lineNotices('ZOSMF.USER A')).toMatchObject([{ id: 'FOM014W', line: 1 }]);
    expect(lineNotices('AUTHENTICATION a', 'AUTHENTICATION b', 'AUTH.TIMEOUT 10')).toMatchObject([
      { id: 'FOM015W', line: 3 },
    ]);
  });
});
