// What is wrong with an attribute that decides who is in a Platform Set, or under which name.
import type { CodedMessage } from '../../../support/message-ids.js';
import { InvalidScopeError, type SearchScope, type UserDirectory } from '../../directory/model/directory.js';
import { attributesIn, parseFilter } from '../../directory/model/filter.js';
import { ruleFor } from '../../model/naming-rules.js';
import { scopeOf, type SearchObject } from '../../model/searches.js';
import type { PlatformSet } from '../../model/sets.js';
import { nameKey } from '../../store/keys.js';

/** Rights are nearly always given for a whole container, so a few users of each Search object stand for the rest. */
const SAMPLE_SIZE = 20;

export async function namingWarnings(
  directory: UserDirectory,
  set: PlatformSet,
  searches: readonly SearchObject[],
): Promise<CodedMessage[]> {
  const warnings: CodedMessage[] = [];
  for (const kind of ['user', 'group'] as const) {
    const { attribute } = ruleFor(kind, set, set.namingAttribute);
    if (attribute === null) continue;
    const subject = `${attribute}, which names the ${kind}s of ${set.name}`;
    if (!(await directory.queries.isDefined(attribute)))
      warnings.push({ id: 'FOW033W', text: `The directory's schema has no attribute ${subject}. Check its spelling.` });
    else if (kind === 'user') {
      const used = set.searches.map(nameKey);
      const own = searches.filter(({ name, includeUsers }) => includeUsers && used.includes(nameKey(name)));
      const scopes = own.length > 0 ? own.map(scopeOf) : [{ kind: 'container', dn: '' } as const];
      warnings.push(...(await accessWarnings(directory, attribute, scopes, subject, 'choose their own logonid')));
    }
  }
  return warnings;
}

export async function filterWarnings(directory: UserDirectory, search: SearchObject): Promise<CodedMessage[]> {
  const warnings: CodedMessage[] = [];
  for (const attribute of search.filter !== null && search.includeUsers
    ? attributesIn(parseFilter(search.filter))
    : []) {
    const subject = `${attribute}, which is in the filter of ${search.name}`;
    warnings.push(
      ...(await accessWarnings(directory, attribute, [scopeOf(search)], subject, 'put themselves in a set')),
    );
  }
  return warnings;
}

async function accessWarnings(
  directory: UserDirectory,
  attribute: string,
  scopes: readonly SearchScope[],
  subject: string,
  risk: string,
): Promise<CodedMessage[]> {
  const warnings = new Map<string, CodedMessage>();
  for (const scope of scopes) {
    const users = await sampleOf(directory, scope);
    const writable = await directory.queries.writableBySelf(attribute, users);
    if (writable !== 'no') {
      const claim = writable === 'yes' ? 'Users can write' : 'Directories often let users write';
      const text = `${claim} their own ${subject}. They could ${risk}. Use an attribute that only administrators can write.`;
      warnings.set('writable', { id: 'FOW034W', text });
    }
    if ((await directory.queries.hidden([attribute], users)).size > 0) {
      const text = `The core's account cannot read ${subject}. Until it may, the users concerned stay as they are, in or out of the set.`;
      warnings.set('hidden', { id: 'FOW035W', text });
    }
  }
  return [...warnings.values()];
}

async function sampleOf(directory: UserDirectory, scope: SearchScope): Promise<string[]> {
  try {
    for await (const page of directory.enumerate(scope, [])) {
      const users = page.filter(({ kind }) => kind === 'user');
      if (users.length > 0) return users.slice(0, SAMPLE_SIZE).map(({ id }) => id);
    }
  } catch (error) {
    // Every Trawl reports that.
    if (!(error instanceof InvalidScopeError)) throw error;
  }
  return [];
}
