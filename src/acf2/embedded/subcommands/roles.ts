// SET X(ROL), and ROLES.
import { formatMessage } from '../../../support/message-ids.js';
import { changeRoleEntries, execute, existingRecord } from '../database/execute.js';
import { storedRolesOf } from '../database/memberships.js';
import type { RoleList } from '../database/store.js';
import type { FieldTable } from '../../model/fields.js';
import { AcfError, UnsupportedError } from '../../model/messages.js';
import { matchesMask, upperCase } from '../../model/names.js';
import { hasWildcard } from '../../model/roles.js';
import { checkSysid, roleKey, splitRoleKey } from '../../model/sysids.js';
import { readFields, type ListMode } from '../syntax/field-operands.js';
import { listValue } from '../syntax/operands.js';
import { checkName, quoted, withChanges } from '../../model/values.js';
import { wrap } from './listing.js';
import { checkMask, listModeOf, maskOf, requiredKey, showRecord } from './request.js';
import type { SubcommandRequest, Subcommands } from './request.js';

const LISTS: readonly RoleList[] = ['INCLUDE', 'EXCLUDE'];
const ROLE_FIELDS: FieldTable = new Map([['DESC', { type: 'character', length: 100, mixedCase: true }]]);

export const ROLE_SUBCOMMANDS: Subcommands = {
  INSERT(request) {
    if (request.operands.take('USING')) throw new UnsupportedError('USING for a role');
    const role = requiredKey(request, 'role');
    const key = roleKey(role, checkSysid(request.sysid));
    const change = takeChange(request);
    return request.write(() => {
      execute(request, { kind: 'insertRole', role, members: [] });
      change(key);
    });
  },

  CHANGE(request) {
    const find = selectRoles(request);
    const change = takeChange(request);
    return request.write(() => find().forEach((key) => change(key)));
  },

  DELETE(request) {
    const find = selectRoles(request);
    request.operands.expectNoMore();
    return request.write(() => {
      for (const key of find()) {
        request.store.deleteRecord('ROL', key);
        request.print([formatMessage({ id: 'FOA031I', text: `Deleted role ${key}.` })]);
      }
    });
  },

  LIST(request) {
    const find = selectRoles(request);
    const validates = request.operands.takeFlag('VALIDATE');
    request.operands.expectNoMore();
    for (const key of find()) {
      show(request, key);
      if (validates) validate(request, key);
    }
  },
};

/** Takes a name or LIKE(mask), and gives a function that finds those roles' keys, or throws if there are none. */
function selectRoles(request: SubcommandRequest): () => string[] {
  const { store, sysidMask } = request;
  const like = request.operands.take('LIKE');
  const wanted = like ? maskOf(like) : requiredKey(request, 'role');
  const system = sysidMask === undefined ? checkSysid(request.sysid) : checkMask(sysidMask);
  // PAY/SYSA is a key, and must not reach a role from under another SYSID.
  const isName = !like && !wanted.includes('/');
  if (isName && sysidMask === undefined) return () => [existingRecord(store, 'ROL', roleKey(wanted, system)).key];
  const isSelected = (key: string): boolean => {
    const { role, sysid } = splitRoleKey(key);
    if (!(like ? matchesMask(wanted, role) : role === wanted)) return false;
    return sysidMask === undefined ? sysid === system : matchesMask(system, sysid);
  };
  return () => {
    const keys = store.records('ROL').flatMap(({ key }) => (isSelected(key) ? key : []));
    if (keys.length > 0) return keys;
    throw new AcfError({
      id: 'ACF0A005',
      text: `Record not found: no role is like ${like ? wanted : quoted(wanted)}.`,
    });
  };
}

/** Names the entries for which there is no logonid or, in a group, no role. */
function validate({ store, warn }: SubcommandRequest, key: string): void {
  const { sysid } = splitRoleKey(key);
  const isGroup = store.record('ROL', key)?.fields.GROUP === true;
  const missing = LISTS.flatMap((list) => store.roleEntries(key, list)).filter(
    (entry) => !hasWildcard(entry) && !(isGroup ? store.record('ROL', roleKey(entry, sysid)) : store.logonid(entry)),
  );
  if (missing.length > 0) warn({ id: 'FOA054W', text: `Role ${key} names what does not exist: ${missing.join(' ')}.` });
}

/** Takes the operands, and gives a function that applies them to a role and shows it. */
function takeChange(request: SubcommandRequest): (role: string) => void {
  const { store, operands, author } = request;
  const mode = listModeOf(request);
  const type = operands.takeFlag('ROLE', 'GROUP');
  const validates = operands.takeFlag('VALIDATE');
  const lists = LISTS.flatMap((list) => {
    const operand = operands.take(list);
    return operand ? [{ list, entries: listValue(operand).map(upperCase).map(checkMask) }] : [];
  });
  const rest = operands
    .takeRest()
    .map((operand) => (/^DESC/.test(operand.name) ? { ...operand, name: 'DESC' } : operand));
  const changes = { ...readFields(ROLE_FIELDS, rest, store.dateOrder()), ...(type && { GROUP: type === 'GROUP' }) };
  return (role) => {
    store.putRecord('ROL', role, withChanges(existingRecord(store, 'ROL', role).fields, changes), author);
    for (const { list, entries } of lists) changeList(request, role, list, entries, mode);
    show(request, role);
    if (validates) validate(request, role);
  };
}

function changeList(
  request: SubcommandRequest,
  role: string,
  list: RoleList,
  entries: readonly string[],
  mode: ListMode,
): void {
  if (mode === 'REP') changeRoleEntries(request, role, list, request.store.roleEntries(role, list), false);
  changeRoleEntries(request, role, list, entries, mode !== 'DEL');
}

function show(request: SubcommandRequest, key: string): void {
  const record = existingRecord(request.store, 'ROL', key);
  const { role, sysid } = splitRoleKey(key);
  const { GROUP, DESC = '' } = record.fields;
  const lists = request.terse ? [] : LISTS.map((list) => [list, request.store.roleEntries(key, list)] as const);
  const fields = withChanges({ DESC, [GROUP ? 'GROUP' : 'ROLE']: true }, Object.fromEntries(lists));
  showRecord(request, 'ROL', sysid, { ...record, key: role, fields }, ROLE_FIELDS);
}

/** As in ACF2, the logonid need not exist. A role counts if its SYSID is the one that is set, or a mask for that. */
export function listRoles(request: SubcommandRequest): void {
  const key = request.operands.takeKey() ?? '*';
  request.operands.expectNoMore();
  const logonid = checkName('logonid', key === '*' ? request.current.logonid : key);
  const roles = storedRolesOf(request.store, logonid, (sysid) => matchesMask(sysid, request.sysid));
  request.print(rolesLines(logonid, roles), { type: 'ROLES', key: logonid, fields: { ROLES: roles } });
}

export function rolesLines(logonid: string, roles: readonly string[]): string[] {
  return roles.length > 0 ? [`  ROLES FOR ${logonid}`, ...wrap('', roles)] : [`  NO ROLES FOR ${logonid}`];
}
