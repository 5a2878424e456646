import { html } from 'hono/html';
import { printable } from '../../../support/errors.js';
import type { Person } from '../../admin/users/find-users.js';
import type { LogonAbility } from '../../admin/users/sentence.js';
import type { UserOnPlatform, UserReport, UserSearch } from '../../admin/users/user-reports.js';
import { capitalised, eventInWords, logonidFacts, personFacts, type NamedFact } from '../../admin/users/wording.js';
import { nameIn, submit, type App, type WebContext, type WebResponse } from '../request/context.js';
import { filterForm } from '../html/forms.js';
import { page } from '../html/layout.js';
import { code, facts, link, note, section, table, time, untrusted, userPath, withQuery } from '../html/components.js';
import type { Content, Html, Tone } from '../html/components.js';

const TONES: Readonly<Record<LogonAbility, Tone>> = {
  yes: 'good',
  'stored password': 'warn',
  'host password': 'warn',
  unknown: 'warn',
  no: 'bad',
};

export function userPages(app: App): void {
  app.get(
    '/users',
    submit(showSearch, async (c) => {
      const name = c.req.query('name');
      return name ? show(c, await c.var.admin.users.search(name)) : showSearch(c);
    }),
  );
  app.get('/users/named/:name', async (c) => show(c, await c.var.admin.users.search(nameIn(c))));
}

function searchForm(c: WebContext): Html {
  return filterForm(c, '/users', 'Find', (f) => f.text('name', 'Name, logonid, full name or DN'));
}

function showSearch(c: WebContext, content?: Content): WebResponse {
  const lead = 'Whether a person can log on, and if not, why. Asking changes nothing, and tries no password.';
  return page(c, 'Users', [searchForm(c), content], { lead });
}

function show(c: WebContext, { found, users, others }: UserSearch): WebResponse {
  const [only] = users;
  if (!only || users.length > 1) {
    const match = (user: UserReport): Html =>
      section(
        printable(user.person?.fullName ?? user.name),
        user.person && note(link(userPath(user.person.object), code(user.person.dn))),
        sentences(user),
      );
    return showSearch(c, [note('Several users match.'), users.map(match), people('Further matches', others)]);
  }
  if (!found) c.status(404);
  const platforms = only.platforms.filter((one) => found || one.logons.length + one.changes.length > 0);
  const body = [
    sentences(only),
    people(found ? 'Its user' : 'Similar names', others),
    found && section('In the directory', factList(personFacts(only))),
    platforms.map(platformSection),
    only.changes.length > 0 && section("Administrators' changes", changeTable(only.changes)),
    section('Another user', searchForm(c)),
  ];
  return page(c, printable(only.name), body, { lead: only.person?.fullName && untrusted(only.person.fullName) });
}

function sentences({ platforms }: UserReport): Content {
  if (platforms.length === 0) return note('There is no platform to log on to.');
  return platforms.map(({ canLogOn, sentence, advice }) => {
    const remedy = advice !== null && html`<br />${printable(advice)}`;
    return html`<p class="banner ${TONES[canLogOn]}"><strong>${printable(sentence)}</strong>${remedy}</p>`;
  });
}

function platformSection(on: UserOnPlatform): Html {
  const { platform, name, events, logons, changes } = on;
  const audit = withQuery('/audit', { in: 'log', user: name, platform });
  return section(
    `On ${platform}`,
    !on.gatewayAnswered && note('This is as far as the core knows. The gateway may have had later logons.'),
    on.notes.map((text) => note(untrusted(text))),
    factList(logonidFacts(on)),
    html`<h3>Waiting events</h3>`,
    table(events, 'No event waits.', [
      ['Since (UTC)', ({ createdAt }) => time(createdAt)],
      ['Event', (event) => untrusted(eventInWords(event))],
    ]),
    html`<h3>Last logons</h3>`,
    table(logons, 'No logon has been reported.', [
      ['Time (UTC)', ({ at }) => time(at)],
      ['Outcome', ({ outcome }) => untrusted(outcome)],
      ['From', ({ source }) => untrusted(source)],
    ]),
    note(link(audit, `All of ${printable(name)} on ${platform} in the audit`)),
    changes.length > 0 && [html`<h3>Last changes</h3>`, changeTable(changes)],
  );
}

function changeTable(changes: UserReport['changes']): Html {
  return table(changes, '', [
    ['Time (UTC)', ({ at }) => time(at)],
    ['Change', ({ text }) => untrusted(capitalised(text))],
  ]);
}

function factList(list: readonly NamedFact[]): Html {
  return facts(list.map(([name, value]) => [name, name === 'DN' ? code(value) : untrusted(value)]));
}

function people(title: string, list: readonly Person[]): Content {
  if (list.length === 0) return undefined;
  return section(
    title,
    table(list, '', [
      ['Name', ({ object, name }) => link(userPath(object), untrusted(name))],
      ['Full name', ({ fullName }) => untrusted(fullName ?? '')],
      ['DN', ({ dn }) => code(dn)],
    ]),
  );
}
