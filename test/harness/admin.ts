// A site with a CA and an administrator, and a client for its web interface.
import { writeFileSync } from 'node:fs';
import type { IncomingHttpHeaders } from 'node:http';
import { request } from 'node:https';
import { vi } from 'vitest';
import { Admin } from '../../src/core/admin/admin.js';
import { PasswordHasher } from '../../src/support/passwords.js';
import { makeCoreSite, runCore, type CoreSiteOptions } from './core.js';
import { quickHasher } from './hasher.js';
import { captureLog } from './log.js';
import { pki } from './pki.js';

export const PASSWORD = 'a sample pass:phrase ';

export async function adminSite(options: CoreSiteOptions = {}) {
  const made = await makeCoreSite(options);
  writeFileSync(made.site.caKey, pki.authority.key);
  const { log: audit, entries: recorded } = captureLog();
  const admin = new Admin({ ...made, audit }, { name: 'owner', from: 'a test' });
  const changes = async (text = '') => (await admin.searchChanges({ text })).items;
  return { ...made, admin, audit, recorded, changes };
}

/** Adds "admin". A hash names its own cost, so with the quick hasher's each login is quick too. */
export async function addAdministrator(admin: Admin) {
  const stored = await quickHasher().hash(PASSWORD);
  const hash = vi.spyOn(PasswordHasher.prototype, 'hash').mockResolvedValueOnce(stored);
  await admin.administrators.add('admin', PASSWORD).finally(() => hash.mockRestore());
}

export interface Sent {
  body?: string | Record<string, string>;
  headers?: Record<string, string>;
  /** Another loopback address. */
  from?: string;
}

export function send(port: number, path: string, { body, headers, from }: Sent = {}) {
  return new Promise<{ status: number; headers: IncomingHttpHeaders; text: string }>((resolve, reject) => {
    const method = body === undefined ? 'GET' : 'POST';
    const to = { host: '127.0.0.1', port, localAddress: from, ca: pki.authority.cert, agent: false };
    request({ ...to, path, method, headers }, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      resolve({ status: response.statusCode!, headers: response.headers, text });
    })
      .on('error', reject)
      .end(typeof body === 'object' ? new URLSearchParams(body).toString() : body);
  });
}

/** Keeps cookies, and posts forms with the token of its session. */
export function visitor(port: number, from?: string) {
  const cookies = new Map<string, string>();
  let formToken = '';
  async function go(path: string, { body, headers }: Sent = {}) {
    const cookie = [...cookies.values()].join('; ');
    const answer = await send(port, path, { body, from, headers: { cookie, ...headers } });
    for (const line of answer.headers['set-cookie'] ?? []) cookies.set(line.split('=')[0]!, line.split(';')[0]!);
    formToken = /name="formToken" value="(\w+)"/.exec(answer.text)?.[1] ?? formToken;
    return answer;
  }
  return {
    cookies,
    get: (path: string) => go(path),
    post: (path: string, fields = {}, headers = {}) => go(path, { body: { formToken, ...fields }, headers }),
    async logIn(name = 'admin', password = PASSWORD, next = '') {
      const answer = await go('/login', { body: { name, password, next } });
      if (answer.status === 303) await go('/account');
      return answer;
    },
  };
}

export async function webSite(options: CoreSiteOptions = {}) {
  const made = await adminSite(options);
  await addAdministrator(made.admin);
  const running = await runCore(made.site);
  await running.core.ready;
  const port = running.core.webPort!;
  async function loggedIn() {
    const browser = visitor(port);
    await browser.logIn();
    return browser;
  }
  return { ...made, ...running, port, loggedIn };
}

/** The text of each cell of a column, in every table of a page. */
export function cellsOf(page: string, heading: string) {
  const cells = page.split(`data-label="${heading}">`).slice(1);
  const textOf = (markup: string) => markup.replace(/<[^>]*>/g, '').replaceAll('&#39;', "'");
  return cells.map((cell) => textOf(cell.split('</td>')[0]!).replace(/\s+/g, ' ').trim());
}
