// A user who has left is disabled at once, and deleted later. The deletion can wait for days, and a poll or Trawl can
// break off before it has sent any event. Meanwhile a password that a platform has stored would let the user in during
// an outage.
import { publish } from '../journal/append.js';
import type { PlacementRow } from '../store/schema.js';
import { batchesOf, type Tables } from '../store/store.js';
import { BATCH_SIZE, type CensusRun } from './run.js';

/** Disables each user whom the Census shows as gone or disabled, and the platforms still take for enabled. */
export async function barLeavers(run: CensusRun): Promise<void> {
  for (const batch of batchesOf(await unbarred(run.context.store), BATCH_SIZE))
    await run.write((tx) => bar(run, tx, batch));
}

/** Only an entry that is leaving, or has yet to be placed anew, can differ from its placements. */
async function unbarred({ db }: Tables): Promise<number[]> {
  const leaving = db
    .selectFrom('placements')
    .select('entry')
    .where('leaving', 'is not', null)
    .where('disabled', '=', 0);
  const unplaced = db.selectFrom('tasks').select('entry').where('task', '=', 'user');
  const entries = await db
    .selectFrom('census')
    .select('id')
    .where('id', 'in', leaving.where('kind', '=', 'user').unionAll(unplaced))
    .where((row) => row.or([row('gone', '=', 1), row('disabled', '=', 1)]))
    .orderBy('id')
    .execute();
  return entries.map(({ id }) => id);
}

async function bar(run: CensusRun, tx: Tables, entries: readonly number[]): Promise<void> {
  const barred: PlacementRow[] = await tx.db
    .updateTable('placements')
    .set({ disabled: 1 })
    .where(tx.among('entry', entries))
    .where('kind', '=', 'user')
    .where('disabled', '=', 0)
    .where('delete_at', 'is', null)
    .returningAll()
    .execute();
  // The cache of names has the state too, to hold a replica's answers against.
  if (run.context.directory.hasReplicas) await tx.announce('name_revision');
  barred.sort((a, b) => a.id - b.id);
  await publish(
    tx,
    barred.map((placement) => ({ placement, body: { kind: 'disableUser', name: placement.name } })),
  );
  for (const { set_id: setId, name, dn } of barred) {
    const set = run.plan.sets.find(({ id }) => id === setId)?.name;
    run.auditAfterCommit({
      fields: { id: 'FOC028I', set, name, dn },
      text: 'Barred, as gone from the directory or disabled',
    });
  }
}
