import type { Command } from 'commander';
import type { Admin, AuditFilter } from '../../core/admin/admin.js';
import { formatFields, type AuditEntry } from '../../core/admin/audit/audit-log.js';
import type { ModelPage, Paging } from '../../core/model/census.js';
import { table, time } from '../terminal/table.js';
import { adminAction, withPaging, pageReport, type AdminReport } from './subcommand.js';

export function defineAudit(command: Command): void {
  command
    .argument('[words...]', 'each must occur, in any case: a name, a message id, an address')
    .option('--changes', "only administrators' changes, but those of every core")
    .addHelpText('after', '\n"fanout audit" searches the gateway\'s trail too, and verifies the trails.');
  adminAction<Paging & { changes?: boolean }>(withPaging(command), ({ admin, args, flags }) => {
    return (flags.changes ? changes : logEntries)(admin, { ...flags, text: args.join(' ') });
  });
}

async function changes(admin: Admin, filter: AuditFilter): Promise<AdminReport> {
  const page = await admin.searchChanges(filter);
  const lines = table(page.items, 'No change matches.', {
    'TIME (UTC)': (change) => time(change.time),
    ID: ({ id }) => id,
    WHO: ({ actor }) => actor,
    FROM: ({ from }) => from,
    WHAT: ({ text }) => text,
  });
  return pageReport(page, lines);
}

async function logEntries(admin: Admin, filter: AuditFilter): Promise<AdminReport> {
  return entriesReport(await admin.searchAuditLog(filter));
}

export function entriesReport(page: ModelPage<AuditEntry>): AdminReport {
  const lines = table(page.items, 'No entry matches.', {
    'TIME (UTC)': (entry) => time(entry.time),
    ID: ({ id }) => id,
    WHAT: ({ text }) => text,
    DETAILS: formatFields,
  });
  return pageReport(page, lines);
}
