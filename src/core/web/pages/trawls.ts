import { html } from 'hono/html';
import { counted } from '../../admin/operations/overview.js';
import { isUnderWay, trawlState } from '../../admin/operations/trawls.js';
import type { Trawl } from '../../model/trawls.js';
import type { TrawlState } from '../../store/schema.js';
import { redirectWithNotice, field, numberIn, submit, type App, type WebContext } from '../request/context.js';
import { button, buttons, confirmButton } from '../html/forms.js';
import { page } from '../html/layout.js';
import { badge, count, link, untrusted, panel, quiet, section, time } from '../html/components.js';
import type { Content, Html, Tone } from '../html/components.js';
import { sortedTable } from '../html/sorting.js';

const REFRESH_SECONDS = 2;
const TONES: Partial<Record<TrawlState, Tone>> = { done: 'good', waiting: 'warn', failed: 'bad' };

export function trawlPages(app: App): void {
  app.get('/trawls', show);
  app.post('/trawls', submit(show, start));
  app.post('/trawls/approve', submit(show, approve));
  app.post('/trawls/reject', submit(show, reject));
}

export function trawlBadge(trawl: Trawl): Html {
  return badge(TONES[trawl.state] ?? 'plain', trawlState(trawl));
}

async function start(c: WebContext): Promise<Response> {
  return redirectWithNotice(c, '/trawls', `Asked for Trawl ${(await c.var.admin.trawls.start()).id}.`);
}

async function approve(c: WebContext): Promise<Response> {
  const { id } = await c.var.admin.trawls.approve(numberIn(field(c, 'id')));
  return redirectWithNotice(c, '/trawls', `Approved the deletions of Trawl ${id}.`);
}

async function reject(c: WebContext): Promise<Response> {
  const { id } = await c.var.admin.trawls.reject(numberIn(field(c, 'id')));
  return redirectWithNotice(
    c,
    '/trawls',
    `Trawl ${id} deletes nobody. The next one asks again, unless the cause is mended.`,
  );
}

async function show(c: WebContext): Promise<Response> {
  const trawls = await c.var.admin.trawls.list();
  const follows = trawls.some(isUnderWay) && c.req.query('still') === undefined;
  const history = sortedTable(c, trawls, 'There has been no Trawl.', [
    ['Trawl', ({ id }) => id, ({ id }) => id],
    ['State', (trawl) => [trawlBadge(trawl), faultList(trawl)], trawlState],
    ['Asked for by', ({ requestedBy }) => untrusted(requestedBy), ({ requestedBy }) => requestedBy],
    ['Started (UTC)', ({ startedAt }) => time(startedAt, 'not yet'), ({ startedAt }) => startedAt],
    ['Took', duration, elapsedMs, 'number'],
    ['Read', ({ read }) => count(read), ({ read }) => read, 'number'],
    ['Added', ({ added }) => count(added), ({ added }) => added, 'number'],
    ['Changed', ({ changed }) => count(changed), ({ changed }) => changed, 'number'],
    ['Removed', ({ removed }) => count(removed), ({ removed }) => removed, 'number'],
  ]);
  const body = [
    follows &&
      html`<p class="banner plain">This page follows the Trawl. ${link('/trawls?still', 'Hold it still')}.</p>`,
    trawls.filter(({ state }) => state === 'waiting').map((trawl) => decision(c, trawl)),
    section('History', history),
  ];
  return page(c, 'Trawls', body, {
    lead: 'A Trawl reads all that the Search objects cover, and brings the Census into line.',
    actions: button(c, '/trawls', 'Start a Trawl', { style: 'primary' }),
    refreshSeconds: follows ? REFRESH_SECONDS : undefined,
  });
}

function decision(c: WebContext, { id, waiting }: Trawl): Html {
  const values = { id };
  return panel(
    html`<h2>Trawl ${id} needs approval for ${counted(waiting, 'deletion')}</h2>`,
    html`<p>That is more than the deletion guard allows. ${link('/census?leaving=on', 'See who would go')}.</p>`,
    buttons(
      button(c, '/trawls/reject', 'Reject: delete nobody', { values }),
      confirmButton(
        c,
        '/trawls/approve',
        'Approve',
        'Their logonids and roles are deleted on every platform, after the delete-pending time if the site has one.',
        { values },
      ),
    ),
  );
}

function faultList({ faults }: Trawl): Content {
  if (faults.length === 0) return undefined;
  return html`<ul>
    ${faults.map((fault) => html`<li><small>${untrusted(fault)}</small></li>`)}
  </ul>`;
}

function elapsedMs({ startedAt, endedAt }: Trawl): number | null {
  return startedAt === null || endedAt === null ? null : endedAt - startedAt;
}

function duration(trawl: Trawl): Content {
  const ms = elapsedMs(trawl);
  return ms === null ? quiet('–') : `${(ms / 1000).toFixed(1)}\u00a0s`;
}
