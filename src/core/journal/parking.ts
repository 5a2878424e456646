// A failed event is parked, and the later events of its object are held behind it.
import type { EventOutcome } from '../../protocol/messages.js';
import { storable } from '../store/keys.js';
import type { EventRow, EventState } from '../store/schema.js';
import { groupBy, type Tables } from '../store/store.js';
import { append, disableAheadOfParked, eventsOf, removeEvents } from './append.js';
import { accessAfter, bodyOf, isDeletion, type EventBody } from './events.js';

const MAX_REASON_LENGTH = 2000;

export interface SettledEvent {
  readonly event: EventRow;
  readonly outcome: EventOutcome;
}

/** Removes or parks each event, and gives those that the results changed. */
export async function recordResults(
  tx: Tables,
  platform: number,
  results: readonly EventOutcome[],
): Promise<SettledEvent[]> {
  const outcomes = new Map(results.toReversed().map((outcome) => [outcome.id, outcome]));
  const rows = await tx.db
    .selectFrom('events')
    .selectAll()
    .where('platform', '=', platform)
    .where(tx.among('id', outcomes.keys()))
    .execute();
  const settled = rows
    .sort((a, b) => a.id - b.id)
    .flatMap((event) => {
      const outcome = outcomes.get(event.id);
      return outcome && (outcome.result !== 'error' || event.state === 'ready') ? [{ event, outcome }] : [];
    });
  const done = settled.filter(({ outcome }) => outcome.result !== 'error').map(({ event }) => event);
  await removeEvents(
    tx,
    platform,
    done.map(({ id }) => id),
  );
  await release(
    tx,
    platform,
    done.filter(({ state }) => state === 'parked'),
  );
  const failed = settled.filter(({ outcome }) => outcome.result === 'error');
  await park(
    tx,
    platform,
    failed.map(({ event, outcome }) => ({ ...event, reason: outcome.reason ?? 'No reason was given' })),
  );
  return settled;
}

/** Each event has its `reason`. */
export async function park(tx: Tables, platform: number, events: readonly EventRow[]): Promise<void> {
  await tx.put(
    'events',
    events.map((event): EventRow => ({
      ...event,
      state: 'parked',
      reason: storable(event.reason ?? '').slice(0, MAX_REASON_LENGTH),
    })),
  );
  await updateHolds(tx, platform, events, 'ready');
  // To answer a failed disable with another would never end, and after a failed add there may be nobody to bar.
  const others = events.filter((event) => accessAfter(event) !== 'barred' || isDeletion(event));
  await disableAheadOfParked(
    tx,
    platform,
    others.map(({ object }) => object),
  );
}

/** A single event may be behind another parked one, so it goes through `held`. */
export async function resendParked(tx: Tables, platform: number, id?: number): Promise<number> {
  const all = tx.db
    .updateTable('events')
    .set({ state: id === undefined ? 'ready' : 'held', reason: null })
    .where('state', '=', 'parked')
    .where('platform', '=', platform);
  const resent = await (id === undefined ? all : all.where('id', '=', id)).returning('object').execute();
  await release(tx, platform, resent);
  return resent.length;
}

/** Gives the events that it dropped. */
async function clearParked(tx: Tables, platform: number, id?: number): Promise<EventRow[]> {
  const all = tx.db.deleteFrom('events').where('state', '=', 'parked').where('platform', '=', platform);
  const cleared = await (id === undefined ? all : all.where('id', '=', id)).returningAll().execute();
  await release(tx, platform, cleared);
  return cleared;
}

/**
 * Drops parked events. If one of them barred a user and no later event says otherwise, a disableUser takes its place.
 * `requeued` picks those that the caller will queue again itself.
 */
export async function clearKeepingBars(
  tx: Tables,
  platform: number,
  id?: number,
  requeued: (event: EventRow) => boolean = () => false,
): Promise<number> {
  const cleared = await clearParked(tx, platform, id);
  const objects = cleared.filter((event) => accessAfter(event) === 'barred').map(({ object }) => object);
  const queued = [...cleared];
  for (const state of ['ready', 'parked', 'held'] as const)
    queued.push(...(await eventsOf(tx, platform, state, objects)));
  queued.sort((a, b) => a.id - b.id);
  const dropped = new Set(cleared.filter((event) => !requeued(event)));
  const bars = [...groupBy(queued, ({ object }) => object)].flatMap(([object, queue]) => {
    const lastAccessChange = queue.findLast(accessAfter);
    if (!lastAccessChange || !dropped.has(lastAccessChange) || accessAfter(lastAccessChange) !== 'barred') return [];
    const body: EventBody = { kind: 'disableUser', name: bodyOf(queue.at(-1) ?? lastAccessChange).name };
    return [{ object, body: JSON.stringify(body), sealed_password: null }];
  });
  await append(tx, platform, bars);
  return cleared.length;
}

/** Erases the passwords that wait for a platform. */
export async function discardPasswords(tx: Tables, platform: number): Promise<void> {
  const erased = tx.db.deleteFrom('events').where('platform', '=', platform).where('sealed_password', 'is not', null);
  await release(tx, platform, await erased.returning('object').execute());
}

async function release(tx: Tables, platform: number, unparked: readonly { object: string }[]): Promise<void> {
  if (unparked.length === 0) return;
  await updateHolds(tx, platform, unparked, 'held');
  await tx.announce('journal_revision');
}

/** Of the objects' events in `state`, holds those that are behind a parked one and frees those that are not. */
async function updateHolds(
  tx: Tables,
  platform: number,
  changed: readonly { object: string }[],
  state: 'ready' | 'held',
): Promise<void> {
  const objects = changed.map(({ object }) => object);
  const parked = await eventsOf(tx, platform, 'parked', objects);
  const firstParked = new Map(parked.toReversed().map(({ object, id }) => [object, id]));
  const due = ({ object, id }: EventRow): EventState => (id > (firstParked.get(object) ?? Infinity) ? 'held' : 'ready');
  const wrong = (await eventsOf(tx, platform, state, objects)).filter((event) => due(event) !== state);
  await tx.put(
    'events',
    wrong.map((event) => ({ ...event, state: due(event) })),
  );
}
