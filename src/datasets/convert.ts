// Translates a stream from one encoding to another. What cannot be carried over is an error that says where it is.
import { CodePage, EBCDIC_BLANK, findCodePage, UnmappableError } from '../protocol/ebcdic.js';
import { RECORD_BYTES } from '../protocol/records.js';
import { FanoutError } from '../support/errors.js';
import type { MessageId } from '../support/message-ids.js';
import { textEncodingOf, utf8SequenceLength, validUtf8Length } from '../support/text.js';
import { looksLikeEbcdic } from './formats/transfer-forms.js';

export type Encoding = CodePage | 'UTF-8' | 'ISO-8859-1';

export interface Conversion {
  readonly from: Encoding;
  readonly to: Encoding;
  /** An EBCDIC side is 80-byte records, and any other side lines. */
  readonly records: boolean;
  /** Told of what is converted as asked, but is probably not what was meant. */
  readonly warn?: (id: MessageId, text: string) => void;
}

type Chunks<T> = AsyncIterable<T> | Iterable<T>;

/** Finds an encoding by any usual spelling of its name. */
export function findEncoding(name: string, swapNewline = false): Encoding | undefined {
  if (/^UTF-?8$/i.test(name)) return 'UTF-8';
  if (/^(?:ISO[-_]?8859-?1|LATIN-?1)$/i.test(name)) return 'ISO-8859-1';
  return findCodePage(name, { swapNewline });
}

/** Holds no more than one chunk of the input at a time. */
export async function* convert(input: Chunks<Buffer>, conversion: Conversion): AsyncGenerator<Buffer> {
  const { from, to, records } = conversion;
  const text = decode(input, conversion);
  if (!records) {
    const position = new Position();
    for await (const piece of text) yield encode(piece, to, position);
    return;
  }
  const unit = from instanceof CodePage ? 'record' : 'line';
  let number = 0;
  for await (const lines of unit === 'record' ? recordsOf(text) : linesOf(text)) {
    yield Buffer.concat(lines.map((line) => encodeLine(line, to, new Position(unit, ++number))));
  }
}

/** How far the input has been read, in the terms of an editor. */
class Position {
  #column = 1;

  constructor(
    private readonly unit: 'line' | 'record' = 'line',
    private line = 1,
  ) {}

  advance(text: string): this {
    const lines = this.unit === 'line' ? text.split(/[\n\x85]/) : [text];
    if (lines.length > 1) this.#column = 1;
    this.line += lines.length - 1;
    this.#column += (lines.at(-1) ?? '').replace(/[\udc00-\udfff]/g, '').length;
    return this;
  }

  toString(): string {
    return `${this.unit} ${this.line}, column ${this.#column}`;
  }
}

async function* decode(input: Chunks<Buffer>, { from, to, records, warn }: Conversion): AsyncGenerator<string> {
  if (from === 'UTF-8') {
    yield* decodeUtf8(input, to !== 'UTF-8');
    return;
  }
  let first = true;
  for await (const chunk of input) {
    const text = from instanceof CodePage ? from.decode(chunk) : chunk.toString('latin1');
    if (first && from === 'ISO-8859-1' && looksLikeEbcdic(chunk)) warn?.('FOM020W', 'The input looks like EBCDIC.');
    const leavesEbcdic = from instanceof CodePage && !(to instanceof CodePage) && !records;
    if (first && leavesEbcdic && text.includes('\x85') && !text.includes('\n')) {
      const option = from.swapNewline ? 'leave out --swap-newline' : 'give --swap-newline';
      warn?.('FOM021W', `The lines end in a byte that becomes U+0085. To get line feeds, ${option}.`);
    }
    first = false;
    yield text;
  }
}

async function* decodeUtf8(input: Chunks<Buffer>, dropMark: boolean): AsyncGenerator<string> {
  const position = new Position();
  let offset = 0;
  let pending: Buffer = Buffer.alloc(0);
  for await (const chunk of input) {
    const bytes = Buffer.concat([pending, chunk]);
    const valid = validUtf8Length(bytes);
    let text = bytes.toString('utf8', 0, valid);
    if (dropMark && offset === 0) text = text.replace(/^\uFEFF/, '');
    position.advance(text);
    pending = bytes.subarray(valid);
    // What is left over may be a character that the next chunk completes.
    if (pending.length >= utf8SequenceLength(pending[0] ?? 0)) {
      throw invalidUtf8(position, offset + valid, offset === 0 ? bytes : undefined);
    }
    offset += valid;
    yield text;
  }
  if (pending.length > 0) throw invalidUtf8(position, offset);
}

