import { existsSync } from 'node:fs';
import { InvalidArgumentError, type Command } from 'commander';
import { statementsInForce } from '../../config/members/canonical.js';
import { ConfigurationError, loadFile, type Configuration } from '../../config/members/load.js';
import { guessPurpose, otherPurpose, readFrom, type MemberPurpose } from '../../config/members/purpose.js';
import { DEFAULT_SETTINGS } from '../../config/settings.js';
import { LISTS, type ListType } from '../../config/statements/lists.js';
import { formatNotice } from '../../datasets/notices.js';
import { checkMember } from '../../gateway/setup/check-member.js';
import type { CodePage } from '../../protocol/ebcdic.js';
import { codePageOption } from '../arguments/code-page.js';
import { print, printJson, warn } from '../terminal/output.js';

interface ConfigCheckFlags {
  readonly codepage?: CodePage;
  readonly member?: string;
  readonly as?: MemberPurpose;
  readonly user?: string;
  readonly list: ListType;
  readonly json?: boolean;
}

export function define(command: Command): void {
  command
    .command('check')
    .description('print the settings that a member puts in force, or all that is wrong with it')
    .argument('<file>', 'a member, or a library as a folder or an XMIT file; LIBRARY(MEMBER) names one in it')
    .option(
      '--codepage <page>',
      'the code page of an EBCDIC member (default: its CODEPAGE, else IBM1047)',
      codePageOption,
    )
    .option('--member <name>', 'the member of a library (default: ASCPRM00)')
    .option('--as <member>', 'ASCPRMxx or ASAMCONF (default: as its name or its statements show)', purposeOption)
    .option('--user <id>', 'print AS_INCLUDED, AS_EXCLUDED or AS_NOMATCH for this name instead')
    .option('--list <type>', 'the list that --user asks: AS.USER, AM.USER or AM.GROUP', listOption, 'AS.USER')
    .option('--json', 'print JSON')
    .action(check);
}

function check(file: string, flags: ConfigCheckFlags): void {
  let configuration: Configuration;
  try {
    configuration = load(file, flags);
  } catch (error) {
    if (flags.json && error instanceof ConfigurationError) printJson({ valid: false, notices: error.notices });
    throw error;
  }
  const { purpose, settings, notices } = configuration;
  const isOthersList = purpose !== undefined && readFrom(flags.list) === otherPurpose(purpose);
  const list = (isOthersList ? DEFAULT_SETTINGS : settings)[LISTS[flags.list]];
  const verdict = flags.user === undefined ? undefined : list.test(flags.user);
  const statements = statementsInForce(configuration);
  if (flags.json) return printJson({ valid: true, purpose, verdict, statements, notices });
  for (const notice of notices) warn(formatNotice(notice));
  print(verdict ?? statements.join('\n'));
}

function load(file: string, { codepage, member, as }: ConfigCheckFlags): Configuration {
  const inLibrary = existsSync(file) ? undefined : /^(.+)\(([^()]+)\)$/.exec(file);
  const path = inLibrary?.[1] ?? file;
  const options = { codePage: codepage, member: inLibrary?.[2] ?? member, purpose: as ?? 'guess' } as const;
  return checkMember(loadFile(path, options), path);
}

function purposeOption(text: string): MemberPurpose {
  const purpose = guessPurpose(text, []);
  if (!purpose) throw new InvalidArgumentError('It takes ASCPRMxx or ASAMCONF.');
  return purpose;
}

function listOption(text: string): ListType {
  const type = text.toUpperCase();
  if (!(type in LISTS)) throw new InvalidArgumentError(`It takes one of ${Object.keys(LISTS).join(', ')}.`);
  return type as ListType;
}
