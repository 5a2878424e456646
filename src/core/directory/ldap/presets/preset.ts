// What differs from one LDAP server to the next.
import type { AccountRules } from '../../model/account-state.js';
import type { EntryAttributes, EntrySchema } from '../../model/attributes.js';
import type { NewPasswordRefusal } from '../../model/directory.js';
import type { PrimaryGroupAttributes } from '../../model/nested-groups.js';
import type { LdapOperations, LdapResult } from './operations.js';

/** How a server keeps an entry's stable id, which the core spells as a UUID. */
export interface IdRules {
  readonly attribute: string;
  /** Puts a value of 16 bytes in the order in which the server's own tools show it, if that is another. */
  toUuidOrder?(bytes: Buffer): Buffer;
  /** The value to search for. */
  toValue(uuid: string): string | Buffer;
}

export interface BindJudgement {
  /**
   * `barred` is a disabled account whose password the server did not judge. `refused` is any other cause that lies with
   * the account, and `failed` one that lies with the server.
   */
  readonly verdict: 'right' | 'expired' | 'wrong' | 'locked' | 'disabled' | 'barred' | 'refused' | 'failed';
  /** A sentence for the audit trail. */
  readonly reason?: string | undefined;
}

export interface LdapPreset extends EntrySchema {
  /** An entry's objectClass may leave out the superclasses. */
  readonly omitsSuperclasses?: true;
  readonly id: IdRules;
  readonly memberAttributes: readonly string[];
  /** A matching rule that finds a member's groups through nested ones too. */
  readonly nestedMembershipRule?: string;
  /** If not POSIX's gidNumber. */
  readonly primaryGroup?: PrimaryGroupAttributes;
  /** Rises with each change, and can be searched with >=. */
  readonly changeAttribute: string;
  /** The server's own means of telling of changes, the best first, and what a site can do if none works. */
  readonly feeds?: readonly ('usn' | 'content-sync' | 'persistent-search')[];
  readonly feedMend?: string;
  /** Tells apart two changes that have the same `changeAttribute`. */
  readonly revisionAttribute?: string;
  /** Differs after every change of the password, from the moment that the old one stops working on that server. */
  readonly stampAttribute?: string;
  readonly account: AccountRules;
  /** What a password check reads, to learn of lockout and expiry. */
  readonly stateAttributes: readonly string[];
  /** Holds the DN of the user's password policy. */
  readonly policyAttribute?: string;
  /** Every user has these, so one that is missing is hidden from the core. */
  readonly mandatoryAttributes?: readonly string[];
  /** No bind succeeds for a user whom `account` counts as disabled, so a logon need not read that for itself. */
  readonly bindHeedsDisabled?: true;
  /** An entry keeps its date of expiry after the policy has ended, so only a bind shows that a password has expired. */
  readonly keepsStaleExpiry?: true;
  /** For a server that takes the old password too for some `minutes` after a change, which moves `changeAttribute`. */
  readonly oldPassword?: { readonly minutes: number; readonly changeAttribute: string };
  /** How to let the core's account read an attribute. */
  grantAdvice(attribute: string): string;

  /** From when the server refuses this user's bind unchecked, with the answer that it gives to a wrong password. */
  refusesBindFrom?(attributes: EntryAttributes): number;
  /** The same, for an account that has a start date. */
  refusesBindUntil?(attributes: EntryAttributes): number | undefined;
  /** Undefined for an answer that it does not know, which is then never taken for a wrong password. */
  judgeBind(answer: LdapResult): BindJudgement | undefined;
  /** Undefined if the answer says no more than its result code does. */
  judgeChange(answer: LdapResult): NewPasswordRefusal | { readonly outcome: 'wrong' } | undefined;
  changePassword(connection: LdapOperations, dn: string, password: string, newPassword: string): Promise<LdapResult>;
  resetPassword(connection: LdapOperations, dn: string, newPassword: string, expire: boolean): Promise<LdapResult>;
  /** Where a reset cannot leave the password expired by itself. */
  expirePassword?(connection: LdapOperations, dn: string): Promise<LdapResult>;
  /** Where a reset does not end a lockout by itself. */
  unlock?(connection: LdapOperations, dn: string): Promise<LdapResult>;
  /** Whether a reset would enable this disabled user. */
  resetEnables?(attributes: EntryAttributes): boolean;
  /** eDirectory's privilege bits. Most servers can be asked only about the rights of the one who asks. */
  effectivePrivileges?(
    connection: LdapOperations,
    trusteeDn: string,
    dn: string,
    attribute: string,
  ): Promise<number | LdapResult>;
}

/** A preset with a site's overrides. */
export interface SitePreset extends LdapPreset {
  readonly idAttribute: string;
}
