// Columns 73-80 may hold a sequence number, a label, or the end of a long statement. Only a number is dropped silently.

const DATA_COLUMNS = 72;
const CARD_COLUMNS = 80;
const FIELD_COLUMNS = CARD_COLUMNS - DATA_COLUMNS;
const TAB_STOP = 8;

/** Eight digits, or a label and digits, as in ASC00010. */
const NUMBER = /^([A-Z@#$]{0,5})\d{3,8}$/i;
const DRIFTED_NUMBER = /(?:\t| {2})\d{8}$/;

export interface Unnumbered {
  readonly text: string;
  /** Set where the line could be read another way. */
  readonly doubt?: { readonly kind: 'label' | 'drifted' | 'overflow'; readonly column: number };
}

interface SplitCard {
  readonly text: string;
  /** Columns 73 and on, with tabs expanded. */
  readonly field: string;
  /** The letters before the digits, if the field has the shape of a sequence number. */
  readonly label: string | undefined;
  /** How many blanks end the first 72 columns. */
  readonly gap: number;
}

/** `cards` says that the lines were 80-byte records. Trailing blanks go too. */
export function withoutSequenceNumbers(lines: readonly string[], cards: boolean): Unnumbered[] {
  const all = lines.map((line) => cardOf(line.trimEnd()));
  const written = all.filter((card) => card.text !== '');
  const labels = numberingOf(written);
  // Variable records have their numbers in columns 1-8.
  if (labels.size === 0 && written.length > 0 && written.every((card) => /^\d{8}/.test(card.text))) {
    return all.map((card) => ({ text: card.text.slice(FIELD_COLUMNS) }));
  }
  const drifted = written.filter((card) => DRIFTED_NUMBER.test(card.text)).length;
  const numbered = labels.size > 0 || drifted * 2 > written.length;

  return all.map(({ text, field, label, gap }): Unnumbered => {
    const without = (count: number): string => text.slice(0, -count).trimEnd();
    if (label !== undefined && labels.has(label)) return { text: without(FIELD_COLUMNS) };
    if (numbered && DRIFTED_NUMBER.test(text)) {
      return { text: without(FIELD_COLUMNS), doubt: { kind: 'drifted', column: text.length - FIELD_COLUMNS + 1 } };
    }
    if (field === '') return { text };
    const column = DATA_COLUMNS + 1;
    if (gap >= 3 && field.length <= FIELD_COLUMNS && text.endsWith(field.trimStart())) {
      return { text: without(field.trimStart().length), doubt: { kind: 'label', column } };
    }
    return cards || numbered || label === '' ? { text, doubt: { kind: 'overflow', column } } : { text };
  });
}

/**
 * The labels of the member's sequence numbers. A number that touches the text counts only beside others like it, and
 * so does one with a label, since USER0001 could be a name.
 */
function numberingOf(cards: readonly SplitCard[]): Set<string> {
  const counts = new Map<string | undefined, number>();
  for (const { label } of cards) counts.set(label, (counts.get(label) ?? 0) + 1);
  if (cards.length > 1 && counts.get('') === cards.length) return new Set(['']);
  const apart = cards.flatMap(({ label, gap }) => (label !== undefined && gap >= 2 ? [label] : []));
  return new Set(apart.filter((label) => label === '' || counts.get(label)! > 1));
}

function cardOf(text: string): SplitCard {
  const characters = [...text];
  // A tab is one column in a record, but stands for several where an editor put it in place of blanks.
  const columns = characters.length === CARD_COLUMNS || !text.includes('\t') ? characters : expandTabs(characters);
  const field = columns.slice(DATA_COLUMNS).join('');
  const data = columns.slice(0, DATA_COLUMNS).join('');
  const label = field.length === FIELD_COLUMNS ? NUMBER.exec(field)?.[1]?.toUpperCase() : undefined;
  return { text, field, label, gap: data.length - data.trimEnd().length };
}

function expandTabs(characters: readonly string[]): string[] {
  const columns: string[] = [];
  for (const character of characters) {
    if (character === '\t') columns.push(...' '.repeat(TAB_STOP - (columns.length % TAB_STOP)));
    else columns.push(character);
  }
  return columns;
}
