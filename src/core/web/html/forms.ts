// Forms. They work with no script, and one that was refused comes back with what was typed.
import { html } from 'hono/html';
import type { WebContext } from '../request/context.js';
import { FORM_TOKEN } from '../request/guards.js';
import type { Content, Html } from './components.js';

export type Choice = string | readonly [value: string, text: string];

export interface FieldOptions {
  readonly value?: string | number | null;
  readonly hint?: Content;
  readonly required?: boolean;
}

export class FormFields {
  /** `entered` takes the place of each field's own value. */
  constructor(private readonly entered?: URLSearchParams) {}

  text(name: string, label: string, options: FieldOptions & { readonly autocomplete?: string } = {}): Html {
    const control = html`<input
      ${attributes(name, options)}
      value="${this.#value(name, options)}"
      autocomplete="${options.autocomplete ?? 'off'}"
      autocapitalize="off"
      spellcheck="false"
    />`;
    return labelled(name, label, options, control);
  }

  /** It never comes back filled in. */
  password(name: string, label: string, autocomplete: string, options: FieldOptions = { required: true }): Html {
    const control = html`<input type="password" ${attributes(name, options)} autocomplete="${autocomplete}" />`;
    return labelled(name, label, options, control);
  }

  lines(name: string, label: string, options: FieldOptions = {}): Html {
    const value = this.#value(name, options);
    const control = html`<textarea ${attributes(name, options)} rows="3" spellcheck="false">${value}</textarea>`;
    return labelled(name, label, options, control);
  }

  select(name: string, label: string, choices: readonly Choice[], options: FieldOptions = {}): Html {
    const chosen = this.#value(name, options);
    const items = choices
      .map((choice) => (typeof choice === 'string' ? [choice, choice] : choice))
      .map(([value, text]) => html`<option value="${value}" ${value === chosen && 'selected'}>${text}</option>`);
    const control = html`<select ${attributes(name, options)}>
      ${items}
    </select>`;
    return labelled(name, label, options, control);
  }

  checkbox(name: string, label: Content, checked: boolean, value = 'on'): Html {
    const on = this.entered ? this.entered.getAll(name).includes(value) : checked;
    return html`<label class="check">
      <input type="checkbox" name="${name}" value="${value}" ${on && 'checked'} /><span>${label}</span>
    </label>`;
  }

  #value(name: string, { value }: FieldOptions): string {
    return this.entered?.get(name) ?? String(value ?? '');
  }
}

export function form(c: WebContext, action: string, submit: string, content: (fields: FormFields) => Content): Html {
  const refused = c.var.problem !== undefined && new URL(c.req.url).pathname === action;
  return html`<form class="fields" method="post" action="${action}">
    ${hidden(c)} ${content(new FormFields(refused ? c.var.form : undefined))}
    <div><button class="primary">${submit}</button></div>
  </form>`;
}

/** A form that only chooses what a page shows. */
export function filterForm(
  c: WebContext,
  action: string,
  submit: string,
  content: (fields: FormFields) => Content,
): Html {
  return html`<form class="filter" role="search" action="${action}">
    ${content(new FormFields(new URL(c.req.url).searchParams))}<button>${submit}</button>
  </form>`;
}

export interface ButtonOptions {
  readonly values?: Readonly<Record<string, string | number>>;
  readonly style?: 'primary' | 'danger';
  /** What it acts on, for somebody who hears only the button. */
  readonly subject?: string;
}

export function button(
  c: WebContext,
  action: string,
  text: string,
  { values, style, subject }: ButtonOptions = {},
): Html {
  return html`<form class="inline" method="post" action="${action}">
    ${hidden(c, values)}
    <button class="${style}">${text}${subject && html`<span class="unseen">: ${subject}</span>`}</button>
  </form>`;
}

/** For what cannot be undone: the first press says what will happen, and the second does it. */
export function confirmButton(
  c: WebContext,
  action: string,
  text: string,
  warning: string,
  options: ButtonOptions = {},
): Html {
  return html`<details class="confirm">
    <summary class="button">${text}…</summary>
    <p>${warning}</p>
    ${button(c, action, `Yes, ${text.charAt(0).toLowerCase()}${text.slice(1)}`, { ...options, style: 'danger' })}
  </details>`;
}

export function buttons(...content: Content[]): Html {
  return html`<div class="buttons">${content}</div>`;
}

function hidden(c: WebContext, values: ButtonOptions['values'] = {}): Html[] {
  return Object.entries({ ...values, [FORM_TOKEN]: c.var.session?.formToken ?? '' }).map(
    ([name, value]) => html`<input type="hidden" name="${name}" value="${value}" />`,
  );
}

function attributes(name: string, { hint, required }: FieldOptions): Html {
  return html`id="${name}" name="${name}" ${required && 'required'} ${hint && html`aria-describedby="${name}-hint"`}`;
}

function labelled(name: string, label: string, { hint }: FieldOptions, control: Html): Html {
  return html`<div class="field">
    <label for="${name}">${label}</label>${control}${hint && html`<small id="${name}-hint">${hint}</small>`}
  </div>`;
}
