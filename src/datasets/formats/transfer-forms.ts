// Tells from a member's bytes how it was transferred, and finds its lines.
import { isUtf8 } from 'node:buffer';
import { EBCDIC_BLANK, EBCDIC_LF, EBCDIC_NL, type CodePage } from '../../protocol/ebcdic.js';
import { RECORD_BYTES } from '../../protocol/records.js';
import { FanoutError } from '../../support/errors.js';
import { decodeQuietly, END_OF_FILE_MARK, splitLines, textEncodingOf, withoutMarks } from '../../support/text.js';
import { blockedRecords, describedRecords, fixedRecords } from './record-format.js';

export interface Transferred {
  /** Windows-1252 is a guess, for text that is not valid UTF-8. */
  readonly encoding: 'Unicode' | 'Windows-1252' | 'EBCDIC';
  /** Whether it came as 80-byte records, in which columns 73-80 are by custom not data. */
  readonly cards: boolean;
  readonly lines: readonly string[];
}

const ASCII_SPACING = [0x20, 0x09, 0x0a];
const EBCDIC_SPACING = [EBCDIC_BLANK, 0x05, EBCDIC_NL];
const LINE_END = /\r\n|\r\x85|[\r\n\x85\u2028]/;
/** What a tool on the way may have added to a file of records: a line end, an end-of-file mark, or both. */
const ADDED_AT_THE_END = [0x0a, 0x0d, END_OF_FILE_MARK];

export function readTransferred(bytes: Buffer, name: string, page: CodePage): Transferred {
  const variable = variableRecords(bytes);
  if (variable) return fromRecords(variable, page);
  if (looksLikeEbcdic(bytes)) return readEbcdic(bytes, name, page);
  const { text, guessedLines } = decodeQuietly(bytes, name);
  if (guessedLines.length === 0) return fromText(text, LINE_END, 'Unicode');
  // X'85' is an ellipsis in a file from Windows, but it is also what EBCDIC NL becomes in ISO-8859-1.
  return fromText(text, text.includes('\n') ? /\r?\n/ : /\r…|[\r…]/, 'Windows-1252');
}

export function fromRecords(records: readonly Buffer[], page: CodePage): Transferred {
  const cards = records.every((record) => record.length === RECORD_BYTES);
  return { encoding: 'EBCDIC', cards, lines: records.map((record) => page.decode(record)) };
}

/** Each family's blank is rare in the other: X'40' is @ in ASCII, and X'20' is a control byte in EBCDIC. */
export function looksLikeEbcdic(bytes: Buffer): boolean {
  if (textEncodingOf(bytes) !== 'UTF-8') return false;
  const count = (wanted: (byte: number) => boolean): number => bytes.filter(wanted).length;
  const ascii = count((byte) => ASCII_SPACING.includes(byte));
  const ebcdic = count((byte) => EBCDIC_SPACING.includes(byte));
  // EBCDIC letters and digits are not valid UTF-8, so only a member without any can pass for it.
  if (isUtf8(bytes)) return ascii === 0 && ebcdic * 2 > bytes.length;
  const controls = count((byte) => byte < EBCDIC_BLANK && !EBCDIC_SPACING.includes(byte) && byte !== EBCDIC_LF);
  if (bytes.includes(0) && controls > ebcdic) return false;
  return ascii === ebcdic ? count((byte) => byte > 0x80) * 2 > bytes.length : ebcdic > ascii;
}

/** A binary transfer of variable records keeps their ends only if it keeps the descriptors, which no text resembles. */
function variableRecords(bytes: Buffer): Buffer[] | undefined {
  if (bytes[2] !== 0 || bytes[3] !== 0) return undefined;
  return blockedRecords(bytes) ?? describedRecords(bytes);
}

function readEbcdic(bytes: Buffer, name: string, page: CodePage): Transferred {
  let end = bytes.length;
  while (end % RECORD_BYTES !== 0 && ADDED_AT_THE_END.includes(bytes[end - 1]!)) end--;
  const data = bytes.subarray(0, end);
  const records = fixedRecords(data, RECORD_BYTES);
  const text = withoutMarks(page.decode(data.at(-1) === END_OF_FILE_MARK ? data.subarray(0, -1) : data));
  const lines = splitLines(text, LINE_END);
  if (records && !isStream(data, records, lines)) return fromRecords(records, page);
  if (lines.length === 1 && !LINE_END.test(text) && text.length > RECORD_BYTES) {
    throw new FanoutError(
      `${name} is EBCDIC with no line ends, but its ${data.length} bytes are not a whole number of 80-byte records.`,
      {
        mend: 'It is cut short, or its data set is not LRECL=80 RECFM=FB. Transfer it again, as text or in an XMIT file.',
      },
    );
  }
  return { encoding: 'EBCDIC', cards: false, lines };
}

/** A stream may by chance be a multiple of 80 bytes long, and a record may by chance hold a newline byte. */
function isStream(data: Buffer, records: readonly Buffer[], lines: readonly string[]): boolean {
  const isNewline = (byte: number | undefined): boolean => byte === EBCDIC_NL || byte === EBCDIC_LF;
  if (!data.some(isNewline)) return false;
  if (isNewline(data.at(-1)) || lines.every((line) => line.length === RECORD_BYTES)) return true;
  const paddedOrNumbered = /(?:4040|(?:f\d){8})$/;
  return records.some((record) => record.some(isNewline) && !paddedOrNumbered.test(record.toString('hex')));
}

function fromText(text: string, lineEnd: RegExp, encoding: Transferred['encoding']): Transferred {
  const lines = splitLines(text, lineEnd);
  const cards = lines.length === 1 ? translatedRecords(lines[0]!) : undefined;
  return { encoding, cards: cards !== undefined, lines: cards ?? lines };
}

/** Records that were translated, as by iconv or IND$FILE without CRLF, but got no line ends. */
function translatedRecords(text: string): string[] | undefined {
  const cards = text.match(/.{1,80}/gsu) ?? [];
  const whole = [...text].length % RECORD_BYTES === 0;
  const padded = cards.filter((card) => /(?: {2}|\d{8})$/.test(card)).length;
  return whole && cards.length > 1 && padded * 2 >= cards.length ? cards : undefined;
}
