// What a logon reads, kept in memory until anyone but a logon changes the database.
import type { Clock } from '../../../support/time.js';
import type { AcfFields } from '../../model/commands.js';
import { dateOf } from '../../model/dates.js';
import type { Gso } from '../../model/gso.js';
import type { Bar } from '../../model/host.js';
import { numberOf } from '../../model/values.js';
import { currentDate } from './context.js';
import type { Acf2Store, OwnedLogonid, StoredLogonid } from './store.js';

/** Of each of two generations. Names that do not exist are cached too, and anyone can make those up. */
const MAX_CACHED = 10_000;

export interface CachedLogonid extends OwnedLogonid {
  readonly gso: Gso;
}

export class LogonidCache {
  readonly #store: Acf2Store;
  #recent = new Map<string, CachedLogonid>();
  /** What was recent before `#recent` last filled up. An entry that is used again moves over. */
  #older = new Map<string, CachedLogonid>();
  #epoch = -1;

  constructor(store: Acf2Store) {
    this.#store = store;
  }

  get(logonid: string): CachedLogonid {
    const store = this.#store;
    const epoch = store.connection.epoch();
    if (epoch !== this.#epoch) for (const entries of [this.#recent, this.#older]) entries.clear();
    this.#epoch = epoch;
    let entry = this.#recent.get(logonid);
    if (entry) return entry;
    entry = this.#older.get(logonid) ?? { ...store.ownedLogonid(logonid), gso: store.gso(epoch) };
    if (this.#recent.size >= MAX_CACHED) [this.#older, this.#recent] = [this.#recent, new Map<string, CachedLogonid>()];
    this.#recent.set(logonid, entry);
    return entry;
  }

  /** Inside a write: stores a changed record, and keeps the cache right without emptying it. */
  put(record: StoredLogonid): void {
    this.#store.putLogonid(record);
    this.#older.delete(record.name);
    const entry = this.#recent.get(record.name);
    if (entry) this.#recent.set(record.name, { ...entry, record });
  }
}

export function barsOf(fields: AcfFields | undefined, gso: Gso, clock: Clock): Bar[] {
  if (!fields) return ['missing'];
  const bars: Bar[] = [];
  if (fields.CANCEL === true) bars.push('cancelled');
  if (fields.SUSPEND === true) bars.push('suspended');
  if (typeof fields.EXPIRE === 'string' && fields.EXPIRE <= dateOf(currentDate(clock))) bars.push('expired');
  if (typeof fields.ACTIVE === 'string' && fields.ACTIVE > dateOf(currentDate(clock))) bars.push('inactive');
  if (fields.STC === true) bars.push('stc');
  if (fields.RESTRICT === true) bars.push('restricted');
  if (isLocked(fields, gso)) bars.push('locked');
  return bars;
}

/** Public sources differ on the boundary. This one is the stricter, and fits "PASSLMT(0) locks everyone". */
export function isLocked(fields: AcfFields, gso: Gso): boolean {
  return Math.max(numberOf(fields['PSWD-VIO']), numberOf(fields['PWP-VIO'])) >= numberOf(gso.PSWD.PASSLMT);
}
