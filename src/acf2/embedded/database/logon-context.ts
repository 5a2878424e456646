import type { DatabaseContext } from './context.js';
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
  { store, statistics }: EmbeddedLogonContext,
  logonid: string,
  change: (record: StoredLogonid) => StoredLogonid | undefined,
): Promise<boolean> {
  return store.connection.write(() => {
    // An earlier good logon must not zero the count of a later bad one.
    statistics.write(logonid);
    const record = store.logonid(logonid);
    const changed = record && change(record);
    if (changed) store.putLogonid(changed);
    return changed !== undefined;
  });
}
