import { formatTime } from '../../support/time.js';
import { printable } from '../../support/errors.js';

export type Columns<T> = Readonly<Record<string, (row: T) => string | number | null>>;

/** One long value must not push every other row off the screen. */
const MAX_COLUMN_WIDTH = 48;

/** Numbers are set to the right. */
export function table<T>(rows: readonly T[], empty: string, columns: Columns<T>): string[] {
  if (rows.length === 0) return [empty];
  const padded = Object.entries(columns).map(([heading, cellOf]) => {
    const values = rows.map(cellOf);
    const cells = [heading, ...values.map((value) => printable(String(value ?? '')) || '-')];
    const width = cells.reduce((widest, { length }) => Math.min(MAX_COLUMN_WIDTH, Math.max(widest, length)), 0);
    const numeric = values.every((value) => typeof value === 'number');
    return cells.map((cell) => (numeric ? cell.padStart(width) : cell.padEnd(width)));
  });
  const lineOf = (index: number): string => padded.map((cells) => cells[index]).join('  ');
  return Array.from({ length: rows.length + 1 }, (_, index) => lineOf(index).trimEnd());
}

export function time(value: number | null): string | null {
  return value === null ? null : formatTime(value);
}

export type LabelledRow = readonly [label: string, ...values: string[]];

/** A line for each value, indented, with the label beside the first. A row with no value is left out. */
export function labelled(rows: readonly LabelledRow[]): string[] {
  const width = Math.max(...rows.map(([label]) => label.length)) + 2;
  return rows.flatMap(([label, ...values]) =>
    values.map((value, at) => `  ${(at ? '' : label).padEnd(width)}${value}`),
  );
}
