// Programs and data from outside the project. Where one is missing its tests are skipped, or under CI fail.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'vitest';
import { findProgram } from './programs.js';

export { findProgram };

export const referenceData = (...parts: string[]) => join(process.env.FANOUT_REFERENCE_DATA ?? '', ...parts);

/** A `describe` whose body runs only if nothing is `missing`. */
export function describeUnless(missing: string | undefined, name: string, body: () => void) {
  if (missing === undefined) return describe(name, body);
  it(`${name} (${missing})`, (context) => {
    if (process.env.FANOUT_REQUIRE_ALL) throw new Error(missing);
    context.skip(missing);
  });
}

export function describeWithPrograms(programs: string[], name: string, body: () => void) {
  const missing = programs.filter((program) => !findProgram(program));
  describeUnless(missing.length > 0 ? `not installed: ${missing.join(', ')}` : undefined, name, body);
}

export function describeWithReferenceData(name: string, body: () => void) {
  const present = process.env.FANOUT_REFERENCE_DATA && existsSync(referenceData());
  describeUnless(present ? undefined : 'FANOUT_REFERENCE_DATA names no folder', name, body);
}
