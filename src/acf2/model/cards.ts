// Typed commands as ACF subcommands on cards. A value either stays data or is refused.
import { DEFAULT_CODE_PAGE, type CodePage } from '../../protocol/ebcdic.js';
import { printable } from '../../support/errors.js';
import type { AcfCommand, AcfFields, FieldValue } from './commands.js';
import { formatDate, type DateOrder } from './dates.js';
import { asEmptyRole } from './empty-roles.js';
import { LOGONID_FIELDS, PROFILE_FIELDS, type AcfField, type FieldTable } from './fields.js';
import { AcfError } from './messages.js';
import { isDataSetName } from './names.js';
import { kindOf, SECRET_FIELDS } from './password-rules.js';
import { hasInsertPassword, randomPassword } from './random-password.js';
import { roleSetting } from './sysids.js';
import { checkFields, checkName, fieldNamed, isList } from './values.js';

/** What ACF2.SYSID and ACF2.ARCHIVE say. */
export interface SiteConventions {
  /** The SYSID of roles. Default: none is named, so the host takes its own. */
  readonly sysid?: string | undefined;
  /** The partitioned data set into which each logonid is archived as it is deleted, as a member of its own name. */
  readonly archive?: string | undefined;
}

export interface RenderOptions extends SiteConventions {
  /** Whether to write passwords, which would show in the spool. Otherwise a comment stands in their place. */
  readonly passwords?: boolean;
  /** The host's. Default: IBM1047, MDY and the standard fields. */
  readonly codePage?: CodePage;
  readonly dateOrder?: DateOrder;
  readonly fieldTable?: FieldTable;
}

/** Columns 73 to 80 are for sequence numbers. */
export const LAST_COLUMN = 72;
const INDENT = '  ';
const MEMBERS_PER_COMMAND = 50;

/** One subcommand, as words between which a card may end. */
type Words = readonly string[];

/** The cards for these commands, each at most 72 columns, with the SETs that they need. Throws AcfError. */
export function renderCommands(commands: readonly AcfCommand[], options: RenderOptions = {}): string[] {
  let setting: string | undefined;
  return commands.flatMap((command) => {
    const cards = asHostsRequire(command, subcommandsOf(command, options)).flatMap(toCards);
    const wanted = settingOf(command, options.sysid);
    if (wanted !== setting) cards.unshift(`SET ${(setting = wanted)}`);
    return cards;
  });
}

/** Why the command cannot go on cards, or undefined if it can. */
export function renderProblem(command: AcfCommand, options: RenderOptions = {}): string | undefined {
  try {
    renderCommands([command], options);
    return undefined;
  } catch (error) {
    if (error instanceof AcfError) return error.message;
    throw error;
  }
}

/** Leaves out just the fields that cannot go on a card, since later commands count on the record being there. */
export function withoutUnsafeFields(
  command: AcfCommand,
  options: RenderOptions,
  onOmitted: (why: string) => void,
): AcfCommand {
  if (!('fields' in command) || renderProblem(command, options) === undefined) return command;
  const safe = Object.entries(command.fields).filter(([name, value]) => {
    const problem = renderProblem({ ...command, fields: { [name]: value } }, options);
    if (problem !== undefined) onOmitted(`${problem} It is left out.`);
    return problem === undefined;
  });
  return { ...command, fields: Object.fromEntries(safe) };
}

/** One line for a plan or a log, never for execution. It refuses nothing, and shows no password. */
export function describeCommand(command: AcfCommand): string {
  const operands = (fields: AcfFields): string[] =>
    Object.entries(fields).map(([name, value]) => {
      if (typeof value === 'boolean') return value ? name : `NO${name}`;
      return `${name}(${typeof value === 'number' ? value : [value].flat().map(quote).join(' ')})`;
    });
  const lines = wordsOf(command, operands, (logonid) => [['CHANGE', logonid, 'PASSWORD(********)']]);
  if (hasInsertPassword(command)) lines[0] = withPassword(lines[0]!, '********');
  const prefix = settingOf(command) === 'LID' ? '' : `${settingOf(command)}: `;
  return printable(prefix + lines.map((words) => words.join(' ')).join('; '));
}

