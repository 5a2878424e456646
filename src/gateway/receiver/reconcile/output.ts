// A reconciliation's report, as lines for a person and as CSV.
import { csvText, type CsvCell } from '../../../support/csv.js';
import { printable } from '../../../support/errors.js';
import type { CodedMessage } from '../../../support/message-ids.js';
import { DIFFERENCE_KINDS, isClean } from './findings.js';
import type { FindingKind, ReconciliationReport, ReportedFinding } from './findings.js';

export const HEADINGS: Readonly<Record<FindingKind, string>> = {
  leaver: 'Leavers who are active',
  orphan: 'Orphans',
  missing: 'Missing from ACF2',
  unlinked: 'Not adopted',
  renamed: 'Not renamed',
  field: 'Changed fields',
  'extra-member': 'Extra role members',
  'missing-member': 'Missing role members',
  unknown: 'Unknown, since they could not be read',
  host: "The host's own, on purpose",
};

const CSV_COLUMNS: Readonly<Record<string, (finding: ReportedFinding) => CsvCell>> = {
  kind: ({ kind }) => kind,
  record: ({ record }) => record,
  name: ({ name }) => name,
  fullName: ({ fullName }) => fullName,
  directoryName: ({ directoryName }) => directoryName,
  role: ({ role, roles }) => role ?? roles?.join(' '),
  field: ({ field }) => field,
  onHost: ({ onHost }) => onHost,
  expected: ({ expected }) => expected,
  lastAccess: ({ lastAccess }) => lastAccess,
  privileges: ({ privileges }) => privileges?.join(' '),
  mendable: ({ mendable }) => (mendable ? 'yes' : 'no'),
  detail: ({ detail }) => detail,
};

/** What is the host's on purpose is left out, unless `all` is wanted. */
export function findingsOf(report: ReconciliationReport, all: boolean): ReportedFinding[] {
  return [...report.differences, ...report.unknown, ...(all ? report.hostOwned : [])];
}

export function reportCsv(report: ReconciliationReport, all: boolean): string {
  const cells = Object.values(CSV_COLUMNS);
  const rows = findingsOf(report, all).map((finding) => cells.map((cellOf) => cellOf(finding)));
  return csvText([Object.keys(CSV_COLUMNS), ...rows]);
}

export function summaryOf(report: ReconciliationReport): CodedMessage {
  const { compared, counts, differences } = report;
  const kinds = DIFFERENCE_KINDS.filter((kind) => counts[kind] > 0).map((kind) => `${counts[kind]} ${kind}`);
  const text =
    `Compared ${compared.users} users and ${compared.groups} groups with ${compared.logonids} logonids. ` +
    `Differences: ${differences.length}${kinds.length > 0 ? ` (${kinds.join(', ')})` : ''}. ` +
    `Unknown: ${counts.unknown}. The host's own: ${counts.host}. Nothing was changed.`;
  return { id: isClean(report) ? 'FOR040I' : 'FOR041W', text: printable(text) };
}
