// DELETE's ARCHIVE, and SHOW ARCHIVE, which gives the deck that makes a logonid again.
import { printable } from '../../../support/errors.js';
import { operandFor, toCards } from '../../model/cards.js';
import { formatDate } from '../../model/dates.js';
import { CERTIFICATE_FIELDS, PROFILE_FIELDS, type FieldTable } from '../../model/fields.js';
import { AcfError, syntaxError } from '../../model/messages.js';
import { isDataSetName } from '../../model/names.js';
import { fieldNamed, quoted, valueError } from '../../model/values.js';
import { archivedRecords, archiveLogonid, listArchives } from '../database/archives.js';
import type { ArchivedRecord, LogonidArchive } from '../database/archives.js';
import type { Acf2Store, StoredLogonid } from '../database/store.js';
import { nameValue } from '../syntax/operands.js';
import type { SubcommandRequest } from './request.js';

const SETTINGS: Readonly<Record<ArchivedRecord['type'], string>> = {
  LID: 'LID',
  USER: 'PROFILE(USER) DIV(OMVS)',
  CERTDATA: 'PROFILE(USER) DIV(CERTDATA)',
  KEYRING: 'PROFILE(USER) DIV(KEYRING)',
};

/** Takes ARCHIVE and INTO, and gives what to do with each logonid before it is deleted. */
export function takeArchive(request: SubcommandRequest): (record: StoredLogonid) => void {
  const { store, operands, author } = request;
  const [wanted, into] = [operands.takeFlag('ARCHIVE'), operands.take('INTO')];
  if (into && !wanted) throw syntaxError('INTO goes with ARCHIVE.');
  if (!wanted) return () => undefined;
  const dataSet = into ? nameValue(into) : '';
  if (into && !isDataSetName(dataSet.replace(/\([A-Z#$@][A-Z0-9#$@]{0,7}\)$/, ''))) {
    throw valueError('INTO', 'the name of a data set, or of a member of one');
  }
  return (record) => {
    const { number, logonid } = archiveLogonid(store, record, dataSet, author);
    request.warn({
      id: 'FOA053I',
      text: `Archived ${logonid}. SHOW ARCHIVE ${number} gives the deck that makes it again.`,
    });
  };
}

/** With a logonid, its latest archive; with a number, that one; with neither, a line for each. */
export function showArchive(request: SubcommandRequest): void {
  const { store, operands } = request;
  const key = operands.takeKey();
  operands.expectNoMore();
  const archives = listArchives(store);
  if (key === undefined) {
    if (archives.length === 0) request.print(['  NO ARCHIVES']);
    for (const archive of archives) request.print([`  ${heading(store, archive)}`], listed(archive));
    return;
  }
  const archive = archives.findLast(({ logonid, number }) => key === logonid || key === String(number));
  if (!archive)
    throw new AcfError({ id: 'ACF0A005', text: `Record not found: there is no archive of ${quoted(key)}.` });
  const deck = archivedRecords(store, archive).flatMap((record) => cardsOf(store, record));
  request.print([`* ${heading(store, archive)}`, ...deck], listed(archive));
}

function listed({
  logonid,
  number,
  dataSet,
  changedBy,
  changedAt,
}: LogonidArchive): Parameters<SubcommandRequest['print']>[1] {
  return { type: 'ARCHIVE', key: logonid, fields: { NUMBER: number, INTO: dataSet, BY: changedBy, ON: changedAt } };
}

function heading(store: Acf2Store, { number, logonid, dataSet, changedBy, changedAt }: LogonidArchive): string {
  const into = dataSet === '' ? '' : ` INTO ${dataSet}`;
  return `${number} ${logonid} ARCHIVED BY ${changedBy} ON ${formatDate(changedAt, store.dateOrder())}${into}`;
}

function tableOf(store: Acf2Store, type: ArchivedRecord['type']): FieldTable {
  if (type === 'LID') return store.fieldTable();
  return type === 'USER' ? PROFILE_FIELDS.USER : CERTIFICATE_FIELDS[type];
}

/** A value that cannot safely go on a card, or whose field has gone, is kept in a comment. */
function cardsOf(store: Acf2Store, { type, key, fields }: ArchivedRecord): string[] {
  const table = tableOf(store, type);
  const comments: string[] = [];
  // An INSERT gives a logonid its own name as PREFIX.
  const operands = Object.entries(type === 'LID' ? { PREFIX: '', ...fields } : fields).flatMap(([name, value]) => {
    try {
      const field = fieldNamed(table, name);
      return field.kept ? [] : operandFor(name, field, value, { dateOrder: store.dateOrder() });
    } catch (error) {
      if (!(error instanceof AcfError)) throw error;
      comments.push(printable(`* LEFT OUT: ${name}(${[value].flat().join(' ')})`));
      return [];
    }
  });
  return [`SET ${SETTINGS[type]}`, ...toCards(['INSERT', key, ...operands]), ...comments];
}
