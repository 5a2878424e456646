// Plans units against the host's own records, which are listed first.
import { formatMessage } from '../../support/message-ids.js';
import type { Provisioning } from '../database/provisioning.js';
import type { Fence, HostView, Outcome, Plan, Unit } from '../host.js';
import { Footprint } from './footprint.js';
import type { Visit } from './visit.js';

/** Planning does not yield to the event loop, so this also bounds how long a logon can be kept waiting. */
export const UNITS_AT_ONCE = 200;

export interface Draft<P extends Plan> {
  readonly footprint: Footprint;
  readonly outcome: Outcome<P>;
}

export type Previewer = Pick<Provisioning, 'preview'>;

/** What the host shows can change a plan, and the new plan can look at further records. */
export async function draft<P extends Plan>(
  database: Previewer,
  visit: Visit,
  fence: Fence,
  units: readonly Unit<P>[],
): Promise<Draft<P>[]> {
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

export async function preview<P extends Plan>(
  database: Previewer,
  fence: Fence,
  units: readonly Unit<P>[],
): Promise<Draft<P>[]> {
  const footprints = units.map(() => new Footprint());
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
export function standAlone(drafts: readonly Draft<Plan>[]): boolean[] {
  const earlier = new Footprint();
  return drafts.map(({ footprint }) => {
    const isFree = !footprint.meets(earlier);
    earlier.add(footprint);
    return isFree;
  });
}

export function inSlices<Item>(items: readonly Item[]): Item[][] {
  const count = Math.ceil(items.length / UNITS_AT_ONCE);
  return Array.from({ length: count }, (_, index) => items.slice(index * UNITS_AT_ONCE, (index + 1) * UNITS_AT_ONCE));
}
