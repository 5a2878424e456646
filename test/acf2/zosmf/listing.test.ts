import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { LOGONID_FIELDS, PROFILE_FIELDS } from '../../../src/acf2/model/fields.js';
import { readLogonid, readProfile, readRoles } from '../../../src/acf2/remote/listing.js';
import { splitOutput } from '../../../src/acf2/remote/job-output.js';

// Laid out by hand from the published columns, not by our own LIST.
const HEADER = '  ANN                  HQ**PAY ANN              ANN SAMPLE           555-0100';
const ACCESS = '  ACCESS               ACC-CNT(1,204) ACC-DATE(03/04/30) ACC-SRCE(TCP00012)';
const read = (lines: string[], order: 'MDY' | 'DMY' = 'MDY') => readLogonid(lines, 'ANN', LOGONID_FIELDS, order);

describe('the listing of a logonid', () => {
  it('gives the fields that we know, and passes over the rest', () => {
    const lines = [
      HEADER,
      '                       COMPANY(H) DEPT() LEVEL(A (B) C)',
      '  CANCEL/SUSPEND       CSDATE(03/01/30) CSWHO(BOSS) SUSPEND',
      '  PRIVILEGES           CICS EXPIRE(05/06/31) OWNBIT NOSPOOL',
      '                       SECURITY',
      ACCESS,
      '  PASSWORD             KERB-VIO(0) PSWD-DAT(00/00/00) PSWD-TOD(00/00/00-00:00)',
      '  SITE GROUP           BADGE(12 34',
      '                       56)',
    ];
    expect(read(lines).found).toEqual({
      ...{ NAME: 'ANN SAMPLE', PHONE: '555-0100', CSDATE: '2030-03-01', CSWHO: 'BOSS', SUSPEND: true, CICS: true },
      ...{ EXPIRE: '2031-05-06', SECURITY: true, 'ACC-CNT': 1204, 'ACC-DATE': '2030-03-04', 'ACC-SRCE': 'TCP00012' },
      'KERB-VIO': 0,
    });
    expect(read(lines, 'DMY').found).toMatchObject({ EXPIRE: '2031-06-05' });
    expect(read(lines.map((line) => line.slice(1)))).toEqual(read(lines));
  });

  it('shows a privilege just when the logonid has it, whatever a value beside it holds', () => {
    const value = fc
      .array(fc.constantFrom('(', ')', ' ', 'SECURITY', 'A', "'", ','), { maxLength: 8 })
      .map((parts) => parts.join(''))
      // Such a value never goes on a card.
      .filter((text) => !/\).*\(/.test(text));
    fc.assert(
      fc.property(value, value, fc.boolean(), (before, after, isSet) => {
        const privileges = `  PRIVILEGES           DEPT(${before}) ${isSet ? 'SECURITY' : 'TSO'} SITE(${after})`;
        expect(read([HEADER, privileges, ACCESS]).found?.SECURITY ?? false).toBe(isSet);
      }),
      { numRuns: 2000 },
    );
  });

  it('is missing only if the host says so and nothing else', () => {
    expect(read(['ACF02010 RECORD(S) NOT FOUND'])).toEqual({ found: undefined });
    expect(read(['ACF99001 NOT ALLOWED']).problem).toBe('LIST gave ACF99001 NOT ALLOWED');
    expect(read(['ACF99001 NOT ALLOWED', 'ACF02010 RECORD(S) NOT FOUND']).problem).toBeDefined();
    expect(read([]).problem).toBeDefined();
  });

  it('is not taken if a message comes with it', () => {
    const lines = [HEADER, 'ACF00114 FIELD NOT PROCESSED', ACCESS];
    expect(read(lines)).toEqual({ problem: 'LIST gave ACF00114 FIELD NOT PROCESSED' });
  });

  it.each([
    ['another logonid', [HEADER.replace('ANN ', 'ANNE'), ACCESS]],
    ['a header alone', [HEADER]],
    ['a bit in the margin', [HEADER, '  SECURITY', ACCESS]],
    ['a label too near its fields', [HEADER, '  PRIVILEGES SECURITY', ACCESS]],
    ['a date in another order', [HEADER, '  PRIVILEGES           EXPIRE(31/12/30)', ACCESS]],
    ['a page heading', [HEADER, 'Page 2, 10:30', ACCESS]],
  ])('is not understood with %s', (_, lines) => {
    expect(read(lines)).toEqual({ problem: expect.stringContaining('not understood') });
  });
});

describe('the listing of infostorage records', () => {
  const changed = 'LAST CHANGED BY BOSS ON 03/04/30-10:30';

  it('gives roles, with lists that wrap', () => {
    const lines = [
      ` SYS1 / PAY ${changed}`,
      '                      DESC(WAGES) EXCLUDE(P9) INCLUDE(ZED ANN',
      '                      P-) ROLE',
      ` SYS1 / ALL ${changed}`,
      '                      GROUP INCLUDE(PAY)',
    ];
    expect([...readRoles(lines).found!]).toEqual([
      ['PAY', { include: ['ZED', 'ANN', 'P-'], exclude: ['P9'], isGroup: false }],
      ['ALL', { include: ['PAY'], exclude: [], isGroup: true }],
    ]);
    expect(readRoles(lines.slice(0, 2)).problem).toBeDefined();
    expect(readRoles([...lines, ...lines]).problem).toBeDefined();
  });

  it('gives a profile, in which 0 is a value', () => {
    const lines = [` OMVS / ANN ${changed}`, '                      HOME(/u/ann) OWNLIMIT(2G) UID(0)'];
    expect(readProfile(lines, 'ANN', PROFILE_FIELDS.USER)).toEqual({ found: { HOME: '/u/ann', UID: 0 } });
    expect(readProfile(lines, 'BOB', PROFILE_FIELDS.USER).problem).toBeDefined();
  });
});

describe("a job's output", () => {
  const sections = [['SET LID'], ['LIST ANN'], ['LIST BOB']];

  it('is split at each echo, without its prompts', () => {
    const lines = [
      'READY',
      'ACF',
      ' ?',
      'SET LID',
      ' LID',
      '? LIST ANN',
      'a',
      '     LIST BOB',
      ' LIST BOB',
      'b',
      'END',
    ];
    expect(splitOutput(lines, sections)).toEqual([[], ['a', '     LIST BOB'], ['b']]);
  });

  it('gives nothing for a subcommand whose end is not seen', () => {
    expect(splitOutput(['SET LID', 'LIST ANN', 'a', 'b', 'END'], sections)).toEqual([[], undefined, undefined]);
  });
});