export function settingOf(command: AcfCommand, sysid?: string): string {
  if ('logonid' in command) return 'LID';
  return 'role' in command ? roleSetting(sysid) : `PROFILE(${command.type}) DIV(OMVS)`;
}

function subcommandsOf(command: AcfCommand, options: RenderOptions): Words[] {
  const subcommands = plainSubcommandsOf(command, options);
  if (!('logonid' in command)) return subcommands;
  const archiving = archiveOperands(command.logonid, options);
  return subcommands.map((words) => (words[0] === 'DELETE' ? [...words, ...archiving] : words));
}

/** Each has a member, since it is not known whether a second archive is added to the first or replaces it. */
export function archiveOperands(logonid: string, { archive }: SiteConventions): Words {
  if (archive === undefined) return [];
  if (isDataSetName(archive)) return ['ARCHIVE', `INTO('${archive}(${logonid})')`];
  throw new AcfError({ id: 'FOA040E', text: 'The archive cannot go on a card: it is not the name of a data set.' });
}

function plainSubcommandsOf(command: AcfCommand, options: RenderOptions): Words[] {
  for (const name of namesIn(command)) checkName('record', name);
  const table = 'key' in command ? PROFILE_FIELDS[command.type] : (options.fieldTable ?? LOGONID_FIELDS);
  const operands = (fields: AcfFields): string[] => {
    const entries = Object.entries(checkFields(table, fields));
    const words = entries.map(([name, value]) => operandFor(name, fieldNamed(table, name), value, options));
    // A typed command replaces a list, where CHANGE would add to it.
    return entries.some(([, value]) => isList(value)) ? [...words, 'REP'] : words;
  };
  return wordsOf(command, operands, (logonid, password) => {
    if (options.passwords !== true) return [[`* THE PASSWORD OF ${logonid} IS LEFT OUT`]];
    const kind = kindOf(password);
    const field = kind === 'phrase' ? 'PWPHRASE' : 'PASSWORD';
    return [
      ['CHANGE', logonid, `${field}(${safelyQuoted(field, password, options)})`],
      ['CHANGE', logonid, `NO${SECRET_FIELDS[kind].expired}`],
    ];
  });
}

/** A host may refuse a logonid with no password, and a role with no INCLUDE. */
function asHostsRequire(command: AcfCommand, subcommands: Words[]): Words[] {
  const [insert = [], ...rest] = subcommands;
  if (hasInsertPassword(command)) return [withRandomPassword(insert), ...rest];
  if (command.kind !== 'insertRole' || command.members.length > 0) return subcommands;
  return asEmptyRole(command.role, insert);
}

export function withRandomPassword(insert: Words): Words {
  return withPassword(insert, quote(randomPassword()));
}

function withPassword(insert: Words, password: string): Words {
  return [...insert.filter((word) => !/^(NO)?PSWD-EXP$/.test(word)), `PASSWORD(${password})`, 'PSWD-EXP'];
}

function namesIn(command: AcfCommand): readonly string[] {
  if ('key' in command) return [command.key];
  if ('role' in command) return 'members' in command ? [command.role, ...command.members] : [command.role];
  if (command.kind === 'renameLogonid') return [command.logonid, command.to];
  return command.kind === 'insertLogonid' && command.using !== undefined
    ? [command.logonid, command.using]
    : [command.logonid];
}

