// Naming exceptions, and the exclusions that are one way to resolve them.
import { describeException, type NamingException } from '../../model/census.js';
import type { Exclusion } from '../../model/searches.js';
import { field, submit, type App, type WebContext } from '../request/context.js';
import { button, confirmButton, form } from '../html/forms.js';
import { page } from '../html/layout.js';
import { code, entryLink, untrusted, panel, section, setLink, type Content } from '../html/components.js';
import { pagedTable, sortedTable } from '../html/sorting.js';
import { changeOrAsk, IN_EFFECT, lookUpsFor } from './confirm-change.js';

const KIND_NAMES = { name: 'Name', dn: 'DN' } as const;

export function exceptionPages(app: App): void {
  app.get('/exceptions', show);
  app.post('/exceptions/exclude', submit(show, exclude));
  app.post('/exceptions/lift', submit(show, lift));
}

async function exclude(c: WebContext): Promise<Response> {
  const exclusion = await lookUpsFor(c).exclusion(posted(c));
  return changeOrAsk(c, {
    change: ({ exclusions }) => exclusions.add(exclusion),
    cancelPath: '/exceptions',
    outcome: () => ['/exceptions', `Added the exclusion. ${IN_EFFECT}`],
  });
}

function lift(c: WebContext): Promise<Response> {
  return changeOrAsk(c, {
    change: ({ exclusions }) => exclusions.remove(posted(c)),
    cancelPath: '/exceptions',
    outcome: () => ['/exceptions', `Lifted the exclusion. ${IN_EFFECT}`],
  });
}

async function show(c: WebContext): Promise<Response> {
  const { census, exclusions } = c.var.admin;
  const hint = 'It is kept out of every Platform Set from now on. If anybody would leave one, you are shown who first.';
  const excludeDn = ({ dn }: NamingException): Content =>
    confirmButton(c, '/exceptions/exclude', 'Exclude DN', hint, { values: { kind: 'dn', value: dn }, subject: dn });
  const liftIt = ({ kind, value }: Exclusion): Content =>
    button(c, '/exceptions/lift', 'Lift', { values: { kind, value }, subject: value });
  const { content } = await pagedTable(
    c,
    '/exceptions',
    (paging) => census.exceptions(paging),
    'The Census has no naming exceptions.',
    [
      ['Name', ({ kind, name, dn }) => entryLink(kind, name, dn), ({ name }) => name],
      ['Entry', ({ dn }) => code(dn), ({ dn }) => dn],
      ['Platform Set', ({ set }) => setLink(set), ({ set }) => set],
      ['Why', reasonFor, ({ reason }) => reason],
      ['Actions', excludeDn, undefined, 'actions'],
    ],
  );
  const body = [
    content,
    section(
      'Exclusions',
      sortedTable(
        c,
        await exclusions.list(),
        'Nothing is excluded.',
        [
          ['By', ({ kind }) => KIND_NAMES[kind], ({ kind }) => kind],
          ['Value', ({ value }) => code(value), ({ value }) => value],
          ['Actions', liftIt, undefined, 'actions'],
        ],
        'sort-exclusions',
      ),
      panel(
        form(c, '/exceptions/exclude', 'Exclude', (f) => [
          f.select('kind', 'Exclude by', Object.entries(KIND_NAMES)),
          f.text('value', 'Name or DN', { required: true, hint }),
        ]),
      ),
    ),
  ];
  const lead =
    'These entries cannot have their name, or cannot have a logonid or role by it. Name them otherwise, or exclude them.';
  return page(c, 'Naming exceptions', body, { lead });
}

function reasonFor(exception: NamingException): Content {
  if (exception.holder !== null) return ['The name is taken by ', code(exception.holder)];
  return untrusted(describeException(exception).replace(/^\w/, (first) => first.toUpperCase()));
}

function posted(c: WebContext): Exclusion {
  // The model refuses any other kind.
  return { kind: field(c, 'kind') as Exclusion['kind'], value: field(c, 'value') };
}
