// What the core asks of a directory. The embedded directory and every LDAP preset answer in these terms.
import { FanoutError, messageOf, printable } from '../../../support/errors.js';
import { HasherBusyError } from '../../../support/passwords.js';
import type { DirectoryQueries } from './queries.js';

export type EntryKind = 'user' | 'group';

export interface DirectoryEntry {
  /** Survives renames and moves, and is never reused: a UUID in lower case. */
  readonly id: string;
  /** As the directory spells it. Compare DNs with `normaliseDn`. */
  readonly dn: string;
  readonly kind: EntryKind;
  /** The first naming attribute that has a value: `uid`, else `cn`, unless the preset differs. Empty if none has. */
  readonly name: string;
  /** Also true if the state is `unreadable`. */
  readonly disabled: boolean;
  /** Those of the requested attributes that have values, keyed in lower case. Never a password. */
  readonly attributes: Readonly<Record<string, readonly string[]>>;
  /**
   * The DNs of a group's members, complete. Some may name no entry, or another group. With `nestedGroups` the members of
   * such a group are among them too.
   */
  readonly members: readonly string[];
  /** A member that the group names by its uid was not found, and may be under a referral. */
  readonly mayLackMembers?: true | undefined;
  /** A user's, with `nestedGroups`: its attribute and number, such as "gidNumber=100". */
  readonly primaryGroup?: string | undefined;
  /** A group's, with `nestedGroups`. */
  readonly nesting?: GroupNesting | undefined;
  /** What the directory withholds from the core. It is unknown, so whatever was known of it before stands. */
  readonly unreadable?: readonly EntryPart[] | undefined;
}

export type EntryPart = 'state' | 'name' | 'members' | 'primaryGroup';

export interface GroupNesting {
  /** The groups inside it, at any depth. */
  readonly innerGroups: readonly EntryRef[];
  /** A user whose `primaryGroup` is one of these is a member too. */
  readonly primaryGroups: readonly string[];
}

/** What a Search object covers. */
export type SearchScope =
  | { readonly kind: 'user'; readonly dn: string }
  /** The group, and the users that are its members. */
  | { readonly kind: 'group'; readonly dn: string }
  /** Depth 0 is the entries directly in the container; no depth is all below it. An empty DN is the whole directory. */
  | { readonly kind: 'container'; readonly dn: string; readonly depth?: number | undefined };

export interface DirectoryChanges {
  /** Users and groups that were added, changed, renamed or moved. An entry may be reported more than once. */
  readonly changed: readonly DirectoryEntry[];
  /** The ids of entries that are gone, or are no longer a user or a group. */
  readonly deleted: readonly string[];
  readonly cursor: string;
  /** More is waiting: ask again at once. */
  readonly more: boolean;
  /** Changes since the cursor may have been missed, so only a Trawl brings the Census up to date. */
  readonly needsTrawl: boolean;
}

/** `id` is used where the directory can, so that a password is never checked against a DN's next holder. */
export interface EntryRef {
  readonly id: string;
  readonly dn: string;
}

export interface DirectoryPasswordAge {
  /** Seconds until the password expires, or -1 for never. */
  readonly expiresIn: number;
  /** Seconds for which a new password lasts, or -1 for ever. */
  readonly interval: number;
}

export interface Unavailable {
  readonly outcome: 'unavailable';
  readonly reason: string;
  /** See `isBusy`. */
  readonly busy?: true;
}

/** A `reason` is a sentence for people, where the outcome alone does not say enough. */
export type PasswordDenial =
  | { readonly outcome: 'wrong' | 'locked' | 'no-user'; readonly reason?: string | undefined }
  | {
      readonly outcome: 'disabled';
      /** Some servers refuse a disabled user's bind without saying whether the password was right. Otherwise it was. */
      readonly unverified?: true;
      /** Only the bind showed it: the core may not read the attribute that says so. */
      readonly hidden?: true;
      readonly reason?: string | undefined;
    }
  /** For any other cause, such as logon hours. It says nothing of the password, nor that the user is disabled. */
  | { readonly outcome: 'refused'; readonly reason: string };

