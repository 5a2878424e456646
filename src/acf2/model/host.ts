// What the gateway and the Receiver need of a security database. The embedded ACF2 and RemoteHost implement it.
import { FanoutError } from '../../support/errors.js';
import type { CodedMessage } from '../../support/message-ids.js';
import type { ChangeCause, NumberedChange } from './changes.js';
import type { AcfCommand, DisableBit, AcfFields, PreparedPassword, ProfileType } from './commands.js';
import type { FieldTable } from './fields.js';
import type { Adoption, Confirmation, OwnerLink, LinkChange, LinkKind, PasswordOrigin } from './links.js';
import type { SecretKind } from './password-rules.js';
import type { RoleMembership } from './roles.js';
import type { SnapshotSource } from './snapshot.js';

/** A line for the user: ACF2's id where it is known, otherwise one of ours. It never holds a password. */
export type AcfMessage = CodedMessage;

export interface Acf2Host extends LogonHost, ProvisioningHost, SnapshotSource {
  /** What is wrong at a real host and lasts, for the gateway's status. */
  problems?(): readonly string[];
  /** Why a write has failed, until `retryWriting` finds that the database takes one again. */
  readonly writeFault: string | undefined;
  /** Does nothing unless there is a `writeFault`. Rejects if that lasts. */
  retryWriting(): Promise<void>;
  /** Writes the statistics that are waiting, and closes the database. */
  close(): void;
}

// The logon half. Logonids are given in upper case. Reads are synchronous, and see what other processes have committed.
// A promise resolves once its change is durable. A rejection, such as HasherBusyError, is never a verdict.

/** The module names in the GSO EXITS record in force, such as `{ SEVPRE: 'ASCSVPRE', NEWPXIT: 'ASCNPXIT' }`. */
export type Exits = Readonly<Record<string, string | undefined>>;

/** What keeps a logonid out whatever its password, in the order that system entry tests them. */
export type Bar = 'missing' | 'cancelled' | 'suspended' | 'expired' | 'inactive' | 'stc' | 'restricted' | 'locked';

export const BAR_OF: Readonly<Record<DisableBit, Bar>> = { SUSPEND: 'suspended', CANCEL: 'cancelled' };

/** The database takes no write, as on a full disk. That says nothing about the change that was asked for. */
export class DatabaseWriteError extends FanoutError {}

export interface EntryState {
  /** Empty if the logonid may enter. `refusalFor` in messages.ts gives each one's message. */
  readonly bars: readonly Bar[];
  /** The bits that the gateway itself set. An administrator who sets or clears one takes it over. */
  readonly gatewayBits: readonly DisableBit[];
  readonly link: OwnerLink | undefined;
  readonly adoption: Adoption | undefined;
  readonly hasPassword: boolean;
  /** Of the password or phrase, if it has one. */
  readonly passwordOrigin: PasswordOrigin | undefined;
  /** Whether it has any of PRIVILEGED_BITS. */
  readonly privileged: boolean;
  /** As `exits` gives them. Each read costs a system call, so a logon takes them from here. */
  readonly exits: Exits;
  /** Its EXPIRE or ACTIVE may have been misread, so `bars` has neither, and only the host can admit it. */
  readonly datesInDoubt?: true;
}

export interface ListedEntryState {
  readonly logonid: string;
  readonly state: EntryState;
  /** As `state.passwordOrigin`, but absent for a password that was lost before it was hashed. */
  readonly usablePassword: PasswordOrigin | undefined;
}

export interface EntryRequest {
  readonly logonid: string;
  readonly password: string;
  readonly newPassword?: string | undefined;
  /** Whether this check stands in for a directory that gave no verdict. A wrong password then counts as a guess. */
  readonly forDirectory?: boolean;
  /** Whether a stored password of this origin may open the logonid. Default: any may. */
  readonly mayOpen?: ((origin: PasswordOrigin, link: OwnerLink | undefined) => boolean) | undefined;
  /** For ACC-SRCE. */
  readonly source?: string | undefined;
  /**
   * NEWPXIT. Runs once the old password has matched and the new one has passed the GSO rules. A message refuses the
   * change. After 'stored' the exit has stored the password itself; after 'accepted' ACF2 stores it.
   */
  readonly newPasswordExit?: ((newPassword: string) => Promise<AcfMessage | 'accepted' | 'stored'>) | undefined;
}

export type EntryRefusal = Bar | 'wrongPassword' | 'noStoredPassword' | 'passwordExpired' | 'newPasswordRefused';

export type EntryResult =
  | {
      readonly allowed: true;
      readonly passwordChanged: boolean;
      /** Days until the password expires, if it ever does. */
      readonly daysLeft: number | undefined;
      readonly messages: readonly AcfMessage[];
    }
  | { readonly allowed: false; readonly reason: EntryRefusal; readonly message: AcfMessage };

