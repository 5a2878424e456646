// The pages of the vendor's core that Salt's "asam" runner posts to. It reads nothing of an answer but its links.
import { Hono } from 'hono';
import { html, raw } from 'hono/html';
import { auth } from 'hono/utils/basic-auth';
import { Admin } from '../../admin/admin.js';
import { field, WebError, type App, type WebEnv, type WebContext, type RouteOptions } from '../request/context.js';
import { refuseBrowsers } from '../request/guards.js';
import { requireRouteRight } from '../request/rights.js';

export function saltPages(options: RouteOptions): App {
  const app = new Hono<WebEnv>();
  // These requests have no form token. So no browser is served, or ever asked for a password that it would then keep.
  app.use(async (c, next) => {
    if (c.req.method !== 'POST') throw new WebError(404, "These pages take only the POST requests of Salt's runner.");
    refuseBrowsers(c);
    c.header('WWW-Authenticate', 'Basic realm="fanout", charset="UTF-8"');
    const given = auth(c.req.raw);
    if (!given) throw new WebError(401, "This page needs an administrator's name and password.");
    const { address } = c.var;
    const { name, role } = await options.logins.check({ name: given.username, password: given.password, address });
    c.header('WWW-Authenticate', undefined);
    requireRouteRight(c, options.audit, name, role);
    c.set('admin', new Admin(options, { name, from: address }));
    await next();
  });

  app.post('/PlatformSetConfig.html', async (c) => {
    const sets = await c.var.admin.sets.list();
    return linkPage(c, sets, ({ name }) => `PlatformSetEdit.html?platformSetName=${withoutBlanks(name)}`);
  });
  app.post('/PlatformConfig.html', async (c) => {
    // The runner finds platformSetName by a substring of the link, so it may be another platform's. The name is enough.
    if (c.var.form.has('postType')) await c.var.admin.platforms.remove(platformFor(c, 'platformRemove'));
    return listPlatforms(c);
  });
  app.post('/PlatformEdit.html', async (c) => {
    await c.var.admin.platforms.add({ name: platformFor(c, 'PlatformAdd'), set: field(c, 'platformSetName') });
    return listPlatforms(c);
  });
  return app;
}

function platformFor(c: WebContext, postType: string): string {
  if (field(c, 'postType') === postType) return field(c, 'platformName');
  throw new WebError(400, `The only postType of this page is ${postType}.`);
}

async function listPlatforms(c: WebContext): Promise<Response> {
  const platforms = await c.var.admin.platforms.list();
  // The runner decodes nothing but %20, and that only in a set's name. No name has "&", "=" or "%".
  return linkPage(c, platforms, ({ name, set }) => {
    return `PlatformEdit.html?platformName=${name}&platformSetName=${withoutBlanks(set)}`;
  });
}

function withoutBlanks(name: string): string {
  return name.replaceAll(' ', '%20');
}

/** The runner takes a link only if href is its first attribute. */
async function linkPage<T extends { name: string }>(
  c: WebContext,
  items: T[],
  hrefOf: (item: T) => string,
): Promise<Response> {
  const links = items.map((item) => html`<p><a href="${hrefOf(item)}">${item.name}</a></p>`);
  return c.html(html`${raw('<!doctype html>\n<title>fanout</title>\n')}${links}`);
}
