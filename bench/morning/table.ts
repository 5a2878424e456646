// The results of the morning's benchmark, as Markdown.
import type { Result } from '../load-process.js';
import { round } from '../report.js';

export interface Measurement extends Result {
  /** Microseconds of processor time for each logon, by process. */
  readonly processor: Readonly<Record<string, number>>;
}

const PROCESSES = ['gateway', 'core', 'FreeRADIUS', 'slapd', 'load'];

export const figure = (value: number): string => round(value).toLocaleString('en-US');

export class MorningTable {
  readonly measurements: Record<string, Measurement> = {};
  readonly findings: Record<string, readonly [result: string, target: string, verdict: string]> = {};

  add(label: string, measurement: Measurement): Measurement {
    console.error(`  ${label}: ${figure(measurement.perSecond)} a second`);
    return (this.measurements[label] = measurement);
  }

  /** A miss is reported, and is no failure of the run. */
  judge(label: string, value: number, bound: 'at least' | 'at most', target: number): void {
    const met = bound === 'at least' ? value >= target : value <= target;
    this.findings[label] = [figure(value), `${bound} ${figure(target)}`, met ? 'met' : 'MISSED'];
  }

  note(label: string, result: string): void {
    this.findings[label] = [result, '', ''];
  }

  toString(): string {
    const rates = Object.entries(this.measurements).map(([label, { perSecond, p99, refused, processor }]) => [
      label,
      ...[perSecond, p99, refused].map(figure),
      ...PROCESSES.map((name) => (processor[name] === undefined ? '' : figure(processor[name]))),
    ]);
    const findings = Object.entries(this.findings).map(([label, cells]) => [label, ...cells]);
    return [
      markdown(['Logons', 'A second', 'p99, ms', 'Refused', ...PROCESSES.map((name) => `${name}, µs`)], rates),
      markdown(['Measure', 'Result', 'Target', 'Verdict'], findings),
    ].join('\n\n');
  }
}

function markdown(heading: readonly string[], rows: readonly (readonly string[])[]): string {
  const widths = heading.map((_, at) => Math.max(...[heading, ...rows].map((row) => row[at]!.length)));
  return [heading, widths.map((width) => '-'.repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, at) => cell.padEnd(widths[at]!)).join(' | ')} |`)
    .join('\n');
}
