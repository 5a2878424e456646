// The right that each route needs. The guards and the pages' buttons both go by this table, and a route that is not in
// it is refused to everybody.
import type { Next } from 'hono';
import { matchedRoutes } from 'hono/route';
import type { Log } from '../../../support/log.js';
import { hasRight, requireRight, type AdminRight } from '../../admin/authentication/roles.js';
import { CA_PATH, ENROL_PATH } from '../../admin/enrolment/messages.js';
import type { AdministratorRole } from '../../store/admin-rows.js';
import { WebError, type WebContext } from './context.js';

export const ROUTE_RIGHTS: Readonly<Record<string, AdminRight | 'public'>> = {
  'GET /style.css': 'public',
  'GET /icon.svg': 'public',
  [`GET ${CA_PATH}`]: 'public',
  'GET /login': 'public',
  // These two learn who is asking from the body, and then require the rights "view" and "enrol" themselves.
  'POST /login': 'public',
  [`POST ${ENROL_PATH}`]: 'public',

  'POST /config/PlatformSetConfig.html': 'salt',
  'POST /config/PlatformConfig.html': 'salt',
  'POST /config/PlatformEdit.html': 'salt',

  'GET /': 'view',
  'GET /account': 'view',
  'POST /account': 'view',
  'POST /logout': 'view',
  'GET /platforms': 'view',
  'GET /platforms/named/:name': 'view',
  'GET /sets': 'view',
  'GET /sets/named/:name': 'view',
  'GET /searches': 'view',
  'GET /searches/named/:name': 'view',
  'GET /trawls': 'view',
  'GET /census': 'view',
  'GET /deletions': 'view',
  'GET /exceptions': 'view',
  'GET /events': 'view',
  'GET /adoptions': 'view',
  'GET /certificates': 'view',
  'GET /audit': 'view',
  'GET /users': 'view',
  'GET /users/named/:name': 'view',

  'GET /administrators': 'review',
  'GET /audit.csv': 'review',

  'POST /events/resend': 'resend',

  'GET /platforms/new': 'manage',
  'POST /platforms/new': 'manage',
  'POST /platforms/named/:name': 'manage',
  'POST /platforms/named/:name/key': 'manage',
  'POST /platforms/named/:name/rotate': 'manage',
  'POST /platforms/named/:name/sync': 'manage',
  'POST /platforms/named/:name/remove': 'manage',
  'POST /platforms/named/:name/token': 'enrol',
  'GET /sets/new': 'manage',
  'POST /sets/new': 'manage',
  'POST /sets/named/:name': 'manage',
  'POST /sets/named/:name/map': 'manage',
  'POST /sets/named/:name/unmap': 'manage',
  'POST /sets/named/:name/remove': 'manage',
  'GET /searches/new': 'manage',
  'POST /searches/new': 'manage',
  'POST /searches/named/:name': 'manage',
  'POST /searches/named/:name/remove': 'manage',
  'POST /trawls': 'manage',
  'POST /trawls/approve': 'manage',
  'POST /trawls/reject': 'manage',
  'POST /deletions/end': 'manage',
  'POST /deletions/end-all': 'manage',
  'POST /exceptions/exclude': 'manage',
  'POST /exceptions/lift': 'manage',
  'POST /events/clear': 'manage',
  'POST /certificates/revoke': 'manage',
  'POST /certificates/begin-rollover': 'manage',
  'POST /certificates/finish-rollover': 'manage',
  'POST /certificates/cancel-token': 'manage',
};

/** Comes before every route, so that it also covers one that is added ahead of the other guards. */
export function refuseUnlistedRoutes(c: WebContext, next: Next): Promise<void> {
  const unlisted = routesOf(c).find((route) => ROUTE_RIGHTS[route] === undefined);
  if (unlisted === undefined) return next();
  throw new WebError(403, { id: 'FOW041E', text: `No role has been given the route ${unlisted}.` });
}

/** For a guard that has found out who is asking. */
export function requireRouteRight(c: WebContext, audit: Log, name: string, role: AdministratorRole): void {
  const rights = routesOf(c).flatMap((route) => ROUTE_RIGHTS[route] ?? []);
  if (rights.length === 0) throw new WebError(404, 'There is no such page.');
  const request = `${c.req.method} ${new URL(c.req.url).pathname.slice(0, 200)}`;
  for (const right of rights) {
    if (right !== 'public') requireRight(audit, { name, role, from: c.var.address }, right, request);
  }
}

/** Whether to show a link to this path. */
export function mayOpen(c: WebContext, path: string): boolean {
  return mayUse(c, 'GET', path);
}

/** Whether to show a form or button with this action. */
export function mayPost(c: WebContext, action: string): boolean {
  return mayUse(c, 'POST', action);
}

function mayUse({ var: { session } }: WebContext, method: string, href: string): boolean {
  const path = href.replace(/[?#].*/, '').replace(/\/named\/[^/]+/, '/named/:name');
  const right = ROUTE_RIGHTS[`${method} ${path}`];
  return right === 'public' || (right !== undefined && session !== undefined && hasRight(session.role, right));
}

/** The routes that match the request, without the guards. */
function routesOf(c: WebContext): string[] {
  return matchedRoutes(c)
    .filter(({ method }) => method !== 'ALL')
    .map(({ method, path }) => `${method} ${path}`);
}
