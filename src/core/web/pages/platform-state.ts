// A platform's state, as the overview, the list and its own page show it.
import { html } from 'hono/html';
import type { PlatformOverview, PlatformState } from '../../admin/operations/overview.js';
import type { PlatformRefusal } from '../../admin/operations/refusals.js';
import type { PlatformStatus } from '../../model/status.js';
import { badge, code, count, link, quiet, section, time, untrusted, withQuery } from '../html/components.js';
import type { Content, Html, Tone } from '../html/components.js';
import { sortedTable } from '../html/sorting.js';
import type { WebContext } from '../request/context.js';

type BadgeState = PlatformState | 'refused';

/** From the worst to the best, which is how the column sorts. */
const STATE_TONES: Readonly<Record<BadgeState, Tone>> = {
  refused: 'bad',
  'not connected': 'bad',
  'no address': 'plain',
  'logons only': 'warn',
  connected: 'good',
};

export function stateBadge(platform: PlatformOverview): Html {
  const state = badgeState(platform);
  return badge(STATE_TONES[state], state);
}

export function stateRank(platform: PlatformOverview): number {
  return Object.keys(STATE_TONES).indexOf(badgeState(platform));
}

export function stateCell(platform: PlatformOverview): Content {
  const { refusal, possibleRefusal, connections } = platform;
  const why = refusal
    ? `${connections > 0 ? 'A connection was refused. ' : ''}${refusal.reason}`
    : possibleRefusal && `Perhaps refused, as ${possibleRefusal.address}. ${possibleRefusal.reason}`;
  return [stateBadge(platform), why && html` <small class="reason">${why}</small>`];
}

export function refusalBanner({ refusal, possibleRefusal }: PlatformOverview): Content {
  const shown = refusal ?? possibleRefusal;
  if (!shown) return undefined;
  const { at, core, address, reason, fix } = shown;
  return html`<p class="banner ${refusal ? 'bad' : 'warn'}">
    <strong>${refusal ? 'Refused' : 'Perhaps refused'}. ${reason}</strong> ${fix}<br />
    The core ${untrusted(core)} turned away ${address} at ${time(at)} UTC${!refusal && ', before it had proved a name'}.
  </p>`;
}

export function strangerSection(c: WebContext, strangers: readonly PlatformRefusal[]): Content {
  if (strangers.length === 0) return undefined;
  const list = sortedTable(
    c,
    strangers,
    '',
    [
      ['From', ({ address }) => code(address), ({ address }) => address],
      ['Name', ({ name }) => (name === null ? quiet('unknown') : untrusted(name)), ({ name }) => name],
      [
        'Why',
        ({ reason, fix }) => [untrusted(reason), html` <small class="reason">${fix}</small>`],
        ({ reason }) => reason,
      ],
      ['Core', ({ core }) => untrusted(core), ({ core }) => core],
      ['Last refused (UTC)', ({ at }) => time(at), ({ at }) => at],
    ],
    'sort-refused',
  );
  return section('Other refused connections', list);
}

export function backlogOf({ backlog, fullSync }: PlatformStatus): Content {
  return [fullSync && [badge('plain', 'Full Sync'), ' '], count(backlog)];
}

export function parkedOf({ name, parked }: PlatformStatus): Content {
  if (parked === 0) return count(0);
  return link(withQuery('/events', { platform: name }), badge('bad', `${parked.toLocaleString('en-US')} parked`));
}

function badgeState({ state, refusal }: PlatformOverview): BadgeState {
  return refusal && state === 'not connected' ? 'refused' : state;
}
