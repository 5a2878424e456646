// The counts of each platform's last reconciliation. The report itself stays on the platform.
import type { ReconciliationCounts } from '../../protocol/messages.js';
import type { CoreStore, Tables } from '../store/store.js';

export interface ReconciliationSummary extends ReconciliationCounts {
  readonly reportedAt: number;
}

export function putReconciliation(store: CoreStore, platform: number, counts: ReconciliationCounts): Promise<void> {
  return store.write((tx) =>
    tx.put('reconciliations', [{ platform, counts: JSON.stringify(counts), reported_at: tx.clock.now() }]),
  );
}

export async function lastReconciliation({ db }: Tables, platform: number): Promise<ReconciliationSummary | null> {
  const row = await db.selectFrom('reconciliations').selectAll().where('platform', '=', platform).executeTakeFirst();
  return row ? { ...(JSON.parse(row.counts) as ReconciliationCounts), reportedAt: row.reported_at } : null;
}

export function countDifferences(counts: ReconciliationCounts): number {
  const { leavers, orphans, missing, unlinked, renamed, changedFields, extraMembers, missingMembers } = counts;
  return leavers + orphans + missing + unlinked + renamed + changedFields + extraMembers + missingMembers;
}
