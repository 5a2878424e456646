// The list of platforms, and the form that adds one.
import { CODE_PAGE_NAMES } from '../../../protocol/ebcdic.js';
import { DEFAULT_MAX_CONNECTIONS } from '../../../support/ports.js';
import type { PlatformSettings } from '../../admin/operations/platforms.js';
import { redirectWithNotice, field, numberIn, submit, type App, type WebContext } from '../request/context.js';
import { form, type FormFields } from '../html/forms.js';
import { page } from '../html/layout.js';
import {
  badge,
  code,
  link,
  linkButton,
  linkTo,
  listOf,
  panel,
  pathOf,
  quiet,
  setLink,
  table,
  type Content,
} from '../html/components.js';

const NEW: PlatformSettings = {
  addresses: [],
  codePage: null,
  replicatePasswords: false,
  maxConnections: DEFAULT_MAX_CONNECTIONS,
};

export function platformListPages(app: App): void {
  app.get('/platforms', async (c) => {
    const list = table(await c.var.admin.platforms.list(), 'There are no platforms.', [
      ['Platform', ({ name }) => linkTo('platforms', name)],
      ['Platform Set', ({ set }) => setLink(set)],
      ['Addresses', ({ addresses }) => listOf(addresses.map(code))],
      ['Code page', ({ codePage }) => codePage ?? quiet('any')],
      ['Passwords', ({ replicatePasswords }) => (replicatePasswords ? badge('warn', 'replicated') : quiet('not sent'))],
    ]);
    const lead = 'A platform is one system with a gateway. It gets the users and groups of its Platform Set.';
    return page(c, 'Platforms', list, { lead, actions: linkButton('/platforms/new', 'New platform') });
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
    return page(c, 'New platform', panel('A platform needs a Platform Set. ', link('/sets/new', 'Add one first'), '.'));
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
