import { once } from 'node:events';
import { connect } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { sql } from 'kysely';
import { expect, it } from 'vitest';
import { MAX_IDLE_MS, MAX_SESSION_MS } from '../../../../src/core/admin/authentication/sessions.js';
import { createApp } from '../../../../src/core/web/app.js';
import { MAX_BODY_BYTES } from '../../../../src/core/web/request/context.js';
import { MAX_CONNECTIONS_PER_ADDRESS } from '../../../../src/core/web/server.js';
import { silentLog } from '../../../../src/support/log.js';
import { PASSWORD, send, visitor, webSite } from '../../../harness/admin.js';
import { runCore } from '../../../harness/core.js';
import { person } from '../../../harness/ldif.js';
import { pki } from '../../../harness/pki.js';
import { check } from '../../../harness/platform-session.js';
import { eventually } from '../../../harness/wait.js';

const PUBLIC = /^\/(style\.css|icon\.svg|ca\.pem|login|enrol\/.*|config\/.*)$/;

it('serves no page without a session, and takes no form without its token or from another site', async () => {
  const { site, model, port, loggedIn, changes } = await webSite();
  const routes = createApp({ site, model, audit: silentLog, log: silentLog, port })
    .routes.filter(({ method, path }) => method !== 'ALL' && !PUBLIC.test(path))
    .map(({ method, path }) => ({ method, path: path.replace(':name', 'SYSA') }));
  expect(routes.length).toBeGreaterThan(35);
  const [browser, before] = [await loggedIn(), await changes()];
  const othersToken = /name="formToken" value="(\w+)"/.exec((await (await loggedIn()).get('/')).text)![1];
  for (const { method, path } of routes) {
    const stranger = await send(port, path, { body: method === 'POST' ? {} : undefined });
    expect([path, stranger.status, stranger.headers.location?.slice(0, 6)]).toEqual([path, 303, '/login']);
    if (method !== 'POST') continue;
    expect((await browser.post(path, { formToken: othersToken })).status, path).toBe(403);
    expect((await browser.post(path, {}, { origin: 'https://127.0.0.1:1' })).status, path).toBe(403);
  }
  expect((await browser.post('/trawls', { formToken: '' })).status).toBe(403);
  expect((await browser.post('/trawls', {}, { 'sec-fetch-site': 'same-site' })).status).toBe(403);
  expect((await browser.post('/login', { name: 'admin', password: PASSWORD }, { origin: 'null' })).status).toBe(403);
  expect(await changes()).toEqual(before);
  expect((await browser.post('/trawls', {}, { origin: `https://127.0.0.1:${port}` })).status).toBe(303);
});

it('sets strict cookies and headers, and goes on after a login only to its own pages', async () => {
  const { port } = await webSite();
  const { headers } = await visitor(port).logIn('Admin', PASSWORD, '/census?text=a');
  expect(headers.location).toBe('/census?text=a');
  expect(headers['set-cookie']).toHaveLength(2);
  for (const cookie of headers['set-cookie']!) expect(cookie).toMatch(/^__Host-.*; HttpOnly; Secure; SameSite=Strict$/);
  for (const path of ['/login', '/config/none']) {
    expect((await send(port, path)).headers).toMatchObject({
      'content-security-policy': expect.stringMatching(/^default-src 'none';.*frame-ancestors 'none'/),
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
    });
  }
  for (const next of ['//other.example', '/\\other.example', '/\t/other.example', 'https://other.example']) {
    expect((await visitor(port).logIn('admin', PASSWORD, next)).headers.location).toBe('/');
  }
});

it('ends a session at logout, when idle, when old, at a new password and when its administrator goes', async () => {
  const { admin, model, loggedIn, port } = await webSite();
  const age = (times: object) => model.store.write(({ db }) => db.updateTable('web_sessions').set(times).execute());
  const endings = [
    (browser: ReturnType<typeof visitor>) => browser.post('/logout'),
    () => age({ seen_at: Date.now() - MAX_IDLE_MS - 1 }),
    () => age({ started_at: Date.now() - MAX_SESSION_MS - 1 }),
    () => admin.administrators.setPassword('admin', PASSWORD),
    () => admin.administrators.remove('admin'),
  ];
  for (const end of endings) {
    const browser = await loggedIn();
    const headers = { cookie: [...browser.cookies.values()].join('; ') };
    expect((await send(port, '/', { headers })).status).toBe(200);
    await end(browser);
    expect((await send(port, '/', { headers })).status).toBe(303);
  }
});