function wordsOf(
  command: AcfCommand,
  operands: (fields: AcfFields) => string[],
  password: (logonid: string, text: string) => Words[],
): Words[] {
  const change = (key: string, words: Words): Words[] => (words.length > 0 ? [['CHANGE', key, ...words]] : []);
  switch (command.kind) {
    case 'insertLogonid': {
      const using = command.using === undefined ? [] : [`USING(${command.using})`];
      return [['INSERT', ...using, command.logonid, ...operands(command.fields)]];
    }
    case 'changeLogonid':
      return change(command.logonid, operands(command.fields));
    case 'deleteLogonid':
      return [['DELETE', command.logonid]];
    case 'renameLogonid':
      return [
        ['INSERT', `USING(${command.logonid})`, command.to, ...operands(command.fields)],
        ['DELETE', command.logonid],
      ];
    case 'erasePassword':
      return [[`* ANY PASSWORD THAT ${command.logonid} HAS SHOULD BE REPLACED`]];
    case 'setGatewayBit':
    case 'liftGatewayBit':
      return change(command.logonid, operands({ [command.bit]: command.kind === 'setGatewayBit' }));
    case 'storePassword':
      return password(command.logonid, command.password.reveal());
    case 'insertRole': {
      const [first = [], ...rest] = includeLists(command.members);
      return [
        ['INSERT', command.role, ...first, 'ROLE'],
        ...rest.map((list) => ['CHANGE', command.role, ...list, 'ADD']),
      ];
    }
    case 'addRoleMembers':
      return includeLists(command.members).map((list) => ['CHANGE', command.role, ...list, 'ADD']);
    case 'removeRoleMembers':
      return includeLists(command.members).map((list) => ['CHANGE', command.role, ...list, 'DEL']);
    case 'deleteRole':
      return [['DELETE', command.role]];
    case 'insertProfile':
      return [['INSERT', command.key, ...operands(command.fields)]];
    case 'changeProfile':
      return change(command.key, operands(command.fields));
    case 'deleteProfile':
      return [['DELETE', command.key]];
  }
}

function includeLists(members: readonly string[]): Words[] {
  const lists: Words[] = [];
  for (let start = 0; start < members.length; start += MEMBERS_PER_COMMAND) {
    lists.push(`INCLUDE(${members.slice(start, start + MEMBERS_PER_COMMAND).join(' ')})`.split(' '));
  }
  return lists;
}

export function operandFor(name: string, field: AcfField, value: FieldValue, options: RenderOptions): string {
  if (typeof value === 'boolean') return value ? name : `NO${name}`;
  if (isList(value)) return `${name}(${value.map((item) => safelyQuoted(name, item, options)).join(',')})`;
  if (typeof value === 'number' || value === '') return `${name}(${value})`;
  if (field.type === 'date') return `${name}(${formatDate(value, options.dateOrder ?? 'MDY')})`;
  return `${name}(${/^[A-Z0-9#$@]+$/.test(value) ? value : safelyQuoted(name, value, options)})`;
}

function quote(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/**
 * How ACF2 treats quotes is not documented, so nothing is written that could do harm if they were ignored. A parser
 * that ended the value at an inner ")" would be left with our closing one, unless the value had opened another.
 */
function safelyQuoted(name: string, text: string, { codePage = DEFAULT_CODE_PAGE }: RenderOptions): string {
  const refuse = (what: string): AcfError =>
    new AcfError({ id: 'FOA040E', text: `${name} cannot go on a card: it has ${what}.` });
  if (/\p{Cc}/u.test(text)) throw refuse('a control character');
  if (!codePage.canEncode(text)) throw refuse(`a character that ${codePage.name} lacks`);
  if (/\).*\(/.test(text)) throw refuse('a ")" and then a "(", which could pass for another operand');
  if (/;|\/\*/.test(text)) throw refuse('a ";" or a "/*", which could pass for the end of the command');
  if (/[ ,]{40}/.test(text)) throw refuse('more blanks and commas in a row than a continued card can keep');
  return quote(text);
}

/** Every card but the first is indented, so that no value can reach column 1 and pass for JCL or a comment. */
export function toCards([first = '', ...rest]: Words): string[] {
  const room = LAST_COLUMN - ' +'.length;
  const cards: string[] = [];
  let card = first;
  for (const word of rest) {
    if (card.length + 1 + word.length <= room) {
      card += ` ${word}`;
      continue;
    }
    cards.push(`${card} +`);
    card = INDENT + word;
    while (card.length > room) {
      // TSO drops the blanks and commas with which a continued card starts, so a cut must not come before one.
      let cut = room;
      while (card[cut] === ' ' || card[cut] === ',') cut--;
      cards.push(`${card.slice(0, cut)}+`);
      card = INDENT + card.slice(cut);
    }
  }
  return [...cards, card];
}
