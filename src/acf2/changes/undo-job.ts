// The plan of an undo as a batch job. Typed commands cannot name masks, EXCLUDE lists or GSO records, so it has cards of its own.
import type { Acf2Store } from '../embedded/database/store.js';
import { archiveOperands, operandFor, toCards, withRandomPassword, type RenderOptions } from '../model/cards.js';
import { changedFields, ENTRY_LISTS } from '../model/changes.js';
import type { ChangedType, ChangeSpan, RecordEffect, EntryLists } from '../model/changes.js';
import type { AcfFields, FieldValue } from '../model/commands.js';
import { asEmptyRole } from '../model/empty-roles.js';
import { CERTIFICATE_FIELDS, PROFILE_FIELDS, type AcfField, type FieldTable } from '../model/fields.js';
import { GSO_FIELDS, isGsoRecord } from '../model/gso.js';
import { HOLDS_PASSWORDS, jobAround, type JobOptions } from '../model/job.js';
import { AcfError } from '../model/messages.js';
import { DEFINITION_FIELDS, siteField, UID_FIELDS, UID_RECORD } from '../model/site-fields.js';
import { roleSetting, splitRoleKey } from '../model/sysids.js';
import { fieldNamed, isList } from '../model/values.js';
import { nameOfRecord } from './describe.js';
import { planUndo } from './undo.js';

export interface UndoJobOptions extends Omit<JobOptions, 'comments' | 'passwords' | 'fieldTable'> {
  /** Whether the job is for a real host, of which the store is the mirror. */
  readonly onHost?: boolean;
  /** Whether a logonid that is inserted again gets a random, expired password. */
  readonly insertPasswords?: boolean;
}

export interface UndoJob {
  readonly cards: readonly string[];
  /** How many entries the span has, and how many subcommands undo them. */
  readonly changes: number;
  readonly subcommands: number;
  /** What is left out. The job says so too, in comments. */
  readonly omissions: readonly string[];
  readonly holdsPasswords: boolean;
}

const SETTINGS: Readonly<Record<Exclude<ChangedType, 'ROL'>, string>> = {
  LID: 'LID',
  USER: 'PROFILE(USER) DIV(OMVS)',
  GROUP: 'PROFILE(GROUP) DIV(OMVS)',
  GSO: 'CONTROL(GSO)',
  'GSO IN FORCE': 'CONTROL(GSO)',
  FDR: 'CONTROL(FDR)',
  CERTDATA: 'PROFILE(USER) DIV(CERTDATA)',
  KEYRING: 'PROFILE(USER) DIV(KEYRING)',
};
/** On a real host, roles and profiles are served from tables in storage, which these rebuild. */
const ACTIVATIONS: Readonly<Partial<Record<ChangedType, string>>> = {
  ROL: 'F ACF2,NEWXREF,TYPE(ROL)',
  USER: 'F ACF2,REBUILD(USR),CLASS(P)',
  GROUP: 'F ACF2,REBUILD(GRP),CLASS(P)',
};
const ROLE_FIELDS: FieldTable = new Map([['DESC', { type: 'character', length: 100, mixedCase: true }]]);
const ENTRIES_PER_SUBCOMMAND = 50;

export function undoJob(store: Acf2Store, span: ChangeSpan, given: UndoJobOptions = {}): UndoJob {
  const options = { dateOrder: store.dateOrder(), ...given };
  const plan = planUndo(store, span, options.onHost);
  const omissions = [...plan.omissions];
  const logonidFields = new Map(store.fieldTable());
  // Otherwise each change of a role would print all of it.
  const cards = ['SET TERSE'];
  let setting: string | undefined;
  let subcommands = 0;
  // A SYSID stays set until another is named, so one role that needs its own makes them all name theirs.
  const namesSysids = plan.steps.some(({ type, key }) => type === 'ROL' && splitRoleKey(key).role !== key);
  for (const step of plan.steps) {
    const { type, key, action } = step;
    if (type === 'FDR' && key !== UID_RECORD && action !== 'delete') {
      logonidFields.set(key, siteField(definitionAfter(store, plan.steps, step)));
    }
    const omit = (why: string): void => void omissions.push(`${nameOfRecord(step)}: ${why} It is left out.`);
    const { role, sysid } = splitRoleKey(key);
    const named = options.onHost ? options.sysid : namesSysids ? sysid : undefined;
    const wanted = type === 'ROL' ? roleSetting(named) : SETTINGS[type];
    const own = type === 'ROL' ? { ...step, key: role } : step;
    for (const words of subcommandsOf(own, tableOf(step, logonidFields), options, omit).flatMap((each) =>
      asHostsRequire(own, each, options),
    )) {
      if (wanted !== setting) cards.push(`SET ${(setting = wanted)}`);
      cards.push(...toCards(words));
      subcommands++;
    }
  }
  const activations = new Set(plan.steps.flatMap(({ type }) => ACTIVATIONS[type] ?? []));
  const holdsPasswords = plan.steps.some((step) => getsPassword(step, options));
  const comments = holdsPasswords ? [HOLDS_PASSWORDS, ...omissions] : omissions;
  const job = jobAround([...cards, ...activations], { ...options, comments });
  return { cards: job, changes: plan.changes, subcommands, omissions, holdsPasswords };
}

