// Removes users and groups from Platform Sets. guard.ts says whether they may go.
import { publish } from '../journal/append.js';
import type { LeavingState, PlacementRow } from '../store/schema.js';
import { groupBy, type Tables } from '../store/store.js';
import { deletionEvent } from './placement-events.js';
import { recordDepartures } from './deletion-guard.js';
import { queueEntriesWantingNames } from './placements.js';
import { addTasks, BATCH_SIZE, type CensusRun } from './run.js';
import { processTasks } from './process-tasks.js';

/** Deletes those that are marked, or starts their time of delete pending. `only` leaves all but the approved ones. */
export async function removeDepartures(round: CensusRun, leaving: LeavingState, only?: 'approved'): Promise<void> {
  const pendingMs = Math.round(round.env.settings.deletePendingSeconds * 1000);
  const marked = ({ db }: Tables): Promise<PlacementRow[]> => {
    const all = db.selectFrom('placements').selectAll().where('leaving', '=', leaving);
    return (only ? all.where('approval', '=', 'given') : all).orderBy('id').limit(BATCH_SIZE).execute();
  };
  await removeAll(round, marked, pendingMs > 0 ? Date.now() + pendingMs : undefined);
  await processTasks(round, leaving);
}

/** Deletes those whose time of delete pending has run out, or was ended by an administrator. */
export async function removeOverdue(round: CensusRun): Promise<void> {
  const overdue = async (tables: Tables): Promise<PlacementRow[]> => {
    const all = tables.db.selectFrom('placements').selectAll().where('delete_at', '<=', Date.now());
    // While changes may have been missed, so may a return.
    const inDoubt = (await tables.state()).trawled_at === 0;
    return (inDoubt ? all.where('approval', '=', 'given') : all).orderBy('delete_at').limit(BATCH_SIZE).execute();
  };
  await removeAll(round, overdue, undefined);
  await processTasks(round, 'noticed');
}

async function removeAll(
  round: CensusRun,
  next: (tables: Tables) => Promise<PlacementRow[]>,
  deleteAt: number | undefined,
): Promise<void> {
  for (;;) {
    const placements = await next(round.env.store);
    if (placements.length === 0) return;
    await round.write((tx) => remove(round, tx, placements, deleteAt));
  }
}

async function remove(
  round: CensusRun,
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
  await recordDepartures(tx, round.env.settings.deletionGuard, placements);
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
  round.tally.removed += placements.length;
  for (const { set_id: setId, kind, name, dn } of placements) {
    const fields = {
      id: 'OBJ047I' as const,
      set: round.plan.sets.find(({ id }) => id === setId)?.name,
      kind,
      name,
      dn,
      deleteAt,
    };
    round.note({
      fields,
      text: step === 'delete' ? 'Removed from a Platform Set' : 'Removal from a Platform Set is pending',
    });
  }
}
