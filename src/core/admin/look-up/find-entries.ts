// Finds what an administrator has typed in the directory, and refuses what is not there.
import { formatDn, isDotted, parseDn } from '../../../support/dn.js';
import { printable } from '../../../support/errors.js';
import { covers, type PlannedSearch } from '../../census/plan.js';
import type { DirectoryEntry, EntryKind, UserDirectory } from '../../directory/model/directory.js';
import { attributesIn, membershipTestsIn, parseFilter, type EntryFilter } from '../../directory/model/filter.js';
import type { LocatedEntry } from '../../directory/model/queries.js';
import { ModelError } from '../../model/checks.js';
import { filterFor, scopeOf, type SearchObject } from '../../model/searches.js';
import { dnKey } from '../../store/keys.js';

export type CoveredEntries = Readonly<Record<`${EntryKind}s`, number>>;

/** Those that a group is known by, on one directory or another. */
const GROUP_NAME_ATTRIBUTES = ['cn', 'samaccountname'];

export async function findEntry(
  directory: UserDirectory,
  name: string,
  kind: LocatedEntry['kind'],
): Promise<LocatedEntry> {
  const found = await directory.queries.locate(name);
  if (found?.kind === kind) return found;
  if (found) {
    const mend = `Name a ${kind}. A Search object for this entry must be of the kind ${found.kind}.`;
    throw new ModelError(
      'invalid',
      { id: 'FOW030E', text: `${quoted(found.dn)} is a ${found.kind}, not a ${kind}.` },
      mend,
    );
  }
  const text = `The directory has no ${kind} ${quoted(name)}.`;
  throw new ModelError('invalid', { id: 'FOW030E', text }, await adviceOn(directory, name));
}

/** By its DN, or by its name if only one group has that. */
export async function findGroup(directory: UserDirectory, name: string): Promise<DirectoryEntry> {
  const filters = GROUP_NAME_ATTRIBUTES.map((attribute): EntryFilter => ({ kind: '=', attribute, value: name }));
  const ids = name === '' ? [] : [...(await directory.queries.matching({ kind: 'or', filters }))];
  const entries = await Promise.all(ids.map((id) => directory.readById(id, [])));
  if (name.startsWith('.') || name.includes('=')) entries.push(await directory.readByDn(name, []));
  const [group, other] = entries.filter((entry) => entry?.kind === 'group');
  if (group && !other) return group;
  const text = other
    ? `More than one group is named ${quoted(name)}, such as ${quoted(other.dn)}.`
    : `The directory has no group ${quoted(name)}.`;
  throw new ModelError('invalid', { id: 'FOW030E', text }, "Check the spelling, or give the group's DN.");
}

/** A server finds nobody for a misspelt attribute or group, or after a "!" everybody, and reports no error. */
export async function requireNamesInFilter(directory: UserDirectory, text: string): Promise<void> {
  const filter = parseFilter(text);
  const refuse = (what: string): never => {
    const message = { id: 'FOW031E', text: `The filter names ${what}, which the directory does not have.` } as const;
    throw new ModelError('invalid', message, 'Check its spelling.');
  };
  for (const attribute of attributesIn(filter))
    if (!(await directory.queries.isDefined(attribute))) refuse(`the attribute ${attribute}`);
  for (const test of membershipTestsIn(filter))
    if ('value' in test && !(await directory.exists(test.value))) refuse(`the group ${quoted(test.value)}`);
}

export async function countCovered(directory: UserDirectory, search: SearchObject): Promise<CoveredEntries> {
  const covered = { user: new Set<string>(), group: new Set<string>() };
  for await (const page of directory.enumerate(scopeOf(search), [])) {
    for (const kind of ['user', 'group'] as const) {
      if (!(kind === 'user' ? search.includeUsers : search.includeGroups)) continue;
      const ids = page.filter((entry) => entry.kind === kind).map(({ id }) => id);
      const filter = filterFor(search, kind);
      for (const id of filter === null ? ids : await directory.queries.matching(parseFilter(filter), ids))
        covered[kind].add(id);
    }
  }
  return { users: covered.user.size, groups: covered.group.size };
}

export async function anyCovers(
  directory: UserDirectory,
  searches: readonly PlannedSearch[],
  { id, kind, dn }: Pick<DirectoryEntry, 'id' | 'kind' | 'dn'>,
): Promise<boolean> {
  for (const search of searches.filter((one) => covers(one, { kind, dn, dn_key: dnKey(dn) }, []))) {
    const filter = filterFor(search, kind);
    if (filter === null || (await directory.queries.matching(parseFilter(filter), [id])).has(id)) return true;
  }
  return false;
}

/** Points to the first level of the DN that is wrong. */
async function adviceOn(directory: UserDirectory, name: string): Promise<string> {
  if (isDotted(name)) return 'Check the spelling. A dotted name must fit exactly one entry.';
  const levels = parseDn(name);
  for (let level = 1; level < levels.length; level++) {
    const parent = await directory.queries.locate(formatDn(levels.slice(level)));
    if (parent) return printable(`${parent.dn} is there, and has no ${formatDn(levels.slice(level - 1, level))}.`);
  }
  return 'Check the spelling. With LDAP, the entry must be below baseDn.';
}

function quoted(text: string): string {
  return `"${printable(text.slice(0, 300))}"`;
}
