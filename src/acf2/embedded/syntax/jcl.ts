// Finds the ACF input in a batch job. It reads as much JCL as that takes, and names whatever else it passes over.
import { upperCase } from '../../model/names.js';
import { quoted } from '../../model/values.js';
import type { DeckCard } from './statements.js';

export type JobPart =
  /** Under TSO the subcommands start at an ACF command; under ACFBATCH, at once. */
  | { readonly kind: 'input'; readonly tso: boolean; readonly cards: readonly DeckCard[] }
  | { readonly kind: 'unsupported'; readonly line: number; readonly what: string }
  | { readonly kind: 'stray'; readonly line: number };

interface JclStatement {
  readonly line: number;
  readonly name: string;
  readonly operation: string;
  readonly positional: string;
  readonly keywords: ReadonlyMap<string, string>;
  /** The cards that follow a DD * or DD DATA. */
  readonly data?: readonly DeckCard[];
}

const TSO_PROGRAMS = ['IKJEFT01', 'IKJEFT1A', 'IKJEFT1B'];
const STATEMENT = /^\/\/(\S*)\s+(\S+)\s*((?:'[^']*'?|[^\s'])*)/;
const CONTINUATION = /^\/\/\s+((?:'[^']*'?|[^\s'])*)/;
const PARAMETER = /(?:'[^']*'|\([^)]*\)?|[^,])+/g;
/** Without these two limits, a few cards could stand for any amount of text. */
const MAX_SYMBOL_LENGTH = 255;
const MAX_DDNAMES = 5;

export function isJob(cards: readonly DeckCard[]): boolean {
  return cards.find(({ text }) => text.trim() !== '')?.text.startsWith('//') ?? false;
}

export function partsOfJob(cards: readonly DeckCard[]): JobPart[] {
  const statements = new JclReader(cards).statements();
  const overlong = statements.find(({ operation }) => operation === 'OVERLONG');
  if (overlong) {
    const what = `a job with a symbol of over ${MAX_SYMBOL_LENGTH} characters`;
    return [{ kind: 'unsupported', line: overlong.line, what }];
  }
  const parts: JobPart[] = [];
  let nesting = 0;
  statements.forEach((statement, index) => {
    const { operation, line } = statement;
    if (operation === 'IF' || operation === 'PROC') nesting++;
    else if (operation === 'ENDIF' || operation === 'PEND') nesting = Math.max(0, nesting - 1);
    else if (operation === 'INCLUDE') parts.push({ kind: 'unsupported', line, what: 'a JCL INCLUDE' });
    else if (operation === 'STRAY') parts.push({ kind: 'stray', line });
    else if (operation === 'JOB' && statement.keywords.get('TYPRUN') === 'SCAN') nesting++;
    else if (operation === 'EXEC' && (nesting > 0 || statement.keywords.has('COND'))) {
      parts.push({ kind: 'unsupported', line, what: 'a step under IF, COND, TYPRUN=SCAN or in a procedure' });
    } else if (operation === 'EXEC') parts.push(...partsOfStep(statement, definitionsAfter(statements, index)));
  });
  return parts;
}

function definitionsAfter(statements: readonly JclStatement[], index: number): JclStatement[] {
  let end = index + 1;
  while (end < statements.length && !['EXEC', 'JOB'].includes(statements[end]!.operation)) end++;
  return statements.slice(index + 1, end).filter(({ operation }) => operation === 'DD');
}

function partsOfStep(step: JclStatement, definitions: readonly JclStatement[]): JobPart[] {
  const { line } = step;
  const program = step.keywords.get('PGM') ?? step.keywords.get('PROC') ?? step.positional;
  const tso = TSO_PROGRAMS.includes(program);
  if (!tso && program !== 'ACFBATCH')
    return [{ kind: 'unsupported', line, what: `a step that runs ${quoted(program)}` }];
  if (definitions.filter(({ keywords }) => keywords.has('DDNAME')).length > MAX_DDNAMES)
    return [{ kind: 'unsupported', line, what: `a step with more than ${MAX_DDNAMES} DDNAME parameters` }];
  const ddname = tso ? 'SYSTSIN' : 'SYSIN';
  const inputs = concatenation(definitions, ddname).flatMap((definition) => {
    const other = definition.keywords.get('DDNAME');
    return other === undefined ? [definition] : concatenation(definitions, other);
  });
  const parameter = tso ? step.keywords.get('PARM') : undefined;
  // To run the rest without a part that is in a data set would be to run another deck.
  if (inputs.some(({ data, positional }) => !data && positional !== 'DUMMY') || (inputs.length === 0 && !parameter)) {
    return [{ kind: 'unsupported', line, what: `a step whose ${ddname} is not in the job itself` }];
  }
  const cards = inputs.flatMap(({ data }) => data ?? []);
  return [{ kind: 'input', tso, cards: parameter ? [{ text: parameter, line }, ...cards] : cards }];
}

