// A platform's journal, and what can be done about its parked events.
import { counted } from '../../admin/operations/overview.js';
import type { JournalEvent } from '../../model/journals.js';
import type { EventState } from '../../store/schema.js';
import { redirectWithNotice, field, numberIn, submit, type App, type WebContext } from '../request/context.js';
import { button, buttons, confirmButton, filterForm, type ButtonOptions } from '../html/forms.js';
import { page } from '../html/layout.js';
import { untrusted, quiet, table, time, withQuery, type Content } from '../html/components.js';
import { pagedTable, type SortableColumn } from '../html/sorting.js';

const STATES: readonly (readonly [EventState, string])[] = [
  ['parked', 'Parked'],
  ['held', 'Held behind a parked one'],
  ['ready', 'To deliver'],
  ['early', 'Events that wait for a Full Sync'],
];
const LEAD = 'An event that failed on a platform is parked, and holds back later ones for the same user or group.';

export function eventPages(app: App): void {
  app.get('/events', show);
  app.post('/events/resend', submit(show, resend));
  app.post('/events/clear', submit(show, clear));
}

async function resend(c: WebContext): Promise<Response> {
  const count = await c.var.admin.events.resend(field(c, 'platform'), postedId(c));
  return redirectWithNotice(
    c,
    withQuery('/events', { platform: field(c, 'platform') }),
    `Sent ${counted(count, 'event')} again.`,
  );
}

async function clear(c: WebContext): Promise<Response> {
  const count = await c.var.admin.events.clear(field(c, 'platform'), postedId(c));
  return redirectWithNotice(
    c,
    withQuery('/events', { platform: field(c, 'platform') }),
    `Cleared ${counted(count, 'event')}.`,
  );
}

function postedId(c: WebContext): number | undefined {
  return c.var.form.has('id') ? numberIn(field(c, 'id')) : undefined;
}

async function show(c: WebContext): Promise<Response> {
  const { platforms } = await c.var.admin.overview();
  const likeliest = platforms.find(({ parked }) => parked > 0) ?? platforms[0];
  if (!likeliest) return page(c, 'Events', table([], 'There are no platforms.', []), { lead: LEAD });
  const platform = c.req.query('platform') || field(c, 'platform') || likeliest.name;
  const state = STATES.find(([known]) => known === c.req.query('state'))?.[0] ?? 'parked';
  const choices = platforms.map(
    ({ name, parked }) => [name, parked > 0 ? `${name} (${parked} parked)` : name] as const,
  );
  const whenParked: SortableColumn<JournalEvent>[] = [
    ['Why', ({ reason }) => (reason ? untrusted(reason) : quiet('no reason was given')), ({ reason }) => reason],
    ['Actions', (event) => actions(c, platform, event), undefined, 'actions'],
  ];
  const empty = `${platform} has no ${state === 'parked' ? state : 'such'} events.`;
  const { rows, content } = await pagedTable(
    c,
    '/events',
    (paging) => c.var.admin.events.list(platform, { ...paging, state }),
    empty,
    [
      ['Event', ({ id }) => id, ({ id }) => id],
      ['Kind', ({ kind }) => kind, ({ kind }) => kind],
      ['For', ({ name, group }) => untrusted(group === null ? name : `${name} in ${group}`), ({ name }) => name],
      ['Made (UTC)', ({ createdAt }) => time(createdAt), ({ createdAt }) => createdAt],
      ...(state === 'parked' ? whenParked : []),
    ],
  );
  const body = [
    filterForm(c, '/events', 'Show', (f) => [
      f.select('platform', 'Platform', choices, { value: platform }),
      f.select('state', 'Events', STATES),
    ]),
    content,
  ];
  return page(c, 'Events', body, {
    lead: LEAD,
    actions: state === 'parked' && rows.length > 1 && actions(c, platform),
  });
}

/** With no event, for all that the platform has parked. */
function actions(c: WebContext, platform: string, event?: JournalEvent): Content {
  const options: ButtonOptions = event
    ? { values: { platform, id: event.id }, subject: `event ${event.id}` }
    : { values: { platform } };
  const warning = `${platform} will never get ${event ? 'this event' : 'these events'}.`;
  return buttons(
    button(c, '/events/resend', event ? 'Send again' : 'Send all again', options),
    confirmButton(c, '/events/clear', event ? 'Clear' : 'Clear all', warning, options),
  );
}
