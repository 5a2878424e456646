import { expect, it } from 'vitest';
import { createApp } from '../../../../src/core/web/app.js';
import { ROUTE_RIGHTS } from '../../../../src/core/web/request/rights.js';
import { silentLog } from '../../../../src/support/log.js';
import { createRequest } from '../../../../src/transport/authority.js';
import { adminSite, cellsOf, PASSWORD, send, visitor, webSite } from '../../../harness/admin.js';
import { adminOn } from '../../../harness/admin-command.js';
import { fanout, startFanoutAtTerminal } from '../../../harness/cli.js';
import { runCore } from '../../../harness/core.js';
import { enrol } from '../../../harness/enrol.js';
import { group, names, person, remove, userDn } from '../../../harness/ldif.js';
import { describeWithPrograms } from '../../../harness/outside.js';
import { attach } from '../../../harness/platform-session.js';
import { releasedSite } from '../../../released/site.js';

const ROLES = ['full', 'help-desk', 'read-only', 'salt'] as const;
const PUBLIC = /^(GET \/(style\.css|icon\.svg|ca\.pem)|\w+ \/login|POST \/enrol\/v1)$/;

/** Said again in other terms than the product's table, so that a slip there shows. */
function rolesFor(route: string) {
  if (route.startsWith('POST /config/')) return ['full', 'salt'];
  if (route === 'POST /events/resend') return ['full', 'help-desk'];
  if (['GET /administrators', 'GET /audit.csv'].includes(route)) return ['full', 'read-only'];
  const isOwn = ['POST /logout', 'POST /account'].includes(route);
  return isOwn || /^GET (?!.*\/new$)/.test(route) ? ['full', 'help-desk', 'read-only'] : ['full'];
}

const basic = (name: string) => ({ authorization: `Basic ${btoa(`${name}:${PASSWORD}`)}` });

async function siteWithRoles(options = {}) {
  const made = await webSite(options);
  for (const role of ROLES) await made.admin.administrators.add(role, PASSWORD, role);
  async function as(name: string) {
    const browser = visitor(made.port);
    await browser.logIn(name);
    return browser;
  }
  return { ...made, as };
}

it('lets each role use its own routes and no other, and audits each refusal', async () => {
  const { site, model, port, as, audited, changes } = await siteWithRoles();
  const routes = createApp({ site, model, audit: silentLog, log: silentLog, port })
    .routes.filter(({ method }) => method !== 'ALL')
    .map(({ method, path }) => `${method} ${path}`);
  expect(routes.toSorted()).toEqual(Object.keys(ROUTE_RIGHTS).sort());
  const guarded = routes.filter((route) => !PUBLIC.test(route));
  guarded.sort((a, b) => Number(a === 'POST /logout') - Number(b === 'POST /logout'));
  for (const role of ROLES) {
    // Salt's role cannot log in, so it gets a session by a change that no command makes.
    const setRole = (to: typeof role) =>
      model.store.write(({ db }) =>
        db.updateTable('administrators').set({ role: to }).where('name', '=', role).execute(),
      );
    await setRole('full');
    const browser = await as(role);
    await setRole(role);
    const before = await changes();
    for (const route of guarded) {
      const [method, path] = route.replace(':name', 'none').split(' ') as [string, string];
      const audits = audited.length;
      const { status } = await (path.startsWith('/config/')
        ? send(port, path, { body: {}, headers: basic(role) })
        : browser[method === 'GET' ? 'get' : 'post'](path));
      const isRefused = !rolesFor(route).includes(role);
      expect([role, route, status === 403, status === 500]).toEqual([role, route, isRefused, false]);
      expect(audited.slice(audits).filter(({ id }) => id === 'FOW040W')).toMatchObject(
        isRefused ? [{ actor: role, role, from: '127.0.0.1', request: `${method} ${path}` }] : [],
      );
    }
    if (role !== 'full') expect(await changes()).toEqual(before);
  }
});

it('refuses a route that is not in the table, and a role that it does not know', async () => {
  const { site, model, port, as } = await siteWithRoles();
  const app = createApp({ site, model, audit: silentLog, log: silentLog, port });
  app.get('/added', (c) => c.text('reached')).all('/any', (c) => c.text('reached'));
  const browser = await as('full');
  const env = { incoming: { socket: { remoteAddress: '127.0.0.1' }, iterator: () => [] } };
  const headers = { cookie: [...browser.cookies.values()].join('; ') };
  const answers = await Promise.all(['/sets', '/added', '/any'].map((path) => app.request(path, { headers }, env)));
  expect(answers.map(({ status }) => status)).toEqual([200, 403, 404]);
  expect(await answers[1]!.text()).toContain('FOW041E');
  await model.store.write(({ db }) =>
    db
      .updateTable('administrators')
      .set({ role: 'constructor' as never })
      .execute(),
  );
  expect((await browser.get('/')).status).toBe(403);
});

it("lets only a full administrator enrol, and keeps Salt's account out of the pages", async () => {
  const { port, audited, admin } = await siteWithRoles();
  for (const role of ROLES) {
    const answer = await enrol(port, { proof: { administrator: role, password: PASSWORD }, platform: 'SYSA' });
    expect([role, answer.status, 'key' in answer]).toEqual([role, role === 'full' ? 200 : 403, role === 'full']);
  }
  expect(await admin.certificates.list()).toHaveLength(1);
  const { status, headers } = await visitor(port).logIn('salt');
  expect([status, headers['set-cookie']]).toEqual([403, undefined]);
  const refused = audited.filter(({ id }) => id === 'FOW040W').map(({ request }) => request);
  expect(refused).toEqual(['enrolment', 'enrolment', 'enrolment', 'login']);
});

