import { html } from 'hono/html';
import { formatFields, type AuditEntry } from '../../admin/audit/audit-log.js';
import { exportChanges, exportEntries } from '../../admin/audit/export.js';
import { readAuditFilter, type AuditFilter } from '../../admin/audit/filter.js';
import { AUDIT_OUTCOMES } from '../../admin/audit/outcomes.js';
import { paging, submit, type App, type WebContext, type WebResponse } from '../request/context.js';
import { filterForm } from '../html/forms.js';
import { page } from '../html/layout.js';
import {
  code,
  linkButton,
  untrusted,
  pager,
  section,
  table,
  time,
  withQuery,
  type Content,
} from '../html/components.js';

const LEAD = 'The latest first. The whole log also has logons, password checks and events. Times are in UTC.';

export function auditPages(app: App): void {
  app.get(
    '/audit',
    submit(show, async (c) => {
      const filter = { ...filterOf(c), ...paging(c) };
      return show(c, await (isLogWanted(c) ? logEntries(c, filter) : changes(c, filter)));
    }),
  );
  app.get(
    '/audit.csv',
    submit(show, async (c) => {
      const { admin } = c.var;
      const filter = filterOf(c);
      const { csv } = await (isLogWanted(c)
        ? exportEntries((next) => admin.searchAuditLog({ ...filter, ...next }))
        : exportChanges((next) => admin.searchChanges({ ...filter, ...next })));
      const headers = {
        'Content-Type': 'text/csv; charset=utf-8',
        'Content-Disposition': 'attachment; filename="audit.csv"',
      };
      return c.body(csv, 200, headers);
    }),
  );
}

function filterOf(c: WebContext): AuditFilter {
  return readAuditFilter(c.req.query(), c.var.admin.changes.clock.now());
}

/** Only the log has outcomes, and whoever names a user most likely looks for logons. */
function isLogWanted(c: WebContext): boolean {
  const { in: trail, outcome, user } = c.req.query();
  return Boolean(outcome) || (trail ? trail === 'log' : Boolean(user));
}

function show(c: WebContext, list?: Content): WebResponse {
  const query = c.req.query();
  delete query.after;
  const form = filterForm(c, '/audit', 'Search', (f) => [
    f.select('in', 'Look in', [
      ['', 'Whichever fits'],
      ['changes', "Administrators' changes"],
      ['log', "This core's whole audit log"],
    ]),
    f.text('user', 'User (whole name)'),
    f.text('platform', 'Platform'),
    f.select('outcome', 'Outcome', [['', 'any'], ...AUDIT_OUTCOMES]),
    f.text('since', 'From: 2h, or 2030-01-31 18:00'),
    f.text('until', 'Up to'),
    f.text('text', 'Words: names, ids, addresses'),
  ]);
  const actions = list !== undefined && linkButton(c, withQuery('/audit.csv', query), 'Export as CSV');
  return page(c, 'Audit', [form, list], { lead: LEAD, actions });
}

async function changes(c: WebContext, filter: AuditFilter): Promise<Content> {
  const { items, next } = await c.var.admin.searchChanges(filter);
  const list = table(items, 'No change matches.', [
    ['Time (UTC)', (change) => time(change.time)],
    ['Id', ({ id }) => id],
    ['Who', ({ actor, from }) => html`${untrusted(actor)}<br /><small>${untrusted(from)}</small>`],
    ['What', ({ text }) => untrusted(text)],
  ]);
  return section("Administrators' changes", list, pager(c, '/audit', next));
}

async function logEntries(c: WebContext, filter: AuditFilter): Promise<Content> {
  const { items, next } = await c.var.admin.searchAuditLog(filter);
  const empty =
    next === null ? 'No entry matches.' : 'Nothing in this part of the log matches. The next page is older.';
  const list = table(items, empty, [
    ['Time (UTC)', (entry) => time(entry.time)],
    ['Id', ({ id }) => id],
    ['What', what],
    ['Details', (entry) => code(formatFields(entry))],
  ]);
  return section("This core's audit log", list, pager(c, '/audit', next));
}

function what({ text, outcome }: AuditEntry): Content {
  return [untrusted(text), outcome !== undefined && html`<br /><strong>${untrusted(outcome)}</strong>`];
}
