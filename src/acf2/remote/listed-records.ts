// What the host has shown of its records during one session.
import { settingOf } from '../model/cards.js';
import type { AcfCommand, AcfFields, ProfileType } from '../model/commands.js';
import { DATE_ORDERS, type DateOrder } from '../model/dates.js';
import { BIT, PRIVILEGED_BITS, PROFILE_FIELDS, type FieldTable } from '../model/fields.js';
import { isName } from '../model/names.js';
import { readLogonid, readProfile, readRoles, withoutQuote, type ParsedListing, type ListedRole } from './listing.js';
import type { Mirror } from './mirror.js';
import type { CardGroup } from './job-output.js';
import { mayConcern, readRoleList, type RoleDoubt } from './role-list.js';

/** One thing to LIST, such as "LID BOB". */
export type RecordId = `${ListedType} ${string}`;
type ListedType = 'LID' | 'ROLE' | 'PWPHRASE' | ProfileType;

const PHRASE_FIELDS: FieldTable = new Map([['PWP-EXP', BIT]]);

/** No subcommand gives the roles whose INCLUDE names a logonid exactly, so all of them are read. */
export const ALL_ROLES: RecordId = 'ROLE LIKE(-)';

/** What a plan has looked at. */
export interface RecordsAsked {
  readonly records: ReadonlySet<RecordId>;
  readonly roles: ReadonlySet<string>;
  /** The logonids whose roles it asked for. */
  readonly members: ReadonlySet<string>;
}

export type ListOutputs = readonly (readonly [RecordId, string[] | undefined])[];

export function recordOf(command: AcfCommand): RecordId {
  if ('logonid' in command) return `LID ${command.logonid}`;
  return 'role' in command ? `ROLE ${command.role}` : `${command.type} ${command.key}`;
}

export function listSections(record: RecordId, sysid?: string): [setting: CardGroup, list: CardGroup] {
  const [type, key] = partsOf(record);
  if (type === 'LID') return [[`SET ${settingOf({ kind: 'deleteLogonid', logonid: key })}`], [`LIST ${key}`]];
  if (type === 'PWPHRASE') return [['SET PROFILE(USER) DIV(PWPHRASE)'], [`LIST ${key}`]];
  if (type === 'ROLE') return [[`SET ${settingOf({ kind: 'deleteRole', role: key }, sysid)}`], [`LIST ${key}`]];
  return [[`SET ${settingOf({ kind: 'deleteProfile', type, key })}`], [`LIST ${key}`]];
}

export class ListedRecords {
  readonly #mirror: Mirror;
  readonly #dateOrder: DateOrder;
  readonly #records = new Map<RecordId, ParsedListing<AcfFields>>();
  #roles = new Map<string, ListedRole>();
  /** The parts of the list of all roles that could not be read. */
  #doubts: readonly RoleDoubt[] = [];

  constructor(mirror: Mirror, dateOrder: DateOrder) {
    this.#mirror = mirror;
    this.#dateOrder = dateOrder;
  }

  has(record: RecordId): boolean {
    return this.#records.has(record);
  }

