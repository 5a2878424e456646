// SET LID.
import { isBlank } from '../../../support/text.js';
import { formatMessage } from '../../../support/message-ids.js';
import type { AcfFields } from '../../model/commands.js';
import { execute, existingLogonid } from '../database/execute.js';
import { hashLocalSecret, withLocalSecret } from '../database/secrets.js';
import type { Secret, StoredLogonid } from '../database/store.js';
import { LOGONID_FIELDS, NAME, PHRASE_FIELDS, PROFILE_FIELDS, type FieldTable } from '../../model/fields.js';
import { AcfError, syntaxError } from '../../model/messages.js';
import { matchesMask } from '../../model/names.js';
import { formProblem, kindOf, SECRET_FIELDS, type SecretKind } from '../../model/password-rules.js';
import { MAX_UID_LENGTH } from '../../model/site-fields.js';
import { parseCondition } from '../syntax/condition.js';
import { readFields, resolveLists } from '../syntax/field-operands.js';
import { nameValue, textValue } from '../syntax/operands.js';
import { valueError, withChanges } from '../../model/values.js';
import { takeArchive } from './archives.js';
import { logonidDisplay, showPhrase, takeDisplay, uidStrings } from './logonid-display.js';
import { listModeOf, maskOf, requiredKey, type SubcommandRequest, type Subcommands } from './request.js';

const SECRET_OPERANDS = { password: 'PASSWORD', phrase: 'PWPHRASE' } as const;
/** The counts of wrong phrases are the logonid's, but may be named under either setting. */
const PHRASE_SETTING_FIELDS: FieldTable = new Map([...LOGONID_FIELDS].filter(([name]) => name.startsWith('PWP-')));

interface LogonidSelection {
  /** Set if the subcommand names one logonid. */
  readonly logonid?: string;
  readonly find: () => StoredLogonid[];
}

type GivenSecret = readonly [SecretKind, string];
type HashedSecret = readonly [SecretKind, Secret];

export const LOGONID_SUBCOMMANDS: Subcommands = {
  async INSERT(request) {
    const { store, operands } = request;
    const model = operands.take('USING');
    const using = model && resolve(request, nameValue(model));
    const logonid = requiredKey(request, 'logonid');
    const given = takeSecrets(request);
    listModeOf(request);
    const fields = takeFields(request, store.fieldTable());
    const inherited = using === undefined ? {} : { ...existingLogonid(store, using).fields, NAME: '' };
    checkHasPassword(request, { ...inherited, ...fields }, given);
    const secrets = await hashSecrets(request, logonid, { ...inherited, ...fields }, given);
    await request.write(() => {
      execute(request, { kind: 'insertLogonid', logonid, using, fields });
      assign(request, logonid, secrets, fields);
      const record = existingLogonid(store, logonid);
      logonidDisplay(request)(record);
      if (namesPhrase(fields, given)) showPhrase(request, record);
    });
  },

  CHANGE: (request) => change(request, request.store.fieldTable()),

  DELETE(request) {
    const { operands } = request;
    const { find } = select(request);
    const archive = takeArchive(request);
    operands.takeFlag('NORULE');
    operands.expectNoMore();
    return request.write(() => {
      for (const record of find()) {
        const { name } = record;
        archive(record);
        execute(request, { kind: 'deleteLogonid', logonid: name });
        request.print([formatMessage({ id: 'FOA031I', text: `Deleted logonid ${name}.` })]);
      }
    });
  },

  LIST(request) {
    const { find } = select(request, { mayBeEmpty: true });
    const display = takeDisplay(request);
    request.operands.expectNoMore();
    const found = find();
    if (found.length === 0) request.warn({ id: 'FOA052I', text: 'No logonid meets the condition.' });
    for (const record of found) display(record);
  },
};

