import { html } from 'hono/html';
import type { Alert, Overview } from '../../admin/operations/overview.js';
import type { App, WebContext } from '../request/context.js';
import { page } from '../html/layout.js';
import {
  badge,
  count,
  facts,
  link,
  linkTo,
  offer,
  untrusted,
  quiet,
  section,
  setLink,
  table,
  time,
} from '../html/components.js';
import type { Html } from '../html/components.js';
import { sortedTable } from '../html/sorting.js';
import { adoptionSummary } from './adoptions.js';
import { logonCharts } from './logon-charts.js';
import { backlogOf, parkedOf, stateCell, stateRank, strangerSection } from './platform-state.js';
import { reconciliationTable } from './reconciliations.js';
import { setTable } from './sets.js';
import { trawlBadge } from './trawls.js';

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
      await logonCharts(c, '/'),
      section('Platforms', platformTable(c, overview)),
      strangerSection(c, overview.strangers),
      adoptionSummary(platforms),
      reconciliationTable(c, platforms),
      section('Platform Sets', setTable(c, overview.sets, 'sort-sets')),
      section('Cores', coreTable(cores)),
    ]);
  });
}

function alertBanner({ topic, text }: Alert): Html {
  if (topic === 'cores') return html`<p class="banner bad">${untrusted(text)}</p>`;
  return html`<p class="banner ${topic === 'platforms' ? 'bad' : 'warn'}">${link(`/${topic}`, text)}</p>`;
}

function platformTable(c: WebContext, { platforms }: Overview): Html {
  const empty = ['There are no platforms. ', offer(c, '/platforms/new', 'Add one')];
  return sortedTable(c, platforms, empty, [
    ['Platform', ({ name }) => linkTo('platforms', name), ({ name }) => name],
    ['State', stateCell, stateRank],
    ['Platform Set', ({ set }) => setLink(set), ({ set }) => set],
    ['Connections', ({ connections }) => count(connections), ({ connections }) => connections, 'number'],
    ['Backlog', backlogOf, ({ backlog }) => backlog, 'number'],
    ['Parked', parkedOf, ({ parked }) => parked, 'number'],
    ['Last delivery (UTC)', ({ deliveredAt }) => time(deliveredAt), ({ deliveredAt }) => deliveredAt],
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
