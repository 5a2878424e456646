import type { Bag } from '../../protocol/fields.js';
import { errorName } from '../../protocol/errors.js';
import { returnCodeName } from '../../protocol/return-codes.js';
import { isSecret, type FieldSchema, type FieldSchemas, type WireType } from '../../protocol/schema.js';
import { isNewerThan, type FixtureHeading } from '../fixture/format.js';
import { isSecretName, soleVariable } from '../fixture/template.js';
import type { Bindings } from '../fixture/bindings.js';
import type { Difference } from '../judge/findings.js';

export interface MessageComparisonOptions {
  readonly heading: FixtureHeading;
  readonly bindings: Bindings;
  /** Masks a value that arrived, for use in a report or a fixture. */
  readonly mask: (place: FieldPlace, type: WireType, value: unknown) => unknown;
}

export interface FieldPlace {
  readonly name: string;
  /** With the message's type, and no positions in lists. */
  readonly path: string;
  /** For people. */
  readonly field: string;
  readonly siblings: Bag;
}

/** Compares one message with what was expected, field by field, binding variables on the way. */
export class MessageComparison {
  readonly differences: Difference[] = [];
  readonly #options: MessageComparisonOptions;

  constructor(options: MessageComparisonOptions) {
    this.#options = options;
  }

  /** Gives the expectation as it would have to be for `actual` to match: what matches is left as it was. */
  fields(fields: FieldSchemas, expected: Bag, actual: Bag, path: string, prefix = ''): Record<string, unknown> {
    const merged: Record<string, unknown> = {};
    for (const [name, declared] of Object.entries(fields)) {
      if (expected[name] === undefined && isNewerThan(this.#options.heading, declared)) continue;
      const place = { name, path: `${path}.${name}`, field: prefix + name, siblings: actual };
      const value = this.#field(declared, expected[name], actual[name], place);
      if (value !== undefined) merged[name] = value;
    }
    return merged;
  }

  #field({ type, count }: FieldSchema, expected: unknown, actual: unknown, place: FieldPlace): unknown {
    if (count !== 'list') return this.#value(type, expected, actual, place);
    const [wanted, got] = [(expected ?? []) as unknown[], actual as unknown[]];
    const items = Array.from({ length: Math.max(wanted.length, got.length) }, (_, index) =>
      this.#value(type, wanted[index], got[index], { ...place, field: `${place.field}[${index}]` }),
    );
    return got.length > 0 ? items.slice(0, got.length) : undefined;
  }

  #value(type: WireType, expected: unknown, actual: unknown, place: FieldPlace): unknown {
    if (expected === undefined && actual === undefined) return undefined;
    if (expected !== undefined && actual !== undefined) {
      if (type.kind === 'group')
        return this.fields(type.fields, expected as Bag, actual as Bag, place.path, `${place.field}.`);
      if (this.#options.bindings.match(expected, actual)) return expected;
    }
    const masked = actual === undefined ? undefined : this.#options.mask(place, type, actual);
    const hidden = isSecret(type) && actual !== undefined;
    this.differences.push({
      field: place.field,
      expected: this.#showExpected(type, expected, place),
      actual: hidden ? 'another secret' : show(masked, place),
    });
    return masked;
  }

  #showExpected(type: WireType, expected: unknown, place: FieldPlace): string {
    const variable = soleVariable(expected);
    if (isSecret(type) && !variable && expected !== undefined) return 'the secret in the fixture';
    if (!variable || isSecret(type) || isSecretName(variable.name)) return show(expected, place);
    const bound = this.#options.bindings.get(variable.name);
    if (bound === undefined) return type.kind === 'number' ? 'a number above 0' : 'some text';
    // These two stand for text that may be a password.
    if (/^(name|withheld)\d/.test(variable.name)) return show(expected, place);
    return `${type.kind === 'number' ? bound : JSON.stringify(bound)} (${variable.name})`;
  }
}

function show(value: unknown, { path }: FieldPlace): string {
  if (value === undefined) return 'nothing';
  const recorded = soleVariable(value)?.recorded;
  if (recorded !== undefined) return recorded;
  const name = typeof value === 'number' ? nameOfCode(path, value) : undefined;
  return JSON.stringify(value) + (name === undefined ? '' : ` (${name})`);
}

/** The name of a return code or an error code, if the field at `path` holds one. */
export function nameOfCode(path: string, value: number): string | undefined {
  if (path === 'error.code' || path === 'refusal.code') return errorName(value);
  return /^\w+\.(code|returnCode)$/.test(path) ? returnCodeName(value) : undefined;
}
