// The database as a plan sees it, and the changes that a plan makes beside its ACF commands.
import type { HostView, StateChange } from '../../model/host.js';
import { roleKey, rolesUnder } from '../../model/sysids.js';
import { storedMembership, storedRolesOf } from './memberships.js';
import { hasSecret } from './secrets.js';
import type { Acf2Store } from './store.js';

const PUT_EVENT = `INSERT INTO objects (object_id, journal_id, event_id) VALUES (?, ?, ?)
  ON CONFLICT (object_id) DO UPDATE SET journal_id = excluded.journal_id, event_id = excluded.event_id`;
const FORGET_EVENTS = 'DELETE FROM objects WHERE object_id = ? AND kind IS NULL AND note IS NULL';
/** No UTF-8 text has the byte FF, so it sorts after every key that has the prefix. */
const WITH_PREFIX = `FROM receiver_values WHERE key >= @prefix AND key < @prefix || x'ff' ORDER BY key`;

export function viewOf(store: Acf2Store): HostView {
  const { connection, links } = store;
  const keyOf = (role: string): string => roleKey(role, store.sysid());
  return {
    fieldTable: () => store.fieldTable(),
    logonid: (logonid) => {
      const record = store.logonid(logonid);
      return (
        record && { logonid, fields: record.fields, gatewayBits: record.gatewayBits, hasPassword: hasSecret(record) }
      );
    },
    hasRole: (role) => store.record('ROL', keyOf(role)) !== undefined,
    isGroupOfRoles: (role) => store.record('ROL', keyOf(role))?.fields.GROUP === true,
    membersOf: (role) => store.roleEntries(keyOf(role), 'INCLUDE'),
    exclusionsOf: (role) => store.roleEntries(keyOf(role), 'EXCLUDE'),
    // The entries of a GROUP record are roles, even where a logonid has the same name.
    rolesOf: (logonid) =>
      rolesUnder(
        store.sysid(),
        store.rolesNaming(logonid).filter((key) => store.record('ROL', key)?.fields.GROUP !== true),
      ),
    membership: (role, logonid) => storedMembership(store, keyOf(role), logonid),
    effectiveRolesOf: (logonid) => storedRolesOf(store, logonid, (sysid) => sysid === store.sysid()),
    profile: (type, key) => store.record(type, key)?.fields,
    linkOf: (objectId) => links.linkOf(objectId),
    linkTo: (kind, name) => links.linkTo(kind, name),
    links: (after, limit) => links.links(after, limit),
    keptLinks: (objectId) => links.keptLinks(objectId),
    noteOf: (objectId) => links.noteOf(objectId),
    leaversWithoutGatewayBit: () => links.leaversWithoutGatewayBit(),
    adoption: (kind, name) => links.adoption(kind, name),
    adoptionsOf: (objectId) => links.adoptionsOf(objectId),
    adoptions: (state) => links.adoptions(state),
    countHeldAdoptions: () => links.countHeld(),
    heldAdoptions: (after, limit) => links.held(after, limit),
    adoptionRevision: () => connection.column<number>('SELECT revision FROM adoption_revision')[0] ?? 0,
    lastEvent: (journalId, objectId) => {
      const sql = 'SELECT event_id FROM objects WHERE object_id = ? AND journal_id = ?';
      return connection.column<number>(sql, objectId, journalId)[0];
    },
    latestEvent: (journalId) =>
      connection.column<number | null>('SELECT max(event_id) FROM objects WHERE journal_id = ?', journalId)[0] ?? 0,
    objectsUnheardSince: (journalId, eventId) =>
      connection.column('SELECT object_id FROM objects WHERE journal_id IS NOT ? OR event_id <= ?', journalId, eventId),
    recall: (key) => connection.column('SELECT value FROM receiver_values WHERE key = ?', key)[0],
    recallAll: (prefix) => connection.column(`SELECT value ${WITH_PREFIX}`, { prefix }),
    recallKeys: (prefix) => connection.column(`SELECT key ${WITH_PREFIX}`, { prefix }),
  };
}

/** Inside a write. */
export function changeState({ connection, links }: Acf2Store, change: StateChange): void {
  if (change.kind === 'eventApplied') connection.run(PUT_EVENT, change.objectId, change.journalId, change.eventId);
  else if (change.kind === 'forgetEvents') connection.run(FORGET_EVENTS, change.objectId);
  else if (change.kind !== 'remember') links.change(change);
  else if (change.value === undefined) connection.run('DELETE FROM receiver_values WHERE key = ?', change.key);
  else connection.run('REPLACE INTO receiver_values VALUES (?, ?)', change.key, change.value);
}
