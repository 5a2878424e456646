// Puts new passwords into the journals of the platforms that replicate.
//
// A password can be changed while the database is down. It then waits in memory. Were it dropped, a platform would keep the
// old password, and an earlier one that is still in its journal would even replace the new one there.
import { messageOf } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import { DAY_MS, type Clock } from '../../support/time.js';
import type { EntryRef, UserDirectory } from '../directory/model/directory.js';
import { replicatePassword } from '../journal/delivery.js';
import type { PasswordVault } from '../journal/vault.js';
import type { ModelWatcher } from '../model/watcher.js';
import type { CoreStore } from '../store/store.js';

const MAX_WAITING = 10_000;
const MAX_WAIT_MS = DAY_MS;

export interface PasswordReplicationOptions {
  readonly store: CoreStore;
  readonly directory: UserDirectory;
  readonly watch: ModelWatcher;
  readonly vault: PasswordVault;
  readonly log: Log;
  readonly clock: Clock;
}

interface UnjournalledPassword {
  readonly user: EntryRef;
  readonly password: string;
  readonly recentChange: string | undefined;
  readonly since: number;
}

export class PasswordReplication {
  readonly #options: PasswordReplicationOptions;
  /** By the user's id. */
  readonly #waiting = new Map<string, UnjournalledPassword>();

  constructor(options: PasswordReplicationOptions) {
    this.#options = options;
  }

  /** Never rejects: the directory has the new password, so the answer must still be yes. */
  async add(user: EntryRef, password: string, recentChange?: string): Promise<void> {
    const { store, watch, vault, log, clock } = this.#options;
    this.#waiting.delete(user.id);
    try {
      if (watch.anyReplicates) await store.write((tx) => replicatePassword(tx, vault, user.id, password));
    } catch (error) {
      const text = `The new password of ${user.dn} was not stored for replication: ${messageOf(error)}`;
      log.error({ id: 'AGT018E', dn: user.dn }, text);
      if (this.#waiting.size < MAX_WAITING)
        this.#waiting.set(user.id, { user, password, recentChange, since: clock.monotonic() });
    }
  }

  /** Rejects at the first write that fails. */
  async retry(): Promise<void> {
    const { store, watch, vault, clock } = this.#options;
    for (const [id, waiting] of this.#waiting) {
      if (clock.monotonic() - waiting.since > MAX_WAIT_MS) this.#waiting.delete(id);
      else if (watch.fault === undefined) {
        const isInForce = await this.#isInForce(waiting);
        if (isInForce === undefined) return;
        const isLatest = (): boolean => this.#waiting.get(id) === waiting;
        if (isInForce) {
          await store.write(async (tx) => {
            if (isLatest()) await replicatePassword(tx, vault, id, waiting.password);
          });
        }
        if (isLatest()) this.#waiting.delete(id);
      }
    }
  }

  /** It may have been changed again, through another core. Undefined if the directory cannot say. */
  async #isInForce({ user, password, recentChange }: UnjournalledPassword): Promise<boolean | undefined> {
    const result = await this.#options.directory.checkPassword(user, password);
    if (result.outcome === 'unavailable') return undefined;
    // After a later change, Active Directory takes this password too for a while.
    if (result.outcome === 'right') return result.recentChange === undefined || result.recentChange === recentChange;
    return result.outcome === 'expired';
  }
}
