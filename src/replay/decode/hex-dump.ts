// Reads the dumps that people have: xxd, hexdump -C, od -t x1, Wireshark's, the spec's, and bare digits.
import { FanoutError } from '../../support/errors.js';

interface DumpRow {
  readonly line: number;
  readonly offset: string;
  readonly bytes: Buffer;
  /** Whether a `*` stands before it: the row before repeats up to here. */
  readonly afterRepeat: boolean;
  /** Wireshark indents the second direction of a stream, and counts its offsets apart. */
  readonly indented: boolean;
}

/** In each, the first group is the offset and the second the bytes. A column of text may follow. */
const ROW_FORMS = [
  /^\s*(?:0x)?([\da-f]{4,16}):\s+((?:[\da-f]{2})+(?: (?:[\da-f]{2})+)*)(?: {2}.*)?$/i,
  /^\s*([\da-f]{4,16}) {1,3}([\da-f]{2}(?: {1,2}[\da-f]{2}(?=\s|$)){0,15})(?:\s+[|>].*| {2}.*)?$/i,
  /^\s*([\da-f]{4,16}) {2,}((?:[\da-f]{2})+(?: (?:[\da-f]{2})+)*)(?: {2}.*)?$/i,
];
const LAST_OFFSET = /^\s*([\da-f]{4,16})()$/i;
const SWAPPED_WORDS = /^0{6,8}( [\da-f]{4})+$/i;
const MAX_REPEATED_MB = 8;
const MEND = 'Give a dump made with xxd, hexdump -C or od -t x1. For the bytes of the file itself, give --format raw.';

export function parseHexDump(text: string, name: string): Buffer {
  const lines = text
    .split(/\r\n|[\r\n]/)
    .map((content, index) => ({ content: content.trimEnd(), line: index + 1 }))
    .filter(({ content }) => !/^\s*(#|$)/.test(content));
  const first = lines[0]?.content ?? '';
  if (SWAPPED_WORDS.test(first)) {
    throw new FanoutError(`${name} is a dump of 16-bit words, whose byte order cannot be told.`, { mend: MEND });
  }
  const form = ROW_FORMS.find((candidate) => candidate.test(first));
  if (!form) return Buffer.concat(lines.map(({ content, line }) => bareBytes(content, name, line)));
  const rows: DumpRow[] = [];
  let afterRepeat = false;
  for (const { content, line } of lines) {
    if (content.trim() === '*') {
      afterRepeat = true;
      continue;
    }
    const [, offset, digits] = form.exec(content) ?? LAST_OFFSET.exec(content) ?? [];
    if (offset === undefined) throw notHex(name, line);
    rows.push({ line, offset, bytes: bareBytes(digits ?? '', name, line), afterRepeat, indented: /^\s/.test(content) });
    afterRepeat = false;
  }
  const readings = [16, 8, 10].map((radix) => join(rows, radix, name));
  const bytes = readings.find((reading) => typeof reading !== 'number');
  if (bytes) return bytes;
  const line = Math.max(...readings.filter((reading) => typeof reading === 'number'));
  throw new FanoutError(`${name}, line ${line}: the offset does not follow from the lines before it.`, {
    mend: 'A line of the dump is missing or doubled. Make the dump again.',
  });
}

/** The bytes, or the first line whose offset does not fit if offsets are read in this radix. */
function join(rows: readonly DumpRow[], radix: number, name: string): Buffer | number {
  const chunks: Buffer[] = [];
  const next = new Map<boolean, number>();
  let repeated = 0;
  for (const { line, offset, bytes, afterRepeat, indented } of rows) {
    const at = parseInt(offset, radix);
    // An offset of 0 begins another packet.
    const gap = at === 0 ? 0 : at - (next.get(indented) ?? at);
    const previous = chunks.at(-1);
    if (afterRepeat && previous?.length && gap > 0 && gap % previous.length === 0) {
      repeated += gap;
      if (repeated > MAX_REPEATED_MB << 20) {
        throw new FanoutError(`${name}, line ${line}: the * lines stand for more than ${MAX_REPEATED_MB} MB.`, {
          mend: 'Check the offset, or make the dump again with -v, which leaves no line out.',
        });
      }
      chunks.push(Buffer.alloc(gap, previous));
    } else if (gap !== 0 || afterRepeat) return line;
    chunks.push(bytes);
    next.set(indented, at + bytes.length);
  }
  return Buffer.concat(chunks);
}

function bareBytes(content: string, name: string, line: number): Buffer {
  const words = content.split(/0x|\\x|X'|[\s,:'-]/i);
  if (!words.every((word) => /^(?:[\da-f]{2})*$/i.test(word))) throw notHex(name, line);
  return Buffer.from(words.join(''), 'hex');
}

function notHex(name: string, line: number): FanoutError {
  return new FanoutError(`${name}, line ${line}: this is neither a fixture nor pairs of hexadecimal digits.`, {
    mend: MEND,
  });
}
