// A group can seem to have lost members only because an entry that it names cannot be read. Such members stay.
import { isUnreadable, type DirectoryEntry } from '../directory/model/directory.js';
import { byDnKey, INNER_PLACE, keysBeginning, memberKeyPages, memberKeys, primaryGroupKey } from './group-members.js';
import type { CensusRun } from './run.js';

/** What the member list of this group in the Census is to hold. */
export async function keysToStore(run: CensusRun, id: number, group: DirectoryEntry): Promise<Set<string>> {
  const { store, directory } = run.context;
  const keys = new Set(await memberKeys(group));
  if (group.unreadable?.includes('primaryGroup')) {
    for (const key of await keysBeginning(store, id, primaryGroupKey(''))) keys.add(key);
  }
  // Which members came through that inner group is not stored, so all stay.
  const keepsAll = group.nesting !== undefined && (await lacksInnerGroup(run, id, group, keys));
  if (!keepsAll && !group.mayLackMembers) return keys;
  for await (const page of memberKeyPages(store, id)) {
    const lost = page.filter((key) => !keys.has(key));
    if (keepsAll) for (const key of lost) keys.add(key);
    else {
      const entries = store.db.selectFrom('census').select(['object as id', 'dn', 'dn_key']).where('gone', '=', 0);
      for (const entry of await entries.where(store.among('dn_key', lost)).execute())
        if (await isUnreadable(directory.readById(entry.id, [], entry.dn))) keys.add(entry.dn_key);
    }
  }
  return keys;
}

/** Whether it still names an inner group that was not read this time, and that cannot be read. */
async function lacksInnerGroup(run: CensusRun, id: number, group: DirectoryEntry, keys: Set<string>): Promise<boolean> {
  const unread = (await keysBeginning(run.context.store, id, INNER_PLACE)).filter((key) => !keys.has(key));
  const members = await byDnKey(unread.length > 0 ? group.members : []);
  for (const key of unread) {
    const [, object = '', ...place] = key.split(' ');
    const dn = members.get(place.join(' '));
    if (dn !== undefined && (await isUnreadable(run.context.directory.readById(object, [], dn)))) return true;
  }
  return false;
}
