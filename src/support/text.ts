// The one reader of text that people bring: members, decks, LDIF, JSON, PEM, secrets and standard input.
//
// Decoding is the same for all of them. UTF-16 shows by its byte-order mark or its zeros, and anything else is UTF-8. A
// line that is not valid UTF-8 is read as Windows-1252, which is a guess, so it comes with a notice. Marks at the start
// and the end are dropped. Nothing else is changed here, so a password stays as it was typed. `plainBlanks` and
// `CURLY_QUOTES` are for each format to apply where it knows that no password stands.
import { isUtf8 } from 'node:buffer';
import { channel } from 'node:diagnostics_channel';
import { FanoutError } from './errors.js';
import { readFileOrExplain, readSecretFile } from './files.js';
import type { CodedMessage } from './message-ids.js';

export type TextEncoding = 'UTF-8' | 'UTF-16LE' | 'UTF-16BE';

export interface DecodedText {
  readonly text: string;
  /** The lines, from 1, that were read as Windows-1252. */
  readonly guessedLines: readonly number[];
}

/** What DOS programs and some terminal emulators put at the end of a text file. */
export const END_OF_FILE_MARK = 0x1a;
/** What word processors and web pages make of a blank, and of quotes. Each is for use in a character class. */
export const NO_BREAK_SPACES = '\u00a0\u2007\u2009\u202f';
export const CURLY_QUOTES = '\u2018\u2019\u201a\u201b\u201c\u201d\u201e\u201f';

const SAVE_AS_UTF8 = 'Save the file as UTF-8.';
const LINE_END = /\r\n|[\r\n]/;
const NO_BREAK_SPACE = new RegExp(`[${NO_BREAK_SPACES}]`, 'g');
/** X'80' to X'9F', where Windows-1252 differs from ISO-8859-1. The TextDecoder of Node 20 gives the latter for both. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';
/** An accented letter or a quote in UTF-8, which spells nothing in Windows-1252. The rest of its line is stray bytes. */
const PLAINLY_UTF8 = /[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]/;
const UTF8_SEQUENCE_OR_BYTE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/** Files are read deep inside parts that have no log, so their notices go to whoever listens: the command line does. */
const NOTICES = channel('fanout:text-notice');

/** Gives the function that stops listening. */
export function onTextNotice(listener: (notice: CodedMessage) => void): () => void {
  const hear = (notice: unknown): void => listener(notice as CodedMessage);
  NOTICES.subscribe(hear);
  return () => void NOTICES.unsubscribe(hear);
}

export function giveTextNotice(notice: CodedMessage): void {
  NOTICES.publish(notice);
}

/** The bytes are not valid in their encoding. Nothing was replaced. */
export class InvalidTextError extends FanoutError {
  constructor(
    name: string,
    readonly encoding: TextEncoding,
    /** The text before the fault. It is not kept, since it may hold a secret. */
    before: string,
  ) {
    const lines = before.split(LINE_END);
    const column = [...(lines.at(-1) ?? '')].length + 1;
    super(`${name}, line ${lines.length}, column ${column}: the bytes are not valid ${encoding}.`, {
      mend: SAVE_AS_UTF8,
    });
  }
}

export function readTextFile(path: string): string {
  return decodeText(readFileOrExplain(path), path);
}

/** For a file with a password or a key, of which only so much is read. */
export function readSecretText(path: string): string {
  return decodeText(readSecretFile(path), path);
}

/** For a file with nothing but a password, which is not trimmed. */
export function readPasswordText(path: string): string {
  const password = withoutLastLineEnds(readSecretText(path));
  if (!isBlank(password) && password !== password.trim()) {
    giveTextNotice({
      id: 'FOM038W',
      text: `${path} begins or ends with a blank, which counts as part of the password.`,
    });
  }
  return password;
}

/** The text, with its line ends as they are. `name` is for the notice of a guess, and for errors. */
export function decodeText(bytes: Uint8Array, name: string): string {
  const decoded = decodeQuietly(bytes, name);
  const notice = guessNotice(decoded, name);
  if (notice) giveTextNotice(notice);
  return decoded.text;
}

/** The same, for a caller that has its own way to tell of a guess. */
export function decodeQuietly(bytes: Uint8Array, name: string): DecodedText {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const encoding = textEncodingOf(buffer);
  const { text, guessedLines } =
    encoding === 'UTF-8' ? decodeBytes(buffer) : { text: decodeUtf16(buffer, encoding, name), guessedLines: [] };
  if (text.includes('\0')) {
    throw new FanoutError(`${name} is not text in UTF-8 or UTF-16: it has NUL characters.`, {
      mend: `Check that it is the right file. ${SAVE_AS_UTF8}`,
    });
  }
  return { text: withoutMarks(text), guessedLines };
}

/** It names no column and no character, which might tell of a password. */
export function guessNotice({ guessedLines: [first, ...others] }: DecodedText, name: string): CodedMessage | undefined {
  if (first === undefined) return undefined;
  const place = `${name}, line ${first}${others.length > 0 ? ` and ${others.length} more` : ''}`;
  return { id: 'FOM007W', text: `${place}: The text is not UTF-8, and was read as Windows-1252. Save it as UTF-8.` };
}

