// SET: which kind of record INSERT, CHANGE, DELETE and LIST work on.
import { AcfError, syntaxError, UnsupportedError } from '../../model/messages.js';
import { LOCAL_SYSID } from '../../model/sysids.js';
import { nameValue, type Operand } from '../syntax/operands.js';
import { quoted, suggestion } from '../../model/values.js';
import { certificateSubcommands } from './certificates.js';
import { DEFINITION_SUBCOMMANDS } from './definitions.js';
import { LOGONID_SUBCOMMANDS, PHRASE_SUBCOMMANDS } from './logonids.js';
import { GSO_SUBCOMMANDS } from './options.js';
import { profileSubcommands } from './profiles.js';
import type { Subcommands } from './request.js';
import { ROLE_SUBCOMMANDS } from './roles.js';

export interface SysidSettings {
  readonly sysid: string;
  readonly sysidMask: string | undefined;
}

export interface AcfSettings extends SysidSettings {
  /** Such as LID or CONTROL(GSO). Undefined after a SET that failed. */
  readonly setting: string | undefined;
  readonly division: string | undefined;
  /** Whether TARGET names another node. */
  readonly remote: boolean;
  readonly terse: boolean;
}

export const INITIAL_SETTINGS: AcfSettings = {
  setting: 'ACF',
  division: undefined,
  remote: false,
  terse: false,
  sysid: LOCAL_SYSID,
  sysidMask: undefined,
};

/** Each keyword, with the shortest abbreviation of it. */
const KEYWORDS = {
  ...{ ACF: 3, LID: 1, RULE: 2, RESOURCE: 1, CONTROL: 1, PROFILE: 1, XREF: 1, ENTRY: 1, SCOPE: 3, SHIFT: 2, ZONE: 1 },
  ...{ IDENTITY: 1, FIELD: 1, DIVISION: 3, MDIVISION: 4, SYSID: 3, MSYSID: 4, TARGET: 3, TERSE: 3, VERBOSE: 3 },
  ...{ TRIVIA: 3, NOTRIVIA: 5, FORCE: 3, NOFORCE: 5, NOERROR: 5, NORULES: 6, MEMBER: 3 },
};
const WITHOUT_EFFECT = ['TRIVIA', 'NOTRIVIA', 'FORCE', 'NOFORCE', 'NOERROR', 'NORULES', 'MEMBER'];
const TYPED = ['RESOURCE', 'CONTROL', 'PROFILE', 'XREF', 'ENTRY', 'SCOPE', 'SHIFT', 'ZONE', 'IDENTITY', 'FIELD'];

const MODELLED: ReadonlyMap<string, Subcommands> = new Map([
  ['ACF', LOGONID_SUBCOMMANDS],
  ['LID', LOGONID_SUBCOMMANDS],
  ['CONTROL(GSO)', GSO_SUBCOMMANDS],
  ['CONTROL(FDR)', DEFINITION_SUBCOMMANDS],
  ['XREF(ROL)', ROLE_SUBCOMMANDS],
  ['PROFILE(USER) DIVISION(OMVS)', profileSubcommands('USER')],
  ['PROFILE(GROUP) DIVISION(OMVS)', profileSubcommands('GROUP')],
  ['PROFILE(USER) DIVISION(PWPHRASE)', PHRASE_SUBCOMMANDS],
  ['PROFILE(USER) DIVISION(CERTDATA)', certificateSubcommands('CERTDATA')],
  ['PROFILE(USER) DIVISION(KEYRING)', certificateSubcommands('KEYRING')],
]);

/** The keyword that `word` abbreviates, in a table of each keyword's shortest length. */
export function expand<Keyword extends string>(word: string, table: Record<Keyword, number>): Keyword | undefined {
  const keywords = Object.keys(table) as Keyword[];
  return keywords.find((keyword) => word.length >= table[keyword] && keyword.startsWith(word));
}

export function applySet(before: AcfSettings, operands: readonly Operand[]): AcfSettings {
  if (operands.length === 0) throw syntaxError('SET takes a setting, such as LID or CONTROL(GSO).');
  let settings = before;
  let division: string | undefined;
  for (const operand of operands) {
    const keyword = expand(operand.name, KEYWORDS);
    if (keyword === undefined) {
      throw syntaxError(
        `SET has no operand ${quoted(operand.name)}.${suggestion(operand.name, Object.keys(KEYWORDS))}`,
      );
    } else if (keyword === 'TERSE' || keyword === 'VERBOSE') settings = { ...settings, terse: keyword === 'TERSE' };
    else if (keyword === 'SYSID' || keyword === 'MSYSID') settings = withSysid(settings, { ...operand, name: keyword });
    else if (keyword === 'TARGET') settings = { ...settings, remote: isRemote(operand) };
    else if (keyword === 'DIVISION' || keyword === 'MDIVISION') division = nameValue(operand);
    else if (!WITHOUT_EFFECT.includes(keyword)) {
      const setting = TYPED.includes(keyword) ? `${keyword}(${nameValue(operand)})` : keyword;
      settings = { ...settings, setting, division: undefined };
    }
  }
  return division === undefined ? settings : { ...settings, division };
}

/** `operand` is SYSID or MSYSID. A SYSID that is empty or "?" is the system's own. */
export function withSysid<Settings extends SysidSettings>(settings: Settings, operand: Operand): Settings {
  const value = nameValue(operand);
  if (operand.name === 'MSYSID') return { ...settings, sysidMask: value };
  return { ...settings, sysid: value === '' || value === '?' ? LOCAL_SYSID : value, sysidMask: undefined };
}

export function isRemote(target: Operand): boolean {
  return !['', '=', 'LOCAL'].includes(nameValue(target));
}

/** Whether the settings are a profile's, and SET DIVISION has yet to come. */
export function awaitsDivision({ setting, division }: AcfSettings): boolean {
  return division === undefined && (setting === 'PROFILE(USER)' || setting === 'PROFILE(GROUP)');
}

export function subcommandsUnder(settings: AcfSettings): Subcommands {
  const { setting, division, remote } = settings;
  if (setting === undefined)
    throw new AcfError({ id: 'FOA027E', text: 'The last SET failed, so this is refused until one works.' });
  if (remote) throw new UnsupportedError('records on another node (TARGET)');
  if (awaitsDivision(settings)) throw syntaxError(`${setting} needs a division, such as SET DIVISION(OMVS).`);
  const name = division !== undefined && setting.startsWith('PROFILE') ? `${setting} DIVISION(${division})` : setting;
  const subcommands = MODELLED.get(name);
  if (!subcommands) throw new UnsupportedError(`records under SET ${quoted(name)}`);
  return subcommands;
}
