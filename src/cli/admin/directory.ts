import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import type { NamedFinding } from '../../core/admin/directory-check/check-directory.js';
import { DirectoryAdmin, importCounts } from '../../core/admin/operations/directory.js';
import { codeOf, FanoutError } from '../../support/errors.js';
import { readFileOrExplain } from '../../support/files.js';
import { readStandardInput } from '../terminal/input.js';
import { readNewPassword } from '../terminal/input.js';
import { warn } from '../terminal/output.js';
import { hashingProgress } from '../terminal/progress.js';
import { adminAction, doneReport, printReport, type AdminContext, type AdminReport } from './subcommand.js';

export function defineDirectory(group: Command): void {
  const check = group.command('check').description('try the directory as the core would, and say what is wrong');
  adminAction(check, async ({ admin }) => {
    // Loaded here, so that no other command pays for the LDAP library.
    const { checkDirectory } = await import('../../core/admin/directory-check/check-directory.js');
    const report = await checkDirectory(admin);
    printReport(check, { json: report, lines: report.findings.flatMap(findingLines) });
    const failed = new Set(report.findings.flatMap(({ check: name, status }) => (status === 'failed' ? name : [])));
    if (!report.ok) throw new FanoutError({ id: 'FOD035E', text: `The directory fails: ${[...failed].join(', ')}.` });
  });

  const load = group
    .command('import <file.ldif>')
    .description('load content or change records, all or nothing; "-" is standard input')
    .option('--replace', 'let a record replace an entry that exists');
  directoryAction<{ replace?: boolean }>(load, async (directory, { name: file, flags: { replace } }) => {
    const [ldif, source] =
      file === '-' ? [await readStandardInput(), 'standard input'] : [readFileOrExplain(file), file];
    const report = await directory.import(ldif, { source, replace, onProgress: hashingProgress() });
    for (const notice of report.notices) warn(notice);
    return { json: report, lines: [`Entries: ${importCounts(report)}.`] };
  });

  const unload = group
    .command('export')
    .description('write it as LDIF to standard output')
    .option('--passwords', 'with the password hashes');
  directoryAction<{ passwords?: boolean }>(unload, async (directory, { flags }) => {
    const records = Readable.from(directory.export(flags.passwords === true));
    await pipeline(records, process.stdout, { end: false }).catch((error: unknown) => {
      if (codeOf(error) !== 'EPIPE') throw error;
    });
  });

  const password = group
    .command('password <user>')
    .description("set a user's password, from a prompt or standard input")
    .option('--expired', 'the user must change it at the next logon');
  directoryAction<{ expired?: boolean }>(password, async (directory, { name, flags }) => {
    await directory.setPassword(name, await readNewPassword(), flags.expired === true);
    return doneReport(`Set the password of ${name}.`);
  });

  const change = (usage: string, summary: string, done: string, work: EntryChange): void =>
    directoryAction(group.command(usage).description(summary), async (directory, { name }) => {
      await work(directory, name);
      return doneReport(`${done} ${name}.`);
    });
  change('enable <user>', 'let a user log on again', 'Enabled', (d, user) => d.setDisabled(user, false));
  change('disable <user>', 'stop a user from logging on', 'Disabled', (d, user) => d.setDisabled(user, true));
  change('unlock <user>', 'lift an intruder lockout', 'Unlocked', (d, user) => d.unlock(user));
  change('delete <entry>', 'delete a user, group or empty container', 'Deleted', (d, entry) => d.delete(entry));
}

function findingLines({ check, status, text, fix }: NamedFinding): string[] {
  const label = (status === 'failed' ? 'FAILED' : status).padEnd(11);
  return [`${label}${check}: ${text}`, ...(fix ? [`${' '.repeat(label.length)}Fix: ${fix}`] : [])];
}

type EntryChange = (directory: DirectoryAdmin, name: string) => Promise<void>;

function directoryAction<Flags = object>(
  command: Command,
  work: (directory: DirectoryAdmin, call: AdminContext<Flags>) => Promise<AdminReport | void>,
): void {
  adminAction<Flags>(command, (call) => {
    const directory = new DirectoryAdmin(call.admin);
    return work(directory, call).finally(() => directory.close());
  });
}
