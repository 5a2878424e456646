// Checks a password by a bind, and changes one as the user or as an administrator.
//
// LDAP binds and modifies by DN, and a DN can pass to another entry. So the entry is first found by its id. Its DN is
// then looked up again, on the server that took the bind, before any change, and after a check that was slow or went
// to another replica than the first read.
import { printable } from '../../../support/errors.js';
import type { Log } from '../../../support/log.js';
import { accountState, disabledFrom, passwordAge, type AccountPolicy, type AccountState } from '../account-state.js';
import { first } from '../attributes.js';
import {
  DirectoryBusyError,
  DirectoryUnavailableError,
  unavailable,
  type ChangeResult,
  type CheckResult,
  type EntryRef,
  type OutcomeUnknown,
  type ResetResult,
} from '../directory.js';
import type { LdapSettings } from '../settings.js';
import { describeAnswer, LinkError, RESULT, type Answer, type Connection } from './connection.js';
import type { Entries } from './entries.js';
import { policyOf } from './password-policy.js';
import { Pool } from './pool.js';
import type { BindVerdict, Preset } from './preset.js';
import type { Found, Searcher } from './searcher.js';
import type { Servers } from './servers.js';

const POLICY_KEPT_MS = 60_000;
/** For this long after it was read, a DN is taken to be the same entry's, so that a usual check costs no more reads. */
const DN_TRUSTED_MS = 100;
const NO_POLICY: AccountPolicy = { passwordSeconds: 0, lockoutSeconds: 0 };
/** With these a server says that it made no change for reasons of its own. */
const NOT_NOW: readonly number[] = [RESULT.referral, RESULT.busy, RESULT.unavailable];

interface Account extends Found {
  readonly state: AccountState;
  /** When the read began, on the monotonic clock. */
  readonly readAt: number;
}

interface Bind {
  readonly verdict: BindVerdict;
  readonly answer: Answer;
  readonly url: string;
}

type Refusal = Extract<ChangeResult, { outcome: 'duplicate' | 'too-short' | 'rejected' | 'unavailable' | 'unknown' }>;

export class Passwords {
  readonly #binds: Pool;
  readonly #searcher: Searcher;
  readonly #entries: Entries;
  readonly #preset: Preset;
  readonly #settings: LdapSettings;
  readonly #log: Log;
  readonly #policies = new Map<string, { policy: AccountPolicy; readAt: number }>();

