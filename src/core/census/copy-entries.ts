// The first of two steps: copies what the directory says into the Census, and leaves a task for each entry that this
// may affect. Platforms hear nothing until settle.ts takes up the tasks, so they never see half of a rename.
import type { DirectoryEntry } from '../directory/model/directory.js';
import { dnKey, storable } from '../store/keys.js';
import { flag, type CensusRow } from '../store/schema.js';
import { batchesOf, type Tables } from '../store/store.js';
import { groupsOf, byDnKey, GroupMemberWriter } from './group-members.js';
import { isNamedBy, loadPlan, type CensusAttributes } from './plan.js';
import { addTasks, BATCH_SIZE, finishTasks, nextTasks, type CensusRun } from './run.js';

/** An event has to fit a frame, with its name, DN and groups. */
const MAX_ATTRIBUTE_BYTES = 30_000;
/** The tags and lengths that go with each value on the wire. */
const VALUE_OVERHEAD = 9;
const PARALLEL_READS = 8;

const COMPARED_COLUMNS = ['kind', 'name', 'dn', 'disabled', 'attributes', 'gone'] as const;

/** Gives the entries' ids in the Census. With `all`, even an unchanged entry is placed anew. */
export async function copyEntries(
  round: CensusRun,
  entries: readonly DirectoryEntry[],
  all = false,
): Promise<number[]> {
  const latest = [...new Map(entries.map((entry) => [entry.id, entry])).values()];
  const ids: number[] = [];
  for (const batch of batchesOf(latest, BATCH_SIZE)) {
    const { rows, known } = await round.write((tx) => saveEntries(round, tx, batch, all));
    const links = new GroupMemberWriter(round);
    for (const [index, row] of rows.entries()) {
      ids.push(row.id);
      if (row.kind !== 'group') continue;
      // The members of a new group get their turn when it is placed.
      const touch = known.has(row.object) || round.plan.searches.some((search) => isNamedBy(search, row));
      await links.replace(row.id, (await byDnKey(batch[index]?.members ?? [])).keys(), touch);
    }
    await links.flush();
  }
  return ids;
}

/** Records that the directory no longer has these objects. */
export async function markGone(round: CensusRun, objects: readonly string[]): Promise<void> {
  for (const batch of batchesOf(objects, BATCH_SIZE)) {
    await round.write(async (tx) => {
      const gone = await tx.db
        .updateTable('census')
        .set({ gone: 1 })
        .where(tx.among('object', batch))
        .where('gone', '=', 0)
        .returning(['id', 'kind', 'dn_key'])
        .execute();
      // One that was held only for a doubt about its coverage is weighed afresh.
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

/** Reads entries one by one, and gives the ids of those that the directory does not have. */
export async function rereadEntries(round: CensusRun, objects: readonly string[], all = false): Promise<string[]> {
  const found: DirectoryEntry[] = [];
  const missing: string[] = [];
  for (const batch of batchesOf(objects, PARALLEL_READS)) {
    const entries = await Promise.all(
      batch.map((object) => round.env.directory.readById(object, round.plan.attributes)),
    );
    found.push(...entries.filter((entry) => entry !== undefined));
    missing.push(...batch.filter((_, index) => entries[index] === undefined));
  }
  await copyEntries(round, found, all);
  return missing;
}

/** Many servers change a renamed or deleted member's groups without reporting them as changed. Gives those read. */
export async function rereadGroups(round: CensusRun): Promise<string[]> {
  const { store } = round.env;
  const read: string[] = [];
  for (;;) {
    const ids = await nextTasks(store, 'reread', BATCH_SIZE);
    if (ids.length === 0) return read;
    const groups = await store.db.selectFrom('census').select('object').where(store.among('id', ids)).execute();
    const objects = groups.map(({ object }) => object);
    // Otherwise a member who has moved would seem to have left a group that has itself gone.
    await markGone(round, await rereadEntries(round, objects));
    read.push(...objects);
    await round.write((tx) => finishTasks(tx, 'reread', ids));
  }
}

async function saveEntries(
  round: CensusRun,
  tx: Tables,
  entries: readonly DirectoryEntry[],
  all: boolean,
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
  const rows = entries.map((entry) => toCensusRow(round, known.get(entry.id)?.id ?? nextId++, entry));
  const changed = rows.filter((row) =>
    COMPARED_COLUMNS.some((column) => row[column] !== known.get(row.object)?.[column]),
  );
  await tx.put('census', changed);
  await addTasks(tx, all ? rows : changed);
  const moves = changed.flatMap((row) => {
    const old = known.get(row.object);
    return old && old.dn_key !== row.dn_key ? [{ old, row }] : [];
  });
  await queueRereadOfGroups(
    tx,
    moves.map(({ old }) => old),
  );
  await followMoves(round, tx, moves);
  return { rows, known };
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
  round: CensusRun,
  tx: Tables,
  moves: readonly { old: CensusRow; row: CensusRow }[],
): Promise<void> {
  let followed = false;
  for (const search of round.plan.searches) {
    const dn = moves.find(({ old }) => isNamedBy(search, old))?.row.dn;
    if (dn === undefined) continue;
    await tx.db.updateTable('searches').set({ dn }).where('id', '=', search.id).execute();
    round.note({
      fields: { id: 'FOC024I', search: search.name, dn },
      text: `The Search object ${search.name} now names ${dn}`,
    });
    followed = true;
  }
  if (followed) round.plan = await loadPlan(tx, round.env.settings);
}

export function toCensusRow(round: CensusRun, id: number, entry: DirectoryEntry): CensusRow {
  return {
    id,
    object: entry.id,
    kind: entry.kind,
    // A NUL cannot be stored, and no substitute may pass for the name.
    name: entry.name.includes('\0') ? '' : entry.name,
    dn: storable(entry.dn),
    dn_key: dnKey(entry.dn),
    disabled: flag(entry.disabled),
    attributes: JSON.stringify(attributesThatFit(round, entry)),
    gone: 0,
  };
}

function attributesThatFit(round: CensusRun, entry: DirectoryEntry): CensusAttributes {
  const kept: Record<string, readonly string[]> = {};
  let room = MAX_ATTRIBUTE_BYTES;
  for (const name of round.plan.attributes) {
    const values = Object.hasOwn(entry.attributes, name) ? (entry.attributes[name] ?? []) : [];
    const bytes = values.reduce((sum, value) => sum + VALUE_OVERHEAD + name.length + Buffer.byteLength(value), 0);
    if (round.plan.namingAttributes.includes(name)) kept[name] = [];
    if (values.length === 0) continue;
    if (bytes <= room) {
      kept[name] = values;
      room -= bytes;
    } else {
      const text = `The attribute ${name} of ${entry.dn} is too large for an event, and is left out`;
      round.note({ fields: { id: 'FOC025W', dn: entry.dn, attribute: name }, text, warning: true });
    }
  }
  return kept;
}
