// Carries out typed commands, inside a transaction that the caller rolls back if one throws.
import type { SiteConventions } from '../../model/cards.js';
import type { AcfCommand, DisableBit, AcfFields, ProfileType } from '../../model/commands.js';
import { dateOf, timestampOf } from '../../model/dates.js';
import { PROFILE_FIELDS } from '../../model/fields.js';
import type { AcfMessage } from '../../model/host.js';
import { AcfError } from '../../model/messages.js';
import { kindOf } from '../../model/password-rules.js';
import { roleKey } from '../../model/sysids.js';
import { checkFields, checkName, numberOf, withChanges } from '../../model/values.js';
import { archiveLogonid } from './archives.js';
import { currentSecrets, withDirectorySecret, withoutSecrets } from './secrets.js';
import type { Author, RecordType, RoleList, Acf2Store, StoredLogonid, StoredRecord } from './store.js';

export interface ExecutionContext extends SiteConventions {
  readonly store: Acf2Store;
  readonly author: Author;
  readonly warn: (message: AcfMessage) => void;
}

const DISABLE_BITS: readonly DisableBit[] = ['SUSPEND', 'CANCEL'];
/** A real X(ROL) record holds 16K, at eight bytes an entry. */
const REAL_ROLE_ENTRIES = 2048;
const FIRST_AUTOMATIC_ID = 1000;
const RECORD_NAMES: Partial<Record<RecordType, string>> = {
  USER: 'OMVS user profile',
  GROUP: 'OMVS group profile',
  CERTDATA: 'certificate',
  KEYRING: 'key ring',
  ROL: 'role',
  FDR: 'site field',
};

/** False if it was a gateway-bit command with nothing to do. */
export function execute(context: ExecutionContext, command: AcfCommand): boolean {
  const { store, author } = context;
  switch (command.kind) {
    case 'insertLogonid':
      insertLogonid(context, command.logonid, command.using, command.fields);
      break;
    case 'changeLogonid':
      store.putLogonid(changed(context, existingLogonid(store, command.logonid), command.fields));
      break;
    case 'deleteLogonid': {
      const record = existingLogonid(store, command.logonid);
      if (context.archive !== undefined) archiveLogonid(store, record, `${context.archive}(${record.name})`, author);
      deleteLogonid(store, record.name);
      break;
    }
    case 'renameLogonid': {
      const record = existingLogonid(store, command.logonid);
      store.putLogonid(changed(context, { ...record, name: freeLogonid(store, command.to) }, command.fields));
      for (const [type, { key, fields }] of store.certificateRecords(record.name)) {
        store.putRecord(type, freeKey(store, type, command.to + key.slice(record.name.length)), fields, author);
      }
      deleteLogonid(store, record.name);
      break;
    }
    case 'erasePassword':
      store.putLogonid({ ...withoutSecrets(existingLogonid(store, command.logonid), store.gso()), secrets: {} });
      break;
    case 'setGatewayBit':
    case 'liftGatewayBit':
      return moveGatewayBit(context, command.logonid, command.bit, command.kind === 'setGatewayBit');
    case 'storePassword': {
      const record = existingLogonid(store, command.logonid);
      const kind = kindOf(command.password.reveal());
      // An event does not tell when the password expires, but the user's last verdict told how long one lives.
      const interval = currentSecrets(record)[0]?.directory?.interval;
      const owner = store.links.linkTo('logonid', record.name)?.objectId;
      const secret = { hash: command.password.hash(), owner, expiresIn: interval, interval, isNewest: true };
      store.putLogonid(withDirectorySecret(record, store.gso(), kind, secret, author.now));
      break;
    }
    case 'insertRole':
      store.putRecord('ROL', freeKey(store, 'ROL', keyOf(context, command.role)), {}, author);
      changeMembers(context, command.role, command.members, true);
      break;
    case 'addRoleMembers':
    case 'removeRoleMembers':
      changeMembers(context, command.role, command.members, command.kind === 'addRoleMembers');
      break;
    case 'deleteRole':
      store.deleteRecord('ROL', existingRecord(store, 'ROL', keyOf(context, command.role)).key);
      break;
    case 'insertProfile':
      putProfile(
        context,
        command.type,
        freeKey(store, command.type, checkName('profile', command.key)),
        command.fields,
      );
      break;
    case 'changeProfile':
      putProfile(context, command.type, existingRecord(store, command.type, command.key).key, command.fields);
      break;
    case 'deleteProfile':
      store.deleteRecord(command.type, existingRecord(store, command.type, command.key).key);
      break;
  }
  return true;
}

export function existingLogonid(store: Acf2Store, name: string): StoredLogonid {
  const record = store.logonid(checkName('logonid', name));
  if (!record) throw new AcfError({ id: 'FOA023E', text: `Logonid ${name} not found.` });
  return record;
}

function freeLogonid(store: Acf2Store, name: string): string {
  if (store.logonid(checkName('logonid', name)))
    throw new AcfError({ id: 'FOA024E', text: `Logonid ${name} already exists.` });
  return name;
}

export function existingRecord(store: Acf2Store, type: RecordType, key: string): StoredRecord {
  const record = store.record(type, key);
  if (!record) throw new AcfError({ id: 'ACF0A005', text: `Record not found: ${describeRecord(type, key)}.` });
  return record;
}

