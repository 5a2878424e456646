import { expect, it } from 'vitest';
import type { CensusSortKey } from '../../src/core/model/census.js';
import { startCoreSite } from '../harness/core.js';
import { onBothDatabases } from '../harness/databases.js';
import { group, person } from '../harness/ldif.js';

onBothDatabases('the order of the Census', (database) => {
  it('holds across pages', async () => {
    const ldif = [person('cy'), person('Bob', { loginDisabled: 'TRUE' }), person('ann', {}, 'temps'), group('dev', [])];
    const { model } = await startCoreSite({ ldif: ldif.join(''), database: await database() });
    async function sorted(key: CensusSortKey, descending: boolean) {
      const first = await model.census.search({ order: { key, descending }, limit: 3 });
      const rest = await model.census.search({ order: { key, descending }, limit: 3, after: first.next! });
      expect(rest.next).toBeNull();
      return [...first.items, ...rest.items].map(({ name }) => name);
    }
    expect(await sorted('name', false)).toEqual(['ann', 'Bob', 'cy', 'dev']);
    expect(await sorted('dn', true)).toEqual(['cy', 'Bob', 'ann', 'dev']);
    expect((await sorted('kind', false))[0]).toBe('dev');
    expect((await sorted('state', true))[0]).toBe('Bob');
    const order = { key: 'name', descending: false } as const;
    await expect(model.census.search({ order, after: 999_999 })).rejects.toThrow('has left the Census');
  });
});
