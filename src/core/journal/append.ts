// Puts events in journals, in the same transaction as the change that they report.
//
// Each platform has a journal, whose events have rising ids and leave it when the Receiver reports them done. An event
// is in one of four states:
//   ready   It will be sent.
//   parked  The Receiver failed it, and it waits for an administrator.
//   held    An earlier event of the same user or group is parked. One object's events keep their order; others go on.
//   early   It waits until a Full Sync reaches its object.
// There is one exception to that order: an event that takes a user's access away must not wait behind a parked one.
// So whenever parked or held events would leave a user barred, a disableUser is put ahead of them.
import type { EventRow, JournalRow } from '../store/schema.js';
import { groupBy, type Tables } from '../store/store.js';
import { accessAfter, bodyOf, type EventBody, type PlacementEvent } from './events.js';

export interface NewEvent extends Pick<EventRow, 'object' | 'body' | 'sealed_password'> {
  readonly early?: boolean;
}

export function journalOf({ db }: Tables, platform: number): Promise<JournalRow | undefined> {
  return db.selectFrom('journals').selectAll().where('platform', '=', platform).executeTakeFirst();
}

export function plainEvent({ placement, body }: PlacementEvent): NewEvent {
  return { object: placement.object, body: JSON.stringify(body), sealed_password: null };
}

/** Gives each platform the events of its set, except for objects that its first Full Sync has yet to reach. */
export async function publish(tx: Tables, events: readonly PlacementEvent[]): Promise<void> {
  if (events.length === 0) return;
  const bySet = groupBy(events, ({ placement }) => placement.set_id);
  const journals = await tx.db
    .selectFrom('journals')
    .innerJoin('platforms', 'id', 'platform')
    .select(['platform', 'reached', 'set_id'])
    .where(tx.among('set_id', bySet.keys()))
    .execute();
  for (const { platform, reached, set_id: set } of journals) {
    const own = bySet.get(set) ?? [];
    await append(tx, platform, own.filter(({ placement }) => placement.id <= reached).map(plainEvent));
    const deletedBeforeSent = own.filter(
      ({ placement, body }) => placement.id > reached && body.kind.startsWith('delete'),
    );
    if (deletedBeforeSent.length > 0)
      await takeEarlyEvents(
        tx,
        platform,
        deletedBeforeSent.map(({ placement }) => placement.object),
      );
  }
}

export async function append(tx: Tables, platform: number, events: readonly NewEvent[]): Promise<void> {
  if (events.length === 0) return;
  const first = await takeIds(tx, platform, events.length);
  const parked = await eventsOf(
    tx,
    platform,
    'parked',
    events.map(({ object }) => object),
  );
  const stopped = new Set(parked.map(({ object }) => object));
  const now = tx.clock.now();
  const rows = events.map(({ object, body, sealed_password, early }, index): EventRow => {
    const state = early ? 'early' : stopped.has(object) ? 'held' : 'ready';
    return {
      platform,
      id: first + index,
      object,
      state,
      body,
      sealed_password,
      reason: null,
      created_at: now,
    };
  });
  await tx.put('events', rows);
  await tx.announce('journal_revision');
  const barred = rows.filter((row) => row.state === 'held' && accessAfter(row) === 'barred');
  await disableAheadOfParked(
    tx,
    platform,
    barred.map(({ object }) => object),
  );
}

/**
 * Where the parked and held events would leave a user barred, puts a disableUser ahead of the parked one (PRV-23).
 * Otherwise the platform's stored password would let that user in during an outage. The stopped events move to new ids
 * behind it, since a Receiver takes an event with a lower id than one that it has applied for a repeat.
 */
export async function disableAheadOfParked(tx: Tables, platform: number, objects: readonly string[]): Promise<void> {
  if (objects.length === 0) return;
  const stopped = [
    ...(await eventsOf(tx, platform, 'parked', objects)),
    ...(await eventsOf(tx, platform, 'held', objects)),
  ].sort((a, b) => a.id - b.id);
  const queues = [...groupBy(stopped, ({ object }) => object).values()].filter(
    (queue) => queue.map(accessAfter).findLast(Boolean) === 'barred',
  );
  if (queues.length === 0) return;
  await removeEvents(
    tx,
    platform,
    queues.flat().map(({ id }) => id),
  );
  const rows = queues.flatMap((queue) => [disableBefore(queue[0]!, tx.clock.now()), ...queue]);
  const first = await takeIds(tx, platform, rows.length);
  await tx.put(
    'events',
    rows.map((row, index) => ({ ...row, id: first + index })),
  );
  await tx.announce('journal_revision');
}

/** If the parked event is a rename, the platform still knows the user by the old name. */
function disableBefore(event: EventRow, now: number): EventRow {
  const { name, oldName = name } = bodyOf(event);
  const body = JSON.stringify({ kind: 'disableUser', name: oldName } satisfies EventBody);
  return { ...event, state: 'ready', body, sealed_password: null, reason: null, created_at: now };
}

/** Reserves `count` ids, and gives the first. */
async function takeIds({ db }: Tables, platform: number, count: number): Promise<number> {
  const { last_event: last } = await db
    .updateTable('journals')
    .set((row) => ({ last_event: row('last_event', '+', count) }))
    .where('platform', '=', platform)
    .returning('last_event')
    .executeTakeFirstOrThrow();
  return last - count + 1;
}

/** Takes out the passwords that came before their users were sent. */
export async function takeEarlyEvents(tx: Tables, platform: number, objects: readonly string[]): Promise<EventRow[]> {
  const early = await eventsOf(tx, platform, 'early', objects);
  await removeEvents(
    tx,
    platform,
    early.map(({ id }) => id),
  );
  return early;
}

export async function removeEvents(tx: Tables, platform: number, ids: readonly number[]): Promise<void> {
  if (ids.length > 0)
    await tx.db.deleteFrom('events').where('platform', '=', platform).where(tx.among('id', ids)).execute();
}

/** The objects' events in one state, oldest first. */
export async function eventsOf(
  tx: Tables,
  platform: number,
  state: EventRow['state'],
  objects: readonly string[],
): Promise<EventRow[]> {
  const any = tx.db
    .selectFrom('events')
    .select('id')
    .where('state', '=', state)
    .where('platform', '=', platform)
    .limit(1);
  if (objects.length === 0 || !(await any.executeTakeFirst())) return [];
  // With the state or the platform in the query, either database may walk the whole backlog instead of these objects.
  const rows = await tx.db
    .selectFrom('events')
    .selectAll()
    .where(tx.among('object', new Set(objects)))
    .execute();
  return rows.filter((row) => row.platform === platform && row.state === state).sort((a, b) => a.id - b.id);
}
