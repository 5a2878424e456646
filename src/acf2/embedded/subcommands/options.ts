// SET CONTROL(GSO), and SHOW.
import type { AcfFields } from '../../model/commands.js';
import { existingRecord, freeKey } from '../database/execute.js';
import { DATE_ORDERS } from '../../model/dates.js';
import {
  ANY_CHARACTER,
  GSO_DEFAULTS,
  GSO_FIELDS,
  isGsoRecord,
  PASSWORD_SPECIALS,
  WITHOUT_EFFECT,
} from '../../model/gso.js';
import { GSO_RECORDS, type GsoRecord } from '../../model/gso.js';
import { syntaxError, UnsupportedError } from '../../model/messages.js';
import { matchesMask } from '../../model/names.js';
import { LOCAL_SYSID } from '../../model/sysids.js';
import { readFields, resolveLists } from '../syntax/field-operands.js';
import { nameValue, type Operand } from '../syntax/operands.js';
import { checkFields, listOf, numberOf, quoted, valueError } from '../../model/values.js';
import { showArchive } from './archives.js';
import { tokens, wrap } from './listing.js';
import {
  listAndDelete,
  listModeOf,
  requiredKey,
  showRecord,
  type SubcommandRequest,
  type Subcommands,
} from './request.js';

const SHOWN_IN_FORCE: ReadonlyMap<string, readonly GsoRecord[]> = new Map([
  ['PSWDOPTS', ['PSWD', 'PWPHRASE']],
  ['EXITS', ['EXITS']],
  ['RSVWORDS', ['RESWORD']],
  ['STATE', ['OPTS', 'EXITS', 'PSWD', 'PWPHRASE']],
]);

const common = listAndDelete('GSO', 'GSO record', (request, key) => show(request, modelled(key)));

export const GSO_SUBCOMMANDS: Subcommands = {
  INSERT: (request) => write(request, true),
  CHANGE: (request) => write(request, false),
  LIST: (request) => common.LIST(onlyModelled(request)),
  DELETE: (request) => common.DELETE(onlyModelled(request)),
};

export function modelled(key: string): GsoRecord {
  if (isGsoRecord(key)) return key;
  throw new UnsupportedError(`the GSO record ${quoted(key)}`);
}

function onlyModelled(request: SubcommandRequest): SubcommandRequest {
  const key = request.operands.peekKey();
  if (key !== undefined) modelled(key);
  const like = request.operands.peek('LIKE');
  if (like && !GSO_RECORDS.some((record) => matchesMask(nameValue(like), record))) modelled(nameValue(like));
  return request;
}

function write(request: SubcommandRequest, insert: boolean): Promise<void> {
  const { store, operands, author } = request;
  const record = modelled(requiredKey(request, 'GSO record'));
  const mode = listModeOf(request);
  const given = operands.takeRest().map((operand) => respelled(request, record, operand));
  const foreign = record === 'OPTS' && given.find(({ name }) => name !== 'DATE');
  if (foreign) throw new UnsupportedError(`the option ${quoted(foreign.name)} of GSO OPTS`);
  const changes = readFields(GSO_FIELDS[record], given, store.dateOrder());
  return request.write(() => {
    if (insert && mode !== 'REP') freeKey(store, 'GSO', record);
    const current = insert ? {} : existingRecord(store, 'GSO', record).fields;
    // A list of characters takes the place of ANY, or it would have no effect.
    const base = { ...GSO_DEFAULTS[record], ...current, PSWDPLST: listOf(current.PSWDPLST).filter(isNotAny) };
    const resolved = checkFields(GSO_FIELDS[record], resolveLists(base, changes, insert ? 'REP' : mode));
    const fields = Object.fromEntries(Object.entries({ ...current, ...resolved }).filter(([, value]) => value !== ''));
    checkOptions({ ...GSO_DEFAULTS[record], ...fields });
    store.putRecord('GSO', record, fields, author);
    for (const name of Object.keys(changes).filter((name) => changes[name] && WITHOUT_EFFECT.has(name))) {
      request.warn({ id: 'FOA033I', text: `${name} is stored, but has no effect here.` });
    }
    show(request, record);
    request.warn({ id: 'FOA034I', text: `The change is in force after F ACF2,REFRESH(${record}).` });
  });
}

function isNotAny(entry: string): boolean {
  return entry !== ANY_CHARACTER;
}

/** The driver's quick start prints NOPWDHIST, which no ACF2 knows. */
function respelled(request: SubcommandRequest, record: GsoRecord, operand: Operand): Operand {
  if (record !== 'PSWD' || !/^(NO)?PWDHIST$/.test(operand.name)) return operand;
  const name = operand.name.replace('PWDHIST', 'PSWDHST');
  request.warn({ id: 'FOA032I', text: `${operand.name} is taken as ${name}, which is what ACF2 calls it.` });
  return { ...operand, name };
}

function checkOptions(options: AcfFields): void {
  if (options.DATE !== undefined && !DATE_ORDERS.some((order) => order === options.DATE)) {
    throw valueError('DATE', 'MDY, DMY or YMD');
  }
  if ([...listOf(options.PSWDPLST).filter(isNotAny).join('')].some((one) => !PASSWORD_SPECIALS.includes(one))) {
    throw valueError('PSWDPLST', `${ANY_CHARACTER}, or characters from ${PASSWORD_SPECIALS}`);
  }
  for (const [min, max] of [['MINPSWD', 'PSWDMAXL'] as const, ['MINLEN', 'MAXLEN'] as const]) {
    if (numberOf(options[min]) > numberOf(options[max])) throw valueError(min, `no more than ${max}`);
  }
}

/** Every bit shows, on or off. */
function complete(record: GsoRecord, fields: AcfFields): AcfFields {
  const bits = [...GSO_FIELDS[record]].filter(([, { type }]) => type === 'bit').map(([name]) => [name, false] as const);
  return { ...Object.fromEntries(bits), ...GSO_DEFAULTS[record], ...fields };
}

function show(request: SubcommandRequest, record: GsoRecord): void {
  const stored = existingRecord(request.store, 'GSO', record);
  showRecord(request, 'GSO', LOCAL_SYSID, { ...stored, fields: complete(record, stored.fields) }, GSO_FIELDS[record]);
}

/** The options in force, where LIST gives the stored ones; or the logonid fields, or an archive. */
export function showState(request: SubcommandRequest): void {
  const { store, operands } = request;
  const topic = operands.takeKey();
  if (topic === undefined) throw syntaxError(`SHOW takes FIELDS, ARCHIVE, ${[...SHOWN_IN_FORCE.keys()].join(', ')}.`);
  if (topic === 'ARCHIVE') return showArchive(request);
  const records = SHOWN_IN_FORCE.get(topic);
  if (!records && topic !== 'FIELDS') throw new UnsupportedError(`SHOW ${quoted(topic)}`);
  operands.expectNoMore();
  if (!records) {
    const table = [...store.fieldTable()];
    for (const type of new Set(table.map(([, field]) => field.type))) {
      const names = table.filter(([, field]) => field.type === type).map(([name]) => name);
      request.print(wrap(type.toUpperCase(), names.sort()));
    }
  }
  for (const key of records ?? []) {
    const fields = complete(key, store.gso()[key]);
    const words = tokens(fields, GSO_FIELDS[key], store.dateOrder());
    request.print(wrap(`${key} IN FORCE`, words.length > 0 ? words : ['NONE']), { type: 'GSO IN FORCE', key, fields });
  }
}
