// What a search of the audit can ask for, and how it is read from a command's flags or a page's form.
import { printable, UsageError } from '../../../support/errors.js';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../support/time.js';
import type { Paging } from '../../model/census.js';
import { AUDIT_OUTCOMES, type AuditOutcome } from './outcomes.js';

export interface AuditFilter extends Paging {
  /** Each word must occur, in any case. */
  readonly text?: string | undefined;
  /** Whole names, in any case. */
  readonly user?: string | undefined;
  readonly platform?: string | undefined;
  /** Both ends are included. */
  readonly since?: number | undefined;
  readonly until?: number | undefined;
  readonly outcome?: AuditOutcome | undefined;
}

export type TypedAuditFilter = Readonly<
  Partial<Record<'text' | 'user' | 'platform' | 'since' | 'until' | 'outcome', string | undefined>>
>;

const AGE_UNITS: Readonly<Record<string, number>> = { s: 1000, m: MINUTE_MS, h: HOUR_MS, d: DAY_MS };
const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(\.\d{1,3})?)? ?(Z|UTC|[+-]\d\d:\d\d)?)?$/;

/** What is empty asks for nothing. */
export function readAuditFilter(typed: TypedAuditFilter, now: number): AuditFilter {
  const given = (part: keyof TypedAuditFilter): string | undefined => typed[part]?.trim() || undefined;
  const [since, until] = (['since', 'until'] as const).map((part) => timeOf(part, given(part), now));
  if ((since ?? 0) > (until ?? Infinity))
    throw unreadable('until', 'The span ends before it starts.', 'Exchange the two times.');
  const outcome = AUDIT_OUTCOMES.find((known) => known === given('outcome')?.toLowerCase());
  if (outcome === undefined && given('outcome') !== undefined) {
    const text = `"${printable(given('outcome')!)}" is not an outcome.`;
    throw unreadable('outcome', text, `Use ${AUDIT_OUTCOMES.join(', ')}.`);
  }
  return { text: given('text'), user: given('user'), platform: given('platform'), since, until, outcome };
}

/** Whether the name stands in the text as a whole. A name can have dots and hyphens, and a sentence can end in a dot. */
export function mentions(text: string, name: string): boolean {
  const part = '[\\p{L}\\p{N}_@#$]';
  const literal = name.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
  return new RegExp(`(?<!${part}[.-]?)${literal}(?![.-]?${part})`, 'iu').test(text);
}

/** The end of a span takes in the whole day, minute or second that it names. */
function timeOf(part: 'since' | 'until', text: string | undefined, now: number): number | undefined {
  if (text === undefined) return undefined;
  const [, count, unit = ''] = /^(\d{1,6})([smhd])$/.exec(text.toLowerCase()) ?? [];
  if (count !== undefined) return now - Number(count) * AGE_UNITS[unit]!;
  const [, day, minute, second, fraction, zone = 'Z'] = TIME.exec(text.toUpperCase()) ?? [];
  const time = Date.parse(`${day}T${minute ?? '00:00'}${second ?? ''}${zone === 'UTC' ? 'Z' : zone}`);
  // Date.parse takes February 30 for a day in March.
  if (day === undefined || Number.isNaN(time) || !new Date(day).toISOString().startsWith(day)) {
    const mend = 'Give an age such as 15m, 2h or 7d, or a time in UTC such as 2030-01-31 or 2030-01-31 18:00.';
    throw unreadable(part, `"${printable(text.slice(0, 100))}" is not a time.`, mend);
  }
  const length = fraction ? 1 : second ? 1000 : minute ? MINUTE_MS : DAY_MS;
  return part === 'since' ? time : time + length - 1;
}

function unreadable(part: keyof TypedAuditFilter, text: string, mend: string): UsageError {
  return new UsageError({ id: 'FOW211E', text }, { mend }).inField(part);
}
