// The INCLUDE and EXCLUDE statements.
import { BAD_STATEMENT, type MemberDraft, type MemberPosition } from '../syntax/draft.js';
import { foldCase, MaskError, parseMask } from '../masks.js';
import { IncludeExcludeList } from '../name-list.js';
import { checked, type ListItem, type StatementOperands } from '../syntax/operands.js';
import { STANDARD_EXCLUDES } from '../standard-excludes.js';
import { quote, StatementError } from '../syntax/words.js';
import { flag, type StatementDefinition } from './statement.js';

/** The three types of list, and the field of `MemberSettings` that holds each. */
export const LISTS = { 'AS.USER': 'asUsers', 'AM.USER': 'amUsers', 'AM.GROUP': 'amGroups' } as const;

export type ListType = keyof typeof LISTS;

const MASKS = 'mask[, mask]...';
const STANDARD: ReadonlySet<string> = new Set(STANDARD_EXCLUDES.map(foldCase));

export function takesMasks(statement: StatementDefinition): boolean {
  return statement.operands === MASKS;
}

function listStatements(type: ListType): StatementDefinition[] {
  const [include, exclude] = [`${type}.INCLUDE`, `${type}.EXCLUDE`];
  return [
    {
      keyword: include,
      operands: MASKS,
      read: (operands, draft) => readMasks(include, operands, draft),
      show: (settings) => settings[LISTS[type]].include.map(quote),
    },
    {
      keyword: exclude,
      operands: MASKS,
      read: (operands, draft) => readMasks(exclude, operands, draft),
      finish: (draft) => finishList(type, masksOf(draft, include), masksOf(draft, exclude), draft),
      show: (settings) => settings[LISTS[type]].exclude.map(quote),
    },
  ];
}

function masksOf(draft: MemberDraft, keyword: string): Map<string, MemberPosition> {
  const masks = draft.masks.get(keyword) ?? new Map<string, MemberPosition>();
  draft.masks.set(keyword, masks);
  return masks;
}

function readMasks(keyword: string, operands: StatementOperands, draft: MemberDraft): void {
  const masks = masksOf(draft, keyword);
  const words = operands.list('a mask');
  for (const word of words) {
    try {
      const { text } = parseMask(checked(word).text);
      if (!masks.has(text)) masks.set(text, draft.at(word.column));
      warnOfOtherSyntax(word, word === words.at(-1), draft);
    } catch (error) {
      // Each wrong mask of a line is reported, not only the first.
      if (error instanceof StatementError) draft.note(BAD_STATEMENT, error.message, draft.at(error.column));
      else if (error instanceof MaskError) {
        draft.note(BAD_STATEMENT, `${error.message}.`, draft.at(word.column + Number(word.quoted) + error.offset));
      } else throw error;
    }
  }
}

function warnOfOtherSyntax({ text, column, quoted, commaFollows }: ListItem, last: boolean, draft: MemberDraft): void {
  if (quoted) return;
  if (text === '*' && !last && !commaFollows) {
    draft.note(
      'FOM013W',
      'In mid-line a * is the mask for every name. A comment starts with # or ;.',
      draft.at(column),
    );
  } else if (text.endsWith('-')) {
    draft.note('FOM013W', 'Unlike in ACF2, a - in a mask is literal. Write * for any characters.', draft.at(column));
  }
}

function finishList(
  type: ListType,
  include: Map<string, MemberPosition>,
  exclude: Map<string, MemberPosition>,
  draft: MemberDraft,
): void {
  const standardExcludes = !draft.settings.ignoreStandardExcludes;
  for (const [mask, included] of include) {
    const excluded = exclude.get(mask);
    if (excluded) {
      const [earlier, later] = included.line < excluded.line ? [included, excluded] : [excluded, included];
      const text = `The mask ${quote(mask)} is on both ${type}.INCLUDE and ${type}.EXCLUDE: see line ${earlier.line}.`;
      draft.note(BAD_STATEMENT, text, later);
    } else if (standardExcludes && STANDARD.has(mask)) {
      const text = `${quote(mask)} is on the standard exclude list, and stays excluded without IGNORESTANDARDEXCLUDES.`;
      draft.idle.push({ id: 'FOM012W', text, place: included, hides: `${type}.INCLUDE ${quote(mask)}` });
    }
  }
  const masks = { include: [...include.keys()], exclude: [...exclude.keys()], standardExcludes };
  draft.settings[LISTS[type]] = new IncludeExcludeList(masks);
}

export const LIST_STATEMENTS: readonly StatementDefinition[] = [
  ...(Object.keys(LISTS) as ListType[]).flatMap(listStatements),
  flag('IGNORESTANDARDEXCLUDES', 'ignoreStandardExcludes'),
];
