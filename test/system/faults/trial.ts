// One run of one scenario: its chance, its findings, its figures, and what to clear up afterwards.
import { hash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../src/support/errors.js';

/** This only ends a wait that would never end. Nothing is judged by its speed. */
const PATIENCE_MS = 90_000;

export interface Scenario {
  readonly name: string;
  readonly summary: string;
  /** Why it cannot run here, if it cannot. */
  readonly obstacle?: () => string | undefined;
  run(trial: Trial): Promise<void>;
}

export interface TrialOptions {
  readonly seed: number;
  readonly short: boolean;
  readonly say?: (line: string) => void;
  /** For `redundant`: how many faults, on how many sites side by side, and a folder for their logs. */
  readonly faults?: number;
  readonly rigs?: number;
  readonly logs?: string;
}

export interface Outcome {
  readonly name: string;
  readonly verdict: 'pass' | 'fail' | 'skipped';
  readonly reason?: string;
  readonly seconds: number;
  readonly findings: string[];
  readonly figures: Record<string, number>;
}

export class Chance {
  #draws = 0;

  constructor(readonly seed: string) {}

  below(limit: number) {
    return hash('sha256', `${this.seed} ${this.#draws++}`, 'buffer').readUInt32BE() % limit;
  }

  pick<Item>(items: readonly Item[]) {
    return items[this.below(items.length)];
  }
}

export class Trial {
  readonly seed: number;
  readonly short: boolean;
  readonly say: (line: string) => void;
  readonly findings: string[] = [];
  readonly figures: Record<string, number> = {};
  readonly cleanups: (() => unknown)[] = [];

  constructor(readonly options: TrialOptions) {
    const { seed, short, say = () => {} } = options;
    this.seed = seed;
    this.short = short;
    this.say = say;
  }

  /** Each actor has a series of its own, so that its choices do not depend on how the others' interleave. */
  chance(actor: string) {
    return new Chance(`${this.seed} ${actor}`);
  }

  fail(...findings: string[]) {
    for (const finding of findings.filter((text) => !this.findings.includes(text))) {
      this.findings.push(finding);
      this.say(`FINDING: ${finding}`);
    }
  }

  note(name: string, figure: number) {
    this.figures[name] = figure;
  }

  count(name: string, more = 1) {
    this.note(name, (this.figures[name] ?? 0) + more);
  }

  noteHighest(name: string, figure: number) {
    this.note(name, Math.max(this.figures[name] ?? 0, Math.round(figure)));
  }
}

/** Resolves to whether the condition came true. */
export async function comesTrue(condition: () => unknown, { limitMs = PATIENCE_MS, everyMs = 50 } = {}) {
  for (const end = performance.now() + limitMs; !(await condition()); await sleep(everyMs)) {
    if (performance.now() > end) return false;
  }
  return true;
}

export async function until(what: string, condition: () => unknown) {
  if (!(await comesTrue(condition))) throw new Error(`Waited in vain for ${what}`);
}

export async function runScenario(scenario: Scenario, options: TrialOptions): Promise<Outcome> {
  const { name } = scenario;
  const reason = scenario.obstacle?.();
  if (reason !== undefined) return { name, verdict: 'skipped', reason, seconds: 0, findings: [], figures: {} };
  const trial = new Trial(options);
  const began = performance.now();
  for (const step of [() => scenario.run(trial), () => cleanUp(trial)]) {
    await step().catch((error) => trial.fail(messageOf(error)));
  }
  const { findings, figures } = trial;
  const seconds = Math.round((performance.now() - began) / 1000);
  return { name, verdict: findings.length > 0 ? 'fail' : 'pass', seconds, findings, figures };
}

async function cleanUp(trial: Trial) {
  for (const cleanup of trial.cleanups.toReversed()) {
    try {
      await cleanup();
    } catch (error) {
      trial.fail(messageOf(error));
    }
  }
}
