// Plans the undoing of a span of changes.
//
// It walks the span from the newest change to the oldest, with a copy of each record that starts as the record is now and
// follows the undo. A field or a role's entry goes back only if it is still as the change left it, and no entry of the
// record outside the span has touched it since. Everything else is left out, with the reason.
import { entriesIn, fieldsIn, LOGON_FIELDS, settableFields } from '../embedded/database/change-capture.js';
import type { Acf2Store } from '../embedded/database/store.js';
import { changedFields, differences, ENTRY_LISTS, isSameValue, someEntries } from '../model/changes.js';
import type { ChangeSpan, NumberedChange, RecordEffect, EntryLists } from '../model/changes.js';
import type { AcfFields } from '../model/commands.js';
import { withChanges } from '../model/values.js';
import { nameOfRecord } from './describe.js';
import { LaterChanges, logonidOf } from './later-changes.js';

export interface UndoPlan {
  /** How many entries the span has. */
  readonly changes: number;
  /** In the order in which to make them. Those of the options in force come last. */
  readonly steps: readonly RecordEffect[];
  /** What is left out, each as a sentence. */
  readonly omissions: readonly string[];
}

interface RecordCopy {
  fields: AcfFields | undefined;
  /** A role's, each as "INCLUDE BOB". */
  readonly entries: Set<string>;
}

/** `onHost` says whether the job is for a real host, of which `store` is the mirror. */
export function planUndo(store: Acf2Store, span: ChangeSpan, onHost = false): UndoPlan {
  const changes = [...store.changes.list(span)];
  const planner = new UndoPlanner(store, changes, new LaterChanges(store, changes, span.name), onHost);
  return { changes: changes.length, ...planner.plan() };
}

class UndoPlanner {
  readonly #store: Acf2Store;
  readonly #changes: readonly NumberedChange[];
  readonly #later: LaterChanges;
  readonly #onHost: boolean;
  readonly #copies = new Map<string, RecordCopy>();
  readonly #steps: RecordEffect[] = [];
  readonly #omissions: string[] = [];
  /** For each GSO record that the span refreshed, the options that were in force before. */
  readonly #inForce = new Map<string, AcfFields>();

  constructor(store: Acf2Store, changes: readonly NumberedChange[], later: LaterChanges, onHost: boolean) {
    this.#store = store;
    this.#changes = changes;
    this.#later = later;
    this.#onHost = onHost;
  }

  plan(): Omit<UndoPlan, 'changes'> {
    for (const entry of this.#changes.toReversed()) {
      for (const change of entry.records.toReversed()) {
        const omit = (why: string): void =>
          void this.#omissions.push(`Change ${entry.number}, ${nameOfRecord(change)}: ${why}.`);
        if (this.#onHost && !entry.onHost) omit('it was made in the local database, and not on the host');
        else if (this.#later.hasReplaced(change, entry))
          omit('it has been deleted since, or another record has had its name');
        else if (change.type === 'GSO IN FORCE') this.#noteRefresh(change);
        else if (change.action === 'insert') this.#undoInsert(change, entry, omit);
        else if (change.action === 'delete') this.#undoDelete(change, entry, omit);
        else this.#undoChange(change, entry, omit);
      }
    }
    this.#undoRefreshes();
    return { steps: this.#steps, omissions: this.#omissions };
  }

  #undoInsert(change: RecordEffect, entry: NumberedChange, omit: (why: string) => void): void {
    const { type, key } = change;
    const { fields, entries } = this.#copy(change);
    if (!fields) return omit('it has been deleted since');
    const profile = type === 'LID' ? this.#copy({ type: 'USER', key }).fields : undefined;
    const added = entryNames(change.added);
    const isAsMade =
      !this.#later.hasTouched(change, entry) &&
      areAlike(fields, change.after) &&
      entries.size === added.length &&
      added.every((name) => entries.has(name)) &&
      !(profile && (this.#onHost || this.#later.hasTouched({ type: 'USER', key }, entry)));
    if (!isAsMade) return omit('it is not deleted, since it has been changed again');
    if (this.#later.isLastCopy(change, entry)) return omit('it is not deleted, since its old name cannot be had again');
    this.#take({ type, key, action: 'delete', before: fields, after: {}, removed: change.added });
    // The DELETE takes with it a profile that was there before the logonid.
    if (profile) this.#take({ type: 'USER', key, action: 'insert', before: {}, after: profile });
  }

  #undoDelete(change: RecordEffect, entry: NumberedChange, omit: (why: string) => void): void {
    const { type, key, before } = change;
    const owner = logonidOf(change);
    const isTaken =
      this.#copy(change).fields !== undefined || (owner !== undefined && this.#later.isAnothers(owner, entry));
    if (isTaken) return omit('it is not made again, since the name is in use');
    const added = this.#withoutOthersNames(change.removed, entry, omit);
    this.#take({
      type,
      key,
      action: 'insert',
      before: {},
      after: type === 'LID' ? settableFields(before) : before,
      added,
    });
    const lost = this.#onHost ? 'password, statistics, certificates and key rings' : 'password and statistics';
    if (type === 'LID') omit(`it is made again without its ${lost}`);
  }

  #undoChange(change: RecordEffect, entry: NumberedChange, omit: (why: string) => void): void {
    const { type, key } = change;
    const { fields, entries } = this.#copy(change);
    if (!fields) return omit('it has been deleted since');
    if (change.password) omit('a change of its password cannot be undone');
    const changedAgain: string[] = [];
    const isAsLeft = (part: string, holds: boolean): boolean => {
      if (holds && !this.#later.hasTouched(change, entry, part)) return true;
      changedAgain.push(part);
      return false;
    };
    const names = changedFields(change)
      // These go with the password, which stays.
      .filter((name) => !(change.password && LOGON_FIELDS.test(name)))
      .filter((name) => isAsLeft(name, isSameValue(fields[name], change.after[name])));
    const only = (from: AcfFields): AcfFields =>
      Object.fromEntries(Object.entries(from).filter(([name]) => names.includes(name)));
    const [removed, gone] = [change.added, change.removed].map((lists) =>
      someEntries(lists, (name, list) =>
        isAsLeft(`${list} ${name}`, entries.has(`${list} ${name}`) === (lists === change.added)),
      ),
    );
    const added = this.#withoutOthersNames(gone, entry, omit);
    this.#take({
      type,
      key,
      action: 'change',
      ...differences(only(change.after), only(change.before)),
      added,
      removed,
    });
    if (changedAgain.length > 0) omit(`changed again since, and so left alone: ${changedAgain.join(', ')}`);
  }

