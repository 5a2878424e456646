import { existsSync } from 'node:fs';
import { InvalidArgumentError, type Command } from 'commander';
import { canonicalForm } from '../../config/members/canonical.js';
import { ConfigurationError, loadFile, type Configuration } from '../../config/members/load.js';
import { LISTS, type ListType } from '../../config/statements/lists.js';
import { formatNotice } from '../../datasets/notices.js';
import type { CodePage } from '../../protocol/ebcdic.js';
import { codePageOption } from '../arguments/code-page.js';
import { print, printJson, warn } from '../terminal/output.js';

interface ConfigCheckFlags {
  readonly codepage?: CodePage;
  readonly member?: string;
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
  const { settings, notices } = configuration;
  const verdict = flags.user === undefined ? undefined : settings[LISTS[flags.list]].test(flags.user);
  if (flags.json) return printJson({ valid: true, verdict, statements: canonicalForm(settings), notices });
  for (const notice of notices) warn(formatNotice(notice));
  print(verdict ?? canonicalForm(settings).join('\n'));
}

function load(file: string, { codepage, member }: ConfigCheckFlags): Configuration {
  const inLibrary = existsSync(file) ? undefined : /^(.+)\(([^()]+)\)$/.exec(file);
  return loadFile(inLibrary?.[1] ?? file, { codePage: codepage, member: inLibrary?.[2] ?? member });
}

function listOption(text: string): ListType {
  const type = text.toUpperCase();
  if (!(type in LISTS)) throw new InvalidArgumentError(`It takes one of ${Object.keys(LISTS).join(', ')}.`);
  return type as ListType;
}
