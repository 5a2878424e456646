// Who would leave which platform, or get another name there, if one plan took the place of another.
//
// entries.ts reads the directory once, as a Trawl of the new plan would. set-forecast.ts then judges each entry of each
// set under both plans, so that only what the change itself causes is reported. Where entries compete for a name,
// contested-names.ts settles it with the Census's own code. Last, deletion-guard.ts asks whether the removals would be
// held.
import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { CensusPlan, PlannedSet } from '../../census/plan.js';
import { CensusRun, type CensusContext } from '../../census/run.js';
import type { Tables } from '../../store/store.js';
import { objectionTo } from './deletion-guard.js';
import { readEntries } from './entries.js';
import { forecastSet, membersOf, type NotRenamed, type Renamed, type SetMember } from './set-forecast.js';

export interface SetPreview {
  readonly set: string;
  readonly platforms: readonly string[];
  /** The set itself goes. Only one with no platforms can. */
  readonly removed: boolean;
  readonly leaving: readonly SetMember[];
  readonly renamed: readonly Renamed[];
  /** They cannot have the name that the change gives them, and keep the one that they have. */
  readonly notRenamed: readonly NotRenamed[];
}

export interface Preview {
  /** Whether anybody would leave a set or lose a name, or that cannot be told. */
  readonly needsConfirmation: boolean;
  /** Only those in which something happens. Each list is whole: users first, by name. */
  readonly sets: readonly SetPreview[];
  readonly deletePendingSeconds: number;
  /** When the leavers would be deleted, if they left now. Null if at once, or if nobody leaves. */
  readonly deleteAt: number | null;
  /** Why the deletion guard would make the removals wait for approval, if it would. */
  readonly heldByGuard: string | null;
  /** What cannot be read in the directory. While that lasts, a Trawl removes nobody. */
  readonly faults: readonly string[];
  /** False if the directory did not answer in full, so that the lists rest on the Census's last copy of it. */
  readonly complete: boolean;
  /** Stands for all of the above but the date, which moves with the clock. */
  readonly digest: string;
}

type Findings = Pick<Preview, 'sets' | 'heldByGuard' | 'faults' | 'complete'>;

const NOTHING: Findings = { sets: [], heldByGuard: null, faults: [], complete: true };

export async function previewOf(context: CensusContext, before: CensusPlan, after: CensusPlan): Promise<Preview> {
  const run = new CensusRun(context, after);
  const narrows = mayTakeOut(before, after);
  const found = narrows || (await anyHeld(context.store)) ? await forecast(run, before) : NOTHING;
  const sets = [...found.sets];
  for (const set of before.sets.filter(({ id }) => !after.sets.some((kept) => kept.id === id))) {
    const leaving = sorted(await membersOf(run, set));
    if (leaving.length > 0)
      sets.push({ set: set.name, platforms: [], removed: true, leaving, renamed: [], notRenamed: [] });
  }
  const { deletePendingSeconds } = context.settings;
  const anyLeave = found.sets.some(({ leaving }) => leaving.length > 0);
  const { faults, complete } = found;
  const content = { sets, deletePendingSeconds, heldByGuard: anyLeave ? found.heldByGuard : null, faults, complete };
  return {
    needsConfirmation:
      (narrows && !complete) || sets.some(({ leaving, renamed }) => leaving.length + renamed.length > 0),
    ...content,
    deleteAt:
      anyLeave && deletePendingSeconds > 0 ? context.clock.now() + Math.round(deletePendingSeconds * 1000) : null,
    digest: createHash('sha256').update(JSON.stringify(content)).digest('hex'),
  };
}

async function forecast(run: CensusRun, before: CensusPlan): Promise<Findings> {
  const entries = await readEntries(run.context, before, run.plan);
  const forecasts = [];
  for (const set of run.plan.sets) forecasts.push({ set, ...(await forecastSet(run, before, set, entries)) });
  const objections = await Promise.all(forecasts.map((one) => objectionTo(run, one.set, one)));
  const heldByGuard = objections.filter(Boolean).join(', ') || null;
  // Removals that have been held back go ahead with the first Trawl that has no fault and that the guard lets pass.
  const releases = heldByGuard === null && entries.faults.length === 0;
  const sets: SetPreview[] = [];
  for (const { set, leaving, leavingAnyway, renamed, notRenamed } of forecasts) {
    const released = leavingAnyway.flatMap(({ member, held, approval }) =>
      releases && held && !approval ? [member] : [],
    );
    if (leaving.length + released.length + renamed.length + notRenamed.length === 0) continue;
    sets.push({
      set: set.name,
      platforms: await platformsOf(run.context.store, set),
      removed: false,
      leaving: sorted([...leaving, ...released]),
      renamed: sorted(renamed),
      notRenamed: sorted(notRenamed),
    });
  }
  return { sets, heldByGuard, faults: entries.faults, complete: entries.complete };
}

/**
 * False where the directory need not be read: every set keeps its Search objects and naming rules as they are, and
 * the exclusions are the same. Lifting one counts, as it can let through a rename.
 */
function mayTakeOut(before: CensusPlan, after: CensusPlan): boolean {
  const exclusions = (plan: CensusPlan): string =>
    JSON.stringify([[...plan.excludedNames].sort(), [...plan.excludedDns].sort()]);
  const narrowed = (old: PlannedSet): boolean => {
    const set = after.sets.find(({ id }) => id === old.id);
    if (!set) return false;
    const kept = new Set(set.searches.map((search) => JSON.stringify(search)));
    const namesAlike = set.naming_attribute === old.naming_attribute && isDeepStrictEqual(set.rules, old.rules);
    return !namesAlike || old.searches.some((one) => !kept.has(JSON.stringify(one)));
  };
  return exclusions(before) !== exclusions(after) || before.sets.some(narrowed);
}

async function anyHeld({ db }: Tables): Promise<boolean> {
  const held = db.selectFrom('placements').select('id').where('leaving', '=', 'held').limit(1);
  return (await held.executeTakeFirst()) !== undefined;
}

async function platformsOf({ db }: Tables, set: PlannedSet): Promise<string[]> {
  const platforms = db.selectFrom('platforms').select('name').where('set_id', '=', set.id).orderBy('name_key');
  return (await platforms.execute()).map(({ name }) => name);
}

function sorted<T extends SetMember>(members: readonly T[]): T[] {
  const keyed = members.map((member) => ({
    member,
    key: `${member.kind === 'user' ? 0 : 1}${member.name.toLowerCase()}`,
  }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ member }) => member);
}
