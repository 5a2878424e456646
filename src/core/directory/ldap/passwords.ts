// Checks a password by a bind, and changes one as the user or as an administrator.
//
// LDAP binds and modifies by DN, and a DN can pass to another entry. So the entry is first found by its id. Its DN is
// then looked up again, on the server that took the bind, before any change, and after a check that was slow or went
// to another replica than the first read.
import { printable } from '../../../support/errors.js';
import type { Log } from '../../../support/log.js';
import type { Clock } from '../../../support/time.js';
import { accountState, passwordAge, type AccountPolicy, type AccountState } from '../model/account-state.js';
import { firstValue } from '../model/attributes.js';
import {
  DirectoryBusyError,
  DirectoryUnavailableError,
  unavailable,
  type DirectoryChangeResult,
  type DirectoryCheckResult,
  type EntryRef,
  type OutcomeUnknown,
  type DirectoryResetResult,
} from '../model/directory.js';
import { passwordStamp } from '../model/password-stamp.js';
import type { LdapSettings } from './settings.js';
import { describeLdapResult, LdapConnectionError, type LdapConnection } from './connection.js';
import type { LdapEntries } from './entries.js';
import { RESULT, type LdapResult } from './presets/operations.js';
import { LdapPool } from './pool.js';
import type { BindVerdict, LdapPreset } from './presets/preset.js';
import type { LdapEntry, LdapSearcher } from './searcher.js';
import type { LdapServers } from './servers.js';

const POLICY_CACHE_MS = 60_000;
/** For this long after it was read, a DN is taken to be the same entry's, so that a usual check costs no more reads. */
const DN_TRUSTED_MS = 100;
const NO_POLICY: AccountPolicy = { passwordSeconds: 0, lockoutSeconds: 0 };
/** With these a server says that it made no change for reasons of its own. */
const TRY_LATER_RESULTS: readonly number[] = [RESULT.referral, RESULT.busy, RESULT.unavailable];

interface LdapAccount extends LdapEntry {
  readonly state: AccountState;
  /** When the read began, on the monotonic clock. */
  readonly readAt: number;
}

interface BindAttempt {
  readonly verdict: BindVerdict;
  readonly answer: LdapResult;
  readonly url: string;
}

type PasswordChangeRefusal = Extract<
  DirectoryChangeResult,
  { outcome: 'duplicate' | 'too-short' | 'rejected' | 'unavailable' | 'unknown' }
>;

export interface LdapPasswordsOptions {
  readonly servers: LdapServers;
  readonly searcher: LdapSearcher;
  readonly entries: LdapEntries;
  readonly preset: LdapPreset;
  readonly settings: LdapSettings;
  readonly log: Log;
  readonly clock: Clock;
}

export class LdapPasswords {
  readonly #binds: LdapPool;
  readonly #searcher: LdapSearcher;
  readonly #entries: LdapEntries;
  readonly #preset: LdapPreset;
  readonly #settings: LdapSettings;
  readonly #log: Log;
  readonly #clock: Clock;
  /** Empty where there are no stamps. */
  readonly #stampAttributes: readonly string[];
  readonly #accountAttributes: readonly string[];
  readonly #policies = new Map<string, { policy: AccountPolicy; readAt: number }>();

