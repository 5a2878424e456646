// Splits one line of a member into words, and finds its comment.
import { CURLY_QUOTES } from '../../support/text.js';

export interface Word {
  /** Without its quotes. */
  readonly text: string;
  /** From 1. */
  readonly column: number;
  readonly quoted: boolean;
}

export interface Comment {
  readonly column: number;
  readonly marker: string;
  /** Whether a character stands right before the marker, or right after it, with no blank between. */
  readonly touchesLeft: boolean;
  readonly touchesRight: boolean;
}

export interface SplitLine {
  readonly words: readonly Word[];
  readonly comment: Comment | undefined;
  /** The first thing that is wrong with the line's characters or quotes. */
  readonly fault: StatementError | undefined;
}

/** What is wrong with one statement. The message never repeats an operand, which may be a key or a password. */
export class StatementError extends Error {
  constructor(
    message: string,
    readonly column: number,
  ) {
    super(message);
  }
}

const BLANK = /\s/;
const MID_LINE_MARKERS = '#;';
const INVISIBLE = /(?![\t\f\uFEFF])[\p{Cc}\p{Cf}]/u;

export function splitLine(line: string): SplitLine {
  const characters = [...line];
  const words: Word[] = [];
  let fault: StatementError | undefined;
  let index = 0;
  const endsWord = (character = ' '): boolean => BLANK.test(character) || MID_LINE_MARKERS.includes(character);

  const readQuoted = (): string => {
    const opening = index;
    let text = '';
    for (index++; index < characters.length; index++) {
      // Two quotes in a row stand for one.
      if (characters[index] === '"' && characters[++index] !== '"') {
        if (!endsWord(characters[index]) && characters[index] !== ',') {
          fault ??= new StatementError('A blank or a comma must follow the closing quote.', index + 1);
        }
        return text;
      }
      text += characters[index];
    }
    const curly = [...text].some((character) => CURLY_QUOTES.includes(character))
      ? ' Curly quotes do not close it.'
      : '';
    fault ??= new StatementError(`This quote is not closed on its line.${curly}`, opening + 1);
    return text;
  };

  const readBare = (): string => {
    const start = index;
    // In a list, a quoted value may follow a comma directly.
    const opensQuote = (): boolean => characters[index] === '"' && characters[index - 1] === ',';
    while (!endsWord(characters[index]) && !opensQuote()) index++;
    return characters.slice(start, index).join('');
  };

  for (;;) {
    while (BLANK.test(characters[index] ?? '')) index++;
    const first = characters[index];
    if (first === undefined || MID_LINE_MARKERS.includes(first) || (first === '*' && words.length === 0)) break;
    const column = index + 1;
    const quoted = first === '"';
    words.push({ text: quoted ? readQuoted() : readBare(), column, quoted });
  }

  fault = characterFault(characters.slice(0, index)) ?? fault;
  const marker = characters[index];
  const touches = (offset: number): boolean => !BLANK.test(characters[index + offset] ?? ' ');
  const comment =
    marker === undefined
      ? undefined
      : { column: index + 1, marker, touchesLeft: touches(-1), touchesRight: touches(1) };
  return { words, comment, fault };
}

function characterFault(characters: readonly string[]): StatementError | undefined {
  const invisible = characters.findIndex((character) => INVISIBLE.test(character));
  if (invisible >= 0) return new StatementError('There is a control or invisible character here.', invisible + 1);
  const lost = characters.indexOf('\uFFFD');
  return lost < 0 ? undefined : new StatementError('An earlier conversion lost the character here.', lost + 1);
}

export function withoutComment(line: string): string {
  const { comment } = splitLine(line);
  return comment ? [...line].slice(0, comment.column - 1).join('') : line;
}

/** A value as it must be written for `splitLine` to give it back. */
export function quote(value: string): string {
  return /^[^\s"'#;,=(\u2018-\u201f][^\s"#;,]*$/.test(value) && !/^[-+\\]$/.test(value)
    ? value
    : `"${value.replaceAll('"', '""')}"`;
}
