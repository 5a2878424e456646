import type { MemberSettings } from '../settings.js';
import { STATEMENTS } from '../statements/all.js';
import type { Configuration } from './load.js';
import { otherPurpose, readFrom } from './purpose.js';

/** The settings, defaults too, as statements. Members that mean the same give the same lines. No secrets. */
export function canonicalForm(settings: MemberSettings): string[] {
  return STATEMENTS.flatMap(({ keyword, show }) =>
    show(settings).map((operands) => `${keyword} ${operands}`.trimEnd()),
  );
}

/** The same, less what has no effect, and less the defaults that only the other member could change. */
export function statementsInForce({ settings, purpose, hidden }: Configuration): string[] {
  return canonicalForm(settings).filter((line) => {
    if (purpose && readFrom(line.replace(/ .*/s, '')) === otherPurpose(purpose)) return false;
    return !hidden.some((start) => `${line} `.startsWith(`${start} `));
  });
}
