// Orders lists for people. In a sorted list a page's position is the number of rows before it.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { checkPaging, type ModelPage, type Paging } from './census.js';

/** Null comes before everything else. */
export type SortValue = string | number | null;

export interface RowOrder<T> {
  readonly keyOf: (row: T) => SortValue;
  readonly descending: boolean;
}

/** Logons get a turn after this many rows. */
const ROWS_PER_READ = 1000;
/** SYS2 comes before SYS10. */
const COLLATOR = new Intl.Collator('en', { numeric: true });

/** Rows of equal value keep their order. */
export function sortRows<T>(rows: readonly T[], { keyOf, descending }: RowOrder<T>): T[] {
  return rows.toSorted((a, b) => compare(keyOf(a), keyOf(b)) * (descending ? -1 : 1));
}

/** Goes through the whole list, and keeps only the rows up to the end of the page that is wanted. */
export async function sortedPage<T>(
  read: (paging: Paging) => Promise<ModelPage<T>>,
  order: RowOrder<T>,
  paging: Paging,
): Promise<ModelPage<T>> {
  const { after, limit } = checkPaging(paging);
  const end = after + limit;
  let first: T[] = [];
  for (let position: number | null = 0; position !== null; await nextTurn()) {
    const { items, next }: ModelPage<T> = await read({ after: position, limit: ROWS_PER_READ });
    first = sortRows([...first, ...items], order).slice(0, end + 1);
    position = next;
  }
  return { items: first.slice(after, end), next: first.length > end ? end : null };
}

function compare(a: SortValue, b: SortValue): number {
  if (a === null || b === null) return Number(b === null) - Number(a === null);
  return typeof a === 'number' && typeof b === 'number' ? a - b : COLLATOR.compare(String(a), String(b));
}
