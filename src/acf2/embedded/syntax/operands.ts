// Splits a subcommand into its words and KEYWORD(value) operands. No error here shows a value, which may be a password.
import { syntaxError } from '../../model/messages.js';
import { upperCase } from '../../model/names.js';
import { quoted } from '../../model/values.js';
import { SEPARATORS, skipSeparators } from './statements.js';

export interface Operand {
  /** In upper case. */
  readonly name: string;
  /** What stood in its parentheses, quotes and all. */
  readonly value?: string;
}

const QUOTED = /'(?:[^']|'')*'(?!')/y;
const WORD = new RegExp(`(?:(?!/\\*)[^${SEPARATORS}();])*`, 'y');

function matchAt(pattern: RegExp, text: string, index: number): string | undefined {
  const sticky = new RegExp(pattern);
  sticky.lastIndex = index;
  return sticky.exec(text)?.[0];
}

/** In upper case, and without what follows an "=": `PASSWORD=x` is a likely slip, and errors show names. */
function nameOf(word: string): string {
  return upperCase(word.replace(/=.*/s, '='));
}

/** The first word in upper case, and the rest. */
export function splitVerb(text: string): [verb: string, rest: string] {
  const start = skipSeparators(text, 0);
  const verb = matchAt(WORD, text, start) ?? '';
  return [nameOf(verb), text.slice(start + verb.length)];
}

export function parseOperands(text: string): Operand[] {
  const operands: Operand[] = [];
  let index = skipSeparators(text, 0);
  while (index < text.length) {
    const word = matchAt(WORD, text, index) ?? '';
    const name = nameOf(word);
    if (name === '') throw syntaxError(misplaced(text.charAt(index)));
    index += word.length;
    if (text[index] === '(') {
      const close = closingParenthesis(text, index, name);
      operands.push({ name, value: text.slice(index + 1, close) });
      index = close + 1;
      if (index < text.length && skipSeparators(text, index) === index) {
        throw syntaxError(`A blank must follow the ")" of ${quoted(name)}. Put a value that has one in quotes.`);
      }
    } else {
      operands.push({ name });
    }
    index = skipSeparators(text, index);
  }
  return operands;
}

function misplaced(character: string): string {
  if (character === ';') return 'A ";" stands outside a value. Give one subcommand a line.';
  return character === '(' ? 'A "(" must follow its keyword, with no blank between.' : 'A ")" has no "(".';
}

function closingParenthesis(text: string, open: number, name: string): number {
  let depth = 0;
  for (let index = open; index < text.length; index++) {
    const character = text[index];
    // An apostrophe inside a word, as in NAME(O'BRIEN), is only a character.
    if (character === "'" && (name === 'IF' || /[ ,(]/.test(text.charAt(index - 1)))) {
      const string = matchAt(QUOTED, text, index);
      if (string === undefined) throw syntaxError(`A quote in ${quoted(name)} is never closed.`);
      index += string.length - 1;
    } else if (character === '(') depth++;
    else if (character === ')' && --depth === 0) return index;
  }
  throw syntaxError(`The "(" of ${quoted(name)} is never closed.`);
}

export function unquote(string: string): string {
  return string.slice(1, -1).replaceAll("''", "'");
}

/** The operand's value as one text, which may be in quotes. */
export function textValue({ name, value }: Operand): string {
  if (value === undefined) throw syntaxError(`${quoted(name)} needs a value in parentheses.`);
  const text = value.trim();
  if (!text.startsWith("'")) return text;
  if (matchAt(QUOTED, text, 0) === text) return unquote(text);
  throw syntaxError(`Text follows the closing quote in ${quoted(name)}. Double an apostrophe inside quotes.`);
}

export function nameValue(operand: Operand): string {
  return upperCase(textValue(operand));
}

/** The operand's values, which blanks or commas separate. */
export function listValue(operand: Operand): string[] {
  if (operand.value === undefined) return [textValue(operand)];
  const items = operand.value.match(/'(?:[^']|'')*'(?![^ \t,])|[^ \t,]+/g) ?? [];
  return items.map((value) => textValue({ name: operand.name, value }));
}

/** A subcommand's operands, from which each part of it takes its own. */
export class SubcommandOperands {
  readonly #left: Operand[];

  constructor(operands: readonly Operand[]) {
    this.#left = [...operands];
  }

  /** The first operand, if it is a bare word. */
  peekKey(): string | undefined {
    return this.#left[0]?.value === undefined ? this.#left[0]?.name : undefined;
  }

  takeKey(): string | undefined {
    return this.peekKey() === undefined ? undefined : this.#left.shift()?.name;
  }

  peek(name: string): Operand | undefined {
    return this.#left.find((operand) => operand.name === name);
  }

  /** Takes the operand that has one of these names, and a value. */
  take(...names: string[]): Operand | undefined {
    return this.#takeOne((operand) => operand.value !== undefined && names.includes(operand.name));
  }

  /** Takes the one of these bare words that is there. */
  takeFlag<Name extends string>(...names: Name[]): Name | undefined {
    const flag = this.#takeOne((operand) => operand.value === undefined && names.includes(operand.name as Name));
    return flag?.name as Name | undefined;
  }

  takeRest(): Operand[] {
    return this.#left.splice(0);
  }

  expectNoMore(): void {
    const [extra] = this.#left;
    if (extra) throw syntaxError(`${quoted(extra.name)} is not an operand here.`);
  }

  #takeOne(wanted: (operand: Operand) => boolean): Operand | undefined {
    const [found, second] = this.#left.filter(wanted);
    if (found && second) throw syntaxError(`${found.name} and ${second.name} cannot both be given.`);
    if (found) this.#left.splice(this.#left.indexOf(found), 1);
    return found;
  }
}
