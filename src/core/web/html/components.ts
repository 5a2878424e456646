// The pieces that pages are made of. The html template escapes every value that is not itself a template.
import { html } from 'hono/html';
import { printable } from '../../../support/errors.js';
import { formatTime } from '../../admin/operations/overview.js';
import type { WebContext } from '../request/context.js';

export type Html = ReturnType<typeof html>;
export type Content = Html | string | number | false | null | undefined | readonly Content[];
export type Tone = 'good' | 'warn' | 'bad' | 'plain';

export type Column<T> = readonly [heading: string, cell: (row: T) => Content, style?: 'number' | 'actions'];

const MAX_UNBROKEN_LENGTH = 18;

export function table<T>(rows: readonly T[], empty: Content, columns: readonly Column<T>[]): Html {
  if (rows.length === 0) return html`<p class="empty">${empty}</p>`;
  const heading = ([text, , style]: Column<T>): Html =>
    html`<th scope="col" class="${style}"><span>${text}</span></th>`;
  const cells = (row: T): Html[] =>
    columns.map(([text, cell, style]) => html`<td class="${style}" data-label="${text}"><div>${cell(row)}</div></td>`);
  return html`<div class="table">
    <table>
      <thead>
        <tr>
          ${columns.map(heading)}
        </tr>
      </thead>
      <tbody>
        ${rows.map(
          (row) =>
            html`<tr>
              ${cells(row)}
            </tr>`,
        )}
      </tbody>
    </table>
  </div>`;
}

export function section(title: string, ...content: Content[]): Html {
  return html`<section>
    <h2>${title}</h2>
    ${content}
  </section>`;
}

export function panel(...content: Content[]): Html {
  return html`<div class="panel">${content}</div>`;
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

export function linkButton(href: string, text: string): Html {
  return html`<a class="button primary" href="${href}">${text}</a>`;
}

export type Collection = 'platforms' | 'sets' | 'searches';

export function pathOf(collection: Collection, name: string): string {
  return `/${collection}/named/${encodeURIComponent(name)}`;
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