function getsPassword({ type, action, after }: RecordEffect, { insertPasswords }: UndoJobOptions): boolean {
  return insertPasswords === true && type === 'LID' && action === 'insert' && !after.STC && !after.RESTRICT;
}

function asHostsRequire(step: RecordEffect, words: string[], options: UndoJobOptions): (readonly string[])[] {
  if (words[0] !== 'INSERT') return [words];
  if (getsPassword(step, options)) return [withRandomPassword(words)];
  const isEmptyRole = step.type === 'ROL' && !step.added?.INCLUDE?.length && !step.added?.EXCLUDE?.length;
  return isEmptyRole && options.onHost ? asEmptyRole(step.key, words) : [words];
}

/** A site field's definition once the job has come as far as `step`. */
function definitionAfter(store: Acf2Store, steps: readonly RecordEffect[], step: RecordEffect): AcfFields {
  const own = steps.slice(0, steps.indexOf(step) + 1).filter(({ type, key }) => type === 'FDR' && key === step.key);
  return own.reduce<AcfFields>(
    (fields, { before, after }) => ({
      ...Object.fromEntries(Object.entries(fields).filter(([name]) => !(name in before))),
      ...after,
    }),
    store.record('FDR', step.key)?.fields ?? {},
  );
}

function tableOf({ type, key }: RecordEffect, logonidFields: FieldTable): FieldTable {
  if (type === 'LID') return logonidFields;
  if (type === 'ROL') return ROLE_FIELDS;
  if (type === 'USER' || type === 'GROUP') return PROFILE_FIELDS[type];
  if (type === 'CERTDATA' || type === 'KEYRING') return CERTIFICATE_FIELDS[type];
  if (type === 'FDR') return key === UID_RECORD ? UID_FIELDS : DEFINITION_FIELDS;
  return isGsoRecord(key) ? GSO_FIELDS[key] : new Map();
}

function subcommandsOf(
  step: RecordEffect,
  table: FieldTable,
  options: RenderOptions,
  omit: (why: string) => void,
): string[][] {
  const { type, key, action, after } = step;
  if (type === 'GSO IN FORCE') return [['F', `ACF2,REFRESH(${key})`]];
  if (action === 'delete') return [['DELETE', key, ...(type === 'LID' ? archiveOperands(key, options) : [])]];
  const names = changedFields(step);
  const operands = names.flatMap((name) => {
    if (type === 'ROL' && name === 'GROUP') return after.GROUP === true ? 'GROUP' : 'ROLE';
    try {
      const field = fieldNamed(table, name);
      return operandFor(name, field, after[name] ?? emptyValue(field), options);
    } catch (error) {
      if (!(error instanceof AcfError)) throw error;
      omit(error.message);
      return [];
    }
  });
  // A CHANGE would add to a list.
  if (type !== 'FDR' && action === 'change' && names.some((name) => isList(after[name]))) operands.push('REP');
  const [added, removed] = [entryOperands(step.added), entryOperands(step.removed)];
  if (type === 'ROL' && action === 'insert')
    operands.unshift(...(added.shift() ?? []), ...(after.GROUP ? [] : ['ROLE']));
  // An INSERT gives a logonid its own name as PREFIX.
  if (type === 'LID' && action === 'insert' && after.PREFIX === undefined) operands.push('PREFIX()');
  return [
    ...(action === 'insert' || operands.length > 0 ? [[action.toUpperCase(), key, ...operands]] : []),
    ...added.map((words) => ['CHANGE', key, ...words, 'ADD']),
    ...removed.map((words) => ['CHANGE', key, ...words, 'DEL']),
  ];
}

function emptyValue({ type }: AcfField): FieldValue {
  return type === 'bit' ? false : '';
}

function entryOperands(lists: EntryLists | undefined): string[][] {
  return ENTRY_LISTS.flatMap((list) => {
    const entries = lists?.[list] ?? [];
    return Array.from({ length: Math.ceil(entries.length / ENTRIES_PER_SUBCOMMAND) }, (_, index) => {
      const some = entries.slice(index * ENTRIES_PER_SUBCOMMAND, (index + 1) * ENTRIES_PER_SUBCOMMAND);
      return `${list}(${some.join(' ')})`.split(' ');
    });
  });
}
