// What every handler has: the request's parts, and the ways to end it.
import type { HttpBindings } from '@hono/node-server';
import type { Context, Hono, Next } from 'hono';
import { deleteCookie, getCookie, setCookie } from 'hono/cookie';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { plainAddress } from '../../../support/addresses.js';
import { FanoutError } from '../../../support/errors.js';
import type { CodedMessage } from '../../../support/message-ids.js';
import type { Admin } from '../../admin/admin.js';
import { NoAuthorityError } from '../../admin/operations/authority.js';
import type { EnrolmentOptions } from '../../admin/enrolment/enrolment.js';
import { LoginError } from '../../admin/authentication/logins.js';
import { RoleError } from '../../admin/authentication/roles.js';
import type { WebSession, WebSessions } from '../../admin/authentication/sessions.js';
import { ModelError } from '../../model/checks.js';

export interface WebEnv {
  Bindings: HttpBindings;
  Variables: {
    address: string;
    body: string;
    form: URLSearchParams;
    session: WebSession | undefined;
    /** Only behind the guard that requires a session. */
    admin: Admin;
    /** Why this request was refused. The page shows it. */
    problem: FanoutError | undefined;
  };
}

export type App = Hono<WebEnv>;
export type WebContext = Context<WebEnv>;
export type WebResponse = Response | Promise<Response>;

export interface RouteOptions extends EnrolmentOptions {
  readonly sessions: WebSessions;
}

export class WebError extends FanoutError {
  constructor(
    readonly status: ContentfulStatusCode,
    message: CodedMessage | string,
    mend?: string,
  ) {
    super(message, mend === undefined ? {} : { mend });
  }
}

export const MAX_BODY_BYTES = 64 << 10;
export const PAGE_SIZE = 50;
const MODEL_STATUS = { invalid: 400, missing: 404, conflict: 409 } as const;
const COOKIE = { prefix: 'host', httpOnly: true, sameSite: 'Strict' } as const;
const MAX_NOTICE_LENGTH = 300;
const MAX_WARNING_LENGTH = 900;

export async function readBody(c: WebContext, next: Next): Promise<void> {
  const { incoming } = c.env;
  c.set('address', plainAddress(incoming.socket.remoteAddress ?? 'unknown'));
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of incoming.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > MAX_BODY_BYTES) break;
      chunks.push(chunk);
    }
  } catch {
    throw new WebError(400, 'The request was cut short.');
  }
  if (size > MAX_BODY_BYTES) throw new WebError(413, `A request may have ${MAX_BODY_BYTES} bytes at most.`);
  c.set('body', Buffer.concat(chunks).toString());
  c.set('form', new URLSearchParams(c.var.body));
  await next();
}

/** A field of the posted form, without the blanks around it. */
export function field(c: WebContext, name: string): string {
  return c.var.form.get(name)?.trim() ?? '';
}

/** The object that the path names. */
export function nameIn(c: WebContext): string {
  return c.req.param('name') ?? '';
}

/** Anything but digits gives NaN, which the model refuses with the range that it allows. */
export function numberIn(text: string | undefined): number {
  return /^\d{1,15}$/.test(text ?? '') ? Number(text) : NaN;
}

/** The page that the query asks for. */
export function paging(c: WebContext): { after: number; limit: number } {
  return { after: numberIn(c.req.query('after') ?? '0'), limit: PAGE_SIZE };
}

/** Sets the status of the answer, and the problem that its page shows. */
export function refuse(c: WebContext, problem: FanoutError): void {
  c.set('problem', problem);
  c.status(statusOf(problem));
  if (problem instanceof LoginError && problem.retrySeconds) c.header('Retry-After', String(problem.retrySeconds));
}

/** Runs a form's action. If that is refused, shows the page again with the reason and what was typed. */
export function submit(
  show: (c: WebContext) => WebResponse,
  act: (c: WebContext) => Promise<Response>,
): (c: WebContext) => WebResponse {
  return (c) =>
    act(c).catch((error: unknown) => {
      if (!(error instanceof FanoutError)) throw error;
      refuse(c, error);
      return show(c);
    });
}

/** Goes to a page, which says what was done. */
export function redirectWithNotice(c: WebContext, path: string, notice: string, warning = ''): Response {
  const cut = (text: string, length: number): string => text.slice(0, length).replace(/\p{Surrogate}/gu, '');
  writeCookie(c, 'notice', cut(notice, MAX_NOTICE_LENGTH), 60);
  if (warning !== '') writeCookie(c, 'warning', cut(warning, MAX_WARNING_LENGTH), 60);
  return c.redirect(path, 303);
}

export type CookieName = 'session' | 'browser' | 'notice' | 'warning';

export function readCookie(c: WebContext, name: CookieName): string | undefined {
  return getCookie(c, `fanout-${name}`, 'host');
}

/** With no `maxAge`, in seconds, it lasts until the browser is closed. */
export function writeCookie(c: WebContext, name: CookieName, value: string, maxAge?: number): void {
  setCookie(c, `fanout-${name}`, value, { ...COOKIE, maxAge });
}

export function dropCookie(c: WebContext, name: CookieName): void {
  deleteCookie(c, `fanout-${name}`, COOKIE);
}

function statusOf(problem: FanoutError): ContentfulStatusCode {
  if (problem instanceof WebError) return problem.status;
  if (problem instanceof ModelError) return MODEL_STATUS[problem.reason];
  if (problem instanceof RoleError) return 403;
  if (problem instanceof LoginError) return problem.retrySeconds ? 429 : 401;
  return problem instanceof NoAuthorityError ? 503 : 400;
}
