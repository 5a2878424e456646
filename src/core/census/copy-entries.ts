// Copies what the directory says into the Census, and queues a task for each entry that this may affect. Platforms hear
// nothing until process-tasks.ts takes up the tasks, so they never see half of a rename.
import { unlessUnreadable, type DirectoryEntry } from '../directory/model/directory.js';
import { storable } from '../store/keys.js';
import { flag, type CensusRow } from '../store/schema.js';
import { batchesOf, type Tables } from '../store/store.js';
import { moveSearch } from './follow-searches.js';
import { groupsOf, GroupMemberWriter, identityOf } from './group-members.js';
import { warnOfInnerGroups } from './inner-groups.js';
import { isNamedBy, loadPlan, type CensusAttributes } from './plan.js';
import { BATCH_SIZE, type CensusRun } from './run.js';
import { addTasks, finishTasks, nextTasks } from './tasks.js';
import { keysToStore } from './unread-members.js';
import { judgeEntries, type JudgedEntry } from './verdicts.js';

/** An event has to fit a frame, with its name, DN and groups. */
const MAX_ATTRIBUTE_BYTES = 30_000;
/** The tags and lengths that go with each value on the wire. */
const VALUE_OVERHEAD = 9;
const PARALLEL_READS = 8;

const COMPARED_COLUMNS = ['kind', 'name', 'dn', 'disabled', 'attributes', 'primary_key', 'matches', 'gone'] as const;

/** Gives the entries' ids in the Census. With `placeAll`, even an unchanged entry is placed anew. */
export async function copyEntries(
  run: CensusRun,
  entries: readonly DirectoryEntry[],
  placeAll = false,
): Promise<number[]> {
  const latest = [...new Map(entries.map((entry) => [entry.id, entry])).values()];
  const ids: number[] = [];
  for (const batch of batchesOf(latest, BATCH_SIZE)) {
    const judged = await judgeEntries(run, batch);
    const { rows, known } = await run.write((tx) => saveEntries(run, tx, judged, placeAll));
    const members = new GroupMemberWriter(run);
    for (const [index, row] of rows.entries()) {
      ids.push(row.id);
      const group = batch[index];
      if (group?.kind !== 'group' || group.unreadable?.includes('members')) continue;
      await warnOfInnerGroups(run, group);
      // The members of a new group are queued when the group is placed.
      const queueMembers = known.has(row.object) || run.plan.searches.some((search) => isNamedBy(search, row));
      await members.replace(row.id, await keysToStore(run, row.id, group), queueMembers);
    }
    await members.flush();
  }
  return ids;
}

/** Records that the directory no longer has these objects. */
export async function markGone(run: CensusRun, objects: readonly string[]): Promise<void> {
  for (const batch of batchesOf(objects, BATCH_SIZE)) {
    await run.write(async (tx) => {
      const gone = await tx.db
        .updateTable('census')
        .set({ gone: 1 })
        .where(tx.among('object', batch))
        .where('gone', '=', 0)
        .returning(['id', 'kind', 'dn_key'])
        .execute();
      // A removal that was held only because its set's coverage was uncertain goes before the deletion guard again.
      await tx.db
        .updateTable('placements')
        .set({ leaving: null })
        .where('approval', 'is', null)
        .where(
          tx.among(
            'entry',
            gone.map(({ id }) => id),
          ),
        )
        .execute();
      await addTasks(tx, gone);
      await queueRereadOfGroups(tx, gone);
    });
  }
}

/** Records that these users are disabled, though nothing else of them could be read. */
export async function markAllDisabled(run: CensusRun, objects: readonly string[]): Promise<void> {
  const { store } = run.context;
  for (const batch of batchesOf(objects, BATCH_SIZE)) {
    const users = store.db.selectFrom('census').select('object').where('kind', '=', 'user');
    const enabled = await users.where(store.among('object', batch)).where('disabled', '=', 0).execute();
    for (const { object } of enabled) await run.write((tx) => markDisabled(tx, object));
  }
}

/** Reads entries one by one, and gives the ids of those that the directory does not have. */
export async function rereadEntries(run: CensusRun, objects: readonly string[], placeAll = false): Promise<string[]> {
  const { found, missing } = await readByIds(run, objects);
  await copyEntries(run, found, placeAll);
  return missing;
}

/** For entries of the Census. One that cannot be read is in neither list. */
export async function readByIds(
  run: CensusRun,
  objects: readonly string[],
): Promise<{ found: DirectoryEntry[]; missing: string[] }> {
  const { store, directory } = run.context;
  const found: DirectoryEntry[] = [];
  const missing: string[] = [];
  for (const batch of batchesOf(objects, PARALLEL_READS)) {
    const rows = await store.db
      .selectFrom('census')
      .select(['object', 'dn'])
      .where(store.among('object', batch))
      .execute();
    const read = async ({ object, dn }: Pick<CensusRow, 'object' | 'dn'>): Promise<DirectoryEntry | string> =>
      (await directory.readById(object, run.plan.attributes, dn)) ?? object;
    for (const entry of await Promise.all(rows.map((row) => unlessUnreadable(read(row))))) {
      if (typeof entry === 'string') missing.push(entry);
      else if (entry) found.push(entry);
    }
  }
  return { found, missing };
}

