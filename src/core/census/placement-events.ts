// The events that take a platform from one state of a user or group to the next.
import { attributesOf, eventsThatAdd, membershipsOf, type EventBody } from '../journal/events.js';
import type { PlacementRow } from '../store/schema.js';

const KINDS = {
  user: {
    rename: 'renameUser',
    move: 'moveUser',
    modify: 'modifyUser',
    pending: 'deletePendingUser',
    delete: 'deleteUser',
  },
  group: {
    rename: 'renameGroup',
    move: 'moveGroup',
    modify: 'modifyGroup',
    pending: 'deletePendingGroup',
    delete: 'deleteGroup',
  },
} as const;

/** `groups` has the name of each group that the platform still has. */
export function eventsBetween(
  old: PlacementRow | undefined,
  next: PlacementRow,
  groups: ReadonlyMap<number, string>,
): EventBody[] {
  if (!old) return eventsThatAdd(next, groups);
  const { name, dn } = next;
  const kinds = KINDS[next.kind];
  const rename: EventBody[] = old.name === name ? [] : [{ kind: kinds.rename, name, oldName: old.name, dn }];
  if (old.delete_at !== null) return [...rename, ...eventsThatAdd(next, groups)];

  // What takes access away comes first, so that no event that fails can hold it back.
  const events: EventBody[] = next.disabled > old.disabled ? [{ kind: 'disableUser', name: old.name }] : [];
  const [before, after] = [new Set(membershipsOf(old)), new Set(membershipsOf(next))];
  const namesOf = (these: Set<number>, without: Set<number>): string[] =>
    [...these].flatMap((id) => (without.has(id) ? [] : (groups.get(id) ?? [])));
  for (const group of namesOf(before, after)) events.push({ kind: 'removeFromGroup', name: old.name, group });
  events.push(...rename);
  if (rename.length === 0 && old.dn !== dn) events.push({ kind: kinds.move, name, dn });
  if (old.attributes !== next.attributes) events.push({ kind: kinds.modify, name, dn, attributes: attributesOf(next) });
  for (const group of namesOf(after, before)) events.push({ kind: 'addToGroup', name, group });
  if (next.disabled < old.disabled) events.push({ kind: 'enableUser', name });
  return events;
}

export function deletionEvent({ kind, name }: PlacementRow, step: 'pending' | 'delete'): EventBody {
  return { kind: KINDS[kind][step], name };
}
