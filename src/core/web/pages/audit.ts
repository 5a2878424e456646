import { html } from 'hono/html';
import type { AuditFilter } from '../../admin/admin.js';
import { formatFields } from '../../admin/audit/audit-log.js';
import { paging, type App, type WebContext } from '../request/context.js';
import { filterForm } from '../html/forms.js';
import { page } from '../html/layout.js';
import { code, untrusted, pager, table, time, type Content } from '../html/components.js';

export function auditPages(app: App): void {
  app.get('/audit', async (c) => {
    const filter = { ...paging(c), text: c.req.query('text') ?? '' };
    const body = [
      filterForm(c, '/audit', 'Search', (f) => [
        f.text('text', 'Words: names, ids, addresses'),
        f.select('in', 'Look in', [
          ['changes', "Administrators' changes"],
          ['log', "This core's whole audit log"],
        ]),
      ]),
      await (c.req.query('in') === 'log' ? logEntries(c, filter) : changes(c, filter)),
    ];
    return page(c, 'Audit', body, { lead: 'The latest first. The whole log also has password checks and events.' });
  });
}

async function changes(c: WebContext, filter: AuditFilter): Promise<Content> {
  const { items, next } = await c.var.admin.searchChanges(filter);
  const list = table(items, 'No change matches.', [
    ['Time (UTC)', (change) => time(change.time)],
    ['Id', ({ id }) => id],
    ['Who', ({ actor, from }) => html`${untrusted(actor)}<br /><small>${untrusted(from)}</small>`],
    ['What', ({ text }) => untrusted(text)],
  ]);
  return [list, pager(c, '/audit', next)];
}

async function logEntries(c: WebContext, filter: AuditFilter): Promise<Content> {
  const { items, next } = await c.var.admin.searchAuditLog(filter);
  const empty =
    next === null ? 'No entry matches.' : 'Nothing in this part of the log matches. The next page is older.';
  const list = table(items, empty, [
    ['Time (UTC)', (entry) => time(entry.time)],
    ['Id', ({ id }) => id],
    ['What', ({ text }) => untrusted(text)],
    ['Details', (entry) => code(formatFields(entry))],
  ]);
  return [list, pager(c, '/audit', next)];
}