function invalidUtf8(position: Position, offset: number, start?: Buffer): FanoutError {
  let mend = 'Name its encoding with --from.';
  if (start && textEncodingOf(start) !== 'UTF-8') mend = 'It looks like UTF-16: save it as UTF-8.';
  else if (start && looksLikeEbcdic(start)) mend = `It looks like EBCDIC already. ${mend}`;
  return new FanoutError(`The input is not valid UTF-8 at ${position.toString()} (byte offset ${offset}).`, { mend });
}

function encode(text: string, to: Encoding, position: Position): Buffer {
  const unmappable = (index: number): FanoutError => {
    const character = `U+${text.codePointAt(index)!.toString(16).toUpperCase().padStart(4, '0')}`;
    const place = position.advance(text.slice(0, index)).toString();
    return new FanoutError(`${to instanceof CodePage ? to.name : to} has no character ${character}, at ${place}.`, {
      mend: /\p{M}/u.test(text.charAt(index))
        ? 'It is an accent apart from its letter. Save the text in composed form (NFC).'
        : 'Change the character, or choose a code page that has it.',
    });
  };
  const beyondLatin1 = to === 'ISO-8859-1' ? text.search(/[\u0100-\uffff]/) : -1;
  if (beyondLatin1 >= 0) throw unmappable(beyondLatin1);
  try {
    const bytes = to instanceof CodePage ? to.encode(text) : Buffer.from(text, to === 'UTF-8' ? 'utf8' : 'latin1');
    position.advance(text);
    return bytes;
  } catch (error) {
    throw error instanceof UnmappableError ? unmappable(error.index) : error;
  }
}

function encodeLine(line: string, to: Encoding, position: Position): Buffer {
  if (to instanceof CodePage) {
    const record = Buffer.alloc(RECORD_BYTES, EBCDIC_BLANK);
    encode(line, to, position).copy(record);
    return record;
  }
  const lineEnd = line.search(/[\r\n]/);
  if (lineEnd >= 0) {
    const place = position.advance(line.slice(0, lineEnd)).toString();
    throw new FanoutError(`There is a line-end byte at ${place}, which would split the record in two.`, {
      mend: 'If the input is not LRECL=80 RECFM=FB text, convert it without --records.',
    });
  }
  return encode(`${line.replace(/ +$/, '')}\n`, to, position);
}

/** EBCDIC has one character for each byte, so records can be cut after decoding. */
async function* recordsOf(text: AsyncIterable<string>): AsyncGenerator<string[]> {
  let pending = '';
  let count = 0;
  for await (const piece of text) {
    const all = pending + piece;
    const records = all.match(/.{80}/gs) ?? [];
    pending = all.slice(records.length * RECORD_BYTES);
    count += records.length;
    yield records;
  }
  if (pending !== '') {
    throw new FanoutError(
      `The input ends after ${pending.length} of the ${RECORD_BYTES} bytes of record ${count + 1}.`,
      {
        mend: 'Transfer the data set in BINARY mode from LRECL=80 RECFM=FB, or convert it without --records.',
      },
    );
  }
}

async function* linesOf(text: AsyncIterable<string>): AsyncGenerator<string[]> {
  let pending = '';
  let count = 0;
  const checked = (line: string, number: number): string => {
    if ([...line].length <= RECORD_BYTES) return line;
    throw new FanoutError(`The input does not fit: line ${number} is longer than ${RECORD_BYTES} characters.`, {
      mend: 'Shorten or split the line.',
    });
  };
  // At the very end, a CR is a line end and X'1A' the end-of-file mark. Until then, more may follow them.
  const unfinished = (): string => (['\r', '\x1a'].includes(pending.slice(-1)) ? pending.slice(0, -1) : pending);
  for await (const piece of text) {
    const lines = (pending + piece).split(/\r\n|\r(?!$)|\n/);
    pending = lines.pop()!;
    const whole = lines.map((line) => checked(line, ++count));
    checked(unfinished(), count + 1);
    yield whole;
  }
  if (pending !== '' && pending !== '\x1a') yield [unfinished()];
}
