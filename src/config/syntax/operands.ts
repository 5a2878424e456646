import { CURLY_QUOTES, plainBlanks } from '../../support/text.js';
import { StatementError, type Word } from './words.js';

const CURLY_START = new RegExp(`^(?:[${CURLY_QUOTES}]|X[${CURLY_QUOTES}][0-9A-F]{16})`, 'i');

/** Turns an operand into its value, or throws a RangeError that says what it should have been. */
export type OperandReader<T> = (text: string) => T;

export interface ListItem extends Word {
  readonly commaFollows: boolean;
}

/** The words after a keyword, taken from the left. */
export class StatementOperands {
  readonly #words: Word[];
  /** Where a missing operand would stand. */
  readonly #endColumn: number;

  constructor(words: readonly Word[], endColumn: number) {
    this.#words = [...words];
    this.#endColumn = endColumn;
  }

  /** Of the next operand. */
  get column(): number {
    return this.#words[0]?.column ?? this.#endColumn;
  }

  /** `what` names the operand in a sentence, as in "the port". */
  take<T>(what: string, read: OperandReader<T>): T {
    return readWord(checked(this.#next(what)), read);
  }

  optional<T>(what: string, read: OperandReader<T>): T | undefined {
    return this.#words.length > 0 ? this.take(what, read) : undefined;
  }

  /** Any characters at all: a password may well begin with what elsewhere is a slip. */
  password(): string {
    return this.#next('the password').text;
  }

  /** Takes the next operand if it is one of these keywords. */
  keyword<K extends string>(...keywords: K[]): K | undefined {
    const found = keywordOf(this.#words[0], keywords);
    if (found) this.#words.shift();
    return found;
  }

  /** Keywords with their values, in any order and each at most once. A keyword's function takes its value. */
  options<T extends Record<string, () => unknown>>(readers: T): { [K in keyof T]?: ReturnType<T[K]> } {
    const values: Record<string, unknown> = {};
    for (;;) {
      const { column } = this;
      const keyword = this.keyword(...Object.keys(readers));
      if (keyword === undefined) return values as { [K in keyof T]?: ReturnType<T[K]> };
      if (keyword in values) throw new StatementError(`${keyword} is given twice.`, column);
      values[keyword] = readers[keyword]!();
    }
  }

  /** At least one value, with commas or blanks between them, up to the end of the line or one of `stops`. */
  list(what: string, stops: readonly string[] = []): ListItem[] {
    const stop = this.#words.findIndex((word) => keywordOf(word, stops));
    const { column } = this;
    const items = this.#words.splice(0, stop < 0 ? Infinity : stop).flatMap(splitAtCommas);
    if (items.length === 0) throw new StatementError(`The statement lacks ${what}.`, column);
    return items;
  }

  end(): void {
    if (this.#words.length > 0) throw new StatementError('This operand does not belong here.', this.column);
  }

  #next(what: string): Word {
    const word = this.#words.shift();
    if (!word?.text) throw new StatementError(`The statement lacks ${what}.`, word?.column ?? this.#endColumn);
    return word;
  }
}

export function readWord<T>(word: Word, read: OperandReader<T>): T {
  try {
    return read(word.text);
  } catch (error) {
    if (error instanceof RangeError) throw new StatementError(`${error.message.replace(/\.$/, '')}.`, word.column);
    throw error;
  }
}

/** Refuses the habits of other syntaxes, which would otherwise pass for part of a name or a path. It is not for passwords. */
export function checked(word: Word): Word {
  if (word.quoted) return { ...word, text: plainBlanks(word.text) };
  const refuse = (message: string): never => {
    throw new StatementError(message, word.column);
  };
  if (CURLY_START.test(word.text)) refuse("These are curly quotes. Use straight double quotes, or X'...' for a key.");
  if (/^'|"/.test(word.text)) refuse('Quote a value with straight double quotes, around all of it.');
  if (/^[=(]/.test(word.text)) refuse('Operands follow the keyword after a blank, with no = and no parentheses.');
  if (/^[-+\\]$/.test(word.text)) refuse('A statement cannot go on to the next line: repeat the keyword there.');
  return word;
}

function keywordOf<K extends string>(word: Word | undefined, keywords: readonly K[]): K | undefined {
  return keywords.find((keyword) => word?.quoted === false && word.text.toUpperCase() === keyword);
}

function splitAtCommas(word: Word): ListItem[] {
  if (word.quoted) return [{ ...word, commaFollows: false }];
  return Array.from(word.text.matchAll(/[^,]+/g), (item) => ({
    text: item[0],
    column: word.column + item.index,
    quoted: false,
    commaFollows: item.index + item[0].length < word.text.length,
  }));
}
