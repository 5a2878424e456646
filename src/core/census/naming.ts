// Whether an entry belongs in a Platform Set, and the name that it asks for there.
//
// A Search object must cover it, and its filter match. Then a mapped group has its role. Any other entry has the value
// of its naming attribute, or with none its name in the directory, if the rule allows that. What the directory did not
// show decides nothing: the entry stays as it is, in the set or out of it, and is reported as an exception.
import { ruleFor } from '../model/naming-rules.js';
import { filterFor } from '../model/searches.js';
import { nameKey } from '../store/keys.js';
import type { CensusRow, ExceptionReason, PlacementRow } from '../store/schema.js';
import {
  covers,
  GROUP_TYPE,
  type CensusAttributes,
  type CensusPlan,
  type FilterVerdicts,
  type PlannedSet,
} from './plan.js';

export interface NameCandidate {
  readonly entry: CensusRow;
  /** The DN keys of its groups. */
  readonly groupDns: readonly string[];
  readonly attributes: CensusAttributes;
}

export interface WantedName {
  readonly name: string;
  /** Why it cannot have that name. */
  readonly fault?: ExceptionReason;
}

type FormerPlacement = Pick<PlacementRow, 'kind' | 'name' | 'leaving' | 'delete_at'>;

const MAX_NAME_LENGTH = 1000;
export const MAX_DN_LENGTH = 2000;
const SECURITY_GROUP = 0x8000_0000;

/** Undefined if the set is not about this entry. `old` is its place so far. */
export function askedName(
  plan: CensusPlan,
  set: PlannedSet,
  candidate: NameCandidate,
  old: FormerPlacement | undefined,
): WantedName | undefined {
  const { entry } = candidate;
  if (entry.gone === 1 || (old && old.kind !== entry.kind) || plan.excludedDns.has(entry.dn_key)) return undefined;
  const covered = isCovered(set, candidate);
  const name = covered === false ? undefined : nameIn(set, candidate, old);
  if (name === undefined) return undefined;
  const asked: WantedName =
    name === 'unknown' || covered === 'unknown' ? { name: old?.name ?? entry.name, fault: 'unreadable' } : name;
  return plan.excludedNames.has(nameKey(asked.name)) ? undefined : asked;
}

/** Whether an entry that asks for this is in the set, if need be under its old name. */
export function keepsPlace({ fault }: WantedName, old: FormerPlacement | undefined): boolean {
  return fault === 'unreadable' ? old?.leaving === null && old.delete_at === null : fault !== 'missing';
}

/** As `askedName`, but undefined for any entry that is to leave the set or stay out of it. */
export function wantedName(
  plan: CensusPlan,
  set: PlannedSet,
  candidate: NameCandidate,
  old: FormerPlacement | undefined,
): WantedName | undefined {
  const asked = askedName(plan, set, candidate, old);
  return asked && keepsPlace(asked, old) ? asked : undefined;
}

function isCovered(set: PlannedSet, { entry, groupDns }: NameCandidate): boolean | 'unknown' {
  const verdicts = set.searches
    .filter((search) => covers(search, entry, groupDns))
    .map((search) => {
      const filter = filterFor(search, entry.kind);
      return filter === null || (JSON.parse(entry.matches) as FilterVerdicts)[filter];
    });
  return verdicts.includes(true) || (verdicts.includes(undefined) && 'unknown');
}

function nameIn(
  set: PlannedSet,
  { entry, attributes }: NameCandidate,
  old: FormerPlacement | undefined,
): WantedName | 'unknown' | undefined {
  const role = set.roles.get(entry.object);
  if (entry.kind === 'group' && role !== undefined) return checked(role, entry);
  const { attribute, fallback, prefix } = ruleFor(entry.kind, set.rules, set.naming_attribute);
  const values = attribute === null ? [] : ownValues(attributes, attribute.toLowerCase());
  const names = values && namesAmong(values, set);
  if (names?.length === 0 && !fallback)
    return entry.kind === 'user' ? { name: entry.name, fault: 'missing' } : undefined;
  const wanted = entry.kind === 'user' || mayBeRole(set, attributes, old);
  if (wanted === false) return undefined;
  if (wanted === 'unknown' || names === undefined) return 'unknown';
  if (names.length > 1) return { name: names.sort().join(', '), fault: 'ambiguous' };
  const name = names[0] ?? entry.name;
  return checked(prefix !== null && /^\d/.test(name) ? prefix + name : name, entry);
}

function ownValues(attributes: CensusAttributes, name: string): readonly string[] | undefined {
  return Object.hasOwn(attributes, name) ? attributes[name] : undefined;
}

/** Those of the form SET:name, or if there are none, those with no colon. */
function namesAmong(values: readonly string[], set: PlannedSet): string[] {
  const label = `${set.name_key}:`;
  const forSet = values.filter((value) => value.toLowerCase().startsWith(label));
  const names =
    forSet.length > 0 ? forSet.map((value) => value.slice(label.length)) : values.filter((one) => !one.includes(':'));
  return names.map((name) => name.trim());
}

function mayBeRole(
  { rules, readsGroupType }: PlannedSet,
  attributes: CensusAttributes,
  old: FormerPlacement | undefined,
): boolean | 'unknown' {
  if (!readsGroupType || (old && rules.distributionGroups === 'existing')) return true;
  return attributes[GROUP_TYPE]?.every((type) => (Number(type) & SECURITY_GROUP) !== 0) ?? 'unknown';
}

function checked(name: string, { dn }: CensusRow): WantedName {
  const usable = name !== '' && name.length <= MAX_NAME_LENGTH && !name.includes('\0') && dn.length <= MAX_DN_LENGTH;
  return usable ? { name } : { name, fault: 'unusable' };
}
