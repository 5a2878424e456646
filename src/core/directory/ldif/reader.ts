// LDIF (RFC 2849), as slapcat, ldapsearch, ldifde, ICE and text editors write it. No error quotes a value,
// since any line may be a part of a password.
import { isUtf8 } from 'node:buffer';
import { FanoutError, printable } from '../../../support/errors.js';
import { CURLY_QUOTES, NO_BREAK_SPACES, plainBlanks } from '../../../support/text.js';

/** A Buffer if the value is not UTF-8. */
export type LdifValue = string | Buffer;

export interface LdifAttribute {
  readonly name: string;
  readonly values: LdifValue[];
}

export interface Modification extends LdifAttribute {
  readonly operation: 'add' | 'delete' | 'replace';
}

export type LdifChange =
  | { readonly change: 'content' | 'add'; readonly attributes: readonly LdifAttribute[] }
  | { readonly change: 'modify'; readonly modifications: readonly Modification[] }
  | { readonly change: 'delete' }
  | {
      readonly change: 'rename';
      readonly newRdn: string;
      readonly deleteOldRdn: boolean;
      readonly newSuperior: string | undefined;
    };

export type LdifRecord = LdifChange & { readonly dn: string; readonly line: number };

export class LdifError extends FanoutError {
  constructor(source: string, line: number, fault: string, mend = 'Mend the file and load it again.') {
    super({ id: 'FOD001E', text: `${printable(source)}, line ${line}: ${fault}.` }, { mend });
  }
}

interface LdifLine {
  readonly number: number;
  text: string;
}

interface LdifField {
  readonly line: number;
  readonly name: string;
  readonly key: string;
  readonly value: LdifValue;
}

type MakeLdifError = (line: number, fault: string, mend?: string) => LdifError;

/** What a word processor or a web page has left in a line. Only 'blanks' is mended: the others may be meant. */
export type PastedText = 'blanks' | 'quotes' | 'password';

