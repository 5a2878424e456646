// One platform: its state, settings, key and certificates.
import { html } from 'hono/html';
import { loadCoreSettings } from '../../settings/settings.js';
import { setcertCommand } from '../../admin/enrolment/setcert-command.js';
import { formatTime } from '../../../support/time.js';
import { DEFAULT_GRACE_SECONDS, type PlatformView } from '../../admin/operations/platforms.js';
import { redirectWithNotice, field, nameIn, numberIn, submit, type App, type WebContext } from '../request/context.js';
import { mayPost } from '../request/rights.js';
import { button, buttons, confirmButton, form, settingsForm, type Choice } from '../html/forms.js';
import { page } from '../html/layout.js';
import {
  block,
  count,
  facts,
  link,
  linkTo,
  note,
  untrusted,
  panel,
  pathOf,
  quiet,
  section,
  time,
} from '../html/components.js';
import type { Content, Html } from '../html/components.js';
import { heldAdoptionsOf } from './adoptions.js';
import { certificateTable } from './certificates.js';
import { logonCharts } from './logon-charts.js';
import { backlogOf, parkedOf, refusalBanner, stateBadge } from './platform-state.js';
import { keyField, postedSettings, settingFields } from './platforms.js';
import { reconciliationSection } from './reconciliations.js';

const PATH = '/platforms/named/:name';
const GRACE_PERIODS: readonly Choice[] = [
  ['0', 'None: its connections close now'],
  ['3600', '1 hour'],
  ['86400', '1 day'],
  [String(DEFAULT_GRACE_SECONDS), '7 days'],
  ['2592000', '30 days'],
];

export function platformPages(app: App): void {
  const post = (path: string, act: (c: WebContext, name: string) => Promise<Response>): unknown =>
    app.post(
      PATH + path,
      submit(show, (c) => act(c, nameIn(c))),
    );
  app.get(PATH, show);
  post('', async (c, name) => {
    await c.var.admin.platforms.change(name, postedSettings(c));
    return redirectWithNotice(c, pathOf('platforms', name), 'Saved the settings.');
  });
  post('/rotate', async (c, name) => {
    await c.var.admin.platforms.rotateKey(name, numberIn(field(c, 'grace')), field(c, 'key') || undefined);
    return redirectWithNotice(
      c,
      pathOf('platforms', name),
      "Changed the key. Show it, and put it in the platform's members.",
    );
  });
  post('/sync', async (c, name) => {
    await c.var.admin.events.fullSync(name);
    return redirectWithNotice(c, pathOf('platforms', name), 'Started a Full Sync.');
  });
  post('/remove', async (c, name) => {
    await c.var.admin.platforms.remove(name);
    return redirectWithNotice(c, '/platforms', `Removed ${name}.`);
  });
  post('/key', showKey);
  post('/token', showToken);
}

async function show(c: WebContext): Promise<Response> {
  const { admin } = c.var;
  const platform = await admin.platforms.get(nameIn(c));
  const { name } = platform;
  const path = pathOf('platforms', name);
  const status = (await admin.overview()).platforms.find((found) => found.name === name);
  const settings = settingsForm(c, path, (f) => settingFields(f, platform));
  const syncWarning = 'It sends every user and group of the set again, and clears the parked events.';
  const removeWarning =
    'Its connections close, its certificates are revoked and its events are dropped. Logonids stay.';
  const body = [
    status && refusalBanner(status),
    status &&
      facts([
        ['State', stateBadge(status)],
        ['Connections', count(status.connections)],
        ['Backlog', backlogOf(status)],
        ['Parked', parkedOf(status)],
        ['Held adoptions', heldAdoptionsOf(status)],
        ['Last delivery (UTC)', time(status.deliveredAt)],
        ['Receiver', status.receiver === null ? quiet('none') : untrusted(status.receiver)],
      ]),
    await logonCharts(c, path, name),
    reconciliationSection(status?.reconciliation ?? null),
    html`<div class="columns">${section('Settings', panel(settings))}${section('Key', keyPanels(c, platform))}</div>`,
    section(
      'Certificates',
      certificateTable(c, await admin.certificates.list(name), 'It has none yet. Enrol it with a token.'),
      button(c, `${path}/token`, 'Make an enrolment token'),
    ),
    section(
      'Other actions',
      buttons(
        confirmButton(c, `${path}/sync`, 'Start a Full Sync', syncWarning),
        confirmButton(c, `${path}/remove`, 'Remove this platform', removeWarning),
      ),
    ),
  ];
  return page(c, name, body, { lead: ['A platform of the Platform Set ', linkTo('sets', platform.set), '.'] });
}

function keyPanels(c: WebContext, { name, previousKeyUntil: until }: PlatformView): Html[] {
  const path = pathOf('platforms', name);
  const previous =
    until !== null &&
    `The previous key ${until > c.var.admin.changes.clock.now() ? 'works until' : 'stopped working at'} `;
  const showing = mayPost(c, `${path}/key`) ? 'Showing it is audited.' : 'Only a full administrator may see it.';
  return [
    panel(
      note(`The KEY of the platform's members. ${showing} `, previous && [previous, time(until), ' UTC.']),
      button(c, `${path}/key`, 'Show the key'),
    ),
    panel(
      form(c, `${path}/rotate`, 'Change the key', (f) => [
        keyField(f, 'New key'),
        f.select('grace', 'Grace period for the old key', GRACE_PERIODS, { value: DEFAULT_GRACE_SECONDS }),
      ]),
    ),
  ];
}

async function showKey(c: WebContext, name: string): Promise<Response> {
  const key = await c.var.admin.platforms.showKey(name);
  const body = panel(note('Put this statement in ASCPRMxx and in ASAMCONF.'), block(`KEY ${key}`), backTo(name));
  return page(c, `The key of ${name}`, body);
}

async function showToken(c: WebContext, name: string): Promise<Response> {
  const { tokens, certificates } = c.var.admin;
  const { token, expiresAt } = await tokens.create(name);
  const host = new URL(c.req.url).hostname.replace(/^\[|\]$/g, '');
  const core = {
    host,
    port: loadCoreSettings(c.var.admin.site).listen.port,
    webPort: c.env.incoming.socket.localPort!,
  };
  const body = panel(
    note("Run this on the platform's machine:"),
    block(setcertCommand(core, certificates.fingerprint())),
    note(`Then give it this token. It works once, until ${formatTime(expiresAt)} UTC, and is not shown again.`),
    block(token),
    backTo(name),
  );
  return page(c, `Enrol ${name}`, body);
}

function backTo(name: string): Content {
  return link(pathOf('platforms', name), `Back to ${name}`);
}
