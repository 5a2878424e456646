import { closest, distance } from 'fastest-levenshtein';
import { foldCase } from '../masks.js';
import { BAD_STATEMENT, MemberDraft } from '../syntax/draft.js';
import { StatementOperands } from '../syntax/operands.js';
import { STATEMENTS } from '../statements/all.js';
import { takesMasks } from '../statements/lists.js';
import type { StatementDefinition } from '../statements/statement.js';
import { splitLine, StatementError, type Comment, type SplitLine, type Word } from '../syntax/words.js';

const BY_KEYWORD: ReadonlyMap<string, StatementDefinition> = new Map(STATEMENTS.map((each) => [each.keyword, each]));
const KEYWORDS = [...BY_KEYWORD.keys()];
/** Nothing longer is a slip for a keyword, and to compare it with them all would take long. */
const MAX_MISTYPED_LENGTH = 40;

/** Reads every line whatever is wrong with others, so that the draft has all errors at once. */
export function parseLines(lines: readonly string[], member: string): MemberDraft {
  const draft = new MemberDraft(member);
  lines.forEach((text, index) => {
    const line = splitLine(text);
    const [keyword] = line.words;
    if (!keyword) return;
    draft.place = { line: index + 1, column: keyword.column };
    const statement = BY_KEYWORD.get(keyword.text.toUpperCase());
    const endColumn = line.comment?.column ?? [...text].length + 2;
    if (statement) readStatement(statement, line, endColumn, draft);
    else if (line.fault) draft.note(BAD_STATEMENT, line.fault.message, draft.at(line.fault.column));
    else draft.note(BAD_STATEMENT, unknownKeyword(keyword, line.words.length > 1), draft.place);
  });
  if (draft.place.line === 0) draft.note('FOM016W', 'The member has no statements, so only defaults are in force.');
  for (const statement of STATEMENTS) statement.finish?.(draft);
  return draft;
}

function readStatement(statement: StatementDefinition, line: SplitLine, endColumn: number, draft: MemberDraft): void {
  const { keyword } = statement;
  if (!draft.places.has(keyword)) draft.places.set(keyword, draft.place);
  draft.written.push({ keyword, place: draft.place, words: line.words.slice(1).map(({ text }) => foldCase(text)) });
  if (line.comment && mayBeMeantLiterally(line.comment, statement)) {
    const text = `This ${line.comment.marker} starts a comment. If it is part of a name or value, quotes make it literal.`;
    draft.note('FOM011W', text, draft.at(line.comment.column));
  }
  try {
    if (line.fault) throw line.fault;
    const operands = new StatementOperands(line.words.slice(1), endColumn);
    statement.read(operands, draft);
    operands.end();
  } catch (error) {
    if (!(error instanceof StatementError)) throw error;
    const form = `${keyword} ${statement.operands}`.trimEnd();
    const inOperands = error.column > draft.place.column;
    draft.note(BAD_STATEMENT, inOperands ? `${error.message} Write: ${form}` : error.message, draft.at(error.column));
  }
}

/** A # is legal anywhere in a logonid, as in SYS#1 and #BB29, and a ; may be meant to separate two values. */
function mayBeMeantLiterally({ marker, touchesLeft, touchesRight }: Comment, statement: StatementDefinition): boolean {
  if (marker === ';') return touchesLeft && touchesRight;
  return touchesLeft || (touchesRight && takesMasks(statement));
}

/** A word that stands alone and is like no keyword is not repeated: it may be a password that slipped a line. */
function unknownKeyword({ text }: Word, hasOperands: boolean): string {
  const word = /^[\w.-]*/.exec(text)![0].toUpperCase().slice(0, MAX_MISTYPED_LENGTH);
  if (BY_KEYWORD.has(word)) return `A blank must follow ${word}, with no = and no parentheses.`;
  const extended = word.length >= 4 ? KEYWORDS.find((keyword) => keyword.startsWith(word)) : undefined;
  const nearest = closest(word, KEYWORDS);
  const near = distance(word, nearest) <= Math.max(2, nearest.length / 3) && word.length > 1;
  const suggestion = near ? nearest : extended;
  // What follows a whole keyword may be an operand that lacks its blank.
  if (suggestion && word.startsWith(suggestion)) return `This is not a statement. Did you mean ${suggestion}?`;
  if (suggestion) return `${word} is not a statement. Did you mean ${suggestion}?`;
  if (hasOperands && /^[A-Z.]+$/.test(word) && !/^[A-F]{16}$/.test(word) && text.length === word.length) {
    return `${word} is not a statement. The nearest keyword is ${nearest}.`;
  }
  return 'The line does not begin with a keyword. A statement cannot go on from the line before.';
}
