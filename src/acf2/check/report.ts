// A check's report as text.
import { printable } from '../../support/errors.js';
import { FINDING_STATUSES, type HostCheckReport, type HostFinding } from './findings.js';

const MAX_OUTPUT_LINES = 40;
const MARGIN = ' '.repeat(14);

export function reportLines({ findings }: HostCheckReport): string[] {
  const counts = FINDING_STATUSES.map(
    (status) => `${findings.filter((one) => one.status === status).length} ${status}`,
  );
  return [...findings.flatMap(findingLines), `${counts.join(', ')}.`];
}

/** With the job's whole output, of which the findings show only parts. */
export function wholeReportLines(report: HostCheckReport): string[] {
  return [...reportLines(report), '', "The job's output:", ...report.output.map((line) => `|${printable(line)}`)];
}

function findingLines({ name, assumption, status, summary, output, read, fix }: HostFinding): string[] {
  const more = output.length - MAX_OUTPUT_LINES;
  const details = [
    summary,
    ...output.slice(0, MAX_OUTPUT_LINES).map((line) => `|${line}`),
    ...(more > 0 ? [`(${more} more lines)`] : []),
    ...read.map((line) => `Read as: ${line}`),
    ...(status === 'confirmed' ? [] : [`Fix: ${fix}`]),
  ];
  const label = status === 'contradicted' ? status.toUpperCase() : status;
  return [
    `${label.padEnd(MARGIN.length)}${name}: ${assumption}`,
    ...details.map((line) => MARGIN + printable(line)),
    '',
  ];
}
