// Reads what LIST prints. Fields that we do not know are passed over; a layout that we do not know is never guessed at.
import { printable } from '../../support/errors.js';
import type { AcfFields, FieldValue } from '../model/commands.js';
import { parseDate, type DateOrder } from '../model/dates.js';
import { withoutNobody } from '../model/empty-roles.js';
import { FULL_NAME_LENGTH, PRIVILEGED_BITS, type AcfField, type FieldTable } from '../model/fields.js';
import { messageIn, messagesIn, type PrintedMessage } from './job-output.js';

export type ParsedListing<Value> =
  | { readonly found: Value | undefined; readonly problem?: undefined }
  | { readonly found?: undefined; readonly problem: string };

export interface ListedRole {
  readonly include: readonly string[];
  readonly exclude: readonly string[];
  /** Its entries are roles, not logonids. */
  readonly isGroup: boolean;
}

/** An infostorage record's header and the lines up to the next one. Lines before the first header have no key. */
export interface PrintedRecord {
  /** The SYSID, or for a profile its division. */
  readonly origin: string | undefined;
  readonly key: string | undefined;
  readonly lines: string[];
  /** Each field's name and value, in the order printed. */
  readonly fields: readonly ListedField[];
  /** The first line that is neither the header nor indented as fields are. */
  readonly oddLine: string | undefined;
}

type ListedField = readonly [name: string, value: string | true];
type ListedFields = Map<string, string | true>;

const NOT_FOUND = ['ACF02010', 'ACF0A005'];
/** In the header, counted from the logonid's first character. */
const UID_COLUMN = 21;
export const NAME_COLUMN = 46;
const LABELLED = /^ {0,3}([A-Z][A-Z/]*(?: [A-Z]+)?)(?: {2,}(.*))?$/;
const CONTINUED = /^ {10}/;
/** Every logonid has one of these, and they follow PRIVILEGES. A listing without any is terse, or cut short. */
const CLOSING_LABELS = ['ACCESS', 'PASSWORD', 'STATISTICS'];
const RECORD_HEADER = /^ {0,3}(\S+) +\/ (\S+) +LAST CHANGED BY /;
/** Values are not quoted. One ends at the last ")" before another "(", so that no word in it can pass for a bit. */
const TOKEN = /([\w#$@-]+)\((.*?\)(?= |$)(?:[^(]*\)(?= |$))?)|\S+/gs;
const NO_DATE = /^(?:00\/00\/00.*|0?)$/;

const MAX_QUOTED = 132;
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
    else return notUnderstood(line);
  }
  if (!groups.some(({ label }) => CLOSING_LABELS.includes(label))) return notUnderstood(lines.at(-1));
  // A bit that has strayed into the margin would be taken for a label, and missed.
  const isBit = (word: string): boolean => [...PRIVILEGED_BITS, 'SUSPEND', 'CANCEL'].includes(word);
  const strayed = rest.find((line) => LABELLED.exec(line)?.[1]?.split(' ').some(isBit));
  if (strayed !== undefined) return notUnderstood(strayed);
  const tokens: ListedFields = new Map([
    ['NAME', header.slice(NAME_COLUMN, NAME_COLUMN + FULL_NAME_LENGTH).trimEnd()],
    ['PHONE', header.slice(NAME_COLUMN + FULL_NAME_LENGTH).trim()],
    ...groups.flatMap(({ text }) => fieldsIn(text)),
  ]);
  return typed(tokens, table, order);
}

export function readProfile(
  lines: readonly string[] | undefined,
  key: string,
  table: FieldTable,
): ParsedListing<AcfFields> {
  if (!lines) return NO_OUTPUT;
  const [record, another] = printedRecords(lines);
  if (record?.key !== key) return withoutRecord(lines);
  const oddLine = record.oddLine ?? another?.lines[0];
  return oddLine === undefined ? typed(new Map(record.fields), table, 'MDY') : withoutRecord(lines, oddLine);
}

/** All of the roles or none. `readRoleList` gives those that can be read. */
export function readRoles(lines: readonly string[] | undefined): ParsedListing<Map<string, ListedRole>> {
  if (!lines) return NO_OUTPUT;
  const found = new Map<string, ListedRole>();
  for (const record of printedRecords(lines)) {
    const role = roleIn(record);
    if (record.key === undefined || !role || found.has(record.key)) {
      return withoutRecord(lines, record.oddLine ?? record.lines[0]);
    }
    found.set(record.key, role);
  }
  return found.size > 0 ? { found } : withoutRecord(lines);
}

