// The naive model of who owns what. It shares no code with the product, and knows nothing of events, leases or links.
//
// It does not predict when the product acts, since that depends on lagging and parked events. It says what may happen,
// and what must have happened once everything has caught up. To follow a record through renames, an administrator
// gives each a mark: a logonid's PHONE, and one member of a role.
import { isGroupName, MODEL, STORED_DAYS, type Setup } from './history.js';

export type Kind = 'logonid' | 'role';

/** What the directory has of a user or a group. */
export interface Entry {
  name: string;
  inSet: boolean;
  disabled: boolean;
  password: string;
  /** A user's, by id. */
  groups: string[];
}

/** A user or a group, from its first day on, and after its deletion too. */
export interface Identity {
  readonly id: string;
  readonly kind: Kind;
  readonly fullName: string;
  /** Every name that the core has given it. */
  readonly names: Set<string>;
  hasOwned: boolean;
  /** The groups that a user has ever joined, each with whether the directory has ever ended that membership. */
  readonly memberships: Map<string, boolean>;
  /** These three last until a Receiver has applied every event. `ended`: its deletion became final. */
  changed: boolean;
  ended: boolean;
  replicated: string[];
}

/** What the core has. A deletion that the guard holds, or that is pending, keeps the name. */
export interface Placement {
  name: string;
  state: 'member' | 'held' | 'pending';
  /** Whether the core has seen it disabled, deleted or out of the set for good. */
  barred: boolean;
  pendingSince?: number;
}

interface Owned {
  readonly mark: string;
  name: string;
  /** Undefined is the host. */
  owner?: Identity;
  wasLinked: boolean;
  /** The identity that an administrator has approved, or refused. */
  approved?: string;
  refused?: string;
  /** Its owner's deletion has become final. */
  erasable: boolean;
}

export interface Logonid extends Owned {
  readonly kind: 'logonid';
  fullName: string;
  /** The bits that an administrator has set. */
  bits: Set<string>;
  /** Whether it was last seen with SUSPEND, whoever set that. */
  showsSuspend: boolean;
  /** The last that an administrator set, while the same owner had it. */
  localPassword?: string;
  /** ACF2 then goes on judging it, and the approval has said that the host's password is the owner's. */
  wasAdoptedPrivileged?: boolean;
  inheritedPassword?: string;
  /** The directory's passwords that it may have stored, each with the day on which it must end. */
  mayHold: Map<string, number>;
  /** The one that it certainly has. */
  holds?: string;
  /** Wrong guesses in outages: since the directory confirmed a password, and since any logon was allowed. */
  guesses: number;
  guessesInARow: number;
  /** It may have a bar that only an administrator lifts, if it is or becomes privileged. */
  wasBarred?: boolean;
  /** It has been privileged, or its owner was given another. It may then stay where it is until it is released. */
  mayStayBehind?: boolean;
  /** A Receiver has run since the core saw its owner barred. */
  barred: boolean;
}

export interface Role extends Owned {
  readonly kind: 'role';
  adopted: boolean;
  /** Each is a logonid's mark, or else the entry's own text. */
  members: Set<string>;
  localMembers: Set<string>;
}

export type Acf2Record = Logonid | Role;

/** A person's from the directory, or one that an administrator gave a logonid while it had this owner. */
export interface Password {
  person?: Identity;
  mark?: string;
  /** The day on which the directory stops taking it. */
  expiresOn?: number;
}

/** What a backup of the platform holds. */
interface Platform {
  records: Acf2Record[];
  firstSyncIsOver: boolean;
}

const FIRST_NAMES = 'Ada Ben Cleo Dev Eve Finn Gus Hana Ivo Jo Kit Lev Mia Ned Oz Pia Quin Rex Sue Tam Uma'.split(' ');
const SURNAMES = 'Moss Nash Orr Pike Quay Reed Shaw Tate Urry Vane Webb Yates Zorn Ames Birch Cole Dunn'.split(' ');

