// Files of settings in JSON. What is wrong with one is said by line and in plain words, and no value is ever quoted.
import { closest, distance } from 'fastest-levenshtein';
import type { core, ZodType } from 'zod';
import { FanoutError, printable } from './errors.js';
import { JsonSyntaxError, parseLocatedJson, type LocatedJson } from './json-syntax.js';
import type { MessageId } from './message-ids.js';
import { giveTextNotice, readTextFile } from './text.js';

const KINDS: Readonly<Record<string, string>> = {
  string: 'text in double quotes',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list in [ ]',
  object: 'settings in { }',
  record: 'settings in { }',
};

export function readJsonFile(path: string, { id, mend }: { id?: MessageId; mend: string }): LocatedJson {
  try {
    const json = parseLocatedJson(readTextFile(path));
    for (const { path: name, line } of json.overridden) {
      giveTextNotice({ id: 'FOM036W', text: `${path}, line ${line}: ${name} has no effect: it is given again below.` });
    }
    for (const line of json.noBreakLines) {
      giveTextNotice({
        id: 'FOM037W',
        text: `${path}, line ${line}: Text in quotes has a no-break space, which is kept.`,
      });
    }
    return json;
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
    const text = `${path} is not JSON, at line ${error.line}: ${error.message}.`;
    throw new FanoutError(id === undefined ? text : { id, text }, { mend });
  }
}

/** The value as the schema makes it, or each of its faults. `lineOf` gives the line of a path in its file. */
export function checkAgainst<Value>(
  schema: ZodType<Value>,
  value: unknown,
  lineOf?: LocatedJson['lineOf'],
): { readonly value: Value; readonly faults?: undefined } | { readonly faults: readonly string[] } {
  const parsed = schema.safeParse(value, { error: plainWords });
  if (parsed.success) return { value: parsed.data };
  const faults = parsed.error.issues.map((issue) => {
    const line = lineOf?.(issue.code === 'unrecognized_keys' ? [...issue.path, issue.keys[0]!] : issue.path);
    return printable([line && `line ${line}`, issue.path.join('.'), issue.message].filter(Boolean).join(': '));
  });
  return { faults };
}

/** A schema's own message, where it has one, comes before these. */
function plainWords(issue: core.$ZodRawIssue): string {
  const { input } = issue;
  switch (issue.code) {
    case 'invalid_type': {
      const kind = KINDS[issue.expected] ?? 'something else';
      if (input === undefined) return `is missing, and must be ${kind}`;
      const isQuoted = typeof input === 'string' && ['number', 'int', 'boolean'].includes(issue.expected);
      return `must be ${kind}${isQuoted ? ', without quotes' : ''}`;
    }
    case 'too_small':
      if (issue.origin === 'string' || issue.origin === 'array') {
        return issue.minimum === 1
          ? 'must not be empty'
          : `must have at least ${issue.minimum} ${unitOf(issue.origin)}`;
      }
      return `must be ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}`;
    case 'too_big':
      if (issue.origin === 'string' || issue.origin === 'array') {
        return `may have at most ${issue.maximum} ${unitOf(issue.origin)}`;
      }
      return `must be ${issue.inclusive ? 'at most' : 'less than'} ${issue.maximum}`;
    case 'invalid_value':
      return oneOf(issue.values, input);
    case 'invalid_union':
      return Array.isArray(issue.options) ? oneOf(issue.options, input) : 'is not a value that this setting takes';
    case 'invalid_format':
      return issue.format === 'datetime' ? 'must be a time such as 2030-01-31T18:00:00Z' : 'is not in the right form';
    case 'unrecognized_keys': {
      const known = Object.keys((issue.inst as { shape?: object } | undefined)?.shape ?? {});
      return issue.keys.map((key) => `"${key}" is not a setting${suggestion(key, known)}`).join(', and ');
    }
    default:
      return 'is not a value that this setting takes';
  }
}

function unitOf(origin: string): string {
  return origin === 'string' ? 'characters' : 'items';
}

function oneOf(values: readonly unknown[], input: unknown): string {
  const choices = values.map((value) => JSON.stringify(value)).join(', ');
  const isQuoted = typeof input === 'string' && values.every((value) => typeof value === 'number');
  if (isQuoted) return `must be a number, without quotes: ${choices}`;
  return `must be ${values.length > 1 ? 'one of ' : ''}${choices}`;
}

function suggestion(key: string, known: readonly string[]): string {
  const nearest = known.find((name) => name.toLowerCase() === key.toLowerCase()) ?? closest(key, known);
  const isNear = known.length > 0 && distance(key.toLowerCase(), nearest.toLowerCase()) <= nearest.length / 3;
  return isNear ? ` (did you mean "${nearest}"?)` : '';
}
