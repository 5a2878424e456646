import { printable } from '../../support/errors.js';
import { writeFileDurably } from '../../support/files.js';
import { formatJunit } from '../../support/junit.js';
import { formatLine } from '../fixture/format.js';
import type { ReplayProblem, ReplayContext } from './replay-context.js';

export interface ReplayOutcome {
  readonly file: string;
  /** `warning`: it differs only from what the spec recommends. `skipped`: it could not be played to its end. */
  readonly verdict: 'pass' | 'updated' | 'fail' | 'warning' | 'skipped';
  readonly frames: number;
  readonly seconds: number;
  readonly problems: readonly ReplayProblem[];
  /** What a reader must know even of a pass. */
  readonly remark?: string | undefined;
}

/** Judges a finished play. With `update`, it rewrites the lines that differed, if that is all that was wrong. */
export function conclude(context: ReplayContext, { allowCutShort = false } = {}): Omit<ReplayOutcome, 'seconds'> {
  const { fixture, frames, corrections, options } = context;
  const problems = [...context.problems];
  const cut = fixture.cutShort && `The fixture is cut short: ${fixture.cutShort}`;
  if (cut && !allowCutShort)
    problems.push({ kind: 'cut-short', text: `${cut}. --allow-cut-short accepts what there is` });
  const result = { file: fixture.name, frames, problems, remark: allowCutShort ? cut : undefined };
  if (problems.length === 0 && context.skipped !== undefined)
    return { ...result, verdict: 'skipped', remark: context.skipped };
  if (problems.length === 0) return { ...result, verdict: 'pass' };
  const { should } = fixture.heading;
  if (context.judge && should && problems.every(({ kind }) => kind === 'different'))
    return { ...result, verdict: 'warning', remark: `The spec only recommends this: ${should.join(', ')}` };
  if (!options.update) return { ...result, verdict: 'fail' };
  if (!problems.every(({ kind, line = 0 }) => kind === 'different' && corrections.has(line))) {
    return { ...result, verdict: 'fail', remark: 'Not updated: only the content of messages can be. Record it again' };
  }
  const lines = fixture.lines.map((text, index) => {
    const step = corrections.get(index + 1);
    return step ? formatLine(step) : text;
  });
  writeFileDurably(fixture.name, lines.join('\n'));
  return { ...result, verdict: 'updated' };
}

export function describeProblem({ kind, line, frame, conn, what, text }: ReplayProblem): string {
  const place = [
    line === undefined ? undefined : `line ${line}`,
    frame === undefined ? undefined : `frame ${frame}${what === undefined ? '' : ` (${what})`}`,
    conn === undefined ? undefined : `connection ${conn}`,
  ].filter(Boolean);
  const label = kind === 'missing' || kind === 'unused' ? `${kind}: ` : '';
  return printable(`${place.length > 0 ? `${place.join(', ')}: ` : ''}${label}${text}`);
}

export function describeOutcome({ file, verdict, frames, problems, remark }: ReplayOutcome): string[] {
  const title = `${verdict === 'fail' ? 'FAIL' : verdict} ${printable(file)}${frames > 0 ? ` (${frames} frames)` : ''}`;
  return [title, ...[...problems.map(describeProblem), ...(remark ? [remark] : [])].map((line) => `  ${line}`)];
}

export function junitOf(outcomes: readonly ReplayOutcome[]): string {
  const cases = outcomes.map(({ file, verdict, seconds, problems, remark }) => {
    const lines = problems.map(describeProblem);
    const kind = problems.every((problem) => problem.kind === 'error') ? ('error' as const) : ('failure' as const);
    const failure = verdict === 'fail' ? { kind, message: lines[0] ?? '', detail: lines.join('\n') } : undefined;
    const problem = verdict === 'skipped' ? { kind: 'skipped' as const, message: remark ?? '' } : failure;
    const output = verdict === 'warning' ? [...lines, remark].join('\n') : remark;
    return { name: file, classname: 'replay', seconds, problem, output };
  });
  return formatJunit('fanout replay', [{ name: 'replay', cases }]);
}
