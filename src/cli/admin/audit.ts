import type { Command } from 'commander';
import { formatFields, type AuditEntry } from '../../core/admin/audit/audit-log.js';
import type { ChangeRecord } from '../../core/admin/audit/changes.js';
import { exportChanges, exportEntries, type AuditExport } from '../../core/admin/audit/export.js';
import { readAuditFilter, type AuditFilter, type TypedAuditFilter } from '../../core/admin/audit/filter.js';
import { AUDIT_OUTCOMES } from '../../core/admin/audit/outcomes.js';
import { counted } from '../../core/admin/operations/overview.js';
import type { ModelPage, Paging } from '../../core/model/census.js';
import { UsageError } from '../../support/errors.js';
import { writeFileDurably } from '../../support/files.js';
import { systemClock } from '../../support/time.js';
import { table, time } from '../terminal/table.js';
import { adminAction, doneReport, withPaging, pageReport, type AdminReport } from './subcommand.js';

export interface AuditFlags extends Paging, TypedAuditFilter {
  readonly csv?: string;
}

type AuditSearch<T> = (filter: AuditFilter) => Promise<ModelPage<T>>;

export function defineAudit(command: Command): void {
  withAuditFlags(command, AUDIT_OUTCOMES)
    .option('--platform <name>', 'only this platform')
    .option('--changes', "only administrators' changes, but those of every core")
    .addHelpText('after', '\n"fanout audit" searches the gateway\'s trail too, and verifies the trails.');
  adminAction<AuditFlags & { changes?: boolean }>(command, async ({ admin, args, flags }) => {
    const filter = filterOf(args, flags);
    if (flags.changes && flags.outcome) throw new UsageError('--outcome does not go with --changes.');
    if (!flags.changes) return entriesReport((each) => admin.searchAuditLog(each), filter, flags.csv);
    return changesReport((each) => admin.searchChanges(each), filter, flags.csv);
  });
}

export function withAuditFlags(command: Command, outcomes: readonly string[]): Command {
  return withPaging(command)
    .argument('[words...]', 'each must occur, in any case: a name, a message id, an address')
    .option('--user <name>', 'only this user or logonid, by the whole name')
    .option('--since <time>', 'from this time on: an age such as 2h, or 2030-01-31 18:00 in UTC')
    .option('--until <time>', 'up to this time')
    .option('--outcome <outcome>', `only logons and passwords that ended so: ${outcomes.join(', ')}`)
    .option('--csv <file>', 'write every match to this file');
}

export function filterOf(words: readonly string[], flags: AuditFlags): AuditFilter {
  const { after, limit } = flags;
  return { ...readAuditFilter({ ...flags, text: words.join(' ') }, systemClock.now()), after, limit };
}

export async function entriesReport(
  search: AuditSearch<AuditEntry>,
  filter: AuditFilter,
  csv?: string,
): Promise<AdminReport> {
  if (csv !== undefined) return saved(csv, await exportEntries((paging) => search({ ...filter, ...paging })));
  const page = await search(filter);
  const lines = table(page.items, 'No entry matches.', {
    'TIME (UTC)': (entry) => time(entry.time),
    ID: ({ id }) => id,
    WHAT: ({ text, outcome }) => (outcome === undefined ? text : `${text}. ${outcome}`),
    DETAILS: formatFields,
  });
  return pageReport(page, lines);
}

async function changesReport(
  search: AuditSearch<ChangeRecord>,
  filter: AuditFilter,
  csv?: string,
): Promise<AdminReport> {
  if (csv !== undefined) return saved(csv, await exportChanges((paging) => search({ ...filter, ...paging })));
  const page = await search(filter);
  const lines = table(page.items, 'No change matches.', {
    'TIME (UTC)': (change) => time(change.time),
    ID: ({ id }) => id,
    WHO: ({ actor }) => actor,
    FROM: ({ from }) => from,
    WHAT: ({ text }) => text,
  });
  return pageReport(page, lines);
}

function saved(path: string, { csv, rows }: AuditExport): AdminReport {
  writeFileDurably(path, csv);
  return doneReport(`Wrote ${counted(rows, 'row')} to ${path}.`);
}
