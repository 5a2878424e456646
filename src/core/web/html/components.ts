// The pieces that pages are made of. The html template escapes every value that is not itself a template.
import { html } from 'hono/html';
import { printable } from '../../../support/errors.js';
import { formatTime } from '../../../support/time.js';
import type { WebContext } from '../request/context.js';
import { mayOpen } from '../request/rights.js';

export type Html = ReturnType<typeof html>;
export type Content = Html | string | number | false | null | undefined | readonly Content[];
export type Tone = 'good' | 'warn' | 'bad' | 'plain';

export type ColumnStyle = 'number' | 'actions';
export type Column<T> = readonly [heading: string, cell: (row: T) => Content, style?: ColumnStyle];

/** The link in the heading of a column that sorts. */
export interface SortLink {
  readonly href: string;
  /** If the rows are in this column's order now. */
  readonly direction: 'ascending' | 'descending' | undefined;
}

/** In place of what a role cannot use. A panel or section that has nothing else is left out too. */
export const NOTHING: Html = html``;

const MAX_UNBROKEN_LENGTH = 18;

/** `sortLinks` has a place for each column. */
export function table<T>(
  rows: readonly T[],
  empty: Content,
  columns: readonly Column<T>[],
  sortLinks: readonly (SortLink | undefined)[] = [],
): Html {
  if (rows.length === 0) return html`<p class="empty">${empty}</p>`;
  const shown = columns
    .map(([text, cell, style], index) => ({
      text,
      style,
      sortLink: sortLinks[index],
      values: rows.map((row) => cell(row)),
    }))
    .filter(({ style, values }) => style !== 'actions' || !isEmpty(values));
  const heading = ({ text, style, sortLink }: (typeof shown)[number]): Html =>
    html`<th scope="col" class="${style}" ${sortLink?.direction && html`aria-sort="${sortLink.direction}"`}>
      ${sortLink ? link(sortLink.href, text) : html`<span>${text}</span>`}
    </th>`;
  const cells = (row: number): Html[] =>
    shown.map(
      ({ text, style, values }) => html`<td class="${style}" data-label="${text}"><div>${values[row]}</div></td>`,
    );
  return html`<div class="table">
    <table>
      <thead>
        <tr>
          ${shown.map(heading)}
        </tr>
      </thead>
      <tbody>
        ${rows.map(
          (_, row) =>
            html`<tr>
              ${cells(row)}
            </tr>`,
        )}
      </tbody>
    </table>
  </div>`;
}

export function section(title: string, ...content: Content[]): Html {
  if (isEmpty(content)) return NOTHING;
  return html`<section>
    <h2>${title}</h2>
    ${content}
  </section>`;
}

export function panel(...content: Content[]): Html {
  return isEmpty(content) ? NOTHING : html`<div class="panel">${content}</div>`;
}

export function isEmpty(content: Content): boolean {
  if (Array.isArray(content)) return (content as readonly Content[]).every(isEmpty);
  return content === NOTHING || content === undefined || content === null || content === false;
}

export function note(...content: Content[]): Html {
  return html`<p class="quiet">${content}</p>`;
}

export function warningBanner(text: string): Html {
  return html`<p class="banner warn" role="alert">${printable(text)}</p>`;
}

export function facts(pairs: readonly (readonly [string, Content])[]): Html {
  const fact = ([name, value]: (typeof pairs)[number]): Html =>
    html`<div>
      <dt>${name}</dt>
      <dd>${value}</dd>
    </div>`;
  return html`<dl class="facts">${pairs.map(fact)}</dl>`;
}

export function badge(tone: Tone, text: string): Html {
  return html`<span class="badge ${tone}">${text}</span>`;
}

/** Text from a directory or a Receiver, whose direction marks could otherwise rearrange a row. */
export function untrusted(text: string): Html {
  return html`<span class="${lengthClass(text)}">${printable(text)}</span>`;
}

/** A DN breaks best after a comma. */
export function code(text: string): Html {
  const parts = printable(text).split(/(?<=,)/);
  return html`<code class="${lengthClass(text)}">${parts.map((part) => html`${part}<wbr />`)}</code>`;
}

/** A long text may break anywhere, so that it cannot push a table's other columns out of sight. */
function lengthClass(text: string): string {
  return text.length > MAX_UNBROKEN_LENGTH ? 'long' : '';
}

export function block(text: string): Html {
  return html`<pre>${text}</pre>`;
}

export function quiet(text: string): Html {
  return html`<span class="quiet">${text}</span>`;
}

export function count(value: number): Content {
  return value === 0 ? quiet('0') : value.toLocaleString('en-US');
}

export function time(value: number | null, otherwise = 'never'): Html {
  if (value === null) return quiet(otherwise);
  return html`<time datetime="${new Date(value).toISOString()}">${formatTime(value)}</time>`;
}

export function link(href: string, text: Content): Html {
  return html`<a href="${href}">${text}</a>`;
}

export function linkButton(c: WebContext, href: string, text: string): Html {
  return mayOpen(c, href) ? html`<a class="button primary" href="${href}">${text}</a>` : NOTHING;
}

/** A sentence that is a link, for the roles that may follow it. */
export function offer(c: WebContext, href: string, text: string): Html {
  return mayOpen(c, href) ? html`${link(href, text)}.` : NOTHING;
}

export type Collection = 'platforms' | 'sets' | 'searches';

export function pathOf(collection: Collection, name: string): string {
  return `/${collection}/named/${encodeURIComponent(name)}`;
}

/** `name` is anything that finds a user. An id or a DN finds only one. */
export function userPath(name: string): string {
  return `/users/named/${encodeURIComponent(name)}`;
}

/** A group has no page. */
export function entryLink(kind: 'user' | 'group', name: string, idOrDn: string): Html {
  return kind === 'user' && name !== '' ? link(userPath(idOrDn), untrusted(name)) : untrusted(name);
}

export function linkTo(collection: Collection, name: string): Html {
  return link(pathOf(collection, name), untrusted(name));
}

/** For a column that names the same few sets in row after row. */
export function setLink(name: string): Html {
  const shown = name.length > MAX_UNBROKEN_LENGTH ? `${name.slice(0, 11)}…${name.slice(-6)}` : name;
  return html`<a class="short" href="${pathOf('sets', name)}" title="${name}" aria-label="${name}">${shown}</a>`;
}

export function listOf(items: readonly Content[], none = 'none'): Content {
  return items.length === 0 ? quiet(none) : items.map((item, index) => [index > 0 && ', ', item]);
}

export function withQuery(path: string, query: Record<string, string>): string {
  const text = new URLSearchParams(query).toString();
  return text === '' ? path : `${path}?${text}`;
}

/** Links to the first and the next page of a list, with its filter kept. */
export function pager(c: WebContext, path: string, next: number | null): Content {
  const { after, ...filter } = c.req.query();
  if (after === undefined && next === null) return undefined;
  return html`<nav class="pager" aria-label="Pages">
    ${after !== undefined && html`<a class="button" href="${withQuery(path, filter)}">First page</a>`}
    ${next !== null && html`<a class="button" href="${withQuery(path, { ...filter, after: String(next) })}">Next page</a>`}
  </nav>`;
}
