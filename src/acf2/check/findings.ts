// What a check has found of each assumption.
import { ASSUMPTIONS, type AssumptionName, type HostAssumption } from './assumptions.js';

export const FINDING_STATUSES = ['confirmed', 'contradicted', 'not tried'] as const;

export interface HostObservation {
  readonly status: (typeof FINDING_STATUSES)[number];
  /** In our own words. It is never masked, so it must hold no name and no text of the host's. */
  readonly summary: string;
  /** What the host printed, or the error that came. */
  readonly output: readonly string[];
  /** What was made of that. */
  readonly read: readonly string[];
}

export interface HostFinding extends HostObservation {
  readonly name: AssumptionName;
  readonly assumption: string;
  readonly fix: string;
}

export interface HostCheckReport {
  readonly format: 1;
  readonly findings: readonly HostFinding[];
  /** The job's subcommands, and all that it printed. */
  readonly cards: readonly string[];
  readonly output: readonly string[];
}

export type HostObservations = Partial<Record<AssumptionName, HostObservation>>;

const observation =
  (status: HostObservation['status']) =>
  (summary: string, output: readonly string[] = [], read: readonly string[] = []): HostObservation => ({
    status,
    summary,
    output,
    read,
  });

export const confirmed = observation('confirmed');
export const contradicted = observation('contradicted');
export const notTried = observation('not tried');

/** One for every assumption. */
export function findingsOf(observations: HostObservations): HostFinding[] {
  return (Object.keys(ASSUMPTIONS) as AssumptionName[]).map((name) => {
    const { text, fix, untried = 'The check did not get this far.' }: HostAssumption = ASSUMPTIONS[name];
    return { name, assumption: text, ...(observations[name] ?? notTried(untried)), fix };
  });
}
