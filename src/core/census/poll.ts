// Brings the Census up to date with what has changed in the directory since the last poll.
import { DirectoryError, type DirectoryChanges, type DirectoryEntry } from '../directory/model/directory.js';
import { requestTrawl } from '../model/trawls.js';
import { dnKey } from '../store/keys.js';
import { batchesOf, type Tables } from '../store/store.js';
import { barLeavers } from './barring.js';
import { removeDepartures, removeOverdue } from './departures.js';
import { holdDepartures, checkDepartures } from './deletion-guard.js';
import { groupsOf, byDnKey, memberKeyPages } from './group-members.js';
import { markGone, copyEntries, rereadGroups } from './copy-entries.js';
import { belongsInCensus, isNamedBy, type EntryLocation } from './plan.js';
import { BATCH_SIZE, type CensusRun } from './run.js';
import type { DelayedGroupReads } from './delayed-group-reads.js';
import { processTasks } from './process-tasks.js';
import { supersedeWaiting } from './trawl.js';

/** With more new members than this, one search of the group is cheaper than a read of each. */
const MAX_SINGLE_READS = 50;
/** In a directory whose renames never pause, platforms must still hear of them. */
const MAX_PASSES = 20;

export async function poll(round: CensusRun, cursor: string, secondLooks: DelayedGroupReads): Promise<void> {
  try {
    await copyUntilNoEntryMoves(round, cursor, secondLooks);
    // Before the overdue ones go, since one of them may have come back.
    await processTasks(round, 'noticed');
    await removeOverdue(round);
    await removeOrHold(round);
  } catch (error) {
    if (error instanceof DirectoryError) await barLeavers(round);
    throw error;
  }
  await barLeavers(round);
}

async function copyUntilNoEntryMoves(round: CensusRun, cursor: string, secondLooks: DelayedGroupReads): Promise<void> {
  const { directory } = round.env;
  for (let at = cursor, pass = 1; pass <= MAX_PASSES; pass++) {
    const from = at;
    at = await copyChanges(round, from);
    secondLooks.plan(round, await rereadGroups(round));
    const looked = await secondLooks.takeDue(round);
    // A group that was read after its member's rename names the new DN, and so seems to have lost that member.
    if ((at === from && !looked) || !(await movesAnEntry(round, await directory.changes(at, round.plan.attributes))))
      break;
  }
}

/** Gives the cursor that it has reached. */
async function copyChanges(round: CensusRun, cursor: string): Promise<string> {
  let at = cursor;
  for (let more = true; more;) {
    const changes = await round.env.directory.changes(at, round.plan.attributes);
    for (const batch of batchesOf(changes.changed, BATCH_SIZE)) await copyRelevantEntries(round, batch);
    await markGone(round, changes.deleted);
    if (changes.cursor !== at || changes.needsTrawl) {
      await round.write(async (tx) => {
        await tx.db.updateTable('core_state').set({ poll_cursor: changes.cursor }).execute();
        if (changes.needsTrawl) await tx.db.updateTable('core_state').set({ trawled_at: 0 }).execute();
      });
    }
    [at, more] = [changes.cursor, changes.more];
  }
  return at;
}

/** Whether the changes may take away a DN that the Census has. */
async function movesAnEntry(
  { env: { store } }: CensusRun,
  { changed, deleted, more }: DirectoryChanges,
): Promise<boolean> {
  if (more || deleted.length > 0) return true;
  if (changed.length === 0) return false;
  const keys = new Map(changed.map(({ id, dn }) => [id, dnKey(dn)]));
  const known = store.db.selectFrom('census').select(['object', 'dn_key']).where(store.among('object', keys.keys()));
  return (await known.execute()).some(({ object, dn_key: key }) => keys.get(object) !== key);
}

