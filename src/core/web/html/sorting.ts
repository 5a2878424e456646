// Tables whose headings sort them. The query names the column, as in "?sort=platform-set", with "-" first for descending.
import type { ModelPage, Paging } from '../../model/census.js';
import { sortedPage, sortRows, type RowOrder, type SortValue } from '../../model/sorting.js';
import { paging, type WebContext } from '../request/context.js';
import { pager, table, withQuery } from './components.js';
import type { Column, ColumnStyle, Content, Html, SortLink } from './components.js';

/** With no `key` the column does not sort. */
export type SortableColumn<T, Key = (row: T) => SortValue> = readonly [
  heading: string,
  cell: (row: T) => Content,
  key?: Key,
  style?: ColumnStyle,
];

/** For a list that is all on one page. A page's second table needs a `parameter` of its own. */
export function sortedTable<T>(
  c: WebContext,
  rows: readonly T[],
  empty: Content,
  columns: readonly SortableColumn<T>[],
  parameter = 'sort',
): Html {
  const order = rowOrder(c, columns, parameter);
  return sortableTable(c, order ? sortRows(rows, order) : rows, empty, columns, parameter);
}

/** For a list of many pages, with its pager. The order holds across them all. */
export async function pagedTable<T>(
  c: WebContext,
  path: string,
  read: (paging: Paging) => Promise<ModelPage<T>>,
  empty: Content,
  columns: readonly SortableColumn<T>[],
): Promise<{ readonly rows: readonly T[]; readonly content: Content }> {
  const order = rowOrder(c, columns, 'sort');
  const { items, next } = await (order ? sortedPage(read, order, paging(c)) : read(paging(c)));
  return { rows: items, content: [sortableTable(c, items, empty, columns), pager(c, path, next)] };
}

/** The key of the column that the query names, if it names one. */
export function askedOrder<T, Key>(
  c: WebContext,
  columns: readonly SortableColumn<T, Key>[],
  parameter = 'sort',
): { readonly key: Key; readonly descending: boolean } | undefined {
  const asked = c.req.query(parameter) ?? '';
  const key = columns.find(([heading]) => nameOf(heading) === asked.replace(/^-/, ''))?.[2];
  return key === undefined ? undefined : { key, descending: asked.startsWith('-') };
}

/** For rows that are in the asked order already. */
export function sortableTable<T, Key>(
  c: WebContext,
  rows: readonly T[],
  empty: Content,
  columns: readonly SortableColumn<T, Key>[],
  parameter = 'sort',
): Html {
  const query = c.req.query();
  // A position means nothing in another order.
  if (parameter === 'sort') delete query.after;
  const linkOf = ([heading, , key]: SortableColumn<T, Key>): SortLink | undefined => {
    // After a refused form, the address is the form's action, which no link can lead to.
    if (key === undefined || c.req.method === 'POST') return undefined;
    const name = nameOf(heading);
    const direction =
      query[parameter] === name ? 'ascending' : query[parameter] === `-${name}` ? 'descending' : undefined;
    const sort = direction === 'ascending' ? `-${name}` : name;
    return { href: withQuery('', { ...query, [parameter]: sort }), direction };
  };
  const plain = columns.map(([heading, cell, , style]): Column<T> => [heading, cell, style]);
  return table(rows, empty, plain, columns.map(linkOf));
}

function rowOrder<T>(c: WebContext, columns: readonly SortableColumn<T>[], parameter: string): RowOrder<T> | undefined {
  const asked = askedOrder(c, columns, parameter);
  return asked && { keyOf: asked.key, descending: asked.descending };
}

function nameOf(heading: string): string {
  return heading.replace(' (UTC)', '').toLowerCase().replaceAll(' ', '-');
}