/** SET PROFILE(USER) DIV(PWPHRASE), whose fields are kept with the logonid. */
export const PHRASE_SUBCOMMANDS: Subcommands = {
  INSERT: (request) => change(request, PHRASE_SETTING_FIELDS),
  CHANGE: (request) => change(request, PHRASE_SETTING_FIELDS),

  DELETE(request) {
    const { find } = select(request);
    request.operands.expectNoMore();
    const cleared = Object.fromEntries([...PHRASE_FIELDS.keys()].map((name) => [name, '']));
    return request.write(() => {
      for (const record of withPhrase(find())) {
        const secrets = { ...record.secrets, phrase: undefined };
        request.store.putLogonid({ ...record, fields: withChanges(record.fields, cleared), secrets });
        request.store.deleteRecord('PWPHRASE', record.name);
        request.print([formatMessage({ id: 'FOA031I', text: `Deleted the phrase of ${record.name}.` })]);
      }
    });
  },

  LIST(request) {
    const { find } = select(request);
    request.operands.expectNoMore();
    for (const record of withPhrase(find())) showPhrase(request, record);
  },
};

function takeFields({ store, operands }: SubcommandRequest, table: FieldTable): AcfFields {
  const given = operands.takeRest();
  const unix = given.find(({ name }) => !table.has(name) && PROFILE_FIELDS.USER.has(name));
  if (unix) {
    const mend = 'Set it under SET PROFILE(USER) DIV(OMVS).';
    throw new AcfError({
      id: 'ACF00114',
      text: `${unix.name} is a field of the OMVS profile, not of this record. ${mend}`,
    });
  }
  return readFields(table, given, store.dateOrder());
}

async function change(request: SubcommandRequest, table: FieldTable): Promise<void> {
  const { store } = request;
  const { logonid, find } = select(request);
  const given = takeSecrets(request);
  const mode = listModeOf(request);
  const fields = takeFields(request, table);
  if (given.length + Object.keys(fields).length === 0) throw syntaxError('There is no field to change.');
  if (given.length > 0 && logonid === undefined) throw syntaxError('A password is set for one logonid at a time.');
  const secrets =
    logonid === undefined
      ? []
      : await hashSecrets(request, logonid, { ...existingLogonid(store, logonid).fields, ...fields }, given);
  const changed = await request.write(() =>
    find().map(({ name, fields: current }) => {
      execute(request, { kind: 'changeLogonid', logonid: name, fields: resolveLists(current, fields, mode) });
      assign(request, name, secrets, fields);
      return existingLogonid(store, name);
    }),
  );
  const namesLogonid =
    given.some(([kind]) => kind === 'password') || Object.keys(fields).some((name) => !PHRASE_FIELDS.has(name));
  const display = logonidDisplay(request);
  // Only now, since listing thousands would keep the gateway's writes waiting.
  for (const record of changed) {
    request.current.logonid = record.name;
    if (namesLogonid) display(record);
    if (namesPhrase(fields, given)) showPhrase(request, record);
  }
}

function namesPhrase(fields: AcfFields, secrets: readonly (GivenSecret | HashedSecret)[]): boolean {
  return secrets.some(([kind]) => kind === 'phrase') || Object.keys(fields).some((name) => PHRASE_FIELDS.has(name));
}

/** A started task or a batch logonid never gives a password. */
function checkHasPassword({ store }: SubcommandRequest, fields: AcfFields, given: readonly GivenSecret[]): void {
  if (store.gso().PSWD.PSWDREQ !== true || fields.STC === true || fields.RESTRICT === true) return;
  if (given.some(([kind]) => kind === 'password')) return;
  throw new AcfError({ id: 'FOA050E', text: 'A new logonid needs a PASSWORD, or STC or RESTRICT (GSO PSWDREQ).' });
}

function resolve(request: SubcommandRequest, key: string): string {
  return key === '*' ? request.current.logonid : key;
}

