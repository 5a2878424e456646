// The Search objects, exclusions and Platform Sets at one moment, and what follows from them for an entry.
import { createHash } from 'node:crypto';
import type { SearchScope } from '../directory/model/directory.js';
import { depthBelow, normaliseDn, tryNormaliseDn } from '../../support/dn.js';
import type { CoreSettings } from '../settings/settings.js';
import { dnKey, nameKey } from '../store/keys.js';
import type { CensusRow, ExceptionReason, PlacementRow, SearchRow, SetRow } from '../store/schema.js';
import type { Tables } from '../store/store.js';

export interface PlannedSearch extends SearchRow {
  readonly dnKey: string;
  readonly normalDn: string;
}

export interface PlannedSet extends SetRow {
  readonly searches: readonly PlannedSearch[];
}

export interface CensusPlan {
  readonly revision: number;
  /** Differs whenever the same directory would give another Census. */
  readonly fingerprint: string;
  readonly searches: readonly PlannedSearch[];
  readonly sets: readonly PlannedSet[];
  readonly excludedNames: ReadonlySet<string>;
  readonly excludedDns: ReadonlySet<string>;
  /** What to ask the directory for, in lower case. */
  readonly attributes: readonly string[];
  readonly namingAttributes: readonly string[];
}

export type CensusAttributes = Readonly<Record<string, readonly string[]>>;
export type EntryLocation = Pick<CensusRow, 'kind' | 'dn' | 'dn_key'>;

export interface WantedName {
  readonly name: string;
  readonly fault?: ExceptionReason;
}

const MAX_NAME_LENGTH = 1000;
export const MAX_DN_LENGTH = 2000;

export async function loadPlan(tables: Tables, settings: CoreSettings): Promise<CensusPlan> {
  const { db } = tables;
  // The revision is read first, so that a change in mid-read makes the plan out of date.
  const { plan_revision: revision } = await tables.state();
  const rows = await db.selectFrom('searches').selectAll().orderBy('id').execute();
  const searches = rows.map((row) => ({ ...row, dnKey: dnKey(row.dn), normalDn: normaliseDn(row.dn) }));
  const uses = await db.selectFrom('set_searches').selectAll().execute();
  const sets = (await db.selectFrom('platform_sets').selectAll().orderBy('id').execute()).map((set) => {
    const own = new Set(uses.filter((use) => use.set_id === set.id).map((use) => use.search));
    return { ...set, searches: searches.filter(({ id }) => own.has(id)) };
  });
  const exclusions = await db.selectFrom('exclusions').selectAll().execute();
  const excluded = (kind: string): Set<string> =>
    new Set(exclusions.filter((row) => row.kind === kind).map((row) => row.value_key));
  const namingAttributes = sets.flatMap((set) => set.naming_attribute?.toLowerCase() ?? []);
  return {
    revision,
    fingerprint: fingerprintOf(revision, settings),
    searches,
    sets,
    excludedNames: excluded('name'),
    excludedDns: excluded('dn'),
    attributes: [...new Set([...namingAttributes, ...settings.attributes.map((name) => name.toLowerCase())])],
    namingAttributes,
  };
}

export function fingerprintOf(revision: number, { attributes, directory }: CoreSettings): string {
  return createHash('sha256')
    .update(JSON.stringify([revision, attributes, directory]))
    .digest('hex');
}

export function scopeOf({ kind, dn, depth }: PlannedSearch): SearchScope {
  return kind === 'container' ? { kind, dn, depth: depth ?? undefined } : { kind, dn };
}

/** `groups` are the DN keys of the groups that the entry is in. */
export function covers(search: PlannedSearch, entry: EntryLocation, groups: readonly string[]): boolean {
  if ((entry.kind === 'user' ? search.include_users : search.include_groups) === 0) return false;
  if (search.kind === 'container') {
    if (search.normalDn === '' && search.depth === null) return true;
    const depth = depthBelow(search.normalDn, tryNormaliseDn(entry.dn) ?? '');
    return depth !== undefined && depth <= (search.depth ?? Infinity);
  }
  return search.kind === entry.kind
    ? search.dnKey === entry.dn_key
    : search.kind === 'group' && groups.includes(search.dnKey);
}

/** Whether it is the very user or group that the Search object names. */
export function isNamedBy(search: PlannedSearch, entry: EntryLocation): boolean {
  return search.kind === entry.kind && search.dnKey === entry.dn_key;
}

/** A group that only selects users is kept too, for its members. */
export function belongsInCensus(plan: CensusPlan, entry: EntryLocation, groups: readonly string[]): boolean {
  return plan.searches.some((search) => isNamedBy(search, entry) || covers(search, entry, groups));
}

/** Undefined if the entry was read before the set had its naming attribute. */
export function nameIn(set: SetRow, entry: CensusRow, attributes: CensusAttributes): WantedName | undefined {
  const values = set.naming_attribute === null ? [] : attributes[set.naming_attribute.toLowerCase()];
  if (values === undefined) return undefined;
  const prefix = `${set.name_key}:`;
  const forSet = values
    .filter((value) => value.toLowerCase().startsWith(prefix))
    .map((value) => value.slice(prefix.length));
  const names = (forSet.length > 0 ? forSet : values.filter((value) => !value.includes(':'))).map((value) =>
    value.trim(),
  );
  if (names.length > 1) return { name: names.sort().join(', '), fault: 'ambiguous' };
  const name = names[0] ?? entry.name;
  const usable =
    name !== '' && name.length <= MAX_NAME_LENGTH && !name.includes('\0') && entry.dn.length <= MAX_DN_LENGTH;
  return usable ? { name } : { name, fault: 'unusable' };
}

export function isExcluded(plan: CensusPlan, entry: CensusRow, name: string): boolean {
  return plan.excludedDns.has(entry.dn_key) || plan.excludedNames.has(nameKey(name));
}

/** The name that the entry asks for in the set, or undefined if it does not belong there. `old` is its place so far. */
export function wantedName(
  plan: CensusPlan,
  set: PlannedSet,
  { entry, groupDns, attributes }: { entry: CensusRow; groupDns: readonly string[]; attributes: CensusAttributes },
  old: Pick<PlacementRow, 'kind' | 'name'> | undefined,
): WantedName | undefined {
  const naming = nameIn(set, entry, attributes) ?? (old && { name: old.name });
  const sameKind = !old || old.kind === entry.kind;
  const covered = entry.gone === 0 && sameKind && set.searches.some((search) => covers(search, entry, groupDns));
  return covered && naming && !isExcluded(plan, entry, naming.name) ? naming : undefined;
}
