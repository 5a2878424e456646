// Attribute values as booleans, numbers and times.
import { firstValue, type EntryAttributes } from './attributes.js';

const GENERALIZED_TIME = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)?(\d\d)?(?:[.,]\d+)?(Z|[+-]\d\d(?:\d\d)?)$/i;

/** Each syntax that an account's state is written in, and how to tell a user about it. */
export const VALUE_SYNTAXES = {
  boolean: { description: 'TRUE or FALSE', accepts: (text: string): boolean => /^(?:true|false)$/i.test(text) },
  time: {
    description: 'a time such as 20300131120000Z',
    accepts: (text: string): boolean => parseTime(text) !== undefined,
  },
  integer: { description: 'a whole number', accepts: isInteger },
} as const;

export type ValueSyntax = keyof typeof VALUE_SYNTAXES;

export function isTrue(attributes: EntryAttributes, name: string): boolean {
  return firstValue(attributes, name)?.toLowerCase() === 'true';
}

export function numberOf(attributes: EntryAttributes, name: string): number | undefined {
  const text = firstValue(attributes, name) ?? '';
  return isInteger(text) ? Number(text) : undefined;
}

export function timeOf(attributes: EntryAttributes, name: string): number | undefined {
  return parseTime(firstValue(attributes, name) ?? '');
}

export function formatTime(time: number): string {
  return new Date(time).toISOString().replace(/[-:T]|\.\d+/g, '');
}

function parseTime(text: string): number | undefined {
  const [, year, month, day, hour, minute = '00', second = '00', zone] = GENERALIZED_TIME.exec(text) ?? [];
  if (zone === undefined) return undefined;
  const offset = zone.length === 1 ? 'Z' : `${zone.slice(0, 3)}:${zone.slice(3) || '00'}`;
  const time = Date.parse(`${year}-${month}-${day}T${hour}:${minute}:${second}${offset}`);
  return Number.isNaN(time) ? undefined : time;
}

function isInteger(text: string): boolean {
  return /^-?\d+$/.test(text);
}
