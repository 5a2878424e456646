import type { Certificate } from '../../admin/operations/certificates.js';
import type { Token } from '../../admin/authentication/tokens.js';
import { redirectWithNotice, field, numberIn, submit, type App, type WebContext } from '../request/context.js';
import { button, confirmButton } from '../html/forms.js';
import { page } from '../html/layout.js';
import { badge, block, code, link, linkTo, note, untrusted, panel, section, table, time } from '../html/components.js';
import type { Content, Html } from '../html/components.js';

const TONES = { valid: 'good', expired: 'plain', revoked: 'bad' } as const;

export function certificatePages(app: App): void {
  app.get('/certificates', show);
  app.post('/certificates/revoke', submit(show, revoke));
  app.post('/certificates/cancel-token', submit(show, cancelToken));
}

export function certificateTable(c: WebContext, certificates: readonly Certificate[], empty: string): Html {
  const revokeIt = ({ role, state, serial }: Certificate): Content => {
    if (role !== 'platform' || state !== 'valid') return undefined;
    const options = { values: { serial }, subject: serial };
    return confirmButton(c, '/certificates/revoke', 'Revoke', 'Its connections close at once, for good.', options);
  };
  return table(certificates, empty, [
    ['Holder', ({ name }) => untrusted(name)],
    ['Role', ({ role }) => role],
    ['State', ({ state }) => badge(TONES[state], state)],
    ['Serial number', ({ serial }) => code(serial)],
    ['Expires (UTC)', ({ expiresAt }) => time(expiresAt)],
    ['Issued by', ({ issuedBy }) => untrusted(issuedBy)],
    ['Actions', revokeIt, 'actions'],
  ]);
}

async function revoke(c: WebContext): Promise<Response> {
  const { serial, name } = await c.var.admin.certificates.revoke(field(c, 'serial'));
  return redirectWithNotice(c, '/certificates', `Revoked certificate ${serial} of ${name}.`);
}

async function cancelToken(c: WebContext): Promise<Response> {
  await c.var.admin.tokens.cancel(numberIn(field(c, 'id')));
  return redirectWithNotice(c, '/certificates', 'Cancelled the token.');
}

async function show(c: WebContext): Promise<Response> {
  const { certificates, tokens } = c.var.admin;
  const cancelIt = ({ id }: Token): Html =>
    button(c, '/certificates/cancel-token', 'Cancel', { values: { id }, subject: `token ${id}` });
  return page(c, 'Certificates', [
    panel(
      note('Platforms know this core by the SHA-256 fingerprint of ', link('/ca.pem', "the site's CA"), '.'),
      block(certificates.fingerprint()),
    ),
    section(
      'Unused enrolment tokens',
      table(await tokens.list(), "There are none. A platform's page makes one.", [
        ['Token', ({ id }) => id],
        ['Platform', ({ platform }) => linkTo('platforms', platform)],
        ['Made by', ({ createdBy }) => untrusted(createdBy)],
        ['Expires (UTC)', ({ expiresAt }) => time(expiresAt)],
        ['Actions', cancelIt, 'actions'],
      ]),
    ),
    section(
      'Issued',
      certificateTable(c, await certificates.list(), 'None has been issued.'),
      note(
        "A client's certificate is revoked where it is checked: by ",
        code('PEER … REVOKED'),
        " in a gateway's member.",
      ),
    ),
  ]);
}
