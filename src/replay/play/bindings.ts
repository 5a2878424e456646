import { randomBytes } from 'node:crypto';
import { formatKey, generateKey } from '../../protocol/keys.js';
import type { Message } from '../../protocol/messages.js';
import type { WireType } from '../../protocol/schema.js';
import type { MessagePattern } from '../fixture/format.js';
import { parseTemplate, soleVariable, type TemplatePart, type Variable } from '../fixture/template.js';
import { fieldsOf, mapLeaves } from '../fixture/walk.js';

/** What each variable stands for in one replay. A variable gets its value at first use, and keeps it. */
export class Bindings {
  readonly #values: Map<string, string>;
  readonly #parent: Bindings | undefined;

  constructor(values: Iterable<readonly [string, string]> = [], parent?: Bindings) {
    this.#values = new Map(values);
    this.#parent = parent;
  }

  get(name: string): string | undefined {
    return this.#values.get(name) ?? this.#parent?.get(name);
  }

  /** A copy for trying a match. What it binds does not affect these bindings. */
  tentative(): Bindings {
    return new Bindings([], this);
  }

  /** The message to send. A variable with no value yet takes the recorded one, else a new one. */
  fill(pattern: MessagePattern): Message {
    const { type } = pattern;
    const values = mapLeaves(fieldsOf(type), pattern, type, (leaf) => this.fillValue(leaf.type, leaf.value));
    return { type, ...values } as Message;
  }

  fillValue(type: WireType, template: unknown): unknown {
    if (typeof template !== 'string') return template;
    const parts = parseTemplate(template).map((part) => (typeof part === 'string' ? part : this.#use(part, type)));
    return type.kind === 'number' ? Number(parts.join('')) : parts.join('');
  }

  /** Whether `actual` fits the template. If so, the template's open variables are bound to their parts of it. */
  match(template: unknown, actual: unknown): boolean {
    if (typeof template !== 'string') return template === actual;
    // Zero is always written out, since it means "expired" or "none left".
    if (typeof actual === 'number' && (actual === 0 || !soleVariable(template))) return false;
    const found = this.#split(this.#resolve(template), String(actual));
    for (const [name, value] of found ?? []) this.#values.set(name, value);
    return found !== undefined;
  }

  #use({ name, recorded }: Variable, type: WireType): string {
    const value = this.get(name) ?? recorded ?? invent(name, type);
    this.#values.set(name, value);
    return value;
  }

  /** The template's parts, with the variables that have values turned into text. */
  #resolve(template: string): TemplatePart[] {
    const parts: TemplatePart[] = [];
    for (const part of parseTemplate(template)) {
      const known = typeof part === 'string' ? part : (this.get(part.name) ?? part);
      const last = parts.at(-1);
      if (typeof known === 'string' && typeof last === 'string') parts[parts.length - 1] = last + known;
      else parts.push(known);
    }
    return parts;
  }

  /** Each variable takes the shortest text that lets the next part follow, so the cost is linear. */
  #split(parts: readonly TemplatePart[], text: string): Map<string, string> | undefined {
    const found = new Map<string, string>();
    let at = 0;
    for (const [index, part] of parts.entries()) {
      if (typeof part === 'string') {
        if (!text.startsWith(part, at)) return undefined;
        at += part.length;
        continue;
      }
      const next = parts[index + 1];
      let end = next === undefined ? text.length : at + 1;
      if (typeof next === 'string')
        end = index + 2 === parts.length ? text.length - next.length : text.indexOf(next, end);
      const value = text.slice(at, end);
      if (end <= at || (found.get(part.name) ?? value) !== value) return undefined;
      found.set(part.name, value);
      at = end;
    }
    return at === text.length ? found : undefined;
  }
}

function invent(name: string, type: WireType): string {
  if (type.kind === 'key') return formatKey(generateKey(randomBytes));
  return type.kind === 'number' ? (/[1-9]\d*$/.exec(name)?.[0] ?? '1') : name.toUpperCase();
}