export function freeKey(store: Acf2Store, type: RecordType, key: string): string {
  if (store.record(type, key))
    throw new AcfError({ id: 'FOA024E', text: `The ${describeRecord(type, key)} already exists.` });
  return key;
}

function describeRecord(type: RecordType, key: string): string {
  return `${RECORD_NAMES[type] ?? `${type} record`} ${JSON.stringify(key.slice(0, 40)).slice(1, -1)}`;
}

function insertLogonid(context: ExecutionContext, name: string, using: string | undefined, given: AcfFields): void {
  const { store, author } = context;
  freeLogonid(store, name);
  const model = using === undefined ? undefined : existingLogonid(store, using);
  const table = store.fieldTable();
  const copied = Object.entries(model?.fields ?? {}).filter(([field]) => table.get(field)?.personal !== true);
  const fields = { ...Object.fromEntries(copied), PREFIX: name, 'CRE-TOD': timestampOf(author.now) };
  store.putLogonid(changed(context, { name, fields, gatewayBits: model?.gatewayBits ?? [], secrets: {} }, given));
}

function deleteLogonid(store: Acf2Store, name: string): void {
  store.deleteLogonid(name);
  for (const type of ['USER', 'PWPHRASE'] as const) store.deleteRecord(type, name);
  for (const [type, { key }] of store.certificateRecords(name)) store.deleteRecord(type, key);
}

/** Whoever names SUSPEND or CANCEL in a command owns that bit from then on, even if its value stays the same. */
function changed({ store, author }: ExecutionContext, record: StoredLogonid, given: AcfFields): StoredLogonid {
  const changes = checkFields(store.fieldTable(), given);
  const named = DISABLE_BITS.filter((bit) => bit in changes);
  const kept: Record<string, string> = { 'UPD-TOD': timestampOf(author.now) };
  if (named.some((bit) => changes[bit])) Object.assign(kept, { CSDATE: dateOf(author.now), CSWHO: author.logonid });
  else if (named.length > 0 && DISABLE_BITS.every((bit) => !(changes[bit] ?? record.fields[bit]))) {
    Object.assign(kept, { CSDATE: '', CSWHO: '' });
  }
  return {
    ...record,
    fields: withChanges(record.fields, { ...changes, ...kept }),
    gatewayBits: record.gatewayBits.filter((bit) => !named.includes(bit)),
  };
}

function moveGatewayBit(context: ExecutionContext, name: string, bit: DisableBit, on: boolean): boolean {
  const record = existingLogonid(context.store, name);
  if (on ? record.fields[bit] === true : !record.gatewayBits.includes(bit)) return false;
  const after = changed(context, record, { [bit]: on });
  context.store.putLogonid(on ? { ...after, gatewayBits: [...after.gatewayBits, bit] } : after);
  return true;
}

function keyOf({ sysid }: ExecutionContext, role: string): string {
  return roleKey(checkName('role', role), sysid);
}

function changeMembers(context: ExecutionContext, role: string, members: readonly string[], present: boolean): void {
  for (const member of members) checkName('member of a role', member);
  changeRoleEntries(context, keyOf(context, role), 'INCLUDE', members, present);
}

/** The header counts the entries, so that adding one to a large role does not read the rest. */
export function changeRoleEntries(
  { store, author, warn }: ExecutionContext,
  role: string,
  list: RoleList,
  entries: readonly string[],
  present: boolean,
): void {
  const { fields } = existingRecord(store, 'ROL', role);
  const before = numberOf(fields.ENTRIES);
  const after = entries.reduce((count, entry) => count + store.setRoleEntry(role, list, entry, present), before);
  store.putRecord('ROL', role, { ...fields, ENTRIES: after }, author);
  if (before <= REAL_ROLE_ENTRIES && after > REAL_ROLE_ENTRIES) {
    const text = `Role ${role} has more than ${REAL_ROLE_ENTRIES} entries, which a real X(ROL) record of 16K cannot hold.`;
    warn({ id: 'FOA012W', text });
  }
}

function putProfile(context: ExecutionContext, type: ProfileType, key: string, given: AcfFields): void {
  const { store, author } = context;
  const [id, automatic] = type === 'USER' ? (['UID', 'AUTOUID'] as const) : (['GID', 'AUTOGID'] as const);
  const { [automatic]: wanted, ...changes } = checkFields(PROFILE_FIELDS[type], given);
  if (wanted && id in changes) throw new AcfError({ id: 'FOA021E', text: `Give ${id} or ${automatic}, never both.` });
  const fields = withChanges(store.record(type, key)?.fields ?? {}, changes, { keepZero: true });
  const assigned = wanted && fields[id] === undefined ? { [id]: nextUnixId(context, type) } : {};
  store.putRecord(type, key, { ...fields, ...assigned }, author);
}

/** A number is never given out twice, since files of its first owner may still exist. */
function nextUnixId({ store, author }: ExecutionContext, type: ProfileType): number {
  let id = numberOf(store.record('NEXT ID', type)?.fields.NEXT) || FIRST_AUTOMATIC_ID;
  while (store.isUnixIdTaken(type, id)) id++;
  store.putRecord('NEXT ID', type, { NEXT: id + 1 }, author);
  return id;
}