/** With `mayBeEmpty`, a condition that no logonid meets is no error. */
function select(request: SubcommandRequest, { mayBeEmpty = false } = {}): LogonidSelection {
  const { store, operands } = request;
  const [like, uid, condition] = ['LIKE', 'UID', 'IF'].map((name) => operands.take(name));
  if (!like && !uid && !condition) {
    const logonid = resolve(request, requiredKey(request, 'logonid, or LIKE, UID or IF,'));
    return { logonid, find: () => [existingLogonid(store, logonid)] };
  }
  const mask = like ? maskOf(like) : '-';
  const uidMask = uid ? nameValue(uid) : '-';
  if (uidMask === '') throw valueError('UID', 'a mask');
  const table = new Map([...store.fieldTable(), ['LID', NAME]]);
  const holds = condition ? parseCondition(condition.value ?? '', table, store.dateOrder()) : () => true;
  const find = (): StoredLogonid[] => {
    const uidOf = uidStrings(store);
    const found = store
      .logonidNames()
      .filter((name) => matchesMask(mask, name))
      .flatMap((name) => store.logonid(name) ?? [])
      .filter((record) => matchesUid(uidMask, uidOf(record)) && holds({ ...record.fields, LID: record.name }));
    if (found.length === 0 && !(mayBeEmpty && condition))
      throw new AcfError({ id: 'FOA023E', text: 'No logonid matches.' });
    return found;
  };
  return { find };
}

/** A UID mask is padded with asterisks, so it acts as a prefix, and there an asterisk matches a blank too. */
function matchesUid(mask: string, uid: string): boolean {
  return matchesMask(mask.endsWith('-') ? mask : `${mask}-`, uid.padEnd(MAX_UID_LENGTH));
}

function takeSecrets({ operands }: SubcommandRequest): GivenSecret[] {
  return (['password', 'phrase'] as const).flatMap((kind): GivenSecret[] => {
    const name = SECRET_OPERANDS[kind];
    if (operands.takeFlag(name)) throw valueError(name, 'its value in parentheses');
    const operand = operands.take(name);
    if (!operand) return [];
    const secret = textValue(operand);
    if (secret !== '' && isBlank(secret)) throw valueError(name, 'more than blanks');
    if (secret !== '' && kindOf(secret) === kind) return [[kind, secret]];
    throw valueError(
      operand.name,
      kind === 'password' ? '1 to 8 characters (more make a PWPHRASE)' : '9 to 100 characters',
    );
  });
}

/** An administrator is held to the rules of form, but not to the history or to MINDAYS. */
async function hashSecrets(
  { store, hasher }: SubcommandRequest,
  logonid: string,
  fields: AcfFields,
  given: readonly GivenSecret[],
): Promise<HashedSecret[]> {
  const hashed: HashedSecret[] = [];
  for (const [kind, secret] of given) {
    const problem = formProblem(store.gso(), kind, { logonid, fields, secret });
    if (problem) throw new AcfError(problem);
    hashed.push([kind, await hashLocalSecret(hasher, store.gso(), fields, secret)]);
  }
  return hashed;
}

function assign(
  { store, author }: SubcommandRequest,
  logonid: string,
  secrets: readonly HashedSecret[],
  given: AcfFields,
): void {
  for (const [kind, secret] of secrets) {
    const record = withLocalSecret(store, existingLogonid(store, logonid), kind, secret, author.now);
    const { expired } = SECRET_FIELDS[kind];
    const isForced = kind === 'password' && store.gso().PSWD.PSWDFRC === true;
    const fields = withChanges(record.fields, { [expired]: given[expired] ?? isForced });
    store.putLogonid({ ...record, fields });
  }
  if (namesPhrase(given, secrets)) store.putRecord('PWPHRASE', logonid, {}, author);
}

function withPhrase(records: readonly StoredLogonid[]): StoredLogonid[] {
  const found = records.filter(({ secrets }) => secrets.phrase?.current !== undefined);
  if (found.length === 0)
    throw new AcfError({ id: 'ACF0A005', text: 'Record not found: there is no password phrase.' });
  return found;
}
