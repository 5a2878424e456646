// What is wrong with an attribute that decides who is in a Platform Set, or under which name.
import type { CodedMessage } from '../../../support/message-ids.js';
import {
  DirectoryError,
  DirectoryUnavailableError,
  type EntryKind,
  type SearchScope,
  type UserDirectory,
} from '../../directory/model/directory.js';
import { attributesIn, parseFilter } from '../../directory/model/filter.js';
import { ruleFor } from '../../model/naming-rules.js';
import { filterFor, scopeOf, type SearchObject } from '../../model/searches.js';
import type { PlatformSet } from '../../model/sets.js';
import { nameKey } from '../../store/keys.js';

export interface AttributeWarning extends CodedMessage {
  readonly attribute: string;
  readonly fix: string;
}

interface DecidingAttribute {
  readonly attribute: string;
  /** A clause that says what it is for. */
  readonly use: string;
  /** What users could do by writing it. */
  readonly risk: string;
}

/** Rights are nearly always given for a whole container, so a few entries of each Search object stand for the rest. */
const SAMPLE_SIZE = 20;
const KINDS = ['user', 'group'] as const;

export async function namingWarnings(
  directory: UserDirectory,
  set: PlatformSet,
  searches: readonly SearchObject[],
): Promise<AttributeWarning[]> {
  const used = set.searches.map(nameKey);
  const warnings: AttributeWarning[] = [];
  for (const kind of KINDS) {
    const { attribute } = ruleFor(kind, set, set.namingAttribute);
    if (attribute === null) continue;
    const use = `names the ${kind}s of ${set.name}`;
    if (await directory.queries.isDefined(attribute)) {
      const own = searches.filter((search) => includes(search, kind) && used.includes(nameKey(search.name)));
      const scopes = own.length > 0 ? own.map(scopeOf) : [{ kind: 'container', dn: '' } as const];
      const risk = 'choose their own logonid';
      warnings.push(...(await accessWarnings(directory, kind, scopes, [{ attribute, use, risk }])));
    } else {
      const text = `The directory's schema has no attribute ${attribute}, which ${use}.`;
      warnings.push({ id: 'FOW033W', attribute, text, fix: 'Check its spelling.' });
    }
  }
  return warnings;
}

export async function filterWarnings(directory: UserDirectory, search: SearchObject): Promise<AttributeWarning[]> {
  const kind = search.includeUsers ? 'user' : 'group';
  const filter = filterFor(search, kind);
  if (filter === null) return [];
  const about = { use: `is in the filter of ${search.name}`, risk: 'put themselves in a set' };
  const attributes = attributesIn(parseFilter(filter)).map((attribute) => ({ attribute, ...about }));
  return accessWarnings(directory, kind, [scopeOf(search)], attributes);
}

function includes({ includeUsers, includeGroups }: SearchObject, kind: EntryKind): boolean {
  return kind === 'user' ? includeUsers : includeGroups;
}

async function accessWarnings(
  directory: UserDirectory,
  kind: EntryKind,
  scopes: readonly SearchScope[],
  attributes: readonly DecidingAttribute[],
): Promise<AttributeWarning[]> {
  const sample: string[] = [];
  for (const scope of scopes) sample.push(...(await sampleOf(directory, scope, kind)));
  const warnings: AttributeWarning[] = [];
  for (const { attribute, use, risk } of attributes) {
    const writable = kind === 'user' ? await directory.queries.writableBySelf(attribute, sample) : 'no';
    if (writable !== 'no') {
      const claim = writable === 'yes' ? 'Users can write' : 'Directories often let users write';
      const text = `${claim} their own ${attribute}, which ${use}. They could ${risk}.`;
      warnings.push({ id: 'FOW034W', attribute, text, fix: 'Use an attribute that only administrators can write.' });
    }
    if ((await directory.queries.hidden([attribute], sample)).size > 0) {
      const text = `The core's account cannot read ${attribute}, which ${use}. The ${kind}s concerned stay as they are, in the set or out of it.`;
      warnings.push({ id: 'FOW035W', attribute, text, fix: 'Give it that right, and start a Trawl.' });
    }
  }
  return warnings;
}

async function sampleOf(directory: UserDirectory, scope: SearchScope, kind: EntryKind): Promise<string[]> {
  try {
    for await (const page of directory.enumerate(scope, [])) {
      const entries = page.filter((entry) => entry.kind === kind);
      if (entries.length > 0) return entries.slice(0, SAMPLE_SIZE).map(({ id }) => id);
    }
  } catch (error) {
    // Every Trawl reports a Search object that cannot be read.
    if (!(error instanceof DirectoryError) || error instanceof DirectoryUnavailableError) throw error;
  }
  return [];
}
