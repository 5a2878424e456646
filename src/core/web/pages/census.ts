import { html } from 'hono/html';
import { counted, formatTime } from '../../admin/operations/overview.js';
import type { CensusEntry, CensusPlacement } from '../../model/census.js';
import { paging, type App } from '../request/context.js';
import { filterForm } from '../html/forms.js';
import { page } from '../html/layout.js';
import { badge, code, untrusted, pager, quiet, setLink, table, type Content, type Html } from '../html/components.js';

const KINDS = ['user', 'group'] as const;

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
    });
    const sets = (await admin.sets.list()).map(({ name }) => name);
    const body = [
      filterForm(c, '/census', 'Search', (f) => [
        f.text('text', 'Part of a name or DN'),
        f.select('kind', 'Kind', [['', 'any'], ...KINDS]),
        f.select('set', 'Platform Set', [['', 'any'], ...sets]),
        f.checkbox('leaving', 'Only held deletions', false),
      ]),
      table(items, 'The Census has no such entry.', [
        ['Name', ({ name, disabled }) => [untrusted(name), disabled && [' ', badge('bad', 'disabled')]]],
        ['Kind', ({ kind: itsKind }) => itsKind],
        ['DN', details],
        ['Platform Sets', (entry) => entry.sets.map((placed) => placementLine(entry, placed))],
      ]),
      pager(c, '/census', next),
    ];
    return page(c, 'Census', body, {
      lead: 'The users and groups that the core knows, as the directory last gave them.',
    });
  });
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
    state === 'leaving' && [' ', badge('warn', 'deletion held')],
    deleteAt !== null && [' ', badge('warn', `goes at ${formatTime(deleteAt)} UTC`)],
  ];
  return html`<div>${setLink(set)}${marks}</div>`;
}