/** Why a password was forgotten before it was hashed: too many waited, it waited too long, or the gateway stopped. */
export type DropCause = 'full' | 'expired' | 'stopped';

export interface HashBacklog {
  readonly waiting: number;
  readonly dropped: Readonly<Record<DropCause, number>>;
}

export interface LogonHost {
  readonly view: HostView;
  /** Whether a password that is stored also becomes the logonid's password on a real host. */
  readonly sendsPasswords?: boolean;
  exits(): Exits;
  entryState(logonid: string): EntryState;
  /** A page of the logonids, in order of name, as last read. Start with `after` ''. It leaves the caches to logons. */
  entryStates(after: string, limit: number): readonly ListedEntryState[];
  /** Whether `view` shows the logonid as the host has it now, or did a few minutes ago. */
  isFresh(logonid: string): boolean;
  /** Decides and writes in one transaction. It needs no lease, since it changes none of ACF2's own records. */
  changeState<D extends Pick<UnitPlan, 'state'>>(decide: (view: HostView) => D): Promise<D>;
  /** One warning for each GSO option in force that could refuse a directory's password, or awaits a refresh. */
  startupWarnings(): readonly AcfMessage[];

  /** ACF2's own system entry, with the stored password. It counts violations and records the access. */
  systemEntry(request: EntryRequest): Promise<EntryResult>;
  /** What `systemEntry` would give for the right password, as far as that is known without one. It changes nothing. */
  foreseeEntry(request: Omit<EntryRequest, 'password'>): EntryResult;
  /** The latest first. It looks only so far back that it holds up no logon. */
  lastChanges(logonid: string, limit: number): Promise<NumberedChange[]>;
  /** Why the GSO rules, history and MINDAYS among them, refuse this new password. Undefined if they take it. */
  testNewPassword(logonid: string, newPassword: string, oldPassword?: string): Promise<AcfMessage | undefined>;

  /** Does nothing if the bit is on already, or the logonid is missing. */
  setGatewayBit(logonid: string, bit: DisableBit): Promise<void>;
  /** Clears the bits that the gateway set, and no others. */
  liftGatewayBits(logonid: string): Promise<void>;

  /**
   * Keeps a password that the directory accepted as the logonid's only one: in its exact case, 1 to 100 characters,
   * whatever GSO says. If it is the stored one, it costs no scrypt, and a write once an hour at most. With no
   * `confirmation` it is the present owner's, and does not expire.
   */
  storePassword(logonid: string, password: string, confirmation?: Confirmation): Promise<void>;
  /**
   * The same, but it does not wait for scrypt. Once it resolves, a stored password that may be another is durably out
   * of use, and this one counts as stored for as long as this process holds it. Its hash is written later.
   */
  storePasswordLater(logonid: string, password: string, confirmation: Confirmation): Promise<void>;
  /** Whether the directory's stamp for this password could save a hash, now or after a restart. */
  wantsStamp(logonid: string, password: string): boolean;
  /** Hashes the waiting passwords at full speed. Resolves once each has been tried, or after `limitMs`. */
  finishHashing(limitMs?: number): Promise<void>;
  hashBacklog(): HashBacklog;
  /** Counts no violation. */
  isStoredPassword(logonid: string, password: string): Promise<boolean>;
  /** Erases the password and the phrase. With `only`, just one that matches it. Resolves to whether it erased any. */
  erasePassword(logonid: string, only?: string): Promise<boolean>;
  /** Erases both, and gives a function that puts them back as they were, unless another has been stored since. */
  setPasswordAside(logonid: string): Promise<() => Promise<void>>;

  /**
   * A repeat logon in one step. If the logonid has no bar, and `storePassword` is known to have nothing to do for this
   * password but renew its age, it records the access and gives true. Otherwise it does nothing.
   */
  admitAgain(logonid: string, password: string, confirmation: Confirmation, source?: string): boolean;
  /** Counts a system entry that an exit allowed, and zeroes PSWD-INV. Written within a second, or ten under load. */
  recordAccess(logonid: string, source?: string): void;
  /** Counts a wrong password, or a wrong phrase, towards PASSLMT. */
  recordViolation(logonid: string, kind?: SecretKind): Promise<void>;
}

// The provisioning half.

export interface LogonidRecord {
  readonly logonid: string;
  readonly fields: AcfFields;
  readonly gatewayBits: readonly DisableBit[];
  readonly hasPassword: boolean;
}

