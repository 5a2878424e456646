// Reads what LIST prints. Fields that we do not know are passed over; a layout that we do not know is never guessed at.
import { printable } from '../../support/errors.js';
import type { AcfFields, FieldValue } from '../model/commands.js';
import { parseDate, type DateOrder } from '../model/dates.js';
import { FULL_NAME_LENGTH, PRIVILEGED_BITS, type AcfField, type FieldTable } from '../model/fields.js';
import { messagesIn, type PrintedMessage } from './job-output.js';

export type ParsedListing<Value> =
  | { readonly found: Value | undefined; readonly problem?: undefined }
  | { readonly found?: undefined; readonly problem: string };

export interface ListedRole {
  readonly include: readonly string[];
  readonly exclude: readonly string[];
  /** Its entries are roles, not logonids. */
  readonly isGroup: boolean;
}

type ListedFields = Map<string, string | true>;

const NOT_FOUND = ['ACF02010', 'ACF0A005'];
/** In the header, counted from the logonid's first character. */
const UID_COLUMN = 21;
const NAME_COLUMN = 46;
const LABELLED = /^ {0,3}([A-Z][A-Z/]*(?: [A-Z]+)?)(?: {2,}(.*))?$/;
const CONTINUED = /^ {10}/;
/** Every logonid has one of these, and they follow PRIVILEGES. A listing without any is terse, or cut short. */
const CLOSING_LABELS = ['ACCESS', 'PASSWORD', 'STATISTICS'];
const RECORD_HEADER = /^ {0,3}\S+ +\/ (\S+) +LAST CHANGED BY /;
/** Values are not quoted. One ends at the last ")" before another "(", so that no word in it can pass for a bit. */
const TOKEN = /([\w#$@-]+)\((.*?\)(?= |$)(?:[^(]*\)(?= |$))?)|\S+/gs;
const NO_DATE = /^(?:00\/00\/00.*|0?)$/;

const NOT_UNDERSTOOD = { problem: 'the output of LIST is not understood' };
const NO_OUTPUT = { problem: "the job's output does not show an answer to LIST" };

export function readLogonid(
  lines: readonly string[] | undefined,
  logonid: string,
  table: FieldTable,
  order: DateOrder,
): ParsedListing<AcfFields> {
  if (!lines) return NO_OUTPUT;
  const [first = '', ...rest] = lines;
  const header = first.trimStart();
  if (header.slice(0, UID_COLUMN).trimEnd() !== logonid || messagesIn(rest).length > 0) return withoutRecord(lines);
  const groups: { readonly label: string; text: string }[] = [{ label: '', text: '' }];
  for (const line of rest) {
    const [, label, text = ''] = LABELLED.exec(line) ?? [];
    if (label !== undefined) groups.push({ label, text });
    else if (CONTINUED.test(line)) groups.at(-1)!.text += ` ${line.trim()}`;
    else return NOT_UNDERSTOOD;
  }
  if (!groups.some(({ label }) => CLOSING_LABELS.includes(label))) return NOT_UNDERSTOOD;
  // A bit that has strayed into the margin would be taken for a label, and missed.
  const isBit = (word: string): boolean => [...PRIVILEGED_BITS, 'SUSPEND', 'CANCEL'].includes(word);
  if (groups.some(({ label }) => label.split(' ').some(isBit))) return NOT_UNDERSTOOD;
  const tokens: ListedFields = new Map([
    ['NAME', header.slice(NAME_COLUMN, NAME_COLUMN + FULL_NAME_LENGTH).trimEnd()],
    ['PHONE', header.slice(NAME_COLUMN + FULL_NAME_LENGTH).trim()],
    ...groups.flatMap(({ text }) => [...tokensOf(text)]),
  ]);
  return typed(tokens, table, order);
}

export function readProfile(
  lines: readonly string[] | undefined,
  key: string,
  table: FieldTable,
): ParsedListing<AcfFields> {
  if (!lines) return NO_OUTPUT;
  const records = recordsOf(lines);
  const tokens = records?.size === 1 ? records.get(key) : undefined;
  return tokens ? typed(tokens, table, 'MDY') : withoutRecord(lines);
}

export function readRoles(lines: readonly string[] | undefined): ParsedListing<Map<string, ListedRole>> {
  if (!lines) return NO_OUTPUT;
  const records = recordsOf(lines);
  if (!records) return withoutRecord(lines);
  const found = new Map<string, ListedRole>();
  for (const [name, tokens] of records) {
    const [include = '', exclude = ''] = [tokens.get('INCLUDE'), tokens.get('EXCLUDE')];
    if (include === true || exclude === true || !(tokens.has('ROLE') || tokens.has('GROUP'))) return NOT_UNDERSTOOD;
    found.set(name, { include: wordsOf(include), exclude: wordsOf(exclude), isGroup: tokens.has('GROUP') });
  }
  return { found };
}

export function wordsOf(text: string): string[] {
  return text.split(/[ ,]+/).filter((word) => word !== '');
}

export function showMessages(messages: readonly PrintedMessage[]): string {
  return printable(messages.map(({ id, text }) => `${id} ${text.slice(0, 120)}`.trimEnd()).join('; '));
}

/** A record is missing only if the host says so, and says nothing else. */
function withoutRecord(lines: readonly string[]): ParsedListing<never> {
  const messages = messagesIn(lines);
  if (lines.length === 1 && NOT_FOUND.includes(messages[0]?.id ?? '')) return { found: undefined };
  return messages.length > 0 ? { problem: `LIST gave ${showMessages(messages.slice(0, 3))}` } : NOT_UNDERSTOOD;
}

/** Infostorage records by key, or undefined if the lines are not one or more of them. */
function recordsOf(lines: readonly string[]): Map<string, ListedFields> | undefined {
  const records: { readonly key: string; text: string }[] = [];
  for (const line of lines) {
    const key = RECORD_HEADER.exec(line)?.[1];
    if (key !== undefined) records.push({ key, text: '' });
    else if (records.length > 0 && CONTINUED.test(line)) records.at(-1)!.text += ` ${line.trim()}`;
    else return undefined;
  }
  const byKey = new Map(records.map(({ key, text }) => [key, tokensOf(text)]));
  return byKey.size > 0 && byKey.size === records.length ? byKey : undefined;
}

function tokensOf(text: string): ListedFields {
  const tokens: ListedFields = new Map();
  // No value ends after this place, and to look for one from each "(" there would take quadratic time.
  const end = `${text} `.lastIndexOf(') ') + 1;
  const found = [...text.slice(0, end).matchAll(TOKEN), ...text.slice(end).matchAll(/\S+/g)];
  for (const [word, name, value = ''] of found) {
    if (name !== undefined) tokens.set(name, value.slice(0, -1).trim());
    else tokens.set(word.replace(/\(.*/, ''), true);
  }
  return tokens;
}

function typed(tokens: ListedFields, table: FieldTable, order: DateOrder): ParsedListing<AcfFields> {
  const found: Record<string, FieldValue> = {};
  for (const [name, token] of tokens) {
    const field = table.get(name);
    if (!field) continue;
    const value = valueOf(field, token, order);
    // What ACF2 keeps for itself decides nothing here, so its form does not matter.
    if (value === undefined && !field.kept) return { problem: `the value of ${name} in LIST is not understood` };
    if (value !== undefined && value !== '') found[name] = value;
  }
  return { found };
}

function valueOf(field: AcfField, token: string | true, order: DateOrder): FieldValue | undefined {
  if (token === true) return field.type === 'bit' ? true : undefined;
  switch (field.type) {
    case 'bit':
      return undefined;
    case 'binary':
      return /^\d[\d,]*$/.test(token) ? Number(token.replaceAll(',', '')) : undefined;
    case 'date':
    case 'timestamp': {
      const date = NO_DATE.test(token) ? '' : parseDate(token.replace(/-.*/, ''), order);
      const time = field.type === 'timestamp' ? /-(\d\d:\d\d)/.exec(token)?.[1] : undefined;
      return date && time ? `${date}T${time}` : date;
    }
    default:
      return field.type === 'character' && field.values !== undefined ? wordsOf(token) : token;
  }
}
