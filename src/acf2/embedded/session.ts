// The ACF command: one statement at a time, against the embedded database.
import { accountName } from '../../support/account.js';
import { printable } from '../../support/errors.js';
import { currentDate } from './database/context.js';
import type { EmbeddedAcf2 } from './embedded-acf2.js';
import { AcfError, syntaxError, UnsupportedError } from '../model/messages.js';
import { ADMINISTRATOR_LOGONID } from './database/new-database.js';
import { modify } from './subcommands/operator.js';
import { showState } from './subcommands/options.js';
import type { ListedRecord, SubcommandRequest } from './subcommands/request.js';
import { listRoles } from './subcommands/roles.js';
import {
  applySet,
  awaitsDivision,
  expand,
  INITIAL_SETTINGS,
  isRemote,
  subcommandsUnder,
  withSysid,
} from './subcommands/settings.js';
import { SubcommandOperands, parseOperands, splitVerb, type Operand } from './syntax/operands.js';
import { mendPastedValue } from './syntax/pasted-values.js';
import type { DeckStatement } from './syntax/statements.js';
import { withoutSecretValues } from './syntax/without-secrets.js';
import { quoted, suggestion } from '../model/values.js';

/** It never holds the statement's own text, which may have a password. */
export interface SubcommandResult {
  readonly line: number;
  /** One that failed or was skipped has changed nothing, and its output is the message that says why. */
  readonly status: 'done' | 'failed' | 'skipped';
  readonly output: readonly string[];
  readonly records: readonly ListedRecord[];
}

/** Each subcommand, with the length of its shortest abbreviation. */
const VERBS = {
  ...{ INSERT: 1, CHANGE: 2, DELETE: 3, LIST: 1, SET: 2, T: 1, ROLES: 2, SHOW: 2, HELP: 1 },
  ...{ F: 1, MODIFY: 3, END: 2, QUIT: 4, ACF: 3 },
};
const UNSUPPORTED_VERBS = {
  ...{ COMPILE: 4, DECOMP: 3, STORE: 2, TEST: 2, RECKEY: 3, ACCESS: 3, VALIDATE: 3, SN: 2, SYNCH: 3, MLSLABEL: 4 },
  ...{ GENCERT: 4, GENREQ: 4, CHKCERT: 3, CONNECT: 3, REMOVE: 3, EXPORT: 3, RENEW: 3, REKEY: 3, ROLLOVER: 4 },
  ...{ P11TOKEN: 3, MLWRITE: 4 },
};

/** TSO's limit. */
const MAX_LENGTH = 32_767;

const HELP = [
  '  SET LID | CONTROL(GSO) | CONTROL(FDR) | X(ROL) | PROFILE(USER|GROUP) DIV(OMVS)',
  '  SET SYSID(sysid) | MSYSID(mask)',
  '  INSERT [USING(model)] key fields',
  '  CHANGE key | LIKE(mask) | UID(mask) | IF(condition)  fields [ADD|REP|DEL]',
  '  DELETE key | LIKE(mask) | UID(mask) | IF(condition)  [ARCHIVE [INTO(dataset)]]',
  '  LIST   key | LIKE(mask) | UID(mask) | IF(condition)',
  '  ROLES logonid',
  '  SHOW FIELDS | STATE | PSWDOPTS | EXITS | RSVWORDS | ARCHIVE [logonid]',
  '  F ACF2,REFRESH(record) | RESET(logonid)',
  '  END',
];

export class AcfSession {
  readonly #host: EmbeddedAcf2;
  readonly #issuer: string;
  readonly #byHand: boolean;
  readonly #current: { logonid: string };
  #settings = INITIAL_SETTINGS;
  #active: boolean;

  /**
   * A session that is not `active` is at TSO's READY, and starts at an ACF command. With `byHand`, a person gave the
   * input, and no-break spaces and curly quotes in its values are mended.
   */
  constructor(host: EmbeddedAcf2, { active = true, issuer = ADMINISTRATOR_LOGONID, byHand = false } = {}) {
    this.#byHand = byHand;
    this.#issuer = issuer;
    this.#current = { logonid: issuer };
    this.#host = host;
    this.#active = active;
  }

  /** False after END. */
  get active(): boolean {
    return this.#active;
  }

  /** The name of the setting, as ACF2 prompts with it. */
  get prompt(): string {
    return this.#settings.setting?.replace(/\(.*/s, '') ?? '?';
  }

