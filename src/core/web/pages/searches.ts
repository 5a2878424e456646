import { describeCovered, type SearchLookUp } from '../../admin/look-up/look-ups.js';
import { coverageOf } from '../../admin/operations/coverage.js';
import type { SearchObject } from '../../model/searches.js';
import { field, nameIn, numberIn, submit, type App, type WebContext } from '../request/context.js';
import { confirmButton, form, settingsForm, type FormFields } from '../html/forms.js';
import { page } from '../html/layout.js';
import {
  badge,
  code,
  linkButton,
  linkTo,
  listOf,
  panel,
  pathOf,
  quiet,
  section,
  setLink,
  type Content,
} from '../html/components.js';
import { sortedTable } from '../html/sorting.js';
import { changeOrAsk, IN_EFFECT, lookUpsFor } from './confirm-change.js';

type SearchFormValues = Omit<SearchObject, 'name' | 'kind'>;

const PATH = '/searches/named/:name';
const NEW: SearchFormValues = { dn: '', depth: null, includeUsers: true, includeGroups: true, filter: null };

export function searchPages(app: App): void {
  app.get('/searches', showList);
  app.get('/searches/new', showNew);
  app.post('/searches/new', submit(showNew, add));
  app.get(PATH, show);
  app.post(PATH, submit(show, save));
  app.post(`${PATH}/remove`, submit(show, remove));
}

async function showList(c: WebContext): Promise<Response> {
  const sets = await c.var.admin.sets.list();
  const searches = (await c.var.admin.searches.list()).map((search) => ({
    ...search,
    usedBy: sets.filter((set) => set.searches.includes(search.name)).map(({ name }) => name),
  }));
  const list = sortedTable(c, searches, 'There are no Search objects.', [
    ['Search object', ({ name }) => linkTo('searches', name), ({ name }) => name],
    ['Kind', ({ kind }) => kind, ({ kind }) => kind],
    ['DN', ({ dn }) => (dn === '' ? quiet('the whole directory') : code(dn)), ({ dn }) => dn],
    ['Covers', (search) => [coverageOf(search), search.filter !== null && [', matching ', code(search.filter)]]],
    [
      'Platform Sets',
      ({ usedBy }) => (usedBy.length > 0 ? listOf(usedBy.map(setLink)) : badge('warn', 'in no set')),
      ({ usedBy }) => usedBy[0] ?? null,
    ],
  ]);
  const lead = 'Each names a user, a group or a container of the directory for the Census to cover.';
  return page(c, 'Search objects', list, { lead, actions: linkButton(c, '/searches/new', 'New Search object') });
}

async function showNew(c: WebContext): Promise<Response> {
  const body = form(c, '/searches/new', 'Add Search object', (f) => [
    f.text('name', 'Name', { required: true }),
    f.select('kind', 'Kind', ['container', 'group', 'user']),
    settingFields(f, NEW, 'container'),
  ]);
  return page(c, 'New Search object', panel(body));
}

async function show(c: WebContext): Promise<Response> {
  const search = await c.var.admin.searches.get(nameIn(c));
  const path = pathOf('searches', search.name);
  const warning = 'Only one that is in no Platform Set can go.';
  const body = [
    panel(settingsForm(c, path, (f) => settingFields(f, search, search.kind))),
    section('Other actions', confirmButton(c, `${path}/remove`, 'Remove this Search object', warning)),
  ];
  return page(c, search.name, body, { lead: `A Search object for a ${search.kind}.` });
}

async function add(c: WebContext): Promise<Response> {
  // The model refuses any other kind.
  const named = { name: field(c, 'name'), kind: field(c, 'kind') as SearchObject['kind'] };
  const found = await lookUpsFor(c).search(named, posted(c));
  return changeOrAsk(c, {
    change: ({ searches }) => searches.add({ ...named, ...posted(c), ...found.changes }),
    warnings: found.warnings,
    cancelPath: '/searches',
    outcome: ({ name }) => ['/searches', `Added ${name}.${countOf(found)} Put it in a Platform Set next.`],
  });
}

async function save(c: WebContext): Promise<Response> {
  const found = await lookUpsFor(c).search(await c.var.admin.searches.get(nameIn(c)), posted(c));
  return changeOrAsk(c, {
    change: ({ searches }) => searches.change(nameIn(c), found.changes),
    warnings: found.warnings,
    cancelPath: pathOf('searches', nameIn(c)),
    outcome: ({ name }) => ['/searches', `Saved ${name}.${countOf(found)} ${IN_EFFECT}`],
  });
}

function countOf({ covers }: SearchLookUp): string {
  return covers ? ` ${describeCovered(covers)}` : '';
}

function remove(c: WebContext): Promise<Response> {
  return changeOrAsk(c, {
    change: ({ searches }) => searches.remove(nameIn(c)),
    cancelPath: pathOf('searches', nameIn(c)),
    outcome: () => ['/searches', `Removed ${nameIn(c)}.`],
  });
}

function settingFields(
  f: FormFields,
  { dn, depth, includeUsers, includeGroups, filter }: SearchFormValues,
  kind: string,
): Content {
  const depthHint = 'For a container. 0 is the entries directly in it. Empty is all below it.';
  const filterHint = `Optional, such as (employeeType=staff). ${kind === 'container' ? 'Users and groups' : 'Users'} that do not match are left out.`;
  return [
    f.text('dn', 'DN', { value: dn, hint: 'In LDAP or dotted form. For a container, empty is the whole directory.' }),
    kind === 'container' && f.text('depth', 'Depth', { value: depth, hint: depthHint }),
    f.text('filter', 'LDAP filter', { value: filter, hint: filterHint }),
    f.checkbox('users', 'Include users', includeUsers),
    f.checkbox('groups', 'Include groups', includeGroups),
  ];
}

function posted(c: WebContext): SearchFormValues {
  const { form: values } = c.var;
  const depth = field(c, 'depth') === '' ? null : numberIn(field(c, 'depth'));
  return {
    dn: field(c, 'dn'),
    depth,
    includeUsers: values.has('users'),
    includeGroups: values.has('groups'),
    filter: field(c, 'filter') || null,
  };
}
