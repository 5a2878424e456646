import { expect, it } from 'vitest';
import { AuditedChanges, dropOldChanges } from '../../../src/core/admin/audit/changes.js';
import { DAY_MS } from '../../../src/support/time.js';
import { adminSite } from '../../harness/admin.js';
import { onBothDatabases } from '../../harness/databases.js';
import { VirtualClock } from '../../harness/virtual-clock.js';

onBothDatabases("administrators' changes", (database) => {
  it('are kept for ever, or for auditKeepDays', async () => {
    const { model, admin, audit, recorded, changes } = await adminSite({ database: await database() });
    for (const days of [401, 399]) {
      const clock = new VirtualClock(Date.now() - days * DAY_MS);
      await new AuditedChanges(model, admin.changes.actor, audit, clock).note('FOW106I', `${days} days ago`);
    }
    await dropOldChanges(model.store, 0, audit);
    expect(await changes()).toHaveLength(2);
    await dropOldChanges(model.store, 400, audit);
    expect(await changes()).toMatchObject([{ text: '399 days ago' }]);
    expect(recorded.at(-1)).toMatchObject({ id: 'FOC100I', count: 1 });
  });
});