export interface RecentPasswordChange {
  /**
   * Present while the directory may accept the password from before the last change as well as the new one. It is opaque
   * text, which differs from one change to the next.
   */
  readonly recentChange?: string | undefined;
}

export type DirectoryCheckResult =
  /** Equal stamps for one entry mean the same password. There is one only if it was asked for, and that is certain. */
  | ({ readonly outcome: 'right'; readonly stamp?: string | undefined } & DirectoryPasswordAge & RecentPasswordChange)
  /** The password is right, but a new one is needed. */
  | { readonly outcome: 'expired'; readonly interval: number }
  | PasswordDenial
  | Unavailable;

/** Times are in milliseconds since 1970, with Infinity for never. */
export interface AccountDates {
  readonly disabledFrom: number;
  readonly lockedUntil: number;
  readonly expiresAt: number;
}

/** What a check of the right password would give, and the dates behind that. */
export interface PasswordForecast {
  readonly result: DirectoryCheckResult;
  readonly dates?: AccountDates | undefined;
}

export type NewPasswordRefusal =
  { readonly outcome: 'duplicate' | 'too-short' } | { readonly outcome: 'rejected'; readonly reason: string };

/** The change was sent and its answer lost. `unavailable`, in contrast, promises that nothing changed. */
export interface OutcomeUnknown {
  readonly outcome: 'unknown';
  readonly reason: string;
}

export type DirectoryChangeResult =
  | ({ readonly outcome: 'changed' } & DirectoryPasswordAge & RecentPasswordChange)
  | PasswordDenial
  | NewPasswordRefusal
  | Unavailable
  | OutcomeUnknown;

export type DirectoryResetResult =
  /** `not-permitted`: the administrator is unknown, gave a wrong password or lacks the right. */
  { readonly outcome: 'reset' | 'no-user' | 'not-permitted' } | NewPasswordRefusal | Unavailable | OutcomeUnknown;

export type AttributeResult =
  | { readonly outcome: 'found'; readonly values: readonly string[] }
  | { readonly outcome: 'no-object' | 'no-attribute' };

export type RightsResult =
  | { readonly outcome: 'granted' | 'denied' | 'no-object' | 'no-attribute' }
  /** The letters are not from SCRWA, or this directory has no way to tell. */
  | { readonly outcome: 'unanswerable'; readonly reason: string };

export interface DirectoryMonitor {
  /** Why the directory cannot be read, while that is so. */
  readonly fault: string | undefined;
  readonly servers: readonly { readonly url: string; readonly fault: string | undefined }[];
}

/**
 * The four password methods report every failure as an outcome. The others throw a `DirectoryError`, and never give
 * a short answer in its place. A DN may be in LDAP form or in dotted form.
 */
export interface UserDirectory {
  /** For status pages, such as "embedded" or "openldap at ldaps://ldap.example.org". */
  readonly description: string;
  readonly queries: DirectoryQueries;
  /** A password may then be judged by a server that is behind the Census. */
  readonly hasReplicas?: boolean;

  /** Every user and group in the scope, a page at a time. */
  enumerate(scope: SearchScope, attributes: readonly string[]): AsyncIterable<readonly DirectoryEntry[]>;
  /** A cursor that stands for now. Take it before a Trawl, and poll from it afterwards. `previous` is the stored one, which tells a replica that is behind. */
  cursor(attributes?: readonly string[], previous?: string): Promise<string>;
  /** Cheap enough to call every second. It covers the whole directory, whatever the Search objects are. */
  changes(cursor: string, attributes: readonly string[]): Promise<DirectoryChanges>;
  /** Frees what polls hold, once another core has taken them over. */
  stopPolling?(): void;
  /** With `lastDn`, undefined means that it is certainly gone. In doubt it then throws `UnreadableEntryError`. */
  readById(id: string, attributes: readonly string[], lastDn?: string): Promise<DirectoryEntry | undefined>;
  readByDn(dn: string, attributes: readonly string[]): Promise<DirectoryEntry | undefined>;
  /** Whether any entry has this DN, be it a user, a group or a container. */
  exists(dn: string): Promise<boolean>;
  /** Those of a group's members that are groups. */
  groupsAmong(dns: readonly string[]): Promise<readonly string[]>;

