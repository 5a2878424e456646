import { html } from 'hono/html';
import { coverageOf } from '../../admin/operations/coverage.js';
import type { PlatformSet, SetChanges } from '../../model/sets.js';
import type { SetStatus } from '../../model/status.js';
import { field, nameIn, submit, type App, type WebContext } from '../request/context.js';
import { confirmButton, form, settingsForm, type FormFields } from '../html/forms.js';
import { page } from '../html/layout.js';
import {
  badge,
  count,
  facts,
  link,
  linkButton,
  linkTo,
  listOf,
  offer,
  panel,
  pathOf,
  quiet,
  section,
  withQuery,
} from '../html/components.js';
import type { Content, Html } from '../html/components.js';
import { sortedTable } from '../html/sorting.js';
import { changeOrAsk, IN_EFFECT, lookUpsFor } from './confirm-change.js';
import { mapGroup, namingFields, postedNaming, roleMapSection, unmapRole } from './set-naming.js';

const PATH = '/sets/named/:name';

export function setPages(app: App): void {
  app.get('/sets', async (c) => {
    const lead = 'A set says who may log on at its platforms: those whom its Search objects cover.';
    const list = setTable(c, (await c.var.admin.overview()).sets);
    return page(c, 'Platform Sets', list, { lead, actions: linkButton(c, '/sets/new', 'New Platform Set') });
  });
  app.get('/sets/new', showNew);
  app.post('/sets/new', submit(showNew, add));
  app.get(PATH, show);
  app.post(PATH, submit(show, save));
  app.post(`${PATH}/map`, submit(show, mapGroup));
  app.post(`${PATH}/unmap`, submit(show, unmapRole));
  app.post(`${PATH}/remove`, submit(show, remove));
}

export function setTable(c: WebContext, sets: readonly SetStatus[], sortParameter?: string): Html {
  const linked = (path: string, number: number): Content => (number > 0 ? link(path, count(number)) : count(0));
  return sortedTable(
    c,
    sets,
    'There are no Platform Sets.',
    [
      ['Platform Set', ({ name }) => linkTo('sets', name), ({ name }) => name],
      ['Census', fillBadge, ({ fill }) => Number(fill === 'current')],
      ['Users', (set) => members(set, 'user'), ({ users }) => users, 'number'],
      ['Groups', (set) => members(set, 'group'), ({ groups }) => groups, 'number'],
      ['Exceptions', ({ exceptions }) => linked('/exceptions', exceptions), ({ exceptions }) => exceptions, 'number'],
      ['Deletions held', ({ leaving }) => linked('/trawls', leaving), ({ leaving }) => leaving, 'number'],
    ],
    sortParameter,
  );
}

async function add(c: WebContext): Promise<Response> {
  return changeOrAsk(c, {
    change: ({ sets }) => sets.add({ name: field(c, 'name'), ...posted(c) }),
    warnings: await lookUpsFor(c).naming(field(c, 'name'), posted(c)),
    cancelPath: '/sets',
    outcome: ({ name }) => [pathOf('sets', name), `Added ${name}. A Trawl starts by itself, and fills it.`],
  });
}

async function save(c: WebContext): Promise<Response> {
  return changeOrAsk(c, {
    change: ({ sets }) => sets.change(nameIn(c), posted(c)),
    warnings: await lookUpsFor(c).naming(nameIn(c), posted(c)),
    cancelPath: pathOf('sets', nameIn(c)),
    outcome: ({ name }) => [pathOf('sets', name), `Saved the settings. ${IN_EFFECT}`],
  });
}

function remove(c: WebContext): Promise<Response> {
  return changeOrAsk(c, {
    change: ({ sets }) => sets.remove(nameIn(c)),
    cancelPath: pathOf('sets', nameIn(c)),
    outcome: () => ['/sets', `Removed ${nameIn(c)}.`],
  });
}

async function showNew(c: WebContext): Promise<Response> {
  const settings = await settingFields(c);
  const body = form(c, '/sets/new', 'Add Platform Set', (f) => [
    f.text('name', 'Name', { required: true }),
    settings(f),
  ]);
  return page(c, 'New Platform Set', panel(body));
}

async function show(c: WebContext): Promise<Response> {
  const set = await c.var.admin.sets.get(nameIn(c));
  const status = (await c.var.admin.overview()).sets.find(({ name }) => name === set.name);
  const path = pathOf('sets', set.name);
  const body = [
    status &&
      facts([
        ['Census', fillBadge(status)],
        ['Users', members(status, 'user')],
        ['Groups', members(status, 'group')],
        ['Platforms', listOf(set.platforms.map((name) => linkTo('platforms', name)))],
      ]),
    section('Settings', panel(settingsForm(c, path, await settingFields(c, set)))),
    await roleMapSection(c, set.name),
    section(
      'Other actions',
      confirmButton(c, `${path}/remove`, 'Remove this set', 'Only a set with no platforms can go.'),
    ),
  ];
  return page(c, set.name, body, { lead: 'A Platform Set.' });
}

async function settingFields(c: WebContext, set?: PlatformSet): Promise<(f: FormFields) => Content> {
  const all = await c.var.admin.searches.list();
  const addOne = offer(c, '/searches/new', 'Add a Search object');
  return (f) => [
    f.group('search', 'Search objects', [
      all.map((search) => {
        const label = [search.name, ' ', quiet(`(${coverageOf(search)}${search.filter === null ? '' : ', filtered'})`)];
        return f.checkbox('search', label, set?.searches.includes(search.name) ?? false, search.name);
      }),
      html`<small>A user that none of them covers has no logonid here. ${addOne}</small>`,
    ]),
    namingFields(f, set),
  ];
}

function posted(c: WebContext): SetChanges {
  return { searches: c.var.form.getAll('search'), ...postedNaming(c) };
}

function fillBadge({ fill }: SetStatus): Html {
  return fill === 'current' ? badge('good', 'up to date') : badge('warn', 'Trawl due');
}

function members({ name, users, groups }: SetStatus, kind: 'user' | 'group'): Content {
  const number = kind === 'user' ? users : groups;
  return number === 0 ? count(0) : link(withQuery('/census', { set: name, kind }), count(number));
}
