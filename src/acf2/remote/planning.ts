// Plans units against the host's own records, which are listed first.
import { formatMessage } from '../../support/message-ids.js';
import type { EmbeddedProvisioning } from '../embedded/database/provisioning.js';
import type { Fence, HostView, UnitOutcome, UnitPlan, Unit } from '../model/host.js';
import { ReadWriteSet } from './read-write-set.js';
import type { HostSession } from './host-session.js';

/** Planning does not yield to the event loop, so this also bounds how long a logon can be kept waiting. */
export const MAX_UNITS_AT_ONCE = 200;

export interface PlannedUnit<P extends UnitPlan> {
  readonly accesses: ReadWriteSet;
  readonly outcome: UnitOutcome<P>;
}

export type Previewer = Pick<EmbeddedProvisioning, 'preview'>;

/** What the host shows can change a plan, and the new plan can look at further records. */
export async function planAtHost<P extends UnitPlan>(
  database: Previewer,
  session: HostSession,
  fence: Fence,
  units: readonly Unit<P>[],
): Promise<PlannedUnit<P>[]> {
  for (;;) {
    const planned = await preview(database, fence, units);
    if (await session.read(planned.flatMap(({ accesses }) => session.listed.recordsFor(accesses)))) continue;
    return planned.map(({ accesses, outcome }) => {
      const problem = [
        session.listed.problemFor(accesses),
        ...(outcome.applied ? outcome.commands.map((command) => session.dates.objectionTo(command)) : []),
      ].find(Boolean);
      return {
        accesses,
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
  const accessSets = units.map(() => new ReadWriteSet());
  const watched = units.map((unit, index) => (view: HostView) => {
    const accesses = accessSets[index]!;
    const plan = unit(accesses.watch(view));
    accesses.addPlan(plan, view);
    return plan;
  });
  const outcomes = await database.preview(fence, watched);
  return outcomes.map((outcome, index) => ({ accesses: accessSets[index]!, outcome }));
}

/** For each unit, whether it depends on no earlier one. Such units can share a job, and fail singly. */
export function areIndependent(planned: readonly PlannedUnit<UnitPlan>[]): boolean[] {
  const earlier = new ReadWriteSet();
  return planned.map(({ accesses }) => {
    const isIndependent = !accesses.conflictsWith(earlier);
    earlier.add(accesses);
    return isIndependent;
  });
}

export function inSlices<Item>(items: readonly Item[]): Item[][] {
  const count = Math.ceil(items.length / MAX_UNITS_AT_ONCE);
  return Array.from({ length: count }, (_, index) =>
    items.slice(index * MAX_UNITS_AT_ONCE, (index + 1) * MAX_UNITS_AT_ONCE),
  );
}