  /** Answers at once, with no promise, where it can. */
  checkPassword(
    user: EntryRef,
    password: string,
    wantStamp?: boolean,
  ): DirectoryCheckResult | Promise<DirectoryCheckResult>;
  /** From the entry alone, so it counts no try. It cannot show what only a bind does, such as logon hours. */
  foreseePassword(user: EntryRef): Promise<PasswordForecast>;
  changePassword(user: EntryRef, password: string, newPassword: string): Promise<DirectoryChangeResult>;
  /** Acts with the administrator's own rights. The new password is left expired, unless the user's never expire. */
  resetPassword(
    adminDn: string,
    adminPassword: string,
    user: EntryRef,
    newPassword: string,
  ): Promise<DirectoryResetResult>;

  /** Takes LDAP names, and eDirectory's "Home Directory". Passwords are never readable. */
  readAttribute(dn: string, attribute: string): Promise<AttributeResult>;
  /** The DNs to which the entry is security-equivalent, its groups among them. Undefined if there is no such entry. */
  securityEquivalences(dn: string): Promise<readonly string[] | undefined>;
  /** Whether the trustee has all the `rights`, letters from SCRWA, to an attribute or pseudo-attribute of the target. */
  hasRights(trusteeDn: string, targetDn: string, attribute: string, rights: string): Promise<RightsResult>;

  /**
   * For a directory on other machines. From the first call until `close` its servers are probed in the background, and
   * no request waits for one that is known to be down.
   */
  monitor?(): DirectoryMonitor;
  close(): Promise<void>;
}

export class DirectoryError extends FanoutError {}

/** No server answered. This says nothing about any entry or password. */
export class DirectoryUnavailableError extends DirectoryError {}

/** The directory answers, but the core has more for it than it can take. */
export class DirectoryBusyError extends DirectoryUnavailableError {}

/** A server answered with only a part of what was asked for, so that an entry's absence proves nothing. */
export class IncompleteSearchError extends DirectoryError {}

/** One entry is on another server, or hidden in part from the core. That says nothing of the others. */
export class UnreadableEntryError extends IncompleteSearchError {}

/** Undefined in place of an `UnreadableEntryError`. */
export function unlessUnreadable<T>(reading: Promise<T>): Promise<T | undefined> {
  return reading.catch((error: unknown) => {
    if (error instanceof UnreadableEntryError) return undefined;
    throw error;
  });
}

export async function isUnreadable(reading: Promise<unknown>): Promise<boolean> {
  return !(await unlessUnreadable(reading.then(() => true)));
}

/** The only servers that answer lack changes that the Census has. `disabled` are the ids of users disabled there since. */
export class ReplicaBehindError extends DirectoryUnavailableError {
  constructor(
    text: string,
    readonly disabled: readonly string[] = [],
  ) {
    super(
      { id: 'FOD065E', text },
      {
        mend: 'Bring back a server that is up to date, or mend replication. If that server is lost for good, take it out of urls.',
      },
    );
  }
}

/** A Search object names an entry that does not exist, or is of another kind. */
export class InvalidScopeError extends DirectoryError {}

export function invalidScope(scope: SearchScope): InvalidScopeError {
  return new InvalidScopeError(
    { id: 'FOD020E', text: `The directory has no ${scope.kind} "${printable(scope.dn)}".` },
    {
      mend: 'Correct the Search object, or remove it.',
    },
  );
}

export function unavailable(error: unknown): Unavailable {
  return { outcome: 'unavailable', reason: messageOf(error), ...(isBusy(error) && { busy: true }) };
}

/** A flood can cause these, so they must not pass for an outage: in an outage a platform checks stored passwords. */
export function isBusy(error: unknown): boolean {
  return error instanceof HasherBusyError || error instanceof DirectoryBusyError;
}
