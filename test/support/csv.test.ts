import { expect, it } from 'vitest';
import { csvText } from '../../src/support/csv.js';

it('writes a byte-order mark, quoted text, bare numbers and CRLF', () => {
  expect(csvText([['a,b', 'say "hi"', 7, undefined, ''], ['Łucja']])).toBe(
    '\uFEFF"a,b","say ""hi""",7,,\r\n"Łucja"\r\n',
  );
});

const cell = (text: string) => csvText([[text]]).slice(2, -3);

it.each([
  ...['=1+1', '+49 30 1', '-2+3', '@SUM(A1)', '  =A1', '＝1', "'quoted"],
  ...['0042', '1E5', '12345678901234567890', '3/4', '1-2', '10:30', '50%', '$100', '(12)', '.5'],
  ...['MAR1', 'Sept 2', '1-Dec', 'TRUE', '#N/A'],
])('keeps %s as text', (text) => expect(cell(text)).toBe(`'${text}`));

it.each(['MARY', 'U0000001', '#OPS1', '$FO00001', 'a-b', '2026-11-02 08:14', '1 MAIN ST'])(
  'leaves %s as it is',
  (text) => expect(cell(text)).toBe(text),
);

it('lets no control character or semicolon begin another cell with a formula', () => {
  expect(cell('\t=1\r\n=2')).toBe('\\u0009=1\\u000d\\u000a=2');
  expect(cell('a;=1;b')).toBe("a;'=1;b");
});
