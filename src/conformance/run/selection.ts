// Which cases run, and which of them are known to fail.
import picomatch from 'picomatch';
import { readTextFile, splitLines } from '../../support/text.js';
import type { Case } from './case.js';
import type { CaseResult } from './results.js';

export interface CaseSelection {
  readonly run: readonly string[];
  readonly skip: readonly string[];
  readonly slow: boolean;
}

/** A pattern is a glob on a case's id or on one of its rules, without regard to case. */
export function select(cases: readonly Case[], { run, skip, slow }: CaseSelection): Case[] {
  const [wanted, unwanted] = [matcher(run), matcher(skip)];
  return cases.filter((one) => {
    const names = [one.id, ...one.rules];
    return (
      (run.length === 0 || names.some(wanted)) && !names.some(unwanted) && (slow || !one.slow || run.includes(one.id))
    );
  });
}

interface KnownFailure {
  readonly pattern: string;
  readonly line: number;
  readonly matches: (id: string) => boolean;
}

/** A file with a case id or a glob on each line. `#` starts a comment. */
export class KnownFailures {
  readonly #path: string;
  readonly #entries: readonly KnownFailure[];

  constructor(path: string) {
    this.#path = path;
    this.#entries = splitLines(readTextFile(path))
      .map((text, index) => ({ pattern: text.replace(/#.*/, '').trim(), line: index + 1 }))
      .filter(({ pattern }) => pattern !== '')
      .map((entry) => ({ ...entry, matches: matcher([entry.pattern]) }));
  }

  apply(result: CaseResult): CaseResult {
    if (!this.#entries.some(({ matches }) => matches(result.id))) return result;
    if (result.verdict === 'fail' || result.verdict === 'warning') return { ...result, verdict: 'expected-failure' };
    if (result.verdict !== 'pass') return result;
    return { ...result, verdict: 'unexpected-pass', reason: `It passes, so take it out of ${this.#path}.` };
  }

  /** The entries that name none of the role's cases, selected or not. */
  stale(cases: readonly Case[]): string[] {
    return this.#entries
      .filter(({ matches }) => !cases.some(({ id }) => matches(id)))
      .map(
        ({ pattern, line }) =>
          `${this.#path}, line ${line}: "${pattern}" is stale, since it names no case of this role.`,
      );
  }
}

function matcher(patterns: readonly string[]): (name: string) => boolean {
  const matchers = patterns.filter(Boolean).map((pattern) => picomatch(pattern, { nocase: true, nonegate: true }));
  return (name) => matchers.some((matches) => matches(name));
}
