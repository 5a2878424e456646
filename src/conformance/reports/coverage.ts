import { CASES } from '../cases/index.js';
import type { CaseResult, ConformanceRun, CaseVerdict } from '../run/results.js';
import { UNOBSERVABLE, type SpecRule } from '../run/rules.js';
import { pathInWords, TABLE, TABLE_CASES } from '../table/table.js';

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

export interface RowCoverage {
  readonly row: string;
  readonly title: string;
  readonly paths: readonly {
    readonly path: string;
    readonly id: string;
    readonly rule: string;
    readonly status: RuleStatus;
  }[];
}

/** The rows of the table of rules and paths that this role has, with what the run has shown of each path. */
export function byRow({ results, role }: ConformanceRun): RowCoverage[] {
  const byId = new Map(results.map((result) => [result.id, result]));
  const rows = Object.entries(TABLE).map(([row, { title }]) => {
    const paths = TABLE_CASES.flatMap(({ id, cell, roles, rules: [rule] }) => {
      if (cell?.row !== row || !roles.includes(role)) return [];
      const { failure, verdict = 'could-not-run' } = byId.get(id) ?? {};
      const status: RuleStatus = failure ? 'broken' : PASSED.includes(verdict) ? 'met' : 'not-run';
      return { path: pathInWords(cell), id, rule, status };
    });
    return { row, title, paths };
  });
  return rows.filter(({ paths }) => paths.length > 0);
}
