// Works through the tasks that copy-entries.ts has queued, and so makes the platforms' events.
import { randomBytes } from 'node:crypto';
import { publish } from '../journal/append.js';
import { nameKey } from '../store/keys.js';
import type { LeavingState, PlacementRow, CensusTask } from '../store/schema.js';
import { eventsBetween } from './placement-events.js';
import { GroupMemberWriter } from './group-members.js';
import { queueEntriesWantingNames, PlacementBatch } from './placements.js';
import { BATCH_SIZE, type CensusRun } from './run.js';
import { finishTasks, nextTasks } from './tasks.js';

/** A platform must have a group before it hears of its members. */
const TASK_ORDER = ['group', 'members', 'forget', 'user'] as const satisfies CensusTask[];

export async function processTasks(run: CensusRun, leaving: LeavingState): Promise<void> {
  while (await processEachKind(run, leaving)) await breakNameCycles(run);
}

/** Gives whether there was anything to do. */
async function processEachKind(run: CensusRun, leaving: LeavingState): Promise<boolean> {
  let worked = false;
  for (const task of TASK_ORDER) {
    for (;;) {
      const ids = await nextTasks(run.context.store, task, BATCH_SIZE);
      if (ids.length === 0) break;
      worked = true;
      await processBatch(run, task, ids, leaving);
    }
  }
  return worked;
}

async function processBatch(
  run: CensusRun,
  task: (typeof TASK_ORDER)[number],
  ids: readonly number[],
  leaving: LeavingState,
): Promise<void> {
  if (task === 'user' || task === 'group') {
    return run.write(async (tx) => {
      await finishTasks(tx, task, ids);
      await new PlacementBatch(run, tx, task, leaving).place(ids);
    });
  }
  const members = new GroupMemberWriter(run);
  for (const group of ids) await (task === 'forget' ? members.replace(group, []) : members.queueMembers(group));
  await members.flush();
  await run.write((tx) => finishTasks(tx, task, ids));
}

/** Entries that have swapped names each wait for the other. One in each such cycle is given a temporary name. */
async function breakNameCycles(run: CensusRun): Promise<void> {
  const blocked = await run.context.store.db
    .selectFrom('exceptions as e')
    // In SQLite, a cross join fixes the order: there are few exceptions and many placements.
    .crossJoin('placements as p')
    .selectAll('p')
    .select('e.name_key as wanted')
    .whereRef('p.entry', '=', 'e.entry')
    .whereRef('p.set_id', '=', 'e.set_id')
    .where('e.reason', '=', 'duplicate')
    .execute();
  const slot = (row: PlacementRow, key: string): string => `${row.set_id} ${row.kind} ${key}`;
  const unvisited = new Map(blocked.map((row) => [slot(row, row.name_key), row]));
  for (const start of unvisited.values()) {
    const path = new Map<string, PlacementRow>();
    let at = slot(start, start.name_key);
    for (let row = unvisited.get(at); row; row = unvisited.get(at)) {
      const { wanted, ...placement } = row;
      unvisited.delete(at);
      path.set(at, placement);
      at = slot(row, wanted);
    }
    const inCycle = path.get(at);
    if (inCycle) await renameTemporarily(run, inCycle);
  }
}

function renameTemporarily(run: CensusRun, old: PlacementRow): Promise<void> {
  const name = `FO${randomBytes(3).toString('hex').toUpperCase()}`;
  const next = { ...old, name, name_key: nameKey(name) };
  return run.write(async (tx) => {
    await tx.put('placements', [next]);
    await publish(
      tx,
      eventsBetween(old, next, new Map()).map((body) => ({ placement: next, body })),
    );
    await queueEntriesWantingNames(tx, [old.name_key]);
    await tx.announce('name_revision');
    run.auditAfterCommit({
      fields: { id: 'OBJ023I', kind: old.kind, name, oldName: old.name, dn: old.dn },
      text: 'Renamed for the time of a swap',
    });
  });
}
