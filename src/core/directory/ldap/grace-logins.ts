// A server may let a user with an expired password bind a few more times, and each bind uses up one such grace login.
// A change at logon would take three: the check that finds the password expired, the check that comes with the new
// password, and the change. So the connection of the first is kept for a while, still bound, and serves the other two.
//
// Only the verdict "expired" is ever repeated from here, which admits nobody, and only for the same password while the
// entry shows the same state.
import { createHmac, randomBytes } from 'node:crypto';
import { MINUTE_MS, type Clock, type Timer } from '../../../support/time.js';
import { firstValue } from '../model/attributes.js';
import type { LdapAccount } from './accounts.js';
import type { BindAttempt } from './binds.js';
import type { LdapConnection } from './connection.js';

/** Long enough to think of a new password and type it twice. */
const KEEP_MS = 5 * MINUTE_MS;
const MAX_KEPT = 64;

export interface GraceLogin {
  readonly connection: LdapConnection;
  readonly bind: BindAttempt;
}

export class GraceLogins {
  readonly #expiryAttributes: readonly string[];
  readonly #clock: Clock;
  readonly #secret = randomBytes(32);
  /** The oldest first. */
  readonly #kept = new Map<string, GraceLogin & { readonly timer: Timer }>();

  /** A new password changes one of the `expiryAttributes`. */
  constructor(expiryAttributes: readonly string[], clock: Clock) {
    this.#expiryAttributes = expiryAttributes;
    this.#clock = clock;
  }

  /** It closes the connection in the end. */
  keep(account: LdapAccount, password: string, login: GraceLogin): void {
    const key = this.#keyOf(account, password);
    this.#drop(key);
    for (const oldest of this.#kept.keys()) if (this.#kept.size >= MAX_KEPT) this.#drop(oldest);
    this.#kept.set(key, { ...login, timer: this.#clock.after(KEEP_MS, () => this.#drop(key)) });
  }

  find(account: LdapAccount, password: string): GraceLogin | undefined {
    const login = this.#kept.size === 0 ? undefined : this.#kept.get(this.#keyOf(account, password));
    return login?.connection.isOpen ? login : undefined;
  }

  /** The connection is then the caller's, to close or to keep again. */
  take(account: LdapAccount, password: string): GraceLogin | undefined {
    return this.find(account, password) && this.#remove(this.#keyOf(account, password));
  }

  close(): void {
    for (const key of this.#kept.keys()) this.#drop(key);
  }

  #drop(key: string): void {
    this.#remove(key)?.connection.close();
  }

  #remove(key: string): GraceLogin | undefined {
    const login = this.#kept.get(key);
    this.#kept.delete(key);
    login?.timer.cancel();
    return login;
  }

  #keyOf({ id, dn, state, attributes }: LdapAccount, password: string): string {
    const dates = this.#expiryAttributes.map((name) => firstValue(attributes, name));
    const facts = JSON.stringify([id, dn, state, dates, password]);
    return createHmac('sha256', this.#secret).update(facts).digest('base64');
  }
}
