// Asks for confirmation of a change that would take somebody out of a Platform Set, or rename them there.
import { html } from 'hono/html';
import { formatMessage, type CodedMessage } from '../../../support/message-ids.js';
import type { LookUps } from '../../admin/look-up/look-ups.js';
import type { Preview } from '../../admin/preview/preview.js';
import { StalePreviewError, type CoverageChange, type Proposal } from '../../admin/preview/previews.js';
import {
  consequencesOf,
  countsByPlatform,
  nameLists,
  whenInEffect,
  type PreviewNameList,
} from '../../admin/preview/wording.js';
import { redirectWithNotice, field, type WebContext } from '../request/context.js';
import { buttons } from '../html/forms.js';
import { FORM_TOKEN } from '../request/guards.js';
import { page } from '../html/layout.js';
import {
  code,
  count,
  note,
  untrusted,
  panel,
  quiet,
  section,
  table,
  warningBanner,
  type Column,
  type Html,
} from '../html/components.js';

/** The field with the digest of the preview that was shown. */
const CONFIRMED = 'confirmedPreview';
/** Tries, should other administrators' changes keep coming between a preview and its change. */
const MAX_TRIES = 3;

export const IN_EFFECT = whenInEffect(true);

export interface FormChange<T> {
  readonly change: CoverageChange<T>;
  /** From a look-up. They are shown with the question, and again with the outcome. */
  readonly warnings?: readonly CodedMessage[];
  /** The page of the form. */
  readonly cancelPath: string;
  /** Where to go once it is made, and what to say there. */
  readonly outcome: (result: T) => readonly [path: string, notice: string];
}

/** For what is looked up in the directory before a change. */
export function lookUpsFor(c: WebContext): LookUps {
  allowLongWait(c);
  return c.var.admin.lookUps;
}

/** Makes the change if it takes nobody out, or if the form confirms just what it would do now. Otherwise asks. */
export async function changeOrAsk<T>(
  c: WebContext,
  { change, warnings = [], cancelPath, outcome }: FormChange<T>,
): Promise<Response> {
  allowLongWait(c);
  const warning = warnings.map(formatMessage).join(' ');
  for (let tries = 1; ; tries++) {
    const proposal = await c.var.admin.previews.propose(change);
    const { needsConfirmation, digest } = proposal.preview;
    if (needsConfirmation && field(c, CONFIRMED) !== digest) return ask(c, proposal, cancelPath, warning);
    try {
      return redirectWithNotice(c, ...outcome(await proposal.make()), warning);
    } catch (error) {
      if (!(error instanceof StalePreviewError) || tries === MAX_TRIES) throw error;
    }
  }
}

/** Reading a large directory can outlast the time for which a connection may be idle. */
function allowLongWait(c: WebContext): void {
  c.env.incoming.socket.setTimeout(0);
}

async function ask(
  c: WebContext,
  { preview, description }: Proposal<unknown>,
  cancelPath: string,
  warning: string,
): Promise<Response> {
  const again = c.var.form.has(CONFIRMED);
  if (again) c.status(409);
  const body = [
    again &&
      html`<p class="banner warn" role="alert">
        <strong>What this change would do has changed since you saw it.</strong> Nothing was saved. Look again.
      </p>`,
    warning !== '' && warningBanner(warning),
    preview.sets.length > 0 && countsTable(preview),
    panel(
      consequencesOf(preview).map((sentence) => html`<p>${untrusted(sentence)}</p>`),
      note('The change, as the audit trail will record it: ', untrusted(description)),
      confirmationForm(c, preview, cancelPath),
    ),
    nameLists(preview).map(nameSection),
  ];
  const lead = 'Nothing has changed yet. The change takes effect as soon as you confirm it.';
  return page(c, 'Confirm this change', body, { lead });
}

function countsTable(preview: Preview): Html {
  return table(countsByPlatform(preview), '', [
    ['Platform', ({ platform }) => (platform === null ? quiet('none') : untrusted(platform))],
    ['Platform Set', ({ set }) => untrusted(set)],
    ['Users leaving', ({ usersLeaving }) => count(usersLeaving), 'number'],
    ['Groups leaving', ({ groupsLeaving }) => count(groupsLeaving), 'number'],
    ['Renamed', ({ renamed }) => count(renamed), 'number'],
  ]);
}

function nameSection({ title, detailHeading, first, more }: PreviewNameList): Html {
  type Row = PreviewNameList['first'][number];
  const detail: Column<Row>[] = detailHeading ? [[detailHeading, (row) => untrusted(row.detail)]] : [];
  const names = table<Row>(first, '', [
    ['Name', ({ name }) => untrusted(name)],
    ...detail,
    ['Kind', ({ kind }) => kind],
    ['Entry', ({ dn }) => code(dn)],
  ]);
  return section(
    title,
    names,
    more > 0 &&
      note('And ', count(more), ' more. With --dry-run --json, the same change in fanout admin lists them all.'),
  );
}

/** Posts the same fields to the same address, with the session's form token among them. */
function confirmationForm(c: WebContext, { digest }: Preview, cancelPath: string): Html {
  const fields = new URLSearchParams(c.var.form);
  fields.set(FORM_TOKEN, c.var.session?.formToken ?? '');
  fields.set(CONFIRMED, digest);
  return html`<form method="post" action="${new URL(c.req.url).pathname}">
    ${[...fields].map(([name, value]) => html`<input type="hidden" name="${name}" value="${value}" />`)}
    ${buttons(html`<button class="danger">Yes, make this change</button>`, html`<a class="button" href="${cancelPath}">Cancel</a>`)}
  </form>`;
}
