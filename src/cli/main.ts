#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { codeOf, FanoutError, messageOf, UsageError } from '../support/errors.js';
import { onTextNotice } from '../support/text.js';
import { addExamples } from './examples.js';
import { warn } from './terminal/output.js';

/** A command's file adds its arguments, options and action. It is loaded only when that command is named. */
interface CommandModule {
  readonly define: (command: Command) => void;
}

const COMMANDS: Readonly<Record<string, string>> = {
  init: 'make a working site, with fresh keys and passwords',
  up: 'run core and gateway together',
  core: 'run the core alone',
  gateway: 'run the gateway alone',
  status: "show the whole site's state, and what needs attention",
  logon: 'try a system entry through the exits',
  asctest: 'test the gateway: STATUS, EXCTEST, CHKPSWD, CHGPSWD',
  modify: 'give the gateway an operator command',
  explain: "show a message's cause and fix",
  receiver: 'run the Platform Receiver alone',
  links: 'list who owns each logonid and role, and decide held adoptions',
  changes: 'list the changes to ACF2, and write the job that undoes some',
  reconcile: 'list the differences between the directory and ACF2',
  acf: 'run ACF subcommands on the embedded database',
  host: 'check a real host, and change nothing',
  config: 'check a configuration member',
  convert: 'translate between UTF-8 and EBCDIC',
  receive: 'list or extract an XMIT file',
  setcert: 'enrol this platform with a core, or renew its certificate',
  admin: 'manage the core',
  audit: 'verify and search the audit trails',
  backup: 'copy a site, also while it runs',
  restore: 'make a site from a backup',
  conform: 'run the conformance suite',
  record: 'record a conversation as a fixture',
  replay: 'replay fixtures',
  decode: 'show a fixture, stream or hex dump as annotated records',
};

async function run(argv: readonly string[]): Promise<void> {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
  const program = new Command('fanout')
    .description('Directory logon and logonid provisioning for CA-ACF2')
    .version(version)
    .option('--site <dir>', 'the site folder (default: $FANOUT_SITE, else ./site)')
    .configureHelp({ showGlobalOptions: true })
    .exitOverride();
  const named = argv.find((word, at) => Object.hasOwn(COMMANDS, word) && argv[at - 1] !== '--site');
  for (const [name, summary] of Object.entries(COMMANDS)) {
    const command = program.command(name).description(summary);
    if (name === named) ((await import(`./commands/${name}.js`)) as CommandModule).define(command);
  }
  addExamples(program);
  await program.parseAsync(argv, { from: 'user' });
}

/** An operator may type MODIFY or F, as at a console. */
function withConsoleVerb(argv: readonly string[]): readonly string[] {
  const at = argv.findIndex((word, index) => !word.startsWith('-') && argv[index - 1] !== '--site');
  return /^(?:F|MODIFY)$/i.test(argv[at] ?? '') ? argv.with(at, 'modify') : argv;
}

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  warn(`fanout: ${messageOf(error)}`);
  if (error instanceof FanoutError && error.mend !== undefined) warn(error.mend);
  if (process.env.FANOUT_DEBUG && error instanceof Error) warn(error.stack ?? '');
  return error instanceof UsageError ? 2 : 1;
}

// A reader that has seen enough, such as `head`, or a console that has gone, is no failure.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error) => {
    if (codeOf(error) !== 'EPIPE') process.exitCode = 1;
  });
}
// A server reads some files again and again.
const noticesGiven = new Set<string>();
onTextNotice((notice) => {
  if (!noticesGiven.has(notice.text)) warn(notice);
  noticesGiven.add(notice.text);
});
process.on('uncaughtException', (error) => process.exit(report(error)));

try {
  await run(withConsoleVerb(process.argv.slice(2)));
} catch (error) {
  process.exitCode = report(error);
}
