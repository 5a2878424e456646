// Removes users and groups from Platform Sets. deletion-guard.ts says whether they may go.
import { publish } from '../journal/append.js';
import type { LeavingState, PlacementRow } from '../store/schema.js';
import { groupBy, type Tables } from '../store/store.js';
import { deletionEvent } from './placement-events.js';
import { recordDepartures } from './deletion-guard.js';
import { queueEntriesWantingNames } from './placements.js';
import { BATCH_SIZE, type CensusRun } from './run.js';
import { processTasks } from './process-tasks.js';
import { addTasks } from './tasks.js';

/** Deletes those that are marked, or starts their time of delete pending. With `only`, just the approved ones. */
export async function removeDepartures(run: CensusRun, leaving: LeavingState, only?: 'approved'): Promise<void> {
  const pendingMs = Math.round(run.context.settings.deletePendingSeconds * 1000);
  const marked = ({ db }: Tables): Promise<PlacementRow[]> => {
    const all = db.selectFrom('placements').selectAll().where('leaving', '=', leaving);
    return (only ? all.where('approval', '=', 'given') : all).orderBy('id').limit(BATCH_SIZE).execute();
  };
  await removeAll(run, marked, pendingMs > 0 ? run.context.clock.now() + pendingMs : undefined);
  await processTasks(run, leaving);
}

/** Deletes those whose time of delete pending has run out, or was ended by an administrator. */
export async function removeOverdue(run: CensusRun): Promise<void> {
  const overdue = async (tables: Tables): Promise<PlacementRow[]> => {
    const all = tables.db.selectFrom('placements').selectAll().where('delete_at', '<=', run.context.clock.now());
    // While changes may have been missed, one of these may have come back unnoticed. Only the approved ones go then.
    const inDoubt = (await tables.state()).trawled_at === 0;
    return (inDoubt ? all.where('approval', '=', 'given') : all).orderBy('delete_at').limit(BATCH_SIZE).execute();
  };
  await removeAll(run, overdue, undefined);
  await processTasks(run, 'noticed');
}

async function removeAll(
  run: CensusRun,
  next: (tables: Tables) => Promise<PlacementRow[]>,
  deleteAt: number | undefined,
): Promise<void> {
  for (;;) {
    const placements = await next(run.context.store);
    if (placements.length === 0) return;
    await run.write((tx) => remove(run, tx, placements, deleteAt));
  }
}

async function remove(
  run: CensusRun,
  tx: Tables,
  placements: readonly PlacementRow[],
  deleteAt: number | undefined,
): Promise<void> {
  if (deleteAt === undefined) {
    for (const [set, own] of groupBy(placements, (placement) => placement.set_id)) {
      await tx.db
        .deleteFrom('placements')
        .where('set_id', '=', set)
        .where(
          tx.among(
            'id',
            own.map(({ id }) => id),
          ),
        )
        .execute();
    }
    await queueEntriesWantingNames(
      tx,
      placements.map((placement) => placement.name_key),
    );
    await addTasks(
      tx,
      placements.map(({ entry, kind }) => ({ id: entry, kind })),
    );
  } else
    await tx.put(
      'placements',
      placements.map((placement) => ({ ...placement, leaving: null, approval: null, delete_at: deleteAt })),
    );
  await recordDepartures(tx, run.context.settings.deletionGuard, placements);
  const step = deleteAt === undefined ? 'delete' : 'pending';
  await publish(
    tx,
    placements.map((placement) => ({ placement, body: deletionEvent(placement, step) })),
  );
  await addTasks(
    tx,
    placements.filter(({ kind }) => kind === 'group').map(({ entry }) => ({ id: entry, kind: 'members' })),
  );
  await tx.announce('name_revision');
  run.counts.removed += placements.length;
  for (const { set_id: setId, kind, name, dn } of placements) {
    const fields = {
      id: 'OBJ047I' as const,
      set: run.plan.sets.find(({ id }) => id === setId)?.name,
      kind,
      name,
      dn,
      deleteAt,
    };
    run.auditAfterCommit({
      fields,
      text: step === 'delete' ? 'Removed from a Platform Set' : 'Removal from a Platform Set is pending',
    });
  }
}