  /** An entry that is put back must not give a role to the next holder of the name. */
  #withoutOthersNames(
    lists: EntryLists | undefined,
    entry: NumberedChange,
    omit: (why: string) => void,
  ): EntryLists | undefined {
    return someEntries(lists, (name, list) => {
      const isAnothers = list === 'INCLUDE' && this.#later.isAnothers(name, entry);
      if (isAnothers) omit(`${name} is not put back, since that logonid is gone, or is another now`);
      return !isAnothers;
    });
  }

  #noteRefresh(change: RecordEffect): void {
    const now = this.#inForce.get(change.key) ?? this.#copy(change).fields ?? {};
    this.#inForce.set(change.key, applied(now, change.after, change.before));
  }

  /** Only a REFRESH changes the options in force, so it comes once the GSO records are as they were. */
  #undoRefreshes(): void {
    for (const [key, wanted] of this.#inForce) {
      const record = { type: 'GSO IN FORCE', key } as const;
      const now = this.#copy(record).fields ?? {};
      if (areAlike(now, wanted)) continue;
      if (areAlike(this.#copy({ type: 'GSO', key }).fields ?? {}, wanted)) {
        this.#take({ ...record, action: 'change', ...differences(now, wanted) });
      } else this.#omissions.push(`The REFRESH of ${key} is not undone: the GSO record lacks the earlier options.`);
    }
  }

  #take(step: RecordEffect): void {
    const copy = this.#copy(step);
    copy.fields = step.action === 'delete' ? undefined : applied(copy.fields ?? {}, step.before, step.after);
    for (const name of entryNames(step.removed)) copy.entries.delete(name);
    for (const name of entryNames(step.added)) copy.entries.add(name);
    if (step.action !== 'change' || changedFields(step).length > 0 || step.added || step.removed)
      this.#steps.push(step);
  }

  #copy({ type, key }: Pick<RecordEffect, 'type' | 'key'>): RecordCopy {
    let copy = this.#copies.get(`${type} ${key}`);
    if (!copy) {
      const entries = new Set(type === 'ROL' ? entryNames(entriesIn(this.#store, key)) : []);
      this.#copies.set(`${type} ${key}`, (copy = { fields: fieldsIn(this.#store, type, key), entries }));
    }
    return copy;
  }
}

function applied(fields: AcfFields, from: AcfFields, to: AcfFields): AcfFields {
  const cleared = Object.fromEntries(Object.keys(from).map((name) => [name, '']));
  return withChanges(fields, { ...cleared, ...to }, { keepZero: true });
}

/** But for what logons and ACF2 itself change. */
function areAlike(one: AcfFields, other: AcfFields): boolean {
  const { before, after } = differences(settableFields(one), settableFields(other));
  return Object.keys({ ...before, ...after }).every((name) => LOGON_FIELDS.test(name));
}

function entryNames(lists: EntryLists | undefined): string[] {
  return ENTRY_LISTS.flatMap((list) => lists?.[list]?.map((name) => `${list} ${name}`) ?? []);
}
