import type { Permission } from '../target/target-file.js';
import type { CaseContext } from './case-context.js';
import { describe, type Observation } from '../wire/observation.js';

export const ROLES = ['core', 'gateway', 'platform'] as const;
export type TargetRole = (typeof ROLES)[number];

export interface CaseTraits {
  readonly roles: readonly TargetRole[];
  /** It breaks a rule on purpose, so the target is checked afterwards for still serving. */
  readonly hostile?: boolean;
  /** What must work before the case means anything. The default is a greeting and a ping. */
  readonly needs?: 'nothing' | 'tls';
  readonly allow?: readonly Permission[];
  /**
   * `waits`: it mostly waits for a time limit, so it starts first, beside the others. `alone`: it disturbs the whole
   * target, so it runs after those, by itself. `last`: it also judges what the other cases saw.
   */
  readonly schedule?: 'waits' | 'alone' | 'last';
  /** It takes long, and is left out unless asked for. */
  readonly slow?: boolean;
}

/** A place in the table of rules and paths. */
export interface TableCell {
  readonly row: string;
  readonly request: string;
  readonly field?: string;
  readonly state?: string;
}

export interface Case extends CaseTraits {
  /** Permanent: known-failures files hold these. */
  readonly id: string;
  /** A failure is reported under the first of these, unless it names another rule. */
  readonly rules: readonly [string, ...string[]];
  readonly title: string;
  /** Of a case that came from the table. */
  readonly cell?: TableCell;
  readonly run: (context: CaseContext) => Promise<unknown>;
}

export type CaseMaker = (id: string, rules: string, title: string, run: Case['run']) => Case;

/** Makes cases that share traits. Their `rules` are ids with blanks between. */
export function casesWith(...traits: [CaseTraits, ...Partial<CaseTraits>[]]): CaseMaker {
  const shared = traits.reduce<CaseTraits>((all, more) => ({ ...all, ...more }), traits[0]);
  return (id, rules, title, run) => ({ ...shared, id, rules: rules.split(' ') as [string], title, run });
}

export const EVERY_ROLE: CaseTraits = { roles: ROLES };
export const ACCEPTOR: CaseTraits = { roles: ['core', 'gateway'] };
export const CORE: CaseTraits = { roles: ['core'] };
export const GATEWAY: CaseTraits = { roles: ['gateway'] };
export const PLATFORM: CaseTraits = { roles: ['platform'] };
export const HOSTILE: Partial<CaseTraits> = { hostile: true };

/** The target did what the spec does not allow. */
export class Breach extends Error {
  arrived: string;
  /** What arrived, if that was one observation. */
  readonly seen: Observation | undefined;

  constructor(
    readonly allowed: string,
    arrived: Observation | string,
    readonly rule?: string,
  ) {
    const text = typeof arrived === 'string' ? arrived : describe(arrived);
    super(`Allowed: ${allowed}. Arrived: ${text}.`);
    this.arrived = text;
    this.seen = typeof arrived === 'string' ? undefined : arrived;
  }
}

/** The case did not get as far as what it tests, so it says nothing about its rule. */
export class CouldNotRun extends Error {}

/** The target file does not give, or does not allow, what the case needs. */
export class NotApplicable extends Error {}

export function check(
  condition: boolean,
  allowed: string,
  arrived: Observation | string,
  rule?: string,
): asserts condition {
  if (!condition) throw new Breach(allowed, arrived, rule);
}

/**
 * Runs a step that only prepares a case. A breach in it means that this case could not run; another case reports it.
 */
export async function prepare<Result>(what: string, step: () => Promise<Result>): Promise<Result> {
  try {
    return await step();
  } catch (error) {
    if (!(error instanceof Breach)) throw error;
    throw new CouldNotRun(`Could not ${what}: expected ${error.allowed}, and got ${error.arrived}.`);
  }
}
