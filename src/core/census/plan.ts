// The Search objects, exclusions and Platform Sets at one moment, and what follows from them for an entry.
import { createHash } from 'node:crypto';
import type { EntryKind } from '../directory/model/directory.js';
import { depthBelow, normaliseDn, tryNormaliseDn } from '../../support/dn.js';
import { ruleFor, rulesOf, type NamingRules } from '../model/naming-rules.js';
import type { CoreSettings } from '../settings/settings.js';
import { dnKey } from '../store/keys.js';
import type { CensusRow, SearchRow, SetRow } from '../store/schema.js';
import type { Tables } from '../store/store.js';

export interface PlannedSearch extends SearchRow {
  readonly dnKey: string;
  readonly normalDn: string;
}

export interface PlannedSet extends SetRow {
  readonly searches: readonly PlannedSearch[];
  readonly rules: NamingRules;
  /** The mapped roles, by the directory's id of the group. */
  readonly roles: ReadonlyMap<string, string>;
  /** Whether distribution groups have to be told from the others. */
  readonly readsGroupType: boolean;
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
  /** Those of them that naming rules read, for which "no value" must be told from "unknown". */
  readonly ruleAttributes: Readonly<Record<EntryKind, readonly string[]>>;
}

export type CensusAttributes = Readonly<Record<string, readonly string[]>>;
/** By the filter's text. */
export type FilterVerdicts = Readonly<Partial<Record<string, boolean>>>;
export type EntryLocation = Pick<CensusRow, 'kind' | 'dn' | 'dn_key'>;

export const GROUP_TYPE = 'grouptype';
/** Raised when a release would place the same entries otherwise, so that a Trawl follows the upgrade. */
const PLACEMENT_RULES_VERSION = 2;

export async function loadPlan(tables: Tables, settings: CoreSettings): Promise<CensusPlan> {
  const { db } = tables;
  // The revision is read first, so that a change in mid-read makes the plan out of date.
  const { plan_revision: revision } = await tables.state();
  const rows = await db.selectFrom('searches').selectAll().orderBy('id').execute();
  const searches = rows.map((row) => ({ ...row, dnKey: dnKey(row.dn), normalDn: normaliseDn(row.dn) }));
  const uses = await db.selectFrom('set_searches').selectAll().execute();
  const sets = (await db.selectFrom('platform_sets').selectAll().orderBy('id').execute()).map((set) => {
    const own = new Set(uses.filter((use) => use.set_id === set.id).map((use) => use.search));
    const rules = rulesOf(set);
    return {
      ...set,
      searches: searches.filter(({ id }) => own.has(id)),
      rules,
      roles: new Map(rules.roleMap.map(({ object, role }) => [object, role])),
      readsGroupType: rules.distributionGroups !== 'all' && mayHaveDistributionGroups(settings),
    };
  });
  const exclusions = await db.selectFrom('exclusions').selectAll().execute();
  const excluded = (kind: string): Set<string> =>
    new Set(exclusions.filter((row) => row.kind === kind).map((row) => row.value_key));
  const naming = (kind: EntryKind): string[] =>
    sets.flatMap((set) => ruleFor(kind, set.rules, set.naming_attribute).attribute?.toLowerCase() ?? []);
  const groupType = sets.some((set) => set.readsGroupType) ? [GROUP_TYPE] : [];
  const ruleAttributes = { user: naming('user'), group: [...groupType, ...naming('group')] };
  const sent = settings.attributes.map((name) => name.toLowerCase());
  return {
    revision,
    fingerprint: fingerprintOf(revision, settings),
    searches,
    sets,
    excludedNames: excluded('name'),
    excludedDns: excluded('dn'),
    attributes: [...new Set([...ruleAttributes.user, ...ruleAttributes.group, ...sent])],
    ruleAttributes,
  };
}

export function fingerprintOf(revision: number, { attributes, directory }: CoreSettings): string {
  return createHash('sha256')
    .update(JSON.stringify([PLACEMENT_RULES_VERSION, revision, attributes, directory]))
    .digest('hex');
}

/** The embedded directory may hold an export of Active Directory. */
function mayHaveDistributionGroups({ directory }: CoreSettings): boolean {
  return directory.type === 'embedded' || directory.preset === 'active-directory';
}

/** By where the entry is, whatever the filter says. `groups` are the DN keys of the groups that the entry is in. */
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
