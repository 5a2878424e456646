import type { MemberSettings } from '../settings.js';
import { STATEMENTS } from '../statements/all.js';

/** The settings in force, defaults too, as statements. Members that mean the same give the same lines. No secrets. */
export function canonicalForm(settings: MemberSettings): string[] {
  return STATEMENTS.flatMap(({ keyword, show }) =>
    show(settings).map((operands) => `${keyword} ${operands}`.trimEnd()),
  );
}
