// Sessions of the web interface. They are in the store, so that every core knows them and a restart ends none.
import type { Log } from '../../../support/log.js';
import { HOUR_MS, MINUTE_MS } from '../../../support/time.js';
import type { AdministratorRole, AdministratorRow } from '../../store/admin-rows.js';
import type { CoreStore } from '../../store/store.js';
import { derive, hashOf, newSecret } from './secrets.js';

export interface WebSession {
  readonly administrator: string;
  /** As it is now, and not as it was at the login. */
  readonly role: AdministratorRole;
  readonly secretHash: string;
  /** Every form carries it, which a page of another site cannot. */
  readonly formToken: string;
}

export const MAX_IDLE_MS = 30 * MINUTE_MS;
export const MAX_SESSION_MS = 12 * HOUR_MS;
/** A session's time of last use is written at most this often. */
const TOUCH_MS = MINUTE_MS;

export class WebSessions {
  constructor(
    private readonly store: CoreStore,
    private readonly audit: Log,
  ) {}

  /** Gives the secret for the cookie. */
  async begin({ name, name_key: administrator }: AdministratorRow, from: string): Promise<string> {
    const secret = newSecret();
    await this.store.write(async (tx) => {
      const now = await tx.now();
      await tx.db
        .deleteFrom('web_sessions')
        .where('seen_at', '<', now - MAX_IDLE_MS)
        .execute();
      await tx.put('web_sessions', [{ secret_hash: hashOf(secret), administrator, started_at: now, seen_at: now }]);
    });
    this.audit.info({ id: 'FOW002I', actor: name, from }, `${name} has logged in`);
    this.audit.flush();
    return secret;
  }

  async resume(secret: string): Promise<WebSession | undefined> {
    const secretHash = hashOf(secret);
    const row = await this.store.db
      .selectFrom('web_sessions')
      .innerJoin('administrators', 'name_key', 'administrator')
      .select(['name', 'role', 'started_at', 'seen_at'])
      .where('secret_hash', '=', secretHash)
      .executeTakeFirst();
    const now = await this.store.now();
    if (!row || now - row.seen_at > MAX_IDLE_MS || now - row.started_at > MAX_SESSION_MS) return undefined;
    if (now - row.seen_at > TOUCH_MS) {
      await this.store.write(({ db }) =>
        db.updateTable('web_sessions').set({ seen_at: now }).where('secret_hash', '=', secretHash).execute(),
      );
    }
    return { administrator: row.name, role: row.role, secretHash, formToken: derive(secret, 'form') };
  }

  async end({ administrator, secretHash }: WebSession, from: string): Promise<void> {
    await this.store.write(({ db }) => db.deleteFrom('web_sessions').where('secret_hash', '=', secretHash).execute());
    this.audit.info({ id: 'FOW003I', actor: administrator, from }, `${administrator} has logged out`);
  }
}
