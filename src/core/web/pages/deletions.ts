// Pending deletions, and ending their wait.
import { deletionCause } from '../../admin/operations/deletions.js';
import { counted } from '../../admin/operations/overview.js';
import type { PendingDeletion } from '../../model/deletions.js';
import { redirectWithNotice, field, submit, WebError, type App, type WebContext } from '../request/context.js';
import { confirmButton, filterForm } from '../html/forms.js';
import { page } from '../html/layout.js';
import { code, untrusted, quiet, setLink, time, withQuery, type Content } from '../html/components.js';
import { pagedTable } from '../html/sorting.js';

const KINDS = ['user', 'group'] as const;
const LEAD = 'These have left a Platform Set. Their logonids are barred, and come back whole if they return in time.';

export function deletionPages(app: App): void {
  app.get('/deletions', show);
  app.post('/deletions/end', submit(show, endOne));
  app.post('/deletions/end-all', submit(show, endAll));
}

async function endOne(c: WebContext): Promise<Response> {
  const kind = KINDS.find((known) => known === field(c, 'kind'));
  if (!kind) throw new WebError(400, 'The form says neither "user" nor "group".');
  // A name may begin or end with a blank, and is then another name.
  const name = c.var.form.get('name') ?? '';
  return ended(c, await c.var.admin.deletions.end(field(c, 'set'), { name, kind }));
}

async function endAll(c: WebContext): Promise<Response> {
  return ended(c, await c.var.admin.deletions.end(field(c, 'set'), {}));
}

function ended(c: WebContext, { length }: readonly PendingDeletion[]): Response {
  const set = field(c, 'set');
  return redirectWithNotice(
    c,
    withQuery('/deletions', { set }),
    `Ended the wait of ${counted(length, 'deletion')} in ${set}.`,
  );
}

async function show(c: WebContext): Promise<Response> {
  const { admin } = c.var;
  const sets = (await admin.sets.list()).map(({ name }) => name);
  const set = c.req.query('set') || (sets.length === 1 ? sets[0] : undefined);
  const { rows, content } = await pagedTable(
    c,
    '/deletions',
    (paging) => admin.deletions.list({ ...paging, set }),
    'No deletion is pending.',
    [
      ['Name', ({ name }) => untrusted(name), ({ name }) => name],
      ['Kind', ({ kind }) => kind, ({ kind }) => kind],
      ['Platform Set', (deletion) => setLink(deletion.set), (deletion) => deletion.set],
      ['DN', ({ dn }) => code(dn), ({ dn }) => dn],
      ['Why', deletionCause, deletionCause],
      [
        'Deleted at (UTC)',
        ({ deleteAt, endedEarly }) => (endedEarly ? quiet('the next poll') : time(deleteAt)),
        ({ deleteAt }) => deleteAt,
      ],
      ['Actions', (deletion) => endButton(c, deletion), undefined, 'actions'],
    ],
  );
  const body = [
    filterForm(c, '/deletions', 'Show', (f) => f.select('set', 'Platform Set', [['', 'any'], ...sets])),
    content,
  ];
  return page(c, 'Pending deletions', body, {
    lead: LEAD,
    actions: set !== undefined && rows.length > 0 && endAllButton(c, set),
  });
}

function endButton(c: WebContext, { set, name, kind, endedEarly }: PendingDeletion): Content {
  if (endedEarly) return undefined;
  const warning = `The ${kind === 'user' ? 'logonid' : 'role'} is deleted on every platform of ${set}, for good.`;
  return confirmButton(c, '/deletions/end', 'Delete now', warning, { values: { set, name, kind }, subject: name });
}

function endAllButton(c: WebContext, set: string): Content {
  const warning = `Every logonid and role whose deletion is pending in ${set} is deleted on its platforms, for good.`;
  return confirmButton(c, '/deletions/end-all', 'Delete all now', warning, { values: { set } });
}
