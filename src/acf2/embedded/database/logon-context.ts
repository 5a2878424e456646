import { BY_LOGON } from '../../model/changes.js';
import { hasOtherPassword } from './change-capture.js';
import { currentDate, type DatabaseContext } from './context.js';
import type { LogonidCache } from './logonid-cache.js';
import type { AccessStatistics } from './statistics.js';
import type { Acf2Store, StoredLogonid } from './store.js';

/** What system entry and the stored passwords share. */
export interface EmbeddedLogonContext extends DatabaseContext {
  readonly store: Acf2Store;
  readonly cache: LogonidCache;
  readonly statistics: AccessStatistics;
}

/** Changes one logonid in a transaction. Resolves to whether it exists and `change` gave a new record. */
export function updateLogonid(
  { store, statistics, clock }: EmbeddedLogonContext,
  logonid: string,
  change: (record: StoredLogonid) => StoredLogonid | undefined,
): Promise<boolean> {
  return store.connection.writeForLogon(() => {
    // An earlier good logon must not zero the count of a later bad one.
    statistics.write(logonid);
    const record = store.logonid(logonid);
    const changed = record && change(record);
    // A count of violations is a statistic, and a flood of guesses must not fill the record of changes.
    if (changed && hasOtherPassword(record, changed)) {
      store.changes.record(BY_LOGON, currentDate(clock), () => store.putLogonid(changed));
    } else if (changed) store.putLogonid(changed);
    return changed !== undefined;
  });
}
