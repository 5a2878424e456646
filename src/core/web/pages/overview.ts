import { html } from 'hono/html';
import type { Alert, Overview, PlatformState } from '../../admin/operations/overview.js';
import type { PlatformStatus } from '../../model/status.js';
import type { App } from '../request/context.js';
import { page } from '../html/layout.js';
import {
  badge,
  count,
  facts,
  link,
  linkTo,
  untrusted,
  quiet,
  section,
  setLink,
  table,
  time,
  withQuery,
} from '../html/components.js';
import type { Content, Html, Tone } from '../html/components.js';
import { adoptionSummary } from './adoptions.js';
import { reconciliationTable } from './reconciliations.js';
import { setTable } from './sets.js';
import { trawlBadge } from './trawls.js';

const STATE_TONES: Readonly<Record<PlatformState, Tone>> = {
  connected: 'good',
  'logons only': 'warn',
  'not connected': 'bad',
  'no address': 'plain',
};

export function overviewPages(app: App): void {
  app.get('/', async (c) => {
    const overview = await c.var.admin.overview();
    const { alerts, cores, platforms, users, groups, lastTrawl } = overview;
    const connected = platforms.filter(({ connections }) => connections > 0);
    return page(c, 'Overview', [
      alerts.map(alertBanner),
      facts([
        ['Platforms connected', `${connected.length} of ${platforms.length}`],
        ['Events to deliver', count(platforms.reduce((sum, { backlog }) => sum + backlog, 0))],
        ['Users', count(users)],
        ['Groups', count(groups)],
        ['Last Trawl (UTC)', lastTrawl ? [time(lastTrawl.requestedAt), ' ', trawlBadge(lastTrawl)] : quiet('none')],
      ]),
      section('Platforms', platformTable(overview)),
      adoptionSummary(platforms),
      reconciliationTable(platforms),
      section('Platform Sets', setTable(overview.sets)),
      section('Cores', coreTable(cores)),
    ]);
  });
}

export function stateBadge(state: PlatformState): Html {
  return badge(STATE_TONES[state], state);
}

export function backlogOf({ backlog, fullSync }: PlatformStatus): Content {
  return [fullSync && [badge('plain', 'Full Sync'), ' '], count(backlog)];
}

export function parkedOf({ name, parked }: PlatformStatus): Content {
  if (parked === 0) return count(0);
  return link(withQuery('/events', { platform: name }), badge('bad', `${parked.toLocaleString('en-US')} parked`));
}

function alertBanner({ topic, text }: Alert): Html {
  if (topic === 'cores') return html`<p class="banner bad">${untrusted(text)}</p>`;
  return html`<p class="banner warn">${link(`/${topic}`, text)}</p>`;
}

function platformTable({ platforms }: Overview): Html {
  const empty = ['There are no platforms. ', link('/platforms/new', 'Add one'), '.'];
  return table(platforms, empty, [
    ['Platform', ({ name }) => linkTo('platforms', name)],
    ['State', ({ state }) => stateBadge(state)],
    ['Platform Set', ({ set }) => setLink(set)],
    ['Connections', ({ connections }) => count(connections), 'number'],
    ['Backlog', backlogOf, 'number'],
    ['Parked', parkedOf, 'number'],
    ['Last delivery (UTC)', ({ deliveredAt }) => time(deliveredAt)],
  ]);
}

function coreTable(cores: Overview['cores']): Html {
  return table(cores, 'No core is running.', [
    ['Core', ({ name }) => untrusted(name)],
    ['Directory', ({ directoryFault }) => (directoryFault ? badge('bad', 'failing') : badge('good', 'no fault'))],
    ['Census', ({ keepsCensus }) => (keepsCensus ? 'kept by this core' : quiet('kept by another'))],
    ['Started (UTC)', ({ startedAt }) => time(startedAt)],
  ]);
}