  constructor(
    parts: { servers: Servers; searcher: Searcher; entries: Entries; preset: Preset },
    settings: LdapSettings,
    log: Log,
  ) {
    this.#binds = new Pool(parts.servers, {
      size: settings.poolSize,
      waitSeconds: settings.requestSeconds,
      asService: false,
    });
    this.#searcher = parts.searcher;
    this.#entries = parts.entries;
    this.#preset = parts.preset;
    this.#settings = settings;
    this.#log = log;
  }

  async check(user: EntryRef, password: string): Promise<CheckResult> {
    if (password === '') return { outcome: 'wrong' };
    try {
      const account = await this.#account(user);
      if (account === undefined) return { outcome: 'no-user' };
      const bind = await this.#binds.use((connection) => this.#bind(connection, account.dn, password));
      if (bind.url !== account.url || performance.now() - account.readAt > DN_TRUSTED_MS)
        await this.#confirmDn(account, bind.url);
      return this.#judge(account, bind);
    } catch (error) {
      return unavailable(error);
    }
  }

  async change(user: EntryRef, password: string, newPassword: string): Promise<ChangeResult> {
    if (password === '') return { outcome: 'wrong' };
    try {
      const account = await this.#account(user);
      if (account === undefined) return { outcome: 'no-user' };
      const send = (connection: Connection): Promise<Answer | OutcomeUnknown> =>
        once(this.#preset.changePassword(connection, account.dn, password, newPassword));
      const answer = await this.#binds.use(async (connection) => {
        const bind = await this.#bind(connection, account.dn, password);
        await this.#confirmDn(account, bind.url);
        const checked = this.#judge(account, bind);
        if (checked.outcome !== 'right' && checked.outcome !== 'expired') return checked;
        const unfit = unfitPassword(newPassword);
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

  async reset(adminName: string, adminPassword: string, user: EntryRef, newPassword: string): Promise<ResetResult> {
    try {
      const adminDn = await this.#entries.resolve(adminName);
      if (adminDn === undefined) return { outcome: 'not-permitted' };
      const admin = await this.#entries.byName(adminDn, this.#entries.basics);
      const account = await this.#account(user);
      return await this.#binds.use(async (connection): Promise<ResetResult> => {
        const { verdict } = await this.#bind(connection, adminDn, adminPassword);
        if (verdict !== 'right' || (admin && this.#entries.isDisabled(admin))) return { outcome: 'not-permitted' };
        if (account === undefined) return { outcome: 'no-user' };
        await this.#confirmDn(account, connection.url);
        return unfitPassword(newPassword) ?? this.#resetOn(connection, account, newPassword);
      });
    } catch (error) {
      return unavailable(error);
    }
  }

  async #resetOn(connection: Connection, { dn, state }: Account, newPassword: string): Promise<ResetResult> {
    const expire = state.interval > 0 || state.expiresAt !== Infinity;
    const answer = await once(this.#preset.resetPassword(connection, dn, newPassword, expire));
    if ('outcome' in answer) return answer;
    if (answer.status === RESULT.insufficientAccess) return { outcome: 'not-permitted' };
    if (answer.status !== RESULT.success) {
      const judged = this.#preset.judgeChange(answer);
      return judged && judged.outcome !== 'wrong' ? judged : refusalOf(answer, [newPassword]);
    }
    if (expire && this.#preset.expirePassword) {
      const expired = await once(this.#preset.expirePassword(connection, dn));
      const reason =
        'outcome' in expired ? expired.reason : expired.status !== RESULT.success && describeAnswer(expired);
      if (reason) this.#log.warn({ id: 'FOD027W', dn, reason }, 'A password was reset, but not marked as expired');
    }
    return { outcome: 'reset' };
  }

  /** "Busy" and not "unavailable": the directory is up, so no stored password may stand in for it. */
  async #confirmDn({ id, dn }: Account, url: string): Promise<void> {
    const holder = await this.#searcher.idAt(url, dn).catch((error: unknown) => {
      // A LinkError would make the pool of binds send the password a second time.
      throw error instanceof LinkError ? new DirectoryUnavailableError(error.message) : error;
    });
    if (holder === id) return;
    throw new DirectoryBusyError(
      { id: 'FOD029E', text: `"${printable(dn)}" is no longer the same entry at ${url}.` },
      {
        mend: 'Try again. If it lasts, see why that replica differs from the others.',
      },
    );
  }

  async #bind(connection: Connection, dn: string, password: string): Promise<Bind> {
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
    if (verdict === undefined) throw connection.close(`a bind ended with ${describeAnswer(answer)}`);
    return { verdict, answer, url: connection.url };
  }

  #judge(account: Account, { verdict, answer }: Bind): CheckResult {
    const { state } = account;
    const now = Date.now();
    if (verdict === 'disabled') return { outcome: 'disabled' };
    if (verdict === 'barred') return { outcome: 'disabled', unverified: true };
    if (verdict === 'wrong' || verdict === 'locked') {
      if (isBarredByPolicy(account, now)) return { outcome: 'disabled', unverified: true };
      return { outcome: state.lockedUntil > now ? 'locked' : verdict };
    }
    if (this.#entries.isDisabled(account)) return { outcome: 'disabled' };
    if (verdict === 'expired' || state.expiresAt <= now) return { outcome: 'expired', interval: state.interval };
    const age = passwordAge(state, now);
    return { outcome: 'right', expiresIn: policyOf(answer)?.secondsLeft ?? age.expiresIn, interval: age.interval };
  }

  async #account(user: EntryRef): Promise<Account | undefined> {
    const readAt = performance.now();
    const found = await this.#entries.user(user, [...this.#entries.basics, ...this.#preset.stateAttributes]);
    if (found === undefined) return undefined;
    const policyDn = first(found.attributes, 'pwdPolicySubentry') ?? this.#settings.defaultPolicyDn;
    return {
      ...found,
      readAt,
      state: accountState(found.attributes, policyDn ? await this.#policy(policyDn) : NO_POLICY),
    };
  }

  async #policy(dn: string): Promise<AccountPolicy> {
    const kept = this.#policies.get(dn);
    if (kept && performance.now() - kept.readAt < POLICY_KEPT_MS) return kept.policy;
    const found = await this.#searcher.read(dn, ['pwdMaxAge', 'pwdLockoutDuration']);
    if (found === undefined) this.#log.warn({ id: 'FOD028W', dn }, 'A password policy cannot be read');
    const seconds = (name: string): number => Number((found && first(found.attributes, name)) ?? 0);
    const policy = { passwordSeconds: seconds('pwdMaxAge'), lockoutSeconds: seconds('pwdLockoutDuration') };
    this.#policies.set(dn, { policy, readAt: performance.now() });
    return policy;
  }
}

/** OpenLDAP refuses such a user's bind before it looks at the password, and with the answer for a wrong one. */
function isBarredByPolicy({ attributes }: Found, now: number): boolean {
  return disabledFrom(new Map([...attributes].filter(([name]) => name.startsWith('pwd')))) <= now;
}

/** Keeps the pool from sending a change a second time. */
function once(sending: Promise<Answer>): Promise<Answer | OutcomeUnknown> {
  return sending.catch((error: unknown) => {
    if (error instanceof LinkError) return { outcome: 'unknown', reason: error.message };
    throw error;
  });
}

/** Given an empty password, a server may make one up. One with a NUL could never be checked. */
function unfitPassword(password: string): Refusal | undefined {
  if (password === '') return { outcome: 'too-short' };
  return password.includes('\0') ? { outcome: 'rejected', reason: 'It has a NUL character.' } : undefined;
}

function refusalOf(answer: Answer, passwords: readonly string[]): Refusal {
  // A server's quality check may quote what it was given.
  const errorMessage = passwords.reduce((text, password) => text.replaceAll(password, '***'), answer.errorMessage);
  const reason = `The directory refused with ${describeAnswer({ status: answer.status, errorMessage })}.`;
  return { outcome: NOT_NOW.includes(answer.status) ? 'unavailable' : 'rejected', reason };
}
