// Checks and changes passwords in the embedded directory, and locks out intruders.
import { messageOf } from '../../../support/errors.js';
import type { Log } from '../../../support/log.js';
import { DAY_SECONDS, type Clock } from '../../../support/time.js';
import { accountState, passwordAge, type AccountPolicy, type AccountState } from '../model/account-state.js';
import {
  unavailable,
  type DirectoryChangeResult,
  type DirectoryCheckResult,
  type NewPasswordRefusal,
  type DirectoryResetResult,
  type PasswordForecast,
} from '../model/directory.js';
import { passwordStamp } from '../model/password-stamp.js';
import type { EmbeddedSettings } from './settings.js';
import type { EmbeddedRights } from './rights.js';
import { EMBEDDED_ACCOUNT_RULES, lock, setPasswordHash, unlock } from './account-changes.js';
import { isSlowImport, saltOf, type PasswordSchemes } from './password-schemes.js';
import type { SavedEntry, EmbeddedStore } from './store.js';

interface CachedAccount extends AccountState {
  readonly dn: string;
  readonly password: string | undefined;
  readonly revision: number;
}

/** Wrong passwords are counted in memory, so that guessing cannot force a disk write each time. */
interface WrongPasswordCount {
  count: number;
  /** On the monotonic clock. */
  until: number;
  /** They count against this hash only: a new password starts afresh. */
  readonly password: string | undefined;
}

const MAX_CACHED_ACCOUNTS = 200_000;
const WRONG = { outcome: 'wrong' } as const;
const LOCKED = { outcome: 'locked' } as const;

export class EmbeddedAuthenticator {
  readonly #store: EmbeddedStore;
  readonly #schemes: PasswordSchemes;
  readonly #settings: EmbeddedSettings;
  readonly #policy: AccountPolicy;
  readonly #log: Log;
  readonly #clock: Clock;
  readonly #failures = new Map<string, WrongPasswordCount>();
  readonly #accounts = new Map<string, CachedAccount>();
  #version = -1;

  constructor(store: EmbeddedStore, schemes: PasswordSchemes, settings: EmbeddedSettings, log: Log) {
    this.#store = store;
    this.#schemes = schemes;
    this.#settings = settings;
    this.#policy = { passwordSeconds: settings.passwordDays * DAY_SECONDS, lockoutSeconds: settings.lockoutSeconds };
    this.#log = log;
    this.#clock = store.clock;
  }

