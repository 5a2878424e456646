import type { MemberDraft } from '../syntax/draft.js';
import type { StatementOperands, OperandReader } from '../syntax/operands.js';
import type { MemberSettings } from '../settings.js';
import { seconds, showSeconds } from '../syntax/values.js';
import { quote } from '../syntax/words.js';

/** All there is to know about one keyword. A new statement needs a field in `MemberSettings` and a row in a table. */
export interface StatementDefinition {
  readonly keyword: string;
  /** As the manual and error messages show them. */
  readonly operands: string;
  /** Takes the operands into the draft. Throws a StatementError. */
  readonly read: (operands: StatementOperands, draft: MemberDraft) => void;
  /** Runs once after the last line, whether or not the member has the statement. */
  readonly finish?: (draft: MemberDraft) => void;
  /** The operands of each statement that would give these settings, in canonical form and without secrets. */
  readonly show: (settings: MemberSettings) => readonly string[];
}

export const HIDDEN = '********';

type FieldOf<T> = { [K in keyof MemberSettings]: T extends MemberSettings[K] ? K : never }[keyof MemberSettings];

/** A statement that sets one field, and that a member has at most one of. */
export function single<K extends keyof MemberSettings>(
  keyword: string,
  operands: string,
  field: K,
  read: (operands: StatementOperands) => MemberSettings[K],
  show: (value: NonNullable<MemberSettings[K]>) => string,
): StatementDefinition {
  return {
    keyword,
    operands,
    read: (given, draft) => {
      draft.settings[field] = draft.only(keyword, read(given));
    },
    show: (settings) => {
      const value = settings[field];
      return value === undefined ? [] : [show(value)];
    },
  };
}

/** A statement of one operand that sets one field. */
export function value<K extends keyof MemberSettings>(
  keyword: string,
  operand: string,
  field: K,
  read: OperandReader<MemberSettings[K] & (string | number)>,
): StatementDefinition {
  const show = (setting: unknown): string => quote(String(setting));
  return single(keyword, operand, field, (operands) => operands.take('its value', read), show);
}

export function duration(keyword: string, field: FieldOf<number>): StatementDefinition {
  return single(keyword, 'seconds', field, (operands) => operands.take('the seconds', seconds), showSeconds);
}

/** A statement with no operands that turns something on. */
export function flag(keyword: string, field: FieldOf<boolean>): StatementDefinition {
  return {
    keyword,
    operands: '',
    read: (_operands, draft) => {
      draft.settings[field] = true;
    },
    show: (settings) => (settings[field] ? [''] : []),
  };
}
