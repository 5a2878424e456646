// Logging in and out, and an administrator's own password.
import { html } from 'hono/html';
import { DAY_SECONDS } from '../../../support/time.js';
import { MIN_PASSWORD_LENGTH } from '../../admin/authentication/administrators.js';
import { browserMark, LoginError } from '../../admin/authentication/logins.js';
import { requireRight } from '../../admin/authentication/roles.js';
import { blame } from '../../model/checks.js';
import {
  redirectWithNotice,
  dropCookie,
  field,
  readCookie,
  submit,
  WebError,
  writeCookie,
} from '../request/context.js';
import type { WebResponse, App, WebContext, RouteOptions } from '../request/context.js';
import { form } from '../html/forms.js';
import { page } from '../html/layout.js';
import { panel, section } from '../html/components.js';
import { ROLE_SUMMARIES } from './administrators.js';

const MARK_SECONDS = 365 * DAY_SECONDS;
/** A browser reads "//host" and "/\host" as another site, and drops tabs and line ends first. */
const OWN_PATH = /^\/(?![/\\])[!-~]*$/;

export function loginPages(app: App, options: RouteOptions): void {
  app.get('/login', showLogin);
  app.post(
    '/login',
    submit(showLogin, async (c) => {
      await logIn(c, options, field(c, 'name'), secret(c, 'password')).catch(markWrongPassword('password'));
      return c.redirect(OWN_PATH.test(field(c, 'next')) ? field(c, 'next') : '/', 303);
    }),
  );
}

export function accountPages(app: App, options: RouteOptions): void {
  app.post('/logout', async (c) => {
    if (c.var.session) await options.sessions.end(c.var.session, c.var.address);
    dropCookie(c, 'session');
    return c.redirect('/login', 303);
  });
  app.get('/account', showAccount);
  app.post(
    '/account',
    submit(showAccount, async (c) => {
      const { admin, address } = c.var;
      const { name } = admin.changes.actor;
      const password = secret(c, 'new');
      if (password !== secret(c, 'again')) throw new WebError(400, 'The two new passwords differ.').inField('again');
      const current = { name, password: secret(c, 'current'), address, mark: readCookie(c, 'browser') };
      await options.logins.check(current).catch(markWrongPassword('current'));
      await admin.administrators.setPassword(name, password).catch(blame('new'));
      await logIn(c, options, name, password);
      return redirectWithNotice(c, '/account', 'Your password is changed, and your other sessions have ended.');
    }),
  );
}

async function logIn(c: WebContext, options: RouteOptions, name: string, password: string): Promise<void> {
  const { logins, sessions, audit } = options;
  const { address } = c.var;
  const administrator = await logins.check({ name, password, address, mark: readCookie(c, 'browser') });
  requireRight(audit, { name: administrator.name, role: administrator.role, from: address }, 'view', 'login');
  writeCookie(c, 'session', await sessions.begin(administrator, address));
  writeCookie(c, 'browser', browserMark(administrator), MARK_SECONDS);
}

/** A try that the throttle has put off says nothing about what was typed. */
function markWrongPassword(name: string): (error: unknown) => never {
  return (error) => {
    throw error instanceof LoginError && !error.retrySeconds ? error.inField(name) : error;
  };
}

/** A password keeps its blanks. */
function secret(c: WebContext, name: string): string {
  return c.var.form.get(name) ?? '';
}

function showLogin(c: WebContext): WebResponse {
  const ended = c.req.query('ended') !== undefined;
  return page(c, 'Log in', [
    ended && html`<p class="banner warn" role="alert">Your session had ended, so nothing was changed.</p>`,
    panel(
      form(c, '/login', 'Log in', (f) => [
        html`<input type="hidden" name="next" value="${c.req.query('next') ?? field(c, 'next')}" />`,
        f.text('name', 'Name', { required: true, autocomplete: 'username' }),
        f.password('password', 'Password', 'current-password'),
      ]),
    ),
  ]);
}

function showAccount(c: WebContext): WebResponse {
  const { session } = c.var;
  const hint = `At least ${MIN_PASSWORD_LENGTH} characters.`;
  const body = section(
    'Your password',
    panel(
      form(c, '/account', 'Change password', (f) => [
        f.password('current', 'Current password', 'current-password'),
        f.password('new', 'New password', 'new-password', { required: true, hint }),
        f.password('again', 'New password, again', 'new-password'),
      ]),
    ),
  );
  const lead = session && `${session.administrator} has the role ${session.role}. ${ROLE_SUMMARIES[session.role]}`;
  return page(c, 'Your account', body, { lead });
}
