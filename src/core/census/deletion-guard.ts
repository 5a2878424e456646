// The deletion guard. Removals from a set are counted over a window of time, so that a mistake that arrives slowly is
// stopped like one that arrives at once. One that the guard has stopped is marked as needing approval, and from then
// on no passing of time lets it through: it ends with an approval, or with the entry's return.
import type { CoreSettings } from '../settings/settings.js';
import type { LeavingState, PlacementRow } from '../store/schema.js';
import { groupBy, type Tables } from '../store/store.js';
import type { CensusRun } from './run.js';

type GuardSettings = CoreSettings['deletionGuard'];

export interface GuardDecision {
  /** Those that no administrator has approved. */
  readonly count: number;
  /** The sets whose departures have to wait for an administrator. */
  readonly stoppedSets: readonly number[];
  /** Why they have to, if any do. */
  readonly objection: string | undefined;
}

/** The departures from one set that no administrator has approved. */
export interface SetDepartures {
  readonly count: number;
  /** Whether the guard has stopped any of them before. */
  readonly heldAlready: boolean;
  /** For a preview, whose arrivals are not in the store yet: those whose departure within the window is undone. */
  readonly returning: number;
  /** And those of its other arrivals that count towards the size of the set. */
  readonly addedToSize: number;
}

export async function checkDepartures(run: CensusRun, leaving: LeavingState): Promise<GuardDecision> {
  const { store } = run.context;
  const marked = await store.db
    .selectFrom('placements')
    .select(['set_id', 'approval', store.db.fn.countAll<number>().as('count')])
    .where('leaving', '=', leaving)
    .groupBy(['set_id', 'approval'])
    .execute();
  const unapproved = marked.filter(({ approval }) => approval !== 'given');
  const objections = new Map<number, string>();
  for (const [set, rows] of groupBy(unapproved, (row) => row.set_id)) {
    const heldAlready = rows.some(({ approval }) => approval === 'needed');
    const objection = await objectionIn(run, set, { count: total(rows), heldAlready, returning: 0, addedToSize: 0 });
    if (objection !== undefined) objections.set(set, objection);
  }
  return {
    count: total(unapproved),
    stoppedSets: [...objections.keys()],
    objection: [...objections.values()].join(', ') || undefined,
  };
}

/** Why they have to wait for an administrator, if they do. */
export async function objectionIn(run: CensusRun, set: number, departures: SetDepartures): Promise<string | undefined> {
  const { store, settings } = run.context;
  if (settings.deletionGuard.share >= 1) return undefined;
  const name = run.plan.sets.find(({ id }) => id === set)?.name;
  const excess = await describeExcess(store, settings.deletionGuard, set, departures);
  if (excess !== undefined) return `${excess} users and groups of ${name}`;
  if (!departures.heldAlready) return undefined;
  return `${departures.count} of the users and groups of ${name}, where deletions are held already`;
}

/** Undefined if `count` more may leave the set. The share is of the size that the set had when the window began. */
async function describeExcess(
  tables: Tables,
  { share, alwaysAllow, windowSeconds }: GuardSettings,
  set: number,
  { count, returning, addedToSize }: SetDepartures,
): Promise<string | undefined> {
  const { db } = tables;
  const start = windowStart(await tables.now(), windowSeconds);
  const counted = db.fn.countAll<number>().as('count');
  const recent = db.selectFrom('departures').select(counted).where('set_id', '=', set).where('left_at', '>', start);
  const earlier = total(await recent.execute()) - returning;
  if (earlier + count <= alwaysAllow) return undefined;
  const present = db.selectFrom('placements').select(counted).where('set_id', '=', set).where('delete_at', 'is', null);
  const size = total([
    { count: addedToSize },
    ...(await present.where('joined_at', '<=', start).execute()),
    ...(await recent.where('joined_at', '<=', start).execute()),
  ]);
  if (earlier + count <= share * size) return undefined;
  return `${count}${earlier > 0 ? `, after ${earlier} in the last ${windowSeconds} seconds,` : ''} of the ${size}`;
}

/** Holds all that are marked. Those of the stopped sets stay held until an administrator approves. */
export async function holdDepartures(tx: Tables, leaving: LeavingState, { stoppedSets }: GuardDecision): Promise<void> {
  const marked = tx.db.updateTable('placements').where('leaving', '=', leaving);
  await marked
    .set({ approval: 'needed' })
    .where('approval', 'is', null)
    .where(tx.among('set_id', stoppedSets))
    .execute();
  if (leaving !== 'held') await marked.set({ leaving: 'held' }).execute();
}

/** Counts those that go without an approval, and forgets those that the window has passed. */
export async function recordDepartures(
  tx: Tables,
  { windowSeconds }: GuardSettings,
  placements: readonly PlacementRow[],
): Promise<void> {
  const counted = placements.filter(({ leaving, approval }) => leaving !== null && approval !== 'given');
  if (counted.length === 0) return;
  const now = await tx.now();
  await tx.put(
    'departures',
    counted.map(({ set_id, object, joined_at }) => ({ set_id, object, joined_at, left_at: now })),
  );
  await tx.db.deleteFrom('departures').where('left_at', '<=', windowStart(now, windowSeconds)).execute();
}

/** Those that have come back stop counting. Gives when each of them first joined the set. */
export async function cancelDepartures(
  tx: Tables,
  set: number,
  objects: readonly string[],
): Promise<Map<string, number>> {
  if (objects.length === 0) return new Map();
  const cancelled = tx.db.deleteFrom('departures').where('set_id', '=', set).where(tx.among('object', objects));
  const rows = await cancelled.returning(['object', 'joined_at']).execute();
  return new Map(rows.map(({ object, joined_at: joinedAt }) => [object, joinedAt]));
}

export function windowStart(now: number, windowSeconds: number): number {
  return now - Math.round(windowSeconds * 1000);
}

function total(rows: readonly { count: number }[]): number {
  return rows.reduce((sum, { count }) => sum + count, 0);
}
