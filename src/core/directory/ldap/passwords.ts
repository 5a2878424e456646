// Checks a password by a bind, and changes one as the user or as an administrator.
//
// The user's DN is looked up again before any change, and after a check that was slow or went to another replica than
// the first read. accounts.ts says why.
import {
  unavailable,
  type DirectoryChangeResult,
  type DirectoryCheckResult,
  type EntryRef,
  type OutcomeUnknown,
  type DirectoryResetResult,
  type PasswordForecast,
} from '../model/directory.js';
import { passwordStamp } from '../model/password-stamp.js';
import { LdapAccounts, type LdapAccount, type LdapAccountsOptions } from './accounts.js';
import { attemptBind, judgeAttempt, presumedBind, unreadableAccount, type BindAttempt } from './binds.js';
import { describeLdapResult, LdapConnectionError, type LdapConnection } from './connection.js';
import { GraceLogins, type GraceLogin } from './grace-logins.js';
import { RESULT, type LdapResult } from './presets/operations.js';
import { LdapPool } from './pool.js';
import type { LdapPreset } from './presets/preset.js';
import type { LdapServers } from './servers.js';

/** For this long after it was read, a DN is taken to be the same entry's, so that a usual check costs no more reads. */
const DN_TRUSTED_MS = 100;
/** With these a server says that it made no change for reasons of its own. */
const TRY_LATER_RESULTS: readonly number[] = [RESULT.referral, RESULT.busy, RESULT.unavailable];

type PasswordChangeRefusal = Extract<
  DirectoryChangeResult,
  { outcome: 'duplicate' | 'too-short' | 'rejected' | 'unavailable' | 'unknown' }
>;

export interface LdapPasswordsOptions extends LdapAccountsOptions {
  readonly servers: LdapServers;
}

export class LdapPasswords {
  readonly #options: LdapPasswordsOptions;
  readonly #preset: LdapPreset;
  readonly #binds: LdapPool;
  readonly #accounts: LdapAccounts;
  readonly #graceLogins: GraceLogins;

  constructor(options: LdapPasswordsOptions) {
    const { servers, settings, preset, clock } = options;
    const { poolSize: size, requestSeconds: waitSeconds } = settings;
    this.#options = options;
    this.#preset = preset;
    this.#binds = new LdapPool(servers, { size, waitSeconds, asService: false, clock });
    this.#accounts = new LdapAccounts(options);
    this.#graceLogins = new GraceLogins(preset.account.expiryAttributes, clock);
  }

