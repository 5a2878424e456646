import { CASES } from '../cases/index.js';
import type { CaseResult, ConformanceRun, CaseVerdict } from '../run/results.js';
import { UNOBSERVABLE, type SpecRule } from '../run/rules.js';

/** `elsewhere`: only another role has cases for the rule. `not-run`: its cases were left out, or judged nothing. */
export type RuleStatus = 'met' | 'broken' | 'not-run' | 'elsewhere' | 'unobservable';

export interface PartCoverage {
  readonly part: string;
  /** The cases whose first rule is in this part. */
  readonly results: readonly CaseResult[];
  readonly rules: readonly { readonly rule: SpecRule; readonly status: RuleStatus }[];
}

const PASSED: readonly CaseVerdict[] = ['pass', 'unexpected-pass'];

export function byPart(run: ConformanceRun): PartCoverage[] {
  const rules = [...run.rules.values()];
  return [...new Set(rules.map(({ part }) => part))].map((part) => ({
    part,
    results: run.results.filter(({ requirements }) => run.rules.get(requirements[0] ?? '')?.part === part),
    rules: rules.filter((rule) => rule.part === part).map((rule) => ({ rule, status: statusOf(run, rule.id) })),
  }));
}

function statusOf({ results, role }: ConformanceRun, id: string): RuleStatus {
  if (results.some(({ failure }) => failure?.rule === id)) return 'broken';
  if (results.some(({ requirements, verdict }) => requirements.includes(id) && PASSED.includes(verdict))) return 'met';
  if (id in UNOBSERVABLE) return 'unobservable';
  return CASES.some(({ rules, roles }) => rules.includes(id) && roles.includes(role)) ? 'not-run' : 'elsewhere';
}
