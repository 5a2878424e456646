// Checks field values against their types, and brings them to the form in which they are stored.
import anyAscii from 'any-ascii';
import { closest, distance } from 'fastest-levenshtein';
import { DEFAULT_CODE_PAGE, type CodePage } from '../../protocol/ebcdic.js';
import { printable } from '../../support/errors.js';
import type { AcfFields, FieldValue } from './commands.js';
import { isDate } from './dates.js';
import type { AcfField, FieldTable } from './fields.js';
import { AcfError } from './messages.js';
import { nameProblem, upperCase } from './names.js';

const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/u;

/** Outside text as a message may show it: short, and unable to steer a terminal. */
export function quoted(text: string): string {
  return `"${printable(text.length > 40 ? `${text.slice(0, 40)}...` : text)}"`;
}

export function suggestion(word: string, known: Iterable<string>): string {
  const nearest = closest(word.slice(0, 20), [...known, '']);
  return nearest !== '' && distance(word.slice(0, 20), nearest) <= 2 ? ` Did you mean ${nearest}?` : '';
}

/** `what` is "logonid", "role" and so on. */
export function checkName(what: string, name: string): string {
  const problem = nameProblem(name);
  if (problem !== undefined)
    throw new AcfError({ id: 'FOA020E', text: `${quoted(name)} cannot name a ${what}: ${problem}.` });
  return name;
}

export function fieldNamed(table: FieldTable, name: string): AcfField {
  const field = table.get(name);
  if (field) return field;
  throw new AcfError({
    id: 'ACF00114',
    text: `This record has no field ${quoted(name)}.${suggestion(name, table.keys())}`,
  });
}

export function valueError(name: string, takes: string): AcfError {
  return new AcfError({ id: 'FOA021E', text: `${name} takes ${takes}.` });
}

/** The values as they would be stored, clearing ones among them. Throws AcfError at the first that does not fit. */
export function checkFields(table: FieldTable, fields: AcfFields): AcfFields {
  const checked: Record<string, FieldValue> = {};
  for (const [name, value] of Object.entries(fields)) {
    const field = fieldNamed(table, name);
    if (field.kept)
      throw new AcfError({ id: 'FOA022E', text: `ACF2 keeps ${name} itself, and no command can set it.` });
    checked[name] = checkValue(name, field, value);
  }
  return checked;
}

function checkValue(name: string, field: AcfField, value: FieldValue): FieldValue {
  switch (field.type) {
    case 'bit':
      if (typeof value === 'boolean') return value;
      throw valueError(name, `no value: write ${name} or NO${name}`);
    case 'binary': {
      const { min = 0, max } = field;
      if (value === '' || (typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max)) {
        return value;
      }
      throw valueError(name, `a whole number from ${min} to ${max}`);
    }
    case 'date':
    case 'timestamp':
      if (typeof value === 'string' && (value === '' || isDate(value))) return value;
      throw valueError(name, 'a date from 1970 to 2069');
    case 'hex':
      if (typeof value === 'string' && /^([\dA-F]{2})*$/i.test(value) && value.length <= field.length * 2) {
        return upperCase(value);
      }
      throw valueError(name, `up to ${field.length} pairs of hexadecimal digits`);
    case 'name':
      if (typeof value !== 'string') throw valueError(name, 'one name');
      return value === '' ? '' : checkName(`value of ${name}`, upperCase(value));
    case 'character':
      return field.values === undefined ? checkText(name, field, value) : checkList(name, field, field.values, value);
  }
}

type CharacterField = Extract<AcfField, { type: 'character' }>;

function checkText(name: string, field: CharacterField, value: FieldValue): string {
  if (typeof value !== 'string') throw valueError(name, 'one text');
  if (UNPRINTABLE.test(value)) throw valueError(name, 'no control characters');
  // The field is padded with blanks, so trailing ones mean nothing.
  const text = value.trimEnd();
  if (text.length > field.length) throw valueError(name, `at most ${field.length} characters, not ${text.length}`);
  return field.mixedCase ? text : upperCase(text);
}

function checkList(name: string, field: CharacterField, most: number, value: FieldValue): string[] {
  const given = isList(value) ? value : [value];
  const items = new Set(given.map((item) => checkText(name, field, item)).filter((item) => item !== ''));
  if (items.size > most) throw valueError(name, `at most ${most} values`);
  return [...items];
}

export function isList(value: FieldValue | undefined): value is readonly string[] {
  return Array.isArray(value);
}

export function listOf(value: FieldValue | undefined): readonly string[] {
  return isList(value) ? value : [];
}

export function numberOf(value: FieldValue | undefined): number {
  return typeof value === 'number' ? value : 0;
}

export function textOf(value: FieldValue | undefined): string {
  return typeof value === 'string' ? value : '';
}

/** `fields` with `changes` made, and without what they clear. In a profile 0 is a value, so there it is kept. */
export function withChanges(fields: AcfFields, changes: AcfFields, { keepZero = false } = {}): AcfFields {
  const changed: Record<string, FieldValue> = {};
  // Every first logon comes here, and `Object.entries` would cost it more than the rest of this function.
  const all = { ...fields, ...changes };
  for (const name of Object.keys(all)) {
    const value = all[name]!;
    if (isList(value) ? value.length > 0 : value || (keepZero && value === 0)) changed[name] = value;
  }
  return changed;
}

/** Makes a person's name fit a field: on one line, in characters that the code page has, and cut to `length`. */
export function fitText(
  original: string,
  length: number,
  page: CodePage = DEFAULT_CODE_PAGE,
): { readonly text: string; readonly changed: boolean } {
  const composed = original.normalize('NFC').trim();
  let text = '';
  for (const character of composed) {
    if (text.length >= length) break;
    if (/\s/.test(character)) text += ' ';
    else if (UNPRINTABLE.test(character)) continue;
    else if (page.canEncode(character)) text += character;
    else text += [...anyAscii(character)].filter((part) => page.canEncode(part) && !UNPRINTABLE.test(part)).join('');
  }
  text = text.slice(0, length).trim();
  return { text, changed: text !== composed };
}
