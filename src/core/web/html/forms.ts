// Forms. They work with no script, and one that was refused comes back with what was typed and the field at fault marked.
// One that the administrator's role may not post is left out.
import { html } from 'hono/html';
import type { FanoutError } from '../../../support/errors.js';
import type { WebContext } from '../request/context.js';
import { FORM_TOKEN } from '../request/guards.js';
import { mayPost } from '../request/rights.js';
import { isEmpty, NOTHING, type Content, type Html } from './components.js';

export type Choice = string | readonly [value: string, text: string];

export interface FieldOptions {
  readonly value?: string | number | null;
  readonly hint?: Content;
  readonly required?: boolean;
}

export class FormFields {
  /** `entered` takes the place of each field's own value. */
  constructor(
    private readonly entered?: URLSearchParams,
    private readonly problem?: FanoutError,
  ) {}

  text(name: string, label: string, options: FieldOptions & { readonly autocomplete?: string } = {}): Html {
    const control = html`<input
      ${this.#attributes(name, options)}
      value="${this.#value(name, options)}"
      autocomplete="${options.autocomplete ?? 'off'}"
      autocapitalize="off"
      spellcheck="false"
    />`;
    return this.#labelled(name, label, options, control);
  }

  /** It never comes back filled in. */
  password(name: string, label: string, autocomplete: string, options: FieldOptions = { required: true }): Html {
    const control = html`<input type="password" ${this.#attributes(name, options)} autocomplete="${autocomplete}" />`;
    return this.#labelled(name, label, options, control);
  }

  lines(name: string, label: string, options: FieldOptions = {}): Html {
    const value = this.#value(name, options);
    const control = html`<textarea ${this.#attributes(name, options)} rows="3" spellcheck="false">${value}</textarea>`;
    return this.#labelled(name, label, options, control);
  }

  select(name: string, label: string, choices: readonly Choice[], options: FieldOptions = {}): Html {
    const chosen = this.#value(name, options);
    const items = choices
      .map((choice) => (typeof choice === 'string' ? [choice, choice] : choice))
      .map(([value, text]) => html`<option value="${value}" ${value === chosen && 'selected'}>${text}</option>`);
    const control = html`<select ${this.#attributes(name, options)}>
      ${items}
    </select>`;
    return this.#labelled(name, label, options, control);
  }

  checkbox(name: string, label: Content, checked: boolean, groupValue?: string): Html {
    const value = groupValue ?? 'on';
    const on = this.entered ? this.entered.getAll(name).includes(value) : checked;
    // A `group` shows the fault of its boxes once.
    const fault = groupValue === undefined && this.#fault(name);
    const marks = fault && html`aria-invalid="true" aria-describedby="${name}-fault" autofocus`;
    return html`<label class="check">
        <input type="checkbox" name="${name}" value="${value}" ${on && 'checked'} ${marks} /><span>${label}</span>
      </label>
      ${fault}`;
  }

  /** Checkboxes that share a name. */
  group(name: string, legend: string, content: Content): Html {
    const fault = this.#fault(name);
    return html`<fieldset ${fault && html`aria-invalid="true" aria-describedby="${name}-fault"`}>
      <legend>${legend}</legend>
      ${fault}${content}
    </fieldset>`;
  }

  #fault(name: string): Html | false {
    const { problem } = this;
    return problem?.field === name && html`<p class="fault" id="${name}-fault">${problem.text} ${problem.mend}</p>`;
  }

  #attributes(name: string, { hint, required }: FieldOptions): Html {
    const isAtFault = this.problem?.field === name;
    const notes = [isAtFault && `${name}-fault`, hint && `${name}-hint`].filter(Boolean).join(' ');
    const marks = [required && ' required', isAtFault && html` aria-invalid="true" autofocus`];
    return html`id="${name}" name="${name}"${marks} ${notes && html`aria-describedby="${notes}"`}`;
  }

  #labelled(name: string, label: string, { hint }: FieldOptions, control: Html): Html {
    return html`<div class="field">
      <label for="${name}">${label}</label>${control}${this.#fault(name)}
      ${hint && html`<small id="${name}-hint">${hint}</small>`}
    </div>`;
  }

  #value(name: string, { value }: FieldOptions): string {
    return this.entered?.get(name) ?? String(value ?? '');
  }
}

export function form(c: WebContext, action: string, submit: string, content: (fields: FormFields) => Content): Html {
  if (!mayPost(c, action)) return NOTHING;
  const { form: entered, problem } = c.var;
  const refused = problem !== undefined && new URL(c.req.url).pathname === action;
  return html`<form class="fields" method="post" action="${action}">
    ${hidden(c)} ${content(refused ? new FormFields(entered, problem) : new FormFields())}
    <div><button class="primary">${submit}</button></div>
  </form>`;
}

/** A role that may not save the settings still sees them. */
export function settingsForm(c: WebContext, action: string, content: (fields: FormFields) => Content): Html {
  if (mayPost(c, action)) return form(c, action, 'Save settings', content);
  return html`<fieldset class="fields" disabled aria-label="Settings">${content(new FormFields())}</fieldset>`;
}

/** A form that only chooses what a page shows. It keeps the order of the list. */
export function filterForm(
  c: WebContext,
  action: string,
  submit: string,
  content: (fields: FormFields) => Content,
): Html {
  const sort = c.req.query('sort');
  const fields = new FormFields(new URL(c.req.url).searchParams, c.req.method === 'GET' ? c.var.problem : undefined);
  return html`<form class="filter" role="search" action="${action}">
    ${sort && html`<input type="hidden" name="sort" value="${sort}" />`}${content(fields)}<button>${submit}</button>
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
  if (!mayPost(c, action)) return NOTHING;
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
  if (!mayPost(c, action)) return NOTHING;
  return html`<details class="confirm">
    <summary class="button">${text}…</summary>
    <p>${warning}</p>
    ${button(c, action, `Yes, ${text.charAt(0).toLowerCase()}${text.slice(1)}`, { ...options, style: 'danger' })}
  </details>`;
}

export function buttons(...content: Content[]): Html {
  return isEmpty(content) ? NOTHING : html`<div class="buttons">${content}</div>`;
}

function hidden(c: WebContext, values: ButtonOptions['values'] = {}): Html[] {
  return Object.entries({ ...values, [FORM_TOKEN]: c.var.session?.formToken ?? '' }).map(
    ([name, value]) => html`<input type="hidden" name="${name}" value="${value}" />`,
  );
}