/** A last line end starts no further line. */
export function splitLines(text: string, lineEnd = LINE_END): string[] {
  const lines = text.split(lineEnd);
  return lines.at(-1) === '' ? lines.slice(0, -1) : lines;
}

/** Without the line end and the empty lines that editors leave after a secret. Blanks on its own line are part of it. */
export function withoutLastLineEnds(text: string): string {
  const lastVisible = text.trimEnd().length;
  const lineEnd = text.slice(lastVisible).search(LINE_END);
  return lineEnd < 0 ? text : text.slice(0, lastVisible + lineEnd);
}

export function plainBlanks(text: string): string {
  return text.replace(NO_BREAK_SPACE, ' ');
}

/** Whether nothing in it can be seen. Such text is a slip, and is never taken for a new password. */
export function isBlank(text: string): boolean {
  return !/[^\s\p{Cc}\p{Cf}]/u.test(text);
}

/** UTF-16 shows by its byte-order mark, by the zero in every other byte of Latin text, or by those of its last CRLF. */
export function textEncodingOf(bytes: Uint8Array): TextEncoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'UTF-16LE';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'UTF-16BE';
  const pairs = Math.min(bytes.length >> 1, 256);
  let [little, big] = [0, 0];
  for (let index = 0; index < pairs * 2; index += 2) {
    if (bytes[index] !== 0 && bytes[index + 1] === 0) little++;
    if (bytes[index] === 0 && bytes[index + 1] !== 0) big++;
  }
  if (little * 2 > pairs) return 'UTF-16LE';
  if (big * 2 > pairs) return 'UTF-16BE';
  const end = bytes.length % 2 === 0 ? Buffer.from(bytes.subarray(-4)).toString('hex') : '';
  if (end === '0d000a00') return 'UTF-16LE';
  return end === '000d000a' ? 'UTF-16BE' : 'UTF-8';
}

/** Drops a leading byte-order mark, and a trailing end-of-file mark with any line end that an editor put after it. */
export function withoutMarks(text: string): string {
  let end = text.length;
  for (let index = end - 1; index >= 0 && '\x1a\r\n'.includes(text.charAt(index)); index--) {
    if (text.charCodeAt(index) === END_OF_FILE_MARK) end = index;
  }
  return text.slice(text.startsWith('\uFEFF') ? 1 : 0, end);
}

/** How many bytes at the start are whole, valid UTF-8 characters. */
export function validUtf8Length(bytes: Uint8Array): number {
  if (isUtf8(bytes)) return bytes.length;
  let offset = 0;
  for (;;) {
    const size = utf8SequenceLength(bytes[offset] ?? 0xff);
    if (offset + size > bytes.length || (size > 1 && !isUtf8(bytes.subarray(offset, offset + size)))) return offset;
    offset += size;
  }
}

/** How long a UTF-8 character that starts with this byte claims to be. */
export function utf8SequenceLength(firstByte: number): number {
  if (firstByte < 0x80) return 1;
  if (firstByte < 0xe0) return 2;
  return firstByte < 0xf0 ? 3 : 4;
}

/** Line by line, so that one line from another editor does not garble the UTF-8 in all the others. */
function decodeBytes(bytes: Buffer): DecodedText {
  if (isUtf8(bytes)) return { text: bytes.toString(), guessedLines: [] };
  const guessedLines: number[] = [];
  const lines = bytes
    .toString('latin1')
    .replace(/^\xef\xbb\xbf/, '')
    .split(/(?<=\n|\r(?!\n))/)
    .map((line, index) => {
      const own = Buffer.from(line, 'latin1');
      if (isUtf8(own)) return own.toString();
      guessedLines.push(index + 1);
      if (!PLAINLY_UTF8.test(line)) return fromWindows1252(line);
      return line.replace(UTF8_SEQUENCE_OR_BYTE, (piece) => {
        const sequence = Buffer.from(piece, 'latin1');
        return isUtf8(sequence) ? sequence.toString() : fromWindows1252(piece);
      });
    });
  return { text: lines.join(''), guessedLines };
}

function fromWindows1252(latin1: string): string {
  return latin1.replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80));
}

function decodeUtf16(bytes: Buffer, encoding: TextEncoding, name: string): string {
  const whole = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)));
  const text = (encoding === 'UTF-16BE' ? whole.swap16() : whole).toString('utf16le');
  const loneSurrogate = text.search(/\p{Cs}/u);
  if (loneSurrogate >= 0) throw new InvalidTextError(name, encoding, withoutMarks(text.slice(0, loneSurrogate)));
  // A tool that knows nothing of UTF-16 may have added one byte to end the file.
  if (whole.length < bytes.length && bytes.at(-1) !== END_OF_FILE_MARK && bytes.at(-1) !== 0x0a) {
    throw new InvalidTextError(name, encoding, withoutMarks(text));
  }
  return text;
}
