// The condition of IF(...), which selects logonids.
import type { AcfFields, FieldValue } from '../../model/commands.js';
import { datePattern, parseDate, type DateOrder } from '../../model/dates.js';
import type { AcfField, FieldTable } from '../../model/fields.js';
import { syntaxError } from '../../model/messages.js';
import { upperCase } from '../../model/names.js';
import { fieldNamed, isList, quoted, valueError } from '../../model/values.js';
import { unquote } from './operands.js';

export type Condition = (fields: AcfFields) => boolean;
type Comparable = string | number;
type RelationalTest = (left: Comparable, right: Comparable) => boolean;

const TOKEN = /[CUX]?'(?:[^']|'')*'|[¬^<>]?=|[()<>,&|¬^]|[^\s()<>=,&|¬^]+/gi;
const MAX_TOKENS = 500;

const COMPARISONS: readonly (readonly [spellings: readonly string[], RelationalTest])[] = [
  [['EQ', '='], (left, right) => left === right],
  [['NE', '¬=', '^='], (left, right) => left !== right],
  [['GT', '>'], (left, right) => left > right],
  [['GE', '>='], (left, right) => left >= right],
  [['LT', '<'], (left, right) => left < right],
  [['LE', '<='], (left, right) => left <= right],
];

/** NOT binds closest, then AND or a comma, then OR. */
export function parseCondition(text: string, table: FieldTable, order: DateOrder): Condition {
  const tokens = [...(text.match(TOKEN) ?? [])].map(upperCase);
  if (tokens.length > MAX_TOKENS) throw syntaxError(`IF takes at most ${MAX_TOKENS} words.`);

  const accept = (...spellings: readonly string[]): boolean => spellings.includes(tokens[0] ?? '') && !!tokens.shift();
  const next = (what: string): string => {
    const token = tokens.shift();
    if (token === undefined) throw syntaxError(`IF ends where ${what} should come.`);
    return token;
  };

  function alternatives(): Condition {
    const parts = [conjunction()];
    while (accept('OR', '|')) parts.push(conjunction());
    return (fields) => parts.some((part) => part(fields));
  }

  function conjunction(): Condition {
    const parts = [term()];
    while (accept('AND', '&', ',')) parts.push(term());
    return (fields) => parts.every((part) => part(fields));
  }

  function term(): Condition {
    if (accept('NOT', '¬', '^')) {
      const negated = term();
      return (fields) => !negated(fields);
    }
    if (!accept('(')) return test(next('a field'));
    const inner = alternatives();
    if (!accept(')')) throw syntaxError('A "(" in IF is never closed.');
    return inner;
  }

  function test(name: string): Condition {
    if (!table.has(name) && name.startsWith('NO') && table.get(name.slice(2))?.type === 'bit') {
      return (fields) => fields[name.slice(2)] !== true;
    }
    const field = fieldNamed(table, name);
    if (field.type === 'bit') return (fields) => fields[name] === true;
    const [, compare] = COMPARISONS.find(([spellings]) => accept(...spellings)) ?? [];
    if (!compare) throw syntaxError(`In IF, EQ, NE, GT, GE, LT or LE must follow ${name}.`);
    const constant = constantOf(name, field, next('a value'), order);
    return (fields) => comparablesOf(field, fields[name]).some((value) => compare(value, constant));
  }

  const condition = alternatives();
  if (tokens[0] !== undefined) throw syntaxError(`In IF, AND or OR must come before ${quoted(tokens[0])}.`);
  return condition;
}

function constantOf(name: string, field: AcfField, token: string, order: DateOrder): Comparable {
  const text = /^[CUX]?'.*'$/.test(token) ? unquote(token.slice(token.indexOf("'"))).trimEnd() : token;
  if (field.type === 'binary') {
    if (/^\d+$/.test(text)) return Number(text);
    throw valueError(name, 'a whole number');
  }
  if (field.type !== 'date' && field.type !== 'timestamp') return text;
  const date = text === '00/00/00' ? '' : parseDate(text, order);
  if (date === undefined) throw valueError(name, `a date written U'${datePattern(order)}'`);
  return date;
}

/** A date that is not set comes before every other, so `EXPIRE LE date` also finds logonids that never expire. */
function comparablesOf(field: AcfField, value: FieldValue | undefined): readonly Comparable[] {
  if (field.type === 'binary') return [Number(value ?? 0)];
  if (isList(value)) return value.map(upperCase);
  const text = upperCase(String(value ?? ''));
  return [field.type === 'timestamp' ? text.slice(0, 10) : text];
}
