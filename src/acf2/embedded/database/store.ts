// Reads and writes ACF2's records. It checks nothing: the rules are in execute.ts.
import type { SiteConventions } from '../../model/cards.js';
import type { DisableBit, AcfFields, FieldValue } from '../../model/commands.js';
import { DATE_ORDERS, timestampOf, type DateOrder } from '../../model/dates.js';
import {
  CERTIFICATE_DIVISIONS,
  LOGONID_FIELDS,
  type CertificateDivision,
  type FieldTable,
} from '../../model/fields.js';
import { GSO_DEFAULTS, GSO_RECORDS, type Gso } from '../../model/gso.js';
import type { Adoption, LinkBar, OwnerLink, PasswordOrigin } from '../../model/links.js';
import type { SecretKind } from '../../model/password-rules.js';
import { siteField, UID_RECORD } from '../../model/site-fields.js';
import { LOCAL_SYSID, roleKey, rolesUnder, splitRoleKey } from '../../model/sysids.js';
import { ChangeLog } from './change-log.js';
import type { Acf2Connection } from './connection.js';
import { LinkTables } from './link-tables.js';

export interface Secret extends PasswordOrigin {
  readonly hash: string;
  /** Otherwise it is of the upper-case form, and input is folded before it is compared. */
  readonly exact: boolean;
  /** Only a placeholder has this, and its `hash` is a ticket: see placeholders.ts. */
  readonly displaced?: {
    readonly secrets: StoredLogonid['secrets'];
    readonly fields: readonly (readonly [name: string, before: FieldValue, after: FieldValue])[];
  };
}

export interface SecretSlot {
  readonly current?: Secret;
  /** Earlier ones, the latest first. */
  readonly history: readonly Secret[];
}

export interface StoredLogonid {
  readonly name: string;
  readonly fields: AcfFields;
  readonly gatewayBits: readonly DisableBit[];
  readonly secrets: Readonly<Partial<Record<SecretKind, SecretSlot>>>;
}

/**
 * USER and GROUP are OMVS profiles, ROL a role's header, FDR a site's field, and NEXT ID the AUTOUID counters. PWPHRASE
 * says only who last changed a phrase profile.
 */
export type RecordType =
  'USER' | 'GROUP' | 'ROL' | 'GSO' | 'GSO IN FORCE' | 'FDR' | 'NEXT ID' | 'PWPHRASE' | CertificateDivision;

export interface OwnedLogonid {
  readonly record: StoredLogonid | undefined;
  readonly link: OwnerLink | undefined;
  readonly adoption: Adoption | undefined;
}

export interface StoredRecord {
  readonly key: string;
  readonly fields: AcfFields;
  readonly changedBy: string;
  readonly changedAt: string;
}

export type RoleList = 'INCLUDE' | 'EXCLUDE';

/** Who makes a change, and when. */
export interface Author {
  readonly logonid: string;
  readonly now: Date;
}

type LogonidRow = Record<'name' | 'fields' | 'gateway_bits' | 'secrets', string>;
type OwnedLogonidRow = LogonidRow & {
  object_id: string | null;
  note: string | null;
  bar: LinkBar | null;
  has_adoption: number;
};
type RecordRow = Record<'key' | 'fields' | 'changed_by' | 'changed_at', string>;

const LINKED_SYSID = 'role sysid';
const MASK_ENTRIES = `role_entries INDEXED BY role_masks WHERE member GLOB '*[*-]*'`;

const OWNED_LOGONID = `SELECT l.*, object_id, note, bar,
    EXISTS (SELECT 1 FROM adoptions a WHERE a.kind = 'logonid' AND a.name = l.name) AS has_adoption
  FROM logonids l LEFT JOIN objects o ON o.kind = 'logonid' AND o.name = l.name WHERE l.name = ?`;

interface Definitions {
  readonly epoch: number;
  gso?: Gso;
  fieldTable?: FieldTable;
  linkedSysid?: string;
}

/** A role's key, wherever one is taken or given here, is as `roleKey` makes it. */
export class Acf2Store {
  readonly links: LinkTables;
  readonly changes = new ChangeLog(this);
  /** Undefined in a process that has not read ASAMCONF. */
  conventions: SiteConventions | undefined;
  /** How long an archive is kept. 0 is for ever. */
  archiveDays = 0;
  #definitions: Definitions = { epoch: -1 };

  constructor(readonly connection: Acf2Connection) {
    this.links = new LinkTables(this, connection);
  }

