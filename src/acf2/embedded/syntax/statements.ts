// Joins cards into statements, as TSO does.
import { NO_BREAK_SPACES } from '../../../support/text.js';

export interface DeckCard {
  readonly text: string;
  /** From 1. */
  readonly line: number;
}

export interface DeckStatement extends DeckCard {
  /** Its last card asked for another, and none came. */
  readonly unfinished?: boolean;
}

/** Decks that were joined have a byte-order mark in the middle. */
export const SEPARATORS = ` ,\t\uFEFF${NO_BREAK_SPACES}`;
const COMMENT = /\/\*.*?(?:\*\/|$)/y;
/** These read the cards that follow as their own input, up to END or an empty card. */
const TAKES_INPUT = /^\s*(?:COMP(?:I|IL|ILE)?(?:\s+\*.*)?|TEST(?:\s.*)?)\s*$/i;

export class StatementReader {
  #pending: (DeckCard & { readonly mark: string }) | undefined;
  #inRuleText = false;

  /** Whether the next card continues a statement. */
  get continuing(): boolean {
    return this.#pending !== undefined || this.#inRuleText;
  }

  /** The statement that this card completes, if any. */
  read(card: DeckCard): DeckStatement | undefined {
    const trimmed = card.text.trimEnd();
    if (this.#inRuleText) {
      this.#inRuleText = !/^\s*(END)?$/i.test(trimmed);
      return undefined;
    }
    if (trimmed.startsWith('*')) return undefined;
    const pending = this.#pending;
    const own = pending?.mark === '-' ? trimmed : trimmed.slice(skipSeparators(trimmed, 0));
    const text = (pending?.text ?? '') + own;
    const line = pending?.line ?? card.line;
    const mark = own.slice(-1);
    this.#pending = mark === '+' || mark === '-' ? { text: text.slice(0, -1), line, mark } : undefined;
    if (this.#pending || skipSeparators(text, 0) === text.length) return undefined;
    this.#inRuleText = TAKES_INPUT.test(text);
    return { text, line };
  }

  end(): DeckStatement | undefined {
    const pending = this.#pending;
    this.#pending = undefined;
    return pending && { text: pending.text, line: pending.line, unfinished: true };
  }
}

export function statementsOf(cards: readonly DeckCard[]): DeckStatement[] {
  const reader = new StatementReader();
  return [...cards.map((card) => reader.read(card)), reader.end()].filter((statement) => statement !== undefined);
}

/** The index after any blanks, commas and comments at `start`. */
export function skipSeparators(text: string, start: number): number {
  const comment = new RegExp(COMMENT);
  let index = start;
  for (;;) {
    comment.lastIndex = index;
    if (comment.test(text)) index = comment.lastIndex;
    else if (index < text.length && SEPARATORS.includes(text.charAt(index))) index++;
    else return index;
  }
}