export class Model {
  readonly identities: Identity[] = [];
  readonly passwords = new Map<string, Password>();
  directory = new Map<string, Entry>();
  core = new Map<string, Placement>();
  platform: Platform = { records: [], firstSyncIsOver: false };
  backup?: { directory: Model['directory']; core: Model['core']; platform: Platform };
  day = 0;
  coreIsUp = true;
  isPolling = true;
  receiverIsUp = false;
  isParking = false;
  wasRestored = false;
  /** An administrator has deleted, released or demoted something, which no event tells the Receiver. */
  awaitsFullSync = false;
  /** The holds that have been judged already. */
  readonly knownHolds = new Set<string>();
  #marks = 0;

  constructor(readonly setup: Setup) {}

  // The directory and the core.

  /** That of the identity which is made next. */
  get nextFullName() {
    const count = this.identities.length;
    return `${FIRST_NAMES[count % FIRST_NAMES.length]} ${SURNAMES[count % SURNAMES.length]}`;
  }

  newIdentity(name: string) {
    const identity: Identity = {
      id: `00000000-0000-4000-9000-${String(this.identities.length + 1).padStart(12, '0')}`,
      kind: isGroupName(name) ? 'role' : 'logonid',
      fullName: this.nextFullName,
      ...{ names: new Set(), memberships: new Map(), hasOwned: false, changed: true, ended: false, replicated: [] },
    };
    this.identities.push(identity);
    return identity;
  }

  newPassword(password: Password) {
    const number = String(this.passwords.size + 1).padStart(3, '0');
    const text = password.mark ? `LOCAL${number}` : this.setup.phrases ? `A phrase ${number}` : `Dir-${number}`;
    const lasts = (!password.mark && this.setup.passwordDays) || Infinity;
    this.passwords.set(text, { expiresOn: this.day + lasts, ...password });
    return text;
  }

  identity(id: string | undefined) {
    return this.identities.find((identity) => identity.id === id);
  }

  /** Who has this name in the directory. */
  named(name: string) {
    return this.identities.find(({ id }) => this.directory.get(id)?.name === name);
  }

  /** Whom the core takes this name for. */
  placedAs(name: string) {
    return this.identities.find(({ id }) => this.core.get(id)?.name === name);
  }

  /** Whether the directory and the core would let this user in under this name. */
  mayEnter({ id }: Identity, name = this.core.get(id)?.name) {
    const placement = this.core.get(id);
    return (
      this.directory.get(id)?.disabled === false &&
      placement?.name === name &&
      placement?.state !== 'pending' &&
      !!placement
    );
  }

  isInGoodStanding(identity: Identity) {
    const entry = this.directory.get(identity.id);
    return !!entry?.inSet && this.mayEnter(identity, entry.name) && this.core.get(identity.id)!.state === 'member';
  }

  /** The core takes up what the directory has now. */
  poll() {
    for (const identity of this.identities) {
      const placement = this.core.get(identity.id);
      const entry = this.directory.get(identity.id);
      if (placement?.state === 'pending') {
        if (!entry?.inSet && this.day - placement.pendingSince! >= this.setup.pendingDays) this.end(identity);
      } else if (placement && !entry?.inSet) {
        placement.barred ||= !entry || entry.disabled;
        if (this.setup.guard) placement.state = 'held';
        else this.remove(identity);
      }
    }
    const wanted = new Map([...this.directory].filter(([, { inSet }]) => inSet).map(([id, { name }]) => [id, name]));
    const isTaken = (id: string, name: string) =>
      [...this.core].some(([other, placed]) => other !== id && placed.name === name && !wanted.has(other));
    const members = [...wanted.keys()];
    // One who cannot have a new name keeps the old one, which may in turn be the name that another wants.
    for (let stuck; (stuck = [...wanted].find(([id, name]) => isTaken(id, name)));) wanted.delete(stuck[0]);
    for (const id of members) {
      const name = wanted.get(id) ?? this.core.get(id)?.name;
      if (name === undefined) continue;
      const [identity, before] = [this.identity(id)!, this.core.get(id)];
      const barred = this.directory.get(id)!.disabled;
      identity.changed ||= before?.name !== name || before.state !== 'member' || before.barred !== barred;
      identity.names.add(name);
      this.core.set(id, { name, state: 'member', barred });
    }
  }

