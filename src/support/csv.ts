// CSV as RFC 4180 has it, for people who open it in a spreadsheet.
import { printable } from './errors.js';

export type CsvCell = string | number | undefined;

/** Without it, Excel reads the file in the machine's own code page. */
const BYTE_ORDER_MARK = '\uFEFF';
/** With these a formula begins. Some programs skip blanks first, and some take the full-width forms too. */
const FORMULA = /^\s*[=+\-@＝＋－＠]/;
/** Where a semicolon separates cells, as in much of Europe, a line is split there whatever our quotes say. */
const FORMULA_AFTER_SEMICOLON = /;(?=[\s"]*[=+\-@＝＋－＠])/g;
/** What would become a number, date, time or truth value: 007 would lose its zeros, and the logonid MAR1 be a day. */
const CONVERTED = [
  /^\s*[($€£]*[.,]?\d[\d\s.,:/-]*(?:E[+-]?\d+|[AP]M?)?[%)€]?\s*$/i,
  /^\s*(?:\d+[\s./-]*)?(?:JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)[A-Z]{0,6}[\s./-]*\d[\d\s,./-]*$/i,
  /^\s*\d+[\s./-]*(?:JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)[A-Z]{0,6}\s*$/i,
  /^\s*(?:TRUE|FALSE|#(?:N\/A|[A-Z/0]+[!?]))\s*$/i,
];
/** A date in this form is the same day in every country, and as a date it can be sorted and filtered. */
const ISO_DATE = /^\d{4}-\d\d-\d\d(?: \d\d:\d\d(?::\d\d)?)?$/;

/** A whole file. Text that a spreadsheet would compute or convert gets an apostrophe before it, and so stays text. */
export function csvText(rows: Iterable<readonly CsvCell[]>): string {
  return BYTE_ORDER_MARK + Array.from(rows, (row) => `${row.map(cellOf).join(',')}\r\n`).join('');
}

function cellOf(value: CsvCell): string {
  if (typeof value !== 'string' || value === '') return String(value ?? '');
  const text = printable(value).replace(FORMULA_AFTER_SEMICOLON, ";'");
  const isConverted = !ISO_DATE.test(text) && CONVERTED.some((pattern) => pattern.test(text));
  // An apostrophe of the text's own gets one too, so that a program can always take the first one off.
  const guard = FORMULA.test(text) || isConverted || text.startsWith("'") ? "'" : '';
  return `"${guard}${text.replaceAll('"', '""')}"`;
}
