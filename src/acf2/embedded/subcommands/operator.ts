// F ACF2,...: the operator commands that may stand in a deck.
import { formatMessage } from '../../../support/message-ids.js';
import { execute, existingLogonid } from '../database/execute.js';
import { GSO_RECORDS } from '../../model/gso.js';
import { syntaxError, UnsupportedError } from '../../model/messages.js';
import { upperCase } from '../../model/names.js';
import { listValue, nameValue, type Operand } from '../syntax/operands.js';
import { numberOf, quoted } from '../../model/values.js';
import { startupWarnings } from '../../model/warnings.js';
import { modelled } from './options.js';
import type { SubcommandRequest } from './request.js';

export async function modify(request: SubcommandRequest): Promise<void> {
  const { operands } = request;
  const task = operands.takeKey();
  if (task === 'ASCLIENT') throw new UnsupportedError('a command for the gateway. Give it with "fanout modify"');
  if (task !== undefined && task !== 'ACF2') throw new UnsupportedError(`a command for the task ${quoted(task)}`);
  const [action, ...rest] = operands.takeRest();
  if (!task || !action) throw syntaxError('Write F ACF2, and then REFRESH, RESET, REBUILD or NEWXREF.');
  const type = action.name === 'NEWXREF' ? rest.find(({ name }) => name === 'TYPE') : action;
  if (action.name === 'REFRESH') return refresh(request, action, rest);
  if (action.name === 'RESET') return reset(request, nameValue(action));
  const table = type === undefined ? 'ROL' : type.value === undefined ? '' : nameValue(type);
  if (!['NEWXREF ROL', 'REBUILD USR', 'REBUILD GRP'].includes(`${action.name} ${table}`)) {
    throw new UnsupportedError(
      `the operator command ${quoted(table === '' ? action.name : `${action.name}(${table})`)}`,
    );
  }
  request.print([
    formatMessage({
      id: 'FOA036I',
      text: `${action.name} is done. Here roles and profiles are in force as soon as they are stored.`,
    }),
  ]);
}

function refresh(request: SubcommandRequest, action: Operand, rest: readonly Operand[]): Promise<void> {
  const { store, author } = request;
  const extra = rest.find(({ name }) => name !== 'SYSID');
  if (extra) throw new UnsupportedError(`REFRESH with ${quoted(extra.name)}`);
  const named = action.value === undefined ? ['ALL'] : listValue(action).map(upperCase);
  if (named.length === 0) throw syntaxError('REFRESH takes the name of a GSO record, or ALL.');
  const records = named.includes('ALL') ? GSO_RECORDS : named.map(modelled);
  return request.write(() => {
    for (const record of records)
      store.putRecord('GSO IN FORCE', record, store.record('GSO', record)?.fields ?? {}, author);
    request.print([formatMessage({ id: 'FOA035I', text: `Refreshed, and now in force: ${records.join(' ')}.` })]);
    if (records.includes('PSWD') || records.includes('PWPHRASE')) {
      startupWarnings(store.gso(), store.readGso('GSO')).forEach(request.warn);
    }
  });
}

function reset(request: SubcommandRequest, logonid: string): Promise<void> {
  return request.write(() => {
    const { fields } = existingLogonid(request.store, logonid);
    const lowered = (name: string): number => Math.max(0, numberOf(fields[name]) - 1);
    const [passwords, phrases] = [lowered('PSWD-VIO'), lowered('PWP-VIO')];
    execute(request, { kind: 'changeLogonid', logonid, fields: { 'PSWD-VIO': passwords, 'PWP-VIO': phrases } });
    const text = `PSWD-VIO of ${logonid} is now ${passwords}. PWP-VIO is ${phrases}.`;
    request.print([formatMessage({ id: 'FOA037I', text })]);
  });
}