it('shows a role only the buttons and links that it can use', async () => {
  const users = names(40);
  const ldif = [...[...users, 'christopher'].map((name) => person(name)), group('ops', ['u0'])].join('');
  const { admin, as, connect, core, manager } = await siteWithRoles({ ldif, settings: { deletePendingSeconds: 3600 } });
  const receiver = await attach(await connect());
  await receiver.put((await receiver.get()).events.slice(0, 3).map(({ id }) => ({ id, result: 'error' })));
  await admin.exclusions.add({ kind: 'name', value: 'u39' });
  await core.catchUp();
  await manager.importLdif(
    users
      .slice(5, 39)
      .map((name) => remove(userDn(name)))
      .join(''),
  );
  await admin.trawls.start();
  await core.catchUp();
  await admin.tokens.create('SYSA');
  await admin.certificates.issue((await createRequest('SYSA')).request, { role: 'platform', name: 'SYSA' });

  async function crawl(role: string) {
    const [browser, paths, actions] = [await as(role), new Set(['/']), new Set<string>()];
    for (const path of paths) {
      const { status, text } = await browser.get(path);
      expect([role, path, status]).toEqual([role, path, 200]);
      for (const [, href] of text.matchAll(/href="(\/[^"?#]*)/g)) if (!/named\/u\d\d/.test(href!)) paths.add(href!);
      for (const [, action] of text.matchAll(/method="post" action="([^"]*)"/g)) actions.add(action!);
      if (role !== 'full')
        expect(text, path).not.toMatch(/class="confirm"|Other actions|<div class="panel">\s*<\/div>/);
    }
    return [...actions].sort();
  }
  expect(await crawl('read-only')).toEqual(['/account', '/logout']);
  expect(await crawl('help-desk')).toEqual(['/account', '/events/resend', '/logout']);
  expect(await crawl('full')).toEqual(
    expect.arrayContaining(['/trawls/approve', '/deletions/end', '/events/clear', '/certificates/revoke']),
  );
  const { text } = await (await as('read-only')).get('/platforms/named/SYSA');
  expect(text).toMatch(/<fieldset class="fields" disabled[^]*>127\.0\.0\.1<\/textarea/);
});

it('sets roles by command, and an open session has the new one at its next request', async () => {
  const { site, port, loggedIn } = await webSite();
  const { text, json } = adminOn(site);
  const add = ['--site', site.root, 'admin', 'administrators', 'add', 'ops', '--role'];
  expect(await fanout([...add, 'root'], { input: PASSWORD })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Use one of full, help-desk, read-only, salt.'),
  });
  expect((await fanout([...add, 'helpdesk'], { input: `${PASSWORD}\n` })).status).toBe(0);
  expect(await text('administrators')).toMatch(/^admin +full .*\nops +help-desk /m);
  expect(cellsOf((await (await loggedIn()).get('/administrators')).text, 'Role').slice(0, 2)).toEqual([
    'full',
    'help-desk',
  ]);

  const browser = visitor(port);
  await browser.logIn('ops');
  expect((await browser.post('/trawls')).status).toBe(403);
  await text('administrators role ops full');
  expect((await browser.post('/trawls')).headers.location).toBe('/trawls');
  await text('administrators role ops', 'Read only');
  expect((await browser.post('/trawls')).status).toBe(403);
  await text('administrators role ops salt');
  expect((await browser.get('/')).headers.location).toBe('/login');

  for (const line of ['role admin read-only', 'remove admin'])
    await expect(text(`administrators ${line}`)).rejects.toMatchObject({ id: 'FOW042E' });
  await text('administrators role admin read-only --force');
  expect(await json('administrators')).toMatchObject([{ role: 'read-only' }, { role: 'salt' }]);
});

describeWithPrograms(['script'], 'the only administrator', () => {
  it('can be removed by a script, as in the release, but not by a slip at a terminal', async () => {
    const { site, admin } = await adminSite();
    await admin.administrators.add('admin', PASSWORD);
    const command = ['--site', site.root, 'admin', 'administrators', 'remove', 'ADMIN'];
    const typed = startFanoutAtTerminal(command);
    expect([(await typed.done).status, typed.output()]).toEqual([1, expect.stringContaining('FOW042E')]);
    expect(await fanout(command)).toMatchObject({ status: 0, stderr: expect.stringContaining('Nobody can log in') });
  });
});

it('leaves every right to the administrator of a site that the release made', async () => {
  const site = await releasedSite();
  const { json } = adminOn(site);
  expect(await json('administrators')).toMatchObject([{ name: 'admin', role: 'full' }]);
  await fanout(['--site', site.root, 'admin', 'administrators', 'password', 'admin'], { input: `${PASSWORD}\n` });
  const { core } = await runCore(site, { newReplicationKey: true });
  const browser = visitor(core.webPort!);
  await browser.logIn();
  expect((await browser.post('/platforms/named/SYSA/key')).text).toContain('KEY ');
  const listed = await send(core.webPort!, '/config/PlatformConfig.html', { body: {}, headers: basic('admin') });
  expect(listed.text).toContain('platformName=SYSA');
});
