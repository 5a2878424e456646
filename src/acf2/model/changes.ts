// The record of changes to ACF2. These are stored as JSON, so their keys never change. None holds a password or a hash.
import type { AcfFields } from './commands.js';
import { splitRoleKey } from './sysids.js';

export const CHANGE_FORMAT = 1;

export type ChangeCause =
  /** `script` is set where a script has had a part in the event. */
  | {
      readonly by: 'event';
      readonly eventId: number;
      readonly kind: string;
      readonly name: string;
      readonly script?: true | undefined;
    }
  /** The Receiver, with no event. `object` is the id of the user or group, if it concerns one. */
  | { readonly by: 'upkeep'; readonly why: string; readonly object?: string }
  | { readonly by: 'logon' }
  /** `user` is the account that ran `fanout acf`. */
  | { readonly by: 'acf'; readonly user: string };

export const BY_LOGON: ChangeCause = { by: 'logon' };
export const BY_RECEIVER: ChangeCause = { by: 'upkeep', why: 'no cause was given' };

export type ChangedType = 'LID' | 'ROL' | 'USER' | 'GROUP' | 'GSO' | 'GSO IN FORCE' | 'FDR' | 'CERTDATA' | 'KEYRING';

export const ENTRY_LISTS = ['INCLUDE', 'EXCLUDE'] as const;
export type EntryLists = Readonly<Partial<Record<(typeof ENTRY_LISTS)[number], readonly string[]>>>;

/** What became of one record. */
export interface RecordEffect {
  readonly type: ChangedType;
  readonly key: string;
  readonly action: 'insert' | 'change' | 'delete';
  /** The whole record for an insert or a delete, and otherwise the fields that changed. An empty field is left out. */
  readonly before: AcfFields;
  readonly after: AcfFields;
  readonly added?: EntryLists | undefined;
  readonly removed?: EntryLists | undefined;
  /** `sent`: the host's answer was lost, and no listing can tell whether it took the password. */
  readonly password?: 'set' | 'erased' | 'sent' | undefined;
}

/** One event or subcommand on the embedded ACF2, or one subcommand on a real host. */
export interface ChangeEntry {
  /** In milliseconds since 1970. */
  readonly at: number;
  readonly cause: ChangeCause;
  readonly commands: readonly string[];
  /** Set if it was made on a real host. */
  readonly onHost?: true | undefined;
  readonly job?: string | undefined;
  readonly records: readonly RecordEffect[];
}

export interface NumberedChange extends ChangeEntry {
  readonly number: number;
}

/** Both ends are included. */
export interface ChangeSpan {
  readonly since?: number | undefined;
  readonly until?: number | undefined;
  readonly first?: number | undefined;
  readonly last?: number | undefined;
  /** Only the records of this name, and the entries for it in roles. */
  readonly name?: string | undefined;
}

/** The fields in which two states of a record differ, as each has them. */
export function differences(before: AcfFields, after: AcfFields): Pick<RecordEffect, 'before' | 'after'> {
  const changedIn = (fields: AcfFields): AcfFields =>
    Object.fromEntries(Object.entries(fields).filter(([name]) => !isSameValue(before[name], after[name])));
  return { before: changedIn(before), after: changedIn(after) };
}

export function isSameValue(one: AcfFields[string] | undefined, other: AcfFields[string] | undefined): boolean {
  if (typeof one !== 'object' || typeof other !== 'object') return one === other;
  return one.length === other.length && one.every((item) => other.includes(item));
}

export function changedFields({ before, after }: RecordEffect): string[] {
  return Object.keys({ ...before, ...after });
}

export function hasEffect(change: RecordEffect): boolean {
  const { action, added, removed, password } = change;
  return action !== 'change' || changedFields(change).length > 0 || (added ?? removed ?? password) !== undefined;
}

/** The entries that `keeps` takes, or undefined if there are none. */
export function someEntries(
  entries: EntryLists | undefined,
  keeps: (entry: string, list: keyof EntryLists) => boolean,
): EntryLists | undefined {
  const lists = ENTRY_LISTS.map(
    (list) => [list, entries?.[list]?.filter((entry) => keeps(entry, list)) ?? []] as const,
  );
  const filled = lists.filter(([, kept]) => kept.length > 0);
  return filled.length > 0 ? Object.fromEntries(filled) : undefined;
}

/** The part of a change that concerns this name. */
export function concerning(name: string, change: RecordEffect): RecordEffect | undefined {
  if (splitRoleKey(change.key).role === name) return change;
  const [added, removed] = [change.added, change.removed].map((each) => someEntries(each, (entry) => entry === name));
  if (!added && !removed) return undefined;
  return { type: change.type, key: change.key, action: 'change', before: {}, after: {}, added, removed };
}
