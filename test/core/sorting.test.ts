import { expect, it } from 'vitest';
import type { Paging } from '../../src/core/model/census.js';
import { sortedPage, sortRows } from '../../src/core/model/sorting.js';

it('sorts names as people do, and what has no value first', () => {
  const rows = ['SYS10', null, 'sys2', 'Zoe', 'émile'];
  expect(sortRows(rows, { keyOf: (row) => row, descending: false })).toEqual([null, 'émile', 'sys2', 'SYS10', 'Zoe']);
});

it('sorts a list that takes several reads, and ends with its last row', async () => {
  const all = Array.from({ length: 2500 }, (_, index) => (index * 7) % 2500);
  const read = async ({ after = 0, limit = 0 }: Paging) => ({
    items: all.slice(after, after + limit),
    next: after + limit < all.length ? after + limit : null,
  });
  const page = (after: number) => sortedPage(read, { keyOf: (row) => row, descending: true }, { after, limit: 2 });
  expect(await page(0)).toEqual({ items: [2499, 2498], next: 2 });
  expect(await page(2)).toEqual({ items: [2497, 2496], next: 4 });
  expect(await page(2498)).toEqual({ items: [1, 0], next: null });
});
