// ACF2 keeps local dates, and writes them with two-digit years in an order that the site chooses.
import { DAY_MS } from '../../support/time.js';

export const DATE_ORDERS = ['MDY', 'DMY', 'YMD'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

const FIRST_YEAR = 1970;

const twoDigits = (value: number): string => String(value).padStart(2, '0');

export function dateOf(moment: Date): string {
  return `${moment.getFullYear()}-${twoDigits(moment.getMonth() + 1)}-${twoDigits(moment.getDate())}`;
}

export function timeOf(moment: Date): string {
  return `${twoDigits(moment.getHours())}:${twoDigits(moment.getMinutes())}`;
}

export function timestampOf(moment: Date): string {
  return `${dateOf(moment)}T${timeOf(moment)}`;
}

/** Calendar days from the day of a date or timestamp to `moment`. */
export function daysSince(timestamp: string, moment: Date): number {
  return (Date.parse(dateOf(moment)) - Date.parse(timestamp.slice(0, 10))) / DAY_MS;
}

/** Whether `text` is a real "YYYY-MM-DD" that a two-digit year can name: 1970 to 2069. */
export function isDate(text: string): boolean {
  if (!/^\d{4}-\d\d-\d\d$/.test(text)) return false;
  const date = new Date(text);
  const year = date.getUTCFullYear();
  return year >= FIRST_YEAR && year < FIRST_YEAR + 100 && date.toISOString().startsWith(text);
}

export function parseDate(text: string, order: DateOrder): string | undefined {
  const parts = /^(\d\d?)\/(\d\d?)\/(\d\d?)$/.exec(text)?.slice(1);
  if (!parts) return undefined;
  const part = (letter: string): number => Number(parts[order.indexOf(letter)]);
  const year = part('Y') + (1900 + part('Y') >= FIRST_YEAR ? 1900 : 2000);
  const date = `${year}-${twoDigits(part('M'))}-${twoDigits(part('D'))}`;
  return isDate(date) ? date : undefined;
}

/** Writes a date, or a timestamp, as ACF2 does: 12/31/26 or 12/31/26-23:59. */
export function formatDate(value: string, order: DateOrder): string {
  const parts: Record<string, string> = { Y: value.slice(2, 4), M: value.slice(5, 7), D: value.slice(8, 10) };
  const date = [...order].map((letter) => parts[letter]).join('/');
  return value.length > 10 ? `${date}-${value.slice(11)}` : date;
}

/** Such as mm/dd/yy. */
export function datePattern(order: DateOrder): string {
  return [...order.toLowerCase()].map((letter) => letter + letter).join('/');
}
