// A person's place in one Platform Set, or why there is none.
import type { LogonCause } from '../../../support/logon-causes.js';
import { nameProblem, upperCase } from '../../../support/logonid-names.js';
import type { CensusAttributes, CensusPlan, PlannedSet } from '../../census/plan.js';
import { groupNames } from '../../journal/events.js';
import { GONE } from '../../model/account-forecast.js';
import { describeException, describePlacement, type CensusPlacement } from '../../model/census.js';
import { ruleFor } from '../../model/naming-rules.js';
import { dnKey, nameKey } from '../../store/keys.js';
import type { CensusRow, PlacementRow } from '../../store/schema.js';
import type { Tables } from '../../store/store.js';
import type { Person } from './find-users.js';

export interface SetStanding {
  /** What the person would log on as. */
  readonly name: string;
  readonly placement?: CensusPlacement | undefined;
  /** Why a logon under that name does not find this person, or cannot work. */
  readonly obstacle?: LogonCause | undefined;
  /** The obstacle holds whatever the platform has: the name is another user's, or cannot be a logonid. */
  readonly isFinal?: boolean | undefined;
  /** A logon under that name is another user's. */
  readonly isAnothers?: boolean | undefined;
}

export interface StandingSources {
  readonly tables: Tables;
  readonly plan: CensusPlan;
  /** Whether a Search object of the set covers the person's entry as the directory has it now. */
  readonly isCovered: (set: PlannedSet) => Promise<boolean>;
}

const RENAME = 'Give the user another name in the directory, or give the Platform Set a naming attribute.';

export async function standingIn(sources: StandingSources, set: PlannedSet, person: Person): Promise<SetStanding> {
  const { tables } = sources;
  const { db } = tables;
  const entry = await db.selectFrom('census').selectAll().where('object', '=', person.object).executeTakeFirst();
  const placed = entry && (await db.selectFrom('placements').selectAll().where('entry', '=', entry.id).execute());
  const own = placed?.find((row) => row.set_id === set.id);
  if (own?.delete_at === null) {
    const problem = nameProblem(upperCase(own.name));
    const obstacle = problem && {
      reason: `the name "${own.name}" cannot be a logonid, since ${problem}`,
      advice: RENAME,
    };
    const placement = await placementOf(tables, set, own);
    return { name: own.name, placement, obstacle: obstacle || undefined, isFinal: problem !== undefined };
  }
  const exceptions = entry && (await db.selectFrom('exceptions').selectAll().where('entry', '=', entry.id).execute());
  const exception = exceptions?.find((row) => row.set_id === set.id);
  const name = own?.name ?? (exception?.reason === 'duplicate' ? exception.name : person.name);
  const holders = await db.selectFrom('placements').selectAll().where('name_key', '=', nameKey(name)).execute();
  const holder = holders.find((row) => row.set_id === set.id && row.kind === 'user' && row.object !== person.object);
  const standing = {
    name,
    placement: own && (await placementOf(tables, set, own)),
    isAnothers: holder !== undefined,
    isFinal: holder !== undefined,
  };
  if (entry?.gone === 1) return { ...standing, obstacle: GONE };
  if (exception?.reason === 'duplicate') {
    const reason = `another user${holder ? `, ${holder.dn},` : ''} has the name "${name}" in the Platform Set ${set.name}`;
    return {
      ...standing,
      obstacle: { reason, advice: 'Give one of the two another name, or exclude the other by its DN.' },
    };
  }
  if (exception && exception.reason !== 'illegal') {
    const reason = `the user has no name in the Platform Set ${set.name}, since ${describeException({ ...exception, kind: 'user' })}`;
    return {
      ...standing,
      obstacle: { reason, advice: "Correct the entry in the directory, or the set's naming rules." },
    };
  }
  return { ...standing, obstacle: await whyOutside(sources, set, person, entry) };
}

async function whyOutside(
  { plan, isCovered }: StandingSources,
  set: PlannedSet,
  person: Person,
  entry: CensusRow | undefined,
): Promise<LogonCause> {
  const attribute = ruleFor('user', set.rules, set.naming_attribute).attribute?.toLowerCase();
  const attributes = JSON.parse(entry?.attributes ?? '{}') as CensusAttributes;
  const names = Object.entries(attributes).find(([name, values]) => name === attribute && values.length > 0)?.[1];
  if (
    plan.excludedDns.has(dnKey(person.dn)) ||
    (names ?? [person.name]).some((name) => plan.excludedNames.has(nameKey(name)))
  ) {
    return {
      reason: 'the user is excluded from every Platform Set',
      advice: 'If that is no longer meant, lift the exclusion: see "fanout admin exceptions".',
    };
  }
  if (await isCovered(set)) {
    return {
      reason: `the user has yet to come into the Platform Set ${set.name}`,
      advice: 'A running core takes up a new user within seconds. If this lasts, see "fanout admin status".',
    };
  }
  return {
    reason: `the user is outside the Platform Set ${set.name}, since none of its Search objects covers the entry`,
    advice: 'Move the user into a container or group that the set covers, or add a Search object to the set.',
  };
}

async function placementOf(tables: Tables, { name: set }: PlannedSet, row: PlacementRow): Promise<CensusPlacement> {
  return describePlacement({ ...row, set }, await groupNames(tables, [row]));
}
