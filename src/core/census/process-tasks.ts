// The second of two steps: works off the tasks that mirror.ts has left, and so tells the platforms.
import { randomBytes } from 'node:crypto';
import { publish } from '../journal/append.js';
import { nameKey } from '../store/keys.js';
import type { LeavingState, PlacementRow, CensusTask } from '../store/schema.js';
import { eventsBetween } from './placement-events.js';
import { GroupMemberWriter } from './group-members.js';
import { queueEntriesWantingNames, PlacementBatch } from './placements.js';
import { BATCH_SIZE, finishTasks, nextTasks, type CensusRun } from './run.js';

/** A platform must have a group before it hears of its members. */
const TASK_ORDER = ['group', 'members', 'forget', 'user'] as const satisfies CensusTask[];

export async function processTasks(round: CensusRun, leaving: LeavingState): Promise<void> {
  while (await processEachKind(round, leaving)) await breakNameCycles(round);
}

/** Gives whether there was anything to do. */
async function processEachKind(round: CensusRun, leaving: LeavingState): Promise<boolean> {
  let worked = false;
  for (const task of TASK_ORDER) {
    for (;;) {
      const ids = await nextTasks(round.env.store, task, BATCH_SIZE);
      if (ids.length === 0) break;
      worked = true;
      await processBatch(round, task, ids, leaving);
    }
  }
  return worked;
}

async function processBatch(
  round: CensusRun,
  task: (typeof TASK_ORDER)[number],
  ids: readonly number[],
  leaving: LeavingState,
): Promise<void> {
  if (task === 'user' || task === 'group') {
    return round.write(async (tx) => {
      await finishTasks(tx, task, ids);
      await new PlacementBatch(round, tx, task, leaving).place(ids);
    });
  }
  const links = new GroupMemberWriter(round);
  for (const group of ids) await (task === 'forget' ? links.replace(group, []) : links.touchMembers(group));
  await links.flush();
  await round.write((tx) => finishTasks(tx, task, ids));
}

/** Entries that have swapped names each wait for the other. One of them steps aside, under a temporary name. */
async function breakNameCycles(round: CensusRun): Promise<void> {
  const blocked = await round.env.store.db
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
    if (inCycle) await renameTemporarily(round, inCycle);
  }
}

function renameTemporarily(round: CensusRun, old: PlacementRow): Promise<void> {
  const name = `FO${randomBytes(3).toString('hex').toUpperCase()}`;
  const next = { ...old, name, name_key: nameKey(name) };
  return round.write(async (tx) => {
    await tx.put('placements', [next]);
    await publish(
      tx,
      eventsBetween(old, next, new Map()).map((body) => ({ placement: next, body })),
    );
    await queueEntriesWantingNames(tx, [old.name_key]);
    await tx.announce('name_revision');
    round.note({
      fields: { id: 'OBJ023I', kind: old.kind, name, oldName: old.name, dn: old.dn },
      text: 'Renamed for the time of a swap',
    });
  });
}
