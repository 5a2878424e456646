// What a reconciliation finds, and the report that is made of it.
import type { AcfCommand } from '../../../acf2/model/commands.js';
import type { LinkKind } from '../../../acf2/model/links.js';

/** In the order in which a report shows them. */
export const DIFFERENCE_KINDS = [
  'leaver',
  'orphan',
  'missing',
  'unlinked',
  'renamed',
  'field',
  'extra-member',
  'missing-member',
] as const;

/** `unknown` could not be read, and `host` is the host's on purpose. Neither is a difference. */
export const FINDING_KINDS = [...DIFFERENCE_KINDS, 'unknown', 'host'] as const;

export type DifferenceKind = (typeof DIFFERENCE_KINDS)[number];
export type FindingKind = (typeof FINDING_KINDS)[number];

export interface FindingFacts {
  readonly kind: FindingKind;
  readonly record: LinkKind;
  /** The logonid or role. */
  readonly name: string;
  /** The logonid's NAME. */
  readonly fullName?: string | undefined;
  /** The user or group. */
  readonly directoryName?: string | undefined;
  /** The role that the logonid is wrongly in, or wrongly out of. */
  readonly role?: string | undefined;
  readonly field?: string | undefined;
  readonly onHost?: string | undefined;
  readonly expected?: string | undefined;
  /** "YYYY-MM-DD hh:mm" in the host's time, or "never". */
  readonly lastAccess?: string | undefined;
  readonly privileges?: readonly string[] | undefined;
  /** Those that name an orphan, if all roles could be read. */
  readonly roles?: readonly string[] | undefined;
  readonly detail: string;
}

export interface Finding extends FindingFacts {
  /** What would mend it, as far as the rules of ownership allow. */
  readonly commands?: readonly AcfCommand[] | undefined;
}

export interface ReportedFinding extends FindingFacts {
  /** Whether a job of its kind would have commands for it. */
  readonly mendable: boolean;
}

export const REPORT_FORMAT = 1;

export interface ReconciliationReport {
  readonly format: typeof REPORT_FORMAT;
  /** ISO 8601, in UTC. */
  readonly startedAt: string;
  readonly endedAt: string;
  readonly compared: Readonly<Record<'users' | 'groups' | 'logonids', number>>;
  readonly counts: Readonly<Record<FindingKind, number>>;
  readonly differences: readonly ReportedFinding[];
  readonly unknown: readonly ReportedFinding[];
  readonly hostOwned: readonly ReportedFinding[];
}

export function reportOf(
  findings: readonly Finding[],
  run: Pick<ReconciliationReport, 'startedAt' | 'endedAt' | 'compared'>,
): ReconciliationReport {
  const ofKind = (kind: FindingKind): ReportedFinding[] =>
    findings
      .filter((finding) => finding.kind === kind)
      .map(({ commands = [], ...facts }) => ({ ...facts, mendable: commands.length > 0 }))
      .sort((left, right) => Number(left.name > right.name) - Number(left.name < right.name));
  const lists = new Map(FINDING_KINDS.map((kind) => [kind, ofKind(kind)]));
  return {
    format: REPORT_FORMAT,
    ...run,
    counts: Object.fromEntries([...lists].map(([kind, { length }]) => [kind, length])) as Record<FindingKind, number>,
    differences: DIFFERENCE_KINDS.flatMap((kind) => lists.get(kind)!),
    unknown: lists.get('unknown')!,
    hostOwned: lists.get('host')!,
  };
}

/** Whether everything was read, and nothing differs. */
export function isClean({ differences, unknown }: ReconciliationReport): boolean {
  return differences.length + unknown.length === 0;
}
