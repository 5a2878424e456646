import { returnCodeName } from '../../protocol/return-codes.js';

export interface Difference {
  /** Such as `code`, or `events[2].name`. */
  readonly field: string;
  readonly expected: string;
  readonly actual: string;
}

const MAX_SHOWN_ITEMS = 5;

/** What the spec says of one message that arrived. A field that it has not judged must equal the fixture's. */
export class SpecFindings {
  readonly judged = new Set<string>();
  readonly differences: Difference[] = [];

  /** These fields may hold anything. */
  allow(...fields: string[]): void {
    for (const field of fields) this.judged.add(field);
  }

  require(field: string, holds: boolean, expected: string, actual: unknown): void {
    this.judged.add(field);
    if (!holds) this.differences.push({ field, expected, actual: show(field, actual) });
  }
}

function show(field: string, value: unknown): string {
  if (value === undefined || (Array.isArray(value) && value.length === 0)) return 'nothing';
  if (field === 'code' && typeof value === 'number') return describeCode(value);
  return Array.isArray(value) ? describeList(value) : JSON.stringify(value);
}

export function describeCode(code: number): string {
  return `${code} (${returnCodeName(code)})`;
}

export function describeList(items: readonly unknown[]): string {
  const more = items.length > MAX_SHOWN_ITEMS ? ` and ${items.length - MAX_SHOWN_ITEMS} more` : '';
  return JSON.stringify(items.slice(0, MAX_SHOWN_ITEMS)) + more;
}

export function haveSameItems(one: readonly string[], other: readonly string[]): boolean {
  return JSON.stringify(one.toSorted()) === JSON.stringify(other.toSorted());
}