it("changes one's own password only with the current one", async () => {
  const { loggedIn, port } = await webSite();
  const browser = await loggedIn();
  const fresh = { current: PASSWORD, new: 'another long phrase', again: 'another long phrase' };
  for (const [fault, status] of [
    [{ current: 'x' }, 401],
    [{ again: 'x' }, 400],
    [{ new: 'short', again: 'short' }, 400],
  ] as const) {
    const answer = await browser.post('/account', { ...fresh, ...fault });
    expect([answer.status, answer.text.includes(fresh.new)]).toEqual([status, false]);
  }
  await browser.post('/account', fresh);
  expect((await browser.get('/account')).text).toContain('Your password is changed');
  expect((await visitor(port).logIn()).status).toBe(401);
});

it('throttles the login form and basic authentication together, while password checks go on', async () => {
  const { port, connect: connectPlatform } = await webSite({ ldif: person('ann') });
  const platform = await connectPlatform();
  const tries = Array.from({ length: 14 }, () => visitor(port).logIn('admin', 'wrong'));
  expect(await check(platform, 'ann')).toBe(0);
  const answers = await Promise.all(tries);
  expect(answers.filter(({ status }) => status === 429).length).toBeGreaterThan(0);
  expect(answers.filter(({ status }) => status === 401).length).toBeGreaterThanOrEqual(10);
  const headers = { authorization: `Basic ${btoa('admin:wrong')}` };
  const refused = await eventually(async () => {
    const answer = await send(port, '/config/PlatformConfig.html', { body: {}, headers });
    expect(answer.status).toBe(429);
    return answer;
  });
  expect(Number(refused.headers['retry-after'])).toBeLessThanOrEqual(30);
});

it("bounds a request's body and an address's connections, and stops with connections open", async () => {
  const { port, core } = await webSite();
  const body = 'x'.repeat(MAX_BODY_BYTES + 1);
  expect((await send(port, '/login', { body })).status).toBe(413);
  expect((await send(port, '/enrol/v1', { body, headers: { 'transfer-encoding': 'chunked' } })).status).toBe(413);
  let closed = 0;
  const idle = Array.from({ length: MAX_CONNECTIONS_PER_ADDRESS + 5 }, () => connect(port, '127.0.0.1'));
  for (const socket of idle) socket.on('error', () => {}).on('close', () => closed++);
  await eventually(() => expect(closed).toBeGreaterThanOrEqual(5));
  expect(closed).toBeLessThan(10);
  await core.close();
  await eventually(() => expect(closed).toBe(idle.length));
});

it('answers faulty input with the cause and what was typed, and its own failure with no detail', async () => {
  const { loggedIn, model, logged } = await webSite();
  const browser = await loggedIn();
  const typed = {
    name: 'SYSB',
    set: 'DEFAULT',
    addresses: '</textarea>',
    maxConnections: '9',
    key: '0123456789ABCDEF',
  };
  const { status, text } = await browser.post('/platforms/new', typed);
  expect(status).toBe(400);
  expect(text).toContain('is not an IPv4 or IPv6 address');
  expect(text).toContain('value="SYSB"');
  expect(text).toMatch(/&lt;\/textarea&gt;<\/textarea/);
  expect(text).not.toContain(typed.key);
  const faulty = [
    '/census?after=x',
    '/census?set=%00',
    '/events?platform=%ff',
    '/sets/named/%',
    '/audit?after=-1',
    '/x',
  ];
  const statuses = await Promise.all(faulty.map(async (path) => (await browser.get(path)).status));
  expect(statuses).toEqual([400, 404, 404, 404, 400, 404]);
  await sql`DROP TABLE tokens`.execute(model.store.db);
  const failed = await browser.get('/certificates');
  expect([failed.status, failed.text.includes('no such table')]).toEqual([500, false]);
  expect(logged).toContainEqual(
    expect.objectContaining({ id: 'FOW005E', msg: expect.stringContaining('no such table') }),
  );
});

it('presents a renewed certificate with no restart, and is left out if the core is told so', async () => {
  const { admin, port, site } = await webSite();
  const { serial } = await admin.certificates.renewCore(['core.example.com']);
  await eventually(async () => {
    const socket = connectTls({ host: '127.0.0.1', port, servername: 'core.example.com', ca: pki.authority.cert });
    await once(socket, 'secureConnect');
    expect(socket.getPeerCertificate().serialNumber).toBe(serial);
    socket.destroy();
  });
  expect((await runCore(site, { web: false })).core.webPort).toBeUndefined();
});
