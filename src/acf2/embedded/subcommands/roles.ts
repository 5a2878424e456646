// SET X(ROL), and ROLES.
import { changeRoleEntries, execute, existingRecord } from '../database/execute.js';
import { storedRolesOf } from '../database/memberships.js';
import type { RoleList } from '../database/store.js';
import type { FieldTable } from '../../model/fields.js';
import { UnsupportedError } from '../../model/messages.js';
import { upperCase } from '../../model/names.js';
import { readFields, type ListMode } from '../syntax/field-operands.js';
import { listValue } from '../syntax/operands.js';
import { checkName, withChanges } from '../../model/values.js';
import { SYSID, wrap } from './listing.js';
import { checkMask, listAndDelete, listModeOf, requiredKey, selectRecords, showRecord } from './request.js';
import type { SubcommandRequest, Subcommands } from './request.js';

const LISTS: readonly RoleList[] = ['INCLUDE', 'EXCLUDE'];
const ROLE_FIELDS: FieldTable = new Map([['DESC', { type: 'character', length: 100, mixedCase: true }]]);

export const ROLE_SUBCOMMANDS: Subcommands = {
  ...listAndDelete('ROL', 'role', show),

  INSERT(request) {
    if (request.operands.take('USING')) throw new UnsupportedError('USING for a role');
    const role = requiredKey(request, 'role');
    const change = takeChange(request);
    return request.write(() => {
      execute(request, { kind: 'insertRole', role, members: [] });
      change(role);
    });
  },

  CHANGE(request) {
    const find = selectRecords(request, 'ROL', 'role');
    const change = takeChange(request);
    return request.write(() => find().forEach(({ key }) => change(key)));
  },
};

/** Takes the operands, and gives a function that applies them to a role and shows it. */
function takeChange(request: SubcommandRequest): (role: string) => void {
  const { store, operands, author } = request;
  const mode = listModeOf(request);
  const type = operands.takeFlag('ROLE', 'GROUP');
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

function show(request: SubcommandRequest, role: string): void {
  const record = existingRecord(request.store, 'ROL', role);
  const { GROUP, DESC = '' } = record.fields;
  const lists = request.terse ? [] : LISTS.map((list) => [list, request.store.roleEntries(role, list)] as const);
  const fields = withChanges({ DESC, [GROUP ? 'GROUP' : 'ROLE']: true }, Object.fromEntries(lists));
  showRecord(request, 'ROL', SYSID, { ...record, fields }, ROLE_FIELDS);
}

/** As in ACF2, the logonid need not exist. */
export function listRoles(request: SubcommandRequest): void {
  const key = request.operands.takeKey() ?? '*';
  request.operands.expectNoMore();
  const logonid = checkName('logonid', key === '*' ? request.current.logonid : key);
  const roles = storedRolesOf(request.store, logonid);
  request.print(rolesLines(logonid, roles), { type: 'ROLES', key: logonid, fields: { ROLES: roles } });
}

export function rolesLines(logonid: string, roles: readonly string[]): string[] {
  return roles.length > 0 ? [`  ROLES FOR ${logonid}`, ...wrap('', roles)] : [`  NO ROLES FOR ${logonid}`];
}