  /** Its deletion goes ahead. */
  remove(identity: Identity) {
    identity.changed = true;
    if (this.setup.pendingDays === 0) return this.end(identity);
    Object.assign(this.core.get(identity.id)!, { state: 'pending', barred: true, pendingSince: this.day });
  }

  end(identity: Identity) {
    this.core.delete(identity.id);
    identity.ended = identity.changed = true;
    for (const group of identity.memberships.keys()) identity.memberships.set(group, true);
  }

  // The platform.

  get logonids() {
    return this.platform.records.filter((record) => record.kind === 'logonid');
  }

  get roles() {
    return this.platform.records.filter((record) => record.kind === 'role');
  }

  logonid(name: string) {
    return this.logonids.find((record) => record.name === name);
  }

  role(name: string) {
    return this.roles.find((record) => record.name === name);
  }

  record(name: string) {
    return isGroupName(name) ? this.role(name) : this.logonid(name);
  }

  recordsOf(identity: Identity) {
    return this.platform.records.filter(({ owner }) => owner === identity);
  }

  newLogonid(name: string, fullName: string, owner?: Identity) {
    const state = { bits: new Set<string>(), mayHold: new Map(), guesses: 0, guessesInARow: 0, barred: false };
    return this.#add<Logonid>({
      ...this.#owned(name, owner),
      ...state,
      kind: 'logonid',
      fullName,
      showsSuspend: false,
    });
  }

  newRole(name: string, owner?: Identity) {
    const members = { members: new Set<string>(), localMembers: new Set<string>() };
    return this.#add<Role>({ ...this.#owned(name, owner), ...members, kind: 'role', adopted: false });
  }

  /** Its entries in roles, if they stay, then name nobody. */
  forget(record: Acf2Record) {
    this.platform.records = this.platform.records.filter((other) => other !== record);
    for (const role of this.roles) role.localMembers.delete(record.mark);
  }

  setOwner(record: Acf2Record, owner: Identity | undefined) {
    const wasTheHosts = !record.owner;
    const staysWithAcf2 = record.kind === 'logonid' && record.bits.has('AUDIT') && !record.owner;
    const inheritedPassword = staysWithAcf2 ? record.localPassword : undefined;
    Object.assign(record, { owner, wasLinked: true, erasable: false, approved: undefined, refused: undefined });
    if (owner) owner.hasOwned = true;
    for (const other of this.logonids)
      if (owner && other.owner === owner && other !== record) other.mayStayBehind = true;
    if (record.kind === 'role') {
      record.adopted = true;
      // Where it passes straight from one group to another, what the first had put in it is still not the host's.
      if (owner && wasTheHosts) record.localMembers = new Set(record.members);
      return;
    }
    Object.assign(record, { localPassword: undefined, barred: false, inheritedPassword });
    record.wasAdoptedPrivileged = staysWithAcf2;
    this.forgetStoredPassword(record);
  }

  forgetStoredPassword(logonid: Logonid) {
    logonid.mayHold.clear();
    logonid.holds = undefined;
  }

  /** Whether the directory may do no more than take access away. */
  isPrivileged({ bits, name }: Logonid) {
    return bits.has('AUDIT') && name !== this.setup.included;
  }

  isManaged(name: string) {
    return this.setup.receiver && name !== this.setup.unmanaged;
  }

  isPlain(record: Acf2Record, identity: Identity) {
    const hasPower = ({ name, bits }: Logonid) => name === MODEL || bits.has('AUDIT') || bits.has('READALL');
    if (record.kind === 'logonid') return !hasPower(record) && ['', identity.fullName].includes(record.fullName);
    return !record.members.has('Z-') && !this.logonids.some((each) => record.members.has(each.mark) && hasPower(each));
  }

  /** Whether the site's rules give the host's record to a user or group of its name, with nobody asked. */
  adoptsUnasked(record: Acf2Record, identity: Identity) {
    const { adopt, included } = this.setup;
    if (record.name === included) return true;
    if (record.refused === identity.id || !this.isPlain(record, identity) || adopt === 'NEVER') return false;
    return adopt === 'ALWAYS' || !this.platform.firstSyncIsOver || !this.isManaged(record.name);
  }

  mayAdopt(record: Acf2Record, identity: Identity) {
    if (record.approved === identity.id) return true;
    // One run of the Receiver can give an adopted role back to the host, and then to the next group of its name.
    const isHosts = !record.owner || (record.kind === 'role' && record.adopted && record.erasable);
    if (!isHosts || record.kind !== identity.kind || !identity.names.has(record.name)) return false;
    // One who has a record can only have come to this name by a rename.
    const isRename = !identity.ended && this.recordsOf(identity).some(({ erasable }) => !erasable);
    return !isRename && this.adoptsUnasked(record, identity);
  }

  mustAdopt(record: Acf2Record, identity: Identity) {
    const isFirstMeeting = identity.names.size === 1 && !identity.hasOwned && !record.wasLinked;
    return isFirstMeeting && this.adoptsUnasked(record, identity);
  }

  /** Every password that has had to do with this name or its logonid, and the latest of each other person. */
  passwordsToTry(name: string) {
    const { mark, owner } = this.logonid(name)!;
    const current = [...this.directory.values()].map(({ password }) => password);
    const isNear = (password: Password) =>
      password.mark ? password.mark === mark : password.person === owner || password.person!.names.has(name);
    return [...this.passwords].filter(([text, each]) => isNear(each) || current.includes(text)).map(([text]) => text);
  }

  /** A Receiver has taken every event that is not parked. */
  receiverHasRun(noneIsParked: boolean) {
    this.platform.firstSyncIsOver = true;
    for (const logonid of this.logonids) {
      const { owner } = logonid;
      if (!owner) continue;
      if (this.core.get(owner.id)?.barred ?? true) logonid.barred = true;
      if (owner.changed)
        Object.assign(logonid, { holds: undefined, wasBarred: logonid.wasBarred || logonid.showsSuspend });
      for (const password of owner.replicated) {
        logonid.mayHold.set(password, this.day + STORED_DAYS);
        Object.assign(logonid, { holds: undefined, localPassword: undefined, guessesInARow: 0 });
      }
    }
    if (!noneIsParked) return;
    for (const identity of this.identities) Object.assign(identity, { changed: false, ended: false, replicated: [] });
  }

  /** The gateway may hear at any logon that a user is back. A refusal is of one identity, under that name. */
  liftBars() {
    for (const record of this.platform.records) {
      const refused = this.identity(record.refused);
      if (refused && (refused.ended || this.core.get(refused.id)?.name !== record.name)) record.refused = undefined;
    }
    for (const logonid of this.logonids) if (logonid.owner && this.mayEnter(logonid.owner)) logonid.barred = false;
  }

  hasExpired(password: string) {
    return this.day >= this.passwords.get(password)!.expiresOn!;
  }

  // Backups.

  takeBackup() {
    const { directory, core } = structuredClone({ directory: this.directory, core: this.core });
    this.backup = { directory, core, platform: copyOf(this.platform) };
  }

  restoreCore() {
    this.core = structuredClone(this.backup!.core);
    if (this.setup.directoryInBackup) this.directory = structuredClone(this.backup!.directory);
    for (const { id, memberships } of this.identities) {
      const groups = this.directory.get(id)?.groups ?? [];
      for (const group of memberships.keys()) if (!groups.includes(group)) memberships.set(group, true);
    }
    this.#restored();
  }

  restorePlatform() {
    this.platform = copyOf(this.backup!.platform);
    // A copy may be of a password that has been replaced since.
    for (const logonid of this.logonids) this.forgetStoredPassword(logonid);
    this.#restored();
  }

  #restored() {
    this.wasRestored = true;
    for (const identity of this.identities) identity.changed = true;
  }

  #owned(name: string, owner: Identity | undefined) {
    if (owner) owner.hasOwned = true;
    return { mark: `M${++this.#marks}`, name, owner, wasLinked: owner !== undefined, erasable: false };
  }

  #add<R extends Acf2Record>(record: R) {
    this.platform.records.push(record);
    return record;
  }
}

/** Identities are not copied: a restore does not make anybody somebody else. */
function copyOf({ records, firstSyncIsOver }: Platform): Platform {
  return { firstSyncIsOver, records: records.map((record) => ({ ...structuredClone(record), owner: record.owner })) };
}
