// A Full Sync is a position in the platform's set. The journal is filled from there a batch ahead of the Receiver, so
// it stays small, a sync resumes wherever it stopped, and an urgent event does not queue behind the whole population.
import type { EventRow, JournalRow, PlacementRow } from '../store/schema.js';
import type { Tables } from '../store/store.js';
import { append, eventsOf, journalOf, plainEvent, removeEvents, takeEarlyEvents } from './append.js';
import { bodyOf, groupNames, eventsThatAdd, isDeletion, type EventBody } from './events.js';
import { clearKeepingBars } from './parking.js';

/** Each step of a batch holds up logons, by a millisecond or two at this size. */
export const POPULATION_BATCH = 100;

export interface PopulationPage {
  readonly members: readonly { readonly placement: PlacementRow; readonly bodies: readonly EventBody[] }[];
  readonly more: boolean;
}

/** Gives the number of parked events that it cleared. */
export async function startFullSync(tx: Tables, platform: number): Promise<number> {
  await tx.db.updateTable('journals').set({ sync_position: 0 }).where('platform', '=', platform).execute();
  await tx.announce('journal_revision');
  const parked = await tx.db
    .selectFrom('events')
    .selectAll()
    .where('state', '=', 'parked')
    .where('platform', '=', platform)
    .orderBy('id')
    .execute();
  // The population does not say who has left, so a deletion with no later event for its object is queued again.
  const deletions = parked.filter(isDeletion);
  const overtaken = new Set(
    (
      await eventsOf(
        tx,
        platform,
        'held',
        deletions.map(({ object }) => object),
      )
    ).map(({ object }) => object),
  );
  // A failed add comes again with the population.
  await clearKeepingBars(tx, platform, undefined, (event) => bodyOf(event).kind !== 'disableUser');
  await append(
    tx,
    platform,
    deletions.filter(({ object }) => !overtaken.has(object)),
  );
  return parked.length;
}

/**
 * For a restored journal. The platform may have applied a deletion in it long ago, and its object may be back since,
 * with a new record. So each only bars for now, and waits until the Full Sync has shown that its object is still gone.
 */
export async function deferDeletions(tx: Tables, platform: number): Promise<void> {
  const waiting = tx.db.selectFrom('events').selectAll().where('platform', '=', platform).where('state', '<>', 'early');
  const deletions = (await waiting.orderBy('id').execute()).filter(isFinalDeletion);
  const bars = deletions.map((event) => {
    const body = bodyOf(event);
    const kind = body.kind === 'deleteUser' ? 'deletePendingUser' : 'deletePendingGroup';
    return { ...event, body: JSON.stringify({ ...body, kind } satisfies EventBody) };
  });
  await tx.put('events', bars);
  await append(
    tx,
    platform,
    deletions.map((event) => ({ ...event, early: true })),
  );
}

/** One whose object is in the set again, even as a pending deletion, is dropped. */
async function sendDeferredDeletions(tx: Tables, platform: number, set: number): Promise<void> {
  const early = tx.db.selectFrom('events').selectAll().where('platform', '=', platform).where('state', '=', 'early');
  const deletions = (await early.orderBy('id').execute()).filter(isFinalDeletion);
  if (deletions.length === 0) return;
  const objects = deletions.map(({ object }) => object);
  const placed = tx.db.selectFrom('placements').select('object').where('set_id', '=', set);
  const back = new Set((await placed.where(tx.among('object', objects)).execute()).map(({ object }) => object));
  await removeEvents(
    tx,
    platform,
    deletions.map(({ id }) => id),
  );
  await append(
    tx,
    platform,
    deletions.filter(({ object }) => !back.has(object)),
  );
}

function isFinalDeletion(event: EventRow): boolean {
  return ['deleteUser', 'deleteGroup'].includes(bodyOf(event).kind);
}

/** Whether a Trawl has filled the set. Until one has, its population is not known. */
export async function isFilled({ db }: Tables, set: number): Promise<boolean> {
  const row = await db.selectFrom('platform_sets').select('fill').where('id', '=', set).executeTakeFirst();
  return row !== undefined && row.fill !== 'empty';
}

export async function readPopulation(
  tables: Tables,
  set: number,
  after: number,
  limit: number,
): Promise<PopulationPage> {
  const rows = await tables.db
    .selectFrom('placements')
    .selectAll()
    .where('set_id', '=', set)
    .where('id', '>', after)
    .where('delete_at', 'is', null)
    .orderBy('id')
    .limit(limit + 1)
    .execute();
  const placements = rows.slice(0, limit);
  const names = await groupNames(tables, placements);
  return {
    members: placements.map((placement) => ({ placement, bodies: eventsThatAdd(placement, names) })),
    more: rows.length > limit,
  };
}

export async function countPopulation({ db }: Tables, set: number, after: number): Promise<number> {
  const counted = db
    .selectFrom('placements')
    .select(db.fn.countAll<number>().as('count'))
    .where('set_id', '=', set)
    .where('id', '>', after);
  return (await counted.executeTakeFirstOrThrow()).count;
}

/** Puts the next batch of a Full Sync in the journal. */
export async function continueFullSync(tx: Tables, platform: number, set: number): Promise<void> {
  const journal = await journalOf(tx, platform);
  if (!journal || journal.sync_position === null) return;
  const { members, more } = await readPopulation(tx, set, journal.sync_position, POPULATION_BATCH);
  const events = members.flatMap(({ placement, bodies }) => bodies.map((body) => plainEvent({ placement, body })));
  const names = new Map(members.map(({ placement }) => [placement.object, placement.name]));
  // The user may have been renamed since.
  const passwords = (await takeEarlyEvents(tx, platform, [...names.keys()])).flatMap((early) => {
    if (isFinalDeletion(early)) return [];
    return { ...early, body: JSON.stringify({ ...bodyOf(early), name: names.get(early.object) }) };
  });
  await append(tx, platform, [...events, ...passwords]);
  if (!more) await sendDeferredDeletions(tx, platform, set);
  const position = members.at(-1)?.placement.id ?? 0;
  const left = journal.sync_position === 0 ? await countPopulation(tx, set, 0) : journal.sync_left;
  const progress: Partial<JournalRow> = more
    ? {
        sync_position: position,
        sync_left: Math.max(left - members.length, 1),
        reached: Math.max(journal.reached, position),
      }
    : { sync_position: null, sync_left: 0, reached: Number.MAX_SAFE_INTEGER };
  await tx.db.updateTable('journals').set(progress).where('platform', '=', platform).execute();
}
