import type { TableCell, TargetRole } from './case.js';
import type { SpecRules } from './rules.js';
import type { TranscriptLine } from '../wire/transcript.js';

export const VERDICTS = [
  'pass',
  'fail',
  'warning',
  'not-applicable',
  'expected-failure',
  'unexpected-pass',
  'could-not-run',
] as const;

export type CaseVerdict = (typeof VERDICTS)[number];

export interface CaseFailure {
  readonly rule: string;
  readonly allowed: string;
  readonly arrived: string;
}

export interface CaseResult {
  readonly id: string;
  readonly title: string;
  readonly requirements: readonly string[];
  readonly cell?: TableCell;
  readonly verdict: CaseVerdict;
  readonly ms: number;
  /** Why the case did not apply, or could not run. */
  readonly reason?: string;
  readonly failure?: CaseFailure;
  /** Of a generated case. */
  readonly seed?: number;
  readonly exchange: readonly TranscriptLine[];
}

export interface ConformanceRun {
  readonly role: TargetRole;
  /** For people: the address, or "fanout's own core". */
  readonly target: string;
  readonly started: Date;
  readonly ms: number;
  readonly seed: number;
  readonly results: readonly CaseResult[];
  /** What is wrong with the run as a whole: an unreachable target, a stale entry, an interruption. */
  readonly problems: readonly string[];
  readonly rules: SpecRules;
  /** The command that runs one case again. */
  readonly again: (result: CaseResult) => string;
}

/** A case that could not run has shown nothing, so it does not let a run succeed either. */
function isBad({ verdict }: CaseResult): boolean {
  return verdict === 'fail' || verdict === 'unexpected-pass' || verdict === 'could-not-run';
}

/** Whether it shows something for the implementer to fix. */
export function isFinding({ verdict }: CaseResult): boolean {
  return verdict === 'fail' || verdict === 'warning' || verdict === 'unexpected-pass';
}

export function succeeded(run: ConformanceRun): boolean {
  return run.problems.length === 0 && !run.results.some(isBad);
}

export function tally(results: readonly CaseResult[]): Record<CaseVerdict, number> {
  const counts = VERDICTS.map((verdict) => [verdict, results.filter((result) => result.verdict === verdict).length]);
  return Object.fromEntries(counts) as Record<CaseVerdict, number>;
}

export const inWords = (verdict: CaseVerdict): string => verdict.replaceAll('-', ' ');
