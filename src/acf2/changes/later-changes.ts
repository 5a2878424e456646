// What has happened to the records of a span since, by entries that are not undone with it. A value that is the same
// again may have been set for another reason, and a name that is there again may be another person's.
import { fieldsIn } from '../embedded/database/change-capture.js';
import type { Acf2Store } from '../embedded/database/store.js';
import { changedFields, concerning, ENTRY_LISTS, type NumberedChange, type RecordEffect } from '../model/changes.js';

type RecordName = Pick<RecordEffect, 'type' | 'key'>;

export class LaterChanges {
  /** The number of the last entry that touched each record, or part of one, and of the last that made or deleted it. */
  readonly #touched = new Map<string, number>();
  readonly #replaced = new Map<string, number>();
  /** The records that the span left deleted and whose names are in use, each with the entry that deleted it. */
  readonly #lost = new Map<string, number>();
  readonly #causesOfLost = new Set<string>();

  /** `name` is the one to which the span is narrowed, if any. */
  constructor(store: Acf2Store, span: readonly NumberedChange[], name: string | undefined) {
    if (span.length === 0) return;
    const undone = new Set(span.map(({ number }) => number));
    for (const entry of store.changes.list({ first: span[0]!.number })) {
      for (const change of entry.records) {
        if (!undone.has(entry.number) || (name !== undefined && !concerning(name, change))) this.#note(change, entry);
      }
    }
    const deleted = new Map<string, readonly [RecordEffect, NumberedChange]>();
    for (const entry of span) {
      for (const change of entry.records) {
        if (change.action === 'delete') deleted.set(idOf(change), [change, entry]);
        else if (change.action === 'insert') deleted.delete(idOf(change));
      }
    }
    for (const [id, [change, entry]] of deleted) {
      if (!fieldsIn(store, change.type, change.key) && !this.hasReplaced(change, entry)) continue;
      this.#lost.set(id, entry.number);
      this.#causesOfLost.add(causeOf(change, entry));
    }
  }

  /** `part` is a field, or an entry such as "INCLUDE BOB". Default: any. */
  hasTouched(record: RecordName, { number }: NumberedChange, part = ''): boolean {
    return (this.#touched.get(`${idOf(record)} ${part}`) ?? 0) > number;
  }

  /** Whether the record of that name is no longer the one that the entry changed. */
  hasReplaced(record: RecordName, { number }: NumberedChange): boolean {
    return (this.#replaced.get(idOf(record)) ?? 0) > number || (this.#lost.get(idOf(record)) ?? 0) > number;
  }

  /** Whether the name is now that of another logonid than the entry knew. */
  isAnothers(logonid: string, entry: NumberedChange): boolean {
    const record = { type: 'LID', key: logonid } as const;
    return this.#lost.has(idOf(record)) || this.hasReplaced(record, entry);
  }

  /** Whether the inserted record is the new half of a rename whose old half cannot be made again. */
  isLastCopy(inserted: RecordName, entry: NumberedChange): boolean {
    return this.#causesOfLost.has(causeOf(inserted, entry));
  }

  #note(change: RecordEffect, { number, cause }: NumberedChange): void {
    const parts = [...changedFields(change)];
    for (const list of ENTRY_LISTS) {
      for (const name of [...(change.added?.[list] ?? []), ...(change.removed?.[list] ?? [])]) {
        parts.push(`${list} ${name}`);
      }
    }
    // That a user has logged on is no reason to keep a logonid.
    if (cause.by !== 'logon') parts.push('');
    for (const part of parts) this.#touched.set(`${idOf(change)} ${part}`, number);
    // A role that it has been given since would pass to the next holder of the name.
    for (const name of change.added?.INCLUDE ?? []) this.#touched.set(`LID ${name} `, number);
    if (isCertificate(change)) this.#touched.set(`LID ${logonidOf(change)} `, number);
    if (change.action !== 'change') this.#replaced.set(idOf(change), number);
  }
}

function isCertificate({ type }: RecordName): boolean {
  return type === 'CERTDATA' || type === 'KEYRING';
}

/** The logonid whose profile this is, if it is one. */
export function logonidOf(record: RecordName): string | undefined {
  return record.type === 'USER' || isCertificate(record) ? record.key.split('.')[0] : undefined;
}

function idOf({ type, key }: RecordName): string {
  return `${type} ${key}`;
}

/** On a real host the two halves of a rename are two entries, with one cause. */
function causeOf(record: RecordName, { number, onHost, cause }: NumberedChange): string {
  return `${logonidOf(record) === undefined ? record.type : 'LID'} ${onHost ? JSON.stringify(cause) : number}`;
}
