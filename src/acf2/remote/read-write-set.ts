// What a unit reads and writes. It tells which of the host's records to list, and which units can share a job.
import type { AcfCommand } from '../model/commands.js';
import type { HostView, UnitPlan, StateChange } from '../model/host.js';
import type { LinkKind } from '../model/links.js';
import { isName } from '../model/names.js';
import { ALL_ROLES, type RecordId } from './listed-records.js';

export class ReadWriteSet {
  /** The host's records that the plan rests on. */
  readonly records = new Set<RecordId>();
  readonly roles = new Set<string>();
  /** The logonids whose roles it rests on. */
  readonly members = new Set<string>();
  readonly #reads = new Set<string>();
  readonly #writes = new Set<string>();
  /** Every key that starts with one of these counts as read. */
  readonly #ranges = new Set<string>();

  /** The same view, which notes here what is asked of it. */
  watch(view: HostView): HostView {
    const noted = <Value>(value: Value, ...keys: string[]): Value => {
      for (const key of keys) this.#reads.add(key);
      return value;
    };
    const ranged = <Value>(value: Value, prefix: string): Value => {
      this.#ranges.add(prefix);
      return value;
    };
    return {
      fieldTable: () => view.fieldTable(),
      logonid: (name) => noted(view.logonid(name), this.#record('LID', name)),
      hasRole: (role) => noted(view.hasRole(role), this.#role(role)),
      isGroupOfRoles: (role) => noted(view.isGroupOfRoles(role), this.#role(role)),
      membersOf: (role) => ranged(noted(view.membersOf(role), this.#role(role)), `members ${role} `),
      exclusionsOf: (role) => noted(view.exclusionsOf(role), this.#role(role)),
      rolesOf: (logonid) => noted(view.rolesOf(logonid), this.#rolesOf(logonid)),
      membership: (role, logonid) => noted(view.membership(role, logonid), this.#role(role), this.#rolesOf(logonid)),
      effectiveRolesOf: (logonid) => ranged(noted(view.effectiveRolesOf(logonid), this.#rolesOf(logonid)), 'ROLE '),
      profile: (type, key) => noted(view.profile(type, key), this.#record(type, key)),
      linkOf: (id) => noted(view.linkOf(id), `object ${id}`),
      linkTo: (kind, name) => noted(view.linkTo(kind, name), `link ${kind} ${name}`),
      links: (after, limit) => ranged(view.links(after, limit), 'object '),
      keptLinks: (id) =>
        id === undefined ? ranged(view.keptLinks(), 'object ') : noted(view.keptLinks(id), `object ${id}`),
      noteOf: (id) => noted(view.noteOf(id), `object ${id}`),
      leaversWithoutGatewayBit: () => ranged(view.leaversWithoutGatewayBit(), 'link '),
      adoption: (kind, name) => noted(view.adoption(kind, name), `link ${kind} ${name}`),
      adoptionsOf: (id) => noted(view.adoptionsOf(id), `object ${id}`),
      adoptions: (state) => ranged(view.adoptions(state), 'link '),
      countHeldAdoptions: () => ranged(view.countHeldAdoptions(), 'link '),
      heldAdoptions: (after, limit) => ranged(view.heldAdoptions(after, limit), 'link '),
      adoptionRevision: () => ranged(view.adoptionRevision(), 'link '),
      latestEvent: (journal) => ranged(view.latestEvent(journal), 'object '),
      objectsUnheardSince: (journal, eventId) => ranged(view.objectsUnheardSince(journal, eventId), 'object '),
      lastEvent: (journal, id) => noted(view.lastEvent(journal, id), `object ${id}`),
      recall: (key) => noted(view.recall(key), `value ${key}`),
      recallAll: (prefix) => ranged(view.recallAll(prefix), `value ${prefix}`),
      recallKeys: (prefix) => ranged(view.recallKeys(prefix), `value ${prefix}`),
    };
  }

  /** `view` shows things as they are before the plan. */
  addPlan({ commands, state }: UnitPlan, view: HostView): void {
    const keys = [
      ...commands.flatMap((command) => this.#writesOf(command, view)),
      ...state.flatMap((change) => stateKeys(change, view)),
    ];
    for (const key of keys) this.#writes.add(key);
  }

  add(other: ReadWriteSet): void {
    for (const key of other.#reads) this.#reads.add(key);
    for (const key of other.#writes) this.#writes.add(key);
    for (const prefix of other.#ranges) this.#ranges.add(prefix);
  }

  /** Whether the order of the two matters. */
  conflictsWith(earlier: ReadWriteSet): boolean {
    const inRange = (ranges: Set<string>, keys: Set<string>): boolean =>
      [...ranges].some((prefix) => [...keys].some((key) => key.startsWith(prefix)));
    return (
      [...this.#reads].some((key) => earlier.#writes.has(key)) ||
      [...this.#writes].some((key) => earlier.#writes.has(key) || earlier.#reads.has(key)) ||
      inRange(this.#ranges, earlier.#writes) ||
      inRange(earlier.#ranges, this.#writes)
    );
  }

  #writesOf(command: AcfCommand, view: HostView): string[] {
    if ('key' in command) return [this.#record(command.type, command.key)];
    if ('logonid' in command) {
      const using = command.kind === 'insertLogonid' ? command.using : undefined;
      if (using !== undefined) this.#reads.add(this.#record('LID', using));
      // Its profile goes with it, and the record of changes must have that for an undo.
      if (command.kind === 'deleteLogonid') this.#record('USER', command.logonid);
      const names = command.kind === 'renameLogonid' ? [command.logonid, command.to] : [command.logonid];
      return names.map((name) => this.#record('LID', name));
    }
    const { kind, role } = command;
    const members = kind === 'deleteRole' ? view.membersOf(role) : command.members;
    const entries = members.flatMap((member) => [this.#rolesOf(member), `members ${role} ${member}`]);
    this.#reads.add(this.#role(role));
    return kind === 'insertRole' || kind === 'deleteRole' ? [...entries, this.#role(role)] : entries;
  }

  /** Only a legal name goes into a LIST: any other has no record, and could be a mask. */
  #record(type: 'LID' | 'USER' | 'GROUP', name: string): string {
    if (isName(name)) this.records.add(`${type} ${name}`);
    return `${type} ${name}`;
  }

  #role(name: string): string {
    this.records.add(ALL_ROLES);
    this.roles.add(name);
    return `ROLE ${name}`;
  }

  #rolesOf(logonid: string): string {
    this.records.add(ALL_ROLES);
    this.members.add(logonid);
    return `roles of ${logonid}`;
  }
}

function stateKeys(change: StateChange, view: HostView): string[] {
  switch (change.kind) {
    case 'remember':
      return [`value ${change.key}`];
    case 'eventApplied':
    case 'forgetEvents':
      return [`object ${change.objectId}`];
    case 'unlink':
      return objectKeys(change.objectId, view);
    case 'link':
      return [...objectKeys(change.link.objectId, view), `link ${change.link.kind} ${change.link.name}`];
    case 'putAdoption':
      return [`object ${change.adoption.objectId}`, ...recordKeys(change.adoption.kind, change.adoption.name, view)];
    case 'bar':
    case 'endStoredPassword':
      return recordKeys('logonid', change.logonid, view);
    case 'endLink':
    case 'dropAdoption':
      return recordKeys(change.record, change.name, view);
  }
}

function objectKeys(id: string, view: HostView): string[] {
  const link = view.linkOf(id);
  return [`object ${id}`, ...(link ? [`link ${link.kind} ${link.name}`] : [])];
}

function recordKeys(kind: LinkKind, name: string, view: HostView): string[] {
  const objects = [view.linkTo(kind, name) ?? [], view.adoption(kind, name) ?? []].flat();
  return [`link ${kind} ${name}`, ...objects.map(({ objectId }) => `object ${objectId}`)];
}
