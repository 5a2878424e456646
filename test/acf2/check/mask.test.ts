import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { contradicted, findingsOf } from '../../../src/acf2/check/findings.js';
import { judgeSettings } from '../../../src/acf2/check/host-settings.js';
import { judgeLayouts } from '../../../src/acf2/check/layouts.js';
import { answersIn, checkCards } from '../../../src/acf2/check/listing-job.js';
import { maskLines, maskReport } from '../../../src/acf2/check/mask.js';
import { wholeReportLines } from '../../../src/acf2/check/report.js';
import { checkedOptions, printedByHost } from '../../harness/zosmf/printed.js';

// Each name has a Q and then a J, which no keyword or sentence of the report has.
const id = fc.stringMatching(/^[A-Z#$@]{0,2}QJ[A-Z0-9#$@]{1,4}$/);
const names = fc.record({
  ...{ user: id, model: id, uid: id, role: id, member: id, prefix: id, admin: id, system: id },
  name: fc.stringMatching(/^[A-ZÉØ]qj[a-zßø李]{1,5}[ ,'(-]{1,2}QJ[A-Z]{1,5}$/),
  phone: fc.stringMatching(/^[1-8]{3}-[1-8]{4}$/),
});
const DAMAGE: ((line: string) => string)[] = [
  (line) => line,
  (line) => line.trim(),
  (line) => `     ${line}`,
  (line) => line.replace(/ +/g, ' '),
  (line) => line.replace(/[()]/g, ' '),
  (line) => line.toLowerCase(),
  (line) => `ACF99001 ${line}`,
  (line) => line.replaceAll(' ', ''),
  () => '',
];
const damages = fc.array(fc.tuple(fc.nat(), fc.constantFrom(...DAMAGE)), { maxLength: 12 });

describe('a masked report', () => {
  it('has no planted name, however the output is damaged, and keeps every column', () => {
    fc.assert(
      fc.property(names, damages, (planted, damage) => {
        const options = checkedOptions(planted);
        const cards = checkCards(options);
        const output = printedByHost(cards, planted);
        for (const [at, change] of damage) output[at % output.length] = change(output[at % output.length]!);
        const answers = answersIn(output, options);
        const errors = [
          `FOZ001E Cannot connect to z/OSMF at https://${planted.system.toLowerCase()}.example:443: ENOTFOUND.`,
          `FOZ021E JES says: "//${planted.user} JOB (${planted.phone}),'${planted.name}',NOTIFY=${planted.admin}".`,
        ];
        const seen = { ...judgeLayouts(output, answers, options), ...judgeSettings(answers, options) };
        const findings = findingsOf({ ...seen, job: contradicted('It failed.', errors) });
        const report = { format: 1, findings, cards, output } as const;
        const masked = maskReport(report);
        const leak = new RegExp(`qj|${planted.phone}|[ÉØßø李]`, 'i');
        expect(JSON.stringify(report)).toMatch(leak);
        expect(JSON.stringify(masked) + wholeReportLines(masked).join('\n')).not.toMatch(leak);
        const shape = (lines: readonly string[]) => lines.join('\n').replace(/[^\s()/*,-]/gu, '.');
        expect(shape(masked.output)).toBe(shape(output));
      }),
      { numRuns: 100, seed: 16 },
    );
  });

  it('keeps keywords and dates, but not a name that is spelt like a keyword', () => {
    expect(
      maskLines([
        'LIST TSO',
        '  TSO                  CICS TSO                 JOB MAIL             01/02/03',
        '  PRIVILEGES           BORN(01/02/83) EXPIRE(31/12/26) PREFIX(AUDIT) TSO',
        '  SYSA / CICS LAST CHANGED BY AUDIT ON 01/02/26-09:15',
        '                       INCLUDE(PAY-',
        '                       SECURITY) ROLE',
        'ACF02010 RECORD(S) NOT FOUND',
      ]),
    ).toEqual([
      'LIST XXX',
      '  XXX                  XXXX XXX                 XXX XXXX             99/99/99',
      '  PRIVILEGES           XXXX(99/99/99) EXPIRE(31/12/26) PREFIX(XXXXX) TSO',
      '  XXXX / XXXX LAST CHANGED BY XXXXX ON 01/02/26-09:15',
      '                       INCLUDE(XXX-',
      '                       XXXXXXXX) ROLE',
      'ACF02010 RECORD(S) NOT FOUND',
    ]);
  });
});
