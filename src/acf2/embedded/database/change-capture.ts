// Works out what a piece of work has changed. The store tells it of each record just before writing that record.
import { differences, ENTRY_LISTS, hasEffect, isSameValue, someEntries } from '../../model/changes.js';
import type { ChangedType, RecordEffect, EntryLists } from '../../model/changes.js';
import type { AcfFields } from '../../model/commands.js';
import { LOGONID_FIELDS } from '../../model/fields.js';
import { GSO_DEFAULTS, isGsoRecord } from '../../model/gso.js';
import { withChanges } from '../../model/values.js';
import type { Acf2Store, RoleList, StoredLogonid } from './store.js';

/** Fields that logons change by themselves, and that so say nothing of who has changed a logonid. */
export const LOGON_FIELDS = /^(?:(?:PSWD|PWP)-(?:VIO|INV|DATE?|EXP)|SEC-VIO)$/;

interface Touched {
  readonly type: ChangedType;
  readonly key: string;
  readonly logonid: StoredLogonid | undefined;
  readonly before: AcfFields | undefined;
  /** For each entry of a role that has changed, whether the role has it now. */
  readonly entries: Record<RoleList, Map<string, boolean>>;
}

/** A record as the record of changes shows it: with its defaults, and without empty fields or our own counts. */
export function fieldsIn(store: Acf2Store, type: ChangedType, key: string): AcfFields | undefined {
  if (type === 'LID') return store.logonid(key)?.fields;
  const fields = store.record(type, key)?.fields;
  if (!fields) return undefined;
  if (type === 'ROL') return withChanges(fields, { ENTRIES: '' });
  const defaults = type.startsWith('GSO') && isGsoRecord(key) ? GSO_DEFAULTS[key] : {};
  return withChanges(defaults, fields, { keepZero: true });
}

export function entriesIn(store: Acf2Store, role: string): EntryLists {
  return Object.fromEntries(ENTRY_LISTS.map((list) => [list, store.roleEntries(role, list)]));
}

/** Less the times and counts that ACF2 keeps itself. */
export function settableFields(fields: AcfFields): AcfFields {
  return Object.fromEntries(Object.entries(fields).filter(([name]) => LOGONID_FIELDS.get(name)?.kept !== true));
}

export class ChangeCapture {
  readonly #store: Acf2Store;
  /** In the order in which they happened. A record that is deleted and made again is there twice. */
  readonly #order = new Set<Touched | RecordEffect>();
  readonly #open = new Map<string, Touched>();

  constructor(store: Acf2Store) {
    this.#store = store;
  }

  beforeWrite(type: ChangedType, key: string): void {
    this.#touch(type, key);
  }

  beforeDelete(type: ChangedType, key: string): void {
    // A logonid's profile goes with it. It is noted first, so that an undo makes the logonid first.
    if (type === 'LID') this.beforeDelete('USER', key);
    const touched = this.#touch(type, key);
    this.#open.delete(`${type} ${key}`);
    this.#order.delete(touched);
    if (!touched.before) return;
    const removed = type === 'ROL' ? this.#entriesBefore(touched) : undefined;
    this.#order.add({ type, key, action: 'delete', before: touched.before, after: {}, removed });
    // The caller deletes the profile next, which must not count twice.
    if (type === 'USER') this.#open.set(`${type} ${key}`, { ...touched, before: undefined });
  }

  afterEntryChanged(role: string, list: RoleList, entry: string, present: boolean): void {
    const entries = this.#touch('ROL', role).entries[list];
    if (!entries.delete(entry)) entries.set(entry, present);
  }

  changes(): RecordEffect[] {
    return [...this.#order].map((each) => ('action' in each ? each : this.#changeOf(each))).filter(hasEffect);
  }

  #touch(type: ChangedType, key: string): Touched {
    let touched = this.#open.get(`${type} ${key}`);
    if (!touched) {
      const logonid = type === 'LID' ? this.#store.logonid(key) : undefined;
      const before = type === 'LID' ? logonid?.fields : fieldsIn(this.#store, type, key);
      touched = { type, key, logonid, before, entries: { INCLUDE: new Map(), EXCLUDE: new Map() } };
      this.#open.set(`${type} ${key}`, touched);
    }
    this.#order.add(touched);
    return touched;
  }

  #entriesBefore({ key, entries }: Touched): EntryLists | undefined {
    const now = entriesIn(this.#store, key);
    const ever = ENTRY_LISTS.map((list) => [list, [...new Set([...now[list]!, ...entries[list].keys()])]] as const);
    return someEntries(Object.fromEntries(ever), (entry, list) => entries[list].get(entry) !== true);
  }

  #changeOf(touched: Touched): RecordEffect {
    const { type, key, before, entries } = touched;
    const action = before ? 'change' : 'insert';
    if (type === 'LID') return { type, key, action, ...logonidChange(touched.logonid, this.#store.logonid(key)!) };
    const change = { type, key, action, ...differences(before ?? {}, fieldsIn(this.#store, type, key) ?? {}) } as const;
    if (type !== 'ROL') return change;
    const changed = { INCLUDE: [...entries.INCLUDE.keys()], EXCLUDE: [...entries.EXCLUDE.keys()] };
    const [added, removed] = [true, false].map((present) =>
      someEntries(changed, (entry, list) => entries[list].get(entry) === present),
    );
    return { ...change, added, removed };
  }
}

function logonidChange(
  was: StoredLogonid | undefined,
  now: StoredLogonid,
): Pick<RecordEffect, 'before' | 'after' | 'password'> {
  const { before, after } = differences(settableFields(was?.fields ?? {}), settableFields(now.fields));
  // An administrator who names a bit that the gateway set takes it over, so no undo may lift it afterwards.
  const takenOver = was?.gatewayBits.filter((bit) => now.fields[bit] === true && !now.gatewayBits.includes(bit)) ?? [];
  const bits = Object.fromEntries(takenOver.map((bit) => [bit, true]));
  const [had, has] = [hashesOf(was), hashesOf(now)];
  const isSet = has.some((hash) => !had.includes(hash));
  const password = isSet ? 'set' : has.length < had.length ? 'erased' : undefined;
  return { before: { ...before, ...bits }, after: { ...after, ...bits }, password };
}

export function hasOtherPassword(was: StoredLogonid, now: StoredLogonid): boolean {
  return !isSameValue(hashesOf(was), hashesOf(now));
}

function hashesOf(record: StoredLogonid | undefined): string[] {
  return Object.values(record?.secrets ?? {}).flatMap((slot) => slot?.current?.hash ?? []);
}