/** Inside `plan`, it shows the effect of every earlier unit. Lists are sorted by name. */
export interface HostView {
  /** The standard logonid fields and the site's own. */
  fieldTable(): FieldTable;
  logonid(name: string): LogonidRecord | undefined;
  hasRole(role: string): boolean;
  /** Whether it is an X(ROL) record of type GROUP, whose entries are roles. */
  isGroupOfRoles(role: string): boolean;
  /** The role's INCLUDE entries. This costs time in proportion to their number: prefer `rolesOf`. */
  membersOf(role: string): readonly string[];
  /** The role's EXCLUDE entries. */
  exclusionsOf(role: string): readonly string[];
  /** The roles whose INCLUDE names this logonid exactly, whether or not it exists. */
  rolesOf(logonid: string): readonly string[];
  /** Whether the role takes the logonid in, and by which entries. A group of roles takes in no logonid itself. */
  membership(role: string, logonid: string): RoleMembership;
  /** The roles that the logonid has in effect: by name or mask, less exclusions, and through groups of roles. */
  effectiveRolesOf(logonid: string): readonly string[];
  profile(type: ProfileType, key: string): AcfFields | undefined;

  /** The link that follows the object. */
  linkOf(objectId: string): OwnerLink | undefined;
  linkTo(kind: LinkKind, name: string): OwnerLink | undefined;
  /** A page of the links that follow objects, in order of object id. Start with `after` ''. */
  links(after: string, limit: number): readonly OwnerLink[];
  /** Those of one object, or all. */
  keptLinks(objectId?: string): readonly OwnerLink[];
  /** The note of the object's link. It outlives a link that ends with its record. */
  noteOf(objectId: string): string | undefined;
  /** The logonids whose link has a bar, and on which the gateway has neither SUSPEND nor CANCEL. */
  leaversWithoutGatewayBit(): readonly string[];

  adoption(kind: LinkKind, name: string): Adoption | undefined;
  adoptionsOf(objectId: string): readonly Adoption[];
  /** Default: those that are held or refused. */
  adoptions(state?: Adoption['state']): readonly Adoption[];
  countHeldAdoptions(): number;
  /** A page of those that are held, in order of kind and name. */
  heldAdoptions(after: Pick<Adoption, 'kind' | 'name'> | undefined, limit: number): readonly Adoption[];
  /** Rises when any process changes an adoption, or the NAME of a logonid that has one. */
  adoptionRevision(): number;

  /** The last event applied to the object, or undefined if that came from another journal. It outlives the link. */
  lastEvent(journalId: string, objectId: string): number | undefined;
  /** The highest event id that has been applied from the journal, or 0. */
  latestEvent(journalId: string): number;
  /** The objects to which no event of the journal has been applied since this one. */
  objectsUnheardSince(journalId: string, eventId: number): readonly string[];
  /** A value that a `remember` change stored. */
  recall(key: string): string | undefined;
  /** The values whose keys start with `prefix`, in order of key. */
  recallAll(prefix: string): readonly string[];
  /** Those keys themselves. */
  recallKeys(prefix: string): readonly string[];
}

export type StateChange =
  | LinkChange
  | { readonly kind: 'eventApplied'; readonly journalId: string; readonly objectId: string; readonly eventId: number }
  /** Drops the id of the last event of an object that has no link and no note. */
  | { readonly kind: 'forgetEvents'; readonly objectId: string }
  /** Undefined forgets the key. */
  | { readonly kind: 'remember'; readonly key: string; readonly value: string | undefined };

/** What one event does. All of it happens, or none. */
export interface UnitPlan {
  readonly commands: readonly AcfCommand[];
  readonly state: readonly StateChange[];
  /** For the record of changes. */
  readonly cause?: ChangeCause | undefined;
}

/** Must have no side effects, since a host may call it more than once. If it throws, only its own unit fails. */
export type Unit<P extends UnitPlan = UnitPlan> = (view: HostView) => P;

export type UnitOutcome<P extends UnitPlan = UnitPlan> =
  /** `commands` are the plan's, less the gateway-bit commands that had nothing to do. */
  | { readonly applied: true; readonly plan: P; readonly commands: readonly AcfCommand[] }
  | { readonly applied: false; readonly reason: string };

/** A Receiver's right to write. Numbers only rise within a scope; the scope is the journal that granted the lease. */
export interface Fence {
  readonly scope: string;
  readonly lease: number;
}

/** A Receiver with a later lease has written to this database. */
export class FencedError extends FanoutError {}

export interface ProvisioningHost {
  /** Set for a real host, where a rename is an INSERT and a DELETE. */
  readonly renamesByCopy?: boolean;
  readonly view: HostView;
  /** Hashes off the event loop. Throws if the password is empty or longer than 100 characters. */
  preparePassword(password: string): Promise<PreparedPassword>;
  /**
   * Applies the units in order, and resolves to an outcome for each once all are durable. It yields to the event loop
   * every few milliseconds, so a batch may be large. An empty batch just raises the fence. If it rejects (FencedError,
   * a full disk, no host), some leading units may have been applied, each with its state changes.
   */
  apply<P extends UnitPlan>(fence: Fence, units: readonly Unit<P>[], signal?: AbortSignal): Promise<UnitOutcome<P>[]>;
  /** For Check mode: a private copy that takes any number of batches, and is gone once closed. */
  rehearsal(): ProvisioningHost & { close(): void };
}
