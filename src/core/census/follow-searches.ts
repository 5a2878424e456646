// A Search object goes with its entry when that is renamed or moved, also while no core is running.
import { depthBelow, formatDn, normaliseDn, parseDn } from '../../support/dn.js';
import { unlessUnreadable } from '../directory/model/directory.js';
import { markSetsStale } from '../model/searches.js';
import { dnKey } from '../store/keys.js';
import type { Tables } from '../store/store.js';
import type { PlannedSearch } from './plan.js';
import { RunInterruptedError, type CensusRun } from './run.js';

interface SearchMove {
  readonly search: PlannedSearch;
  readonly dn: string;
}

/**
 * If one has moved, the Census still has the entries below it at their old DNs, where they seem to be covered no longer.
 * So that counts as a change to the model: this run is interrupted, and a Trawl reads them all before anybody is placed.
 */
export async function followSearches(run: CensusRun, searches: readonly PlannedSearch[]): Promise<void> {
  const moves: SearchMove[] = [];
  for (const search of searches.filter(({ dn }) => dn !== '')) {
    const dn = await unlessUnreadable(newDnOf(run, search));
    if (dn !== undefined) moves.push({ search, dn });
  }
  if (moves.length === 0) return;
  await run.write(async (tx) => {
    for (const { search, dn } of moves) {
      await moveSearch(run, tx, search, dn);
      await markSetsStale(tx, search.id);
    }
    await moveExclusions(tx, moves);
    await tx.announce('plan_revision');
  });
  throw new RunInterruptedError();
}

export async function moveSearch(run: CensusRun, tx: Tables, search: PlannedSearch, dn: string): Promise<void> {
  await tx.db.updateTable('searches').set({ dn }).where('id', '=', search.id).execute();
  run.auditAfterCommit({
    fields: { id: 'FOC024I', search: search.name, dn },
    text: `The Search object ${search.name} now names ${dn}`,
  });
}

/** A Search object whose entry is gone, or that has not been looked up so far, is tied to the entry that has its DN. */
async function newDnOf(run: CensusRun, search: PlannedSearch): Promise<string | undefined> {
  const { queries } = run.context.directory;
  const { id: object = null, kind } = (await queries.locate(search.dn)) ?? {};
  if (object === search.object) return undefined;
  const moved = search.object === null ? undefined : await queries.locateById(search.object);
  if (moved) return dnKey(moved.dn) === search.dnKey ? undefined : moved.dn;
  if (kind === search.kind)
    await run.write((tx) => tx.db.updateTable('searches').set({ object }).where('id', '=', search.id).execute());
  return undefined;
}

/** Otherwise an entry that is excluded by its DN would come into the set along with its container. */
async function moveExclusions(tx: Tables, moves: readonly SearchMove[]): Promise<void> {
  const exclusions = await tx.db.deleteFrom('exclusions').where('kind', '=', 'dn').returningAll().execute();
  const moved = exclusions.map((row) => {
    const dn = moves.map((move) => afterMove(row.value, move)).find((found) => found !== undefined) ?? row.value;
    return [dnKey(dn), { ...row, value: dn, value_key: dnKey(dn) }] as const;
  });
  await tx.put('exclusions', [...new Map(moved).values()]);
}

/** Undefined unless the entry is the one that has moved, or below it. */
function afterMove(entryDn: string, { search, dn }: SearchMove): string | undefined {
  if (dnKey(entryDn) === search.dnKey) return dn;
  const depth = depthBelow(search.normalDn, normaliseDn(entryDn));
  return depth === undefined ? undefined : formatDn([...parseDn(entryDn).slice(0, depth + 1), ...parseDn(dn)]);
}
