// Brings the Census up to date with what has changed in the directory since the last poll.
import {
  DirectoryError,
  ReplicaBehindError,
  unlessUnreadable,
  type DirectoryChanges,
  type DirectoryEntry,
} from '../directory/model/directory.js';
import { requestTrawl } from '../model/trawls.js';
import { dnKey } from '../store/keys.js';
import { batchesOf, type Tables } from '../store/store.js';
import { barLeavers } from './barring.js';
import { removeDepartures, removeOverdue } from './departures.js';
import { holdDepartures, checkDepartures } from './deletion-guard.js';
import { followSearches } from './follow-searches.js';
import { byDnKey, groupsOf, groupsOfUsers, identityOf, memberKeyPages, primaryGroupKey } from './group-members.js';
import { outerGroups } from './inner-groups.js';
import { markAllDisabled, markGone, copyEntries, readByIds, rereadEntries, rereadGroups } from './copy-entries.js';
import { belongsInCensus, isNamedBy, type EntryLocation } from './plan.js';
import { BATCH_SIZE, type CensusRun } from './run.js';
import type { DelayedGroupReads } from './delayed-group-reads.js';
import { processTasks } from './process-tasks.js';
import { supersedeWaiting } from './trawl.js';
import { overturnedByGroups } from './verdicts.js';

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
    if (error instanceof ReplicaBehindError) await markAllDisabled(run, error.disabled);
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
    at = await copyChanges(run, from, delayedReads);
    delayedReads.schedule(run, await rereadGroups(run));
    const readAgain = await delayedReads.readDue(run, (groups) => copyGroupsAgain(run, groups));
    // A group that was read after its member's rename names the new DN, and so seems to have lost that member.
    if ((at === from && !readAgain) || !(await movesAnEntry(run, await directory.changes(at, run.plan.attributes))))
      break;
  }
}

/** Gives the cursor that it has reached. */
async function copyChanges(run: CensusRun, cursor: string, delayedReads: DelayedGroupReads): Promise<string> {
  let at = cursor;
  for (let more = true; more;) {
    const changes = await run.context.directory.changes(at, run.plan.attributes);
    // copy-entries.ts follows a user or a group by itself.
    const containers = run.plan.searches.filter(({ kind }) => kind === 'container');
    if (changes.changed.length > 0) await followSearches(run, containers);
    for (const batch of batchesOf(changes.changed, BATCH_SIZE)) await copyRelevantEntries(run, batch);
    await markGone(run, changes.deleted);
    if (run.context.settings.directory.nestedGroups) {
      const outer = await outerGroups(run.context.store, changes);
      await copyGroupsAgain(run, outer.changed);
      delayedReads.schedule(run, outer.withRenamed);
    }
    await markGone(run, await rereadEntries(run, await overturnedByGroups(run, changes)));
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

async function copyGroupsAgain(run: CensusRun, objects: readonly string[]): Promise<void> {
  for (const batch of batchesOf(objects, BATCH_SIZE)) {
    const { found, missing } = await readByIds(run, batch);
    await copyRelevantEntries(run, found);
    await markGone(run, missing);
  }
}

/** Whether the changes may take away a DN that the Census has. */
async function movesAnEntry(
  { context: { store } }: CensusRun,
  { changed, deleted, more }: DirectoryChanges,
): Promise<boolean> {
  if (more || deleted.length > 0) return true;
  if (changed.length === 0) return false;
  // An inner group need not be in the Census, so that its old DN is not known.
  if (changed.some(({ nesting }) => nesting)) return true;
  const keys = new Map(changed.map(({ id, dn }) => [id, dnKey(dn)]));
  const known = store.db.selectFrom('census').select(['object', 'dn_key']).where(store.among('object', keys.keys()));
  return (await known.execute()).some(({ object, dn_key: key }) => keys.get(object) !== key);
}

/** The directory reports every change. Only entries that are in the Census, or now belong there, are copied. */
async function copyRelevantEntries(run: CensusRun, changed: readonly DirectoryEntry[]): Promise<void> {
  const { store } = run.context;
  const rows = await store.db
    .selectFrom('census')
    .select(['object', 'dn_key'])
    .where(
      store.among(
        'object',
        changed.map(({ id }) => id),
      ),
    )
    .execute();
  const known = new Map(rows.map(({ object, dn_key: key }) => [object, key]));
  const groupsOfEntry = await groupsOfUsers(store, changed.map(identityOf));
  const wanted = changed.filter((entry) => {
    const groupDns = groupsOfEntry(identityOf(entry)).map((group) => group.dn_key);
    return known.has(entry.id) || belongsInCensus(run.plan, locate(entry), groupDns);
  });
  // A Search object has yet to follow its group's rename, so the old DN counts too.
  const selecting = wanted.filter(
    (entry) =>
      entry.kind === 'group' &&
      [dnKey(entry.dn), known.get(entry.id)].some((key) => key && selectsUsers(run, { ...locate(entry), dn_key: key })),
  );
  for (const group of selecting) await fetchNewPrimaryMembers(run, group);
  await copyEntries(run, wanted);
  for (const group of selecting) await fetchNewMembers(run, group);
}

function selectsUsers({ plan }: CensusRun, group: EntryLocation): boolean {
  return plan.searches.some((search) => search.include_users === 1 && isNamedBy(search, group));
}

/** It comes before the group is copied, since after that nothing would show that they have yet to be read. */
async function fetchNewPrimaryMembers(run: CensusRun, group: DirectoryEntry): Promise<void> {
  const keys = group.nesting?.primaryGroups.map(primaryGroupKey) ?? [];
  if (keys.length === 0) return;
  const listed = await groupsOf(run.context.store, keys);
  if (!keys.every((key) => listed.get(key)?.some(({ object }) => object === group.id))) await fetchMembers(run, group);
}

async function fetchMembers(run: CensusRun, { dn }: DirectoryEntry): Promise<void> {
  for await (const page of run.context.directory.enumerate({ kind: 'group', dn }, run.plan.attributes)) {
    await copyEntries(
      run,
      page.filter(({ kind }) => kind === 'user'),
    );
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
  for (const dn of await directory.groupsAmong([...unknown.values()])) unknown.delete(dnKey(dn));
  if (unknown.size > MAX_SINGLE_READS) return fetchMembers(run, group);
  const entries = await Promise.all(
    [...unknown.values()].map((dn) => unlessUnreadable(directory.readByDn(dn, run.plan.attributes))),
  );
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
    for (const { dn } of set.searches)
      if (dn !== '' && !(await unlessUnreadable(directory.exists(dn)))) uncertain.add(set.id);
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
