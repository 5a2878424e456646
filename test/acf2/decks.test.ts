import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { runAcf } from '../../src/acf2/embedded/processor.js';
import { acf2 } from '../harness/acf2.js';

const BOB = "INSERT BOB NAME('Bob Lee') TSO";
const job = (...cards: string[]) => ['//ACF JOB (1),', "//  'A, B',CLASS=A", '//* A COMMENT', ...cards].join('\n');

describe('the same subcommand', () => {
  it.each([
    ['abbreviated, in lower case', 'acf\nt lid\nins bob name(Bob Lee),tso\nl bob\nend'],
    ['continued with +', "INSERT BOB +\n   /* dropped */ NAME('Bob L+\n     ee') +\n* a comment card\n TSO"],
    ['continued with -', "INSERT BOB NAME('Bob-\n Lee') -\nTSO"],
    ['among comments', `*--------\n* INSERT X +\n\n/* alone */\nINSERT/* in */BOB NAME('Bob Lee') TSO /* open`],
    ['under ACFBATCH', job('//S EXEC PGM=ACFBATCH', '//SYSPRINT DD SYSOUT=*', '//SYSIN DD *', BOB, '/*', '//')],
    ['with no SYSIN DD', job('//S EXEC PGM=ACFBATCH', BOB)],
    ['under TSO', job('//S EXEC PGM=IKJEFT01', '//SYSTSIN DD *', ' ACF', BOB, 'END', '//SYSTSPRT DD SYSOUT=*')],
    ['with ACF as the PARM', job("//S EXEC PGM=IKJEFT1A,PARM='ACF'", '//SYSTSIN DD *', BOB)],
    ['in a concatenation', job('//S EXEC PGM=ACFBATCH', '//SYSIN DD *', 'SET LID', '// DD *', BOB)],
    [
      'behind DDNAME, DLM and symbols',
      job(
        '// SET PRODUCT=ACF2  * WHICH ONE',
        "// SET WHO=BOB,FULL='Bob Lee'",
        '//S EXEC PGM=IKJEFT01',
        '//SYSTSIN DD DDNAME=&PRODUCT',
        ...['//RACF DD DATA,DLM=$$', 'ADDUSER BOB', '$$'],
        ...[
          '//ACF2 DD DATA,DLM=$$,',
          '//  SYMBOLS=JCLONLY',
          'ACF',
          '/* no end */',
          "INSERT &WHO. NAME('&FULL') TSO",
          '$$',
        ],
      ),
    ],
  ])('%s', async (_, deck) => {
    const { acf, fields } = acf2();
    await acf(deck);
    expect(fields('BOB')).toMatchObject({ NAME: 'Bob Lee', TSO: true });
  });
});

describe('what is not run', () => {
  it.each([
    ['under a setting that is not modelled', 'SET RESOURCE(FAC)\nDELETE SECADM', 0, 2],
    ['under a Kerberos profile', 'SET PROFILE(USER) DIV(KERB)\nDELETE SECADM', 0, 2],
    ['for another node', 'SET TARGET(NODE2)\nSET LID\nDELETE SECADM', 0, 3],
    ['after a SET that failed', 'SET CONTRL(GSO)\nDELETE SECADM\nSET TERSE\nDELETE SECADM', 3, 0],
    ['as the text of a rule', 'COMPILE *\n$KEY(SYS1)\nDELETE SECADM\n\nSTORE\nLIST SECADM', 0, 2],
    ['after END', 'END\nDELETE SECADM', 0, 1],
    ['when its continuation is missing', 'DELETE SECADM +', 1, 0],
    ['at READY', job('//S EXEC PGM=IKJEFT01', '//SYSTSIN DD *', 'DELETE SECADM'), 0, 1],
    ["as another program's input", job('//S EXEC PGM=IDCAMS', '//SYSIN DD *', ' DELETE SECADM'), 0, 1],
    ['after input in a data set', job('//S EXEC PGM=ACFBATCH', '//SYSIN DD DSN=A.B', '// DD *', 'DELETE SECADM'), 0, 1],
    ['under IF', job('// IF RC = 8 THEN', '//S EXEC PGM=ACFBATCH', '//SYSIN DD *', 'DELETE SECADM', '// ENDIF'), 0, 1],
    [
      'after the delimiter',
      job('//S EXEC PGM=ACFBATCH', '//SYSIN DD *', 'SET LID', '/* oops */', 'DELETE SECADM'),
      1,
      0,
    ],
    ['after the null statement', job('//', '//S EXEC PGM=ACFBATCH', '//SYSIN DD *', 'DELETE SECADM'), 1, 0],
    ['in a job with no step', job('//SYSIN DD *', 'DELETE SECADM'), 1, 0],
  ])('a DELETE %s', async (_, deck, failed, skipped) => {
    const { host, fields } = acf2();
    expect(await runAcf(host, deck)).toMatchObject({ failed, skipped });
    expect(fields('SECADM')).toBeDefined();
  });

  it('is named with its line, and the deck goes on', async () => {
    const { attempt, fields } = acf2();
    const output = await attempt('* rules\nRECKEY BPX ADD(SERVER +\n ALLOW)\nF ACF2,REBUILD(FAC)\nINSERT BOB');
    expect(output).toMatch(/^FOA030W Line 2: .*RECKEY.*\nFOA030W Line 4: .*REBUILD\(FAC\)/);
    expect(fields('BOB')).toBeDefined();
  });
});

it('refuses a subcommand of megabytes, and conditions nested without end', async () => {
  const { attempt } = acf2();
  expect(await attempt(`INSERT X NAME('${'a'.repeat(9_000_000)}')`)).toContain('at most 32767');
  expect(await attempt(`LIST IF(${'('.repeat(9000)}${')'.repeat(9000)})`)).toContain('at most 500');
});

it('answers any deck with results, and prints no control character', async () => {
  const verbs = ['INSERT', 'CHANGE', 'DELETE', 'LIST', 'SET', 'ROLES', 'SHOW', 'F ACF2,', '//S EXEC', '//SYSIN DD', ''];
  const keywords = 'LIKE IF UID USING NAME EXPIRE INCLUDE REFRESH RESET X C P DIV FIELDS TYPE LENGTH PSWDPLST'.split(
    ' ',
  );
  const words = "BOB * - + ' ( ) /* TSO NOT EQ ROL GSO FDR USER OMVS PSWD @UID REP 7 PGM=ACFBATCH __proto__ \x1b".split(
    ' ',
  );
  const word = fc.oneof(
    { arbitrary: fc.constantFrom(...words), weight: 9 },
    fc.string({ unit: 'binary', maxLength: 4 }),
  );
  const call = fc
    .tuple(fc.constantFrom(...keywords), fc.array(word, { maxLength: 3 }))
    .map(([k, v]) => `${k}(${v.join(' ')})`);
  const card = fc.tuple(fc.constantFrom(...verbs), fc.array(fc.oneof(word, call), { maxLength: 3 }));
  const { host } = acf2();
  await fc.assert(
    fc.asyncProperty(fc.array(card, { maxLength: 12 }), async (cards) => {
      const { lines } = await runAcf(host, cards.map((parts) => parts.flat().join(' ')).join('\n'));
      expect(lines.join('')).not.toMatch(/\p{Cc}/u);
    }),
    { numRuns: fc.readConfigureGlobal().numRuns * 5 },
  );
});