  check(id: string, password: string, wantStamp = false): DirectoryCheckResult | Promise<DirectoryCheckResult> {
    try {
      const account = this.#account(id);
      if (account === undefined) return { outcome: 'no-user' };
      if (this.#isLocked(id, account)) return LOCKED;
      if (password === '' || account.password === undefined) return WRONG;
      const matches = this.#schemes.matches(account.password, password);
      if (typeof matches === 'boolean') return this.#verdict(id, account, matches, wantStamp);
      return this.#checkSlowly(id, account.password, password, matches, wantStamp).catch(unavailable);
    } catch (error) {
      return unavailable(error);
    }
  }

  foresee(id: string): PasswordForecast {
    try {
      const account = this.#account(id);
      if (account === undefined) return { result: { outcome: 'no-user' } };
      const { disabledFrom, lockedUntil, expiresAt } = account;
      const denial = this.#isLocked(id, account) ? LOCKED : account.password === undefined ? WRONG : undefined;
      return {
        result: denial ?? this.#judgeRight(id, account, false),
        dates: { disabledFrom, lockedUntil, expiresAt },
      };
    } catch (error) {
      return { result: unavailable(error) };
    }
  }

  async change(id: string, password: string, newPassword: string): Promise<DirectoryChangeResult> {
    try {
      const checked = await this.check(id, password);
      if (checked.outcome !== 'right' && checked.outcome !== 'expired') return checked;
      const before = this.#store.byId(id);
      if (before?.password === undefined || !(await this.#schemes.matches(before.password, password))) return WRONG;
      const refusal = await this.#refusal(before, newPassword);
      if (refusal) return refusal;
      const hash = await this.#schemes.hash(newPassword);
      return await this.#store.write((): DirectoryChangeResult => {
        const user = this.#store.byId(id);
        if (user === undefined) return { outcome: 'no-user' };
        // Another change won the race, so the password that was given is no longer the user's.
        if (user.password !== before.password) return WRONG;
        if (this.#stateOf(user).disabledFrom <= this.#clock.now()) return { outcome: 'disabled' };
        setPasswordHash(user, hash, { history: this.#settings.history, expired: false, now: this.#clock.now() });
        this.#store.save(user);
        return { outcome: 'changed', ...passwordAge(this.#stateOf(user), this.#clock.now()) };
      });
    } catch (error) {
      return unavailable(error);
    }
  }

  async reset(
    rights: EmbeddedRights,
    admin: { dn: string; password: string },
    id: string,
    newPassword: string,
  ): Promise<DirectoryResetResult> {
    try {
      const administrator = this.#store.byName(admin.dn);
      const checked = administrator && (await this.check(administrator.id, admin.password));
      if (checked?.outcome === 'unavailable') return checked;
      if (administrator === undefined || checked?.outcome !== 'right') return { outcome: 'not-permitted' };
      const target = this.#store.byId(id);
      if (target?.kind !== 'user') return { outcome: 'no-user' };
      if (!rights.mayResetPassword(administrator, target)) return { outcome: 'not-permitted' };
      if (this.#isTooShort(newPassword)) return { outcome: 'too-short' };
      const hash = await this.#schemes.hash(newPassword);
      const found = await this.#update(id, (user) => {
        const { interval, expiresAt } = this.#stateOf(user);
        const expired = interval > 0 || expiresAt !== Infinity;
        setPasswordHash(user, hash, { history: this.#settings.history, expired, now: this.#clock.now() });
        unlock(user);
      });
      return { outcome: found ? 'reset' : 'no-user' };
    } catch (error) {
      return unavailable(error);
    }
  }

  async #checkSlowly(
    id: string,
    stored: string,
    password: string,
    pending: Promise<boolean>,
    wantStamp: boolean,
  ): Promise<DirectoryCheckResult> {
    const matches = await pending;
    // Much can happen during a hash: parallel guesses must not outrun a lockout, nor an old password a change.
    const account = this.#account(id);
    if (account?.password !== stored || this.#isLocked(id, account)) return this.check(id, password, wantStamp);
    const verdict = this.#verdict(id, account, matches, wantStamp);
    if (matches && isSlowImport(stored)) await this.#rehash(id, stored, password);
    return verdict;
  }

  #verdict(
    id: string,
    account: CachedAccount,
    matches: boolean,
    wantStamp: boolean,
  ): DirectoryCheckResult | Promise<DirectoryCheckResult> {
    if (!matches) return this.#countFailure(id, account);
    this.#failures.delete(id);
    return this.#judgeRight(id, account, wantStamp);
  }

  #judgeRight(id: string, account: CachedAccount, wantStamp: boolean): DirectoryCheckResult {
    const now = this.#clock.now();
    if (account.disabledFrom <= now) return { outcome: 'disabled' };
    if (account.expiresAt <= now) return { outcome: 'expired', interval: account.interval };
    const { expiresIn, interval } = passwordAge(account, now);
    return { outcome: 'right', expiresIn, interval, stamp: wantStamp ? stampOf(id, account) : undefined };
  }

  #countFailure(id: string, account: CachedAccount): DirectoryCheckResult | Promise<DirectoryCheckResult> {
    const { lockoutTries, lockoutSeconds } = this.#settings;
    if (lockoutTries === 0) return WRONG;
    const until = this.#clock.monotonic() + lockoutSeconds * 1000;
    const failures = this.#failuresOf(id, account) ?? { count: 0, until, password: account.password };
    this.#failures.set(id, failures);
    if (++failures.count < lockoutTries) return WRONG;
    failures.until = until;
    return this.#lockOut(id, account.dn).then(() => WRONG);
  }

  async #lockOut(id: string, dn: string): Promise<void> {
    const seconds = this.#settings.lockoutSeconds;
    this.#log.warn({ id: 'FOD013W', dn, seconds }, 'A user is locked out after wrong passwords');
    try {
      await this.#update(id, (user) => lock(user, this.#clock.now() + seconds * 1000));
      this.#failures.delete(id);
    } catch (error) {
      this.#log.error({ id: 'FOD010E', dn, reason: messageOf(error) }, 'A lockout holds only until this core stops');
    }
  }

  #failuresOf(id: string, account: CachedAccount): WrongPasswordCount | undefined {
    const failures = this.#failures.get(id);
    const current = failures && failures.password === account.password && failures.until > this.#clock.monotonic();
    return current ? failures : undefined;
  }

  #isLocked(id: string, account: CachedAccount): boolean {
    const failures = this.#failuresOf(id, account);
    return (
      account.lockedUntil > this.#clock.now() ||
      (failures !== undefined && failures.count >= this.#settings.lockoutTries)
    );
  }

  async #rehash(id: string, stored: string, password: string): Promise<void> {
    try {
      const hash = await this.#schemes.hash(password);
      await this.#update(id, (user) => {
        if (user.password === stored) user.password = hash;
      });
    } catch (error) {
      this.#log.warn({ id: 'FOD014W', reason: messageOf(error) }, 'An imported hash was not replaced');
    }
  }

  async #refusal(user: SavedEntry, newPassword: string): Promise<NewPasswordRefusal | undefined> {
    if (this.#isTooShort(newPassword)) return { outcome: 'too-short' };
    for (const earlier of [user.password ?? '', ...user.history.slice(0, this.#settings.history)]) {
      if (await this.#schemes.matches(earlier, newPassword)) return { outcome: 'duplicate' };
    }
    return undefined;
  }

  #isTooShort(password: string): boolean {
    return [...password].length < this.#settings.minimumLength;
  }

  #update(id: string, change: (user: SavedEntry) => void): Promise<boolean> {
    return this.#store.write(() => {
      const user = this.#store.byId(id);
      if (user === undefined) return false;
      change(user);
      this.#store.save(user);
      return true;
    });
  }

  #account(id: string): CachedAccount | undefined {
    const version = this.#store.version();
    if (version !== this.#version || this.#accounts.size >= MAX_CACHED_ACCOUNTS) this.#accounts.clear();
    this.#version = version;
    const cached = this.#accounts.get(id);
    if (cached) return cached;
    const user = this.#store.byId(id);
    if (user?.kind !== 'user') return undefined;
    const account = { ...this.#stateOf(user), dn: user.dn, password: user.password, revision: user.revision };
    this.#accounts.set(id, account);
    return account;
  }

  #stateOf(user: SavedEntry): AccountState {
    return accountState(EMBEDDED_ACCOUNT_RULES, user.attributes, this.#policy);
  }
}

/** Neither part is enough: a restored backup uses revisions again, and an import may use a salt again. */
function stampOf(id: string, { password, revision }: CachedAccount): string | undefined {
  const salt = saltOf(password ?? '');
  return salt && passwordStamp(id, `${revision} ${salt}`);
}