/** Undefined unless the record is one whole role. */
export function roleIn(record: PrintedRecord): ListedRole | undefined {
  const fields = new Map(record.fields);
  const [include = '', exclude = ''] = [fields.get('INCLUDE'), fields.get('EXCLUDE')];
  if (record.oddLine !== undefined || include === true || exclude === true) return undefined;
  if (!(fields.has('ROLE') || fields.has('GROUP')) || hasSeveralRoles(record)) return undefined;
  return { ...withoutNobody(wordsOf(include), wordsOf(exclude)), isGroup: fields.has('GROUP') };
}

/** So it is when the header between two roles was lost, or not recognised. */
export function hasSeveralRoles({ fields }: PrintedRecord): boolean {
  const count = (...names: string[]): number => fields.filter(([name]) => names.includes(name)).length;
  return count('ROLE', 'GROUP') > 1 || count('INCLUDE') > 1 || count('EXCLUDE') > 1;
}

export function printedRecords(lines: readonly string[]): PrintedRecord[] {
  const blocks: string[][] = [];
  for (const line of lines) {
    if (blocks.length === 0 || RECORD_HEADER.test(line)) blocks.push([]);
    blocks.at(-1)!.push(line);
  }
  return blocks.map((block) => {
    const [, origin, key] = RECORD_HEADER.exec(block[0]!) ?? [];
    const body = block.slice(key === undefined ? 0 : 1);
    const oddLine = key === undefined ? body[0] : body.find((line) => !CONTINUED.test(line));
    return { origin, key, lines: block, fields: fieldsIn(body.map((line) => line.trim()).join(' ')), oddLine };
  });
}

export function saysNotFound(line: string): boolean {
  return NOT_FOUND.includes(messageIn(line)?.id ?? '');
}

export function notUnderstood(line: string | undefined): { readonly problem: string } {
  const place = line === undefined ? ': it is empty' : ` at "${printable(line.slice(0, MAX_QUOTED))}"`;
  return { problem: `the output of LIST is not understood${place}` };
}

/** A listing's problem without the host's text, for a job that holds a password. */
export function withoutQuote(problem: string): string {
  return problem.replace(/ at ".*|(?<=^LIST gave \w+)\W.*/s, '');
}

export function wordsOf(text: string): string[] {
  return text.split(/[ ,]+/).filter((word) => word !== '');
}

export function showMessages(messages: readonly PrintedMessage[]): string {
  return printable(messages.map(({ id, text }) => `${id} ${text.slice(0, 120)}`.trimEnd()).join('; '));
}

/** A record is missing only if the host says so, and says nothing else. */
function withoutRecord(lines: readonly string[], oddLine = lines[0]): ParsedListing<never> {
  if (lines.length === 1 && saysNotFound(lines[0]!)) return { found: undefined };
  const messages = messagesIn(lines);
  if (messages.every(({ id }) => NOT_FOUND.includes(id))) {
    return notUnderstood(messages.length > 0 ? (lines.find((line) => !saysNotFound(line)) ?? oddLine) : oddLine);
  }
  return { problem: `LIST gave ${showMessages(messages.slice(0, 3))}` };
}

function fieldsIn(text: string): ListedField[] {
  // No value ends after this place, and to look for one from each "(" there would take quadratic time.
  const end = `${text} `.lastIndexOf(') ') + 1;
  const found = [...text.slice(0, end).matchAll(TOKEN), ...text.slice(end).matchAll(/\S+/g)];
  return found.map(([word, name, value = '']) =>
    name === undefined ? [word.replace(/\(.*/, ''), true] : [name, value.slice(0, -1).trim()],
  );
}

function typed(tokens: ListedFields, table: FieldTable, order: DateOrder): ParsedListing<AcfFields> {
  const found: Record<string, FieldValue> = {};
  for (const [name, token] of tokens) {
    const field = table.get(name);
    if (!field) continue;
    const value = valueOf(field, token, order);
    // What ACF2 keeps for itself decides nothing here, so its form does not matter.
    if (value === undefined && !field.kept) {
      const printed = printable(token === true ? name : `${name}(${token.slice(0, MAX_QUOTED)})`);
      return { problem: `the value of ${name} in LIST is not understood at "${printed}"` };
    }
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
