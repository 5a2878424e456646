// The frame of every page.
import { html } from 'hono/html';
import { dropCookie, readCookie, type WebResponse, type WebContext } from '../request/context.js';
import { mayOpen } from '../request/rights.js';
import { button } from './forms.js';
import { warningBanner, type Content, type Html } from './components.js';

export interface PageOptions {
  /** One sentence under the title. */
  readonly lead?: Content;
  /** Beside the title. */
  readonly actions?: Content;
  readonly refreshSeconds?: number | undefined;
}

const NAVIGATION = [
  ['/', 'Overview'],
  ['/users', 'Users'],
  ['/platforms', 'Platforms'],
  ['/sets', 'Platform Sets'],
  ['/searches', 'Search objects'],
  ['/trawls', 'Trawls'],
  ['/census', 'Census'],
  ['/deletions', 'Deletions'],
  ['/exceptions', 'Exceptions'],
  ['/events', 'Events'],
  ['/adoptions', 'Adoptions'],
  ['/certificates', 'Certificates'],
  ['/audit', 'Audit'],
  ['/administrators', 'Administrators'],
] as const;

export function page(c: WebContext, title: string, body: Content, options: PageOptions = {}): WebResponse {
  const { lead, actions, refreshSeconds } = options;
  const refreshes = refreshSeconds !== undefined && c.req.method === 'GET';
  return c.html(
    html`<!doctype html>
      <html lang="en">
        <head>
          <meta charset="utf-8" />
          <meta name="viewport" content="width=device-width, initial-scale=1" />
          ${refreshes && html`<meta http-equiv="refresh" content="${refreshSeconds}" />`}
          <title>${c.var.problem && 'Refused: '}${title} · fanout</title>
          <link rel="stylesheet" href="/style.css" />
          <link rel="icon" href="/icon.svg" />
        </head>
        <body class="${c.var.session ? 'inside' : 'outside'}">
          <a class="skip" href="#main">Skip to the content</a>
          <header>
            <a class="brand" href="/"><img src="/icon.svg" alt="" width="26" height="26" />fanout</a>
            ${navigation(c)}
          </header>
          <main id="main" tabindex="-1">
            <div class="title">
              <div>
                <h1>${title}</h1>
                ${lead && html`<p class="quiet">${lead}</p>`}
              </div>
              ${actions}
            </div>
            ${message(c)} ${body}
          </main>
        </body>
      </html>`,
  );
}

export function problemPage(c: WebContext): WebResponse {
  return page(c, 'That did not work', html`<p><a href="/">Go to the overview</a></p>`);
}

function navigation(c: WebContext): Html | undefined {
  const { session } = c.var;
  if (!session) return undefined;
  const section = `/${c.req.path.split('/')[1]}`;
  const link = (path: string, text: string): Html =>
    html`<a href="${path}" aria-current="${path === section ? 'page' : 'false'}">${text}</a>`;
  const sections = NAVIGATION.filter(([path]) => mayOpen(c, path));
  return html`<nav aria-label="Sections">${sections.map(([path, text]) => link(path, text))}</nav>
    <div class="account">
      <div>${link('/account', session.administrator)}<small>${session.role}</small></div>
      ${button(c, '/logout', 'Log out')}
    </div>`;
}

function message(c: WebContext): Content {
  const { problem, session } = c.var;
  if (problem) return html`<p class="banner bad" role="alert"><strong>${problem.message}</strong> ${problem.mend}</p>`;
  const notice = session && readCookie(c, 'notice');
  if (!notice) return undefined;
  dropCookie(c, 'notice');
  const warning = readCookie(c, 'warning');
  if (warning) dropCookie(c, 'warning');
  return [html`<p class="banner good" role="status">${notice}</p>`, warning && warningBanner(warning)];
}
