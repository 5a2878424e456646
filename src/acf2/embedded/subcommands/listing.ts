// Records as LIST shows them. The header's columns are a real ACF2's; the rest of the layout is not public.
import type { AcfFields, FieldValue } from '../../model/commands.js';
import type { StoredRecord } from '../database/store.js';
import { formatDate, type DateOrder } from '../../model/dates.js';
import { DISPLAY_GROUPS, type AcfField, type FieldTable } from '../../model/fields.js';
import { isList, textOf } from '../../model/values.js';

const WIDTH = 79;
const MARGIN = 23;
/** The embedded ACF2 is one system. */
export const SYSID = 'LOCL';

/** What a logonid shows even where it has no value. */
const ALWAYS_SHOWN: AcfFields = {
  'ACC-CNT': 0,
  'ACC-DATE': '',
  'PSWD-DAT': '',
  'PSWD-INV': 0,
  'PSWD-TOD': '',
  'PSWD-VIO': 0,
};

export function logonidHeader(logonid: string, uid: string, fields: AcfFields): string {
  return `  ${logonid.padEnd(21)}${uid.padEnd(25)}${textOf(fields.NAME).padEnd(21)}${textOf(fields.PHONE)}`.trimEnd();
}

export function logonidGroups(fields: AcfFields, table: FieldTable, order: DateOrder): string[] {
  const shown = Object.entries({ ...ALWAYS_SHOWN, ...fields }).filter(([name]) => name !== 'NAME' && name !== 'PHONE');
  return DISPLAY_GROUPS.flatMap((group) => {
    const own = shown.filter(([name]) => table.get(name)?.group === group);
    return wrap(group === 'IDENTIFICATION' ? '' : group, tokens(Object.fromEntries(own), table, order));
  });
}

/** `origin` is the system's name, or for a profile its division. */
export function recordLines(origin: string, record: StoredRecord, table: FieldTable, order: DateOrder): string[] {
  const changed = `LAST CHANGED BY ${record.changedBy} ON ${formatDate(record.changedAt, order)}`;
  return [`  ${origin} / ${record.key} ${changed}`, ...wrap('', tokens(record.fields, table, order))];
}

export function tokens(fields: AcfFields, table: FieldTable, order: DateOrder): string[] {
  return Object.entries(fields)
    .sort(([left], [right]) => (left < right ? -1 : 1))
    .flatMap(([name, value]) => tokensOf(name, table.get(name), value, order));
}

function tokensOf(name: string, field: AcfField | undefined, value: FieldValue, order: DateOrder): string[] {
  if (typeof value === 'boolean') return [value ? name : `NO${name}`];
  if (isList(value)) return `${name}(${value.join('\n')})`.split('\n');
  if (field?.type !== 'date' && field?.type !== 'timestamp') return [`${name}(${value})`];
  return [`${name}(${value === '' ? '00/00/00' : formatDate(String(value), order)})`];
}

export function wrap(label: string, words: readonly string[]): string[] {
  const lines: string[] = [];
  for (const word of words) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + 1 + word.length <= WIDTH) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(`  ${last === undefined ? label : ''}`.padEnd(MARGIN) + word);
  }
  return lines;
}
