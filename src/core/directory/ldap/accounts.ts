// Reads what a password check or change needs to know of a user.
//
// LDAP binds and modifies by DN, and a DN can pass to another entry. So the entry is found by its id, and `confirmDn`
// looks its DN up again on the server that took the bind.
import { printable } from '../../../support/errors.js';
import type { Log } from '../../../support/log.js';
import { MINUTE_MS, type Clock } from '../../../support/time.js';
import { accountState, type AccountPolicy, type AccountState } from '../model/account-state.js';
import { firstValue, type EntryAttributes } from '../model/attributes.js';
import { DirectoryBusyError, DirectoryUnavailableError, type EntryRef } from '../model/directory.js';
import { passwordStamp } from '../model/password-stamp.js';
import { LdapConnectionError } from './connection.js';
import type { LdapEntries } from './entries.js';
import type { SitePreset } from './presets/preset.js';
import type { LdapEntry, LdapSearcher } from './searcher.js';
import type { LdapSettings } from './settings.js';

const POLICY_CACHE_MS = 60_000;
const NO_POLICY: AccountPolicy = { passwordSeconds: 0, lockoutSeconds: 0 };
/** The most that Kerberos lets a domain's clocks differ by. */
const CLOCK_SKEW_MINUTES = 5;

interface LdapUser extends LdapEntry {
  /** What a logon must know of it, and the core cannot read. There is no `id` if it may not even be this user. */
  readonly unreadable: readonly string[];
}

export interface LdapAccount extends LdapUser {
  readonly state: AccountState;
  readonly isDisabled: boolean;
  /** False only if its passwords are known not to expire. */
  readonly mayExpire: boolean;
  /** See DirectoryCheckResult. */
  readonly recentChange: string | undefined;
  /** When the read began, on the monotonic clock. */
  readonly readAt: number;
}

export interface LdapAccountsOptions {
  readonly searcher: LdapSearcher;
  readonly entries: LdapEntries;
  readonly preset: SitePreset;
  readonly settings: LdapSettings;
  readonly log: Log;
  readonly clock: Clock;
}

export class LdapAccounts {
  readonly #options: LdapAccountsOptions;
  /** Undefined where there are no stamps. */
  readonly #stampAttribute: string | undefined;
  readonly #attributes: readonly string[];
  /** What a second look at the entry reads. */
  readonly #versionAttributes: readonly string[];
  readonly #policies = new Map<string, { policy: AccountPolicy | undefined; readAt: number }>();

  constructor(options: LdapAccountsOptions) {
    const { entries, preset, settings } = options;
    this.#options = options;
    this.#stampAttribute = settings.passwordStamps ? preset.stampAttribute : undefined;
    this.#versionAttributes = [this.#stampAttribute ?? [], preset.oldPassword?.changeAttribute ?? []].flat();
    this.#attributes = [
      ...entries.basicAttributes,
      ...preset.stateAttributes,
      ...this.#versionAttributes,
      ...(preset.policyAttribute ? [preset.policyAttribute] : []),
    ];
  }

  async read(user: EntryRef): Promise<LdapAccount | undefined> {
    const { entries, preset, settings, clock } = this.#options;
    const readAt = clock.monotonic();
    const found = await this.#find(user);
    if (found === undefined) return undefined;
    const { attributes } = found;
    const policyDn =
      (preset.policyAttribute && firstValue(attributes, preset.policyAttribute)) ?? settings.defaultPolicyDn;
    const policy = policyDn ? await this.#policy(policyDn) : NO_POLICY;
    const state = accountState([preset.account], attributes, policy ?? NO_POLICY);
    const isExpiryHidden = preset.account.expiryAttributes.some(
      (name) => preset.mandatoryAttributes?.includes(name) && !attributes.has(name.toLowerCase()),
    );
    return {
      ...found,
      readAt,
      state,
      isDisabled: entries.isDisabled(found),
      mayExpire: state.interval > 0 || state.expiresAt !== Infinity || policy === undefined || isExpiryHidden,
      recentChange: this.#recentChange(user.id, attributes),
    };
  }

  /** "Busy" and not "unavailable": the directory is up, so no stored password may stand in for it. */
  async confirmDn({ id, dn }: LdapAccount, url: string): Promise<LdapEntry> {
    const holder = await this.#options.searcher.readAt(url, dn, this.#versionAttributes).catch((error: unknown) => {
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

  /** What a stamp is made from, if there are stamps. */
  versionOf({ attributes }: LdapEntry): string | undefined {
    return this.#stampAttribute && firstValue(attributes, this.#stampAttribute);
  }

  /** The `recentChange` of a change that this server has just made. Never rejects: the change stands all the same. */
  async changeAt(account: LdapAccount, url: string): Promise<string | undefined> {
    if (!this.#options.preset.oldPassword) return undefined;
    const after = await this.confirmDn(account, url).catch(() => undefined);
    return after && this.#recentChange(account.id ?? '', after.attributes);
  }

  /** By DN, which is quick, unless the user has moved. */
  async #find({ id, dn }: EntryRef): Promise<LdapUser | undefined> {
    const { entries, preset } = this.#options;
    const filter = await entries.unreadable.plainAtLogon();
    const plain = filter && (await entries.byName(dn, this.#attributes, filter));
    const atDn = plain ?? (await entries.byName(dn, this.#attributes));
    const found = atDn?.id === id ? atDn : (await entries.byIds([id], this.#attributes))[0];
    if (found === undefined) return atDn && !atDn.id ? { ...atDn, unreadable: [preset.idAttribute] } : undefined;
    if (!found.attributes.has('objectclass')) return { ...found, id: undefined, unreadable: ['objectClass'] };
    if (entries.kindOf(found) !== 'user') return undefined;
    return { ...found, unreadable: found === plain ? [] : await entries.unreadable.atLogon(found) };
  }

  #recentChange(id: string, attributes: EntryAttributes): string | undefined {
    const { preset, settings, clock } = this.#options;
    if (!preset.oldPassword) return undefined;
    const minutes = settings.oldPasswordMinutes ?? preset.oldPassword.minutes;
    // A change whose time cannot be read may have been a moment ago.
    const { changedAt = Infinity } = preset.account.facts(attributes);
    if (minutes === 0 || clock.now() - changedAt > (minutes + CLOCK_SKEW_MINUTES) * MINUTE_MS) return undefined;
    return passwordStamp(id, firstValue(attributes, preset.oldPassword.changeAttribute) ?? '');
  }

  /** Undefined if it cannot be read. */
  async #policy(dn: string): Promise<AccountPolicy | undefined> {
    const { searcher, log, clock } = this.#options;
    const kept = this.#policies.get(dn);
    if (kept && clock.monotonic() - kept.readAt < POLICY_CACHE_MS) return kept.policy;
    const found = await searcher.read(dn, ['pwdMaxAge', 'pwdLockoutDuration']);
    if (found === undefined) log.warn({ id: 'FOD028W', dn }, 'A password policy cannot be read');
    const seconds = (name: string): number => Number((found && firstValue(found.attributes, name)) ?? 0);
    const policy = found && { passwordSeconds: seconds('pwdMaxAge'), lockoutSeconds: seconds('pwdLockoutDuration') };
    this.#policies.set(dn, { policy, readAt: clock.monotonic() });
    return policy;
  }
}
