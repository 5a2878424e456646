import { DEFAULT_CODE_PAGE } from '../../protocol/ebcdic.js';
import type { Side } from '../../protocol/states.js';
import { isFrame, type Fixture, type FrameStep, type Numbered, type FixtureStep } from '../fixture/format.js';
import { isSecretName, variablesIn } from '../fixture/template.js';
import { Masker } from '../masking/masker.js';
import { Bindings } from '../fixture/bindings.js';
import type { Difference } from '../judge/findings.js';
import { SpecJudge } from '../judge/spec-judge.js';
import type { SecretValues } from './values.js';

export interface ReplayProblem extends Partial<Difference> {
  readonly kind: 'different' | 'missing' | 'unused' | 'cut-short' | 'error';
  readonly line?: number | undefined;
  /** Its place among the fixture's frames, from 1. */
  readonly frame?: number | undefined;
  readonly conn?: number | undefined;
  /** The frame's type, or what else was expected. */
  readonly what?: string | undefined;
  readonly text: string;
}

export interface PlayOptions {
  readonly values: SecretValues;
  /** What recorded pauses are multiplied by: 1 for the original timing, 0 for none. */
  readonly timeScale: number;
  /** How long to wait for a frame, beyond what it took in the recording. */
  readonly timeoutMs: number;
  /** Whether the fixture is to be rewritten to match what arrives. */
  readonly update?: boolean | undefined;
  /** For the dialer's side: whether to judge only what the spec fixes. Otherwise every field must be the fixture's. */
  readonly bySpec?: boolean | undefined;
}

/** One live connection, which plays the steps that it is given. */
export interface ConnectionPlayer {
  /** False if the connection cannot go on. */
  play(step: Numbered, timeoutMs: number): Promise<boolean>;
  /** Closes, and reports what arrived that no step took. */
  finish(conn: number | undefined, reportUnused: boolean): Promise<void>;
}

/** What all the connections of one replay share. */
export class ReplayContext {
  readonly bindings: Bindings;
  readonly masker = new Masker();
  readonly judge: SpecJudge | undefined;
  /** Why the fixture could not be played to its end, through no fault of the target. */
  skipped: string | undefined;
  readonly problems: ReplayProblem[] = [];
  /** By line: each step that differed, as it would have to be to match. */
  readonly corrections = new Map<number, FixtureStep>();
  readonly #frameNumbers = new Map<number, number>();
  /** The fixture's variables whose values the masker has not been told yet. */
  readonly #unsharedVariables = new Set<string>();

  constructor(
    readonly fixture: Fixture,
    /** The side that we play. */
    readonly side: Side,
    readonly options: PlayOptions,
  ) {
    this.bindings = new Bindings(options.values);
    const bySpec = options.bySpec && side === 'dialer' && !fixture.heading.opaque;
    this.judge = bySpec ? new SpecJudge(fixture, this.bindings, options.values.values()) : undefined;
    for (const step of fixture.steps) {
      if (isFrame(step) || 'hex' in step) this.#frameNumbers.set(step.line, this.#frameNumbers.size + 1);
      for (const { name } of 'message' in step ? variablesIn(step.message) : []) this.#unsharedVariables.add(name);
    }
    for (const name of this.#unsharedVariables) this.masker.adopt(name, undefined);
    for (const value of options.values.values()) this.masker.secrets.addPassword(value, DEFAULT_CODE_PAGE);
  }

  get frames(): number {
    return this.#frameNumbers.size;
  }

  /** Lets the masker write a value that a variable already stands for as that variable. */
  shareBindings(): void {
    for (const name of this.#unsharedVariables) {
      const value = this.bindings.get(name);
      if (value === undefined) continue;
      if (isSecretName(name)) this.masker.adoptPassword(name, value);
      else this.masker.adopt(name, value);
      this.#unsharedVariables.delete(name);
    }
  }

  reportDifferences(step: Numbered, differences: readonly Difference[]): void {
    for (const difference of differences) {
      const { field, expected, actual } = difference;
      this.report('different', step, `${field}: expected ${expected}, got ${actual}`, difference);
    }
  }

  /** For what the judge has found, which quotes the target's own words. */
  withoutSecrets(differences: readonly Difference[]): Difference[] {
    const hide = (text: string): string => (this.masker.secrets.appearIn(text) ? 'text that holds a secret' : text);
    return differences.map(({ field, expected, actual }) => {
      return { field: hide(field), expected: hide(expected), actual: hide(actual) };
    });
  }

  report(kind: ReplayProblem['kind'], step: Numbered, text: string, difference?: Difference): void {
    const conn = 'conn' in step ? step.conn : undefined;
    const { line } = step;
    this.problems.push({
      kind,
      line,
      frame: this.#frameNumbers.get(line),
      conn,
      what: whatIs(step),
      text,
      ...difference,
    });
  }
}

function whatIs(step: FixtureStep): string | undefined {
  return isFrame(step) ? typeOfStep(step) : undefined;
}

export function typeOfStep(step: FrameStep): string {
  return 'message' in step ? step.message.type : describeUndecoded(step.undecoded.rule, step.undecoded.type);
}

export function describeUndecoded(rule: string | undefined, type: number | undefined): string {
  return rule === undefined ? `frame of unknown type ${type}` : `frame that breaks ${rule}`;
}