  /** A private copy in memory. */
  copy(): Acf2Store {
    return Object.assign(new Acf2Store(this.connection.copy()), { conventions: this.conventions });
  }

  /** The SYSID whose roles the Receiver sees and changes. */
  sysid(): string {
    return this.conventions ? (this.conventions.sysid ?? LOCAL_SYSID) : this.#linkedSysid();
  }

  roleNames(sysid = this.sysid()): string[] {
    return rolesUnder(sysid, this.connection.column(`SELECT key FROM records WHERE type = 'ROL'`));
  }

  /** Inside a Receiver's write. If ACF2.SYSID has changed, links end for the roles that the new SYSID lacks. */
  moveLinksToSysid(): void {
    const [from, to] = [this.#linkedSysid(), this.sysid()];
    if (from === to) return;
    for (const role of this.roleNames(from)) {
      if (!this.record('ROL', roleKey(role, to))) this.links.recordDeleted('role', role);
    }
    this.connection.run('REPLACE INTO receiver_values VALUES (?, ?)', LINKED_SYSID, to);
    this.connection.invalidate();
  }

  logonid(name: string): StoredLogonid | undefined {
    const row = this.connection.get<LogonidRow>('SELECT * FROM logonids WHERE name = ?', name);
    return row && toLogonid(row);
  }

  /** A logonid with its link and adoption. Each query takes file locks, so the usual case needs only one. */
  ownedLogonid(name: string): OwnedLogonid {
    const { connection, links } = this;
    const row = connection.get<OwnedLogonidRow>(OWNED_LOGONID, name);
    if (!row || row.object_id === null || row.has_adoption) {
      const record = row && toLogonid(row);
      return { record, link: links.linkTo('logonid', name), adoption: links.adoption('logonid', name) };
    }
    const { object_id: objectId, note, bar } = row;
    const link = {
      objectId,
      kind: 'logonid',
      name,
      ...(note !== null && { note }),
      ...(bar !== null && { bar }),
    } as const;
    return { record: toLogonid(row), link, adoption: undefined };
  }

  logonidNames(): string[] {
    return this.connection.column('SELECT name FROM logonids ORDER BY name');
  }

  putLogonid({ name, fields, gatewayBits, secrets }: StoredLogonid): void {
    this.changes.capture?.beforeWrite('LID', name);
    const values = [fields, gatewayBits, secrets].map((value) => JSON.stringify(value));
    this.connection.run('REPLACE INTO logonids VALUES (?, ?, ?, ?)', name, ...values);
  }

  deleteLogonid(name: string): void {
    this.changes.capture?.beforeDelete('LID', name);
    if (this.connection.run('DELETE FROM logonids WHERE name = ?', name) > 0) this.links.recordDeleted('logonid', name);
  }

  record(type: RecordType, key: string): StoredRecord | undefined {
    const row = this.connection.get<RecordRow>('SELECT * FROM records WHERE type = ? AND key = ?', type, key);
    return row && toRecord(row);
  }

  records(type: RecordType): StoredRecord[] {
    return this.connection.all<RecordRow>('SELECT * FROM records WHERE type = ? ORDER BY key', type).map(toRecord);
  }

  putRecord(type: RecordType, key: string, fields: AcfFields, author: Author): void {
    if (type !== 'NEXT ID' && type !== 'PWPHRASE') this.changes.capture?.beforeWrite(type, key);
    const values = [type, key, JSON.stringify(fields), author.logonid, timestampOf(author.now)];
    this.connection.run('REPLACE INTO records VALUES (?, ?, ?, ?, ?)', ...values);
    if (type === 'FDR' || type === 'GSO IN FORCE') this.connection.invalidate();
  }

  deleteRecord(type: RecordType, key: string): void {
    if (type !== 'NEXT ID' && type !== 'PWPHRASE') this.changes.capture?.beforeDelete(type, key);
    const deleted = this.connection.run('DELETE FROM records WHERE type = ? AND key = ?', type, key);
    const { role, sysid } = splitRoleKey(key);
    if (type === 'ROL' && deleted > 0 && sysid === this.#linkedSysid()) this.links.recordDeleted('role', role);
    if (type === 'ROL') this.connection.run('DELETE FROM role_entries WHERE role = ?', key);
    if (type === 'FDR' || type === 'GSO IN FORCE') this.connection.invalidate();
  }

  /** The logonid's certificates and key rings. */
  certificateRecords(logonid: string): (readonly [CertificateDivision, StoredRecord])[] {
    // "/" is the character after ".", and "#" and "$" come before both.
    const sql = `SELECT * FROM records WHERE type = @type AND key >= @logonid AND key < @logonid || '/'
                 AND (key = @logonid OR key > @logonid || '.') ORDER BY key`;
    return CERTIFICATE_DIVISIONS.flatMap((type) =>
      this.connection.all<RecordRow>(sql, { type, logonid }).map((row) => [type, toRecord(row)] as const),
    );
  }

  isUnixIdTaken(type: 'USER' | 'GROUP', id: number): boolean {
    const sql = `SELECT 1 FROM records INDEXED BY unix_ids
                 WHERE type IN ('USER', 'GROUP') AND type = ? AND coalesce(fields ->> 'UID', fields ->> 'GID') = ?`;
    return this.connection.get(sql, type, id) !== undefined;
  }

  roleEntries(role: string, list: RoleList): string[] {
    const sql = 'SELECT member FROM role_entries WHERE role = ? AND list = ? ORDER BY member';
    return this.connection.column(sql, role, list);
  }

  rolesNaming(member: string): string[] {
    const sql = `SELECT role FROM role_entries WHERE member = ? AND list = 'INCLUDE' ORDER BY role`;
    return this.connection.column(sql, member);
  }

  hasRoleEntry(role: string, list: RoleList, member: string): boolean {
    const sql = 'SELECT 1 FROM role_entries WHERE role = ? AND list = ? AND member = ?';
    return this.connection.get(sql, role, list, member) !== undefined;
  }

  /** Those of a role's entries that could match the name: itself, and the masks. It does not read the rest. */
  roleEntriesFor(role: string, list: RoleList, member: string): string[] {
    const sql = `SELECT member FROM role_entries WHERE role = @role AND list = @list AND member = @member
                 UNION SELECT member FROM ${MASK_ENTRIES} AND role = @role AND list = @list`;
    return this.connection.column(sql, { role, list, member });
  }

  rolesIncludingMasks(): string[] {
    return this.connection.column(`SELECT DISTINCT role FROM ${MASK_ENTRIES} AND list = 'INCLUDE'`);
  }

  /** Gives the change in the number of entries. */
  setRoleEntry(role: string, list: RoleList, member: string, present: boolean): number {
    const change = present
      ? this.connection.run('INSERT OR IGNORE INTO role_entries VALUES (?, ?, ?)', role, list, member)
      : -this.connection.run('DELETE FROM role_entries WHERE role = ? AND list = ? AND member = ?', role, list, member);
    if (change !== 0) this.changes.capture?.afterEntryChanged(role, list, member, present);
    return change;
  }

  /** The options in force. */
  gso(epoch = this.connection.epoch()): Gso {
    return (this.#cached(epoch).gso ??= this.readGso('GSO IN FORCE'));
  }

  readGso(type: 'GSO' | 'GSO IN FORCE'): Gso {
    const records = GSO_RECORDS.map((name) => [name, { ...GSO_DEFAULTS[name], ...this.record(type, name)?.fields }]);
    return Object.fromEntries(records) as Gso;
  }

  dateOrder(): DateOrder {
    const { DATE } = this.gso().OPTS;
    return DATE_ORDERS.find((order) => order === DATE) ?? 'MDY';
  }

  fieldTable(): FieldTable {
    return (this.#cached(this.connection.epoch()).fieldTable ??= new Map([
      ...LOGONID_FIELDS,
      ...this.records('FDR')
        .filter(({ key }) => key !== UID_RECORD)
        .map(({ key, fields }) => [key, siteField(fields)] as const),
    ]));
  }

  /** The SYSID under which the last Receiver wrote, to whose roles the links lead. */
  #linkedSysid(): string {
    return (this.#cached(this.connection.epoch()).linkedSysid ??=
      this.connection.column('SELECT value FROM receiver_values WHERE key = ?', LINKED_SYSID)[0] ?? LOCAL_SYSID);
  }

  #cached(epoch: number): Definitions {
    if (this.#definitions.epoch !== epoch) this.#definitions = { epoch };
    return this.#definitions;
  }
}

function toLogonid({ name, fields, gateway_bits, secrets }: LogonidRow): StoredLogonid {
  return {
    name,
    fields: JSON.parse(fields) as AcfFields,
    gatewayBits: JSON.parse(gateway_bits) as DisableBit[],
    secrets: JSON.parse(secrets) as StoredLogonid['secrets'],
  };
}

function toRecord({ key, fields, changed_by, changed_at }: RecordRow): StoredRecord {
  return { key, fields: JSON.parse(fields) as AcfFields, changedBy: changed_by, changedAt: changed_at };
}
