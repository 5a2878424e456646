// What a logon reads, kept in memory until anyone changes the database.
import type { Clock } from '../../../support/time.js';
import type { AcfFields } from '../../model/commands.js';
import { dateOf } from '../../model/dates.js';
import type { Gso } from '../../model/gso.js';
import type { Bar } from '../../model/host.js';
import type { Adoption, OwnerLink } from '../../model/links.js';
import { numberOf } from '../../model/values.js';
import { currentDate } from './context.js';
import type { Acf2Store, StoredLogonid } from './store.js';

/** Names that do not exist are cached too, and anyone can make those up. */
const MAX_CACHED = 100_000;

export interface CachedLogonid {
  readonly record: StoredLogonid | undefined;
  readonly link: OwnerLink | undefined;
  readonly adoption: Adoption | undefined;
  readonly gso: Gso;
}

export class LogonidCache {
  readonly #store: Acf2Store;
  readonly #cached = new Map<string, CachedLogonid>();
  #epoch = -1;

  constructor(store: Acf2Store) {
    this.#store = store;
  }

  get(logonid: string): CachedLogonid {
    const store = this.#store;
    const epoch = store.connection.epoch();
    if (epoch !== this.#epoch || this.#cached.size >= MAX_CACHED) this.#cached.clear();
    this.#epoch = epoch;
    let entry = this.#cached.get(logonid);
    if (!entry) {
      const link = store.links.linkTo('logonid', logonid);
      const adoption = store.links.adoption('logonid', logonid);
      entry = { record: store.logonid(logonid), link, adoption, gso: store.gso(epoch) };
      this.#cached.set(logonid, entry);
    }
    return entry;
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
