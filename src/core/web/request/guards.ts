import type { MiddlewareHandler, Next } from 'hono';
import { Admin } from '../../admin/admin.js';
import { sameSecret } from '../../admin/authentication/secrets.js';
import { field, readCookie, WebError, type WebEnv, type WebContext, type RouteOptions } from './context.js';
import { requireRouteRight } from './rights.js';

export const FORM_TOKEN = 'formToken';

/** A browser says where a form came from, and a page cannot make it lie. This also covers the login form. */
export async function refuseOtherSites(c: WebContext, next: Next): Promise<void> {
  const [site, origin] = [c.req.header('Sec-Fetch-Site'), c.req.header('Origin')];
  const ours = site ? site === 'same-origin' : origin === undefined || origin === `https://${c.req.header('Host')}`;
  if (!ours && !onlyReads(c))
    throw new WebError(403, { id: 'FOW004W', text: 'The form came from another site, and was refused.' });
  await next();
}

/** For the addresses that only programs use. Every browser sends one of these headers with a POST. */
export function refuseBrowsers({ req }: WebContext): void {
  if (req.header('Origin') === undefined && req.header('Sec-Fetch-Site') === undefined) return;
  throw new WebError(403, {
    id: 'FOW004W',
    text: 'This address is for programs, and takes no request from a browser.',
  });
}

export function requireSession(options: RouteOptions): MiddlewareHandler<WebEnv> {
  return async (c, next) => {
    const secret = readCookie(c, 'session');
    const session = secret === undefined ? undefined : await options.sessions.resume(secret);
    if (!session) return c.redirect(onlyReads(c) ? loginPathFor(c) : '/login?ended', 303);
    c.set('session', session);
    if (!onlyReads(c) && !sameSecret(field(c, FORM_TOKEN), session.formToken)) {
      throw new WebError(
        403,
        { id: 'FOW004W', text: 'The form is not from this session, and was refused.' },
        'Load the page again.',
      );
    }
    requireRouteRight(c, options.audit, session.administrator, session.role);
    c.set('admin', new Admin(options, { name: session.administrator, from: c.var.address }));
    return next();
  };
}

function onlyReads({ req }: WebContext): boolean {
  return req.method === 'GET' || req.method === 'HEAD';
}

function loginPathFor({ req }: WebContext): string {
  const { pathname, search } = new URL(req.url);
  return pathname === '/' ? '/login' : `/login?next=${encodeURIComponent(pathname + search)}`;
}
