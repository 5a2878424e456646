// Checks administrators' passwords and enrolment tokens, for the web pages, enrolment and Salt's runner alike.
import { SerialQueue } from '../../../support/async.js';
import { FanoutError } from '../../../support/errors.js';
import type { Log } from '../../../support/log.js';
import { PasswordHasher } from '../../../support/passwords.js';
import { systemClock, type Clock } from '../../../support/time.js';
import { nameKey } from '../../store/keys.js';
import type { AdministratorRow } from '../../store/admin-rows.js';
import type { CoreStore } from '../../store/store.js';
import { findAdministrator, knownAddresses } from './administrators.js';
import { derive, hashOf, sameSecret } from './secrets.js';
import { networkOf, LoginThrottle, type ThrottleLimits } from './throttle.js';
import { findToken, type Token } from './tokens.js';

export interface LoginAttempt {
  readonly name: string;
  readonly password: string;
  readonly address: string;
  /** What `browserMark` gave at an earlier login. */
  readonly mark?: string | undefined;
}

export interface LoginsOptions {
  readonly clock?: Clock | undefined;
  readonly limits?: ThrottleLimits | undefined;
}

export class LoginError extends FanoutError {
  constructor(
    message: string,
    mend?: string,
    /** Set if the try was not judged at all. */
    readonly retrySeconds?: number,
  ) {
    super(message, mend === undefined ? {} : { mend });
  }

  static badToken(): LoginError {
    return new LoginError('The token is wrong, used or expired.', 'Get another with "fanout admin tokens create".');
  }
}

const MAX_WAITING = 32;
const MAX_KNOWN_ADDRESSES = 10;
const LOOPBACK = ['127.0.0.1', '::1'];

export class Logins {
  // It remembers nothing, so that the time of an answer does not show which names exist.
  readonly #hasher = new PasswordHasher({ running: 1, remembered: 0 });
  readonly #hashQueue = new SerialQueue();
  readonly #throttle: LoginThrottle;
  readonly #clock: Clock;
  readonly #waiting = { known: 0, unknown: 0 };

  constructor(
    private readonly store: CoreStore,
    private readonly audit: Log,
    { clock = systemClock, limits }: LoginsOptions = {},
  ) {
    this.#clock = clock;
    this.#throttle = new LoginThrottle(clock, limits);
  }

  /** Gives the administrator, or throws a LoginError. */
  async check(attempt: LoginAttempt): Promise<AdministratorRow> {
    const { address, password } = attempt;
    const row = await findAdministrator(this.store, attempt.name);
    const { keys, kind } = throttleScopeOf(attempt, row);
    this.#refuseIfThrottled(keys);
    const found = await this.#queueHash(kind, async () => {
      // Tries that arrived together all passed the check above, before any of them had failed.
      this.#refuseIfThrottled(keys);
      if (!row) await this.#hasher.hash(password);
      else if (await this.#hasher.verify(row.password_hash, password)) return row;
      // A name that is nobody's may be a password in the wrong field, so it is not logged.
      this.#fail(keys, address, row ? `A wrong password for ${row.name}` : 'A name that no administrator has');
      throw new LoginError('The name or the password is wrong.');
    });
    await this.#recordLogin(found, address);
    return found;
  }

  async checkToken(secret: string, address: string): Promise<Token> {
    const token = await findToken(this.store, secret.trim());
    // A token cannot be guessed, so a right one passes. The throttle only keeps wrong ones from filling the log.
    if (token) return token;
    const keys = [`token ${networkOf(address)}`];
    this.#refuseIfThrottled(keys);
    this.#fail(keys, address, 'A token that is wrong, used or expired');
    throw LoginError.badToken();
  }

  #refuseIfThrottled(keys: readonly string[]): void {
    const seconds = Math.ceil(this.#throttle.waitMs(keys) / 1000);
    if (seconds > 0) throw new LoginError('Too many tries have failed.', `Try again in ${seconds} seconds.`, seconds);
  }

  #fail(keys: readonly string[], from: string, text: string): void {
    this.#throttle.fail(keys);
    this.audit.warn({ id: 'CRT002E', from, throttled: this.#throttle.waitMs(keys) > 0 }, `${text} was refused`);
  }

  /** One hash at a time, apart from the directory's, so that no flood here can take the threads that logons need. */
  async #queueHash<T>(kind: ThrottleScope['kind'], work: () => Promise<T>): Promise<T> {
    if (this.#waiting[kind] >= MAX_WAITING) throw new LoginError('Too many logins are waiting.', 'Try again.', 1);
    this.#waiting[kind]++;
    return this.#hashQueue.run(work).finally(() => this.#waiting[kind]--);
  }

  async #recordLogin(row: AdministratorRow, address: string): Promise<void> {
    const addresses = JSON.stringify([...new Set([address, ...knownAddresses(row)])].slice(0, MAX_KNOWN_ADDRESSES));
    const { numUpdatedRows } = await this.store.write(({ db }) =>
      db
        .updateTable('administrators')
        .set({ login_at: this.#clock.now(), addresses })
        .where('name_key', '=', row.name_key)
        .where('password_hash', '=', row.password_hash)
        .executeTakeFirst(),
    );
    if (numUpdatedRows === 0n) throw new LoginError('The password has just been changed.');
  }
}

/** Shows that a browser has logged in as this administrator, with the present password. */
export function browserMark({ password_hash: secret }: AdministratorRow): string {
  return derive(secret, 'browser');
}

interface ThrottleScope {
  /** What the try counts against. */
  readonly keys: readonly string[];
  /** Whether the administrator has logged in from there before. Each kind has its own room in the queue. */
  readonly kind: 'known' | 'unknown';
}

/** Failures from elsewhere never count against a browser or an address that the administrator has logged in from. */
function throttleScopeOf({ name, address, mark }: LoginAttempt, row: AdministratorRow | undefined): ThrottleScope {
  const nameHash = hashOf(nameKey(name));
  const network = `address ${networkOf(address)}`;
  if (row && mark && sameSecret(mark, browserMark(row))) return { keys: [`browser ${nameHash}`], kind: 'known' };
  const known = [...LOOPBACK, ...(row ? knownAddresses(row) : [])];
  if (known.includes(address)) return { keys: [`address ${address}`], kind: 'known' };
  return { keys: [network, `name ${nameHash}`], kind: 'unknown' };
}
