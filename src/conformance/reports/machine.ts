// The reports that programs read: JSON and JUnit.
import { formatJunit, type JunitCase } from '../../support/junit.js';
import { inWords, succeeded, tally, type CaseResult, type ConformanceRun } from '../run/results.js';
import { byPart, byRow } from './coverage.js';
import { explanation } from './text.js';

export const REPORT_FORMAT = 1;

export function jsonReport(run: ConformanceRun): string {
  const cases = run.results.map((result) => {
    const { exchange, failure, ...rest } = result;
    if (result.verdict === 'pass' || result.verdict === 'not-applicable') return rest;
    const quoted = failure && { ...failure, text: run.rules.get(failure.rule)?.text };
    return { ...rest, failure: quoted, exchange, again: run.again(result) };
  });
  const { role, target, started, ms, seed, problems } = run;
  const summary = tally(run.results);
  const report = {
    format: REPORT_FORMAT,
    role,
    target,
    started,
    ms,
    seed,
    ok: succeeded(run),
    problems,
    summary,
    cases,
    table: byRow(run),
  };
  return `${JSON.stringify(report, null, 2)}\n`;
}

export function junitReport(run: ConformanceRun): string {
  const suites = byPart(run)
    .filter(({ results }) => results.length > 0)
    .map(({ part, results }) => ({
      name: `${run.role}: ${part}`,
      cases: results.map((result) => junitCase(run, result)),
    }));
  // What is wrong with the whole run must turn a CI job red too.
  const problems = run.problems.map((message, index): JunitCase => {
    return {
      name: `problem ${index + 1}`,
      classname: `${run.role}.run`,
      seconds: 0,
      problem: { kind: 'error', message },
    };
  });
  const own = problems.length > 0 ? [{ name: `${run.role}: the run`, cases: problems }] : [];
  return formatJunit(`fanout conform ${run.role}`, [...suites, ...own]);
}

const KINDS = {
  pass: undefined,
  warning: undefined,
  fail: 'failure',
  'unexpected-pass': 'failure',
  'could-not-run': 'error',
  'not-applicable': 'skipped',
  'expected-failure': 'skipped',
} as const;

function junitCase(run: ConformanceRun, result: CaseResult): JunitCase {
  const { id, verdict, failure, reason = '' } = result;
  const kind = KINDS[verdict];
  const message = `${inWords(verdict)}: ${failure ? `${failure.rule}. Allowed: ${failure.allowed}. Arrived: ${failure.arrived}.` : reason}`;
  const detail = explanation(run, result).join('\n');
  return {
    name: id,
    classname: `${run.role}.${id.slice(0, id.indexOf('.'))}`,
    seconds: result.ms / 1000,
    problem: kind && { kind, message, detail },
    output: verdict === 'warning' ? `${message}\n${detail}` : undefined,
  };
}
