// Groups inside the Census's groups. They need not be in the Census themselves: with `nestedGroups`, the outer group's
// member list has their members, their DNs and their ids, and so shows which groups a change deep inside bears on.
import type { DirectoryChanges, DirectoryEntry } from '../directory/model/directory.js';
import { dnKey } from '../store/keys.js';
import type { Tables } from '../store/store.js';
import { groupsOf, innerGroupKey } from './group-members.js';
import type { CensusRun } from './run.js';

/** The directory's ids of groups in the Census. */
export interface OuterGroups {
  /** A group inside has changed, appeared or gone. */
  readonly changed: readonly string[];
  /** A group inside has another DN, which the directory may have yet to write into them. */
  readonly withRenamed: readonly string[];
}

export async function outerGroups(tables: Tables, { changed, deleted }: DirectoryChanges): Promise<OuterGroups> {
  const having = async (keys: readonly string[]): Promise<string[]> => {
    const groups = keys.length === 0 ? [] : [...(await groupsOf(tables, keys)).values()].flat();
    return [...new Set(groups.filter(({ gone }) => gone === 0).map(({ object }) => object))];
  };
  const groups = changed.filter(({ kind }) => kind === 'group');
  // An entry that was a group may have become a user.
  const noGroups = [...deleted, ...changed.filter(({ kind }) => kind === 'user').map(({ id }) => id)];
  const byDn = await having([...groups.map(({ dn }) => dnKey(dn)), ...noGroups.map(innerGroupKey)]);
  const byId = await having(groups.map(({ id }) => innerGroupKey(id)));
  return { changed: byDn, withRenamed: byId.filter((object) => !byDn.includes(object)) };
}

/** Call it before the group's members are stored: a poll warns only of an inner group that is new. */
export async function warnOfInnerGroups(run: CensusRun, group: DirectoryEntry): Promise<void> {
  const { directory, store, settings } = run.context;
  if (settings.directory.nestedGroups) return;
  const inner = await directory.groupsAmong(group.members);
  if (inner.length === 0) return;
  const outer = await groupsOf(store, inner.map(dnKey));
  const isNew = (dn: string): boolean => !outer.get(dnKey(dn))?.some(({ object }) => object === group.id);
  const example = run.trawl ? inner[0] : inner.find(isNew);
  if (example === undefined) return;
  run.record({
    fields: { id: 'FOC110W', dn: group.dn, groups: inner.length },
    text: `${group.dn} has groups in it, such as ${example}. Their members count only if nestedGroups is true in core.json`,
    warning: true,
  });
}
