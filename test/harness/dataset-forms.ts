// The forms in which sites bring a member, each made from its lines.
import { buildXmit, cards, ebcdic } from './xmit.js';

const text = (lines: string[], end = '\n') => lines.map((line) => line + end).join('');
const sequence = (index: number) => String((index + 1) * 100).padStart(8, '0');
const numbered = (lines: string[]) => lines.map((line, index) => line.padEnd(72) + sequence(index));
const padded = (lines: string[]) => lines.map((line) => line.padEnd(80));
const stream = (lines: string[], ...end: number[]) =>
  Buffer.concat(lines.flatMap((line) => [ebcdic(line), Buffer.from(end)]));
const described = (bytes: Buffer) =>
  Buffer.concat([Buffer.from([(bytes.length + 4) >> 8, (bytes.length + 4) & 0xff, 0, 0]), bytes]);
const variable = (lines: string[]) => Buffer.concat(lines.map((line) => described(ebcdic(line))));
const inLibrary = (records: Buffer[]) => [{ name: 'ASCPRM00', records }];

export const FORMS: Record<string, (lines: string[]) => Buffer> = {
  LF: (lines) => Buffer.from(text(lines)),
  CRLF: (lines) => Buffer.from(text(lines, '\r\n')),
  CR: (lines) => Buffer.from(text(lines, '\r')),
  'no last line end': (lines) => Buffer.from(lines.join('\n')),
  'NL in UTF-8': (lines) => Buffer.from(text(lines, '\x85')),
  'NL in ISO-8859-1': (lines) => Buffer.from(text(lines, '\x85'), 'latin1'),
  'byte-order mark': (lines) => Buffer.from(`\uFEFF${text(lines)}`),
  'UTF-16LE': (lines) => Buffer.from(`\uFEFF${text(numbered(lines), '\r\n')}`, 'utf16le'),
  'UTF-16BE': (lines) => Buffer.from(`\uFEFF${text(lines)}`, 'utf16le').swap16(),
  'UTF-16 with no mark': (lines) => Buffer.from(text(lines), 'utf16le'),
  'end-of-file mark': (lines) => Buffer.from(`${text(numbered(lines), '\r\n')}\x1a`),
  'padded text': (lines) => Buffer.from(text(padded(lines))),
  'numbered text': (lines) => Buffer.from(text(numbered(lines))),
  'numbered text with tabs': (lines) =>
    Buffer.from(text(lines.map((line, index) => line + '\t'.repeat(9 - (line.length >> 3)) + sequence(index)))),
  'text with numbers in front': (lines) => Buffer.from(text(lines.map((line, index) => sequence(index) + line))),
  'translated records': (lines) => Buffer.from(padded(lines).join('')),
  'translated numbered records': (lines) => Buffer.from(numbered(lines).join('')),
  'FB 80': (lines) => Buffer.concat(cards(lines)),
  'numbered FB 80': (lines) => Buffer.concat(cards(numbered(lines))),
  'FB 80 with an end-of-file mark': (lines) => Buffer.concat([...cards(lines), Buffer.from([0x1a])]),
  'FB 80 with a last line feed': (lines) => Buffer.concat([...cards(numbered(lines)), Buffer.from('\n')]),
  'EBCDIC with NL': (lines) => stream(lines, 0x15),
  'EBCDIC with LF': (lines) => stream(lines, 0x25),
  'numbered EBCDIC with CR NL': (lines) => stream(numbered(lines), 0x0d, 0x15),
  'EBCDIC with NL and an end-of-file mark': (lines) => Buffer.concat([stream(lines, 0x15), Buffer.from([0x1a])]),
  'variable records with RDWs': variable,
  'variable blocks': (lines) => described(variable(lines)),
  'XMIT, sequential': (lines) => buildXmit({ records: cards(numbered(lines)) }),
  'XMIT of a PDS': (lines) => buildXmit({ message: ['Our members'], members: inLibrary(cards(numbered(lines))) }),
  'XMIT of a numbered VB PDSE': (lines) =>
    buildXmit({
      pdse: true,
      recfm: 'VB',
      members: inLibrary(lines.map((line, index) => ebcdic(sequence(index) + line))),
    }),
};