  async check(user: EntryRef, password: string, wantStamp: boolean): Promise<DirectoryCheckResult> {
    if (password === '') return { outcome: 'wrong' };
    const { entries, clock } = this.#options;
    const accounts = this.#accounts;
    try {
      const account = await accounts.read(user);
      if (account === undefined) return { outcome: 'no-user' };
      if (account.id === undefined) return unreadableAccount(account.unreadable);
      const bind = this.#graceLogins.find(account, password)?.bind ?? (await this.#bindToCheck(account, password));
      const result = judgeAttempt(this.#preset, account, bind, clock.now());
      const version = wantStamp && bind.url === account.url ? accounts.versionOf(account) : undefined;
      if (version !== undefined && result.outcome === 'right') {
        // Only the same version before and after the bind shows which password the bind was judged by.
        const unchanged = version === accounts.versionOf(await accounts.confirmDn(account, bind.url));
        return unchanged ? { ...result, stamp: passwordStamp(user.id, version) } : result;
      }
      if (bind.url !== account.url || clock.monotonic() - account.readAt > DN_TRUSTED_MS)
        await accounts.confirmDn(account, bind.url);
      const isNews = result.outcome === 'disabled' && !account.isDisabled;
      const isHidden = isNews && (await entries.unreadable.of([account])).get(account)?.includes('state');
      return isHidden ? { ...result, hidden: true } : result;
    } catch (error) {
      return unavailable(error);
    }
  }

  async foresee(user: EntryRef): Promise<PasswordForecast> {
    try {
      const account = await this.#accounts.read(user);
      if (account === undefined) return { result: { outcome: 'no-user' } };
      if (account.id === undefined) return { result: unreadableAccount(account.unreadable) };
      const now = this.#options.clock.now();
      const result = judgeAttempt(this.#preset, account, presumedBind(this.#preset, account, now), now);
      return { result, dates: account.state };
    } catch (error) {
      return { result: unavailable(error) };
    }
  }

  async change(user: EntryRef, password: string, newPassword: string): Promise<DirectoryChangeResult> {
    if (password === '') return { outcome: 'wrong' };
    try {
      const account = await this.#accounts.read(user);
      if (account === undefined) return { outcome: 'no-user' };
      if (account.id === undefined) return unreadableAccount(account.unreadable);
      const changeOn = (login: GraceLogin): Promise<DirectoryChangeResult> =>
        this.#changeOn(login, account, password, newPassword);
      const finish = async (login: GraceLogin): Promise<DirectoryChangeResult> => {
        let result: DirectoryChangeResult | undefined;
        try {
          return (result = await changeOn(login));
        } finally {
          // After a refusal the user may try another new password.
          if (result?.outcome === 'changed') login.connection.close();
          else this.#graceLogins.keep(account, password, login);
        }
      };
      const kept = this.#graceLogins.take(account, password);
      if (kept) return await finish(kept);
      return await this.#binds.use(async (connection) => {
        const bind = await attemptBind(this.#preset, connection, account.dn, password);
        if (!isGraceLogin(bind)) return changeOn({ connection, bind });
        this.#binds.takeOut(connection);
        return finish({ connection, bind });
      });
    } catch (error) {
      return unavailable(error);
    }
  }

  async reset(
    adminName: string,
    adminPassword: string,
    user: EntryRef,
    newPassword: string,
  ): Promise<DirectoryResetResult> {
    const { entries } = this.#options;
    try {
      const adminDn = await entries.resolve(adminName);
      if (adminDn === undefined) return { outcome: 'not-permitted' };
      const admin = await entries.byName(adminDn, entries.basicAttributes);
      const mayBeDisabled =
        admin !== undefined && (entries.isDisabled(admin) || (await entries.unreadable.atLogon(admin)).length > 0);
      const account = await this.#accounts.read(user);
      return await this.#binds.use(async (connection): Promise<DirectoryResetResult> => {
        const { verdict } = await attemptBind(this.#preset, connection, adminDn, adminPassword);
        if (verdict !== 'right' || mayBeDisabled) return { outcome: 'not-permitted' };
        if (account === undefined) return { outcome: 'no-user' };
        const refusal = refuseUnsendable(newPassword) ?? this.#refuseToReset(account);
        if (refusal) return refusal;
        await this.#accounts.confirmDn(account, connection.url);
        return this.#resetOn(connection, account, newPassword);
      });
    } catch (error) {
      return unavailable(error);
    }
  }

  close(): void {
    this.#graceLogins.close();
  }

