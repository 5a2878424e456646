// Who gets a name that several entries want, or that another has, depends on the order in which the Census places them,
// on swaps, and on when a leaver's name is free. So the Census's own code is run on those entries, in a store in
// memory.
import { removeDepartures } from '../../census/departures.js';
import type { CensusPlan, PlannedSet, PlannedSearch } from '../../census/plan.js';
import { BATCH_SIZE, CensusRun, type CensusContext } from '../../census/run.js';
import { processTasks } from '../../census/process-tasks.js';
import { addTasks } from '../../census/tasks.js';
import { migrate } from '../../store/migrations.js';
import type { CensusRow, ExceptionReason, PlacementRow } from '../../store/schema.js';
import { sqliteBackend } from '../../store/sqlite.js';
import { batchesOf, CoreStore } from '../../store/store.js';

export type PlacementSummary = Omit<PlacementRow, 'object' | 'dn' | 'disabled' | 'attributes' | 'memberships'>;

export interface ContestedEntry {
  readonly entry: CensusRow;
  readonly old: PlacementSummary | undefined;
  /** Whether it belongs in the set under the new plan. */
  readonly stays: boolean;
}

export interface ContestResult {
  /** By entry, once the leavers have been removed. */
  readonly names: ReadonlyMap<number, string>;
  /** Why an entry cannot have the name that it wants. */
  readonly refusals: ReadonlyMap<number, ExceptionReason>;
  /** Those that are in the set when the deletion guard is asked, before any leaver has gone. */
  readonly placed: ReadonlySet<number>;
}

/** Coverage has been decided already, so this covers all. An entry that leaves is loaded as gone from the directory. */
const EVERYTHING: PlannedSearch = {
  ...{ id: 0, name: '', name_key: '', kind: 'container', depth: null, include_users: 1, include_groups: 1 },
  ...{ dn: '', dnKey: '', normalDn: '', filter: null, object: null },
};

export async function resolveContestedNames(
  context: CensusContext,
  plan: CensusPlan,
  set: PlannedSet,
  contested: readonly ContestedEntry[],
): Promise<ContestResult> {
  if (contested.length === 0) return { names: new Map(), refusals: new Map(), placed: new Set() };
  const backend = sqliteBackend(':memory:');
  const store = new CoreStore(backend);
  try {
    await migrate(store, backend.dialect);
    const state = {
      keeper: context.core,
      plan_revision: plan.revision,
      last_id: (await context.store.state()).last_id,
    };
    await store.db.updateTable('core_state').set(state).execute();
    const { id, name, name_key, naming_attribute, naming_rules, fill } = set;
    await store.put('platform_sets', [{ id, name, name_key, naming_attribute, naming_rules, fill }]);
    const searches = [EVERYTHING];
    const run = new CensusRun({ ...context, store }, { ...plan, searches, sets: [{ ...set, searches }] });
    for (const batch of batchesOf(contested, BATCH_SIZE)) await load(run, batch);

    await processTasks(run, 'held');
    const present = store.db.selectFrom('placements').select(['entry', 'name']).where('delete_at', 'is', null);
    const placed = new Set((await present.execute()).map(({ entry }) => entry));
    await removeDepartures(run, 'held');
    const exceptions = await store.db.selectFrom('exceptions').select(['entry', 'reason']).execute();
    return {
      names: new Map((await present.execute()).map(({ entry, name }) => [entry, name])),
      refusals: new Map(exceptions.map(({ entry, reason }) => [entry, reason])),
      placed,
    };
  } finally {
    await store.close();
  }
}

function load(run: CensusRun, contested: readonly ContestedEntry[]): Promise<void> {
  const entries = contested.map(({ entry, stays }): CensusRow => ({ ...entry, gone: stays ? 0 : 1 }));
  const placements = contested.flatMap(({ entry: { object, dn, disabled }, old }): PlacementRow[] =>
    old ? [{ ...old, object, dn, disabled, attributes: '[]', memberships: '[]', leaving: null }] : [],
  );
  return run.write(async (tx) => {
    await tx.put('census', entries);
    await tx.put('placements', placements);
    await addTasks(tx, entries);
  });
}