  constructor({ servers, searcher, entries, preset, settings, log, clock }: LdapPasswordsOptions) {
    const { poolSize: size, requestSeconds: waitSeconds } = settings;
    this.#binds = new LdapPool(servers, { size, waitSeconds, asService: false, clock });
    this.#searcher = searcher;
    this.#entries = entries;
    this.#preset = preset;
    this.#settings = settings;
    this.#log = log;
    this.#clock = clock;
    this.#stampAttributes = settings.passwordStamps && preset.stampAttribute ? [preset.stampAttribute] : [];
    this.#accountAttributes = [
      ...entries.basicAttributes,
      ...preset.stateAttributes,
      ...this.#stampAttributes,
      ...(preset.policyAttribute ? [preset.policyAttribute] : []),
    ];
  }

  async check(user: EntryRef, password: string, wantStamp: boolean): Promise<DirectoryCheckResult> {
    if (password === '') return { outcome: 'wrong' };
    try {
      const account = await this.#account(user);
      if (account === undefined) return { outcome: 'no-user' };
      const bind = await this.#binds.use((connection) => this.#bind(connection, account.dn, password));
      const result = this.#judge(account, bind);
      const version = wantStamp && bind.url === account.url ? this.#versionOf(account) : undefined;
      if (version !== undefined && result.outcome === 'right') {
        // Only the same version before and after the bind shows which password the bind was judged by.
        const unchanged = version === this.#versionOf(await this.#confirmDn(account, bind.url));
        return unchanged ? { ...result, stamp: passwordStamp(user.id, version) } : result;
      }
      if (bind.url !== account.url || this.#clock.monotonic() - account.readAt > DN_TRUSTED_MS)
        await this.#confirmDn(account, bind.url);
      return result;
    } catch (error) {
      return unavailable(error);
    }
  }

  async change(user: EntryRef, password: string, newPassword: string): Promise<DirectoryChangeResult> {
    if (password === '') return { outcome: 'wrong' };
    try {
      const account = await this.#account(user);
      if (account === undefined) return { outcome: 'no-user' };
      const send = (connection: LdapConnection): Promise<LdapResult | OutcomeUnknown> =>
        unknownIfConnectionFails(this.#preset.changePassword(connection, account.dn, password, newPassword));
      const answer = await this.#binds.use(async (connection) => {
        const bind = await this.#bind(connection, account.dn, password);
        await this.#confirmDn(account, bind.url);
        const checked = this.#judge(account, bind);
        if (checked.outcome !== 'right' && checked.outcome !== 'expired') return checked;
        const unfit = refuseUnsendable(newPassword);
        if (unfit) return unfit;
        if (newPassword === password) return { outcome: 'duplicate' } as const;
        // With an expired password the user may be unable to bind. The core then presents the old password for them.
        return bind.answer.status === RESULT.success ? send(connection) : this.#searcher.pool.use(send);
      });
      if ('outcome' in answer) return answer;
      if (answer.status !== RESULT.success) {
        return this.#preset.judgeChange(answer) ?? refusalOf(answer, [password, newPassword]);
      }
      return { outcome: 'changed', expiresIn: account.state.interval, interval: account.state.interval };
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
    try {
      const adminDn = await this.#entries.resolve(adminName);
      if (adminDn === undefined) return { outcome: 'not-permitted' };
      const admin = await this.#entries.byName(adminDn, this.#entries.basicAttributes);
      const account = await this.#account(user);
      return await this.#binds.use(async (connection): Promise<DirectoryResetResult> => {
        const { verdict } = await this.#bind(connection, adminDn, adminPassword);
        if (verdict !== 'right' || (admin && this.#entries.isDisabled(admin))) return { outcome: 'not-permitted' };
        if (account === undefined) return { outcome: 'no-user' };
        await this.#confirmDn(account, connection.url);
        return refuseUnsendable(newPassword) ?? this.#resetOn(connection, account, newPassword);
      });
    } catch (error) {
      return unavailable(error);
    }
  }

  async #resetOn(
    connection: LdapConnection,
    { dn, state }: LdapAccount,
    newPassword: string,
  ): Promise<DirectoryResetResult> {
    const expire = state.interval > 0 || state.expiresAt !== Infinity;
    const answer = await unknownIfConnectionFails(this.#preset.resetPassword(connection, dn, newPassword, expire));
    if ('outcome' in answer) return answer;
    if (answer.status === RESULT.insufficientAccess) return { outcome: 'not-permitted' };
    if (answer.status !== RESULT.success) {
      const judged = this.#preset.judgeChange(answer);
      return judged && judged.outcome !== 'wrong' ? judged : refusalOf(answer, [newPassword]);
    }
    if (expire && this.#preset.expirePassword) {
      const expired = await unknownIfConnectionFails(this.#preset.expirePassword(connection, dn));
      const reason =
        'outcome' in expired ? expired.reason : expired.status !== RESULT.success && describeLdapResult(expired);
      if (reason) this.#log.warn({ id: 'FOD027W', dn, reason }, 'A password was reset, but not marked as expired');
    }
    return { outcome: 'reset' };
  }

  /** "Busy" and not "unavailable": the directory is up, so no stored password may stand in for it. */
  async #confirmDn({ id, dn }: LdapAccount, url: string): Promise<LdapEntry> {
    const holder = await this.#searcher.readAt(url, dn, this.#stampAttributes).catch((error: unknown) => {
      // An LdapConnectionError would make the pool of binds send the password a second time.
      throw error instanceof LdapConnectionError ? new DirectoryUnavailableError(error.message) : error;
    });
    if (holder !== undefined && holder.id === id) return holder;
    throw new DirectoryBusyError(
      { id: 'FOD029E', text: `"${printable(dn)}" is no longer the same entry at ${url}.` },
      {
        mend: 'Try again. If it lasts, see why that replica differs from the others.',
      },
    );
  }

  #versionOf({ attributes }: LdapEntry): string | undefined {
    const [name] = this.#stampAttributes;
    return name && firstValue(attributes, name);
  }

  async #bind(connection: LdapConnection, dn: string, password: string): Promise<BindAttempt> {
    const answer = await connection.bind(dn, password);
    // A server that will not let this user in has not failed, and must not open the way to a local check.
    const refused = [
      RESULT.unwillingToPerform,
      RESULT.constraintViolation,
      RESULT.insufficientAccess,
      RESULT.invalidDnSyntax,
    ];
    const verdict =
      this.#preset.judgeBind(answer) ?? (refused.some((code) => code === answer.status) ? 'locked' : undefined);
    if (verdict === undefined) throw connection.close(`a bind ended with ${describeLdapResult(answer)}`);
    return { verdict, answer, url: connection.url };
  }

  #judge(account: LdapAccount, { verdict, answer }: BindAttempt): DirectoryCheckResult {
    const { state } = account;
    const now = this.#clock.now();
    if (verdict === 'disabled') return { outcome: 'disabled' };
    if (verdict === 'barred') return { outcome: 'disabled', unverified: true };
    if (verdict === 'wrong' || verdict === 'locked') {
      if ((this.#preset.refusesBindFrom?.(account.attributes) ?? Infinity) <= now)
        return { outcome: 'disabled', unverified: true };
      return { outcome: state.lockedUntil > now ? 'locked' : verdict };
    }
    if (this.#entries.isDisabled(account)) return { outcome: 'disabled' };
    if (verdict === 'expired' || state.expiresAt <= now) return { outcome: 'expired', interval: state.interval };
    const age = passwordAge(state, now);
    return { outcome: 'right', expiresIn: answer.passwordPolicy?.secondsLeft ?? age.expiresIn, interval: age.interval };
  }

  async #account(user: EntryRef): Promise<LdapAccount | undefined> {
    const readAt = this.#clock.monotonic();
    const { account: rules, policyAttribute } = this.#preset;
    const found = await this.#entries.user(user, this.#accountAttributes);
    if (found === undefined) return undefined;
    const policyDn =
      (policyAttribute && firstValue(found.attributes, policyAttribute)) ?? this.#settings.defaultPolicyDn;
    return {
      ...found,
      readAt,
      state: accountState([rules], found.attributes, policyDn ? await this.#policy(policyDn) : NO_POLICY),
    };
  }

  async #policy(dn: string): Promise<AccountPolicy> {
    const kept = this.#policies.get(dn);
    if (kept && this.#clock.monotonic() - kept.readAt < POLICY_CACHE_MS) return kept.policy;
    const found = await this.#searcher.read(dn, ['pwdMaxAge', 'pwdLockoutDuration']);
    if (found === undefined) this.#log.warn({ id: 'FOD028W', dn }, 'A password policy cannot be read');
    const seconds = (name: string): number => Number((found && firstValue(found.attributes, name)) ?? 0);
    const policy = { passwordSeconds: seconds('pwdMaxAge'), lockoutSeconds: seconds('pwdLockoutDuration') };
    this.#policies.set(dn, { policy, readAt: this.#clock.monotonic() });
    return policy;
  }
}

/** Keeps the pool from sending a change a second time. */
function unknownIfConnectionFails(sending: Promise<LdapResult>): Promise<LdapResult | OutcomeUnknown> {
  return sending.catch((error: unknown) => {
    if (error instanceof LdapConnectionError) return { outcome: 'unknown', reason: error.message };
    throw error;
  });
}

/** Given an empty password, a server may make one up. One with a NUL could never be checked. */
function refuseUnsendable(password: string): PasswordChangeRefusal | undefined {
  if (password === '') return { outcome: 'too-short' };
  return password.includes('\0') ? { outcome: 'rejected', reason: 'It has a NUL character.' } : undefined;
}

function refusalOf(answer: LdapResult, passwords: readonly string[]): PasswordChangeRefusal {
  // A server's quality check may quote what it was given.
  const errorMessage = passwords.reduce((text, password) => text.replaceAll(password, '***'), answer.errorMessage);
  const reason = `The directory refused with ${describeLdapResult({ status: answer.status, errorMessage })}.`;
  return { outcome: TRY_LATER_RESULTS.includes(answer.status) ? 'unavailable' : 'rejected', reason };
}
