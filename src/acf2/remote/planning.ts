// Plans units against the host's own records, which are listed first.
import { formatMessage } from '../../support/message-ids.js';
import type { EmbeddedProvisioning } from '../embedded/database/provisioning.js';
import type { Fence, HostView, UnitOutcome, UnitPlan, Unit } from '../model/host.js';
import { ReadWriteSet } from './read-write-set.js';
import type { HostSession } from './host-session.js';

/** Planning does not yield to the event loop, so this also bounds how long a logon can be kept waiting. */
export const MAX_UNITS_AT_ONCE = 200;

export interface PlannedUnit<P extends UnitPlan> {
  readonly footprint: ReadWriteSet;
  readonly outcome: UnitOutcome<P>;
}

export type Previewer = Pick<EmbeddedProvisioning, 'preview'>;

/** What the host shows can change a plan, and the new plan can look at further records. */
export async function planAtHost<P extends UnitPlan>(
  database: Previewer,
  visit: HostSession,
  fence: Fence,
  units: readonly Unit<P>[],
): Promise<PlannedUnit<P>[]> {
  for (;;) {
    const drafts = await preview(database, fence, units);
    if (await visit.read(drafts.flatMap(({ footprint }) => [...footprint.records]))) continue;
    return drafts.map(({ footprint, outcome }) => {
      const problem = [...footprint.records].map((record) => visit.readings.problem(record)).find(Boolean);
      return {
        footprint,
        outcome:
          problem === undefined ? outcome : { applied: false, reason: formatMessage({ id: 'FOZ030E', text: problem }) },
      };
    });
  }
}

export async function preview<P extends UnitPlan>(
  database: Previewer,
  fence: Fence,
  units: readonly Unit<P>[],
): Promise<PlannedUnit<P>[]> {
  const footprints = units.map(() => new ReadWriteSet());
  const watched = units.map((unit, index) => (view: HostView) => {
    const footprint = footprints[index]!;
    const plan = unit(footprint.watch(view));
    footprint.addPlan(plan, view);
    return plan;
  });
  const outcomes = await database.preview(fence, watched);
  return outcomes.map((outcome, index) => ({ footprint: footprints[index]!, outcome }));
}

/** For each draft, whether it counts on no earlier one. Those that do not can share a job, and fail alone. */
export function areIndependent(drafts: readonly PlannedUnit<UnitPlan>[]): boolean[] {
  const earlier = new ReadWriteSet();
  return drafts.map(({ footprint }) => {
    const isFree = !footprint.meets(earlier);
    earlier.add(footprint);
    return isFree;
  });
}

export function inSlices<Item>(items: readonly Item[]): Item[][] {
  const count = Math.ceil(items.length / MAX_UNITS_AT_ONCE);
  return Array.from({ length: count }, (_, index) =>
    items.slice(index * MAX_UNITS_AT_ONCE, (index + 1) * MAX_UNITS_AT_ONCE),
  );
}