  /** Why nothing is known of the record, as a sentence. */
  problem(record: RecordId): string | undefined {
    const result = this.#records.get(record) ?? (record.startsWith('ROLE') ? this.#records.get(ALL_ROLES) : undefined);
    const isReadInPart = this.#doubts.length > 0 && result === this.#records.get(ALL_ROLES);
    if (isReadInPart && this.#roles.has(partsOf(record)[1])) return undefined;
    const problem = result ? result.problem : 'it has not been listed';
    return problem === undefined ? undefined : `Cannot read ${describeRecord(record)} on the host: ${problem}.`;
  }

  /** The records that a plan rests on. If the list of all roles was read only in part, its roles stand in for that. */
  recordsFor({ records, roles, members }: RecordsAsked): RecordId[] {
    if (this.#doubts.length === 0) return [...records];
    const ofMembers = [...members].flatMap((logonid) => [
      ...this.#mirror.store.rolesNaming(logonid),
      ...this.#doubts.flatMap((doubt) => (doubt.role !== undefined && mayConcern(doubt, logonid) ? doubt.role : [])),
    ]);
    const unread = [...roles, ...ofMembers].filter((name) => isName(name) && !this.#roles.has(name));
    return [
      ...[...records].filter((record) => record !== ALL_ROLES),
      ...unread.map((name): RecordId => `ROLE ${name}`),
    ];
  }

  /** Why a plan cannot be trusted, as a sentence. */
  problemFor(asked: RecordsAsked): string | undefined {
    // No LIST of one role can clear up lines of which it is not known whose they are.
    for (const doubt of this.#doubts.filter(({ role = '' }) => !isName(role))) {
      const logonid = [...asked.members].find((member) => mayConcern(doubt, member));
      if (logonid !== undefined) return `Cannot read the roles of ${logonid} on the host: ${doubt.problem}.`;
    }
    return this.recordsFor(asked)
      .map((record) => this.problem(record))
      .find(Boolean);
  }

  /** A logonid or a profile. */
  fields(record: RecordId): AcfFields | undefined {
    return this.#records.get(record)?.found;
  }

  role(name: string): ListedRole | undefined {
    return this.#roles.get(name);
  }

  roles(): ReadonlyMap<string, ListedRole> {
    return this.#roles;
  }

  isPrivileged(logonid: string): boolean {
    const fields = this.fields(`LID ${logonid}`);
    return PRIVILEGED_BITS.some((bit) => fields?.[bit] === true);
  }

  /** The first thing in these that is not understood, as a clause. Nothing is taken in. */
  problemIn(outputs: ListOutputs): string | undefined {
    for (const [record, lines] of outputs) {
      const [type, key] = partsOf(record);
      const { problem } = type === 'ROLE' ? readRoles(lines) : this.#readFields(type, key, lines);
      if (problem !== undefined) return `${describeRecord(record)} cannot be read: ${problem}`;
    }
    return undefined;
  }

  /** Takes in the output of each LIST, and brings the mirror into line. No problem quotes a job that `isSecret`. */
  take(outputs: ListOutputs, { isSecret = false } = {}): Promise<void> {
    const changes = outputs.flatMap(([record, lines]) => {
      const own = this.#take(record, lines);
      const problem = this.#records.get(record)?.problem;
      if (isSecret && problem !== undefined) this.#records.set(record, { problem: withoutQuote(problem) });
      return own;
    });
    return this.#mirror.update(changes);
  }

  #take(record: RecordId, lines: string[] | undefined): (() => void)[] {
    const mirror = this.#mirror;
    const [type, key] = partsOf(record);
    if (type === 'ROLE') return record === ALL_ROLES ? this.#takeAllRoles(lines) : this.#takeRole(record, key, lines);
    const listing = this.#readFields(type, key, lines);
    this.#records.set(record, listing);
    if (listing.problem !== undefined || type === 'PWPHRASE') return [];
    return [
      () => (type === 'LID' ? mirror.putLogonid(key, listing.found) : mirror.putProfile(type, key, listing.found)),
    ];
  }

  #readFields(type: Exclude<ListedType, 'ROLE'>, key: string, lines: string[] | undefined): ParsedListing<AcfFields> {
    if (type === 'LID') return this.#readLogonid(lines, key);
    return readProfile(lines, key, type === 'PWPHRASE' ? PHRASE_FIELDS : PROFILE_FIELDS[type]);
  }

  /** While the date order is disputed no date is acted on, and so a date must not keep a leaver from being barred. */
  #readLogonid(lines: string[] | undefined, key: string): ParsedListing<AcfFields> {
    const { store, state } = this.#mirror;
    const read = (order: DateOrder): ParsedListing<AcfFields> => readLogonid(lines, key, store.fieldTable(), order);
    const listing = read(this.#dateOrder);
    if (listing.problem === undefined || !state.get('dateDispute', '')) return listing;
    return DATE_ORDERS.map(read).find(({ problem }) => problem === undefined) ?? listing;
  }

  #takeAllRoles(lines: string[] | undefined): (() => void)[] {
    const { found, problem } = readRoleList(lines);
    this.#doubts = found?.doubts ?? [];
    const fault = problem ?? this.#doubts[0]?.problem;
    this.#records.set(ALL_ROLES, fault === undefined ? { found: undefined } : { problem: fault });
    if (!found) return [];
    // Only a list that is whole shows that a role is gone.
    const known = fault === undefined ? [...this.#mirror.roleNames(), ...this.#roles.keys()] : [];
    return [...new Set([...known, ...found.roles.keys()])].map((name) => this.#putRole(name, found.roles.get(name)));
  }

  #takeRole(record: RecordId, key: string, lines: string[] | undefined): (() => void)[] {
    const { found, problem } = readRoles(lines);
    const fault = found?.has(key) === false ? 'LIST shows another role' : problem;
    this.#records.set(record, fault === undefined ? { found: undefined } : { problem: fault });
    return fault === undefined ? [this.#putRole(key, found?.get(key))] : [];
  }

  /** Gives the same change for the mirror. */
  #putRole(name: string, role: ListedRole | undefined): () => void {
    if (role) this.#roles.set(name, role);
    else this.#roles.delete(name);
    return () => this.#mirror.putRole(name, role);
  }
}

function partsOf(record: RecordId): [type: ListedType, key: string] {
  return record.split(' ') as [ListedType, string];
}

function describeRecord(record: RecordId): string {
  if (record === ALL_ROLES) return 'the roles';
  const [type, key] = partsOf(record);
  return `${{ LID: 'logonid', ROLE: 'role', PWPHRASE: 'the phrase of', USER: 'user profile', GROUP: 'group profile' }[type]} ${key}`;
}
