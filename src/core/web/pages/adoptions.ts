// The adoptions that a platform holds for an administrator. They are decided there, so this page changes nothing.
import { html } from 'hono/html';
import { counted } from '../../admin/operations/overview.js';
import type { ReportedAdoption } from '../../model/adoptions.js';
import type { PlatformStatus } from '../../model/status.js';
import type { App, WebContext } from '../request/context.js';
import { filterForm } from '../html/forms.js';
import { page } from '../html/layout.js';
import {
  badge,
  count,
  link,
  linkTo,
  note,
  untrusted,
  quiet,
  section,
  table,
  time,
  withQuery,
} from '../html/components.js';
import type { Content, Html } from '../html/components.js';
import { pagedTable } from '../html/sorting.js';

const TITLE = 'Held adoptions';
const LEAD =
  'A logonid or role of this name was on the platform already, and may be somebody else’s. ' +
  'The directory’s user or group cannot have it until an administrator agrees.';
const KINDS = [
  ['user', 'logonids'],
  ['group', 'roles'],
] as const;
const COMMANDS = [
  ['fanout links --held', 'Lists them.'],
  ['fanout links adopt NAME', 'Gives the logonid to the directory’s user, whose password then opens it.'],
  ['fanout links refuse NAME', 'Leaves it to its owner on the platform.'],
  ['fanout links adopt NAME --role', 'Gives the role to the directory’s group. Refusing a role takes --role too.'],
  ["fanout links 'PAY*' --held", 'Lists those that a mask covers.'],
  ["fanout links adopt 'PAY*'", 'Decides on them all, but for those held over a rename or another’s link.'],
] as const;

export function adoptionPages(app: App): void {
  app.get('/adoptions', show);
}

export function heldAdoptionsOf({ name, heldAdoptions }: PlatformStatus): Content {
  if (heldAdoptions.count === 0) return count(0);
  const text = `${heldAdoptions.count.toLocaleString('en-US')} held`;
  return link(withQuery('/adoptions', { platform: name }), badge('warn', text));
}

/** For the overview: the first few of each platform that has any. */
export function adoptionSummary(platforms: readonly PlatformStatus[]): Content {
  const holding = platforms.filter(({ heldAdoptions }) => heldAdoptions.count > 0);
  const named = (name: string, fullName: string | null): Html =>
    untrusted(fullName === null ? name : `${name} (${fullName})`);
  const line = ({ record, recordFullName, name, fullName }: ReportedAdoption): Html =>
    html`<div>${named(record, recordFullName)} ${quiet('by')} ${named(name, fullName)}</div>`;
  if (holding.length === 0) return undefined;
  return section(
    TITLE,
    table(holding, '', [
      ['Platform', ({ name }) => linkTo('platforms', name)],
      ['To decide', heldAdoptionsOf],
      ['The first few', ({ heldAdoptions }) => heldAdoptions.first.map(line)],
    ]),
  );
}

async function show(c: WebContext): Promise<Response> {
  const { admin } = c.var;
  const { platforms } = await admin.overview();
  const likeliest = platforms.find(({ heldAdoptions }) => heldAdoptions.count > 0) ?? platforms[0];
  if (!likeliest) return page(c, TITLE, table([], 'There are no platforms.', []), { lead: LEAD });
  const query = c.req.query();
  const { name } = await admin.platforms.get(query.platform || likeliest.name);
  const filter = { text: query.text?.trim(), kind: KINDS.find(([kind]) => kind === query.kind)?.[0] };
  const { count: total = 0, first = [] } = platforms.find((found) => found.name === name)?.heldAdoptions ?? {};
  const choices = platforms.map(
    ({ name: each, heldAdoptions: { count: held } }) =>
      [each, held > 0 ? `${each} (${held.toLocaleString('en-US')} held)` : each] as const,
  );
  const empty = [untrusted(name), ` has reported no ${total === 0 ? '' : 'such '}held adoption.`];
  const { content } = await pagedTable(
    c,
    '/adoptions',
    (paging) => admin.adoptions.search(name, { ...paging, ...filter }),
    empty,
    [
      ['In ACF2', ({ record, recordFullName }) => withPerson(record, recordFullName), ({ record }) => record],
      ['In the directory', ({ name: own, fullName }) => withPerson(own, fullName), ({ name: own }) => own],
      ['Kind', ({ kind }) => recordKind(kind), ({ kind }) => recordKind(kind)],
      ['Held because', ({ reason }) => untrusted(reason), ({ reason }) => reason],
    ],
  );
  const body = [
    filterForm(c, '/adoptions', 'Search', (f) => [
      f.select('platform', 'Platform', choices, { value: name }),
      f.text('text', 'Part of a name or reason'),
      f.select('kind', 'Kind', [['', 'any'], ...KINDS]),
    ]),
    first[0] &&
      note(
        [untrusted(name), ` reported ${counted(total, 'held adoption')} at `, time(first[0].reportedAt), ' UTC. '],
        link('#decide', 'How to decide them'),
      ),
    content,
    total > 0 && howToDecide(name),
  ];
  return page(c, TITLE, body, { lead: LEAD });
}

function recordKind(kind: ReportedAdoption['kind']): string {
  return kind === 'user' ? 'logonid' : 'role';
}

function withPerson(name: string, fullName: string | null): Html {
  return html`<strong>${untrusted(name)}</strong>${fullName !== null && html`<div>${untrusted(fullName)}</div>`}`;
}

/** The commands hold no name from a report, since they are there to be pasted into a shell. */
function howToDecide(platform: string): Html {
  return html`<div id="decide">
    ${section(
      'How to decide them',
      note('Run these on the machine of ', untrusted(platform), '. NAME is the logonid or role.'),
      table(COMMANDS, '', [
        ['Command', ([command]) => html`<code>${command}</code>`],
        ['What it does', ([, effect]) => effect],
      ]),
    )}
  </div>`;
}
