import { describeAuthority, type AuthorityStatus } from '../../admin/operations/authority.js';
import type { Certificate } from '../../admin/operations/certificates.js';
import type { Token } from '../../admin/authentication/tokens.js';
import { redirectWithNotice, field, numberIn, submit, type App, type WebContext } from '../request/context.js';
import { button, confirmButton } from '../html/forms.js';
import { page } from '../html/layout.js';
import { badge, block, code, link, linkTo, note, untrusted, panel, section, time } from '../html/components.js';
import type { Content, Html } from '../html/components.js';
import { sortedTable } from '../html/sorting.js';

const TONES = { valid: 'good', expired: 'plain', revoked: 'bad' } as const;

export function certificatePages(app: App): void {
  app.get('/certificates', show);
  app.post('/certificates/revoke', submit(show, revoke));
  app.post('/certificates/begin-rollover', submit(show, beginRollover));
  app.post('/certificates/finish-rollover', submit(show, finishRollover));
  app.post('/certificates/cancel-token', submit(show, cancelToken));
}

export function certificateTable(c: WebContext, certificates: readonly Certificate[], empty: string): Html {
  const revokeIt = ({ role, state, serial }: Certificate): Content => {
    if (role === 'client' || state !== 'valid') return undefined;
    const options = { values: { serial }, subject: serial };
    const warning = 'Its connections close at once, for good, and so do those of its renewals.';
    return confirmButton(c, '/certificates/revoke', 'Revoke', warning, options);
  };
  return sortedTable(c, certificates, empty, [
    ['Holder', ({ name }) => untrusted(name), ({ name }) => name],
    ['Role', ({ role }) => role, ({ role }) => role],
    ['State', ({ state }) => badge(TONES[state], state), ({ state }) => state],
    ['Serial number', ({ serial }) => code(serial)],
    ['Expires (UTC)', ({ expiresAt }) => time(expiresAt), ({ expiresAt }) => expiresAt],
    ['Issued by', ({ issuedBy }) => untrusted(issuedBy), ({ issuedBy }) => issuedBy],
    ['Actions', revokeIt, undefined, 'actions'],
  ]);
}

async function revoke(c: WebContext): Promise<Response> {
  const { serial, name } = await c.var.admin.certificates.revoke(field(c, 'serial'));
  return redirectWithNotice(c, '/certificates', `Revoked certificate ${serial} of ${name}.`);
}

async function beginRollover(c: WebContext): Promise<Response> {
  await c.var.admin.certificates.authority.beginRollover();
  return redirectWithNotice(
    c,
    '/certificates',
    "Began a roll-over. Make a backup: earlier ones lack the new CA's key.",
  );
}

async function finishRollover(c: WebContext): Promise<Response> {
  await c.var.admin.certificates.authority.finishRollover();
  return redirectWithNotice(c, '/certificates', 'Retired the old CA.');
}

function rolloverButton(c: WebContext, { hasKey, rollover }: AuthorityStatus): Content {
  if (!hasKey || rollover?.waitingFor.length) return undefined;
  if (!rollover) {
    const warning = 'A new CA issues from now on. Cores and gateways move to it by themselves, and both are trusted.';
    return confirmButton(c, '/certificates/begin-rollover', 'Begin a roll-over', warning);
  }
  const warning = 'Whoever still uses a certificate from the old CA is refused from now on.';
  return confirmButton(c, '/certificates/finish-rollover', 'Retire the old CA', warning);
}

async function cancelToken(c: WebContext): Promise<Response> {
  await c.var.admin.tokens.cancel(numberIn(field(c, 'id')));
  return redirectWithNotice(c, '/certificates', 'Cancelled the token.');
}

async function show(c: WebContext): Promise<Response> {
  const { certificates, tokens } = c.var.admin;
  const authority = await certificates.authority.status();
  const cancelIt = ({ id }: Token): Html =>
    button(c, '/certificates/cancel-token', 'Cancel', { values: { id }, subject: `token ${id}` });
  return page(c, 'Certificates', [
    panel(
      note('Platforms know this core by the SHA-256 fingerprint of ', link('/ca.pem', "the site's CA"), '.'),
      block(certificates.fingerprint()),
      note(describeAuthority(authority).join(' ')),
      rolloverButton(c, authority),
    ),
    section(
      'Unused enrolment tokens',
      sortedTable(
        c,
        await tokens.list(),
        "There are none. A platform's page makes one.",
        [
          ['Token', ({ id }) => id, ({ id }) => id],
          ['Platform', ({ platform }) => linkTo('platforms', platform), ({ platform }) => platform],
          ['Made by', ({ createdBy }) => untrusted(createdBy), ({ createdBy }) => createdBy],
          ['Expires (UTC)', ({ expiresAt }) => time(expiresAt), ({ expiresAt }) => expiresAt],
          ['Actions', cancelIt, undefined, 'actions'],
        ],
        'sort-tokens',
      ),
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