async function copyRelevantEntries(round: CensusRun, changed: readonly DirectoryEntry[]): Promise<void> {
  const { store } = round.env;
  const rows = await store.db
    .selectFrom('census')
    .select(['id', 'object'])
    .where(
      store.among(
        'object',
        changed.map(({ id }) => id),
      ),
    )
    .execute();
  const known = new Map(rows.map(({ object, id }) => [object, id]));
  const groups = await groupsOf(
    store,
    changed.map(({ dn }) => dnKey(dn)),
  );
  const wanted = changed.filter((entry) => {
    const groupDns = groups.get(dnKey(entry.dn))?.map((group) => group.dn_key) ?? [];
    return known.has(entry.id) || belongsInCensus(round.plan, locate(entry), groupDns);
  });
  await copyEntries(round, wanted);
  for (const group of wanted.filter(({ kind }) => kind === 'group')) {
    if (round.plan.searches.some((search) => search.include_users === 1 && isNamedBy(search, locate(group)))) {
      await fetchNewMembers(round, group);
    }
  }
}

/** Joining a Search object's group brings a user into the Census, though the user's own entry has not changed. */
async function fetchNewMembers(round: CensusRun, group: DirectoryEntry): Promise<void> {
  const { store, directory } = round.env;
  const unknown = await byDnKey(group.members);
  const { id } = await store.db
    .selectFrom('census')
    .select('id')
    .where('object', '=', group.id)
    .executeTakeFirstOrThrow();
  for await (const keys of memberKeyPages(store, id)) {
    const present = await store.db
      .selectFrom('census')
      .select(['dn_key', 'gone'])
      .where(store.among('dn_key', keys))
      .execute();
    for (const row of present) if (row.gone === 0) unknown.delete(row.dn_key);
  }
  if (unknown.size > MAX_SINGLE_READS) {
    for await (const page of directory.enumerate({ kind: 'group', dn: group.dn }, round.plan.attributes))
      await copyEntries(round, page);
    return;
  }
  const entries = await Promise.all([...unknown.values()].map((dn) => directory.readByDn(dn, round.plan.attributes)));
  await copyEntries(
    round,
    entries.filter((entry): entry is DirectoryEntry => entry?.kind === 'user'),
  );
}

/** Removals that look like a mistake are left to a Trawl, which checks the whole picture and can ask for approval. */
async function removeOrHold(round: CensusRun): Promise<void> {
  const departures = await checkDepartures(round, 'noticed');
  const { count, objection } = departures;
  if (count === 0) return;
  if (objection === undefined) {
    const broken = await setsWithUncertainCoverage(round);
    if (broken.length > 0) await round.write((tx) => holdUncovered(tx, broken));
    return removeDepartures(round, 'noticed');
  }
  await round.write(async (tx) => {
    await holdDepartures(tx, 'noticed', departures);
    await askForTrawl(tx);
  });
  round.env.log.warn({ id: 'FOC021W' }, `Changes in the directory would delete ${objection}. A Trawl will check that`);
}

/** The sets that an entry is leaving although the directory has it, and whose Search objects are unread or invalid. */
async function setsWithUncertainCoverage(round: CensusRun): Promise<number[]> {
  const { store, directory } = round.env;
  const uncovered = await store.db
    .selectFrom('placements')
    .innerJoin('census', 'census.id', 'entry')
    .select('set_id')
    .distinct()
    .where('leaving', '=', 'noticed')
    .where('gone', '=', 0)
    .execute();
  const broken = new Set<number>();
  for (const set of round.plan.sets.filter(({ id }) => uncovered.some((row) => row.set_id === id))) {
    if (set.fill !== 'current') broken.add(set.id);
    for (const { dn } of set.searches) if (dn !== '' && !(await directory.exists(dn))) broken.add(set.id);
  }
  return [...broken];
}

async function holdUncovered(tx: Tables, sets: readonly number[]): Promise<void> {
  await tx.db
    .updateTable('placements')
    .set({ leaving: 'held' })
    .where('leaving', '=', 'noticed')
    .where(tx.among('set_id', sets))
    .where((row) =>
      row.exists(row.selectFrom('census').select('gone').whereRef('census.id', '=', 'entry').where('gone', '=', 0)),
    )
    .execute();
  await askForTrawl(tx);
}

async function askForTrawl(tx: Tables): Promise<void> {
  await supersedeWaiting(tx);
  await requestTrawl(tx, 'the deletion guard');
}

function locate({ kind, dn }: DirectoryEntry): EntryLocation {
  return { kind, dn, dn_key: dnKey(dn) };
}