  /** A server that hangs on binds is tried in the background, but never with a password that another has refused. */
  #bindToCheck(account: LdapAccount, password: string): Promise<BindAttempt> {
    const { servers } = this.#options;
    const hanging = servers.hangingOnBinds;
    const bind = this.#binds.use((connection) => this.#bindAndKeep(connection, account, password));
    if (hanging.length === 0) return bind;
    const tryAgain = (): void => {
      for (const url of hanging)
        void servers.tryBind(url, (on) => attemptBind(this.#preset, on, account.dn, password), account.dn);
    };
    bind.then(({ verdict }) => verdict === 'right' && tryAgain(), tryAgain);
    return bind;
  }

  async #bindAndKeep(connection: LdapConnection, account: LdapAccount, password: string): Promise<BindAttempt> {
    const bind = await attemptBind(this.#preset, connection, account.dn, password);
    if (isGraceLogin(bind)) {
      this.#binds.takeOut(connection);
      this.#graceLogins.keep(account, password, { connection, bind });
    }
    return bind;
  }

  async #changeOn(
    { connection, bind }: GraceLogin,
    account: LdapAccount,
    password: string,
    newPassword: string,
  ): Promise<DirectoryChangeResult> {
    const { searcher, clock } = this.#options;
    await this.#accounts.confirmDn(account, bind.url);
    const checked = judgeAttempt(this.#preset, account, bind, clock.now());
    if (checked.outcome !== 'right' && checked.outcome !== 'expired') return checked;
    const unfit = refuseUnsendable(newPassword);
    if (unfit) return unfit;
    if (newPassword === password) return { outcome: 'duplicate' };
    let url = bind.url;
    const send = (on: LdapConnection): Promise<LdapResult | OutcomeUnknown> => {
      url = on.url;
      return unknownIfConnectionFails(this.#preset.changePassword(on, account.dn, password, newPassword));
    };
    // With an expired password the user may be unable to bind. The core then presents the old password for them.
    const answer = await (bind.answer.status === RESULT.success ? send(connection) : searcher.pool.use(send));
    if ('outcome' in answer) return answer;
    if (answer.status !== RESULT.success)
      return this.#preset.judgeChange(answer) ?? refusalOf(answer, [password, newPassword]);
    const { interval } = account.state;
    const recentChange = await this.#accounts.changeAt(account, url);
    return { outcome: 'changed', expiresIn: interval, interval, recentChange };
  }

  #refuseToReset({ attributes, unreadable }: LdapAccount): PasswordChangeRefusal | undefined {
    if (unreadable.length > 0) return { ...unreadableAccount(unreadable), outcome: 'rejected' };
    if (!this.#preset.resetEnables?.(attributes)) return undefined;
    return { outcome: 'rejected', reason: 'The user is disabled, and on this directory a reset would undo that.' };
  }

  async #resetOn(connection: LdapConnection, account: LdapAccount, newPassword: string): Promise<DirectoryResetResult> {
    const { dn, state, mayExpire } = account;
    const { log, clock } = this.#options;
    const preset = this.#preset;
    const answer = await unknownIfConnectionFails(preset.resetPassword(connection, dn, newPassword, mayExpire));
    if ('outcome' in answer) return answer;
    if (answer.status === RESULT.insufficientAccess) return { outcome: 'not-permitted' };
    if (answer.status !== RESULT.success) {
      const judged = preset.judgeChange(answer);
      return judged && judged.outcome !== 'wrong' ? judged : refusalOf(answer, [newPassword]);
    }
    if (mayExpire && preset.expirePassword) {
      const reason = await failureOf(preset.expirePassword(connection, dn));
      if (reason) log.warn({ id: 'FOD027W', dn, reason }, 'A password was reset, but not marked as expired');
    }
    if (state.lockedUntil > clock.now() && preset.unlock) {
      const reason = await failureOf(preset.unlock(connection, dn));
      if (reason) log.warn({ id: 'FOD033W', dn, reason }, 'A password was reset, but the user is still locked out');
    }
    return { outcome: 'reset' };
  }
}

/** The password has expired, and the server has let the user bind all the same. */
function isGraceLogin({ verdict, answer }: BindAttempt): boolean {
  // A password that must be changed after a reset can bind any number of times.
  return verdict === 'expired' && answer.status === RESULT.success && answer.passwordPolicy?.error === undefined;
}

/** Keeps the pool from sending a change a second time. */
function unknownIfConnectionFails(sending: Promise<LdapResult>): Promise<LdapResult | OutcomeUnknown> {
  return sending.catch((error: unknown) => {
    if (error instanceof LdapConnectionError) return { outcome: 'unknown', reason: error.message };
    throw error;
  });
}

async function failureOf(sending: Promise<LdapResult>): Promise<string | undefined> {
  const answer = await unknownIfConnectionFails(sending);
  if ('outcome' in answer) return answer.reason;
  return answer.status === RESULT.success ? undefined : describeLdapResult(answer);
}

/** Given an empty password, a server may make one up. One with a NUL could never be checked. */
function refuseUnsendable(password: string): PasswordChangeRefusal | undefined {
  if (password === '') return { outcome: 'too-short' };
  return password.includes('\0') ? { outcome: 'rejected', reason: 'It has a NUL character.' } : undefined;
}

function refusalOf(answer: LdapResult, passwords: readonly string[]): PasswordChangeRefusal {
  const reason = `The directory refused with ${describeLdapResult(answer, passwords)}.`;
  return { outcome: TRY_LATER_RESULTS.includes(answer.status) ? 'unavailable' : 'rejected', reason };
}
