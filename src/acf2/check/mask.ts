// Masks a report for people outside the site. Letters become X and digits 9, so every column stays where it was.
//
// The output that most needs reporting is that which cannot be parsed, so names cannot be found by parsing. Instead every
// word is masked unless it is a known keyword. Where a name is expected, even a keyword is: in a value, in a header, and
// after LIST.
import { DISPLAY_GROUPS, LOGONID_FIELDS, PROFILE_FIELDS } from '../model/fields.js';
import { GSO_FIELDS } from '../model/gso.js';
import type { HostCheckReport } from './findings.js';

const FIELD_NAMES = [LOGONID_FIELDS, ...Object.values(PROFILE_FIELDS), ...Object.values(GSO_FIELDS)].flatMap(
  (table) => [...table.keys()],
);
const KEYWORDS: ReadonlySet<string> = new Set([
  ...FIELD_NAMES.flatMap((name) => [name, `NO${name}`]),
  ...DISPLAY_GROUPS.flatMap((group) => group.split('/')),
  ...'READY ACF END SET LIST LIKE VERBOSE TRIVIA LID XREF PROFILE CONTROL DIV SYSID MSYSID ROLE GROUP'.split(' '),
  ...'INCLUDE EXCLUDE DESC LAST CHANGED BY ON RECORD NOT FOUND AUTHORIZED INVALID COMMAND ERROR ABEND'.split(' '),
  // Of our own messages, and of Node's about a connection.
  ...'JES SYSTSPRT ECONNREFUSED ECONNRESET ENOTFOUND ETIMEDOUT EHOSTUNREACH Cannot connect certificate'.split(' '),
  ...'altnames expired self-signed unable verify The the job ended with and has no says output value'.split(' '),
  ...'of in is not understood at gave found'.split(' '),
]);
const MESSAGE_ID = /^(?:ACF\d[\dA-Z]{4}|(?:IKJ|IEF[AC]?|IE[AC]|CSV|ICH|IZUG|FOZ)\d{3,5}[A-Z]|\$HASP\d{3})$/;
const DATE_FIELDS = [...LOGONID_FIELDS].flatMap(([name, { type }]) => (/^(date|timestamp)$/.test(type) ? name : []));
const DATE = String.raw`(?:\d\d/\d\d/\d\d(?:-\d\d:\d\d)?|\d{4}-\d\d-\d\d(?:T\d\d:\d\d)?|MDY|DMY|YMD)`;
/** Kept whole: ACF2's own dates, the operands of our SETs, and the code of an abend. */
const KEPT = [
  String.raw`(?:DATE|${DATE_FIELDS.join('|')})\(${DATE}\)`,
  String.raw`ON ${DATE}$`,
  String.raw`(?:X\(ROL\)|CONTROL\(GSO\)|PROFILE\((?:USER|GROUP)\)|DIV\(OMVS\)|RECORD\(S\))`,
  String.raw`ABEND[ =]?(?:S[\dA-F]{3}|U\d{4})\b`,
].join('|');
/** Anything but blanks, control characters and ASCII's punctuation can be part of a name. */
const WORD = String.raw`[^\s\p{Cc}!"%&'()*+,./:;<=>?[\\\]^\x60{|}~]+`;
const WORDS = new RegExp(WORD, 'gu');
const PIECE = new RegExp(`(${KEPT})|${WORD}|[()]`, 'gu');
const LIST_ECHO = /^( *(?:\? +)?LIST +)(?!LIKE\(-\)$)(\S+)$/;
const RECORD_HEADER = /^(.* \/ .*?)( LAST CHANGED BY )(\S+)(.*)$/;

export function maskReport(report: HostCheckReport): HostCheckReport {
  const findings = report.findings.map((finding) => ({
    ...finding,
    output: maskLines(finding.output),
    read: finding.read.flatMap((line) => maskLines([line])),
  }));
  return {
    ...report,
    findings,
    cards: report.cards.flatMap((card) => maskLines([card])),
    output: maskLines(report.output),
  };
}

export function maskLines(lines: readonly string[]): string[] {
  /** How many parentheses are open. A value can go on over many lines. */
  let depth = 0;
  let followsList = false;
  const maskWords = (text: string): string =>
    text.replace(PIECE, (piece, kept: string | undefined) => {
      if (piece === '(') depth++;
      if (piece === ')') depth = Math.max(0, depth - 1);
      const isKnown = kept !== undefined || KEYWORDS.has(piece) || MESSAGE_ID.test(piece);
      return isKnown && depth === 0 ? piece : maskAll(piece);
    });
  return lines.map((line) => {
    if (line.trim() === '') return line;
    const mayBeHeader = followsList;
    const [, verb, operand = ''] = LIST_ECHO.exec(line) ?? [];
    followsList = verb !== undefined;
    if (verb !== undefined) return verb + maskAll(operand);
    const [, names, changedBy = '', author = '', rest = ''] = RECORD_HEADER.exec(line) ?? [];
    if (names !== undefined) {
      depth = 0;
      return maskAll(names) + changedBy + maskAll(author) + maskWords(rest);
    }
    // A logonid's header is all names. A message or an echo has no such gap after its first word.
    if (mayBeHeader && /^ *\S+(?: {4}|$)/.test(line)) return maskAll(line);
    if (/^ {0,2}(?:\? +)?SET /.test(line)) depth = 0;
    return maskWords(line);
  });
}

function maskAll(text: string): string {
  const maskCharacter = (character: string): string =>
    /\d/.test(character) ? '9' : /\p{Ll}/u.test(character) ? 'x' : 'X';
  return text.replace(WORDS, (word) => word.replace(/[^-]/gu, maskCharacter));
}
