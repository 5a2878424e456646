// What the subcommands of "fanout admin" share. They work on the site's store, so they need no core and no login.
import type { Command } from 'commander';
import { Admin } from '../../core/admin/admin.js';
import type { ModelPage } from '../../core/model/census.js';
import { openModel } from '../../core/model/model.js';
import { loadCoreSettings } from '../../core/settings/settings.js';
import { localActor } from '../../site/create/local-actor.js';
import { printable, UsageError } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import { wholeNumber } from '../arguments/parsers.js';
import { openSite } from '../arguments/site.js';
import { openCommandLogs, showOnStderr } from '../terminal/logs.js';
import { print, printJson } from '../terminal/output.js';

/** What a subcommand prints: `json` with --json, otherwise the lines. */
export interface AdminReport {
  readonly json: unknown;
  readonly lines: readonly string[];
}

export interface AdminContext<Flags> {
  readonly admin: Admin;
  readonly audit: Log;
  /** The first argument. */
  readonly name: string;
  readonly args: readonly string[];
  readonly flags: Flags;
}

/** Sets a subcommand's action: open the store and the audit trail, run `work`, and print its report. */
export function adminAction<Flags = object>(
  command: Command,
  work: (call: AdminContext<Flags>) => Promise<AdminReport | void>,
): void {
  // `addListCommand` lets its group take any arguments, and a subcommand would inherit that.
  command.allowExcessArguments(false).action(async () => {
    const site = openSite(command);
    const settings = loadCoreSettings(site);
    const model = await openModel(site, settings);
    const logs = openCommandLogs(site, 'core', settings.logs, showOnStderr);
    const { audit } = logs;
    try {
      const admin = new Admin({ site, model, audit }, localActor());
      const { args } = command;
      const report = await work({ admin, audit, name: args[0] ?? '', args, flags: command.opts() as Flags });
      if (report) printReport(command, report);
    } finally {
      await logs.close();
      await model.close();
    }
  });
}

export function printReport(command: Command, { json, lines }: AdminReport): void {
  if (command.optsWithGlobals<{ json?: boolean }>().json) printJson(json);
  else if (lines.length > 0) print(lines.map(printable).join('\n'));
}

/** The report of a change that has no result of its own. */
export function doneReport(text: string): AdminReport {
  return { json: { done: text }, lines: [text] };
}

/** The subcommand that runs when the group is named alone. */
export function addListCommand(group: Command, summary: string): Command {
  const list = group.command('list').description(summary);
  // Commander's own default would take a mistyped subcommand for an argument of this one.
  group.allowExcessArguments().helpCommand(true);
  group.action(async () => {
    const [unknown] = group.args;
    if (unknown === undefined) return void (await list.parseAsync([], { from: 'user' }));
    const known = group.commands.map((command) => command.name()).join(', ');
    throw new UsageError(`"admin ${group.name()}" has no subcommand "${printable(unknown)}".`, {
      mend: `Use ${known}.`,
    });
  });
  return list;
}

export function withPaging(command: Command): Command {
  return command
    .option('--limit <n>', 'the most to show', wholeNumber(1, 1000), 100)
    .option('--after <position>', 'go on from an earlier page', wholeNumber(0, Number.MAX_SAFE_INTEGER));
}

export function pageReport<T>(page: ModelPage<T>, lines: readonly string[]): AdminReport {
  return { json: page, lines: page.next === null ? lines : [...lines, `There is more: add --after ${page.next}`] };
}

export function requireAnyFlag(flags: object): void {
  if (Object.keys(flags).length === 0) throw new UsageError('No change was named.', { mend: '--help lists them.' });
}
