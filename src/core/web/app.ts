import { Hono } from 'hono';
import { secureHeaders } from 'hono/secure-headers';
import { readCertificateFile } from '../../support/certificates.js';
import { FanoutError, messageOf } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import type { AdminOptions } from '../admin/admin.js';
import { Logins } from '../admin/authentication/logins.js';
import { WebSessions } from '../admin/authentication/sessions.js';
import { CA_PATH, ENROL_PATH } from '../admin/enrolment/messages.js';
import { readBody, refuse, WebError, type WebEnv, type WebContext, type RouteOptions } from './request/context.js';
import { answerEnrolment } from './api/enrol.js';
import { refuseOtherSites, requireSession } from './request/guards.js';
import { refuseUnlistedRoutes } from './request/rights.js';
import { problemPage } from './html/layout.js';
import { accountPages, loginPages } from './pages/login.js';
import { administratorPages } from './pages/administrators.js';
import { adoptionPages } from './pages/adoptions.js';
import { auditPages } from './pages/audit.js';
import { censusPages } from './pages/census.js';
import { certificatePages } from './pages/certificates.js';
import { deletionPages } from './pages/deletions.js';
import { eventPages } from './pages/events.js';
import { exceptionPages } from './pages/exceptions.js';
import { overviewPages } from './pages/overview.js';
import { platformPages } from './pages/platform.js';
import { platformListPages } from './pages/platforms.js';
import { searchPages } from './pages/searches.js';
import { setPages } from './pages/sets.js';
import { trawlPages } from './pages/trawls.js';
import { userPages } from './pages/users.js';
import { saltPages } from './api/salt.js';
import { ICON, STYLE } from './html/style.js';

export interface WebAppOptions extends AdminOptions {
  readonly log: Log;
  /** The core's port for platforms. */
  readonly port: number;
}

const SECTIONS = [
  overviewPages,
  userPages,
  platformListPages,
  platformPages,
  setPages,
  searchPages,
  trawlPages,
  censusPages,
  deletionPages,
  exceptionPages,
  eventPages,
  adoptionPages,
  certificatePages,
  auditPages,
  administratorPages,
];

const HEADERS = secureHeaders({
  contentSecurityPolicy: {
    defaultSrc: ["'none'"],
    styleSrc: ["'self'"],
    imgSrc: ["'self'"],
    formAction: ["'self'"],
    baseUri: ["'none'"],
    frameAncestors: ["'none'"],
  },
  xFrameOptions: 'DENY',
  // With no-referrer a browser would send "Origin: null" from our own forms.
  referrerPolicy: 'same-origin',
  // It would bind every other port of this host name, "localhost" too.
  strictTransportSecurity: false,
});

export function createApp(given: WebAppOptions): Hono<WebEnv> {
  const { site, model, audit, log, clock } = given;
  const options: RouteOptions = {
    ...given,
    logins: new Logins(model.store, audit, { clock }),
    sessions: new WebSessions(model.store, audit),
  };
  const app = new Hono<WebEnv>();
  app.use(HEADERS, (c, next) => {
    c.header('Cache-Control', 'no-store');
    return next();
  });
  app.use(readBody, refuseUnlistedRoutes);
  app.onError((error, c) => showError(c, error, log));
  app.notFound((c) => showError(c, new WebError(404, 'There is no such page.'), log));

  app.get('/style.css', (c) => c.body(STYLE, 200, { 'Content-Type': 'text/css; charset=utf-8' }));
  app.get('/icon.svg', (c) => c.body(ICON, 200, { 'Content-Type': 'image/svg+xml' }));
  app.get(CA_PATH, (c) => c.text(readCertificateFile(site.credentials('core').ca)));
  app.post(ENROL_PATH, (c) => answerEnrolment(c, options));
  app.route('/config', saltPages(options));

  // The order matters: each guard covers all that comes after it.
  app.use(refuseOtherSites);
  loginPages(app, options);
  app.use(requireSession(options));
  accountPages(app, options);
  for (const addPages of SECTIONS) addPages(app);
  return app;
}

function showError(c: WebContext, error: Error, log: Log): Response | Promise<Response> {
  const problem = error instanceof FanoutError ? error : unexpected(c, error, log);
  refuse(c, problem);
  return c.req.path === ENROL_PATH ? c.json({ error: problem.message, mend: problem.mend }) : problemPage(c);
}

/** Its cause may name the database's address, so that goes only to the log. */
function unexpected({ req }: WebContext, error: Error, log: Log): WebError {
  const id = req.path === ENROL_PATH ? 'CRT005E' : 'FOW005E';
  log.error({ id }, `The web interface failed at ${req.method} ${req.path}: ${messageOf(error)}`);
  return new WebError(500, { id, text: 'The core could not do that.' }, "The core's log gives the cause.");
}