/** The DD of that name, and the unnamed ones after it. */
function concatenation(definitions: readonly JclStatement[], ddname: string): JclStatement[] {
  const start = definitions.findIndex(({ name }) => name === ddname);
  if (start < 0) return [];
  const end = definitions.findIndex(({ name }, index) => index > start && name !== '');
  return definitions.slice(start, end < 0 ? undefined : end);
}

class JclReader {
  readonly #cards: readonly DeckCard[];
  readonly #symbols = new Map<string, string>();
  #index = 0;

  constructor(cards: readonly DeckCard[]) {
    this.#cards = cards;
  }

  statements(): JclStatement[] {
    const statements: JclStatement[] = [];
    const blank = { name: '', positional: '', keywords: new Map<string, string>() };
    let ended = false;
    let lacksSysin = false;
    for (let card = this.#cards[0]; card; card = this.#cards[this.#index]) {
      const { text, line } = card;
      if (text === '//') ended = true;
      if (/^\/\/\S+\s+JOB\b/i.test(text)) ended = false;
      if (/^(\/\/\*|\/\*|\/\/$|\s*$)/.test(text)) {
        this.#index++;
      } else if (ended || (text.startsWith('//') && !STATEMENT.test(text))) {
        if (statements.at(-1)?.operation !== 'STRAY') statements.push({ ...blank, operation: 'STRAY', line });
        this.#index++;
      } else if (text.startsWith('//')) {
        const statement = this.#statement(card);
        if (statement.operation === 'EXEC') lacksSysin = statement.keywords.get('PGM') === 'ACFBATCH';
        else if (statement.name === 'SYSIN') lacksSysin = false;
        statements.push(statement);
      } else {
        // JES makes a SYSIN for cards that have no DD of their own.
        const data = this.#data((next) => /^\/[/*]/.test(next));
        statements.push({
          ...blank,
          line,
          ...(lacksSysin ? { operation: 'DD', name: 'SYSIN', data } : { operation: 'STRAY' }),
        });
        lacksSysin = false;
      }
    }
    return statements;
  }

  #statement({ text, line }: DeckCard): JclStatement {
    const [, name = '', word = '', first = ''] = STATEMENT.exec(text) ?? [];
    this.#index++;
    const operation = upperCase(word);
    const keywords = new Map<string, string>();
    let positional = '';
    for (const parameter of this.#substitute(this.#continued(first)).match(PARAMETER) ?? []) {
      const [, keyword, value = ''] = /^([\w#$@.]+)=(.*)$/.exec(parameter) ?? [];
      if (keyword === undefined) positional ||= upperCase(parameter);
      else if (value.startsWith("'")) keywords.set(upperCase(keyword), value.slice(1, -1).replaceAll("''", "'"));
      else keywords.set(upperCase(keyword), operation === 'SET' || keyword === 'DLM' ? value : upperCase(value));
    }
    if (operation === 'SET' && [...keywords.values()].some((value) => value.length > MAX_SYMBOL_LENGTH)) {
      return { line, name, operation: 'OVERLONG', positional, keywords };
    }
    if (operation === 'SET') keywords.forEach((value, symbol) => this.#symbols.set(symbol, value));
    const statement = { line, name: upperCase(name), operation, positional, keywords };
    return operation === 'DD' && ['*', 'DATA'].includes(positional) ? this.#withData(statement) : statement;
  }

  #continued(first: string): string {
    let parameters = first;
    while (parameters.endsWith(',')) {
      const text = this.#cards[this.#index]?.text ?? '';
      const more = CONTINUATION.exec(text)?.[1];
      if (more === undefined && !text.startsWith('//*')) break;
      parameters += more ?? '';
      this.#index++;
    }
    return parameters;
  }

  #withData(statement: JclStatement): JclStatement {
    const delimiter = statement.keywords.get('DLM') ?? '/*';
    const data = this.#data(
      (text) => text.startsWith(delimiter) || (statement.positional === '*' && text.startsWith('//')),
    );
    if (this.#cards[this.#index]?.text.startsWith(delimiter)) this.#index++;
    if (!statement.keywords.has('SYMBOLS')) return { ...statement, data };
    return { ...statement, data: data.map(({ text, line }) => ({ text: this.#substitute(text), line })) };
  }

  #data(isEnd: (text: string) => boolean): DeckCard[] {
    const start = this.#index;
    while (this.#index < this.#cards.length && !isEnd(this.#cards[this.#index]!.text)) this.#index++;
    return this.#cards.slice(start, this.#index);
  }

  /** A symbol that no SET has defined stays as it is written. */
  #substitute(text: string): string {
    return text.replace(/&&|&([A-Z#$@][A-Z0-9#$@]{0,7})\.?/gi, (written, symbol?: string) => {
      return this.#symbols.get(upperCase(symbol ?? '')) ?? written;
    });
  }
}