const FIELD = new RegExp(`^([A-Za-z0-9][\\w.;=*-]*)[ \\t${NO_BREAK_SPACES}]*:([:<]?)[ \\t]*`);
const FOLD = new RegExp(`^[ \\t${NO_BREAK_SPACES}]`);
const IN_CURLY_QUOTES = new RegExp(`(?:^|=)[${CURLY_QUOTES}].*[${CURLY_QUOTES}]`);
const NEXT_RECORD = /\s{0,1000}(?:dn:|#|$)/iy;
/** What ldapsearch prints between and after the entries. */
const SEARCH_NOTES = ['search', 'result', 'ref', 'control', 'pagedresults'];

export function isPasswordAttribute(name: string): boolean {
  return /^(?:userpassword|unicodepwd)(?:;|$)/i.test(name);
}

export function* readLdif(
  text: string,
  source: string,
  onPasted: (what: PastedText, line: number) => void = () => undefined,
): Generator<LdifRecord> {
  const fail: MakeLdifError = (line, fault, mend) => new LdifError(source, line, fault, mend);
  for (const lines of paragraphs(text, fail)) {
    const fields = lines.map((line) => parseField(line, fail, (what) => onPasted(what, line.number)));
    if (fields[0]?.key === 'version') {
      if (textOf(fields[0], fail) !== '1') throw fail(fields[0].line, 'only LDIF version 1 is known');
      fields.shift();
    }
    if (SEARCH_NOTES.includes(fields[0]?.key ?? '')) takeSearchNotes(fields, fail);
    const head = fields.shift();
    if (head === undefined) continue;
    if (head.key !== 'dn') {
      throw fail(head.line, 'a record must start with "dn:"', 'Add the DN, or remove the blank line above.');
    }
    const second = fields.find((field) => field.key === 'dn');
    if (second) throw fail(second.line, 'a record has a second "dn:"', 'Put a blank line before it.');
    yield { dn: textOf(head, fail, false), line: head.line, ...parseChange(head, fields, fail) };
  }
}

/** Runs of unfolded lines, without comments. */
function* paragraphs(text: string, fail: MakeLdifError): Generator<LdifLine[]> {
  const lineEnd = /\r{0,2}\n|\r|$/g;
  let lines: LdifLine[] = [];
  let last: LdifLine | undefined;
  for (let start = 0, number = 1; start < text.length; start = lineEnd.lastIndex, number++) {
    // Files that were joined have a byte-order mark in the middle.
    const line = text.slice(start, lineEnd.exec(text)?.index).replace(/^\ufeff/, '');
    if (line === '' || (line.trim() === '' && (last === undefined || startsRecord(text, start)))) {
      if (lines.length > 0) yield lines;
      lines = [];
      last = undefined;
    } else if (FOLD.test(line)) {
      if (last === undefined) throw fail(number, 'it starts with a blank, but there is no line for it to continue');
      last.text += line.slice(1);
    } else {
      last = { number, text: line };
      if (!line.startsWith('#')) lines.push(last);
    }
  }
  if (lines.length > 0) yield lines;
}

/** A line of blanks is a fold by the letter of the RFC, but before a new record it was meant as an empty line. */
function startsRecord(text: string, at: number): boolean {
  const pattern = new RegExp(NEXT_RECORD);
  pattern.lastIndex = at;
  return pattern.test(text);
}

function parseField(
  { number: line, text }: LdifLine,
  fail: MakeLdifError,
  onPasted: (what: PastedText) => void,
): LdifField {
  if (text.trimEnd() === '-') return { line, name: '-', key: '-', value: '' };
  const [prefix, name, form] = FIELD.exec(text) ?? [];
  if (prefix === undefined || name === undefined) {
    throw fail(line, 'it is not "attribute: value"', 'If it continues the line above, start it with one blank.');
  }
  if (form === '<') throw fail(line, 'a value is to be read from a URL', 'Put the value in the file, as base64.');
  const written = text.slice(prefix.length);
  const value = form === ':' ? decodeBase64(plainBlanks(written), line, fail) : plainValue(name, written, onPasted);
  return { line, name, key: name.toLowerCase(), value };
}

/** A server writes such characters in base64, so here they come from an editor. */
function plainValue(name: string, written: string, onPasted: (what: PastedText) => void): string {
  const plain = plainBlanks(written);
  const isQuoted = IN_CURLY_QUOTES.test(plain.trimStart());
  if (isPasswordAttribute(name)) {
    if (plain !== written || isQuoted) onPasted('password');
    return written;
  }
  if (isQuoted) onPasted('quotes');
  if (plain === written) return written;
  onPasted('blanks');
  return plain.trimStart();
}

function decodeBase64(written: string, line: number, fail: MakeLdifError): LdifValue {
  const text = written.replace(/\s/g, '');
  if (!/^[A-Za-z0-9+/]*={0,2}$/.test(text) || text.replace(/=+$/, '').length % 4 === 1) {
    throw fail(line, 'the value after "::" is not base64');
  }
  const bytes = Buffer.from(text, 'base64');
  return isUtf8(bytes) ? bytes.toString() : bytes;
}

function textOf(field: LdifField, fail: MakeLdifError, trim = true): string {
  if (typeof field.value !== 'string') throw fail(field.line, `the value of ${field.name} is not UTF-8`);
  return trim ? field.value.trim() : field.value;
}

function takeSearchNotes(fields: LdifField[], fail: MakeLdifError): void {
  const entry = fields.findIndex((field) => field.key === 'dn');
  for (const note of fields.splice(0, entry < 0 ? fields.length : entry)) {
    const code = note.key === 'result' ? parseInt(textOf(note, fail)) : 0;
    if (code !== 0) {
      const mend = 'Export again with paging (ldapsearch -E pr=500/noprompt), or with slapcat.';
      throw fail(note.line, `the search that made this file ended with result ${code}, so entries are missing`, mend);
    }
  }
}

function parseChange(head: LdifField, fields: LdifField[], fail: MakeLdifError): LdifChange {
  for (let control = fields[0]; control?.key === 'control'; control = fields[0]) {
    if (/^\S+\s+true/i.test(textOf(control, fail))) throw fail(control.line, 'a critical control cannot be honoured');
    fields.shift();
  }
  const type = fields[0]?.key === 'changetype' ? fields.shift() : undefined;
  if (type === undefined) return { change: 'content', attributes: gather(head, fields, fail) };
  switch (textOf(type, fail).toLowerCase()) {
    case 'add':
      return { change: 'add', attributes: gather(head, fields, fail) };
    case 'modify':
      return { change: 'modify', modifications: parseModifications(fields, fail) };
    case 'delete':
      if (fields[0]) throw fail(fields[0].line, 'nothing may follow "changetype: delete"');
      return { change: 'delete' };
    case 'modrdn':
    case 'moddn':
      return parseRename(type, fields, fail);
    default:
      throw fail(type.line, 'changetype must be add, modify, delete, modrdn or moddn');
  }
}

function gather(head: LdifField, fields: readonly LdifField[], fail: MakeLdifError): LdifAttribute[] {
  if (fields.length === 0) throw fail(head.line, 'the entry has no attributes');
  const attributes = new Map<string, LdifAttribute>();
  for (const { line, name, key, value } of fields) {
    if (key === '-') throw fail(line, '"-" belongs in a record with "changetype: modify"');
    if (key === 'changetype') throw fail(line, '"changetype:" must come straight after "dn:"');
    const attribute = attributes.get(key) ?? { name, values: [] };
    attribute.values.push(value);
    attributes.set(key, attribute);
  }
  return [...attributes.values()];
}

function parseModifications(fields: readonly LdifField[], fail: MakeLdifError): Modification[] {
  const modifications: Modification[] = [];
  let open: Modification | undefined;
  for (const field of fields) {
    if (field.key === '-') open = undefined;
    else if (open?.name.toLowerCase() === field.key) open.values.push(field.value);
    else if (open) throw fail(field.line, 'it is not the attribute being changed', 'End each change with a "-" line.');
    else if (field.key === 'add' || field.key === 'delete' || field.key === 'replace') {
      open = { operation: field.key, name: textOf(field, fail), values: [] };
      if (!/^[A-Za-z0-9][\w.;-]*$/.test(open.name)) throw fail(field.line, 'it does not name an attribute');
      modifications.push(open);
    } else throw fail(field.line, 'a change must start with "add:", "delete:" or "replace:"');
  }
  return modifications;
}

function parseRename(type: LdifField, fields: readonly LdifField[], fail: MakeLdifError): LdifChange {
  const stray = fields.find(({ key }) => !['newrdn', 'deleteoldrdn', 'newsuperior', '-'].includes(key));
  if (stray) throw fail(stray.line, 'a rename takes only newrdn, deleteoldrdn and newsuperior');
  const valueOf = (key: string): string | undefined => {
    const field = fields.find((candidate) => candidate.key === key);
    return field && textOf(field, fail);
  };
  const newRdn = valueOf('newrdn');
  const deleteOld = valueOf('deleteoldrdn');
  if (!newRdn || (deleteOld !== '0' && deleteOld !== '1')) {
    throw fail(type.line, 'a rename needs "newrdn:", and "deleteoldrdn:" with 0 or 1');
  }
  return { change: 'rename', newRdn, deleteOldRdn: deleteOld === '1', newSuperior: valueOf('newsuperior') };
}