  /** Rejects only if the database itself fails. */
  async run(statement: DeckStatement): Promise<SubcommandResult> {
    const output: string[] = [];
    const records: ListedRecord[] = [];
    const print: SubcommandRequest['print'] = (lines, record) => {
      for (const line of lines) output.push(line);
      if (record) records.push(record);
    };
    try {
      await this.#dispatch(statement, print);
      return { line: statement.line, status: 'done', output, records };
    } catch (error) {
      if (error instanceof AcfError) return refusal(statement.line, error);
      throw error;
    }
  }

  async #dispatch({ text, unfinished }: DeckStatement, print: SubcommandRequest['print']): Promise<void> {
    if (unfinished) throw syntaxError('The input ends in the middle of a continued subcommand.');
    if (text.length > MAX_LENGTH) throw syntaxError(`A subcommand may have at most ${MAX_LENGTH} characters.`);
    const [word, rest] = splitVerb(text);
    const verb = expand(word, VERBS);
    if (!this.#active && verb !== 'ACF' && verb !== 'END') {
      throw new UnsupportedError(`${quoted(word)}, which stands outside the ACF command`);
    }
    switch (verb) {
      case undefined:
        throw unknownVerb(word);
      case 'ACF':
      case 'END':
      case 'QUIT':
        new SubcommandOperands(parseOperands(rest)).expectNoMore();
        this.#active = verb === 'ACF';
        this.#settings = INITIAL_SETTINGS;
        return;
      case 'HELP':
        return print(HELP);
      case 'SET':
      case 'T':
        return this.#set(rest);
      case 'F':
      case 'MODIFY':
        return modify(await this.#request(verb, rest, print));
      case 'ROLES':
        return listRoles(await this.#request(verb, rest, print));
      case 'SHOW':
        return showState(await this.#request(verb, rest, print));
      default:
        return subcommandsUnder(this.#settings)[verb](await this.#request(verb, rest, print));
    }
  }

  #set(text: string): void {
    const before = this.#settings;
    // If it fails, what follows must not fall on the records of the setting before.
    this.#settings = { ...before, setting: undefined };
    this.#settings = applySet(before, parseOperands(text));
    if (this.#settings.setting !== undefined && !awaitsDivision(this.#settings)) subcommandsUnder(this.#settings);
  }

  async #request(verb: string, text: string, print: SubcommandRequest['print']): Promise<SubcommandRequest> {
    const { store, context, statistics } = this.#host;
    const warn: SubcommandRequest['warn'] = (message) => print([`${message.id} ${message.text}`]);
    const operands = new SubcommandOperands(this.#operandsOf(text, warn));
    const target = operands.take('TARGET');
    if (target && isRemote(target)) throw new UnsupportedError('records on another node (TARGET)');
    const system = operands.take('SYSID', 'MSYSID');
    const { sysid, sysidMask } = system ? withSysid(this.#settings, system) : this.#settings;
    await statistics.flush();
    const cause = { by: 'acf', user: accountName() } as const;
    const commands = (): string[] => [withoutSecretValues(verb, text)];
    return {
      store,
      operands,
      print,
      write: (work) =>
        store.connection.write(() => store.changes.record(cause, currentDate(context.clock), work, commands)),
      hasher: context.hasher,
      author: { logonid: this.#issuer, now: currentDate(context.clock) },
      sysid,
      sysidMask,
      terse: this.#settings.terse,
      current: this.#current,
      warn,
    };
  }

  #operandsOf(text: string, warn: SubcommandRequest['warn']): Operand[] {
    const operands = parseOperands(text);
    return this.#byHand ? operands.map((operand) => mendPastedValue(operand, warn)) : operands;
  }
}

function unknownVerb(word: string): AcfError {
  const known = expand(word, UNSUPPORTED_VERBS);
  if (known !== undefined) return new UnsupportedError(`the subcommand ${known}`);
  const hint = suggestion(word, ['INSERT', 'CHANGE', 'DELETE', 'LIST', 'SET', 'ROLES', 'SHOW', 'END']);
  return new AcfError({ id: 'FOA026E', text: `${quoted(word)} is not a subcommand.${hint}` });
}

export function refusal(line: number, error: AcfError): SubcommandResult {
  const status = error instanceof UnsupportedError ? 'skipped' : 'failed';
  return { line, status, output: [printable(`${error.id} Line ${line}: ${error.text}`)], records: [] };
}
