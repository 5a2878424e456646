// What the host has shown of its records during one session.
import { settingOf } from '../model/cards.js';
import type { AcfCommand, AcfFields, ProfileType } from '../model/commands.js';
import { DATE_ORDERS, type DateOrder } from '../model/dates.js';
import { BIT, PRIVILEGED_BITS, PROFILE_FIELDS, type FieldTable } from '../model/fields.js';
import { readLogonid, readProfile, readRoles, type ParsedListing, type ListedRole } from './listing.js';
import type { Mirror } from './mirror.js';
import type { CardGroup } from './job-output.js';

/** One thing to LIST, such as "LID BOB". */
export type RecordId = `${ListedType} ${string}`;
type ListedType = 'LID' | 'ROLE' | 'PWPHRASE' | ProfileType;

const PHRASE_FIELDS: FieldTable = new Map([['PWP-EXP', BIT]]);

/** No subcommand gives the roles whose INCLUDE names a logonid exactly, so all of them are read. */
export const ALL_ROLES: RecordId = 'ROLE LIKE(-)';

export function recordOf(command: AcfCommand): RecordId {
  if ('logonid' in command) return `LID ${command.logonid}`;
  return 'role' in command ? `ROLE ${command.role}` : `${command.type} ${command.key}`;
}

export function listSections(record: RecordId): [setting: CardGroup, list: CardGroup] {
  const [type, key] = partsOf(record);
  if (type === 'LID') return [[`SET ${settingOf({ kind: 'deleteLogonid', logonid: key })}`], [`LIST ${key}`]];
  if (type === 'PWPHRASE') return [['SET PROFILE(USER) DIV(PWPHRASE)'], [`LIST ${key}`]];
  if (type === 'ROLE') return [[`SET ${settingOf({ kind: 'deleteRole', role: key })}`], [`LIST ${key}`]];
  return [[`SET ${settingOf({ kind: 'deleteProfile', type, key })}`], [`LIST ${key}`]];
}

export class ListedRecords {
  readonly #mirror: Mirror;
  readonly #dateOrder: DateOrder;
  readonly #records = new Map<RecordId, ParsedListing<AcfFields>>();
  #roles = new Map<string, ListedRole>();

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
    const problem = result ? result.problem : 'it has not been listed';
    return problem === undefined ? undefined : `Cannot read ${describeRecord(record)} on the host: ${problem}.`;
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

  /** Takes in the output of each LIST, and brings the mirror into line. */
  take(outputs: readonly (readonly [RecordId, string[] | undefined])[]): Promise<void> {
    return this.#mirror.update(outputs.flatMap(([record, lines]) => this.#take(record, lines)));
  }

  #take(record: RecordId, lines: string[] | undefined): (() => void)[] {
    const mirror = this.#mirror;
    const [type, key] = partsOf(record);
    if (type === 'ROLE') return this.#takeRoles(record, key, lines);
    if (type === 'PWPHRASE') {
      this.#records.set(record, readProfile(lines, key, PHRASE_FIELDS));
      return [];
    }
    const listing = type === 'LID' ? this.#readLogonid(lines, key) : readProfile(lines, key, PROFILE_FIELDS[type]);
    this.#records.set(record, listing);
    if (listing.problem !== undefined) return [];
    return [
      () => (type === 'LID' ? mirror.putLogonid(key, listing.found) : mirror.putProfile(type, key, listing.found)),
    ];
  }

  /** While the date order is disputed no date is acted on, and so a date must not keep a leaver from being barred. */
  #readLogonid(lines: string[] | undefined, key: string): ParsedListing<AcfFields> {
    const { store, state } = this.#mirror;
    const read = (order: DateOrder): ParsedListing<AcfFields> => readLogonid(lines, key, store.fieldTable(), order);
    const listing = read(this.#dateOrder);
    if (listing.problem === undefined || !state.get('dateDispute', '')) return listing;
    return DATE_ORDERS.map(read).find(({ problem }) => problem === undefined) ?? listing;
  }

  #takeRoles(record: RecordId, key: string, lines: string[] | undefined): (() => void)[] {
    const { found, problem } = readRoles(lines);
    const isAnother = record !== ALL_ROLES && found?.has(key) === false;
    const fault = isAnother ? 'LIST shows another role' : problem;
    this.#records.set(record, fault === undefined ? { found: undefined } : { problem: fault });
    if (fault !== undefined) return [];
    const names = record === ALL_ROLES ? new Set([...this.#mirror.roleNames(), ...(found?.keys() ?? [])]) : [key];
    if (record === ALL_ROLES) this.#roles = new Map();
    return [...names].map((name) => {
      const role = found?.get(name);
      if (role) this.#roles.set(name, role);
      else this.#roles.delete(name);
      return () => this.#mirror.putRole(name, role);
    });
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
