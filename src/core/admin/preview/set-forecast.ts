// What a Trawl of a new plan would do to the users and groups that one Platform Set has now.
import { wantedName, type NameCandidate, type WantedName } from '../../census/naming.js';
import type { CensusPlan, PlannedSet } from '../../census/plan.js';
import type { CensusRun } from '../../census/run.js';
import type { EntryKind } from '../../directory/model/directory.js';
import { nameKey } from '../../store/keys.js';
import type { DeletionApproval, ExceptionReason } from '../../store/schema.js';
import { groupBy } from '../../store/store.js';
import { resolveContestedNames, type ContestedEntry, type PlacementSummary } from './contested-names.js';
import { ROWS_PER_READ, type PreviewEntries } from './entries.js';

export interface SetMember {
  readonly kind: EntryKind;
  /** Its name in the set now. */
  readonly name: string;
  readonly dn: string;
}

export interface Renamed extends SetMember {
  readonly newName: string;
}

export interface NotRenamed extends SetMember {
  readonly wantedName: string;
  readonly reason: ExceptionReason;
}

/** One that the plan in force takes out as well. */
export interface EarlierLeaver {
  readonly member: SetMember;
  /** The guard, or a Trawl that failed, has kept it back so far. */
  readonly held: boolean;
  readonly approval: DeletionApproval | null;
}

export interface SetForecast {
  /** Because of the change. */
  readonly leaving: readonly SetMember[];
  readonly leavingAnyway: readonly EarlierLeaver[];
  readonly renamed: readonly Renamed[];
  readonly notRenamed: readonly NotRenamed[];
  /** The directory's ids of those who come into the set, or back to it. */
  readonly joining: readonly string[];
}

interface NameClaim extends ContestedEntry {
  readonly known: NameCandidate;
  readonly naming: WantedName | undefined;
  /** The kind and name that it has, and the ones that it asks for in their place. */
  readonly has: string | undefined;
  readonly wants: string | undefined;
}

export async function forecastSet(
  run: CensusRun,
  before: CensusPlan,
  set: PlannedSet,
  { entries, complete }: PreviewEntries,
): Promise<SetForecast> {
  const claims = await claimsOf(run, set, entries);
  const contested = contestedAmong(claims);
  const result = await resolveContestedNames(run.context, run.plan, set, [...contested]);
  const exceptions = run.context.store.db.selectFrom('exceptions').select('entry').where('set_id', '=', set.id);
  const refusedSoFar = new Set((await exceptions.where('reason', '!=', 'illegal').execute()).map(({ entry }) => entry));
  const setBefore = before.sets.find(({ id }) => id === set.id);

  const leaving: SetMember[] = [];
  const leavingAnyway: EarlierLeaver[] = [];
  const renamed: Renamed[] = [];
  const notRenamed: NotRenamed[] = [];
  const joining: string[] = [];
  for (const [index, claim] of claims.entries()) {
    if (index % ROWS_PER_READ === 0) await run.yieldToOtherWork();
    const { entry, old, naming } = claim;
    const present = old?.delete_at === null;
    const placed = contested.has(claim) ? result.placed.has(entry.id) : naming && (old || !naming.fault);
    if (placed && !present) joining.push(entry.object);
    if (!present || (naming && !naming.fault && claim.wants === undefined)) continue;

    const member = { kind: old.kind, name: old.name, dn: entry.dn };
    const namingBefore = setBefore && wantedName(before, setBefore, claim.known, old);
    if (!naming) {
      if (namingBefore) leaving.push(member);
      else leavingAnyway.push({ member, held: old.leaving === 'held', approval: old.approval });
      continue;
    }
    const wantedBefore = namingBefore?.name === naming.name;
    const newName = result.names.get(entry.id) ?? (naming.fault ? old.name : naming.name);
    if (nameKey(newName) === old.name_key) {
      const reason = naming.fault ?? result.refusals.get(entry.id) ?? 'duplicate';
      // A directory that did not answer has left everybody unread, which the preview says once.
      const isNews = reason === 'unreadable' ? complete && namingBefore?.fault !== reason : !wantedBefore;
      if (isNews) notRenamed.push({ ...member, wantedName: naming.name, reason });
    } else if (!wantedBefore || refusedSoFar.has(entry.id)) renamed.push({ ...member, newName });
  }
  return { leaving, leavingAnyway, renamed, notRenamed, joining };
}

/** Everybody whom the set has, as they stand. */
export async function membersOf(run: CensusRun, set: PlannedSet): Promise<SetMember[]> {
  const rows = run.context.store.db.selectFrom('placements').select(['kind', 'name', 'dn']);
  return rows.where('set_id', '=', set.id).where('delete_at', 'is', null).execute();
}

async function claimsOf(run: CensusRun, set: PlannedSet, entries: PreviewEntries['entries']): Promise<NameClaim[]> {
  const placements = await placementsIn(run, set);
  const claims: NameClaim[] = [];
  let checked = 0;
  for (const known of entries.values()) {
    if (++checked % ROWS_PER_READ === 0) await run.yieldToOtherWork();
    const { entry } = known;
    const old = placements.get(entry.id);
    const naming = wantedName(run.plan, set, known, old);
    if (!old && !naming) continue;
    const has = old && `${old.kind} ${old.name_key}`;
    const wants = naming && !naming.fault ? `${entry.kind} ${nameKey(naming.name)}` : undefined;
    claims.push({
      known,
      entry,
      old,
      naming,
      stays: naming !== undefined,
      has,
      wants: wants === has ? undefined : wants,
    });
  }
  return claims;
}

/** Those who want a name that another has or wants, and those who have such a name. */
function contestedAmong(claims: readonly NameClaim[]): Set<NameClaim> {
  const wanting = groupBy(
    claims.filter(({ wants }) => wants !== undefined),
    ({ wants }) => wants,
  );
  const holders = claims.filter(({ has }) => wanting.has(has));
  const held = new Set(holders.map(({ has }) => has));
  const rivals = [...wanting].flatMap(([name, those]) => (those.length > 1 || held.has(name) ? those : []));
  return new Set([...holders, ...rivals]);
}

async function placementsIn(run: CensusRun, set: PlannedSet): Promise<Map<number, PlacementSummary>> {
  const placements = new Map<number, PlacementSummary>();
  for (let after = 0; ;) {
    const rows = await run.context.store.db
      .selectFrom('placements')
      .select(['set_id', 'id', 'entry', 'kind', 'name', 'name_key', 'leaving', 'delete_at', 'approval', 'joined_at'])
      .where('set_id', '=', set.id)
      .where('id', '>', after)
      .orderBy('id')
      .limit(ROWS_PER_READ)
      .execute();
    for (const row of rows) placements.set(row.entry, row);
    const last = rows.at(-1);
    if (!last) return placements;
    after = last.id;
    await run.yieldToOtherWork();
  }
}
