// What the deletion guard would say, asked before the Trawl has marked anybody.
import { objectionIn, windowStart } from '../../census/deletion-guard.js';
import type { PlannedSet } from '../../census/plan.js';
import type { CensusRun } from '../../census/run.js';
import type { SetForecast } from './set-forecast.js';

export async function objectionTo(run: CensusRun, set: PlannedSet, forecast: SetForecast): Promise<string | undefined> {
  const { store, settings } = run.context;
  const { leaving, leavingAnyway, joining } = forecast;
  const unapproved = leavingAnyway.filter(({ approval }) => approval !== 'given');
  const count = leaving.length + unapproved.length;
  if (count === 0) return undefined;

  // The Trawl places those who join before it asks the guard. One who comes back no longer counts as having left.
  const now = await store.now();
  const start = windowStart(now, settings.deletionGuard.windowSeconds);
  const departures = await store.db.selectFrom('departures').selectAll().where('set_id', '=', set.id).execute();
  const byObject = new Map(departures.map((row) => [row.object, row]));
  const arrivals = { returning: 0, addedToSize: 0 };
  for (const object of joining) {
    const departure = byObject.get(object);
    if (departure && departure.left_at > start) arrivals.returning++;
    else if ((departure?.joined_at ?? (set.fill === 'empty' ? 0 : now)) <= start) arrivals.addedToSize++;
  }
  const heldAlready = unapproved.some(({ approval }) => approval === 'needed');
  return objectionIn(run, set.id, { count, heldAlready, ...arrivals });
}
