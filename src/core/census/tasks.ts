// The stored queue of work on Census entries. Since it is stored, a poll or Trawl that breaks off loses none of it.
//
//   user, group  work out the entry's placements again
//   members      queue a "user" task for each member of the group
//   forget       delete the member list of a group that has left the Census
//   reread       read the group from the directory again
import type { CensusTask } from '../store/schema.js';
import type { Tables } from '../store/store.js';

export function addTasks(tx: Tables, entries: readonly { id: number; kind: CensusTask }[]): Promise<void> {
  return tx.put(
    'tasks',
    entries.map(({ id, kind }) => ({ task: kind, entry: id })),
  );
}

export async function nextTasks({ db }: Tables, task: CensusTask, limit: number): Promise<number[]> {
  const rows = await db
    .selectFrom('tasks')
    .select('entry')
    .where('task', '=', task)
    .orderBy('entry')
    .limit(limit)
    .execute();
  return rows.map(({ entry }) => entry);
}

export async function finishTasks(tx: Tables, task: CensusTask, entries: readonly number[]): Promise<void> {
  await tx.db.deleteFrom('tasks').where('task', '=', task).where(tx.among('entry', entries)).execute();
}
