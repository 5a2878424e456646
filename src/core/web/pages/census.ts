import { html } from 'hono/html';
import { isName, upperCase } from '../../../support/logonid-names.js';
import { counted } from '../../admin/operations/overview.js';
import { formatTime } from '../../../support/time.js';
import type { CensusEntry, CensusPlacement, CensusSortKey } from '../../model/census.js';
import { paging, type App } from '../request/context.js';
import { filterForm } from '../html/forms.js';
import { page } from '../html/layout.js';
import {
  badge,
  code,
  entryLink,
  untrusted,
  pager,
  quiet,
  setLink,
  type Content,
  type Html,
} from '../html/components.js';
import { askedOrder, sortableTable, type SortableColumn } from '../html/sorting.js';

const KINDS = ['user', 'group'] as const;
const COLUMNS: readonly SortableColumn<CensusEntry, CensusSortKey>[] = [
  ['Name', ({ kind, name, object }) => entryLink(kind, name, object), 'name'],
  ['Kind', ({ kind }) => kind, 'kind'],
  ['State', stateBadge, 'state'],
  ['DN', details, 'dn'],
  ['Platform Sets', placements],
];

export function censusPages(app: App): void {
  app.get('/census', async (c) => {
    const { admin } = c.var;
    const { text, kind, set, leaving } = c.req.query();
    const { items, next } = await admin.census.search({
      ...paging(c),
      text: text?.trim(),
      kind: KINDS.find((known) => known === kind),
      set: set || undefined,
      leaving: leaving !== undefined,
      order: askedOrder(c, COLUMNS),
    });
    const sets = (await admin.sets.list()).map(({ name }) => name);
    const body = [
      filterForm(c, '/census', 'Search', (f) => [
        f.text('text', 'Part of a name or DN'),
        f.select('kind', 'Kind', [['', 'any'], ...KINDS]),
        f.select('set', 'Platform Set', [['', 'any'], ...sets]),
        f.checkbox('leaving', 'Only held deletions', false),
      ]),
      sortableTable(c, items, 'The Census has no such entry.', COLUMNS),
      pager(c, '/census', next),
    ];
    return page(c, 'Census', body, {
      lead: 'The users and groups that the core knows, as the directory last gave them.',
    });
  });
}

function stateBadge({ gone, disabled }: CensusEntry): Html {
  if (gone) return badge('bad', 'gone');
  return disabled ? badge('bad', 'disabled') : badge('good', 'active');
}

function placements(entry: CensusEntry): Content {
  return entry.sets.length === 0 ? quiet('none') : entry.sets.map((placed) => placementLine(entry, placed));
}

function details({ dn, object, attributes, sets }: CensusEntry): Html {
  const rows = [
    ['id', [object]] as const,
    ...Object.entries(attributes),
    ...sets.map(({ set, groups }) => [`${counted(groups.length, 'group')} in ${set}`, groups] as const),
  ].filter(([, values]) => values.length > 0);
  return html`<details>
    <summary>${code(dn)}</summary>
    <ul>
      ${rows.map(([name, values]) => html`<li>${quiet(name)} ${untrusted(values.join(', '))}</li>`)}
    </ul>
  </details>`;
}

function placementLine(entry: CensusEntry, { set, name, state, deleteAt }: CensusPlacement): Html {
  const marks: Content[] = [
    name !== entry.name && [' as ', untrusted(name)],
    !isName(upperCase(name)) && [' ', badge('warn', `cannot be a ${entry.kind === 'user' ? 'logonid' : 'role'}`)],
    state === 'leaving' && [' ', badge('warn', 'deletion held')],
    deleteAt !== null && [' ', badge('warn', `goes at ${formatTime(deleteAt)} UTC`)],
  ];
  return html`<div>${setLink(set)}${marks}</div>`;
}