/** Many servers change a renamed or deleted member's groups without reporting them as changed. Gives those read. */
export async function rereadGroups(run: CensusRun): Promise<string[]> {
  const { store } = run.context;
  const read: string[] = [];
  for (;;) {
    const ids = await nextTasks(store, 'reread', BATCH_SIZE);
    if (ids.length === 0) return read;
    const groups = await store.db.selectFrom('census').select('object').where(store.among('id', ids)).execute();
    const objects = groups.map(({ object }) => object);
    // Otherwise a member who has moved would seem to have left a group that has itself gone.
    await markGone(run, await rereadEntries(run, objects));
    read.push(...objects);
    await run.write((tx) => finishTasks(tx, 'reread', ids));
  }
}

async function saveEntries(
  run: CensusRun,
  tx: Tables,
  entries: readonly JudgedEntry[],
  placeAll: boolean,
): Promise<{ rows: CensusRow[]; known: ReadonlyMap<string, CensusRow> }> {
  const stored = await tx.db
    .selectFrom('census')
    .selectAll()
    .where(
      tx.among(
        'object',
        entries.map(({ id }) => id),
      ),
    )
    .execute();
  const known = new Map(stored.map((row) => [row.object, row]));
  let nextId = stored.length < entries.length ? await tx.takeIds(entries.length - stored.length) : 0;
  const rows = entries.map((entry) => {
    const old = known.get(entry.id);
    return withKnownParts(toCensusRow(run, old?.id ?? nextId++, entry), entry, old);
  });
  const changed = rows.filter((row) =>
    COMPARED_COLUMNS.some((column) => row[column] !== known.get(row.object)?.[column]),
  );
  await tx.put('census', changed);
  await addTasks(tx, placeAll ? rows : changed);
  const moves = changed.flatMap((row) => {
    const old = known.get(row.object);
    return old && old.dn_key !== row.dn_key ? [{ old, row }] : [];
  });
  // A group that is read too soon after an inner group's rename would lose all of that one's members. See poll.ts.
  const { nestedGroups } = run.context.settings.directory;
  await queueRereadOfGroups(
    tx,
    moves.map(({ old }) => old).filter(({ kind }) => kind === 'user' || !nestedGroups),
  );
  await followMoves(run, tx, moves);
  return { rows, known };
}

/** For a user whom a bind has shown to be disabled, while the core cannot read that. It stands until the core can. */
export async function markDisabled(tx: Tables, object: string): Promise<void> {
  const enabled = tx.db.updateTable('census').where('object', '=', object).where('disabled', '=', 0);
  await addTasks(tx, await enabled.set({ disabled: 1 }).returning(['id', 'kind']).execute());
}

/** What cannot be read stays as it was. A newcomer is left disabled, or without a name. */
function withKnownParts(row: CensusRow, { unreadable }: DirectoryEntry, old: CensusRow | undefined): CensusRow {
  if (!unreadable || !old) return row;
  return {
    ...row,
    name: (unreadable.includes('name') ? old : row).name,
    disabled: (unreadable.includes('state') ? old : row).disabled,
    primary_key: (unreadable.includes('primaryGroup') ? old : row).primary_key,
  };
}

async function queueRereadOfGroups(tx: Tables, members: readonly { dn_key: string }[]): Promise<void> {
  if (members.length === 0) return;
  const groups = [
    ...(
      await groupsOf(
        tx,
        members.map((member) => member.dn_key),
      )
    ).values(),
  ].flat();
  await addTasks(
    tx,
    [...new Set(groups.map(({ id }) => id))].map((id) => ({ id, kind: 'reread' })),
  );
}

/** A Search object that names a user or a group goes with it when it is renamed or moved. */
async function followMoves(
  run: CensusRun,
  tx: Tables,
  moves: readonly { old: CensusRow; row: CensusRow }[],
): Promise<void> {
  let followed = false;
  for (const search of run.plan.searches) {
    const dn = moves.find(({ old }) => isNamedBy(search, old))?.row.dn;
    if (dn === undefined) continue;
    await moveSearch(run, tx, search, dn);
    followed = true;
  }
  if (followed) run.plan = await loadPlan(tx, run.context.settings);
}

export function toCensusRow(run: CensusRun, id: number, entry: JudgedEntry): CensusRow {
  return {
    id,
    object: entry.id,
    kind: entry.kind,
    // A NUL cannot be stored, and no substitute may pass for the name.
    name: entry.name.includes('\0') ? '' : entry.name,
    dn: storable(entry.dn),
    ...identityOf(entry),
    disabled: flag(entry.disabled),
    attributes: JSON.stringify(attributesThatFit(run, entry)),
    matches: JSON.stringify(entry.matches),
    gone: 0,
  };
}

function attributesThatFit(run: CensusRun, entry: JudgedEntry): CensusAttributes {
  const kept: Record<string, readonly string[]> = {};
  let room = MAX_ATTRIBUTE_BYTES;
  for (const name of run.plan.attributes) {
    const values = Object.hasOwn(entry.attributes, name) ? (entry.attributes[name] ?? []) : [];
    const bytes = values.reduce((sum, value) => sum + VALUE_OVERHEAD + name.length + Buffer.byteLength(value), 0);
    if (entry.absent.includes(name)) kept[name] = [];
    if (values.length === 0) continue;
    if (bytes <= room) {
      kept[name] = values;
      room -= bytes;
    } else {
      const text = `The attribute ${name} of ${entry.dn} is too large for an event, and is left out`;
      run.auditAfterCommit({ fields: { id: 'FOC025W', dn: entry.dn, attribute: name }, text, warning: true });
    }
  }
  return kept;
}
