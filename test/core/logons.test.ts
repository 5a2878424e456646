import { expect, it, vi } from 'vitest';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../src/support/time.js';
import { makeCoreSite } from '../harness/core.js';
import { onBothDatabases } from '../harness/databases.js';

onBothDatabases('reported logons', (database) => {
  it('count once for each batch, and are pruned', async () => {
    const { model } = await makeCoreSite({ database: await database() });
    const { logons } = model;
    const { id } = await model.platforms.get('SYSA');
    const from = Date.UTC(2030, 0, 31);
    const report = (batch: number) => {
      const at = from + batch * MINUTE_MS;
      const counts = [{ at, allowed: 2, refused: 1, fallbacks: 1 }];
      return {
        type: 'logons',
        series: 's\0',
        batch,
        counts,
        logons: [{ at, user: 'BOB', code: batch, source: 'TSO' }],
      } as const;
    };
    const totals = async (stepMs: number) =>
      (await logons.counts({ from, to: from + 3 * stepMs, stepMs, platform: 'sysa' })).map(({ allowed }) => allowed);
    for (let batch = 1; batch <= 12; batch++) expect(await logons.take(id, report(batch))).toBe(true);
    expect(await logons.take(id, report(12))).toBe(false);
    expect([await totals(5 * MINUTE_MS), await totals(HOUR_MS)]).toEqual([
      [8, 10, 6],
      [24, 0, 0],
    ]);
    expect((await logons.last(id, 'bob')).map(({ code }) => code)).toEqual([12, 11, 10, 9, 8, 7, 6, 5, 4, 3]);

    const now = vi.spyOn(model.store.clock, 'now');
    try {
      now.mockReturnValue(from + 3 * DAY_MS);
      await logons.prune();
      expect([await totals(MINUTE_MS), await totals(HOUR_MS)]).toEqual([
        [0, 0, 0],
        [24, 0, 0],
      ]);
      now.mockReturnValue(from + 91 * DAY_MS);
      await logons.prune();
      expect([await totals(HOUR_MS), await logons.last(id, 'bob')]).toEqual([[0, 0, 0], []]);
    } finally {
      now.mockRestore();
    }
  });
});
