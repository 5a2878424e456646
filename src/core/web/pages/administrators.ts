// The list of administrators. They are changed only from the command line, so no session can widen anybody's rights.
import { html } from 'hono/html';
import type { AdministratorRole } from '../../store/admin-rows.js';
import { badge, note, quiet, section, table, time, untrusted } from '../html/components.js';
import { page } from '../html/layout.js';
import { sortedTable } from '../html/sorting.js';
import type { App } from '../request/context.js';

export const ROLE_SUMMARIES: Readonly<Record<AdministratorRole, string>> = {
  full: 'It may see and change everything, see keys, and enrol platforms.',
  'help-desk': 'It may look up users, platforms and the audit trail, and send parked events again.',
  'read-only': 'It may see everything but keys, and export the audit trail. It changes nothing.',
  salt: "It may list, add and remove platforms through Salt's runner, and cannot log in here.",
};

export function administratorPages(app: App): void {
  app.get('/administrators', async (c) =>
    page(c, 'Administrators', [
      sortedTable(c, await c.var.admin.administrators.list(), 'There are none.', [
        ['Name', ({ name }) => untrusted(name), ({ name }) => name],
        ['Role', ({ role }) => badge(role === 'full' ? 'warn' : 'plain', role), ({ role }) => role],
        ['Last login (UTC)', ({ lastLoginAt }) => time(lastLoginAt), ({ lastLoginAt }) => lastLoginAt],
        ['From', ({ lastLoginFrom }) => lastLoginFrom ?? quiet('nowhere'), ({ lastLoginFrom }) => lastLoginFrom],
        ['Password set (UTC)', ({ passwordSetAt }) => time(passwordSetAt), ({ passwordSetAt }) => passwordSetAt],
      ]),
      note(
        "The site's owner adds them, and sets their roles, with ",
        html`<code>fanout admin administrators</code>`,
        '.',
      ),
      section(
        'Roles',
        table(Object.entries(ROLE_SUMMARIES), '', [
          ['Role', ([role]) => html`<span class="short">${role}</span>`],
          ['Rights', ([, summary]) => summary],
        ]),
      ),
    ]),
  );
}
