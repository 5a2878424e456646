// What every kind of record shares under INSERT, CHANGE, DELETE and LIST.
import { formatMessage } from '../../../support/message-ids.js';
import type { PasswordHasher } from '../../../support/passwords.js';
import type { AcfFields } from '../../model/commands.js';
import { existingRecord, type ExecutionContext } from '../database/execute.js';
import type { RecordType, StoredRecord } from '../database/store.js';
import type { FieldTable } from '../../model/fields.js';
import { AcfError, syntaxError } from '../../model/messages.js';
import { isMask, matchesMask } from '../../model/names.js';
import type { ListMode } from '../syntax/field-operands.js';
import { nameValue, type Operand, type SubcommandOperands } from '../syntax/operands.js';
import { quoted } from '../../model/values.js';
import { recordLines } from './listing.js';

export type RecordVerb = 'INSERT' | 'CHANGE' | 'DELETE' | 'LIST';

export interface ListedRecord {
  readonly type: string;
  readonly key: string;
  readonly fields: AcfFields;
}

export interface SubcommandRequest extends ExecutionContext {
  readonly operands: SubcommandOperands;
  readonly hasher: PasswordHasher;
  readonly sysid: string;
  /** Under MSYSID, the mask for the SYSIDs whose roles are selected. */
  readonly sysidMask: string | undefined;
  /** Under SET TERSE a record shows as its first line. */
  readonly terse: boolean;
  /** The logonid that `*` names: the last one touched, and at first the issuer's own. */
  readonly current: { logonid: string };
  /** The only way for a subcommand to write: one transaction, which also enters it in the record of changes. */
  readonly write: <Result>(work: () => Result) => Promise<Result>;
  readonly print: (lines: readonly string[], record?: ListedRecord) => void;
}

/** One setting's subcommands. Each makes all of its changes in one transaction. */
export type Subcommands = Readonly<Record<RecordVerb, (request: SubcommandRequest) => void | Promise<void>>>;

export function requiredKey({ operands }: SubcommandRequest, what: string): string {
  const key = operands.takeKey();
  if (key === undefined) throw syntaxError(`The name of the ${what} must come first.`);
  return key;
}

export function maskOf(operand: Operand): string {
  return checkMask(nameValue(operand));
}

export function checkMask(mask: string): string {
  if (isMask(mask)) return mask;
  throw new AcfError({
    id: 'FOA020E',
    text: `${quoted(mask)} is not a mask: up to 8 of A-Z, 0-9, #, $, @ and *, or a final -.`,
  });
}

export function listModeOf({ operands }: SubcommandRequest): ListMode {
  return operands.takeFlag('ADD', 'REP', 'DEL') ?? 'ADD';
}

/** Takes a key or LIKE(mask), and gives a function that finds those records, or throws if there are none. */
export function selectRecords(request: SubcommandRequest, type: RecordType, what: string): () => StoredRecord[] {
  const like = request.operands.take('LIKE');
  if (!like) {
    const key = requiredKey(request, what);
    return () => [existingRecord(request.store, type, key)];
  }
  // The key of a certificate or key ring is longer than a name, and has dots.
  const mask = type === 'CERTDATA' || type === 'KEYRING' ? nameValue(like) : maskOf(like);
  return () => {
    const records = request.store.records(type).filter(({ key }) => matchesMask(mask, key));
    if (records.length === 0)
      throw new AcfError({ id: 'ACF0A005', text: `Record not found: no ${what} is like ${mask}.` });
    return records;
  };
}

/** LIST and DELETE for the infostorage records of one type. */
export function listAndDelete(
  type: RecordType,
  what: string,
  show: (request: SubcommandRequest, key: string) => void,
  checkDelete: (request: SubcommandRequest, key: string) => void = () => undefined,
): Pick<Subcommands, 'LIST' | 'DELETE'> {
  return {
    LIST(request) {
      const find = selectRecords(request, type, what);
      request.operands.expectNoMore();
      for (const { key } of find()) show(request, key);
    },
    DELETE(request) {
      const find = selectRecords(request, type, what);
      request.operands.expectNoMore();
      return request.write(() => {
        for (const { key } of find()) {
          checkDelete(request, key);
          request.store.deleteRecord(type, key);
          request.print([formatMessage({ id: 'FOA031I', text: `Deleted ${what} ${key}.` })]);
        }
      });
    },
  };
}

/** `type` names the kind of record in JSON, and `origin` heads it in a listing. */
export function showRecord(
  request: SubcommandRequest,
  type: string,
  origin: string,
  record: StoredRecord,
  table: FieldTable,
): void {
  const lines = recordLines(origin, record, table, request.store.dateOrder());
  request.print(request.terse ? lines.slice(0, 1) : lines, { type, key: record.key, fields: record.fields });
}
