import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatDate, parseDate } from '../../src/acf2/model/dates.js';
import { LOGONID_FIELDS } from '../../src/acf2/model/fields.js';
import { matchesMask, nameProblem, upperCase } from '../../src/acf2/model/names.js';
import { checkFields, fitText } from '../../src/acf2/model/values.js';
import { codePage } from '../../src/protocol/ebcdic.js';

describe('names', () => {
  it.each(['A', '#1', '$SYS@', 'ABCDEFGH'])('takes %s', (name) => expect(nameProblem(name)).toBeUndefined());

  it.each([
    ['', /empty/],
    ['ABCDEFGHI', /longer/],
    ['1ABC', /digit/],
    ...['*', 'AB-', 'A B', 'bob', 'BOB\n'].map((name) => [name, /character/]),
  ])('refuses %j', (name, problem) => expect(nameProblem(name)).toMatch(problem));

  it("never folds a foreign letter into somebody else's logonid", () => {
    for (const name of ['ſecadm', 'weiß', 'admın']) expect(nameProblem(upperCase(name))).toBeDefined();
  });

  it.each([
    ['PAY***', ['PAY', 'PAY1', 'PAY123'], ['PAY1234', 'PA']],
    ['P*Y', ['PAY'], ['PY', 'PAYS']],
    ['PAY-', ['PAY', 'PAYROLL1'], ['PA', 'XPAY']],
    ['-', ['A', 'ABCDEFGH'], []],
  ])('matches the mask %s', (mask, taken, left) => {
    expect([...taken, ...left].filter((name) => matchesMask(mask, name))).toEqual(taken);
  });
});

describe('dates', () => {
  it.each([
    ['MDY', '01/02/03', '2003-01-02'],
    ['DMY', '01/02/03', '2003-02-01'],
    ['YMD', '01/02/03', '2001-02-03'],
    ['MDY', '12/31/69', '2069-12-31'],
    ['MDY', '01/01/70', '1970-01-01'],
  ])('%s %s is %s', (order, text, date) => {
    expect(parseDate(text, order)).toBe(date);
    expect(formatDate(date, order)).toBe(text);
  });

  it.each(['02/30/24', '13/01/24', '01/01/2024', '00/10/24'])('refuses %s', (text) => {
    expect(parseDate(text, 'MDY')).toBeUndefined();
  });
});

describe('field values', () => {
  it('folds case where the field does, and drops padding', () => {
    const fields = { NAME: 'Pat Lee  ', PREFIX: 'pat', CICSCL: 'ff00', GROUP: 'staff' };
    expect(checkFields(LOGONID_FIELDS, fields)).toEqual({
      NAME: 'Pat Lee',
      PREFIX: 'PAT',
      CICSCL: 'FF00',
      GROUP: 'STAFF',
    });
  });

  it.each([
    [{ NAME: 'x'.repeat(21) }, 'at most 20'],
    [{ NAME: 'a\nb' }, 'control'],
    [{ NAME: 'a\u202eb' }, 'control'],
    [{ MAXDAYS: 256 }, '0 to 255'],
    [{ MAXDAYS: 1.5 }, 'whole'],
    [{ TSO: 'yes' }, 'NOTSO'],
    [{ EXPIRE: '2070-01-01' }, '2069'],
    [{ CICSCL: 'F' }, 'pairs'],
    [{ 'ACC-CNT': 1 }, 'FOA022E'],
    [{ SUSPND: true }, /ACF00114.*SUSPEND\?/],
  ])('refuses %j', (fields, message) => expect(() => checkFields(LOGONID_FIELDS, fields)).toThrow(message));
});

describe('fitText', () => {
  it.each([
    ["Pat O'Brien", "Pat O'Brien", false],
    ['Jose\u0301 Müller', 'José Müller', false],
    ['Łukasz Żak', 'Lukasz Zak', true],
    ['Иван', 'Ivan', true],
    ['a\nb\u0000', 'a b', true],
    ['x'.repeat(300), 'x'.repeat(20), true],
  ])('%j', (name, text, changed) => expect(fitText(name, 20)).toEqual({ text, changed }));

  it('always gives a name that is stored as it is, in the code page', () => {
    fc.assert(
      fc.property(fc.string({ unit: 'binary', maxLength: 40 }), (name) => {
        const { text } = fitText(name, 20, codePage(37));
        expect(checkFields(LOGONID_FIELDS, { NAME: text })).toEqual({ NAME: text });
        expect(codePage(37).canEncode(text)).toBe(true);
      }),
    );
  });
});
