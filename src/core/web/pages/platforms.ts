// The list of platforms, and the form that adds one.
import { CODE_PAGE_NAMES } from '../../../protocol/ebcdic.js';
import { DEFAULT_MAX_CONNECTIONS } from '../../../support/ports.js';
import { withStates, type PlatformSettings } from '../../admin/operations/platforms.js';
import { redirectWithNotice, field, numberIn, submit, type App, type WebContext } from '../request/context.js';
import { form, type FormFields } from '../html/forms.js';
import { page } from '../html/layout.js';
import {
  badge,
  code,
  linkButton,
  linkTo,
  listOf,
  offer,
  panel,
  pathOf,
  quiet,
  setLink,
  type Content,
} from '../html/components.js';
import { sortedTable } from '../html/sorting.js';
import { stateCell, stateRank, strangerSection } from './platform-state.js';

const NEW: PlatformSettings = {
  addresses: [],
  codePage: null,
  replicatePasswords: false,
  maxConnections: DEFAULT_MAX_CONNECTIONS,
};

export function platformListPages(app: App): void {
  app.get('/platforms', async (c) => {
    const overview = await c.var.admin.overview();
    const list = sortedTable(c, withStates(await c.var.admin.platforms.list(), overview), 'There are no platforms.', [
      ['Platform', ({ name }) => linkTo('platforms', name), ({ name }) => name],
      ['State', stateCell, stateRank],
      ['Platform Set', ({ set }) => setLink(set), ({ set }) => set],
      ['Addresses', ({ addresses }) => listOf(addresses.map(code)), ({ addresses }) => addresses[0] ?? null],
      ['Code page', ({ codePage }) => codePage ?? quiet('any'), ({ codePage }) => codePage],
      [
        'Passwords',
        ({ replicatePasswords }) => (replicatePasswords ? badge('warn', 'replicated') : quiet('not sent')),
        ({ replicatePasswords }) => Number(replicatePasswords),
      ],
    ]);
    const lead = 'A platform is one system with a gateway. It gets the users and groups of its Platform Set.';
    const body = [list, strangerSection(c, overview.strangers)];
    return page(c, 'Platforms', body, { lead, actions: linkButton(c, '/platforms/new', 'New platform') });
  });
  app.get('/platforms/new', showNew);
  app.post(
    '/platforms/new',
    submit(showNew, async (c) => {
      const platform = { name: field(c, 'name'), set: field(c, 'set'), ...postedSettings(c) };
      const { name } = await c.var.admin.platforms.add(platform, field(c, 'key') || undefined);
      return redirectWithNotice(
        c,
        pathOf('platforms', name),
        `Added ${name}. Enrol it next, with a token from this page.`,
      );
    }),
  );
}

async function showNew(c: WebContext): Promise<Response> {
  const sets = (await c.var.admin.sets.list()).map(({ name }) => name);
  if (sets.length === 0) {
    return page(c, 'New platform', panel('A platform needs a Platform Set. ', offer(c, '/sets/new', 'Add one first')));
  }
  const body = form(c, '/platforms/new', 'Add platform', (f) => [
    f.text('name', 'Name', { required: true, hint: "The PLATFORMNAME of the platform's members." }),
    f.select('set', 'Platform Set', sets, { hint: 'It cannot be changed later.' }),
    settingFields(f, NEW),
    keyField(f, 'Key'),
  ]);
  return page(c, 'New platform', panel(body));
}

export function settingFields(f: FormFields, settings: PlatformSettings): Content {
  return [
    f.lines('addresses', 'Addresses', {
      value: settings.addresses.join('\n'),
      hint: 'Where it may connect from: IPv4, IPv6 or CIDR, one on a line. Taking one out closes its connections.',
    }),
    f.select('codePage', 'Code page', [['', 'Any that it asks for'], ...CODE_PAGE_NAMES], { value: settings.codePage }),
    f.text('maxConnections', 'Most connections to each core', { value: settings.maxConnections, required: true }),
    f.checkbox('replicate', 'Replicate passwords to this platform', settings.replicatePasswords),
  ];
}

export function keyField(f: FormFields, label: string): Content {
  return f.password('key', label, 'new-password', { hint: '16 hexadecimal digits. Leave it empty to have one made.' });
}

export function postedSettings(c: WebContext): PlatformSettings {
  return {
    addresses: field(c, 'addresses').match(/[^\s,]+/g) ?? [],
    codePage: field(c, 'codePage') || null,
    maxConnections: numberIn(field(c, 'maxConnections')),
    replicatePasswords: c.var.form.has('replicate'),
  };
}
