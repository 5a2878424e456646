// The subcommands that change who is in a Platform Set. At a terminal they first show who would leave, and ask.
import { createInterface } from 'node:readline';
import type { Command } from 'commander';
import type { Admin } from '../../core/admin/admin.js';
import type { Preview } from '../../core/admin/preview/preview.js';
import type { CoverageChange } from '../../core/admin/preview/previews.js';
import {
  consequencesOf,
  countsByPlatform,
  nameLists,
  whenInEffect,
  type PreviewNameList,
} from '../../core/admin/preview/wording.js';
import { FanoutError, printable } from '../../support/errors.js';
import { systemClock } from '../../support/time.js';
import { warn } from '../terminal/output.js';
import { table } from '../terminal/table.js';
import { adminAction, doneReport, printReport, type AdminContext, type AdminReport } from './subcommand.js';

const SLOW_NOTICE_MS = 1500;

type ReportedChange = CoverageChange<AdminReport | string>;

interface ConfirmFlags {
  readonly yes?: boolean;
  readonly dryRun?: boolean;
}

/**
 * `changeFor` gets the subcommand's own flags, without --yes and --dry-run, and may look things up in the directory. If
 * the change gives a sentence in place of a report, a second sentence is added that says when it takes effect.
 */
export function confirmedAction<Flags extends object = object>(
  command: Command,
  changeFor: (call: AdminContext<Flags>) => ReportedChange | Promise<ReportedChange>,
): void {
  command
    .option('-y, --yes', 'do not ask, even if somebody would leave a set or lose a name')
    .option('--dry-run', 'show who would leave a set or lose a name, and change nothing');
  adminAction<Flags & ConfirmFlags>(command, async ({ flags: { yes, dryRun, ...flags }, ...call }) => {
    const { admin } = call;
    const change = await changeFor({ ...call, flags: flags as Flags });
    if (dryRun) {
      const { preview } = await admin.previews.propose(change);
      return { json: preview, lines: [...previewLines(preview), 'Nothing was changed.'] };
    }
    const result = await (process.stdin.isTTY && !yes ? askAndMake(admin, change) : change(admin));
    const effect = whenInEffect(await admin.trawls.coreIsRunning());
    if (typeof result === 'string') return doneReport(`${result} ${effect}`);
    printReport(command, result);
    if (process.stdin.isTTY) warn(effect);
    return undefined;
  });
}

/** The answer may take a long time, so the preview is made again after it. */
async function askAndMake<T>(admin: Admin, change: CoverageChange<T>): Promise<T> {
  for (let confirmed: string | undefined; ;) {
    const slow = systemClock.after(SLOW_NOTICE_MS, () => warn('Reading the directory, to see who would leave…'));
    const proposal = await admin.previews.propose(change).finally(() => slow.cancel());
    const { needsConfirmation, digest } = proposal.preview;
    if (!needsConfirmation || digest === confirmed) return proposal.make();
    if (confirmed !== undefined) warn('\nWhat this change would do has changed since you were asked. Look again.\n');
    await confirm(proposal.preview);
    confirmed = digest;
  }
}

async function confirm(preview: Preview): Promise<void> {
  for (const line of previewLines(preview)) warn(printable(line));
  process.stderr.write('Make this change? [y/N] ');
  // The terminal itself echoes and edits the line, and makes Ctrl-C a signal.
  const input = createInterface({ input: process.stdin, terminal: false });
  const answer = await input[Symbol.asyncIterator]().next();
  input.close();
  if (answer.done) warn('');
  if (answer.done || !/^y(?:es)?$/i.test(answer.value.trim())) throw new FanoutError('Nothing was changed.');
}

function previewLines(preview: Preview): string[] {
  const counts = table(countsByPlatform(preview), '', {
    PLATFORM: ({ platform }) => platform,
    SET: ({ set }) => set,
    'USERS LEAVING': ({ usersLeaving }) => usersLeaving,
    'GROUPS LEAVING': ({ groupsLeaving }) => groupsLeaving,
    RENAMED: ({ renamed }) => renamed,
  });
  const blocks = preview.sets.length > 0 ? [counts, ...nameLists(preview).map(nameLines)] : [];
  return [...blocks.flatMap((lines) => [...lines, '']), ...consequencesOf(preview)];
}

function nameLines({ title, detailHeading, first, more }: PreviewNameList): string[] {
  type Row = PreviewNameList['first'][number];
  const names = table<Row>(first, '', {
    NAME: ({ name }) => name,
    ...(detailHeading && { [detailHeading.toUpperCase()]: ({ detail }: Row) => detail }),
    KIND: ({ kind }) => kind,
    DN: ({ dn }) => dn,
  });
  const rest = more > 0 ? [`And ${more.toLocaleString('en-US')} more. --dry-run --json lists them all.`] : [];
  return [`${title}:`, ...[...names, ...rest].map((line) => `  ${line}`)];
}
