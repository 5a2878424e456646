// Records as LIST shows them. The layout follows the few real listings that are public.
import type { AcfFields, FieldValue } from '../../model/commands.js';
import type { StoredRecord } from '../database/store.js';
import { formatDate, type DateOrder } from '../../model/dates.js';
import {
  DISPLAY_GROUPS,
  PHRASE_FIELDS,
  type AcfField,
  type DisplayGroup,
  type FieldTable,
} from '../../model/fields.js';
import { isList, textOf } from '../../model/values.js';

const WIDTH = 79;
const MARGIN = 23;
const THOUSANDS = /\B(?=(\d{3})+$)/g;

/** What a logonid shows even where it has no value. */
const ALWAYS_SHOWN: AcfFields = {
  ...{ 'ACC-CNT': 0, 'ACC-DATE': '', 'KERB-VIO': 0, KERBCURV: '', PSWA1TOD: '', 'PSWD-DAT': '', 'PSWD-INV': 0 },
  ...{ 'PSWD-TOD': '', 'PSWD-VIO': 0, 'PWP-DATE': '', 'PWP-VIO': 0, 'SEC-VIO': 0 },
};
const IN_HEADER = ['NAME', 'PHONE'];

export function logonidHeader(logonid: string, uid: string, fields: AcfFields): string {
  return `  ${logonid.padEnd(21)}${uid.padEnd(25)}${textOf(fields.NAME).padEnd(21)}${textOf(fields.PHONE)}`.trimEnd();
}

/** Gives a function, since what all logonids share is worth working out only once. */
export function logonidGroups(
  table: FieldTable,
  order: DateOrder,
  groups: readonly DisplayGroup[] = DISPLAY_GROUPS,
): (fields: AcfFields) => string[] {
  const siteTexts = [...table].filter(([, { type, group }]) => type === 'character' && group === 'IDENTIFICATION');
  const unset = Object.entries(ALWAYS_SHOWN).filter(([name]) => table.get(name)?.type !== 'bit');
  const always = [...unset, ...siteTexts.map(([name]) => [name, ''] as const)];
  return (fields) => {
    const words = new Map<DisplayGroup | undefined, string[]>(groups.map((group) => [group, []]));
    const shown = new Map([...always, ...Object.entries(fields)]);
    for (const name of [...shown.keys()].sort()) {
      if (IN_HEADER.includes(name) || PHRASE_FIELDS.has(name)) continue;
      const field = table.get(name);
      words.get(field?.group)?.push(...tokensOf(name, field, shown.get(name)!, order, true));
    }
    return groups.flatMap((group) => wrap(group === 'IDENTIFICATION' ? '' : group, words.get(group)!));
  };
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

function tokensOf(
  name: string,
  field: AcfField | undefined,
  value: FieldValue,
  order: DateOrder,
  withCommas = false,
): string[] {
  if (typeof value === 'boolean') return [value ? name : `NO${name}`];
  if (isList(value)) return `${name}(${value.join('\n')})`.split('\n');
  if (typeof value === 'number') return [`${name}(${withCommas ? String(value).replace(THOUSANDS, ',') : value})`];
  if (field?.type !== 'date' && field?.type !== 'timestamp') return [`${name}(${value})`];
  if (value !== '') return [`${name}(${formatDate(value, order)})`];
  return [`${name}(${field.type === 'date' ? '00/00/00' : '00/00/00-00:00'})`];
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
