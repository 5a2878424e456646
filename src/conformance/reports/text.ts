// Results as plain text, for the console and for the bodies of the other reports.
import { printable } from '../../support/errors.js';
import { inWords, isFinding, tally, VERDICTS, type CaseResult, type ConformanceRun } from '../run/results.js';
import { seconds } from '../wire/observation.js';
import type { TranscriptLine } from '../wire/transcript.js';
import { byRow } from './coverage.js';

const ARROWS = { sent: '->', received: '<-', note: '  ' } as const;

export function exchangeLine({ ms, connection, way, text, key }: TranscriptLine): string {
  return `${String(ms).padStart(6)} ms ${(connection === 0 ? '' : `[${connection}]`).padEnd(4)} ${(key ?? '').padEnd(7)} ${ARROWS[way]} ${text}`;
}

/** The facts of a case that did not simply pass, each with its label. */
export function facts(run: ConformanceRun, result: CaseResult): [label: string, text: string][] {
  const { failure, reason, seed } = result;
  const rule = failure && run.rules.get(failure.rule);
  const all: [string, string | undefined][] = [
    ['Rule', rule && `${rule.id} ${rule.level}. ${rule.text} (${rule.file})`],
    ['Allowed', failure?.allowed],
    ['Arrived', failure?.arrived],
    ['Reason', reason],
    ['Seed', seed?.toString()],
    ['Again', run.again(result)],
  ];
  return all.flatMap(([label, text]) => (text === undefined ? [] : [[label, printable(text)]]));
}

export function explanation(run: ConformanceRun, result: CaseResult): string[] {
  const exchange = result.exchange.map((line) => printable(exchangeLine(line)));
  return [
    ...facts(run, result).map(([label, text]) => `  ${`${label}:`.padEnd(9)}${text}`),
    ...(exchange.length === 0
      ? []
      : ['  Exchange (-> is from the suite, <- from the target, each after the key that it was under):', ...exchange]),
  ];
}

export function totals({ results }: Pick<ConformanceRun, 'results'>): string {
  const counts = tally(results);
  const parts = VERDICTS.filter((verdict) => counts[verdict] > 0).map(
    (verdict) => `${counts[verdict]} ${inWords(verdict)}`,
  );
  return `${results.length} ${results.length === 1 ? 'case' : 'cases'}${parts.length > 0 ? `: ${parts.join(', ')}` : ''}`;
}

/** The cases that could not run, under each reason. */
export function blockedByReason({ results }: ConformanceRun): Map<string, CaseResult[]> {
  const blocked = new Map<string, CaseResult[]>();
  for (const result of results.filter(({ verdict }) => verdict === 'could-not-run')) {
    const { reason = '' } = result;
    blocked.set(reason, [...(blocked.get(reason) ?? []), result]);
  }
  return blocked;
}

/** What follows the live progress. */
export function closingLines(run: ConformanceRun): string[] {
  const blocked = [...blockedByReason(run)].flatMap(([reason, results]) =>
    results.length > 1
      ? ['', `COULD NOT RUN ${results.length} cases. ${printable(reason)}`]
      : results.flatMap((result) => detail(run, result)),
  );
  const findings = run.results.filter(isFinding).flatMap((result) => detail(run, result));
  return [...findings, ...blocked, '', ...pathTotals(run), `${totals(run)}, in ${seconds(run.ms)}.`];
}

function pathTotals(run: ConformanceRun): string[] {
  if (!run.results.some(({ cell }) => cell)) return [];
  const paths = byRow(run).flatMap((row) => row.paths);
  const count = (wanted: string): number => paths.filter(({ status }) => status === wanted).length;
  return [
    `Rules by path: ${count('met')} of ${paths.length} paths met, ${count('broken')} broken, ${count('not-run')} not judged.`,
  ];
}

function detail(run: ConformanceRun, result: CaseResult): string[] {
  return ['', `${inWords(result.verdict).toUpperCase()} ${result.id}: ${result.title}`, ...explanation(run, result)];
}
