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
/** Ends a poll even if entries never stop moving, so that the platforms still get their events. */
const MAX_PASSES = 20;

export async function poll(run: CensusRun, cursor: string, delayedReads: DelayedGroupReads): Promise<void> {
  try {
    await copyUntilNoEntryMoves(run, cursor, delayedReads);
    // Before the overdue ones go, since one of them may have come back.
    await processTasks(run, 'noticed');
    await removeOverdue(run);
    await removeOrHold(run);
  } catch (error) {
    if (error instanceof DirectoryError) await barLeavers(run);
    throw error;
  }
  await barLeavers(run);
}

/** A rename changes several entries, so changes are copied until the directory reports no further move or deletion. */
async function copyUntilNoEntryMoves(run: CensusRun, cursor: string, delayedReads: DelayedGroupReads): Promise<void> {
  const { directory } = run.context;
  for (let at = cursor, pass = 1; pass <= MAX_PASSES; pass++) {
    const from = at;
    at = await copyChanges(run, from);
    delayedReads.schedule(run, await rereadGroups(run));
    const readAgain = await delayedReads.readDue(run);
    // A group that was read after its member's rename names the new DN, and so seems to have lost that member.
    if ((at === from && !readAgain) || !(await movesAnEntry(run, await directory.changes(at, run.plan.attributes))))
      break;
  }
}

/** Gives the cursor that it has reached. */
async function copyChanges(run: CensusRun, cursor: string): Promise<string> {
  let at = cursor;
  for (let more = true; more;) {
    const changes = await run.context.directory.changes(at, run.plan.attributes);
    for (const batch of batchesOf(changes.changed, BATCH_SIZE)) await copyRelevantEntries(run, batch);
    await markGone(run, changes.deleted);
    if (changes.cursor !== at || changes.needsTrawl) {
      await run.write(async (tx) => {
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
  { context: { store } }: CensusRun,
  { changed, deleted, more }: DirectoryChanges,
): Promise<boolean> {
  if (more || deleted.length > 0) return true;
  if (changed.length === 0) return false;
  const keys = new Map(changed.map(({ id, dn }) => [id, dnKey(dn)]));
  const known = store.db.selectFrom('census').select(['object', 'dn_key']).where(store.among('object', keys.keys()));
  return (await known.execute()).some(({ object, dn_key: key }) => keys.get(object) !== key);
}

/** The directory reports every change. Only entries that are in the Census, or now belong there, are copied. */
async function copyRelevantEntries(run: CensusRun, changed: readonly DirectoryEntry[]): Promise<void> {
  const { store } = run.context;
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
    return known.has(entry.id) || belongsInCensus(run.plan, locate(entry), groupDns);
  });
  await copyEntries(run, wanted);
  for (const group of wanted.filter(({ kind }) => kind === 'group')) {
    if (run.plan.searches.some((search) => search.include_users === 1 && isNamedBy(search, locate(group)))) {
      await fetchNewMembers(run, group);
    }
  }
}

/** Joining a Search object's group brings a user into the Census, though the user's own entry has not changed. */
async function fetchNewMembers(run: CensusRun, group: DirectoryEntry): Promise<void> {
  const { store, directory } = run.context;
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
    for await (const page of directory.enumerate({ kind: 'group', dn: group.dn }, run.plan.attributes))
      await copyEntries(run, page);
    return;
  }
  const entries = await Promise.all([...unknown.values()].map((dn) => directory.readByDn(dn, run.plan.attributes)));
  await copyEntries(
    run,
    entries.filter((entry): entry is DirectoryEntry => entry?.kind === 'user'),
  );
}

/** Removals that look like a mistake are left to a Trawl, which checks the whole picture and can ask for approval. */
async function removeOrHold(run: CensusRun): Promise<void> {
  const departures = await checkDepartures(run, 'noticed');
  const { count, objection } = departures;
  if (count === 0) return;
  if (objection === undefined) {
    const uncertain = await setsWithUncertainCoverage(run);
    if (uncertain.length > 0) await run.write((tx) => holdUncovered(tx, uncertain));
    return removeDepartures(run, 'noticed');
  }
  await run.write(async (tx) => {
    await holdDepartures(tx, 'noticed', departures);
    await askForTrawl(tx);
  });
  run.context.log.warn(
    { id: 'FOC021W' },
    `Changes in the directory would delete ${objection}. A Trawl will check that`,
  );
}

/** The sets that an entry is leaving although the directory has it, and whose Search objects are unread or invalid. */
async function setsWithUncertainCoverage(run: CensusRun): Promise<number[]> {
  const { store, directory } = run.context;
  const uncovered = await store.db
    .selectFrom('placements')
    .innerJoin('census', 'census.id', 'entry')
    .select('set_id')
    .distinct()
    .where('leaving', '=', 'noticed')
    .where('gone', '=', 0)
    .execute();
  const uncertain = new Set<number>();
  for (const set of run.plan.sets.filter(({ id }) => uncovered.some((row) => row.set_id === id))) {
    if (set.fill !== 'current') uncertain.add(set.id);
    for (const { dn } of set.searches) if (dn !== '' && !(await directory.exists(dn))) uncertain.add(set.id);
  }
  return [...uncertain];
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
