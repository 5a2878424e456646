// Runs cases against one target, several at a time, and gives each its verdict.
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../support/errors.js';
import { freePorts } from '../../support/ports.js';
import { SuiteContext } from './suite-context.js';
import { Breach, CouldNotRun, NotApplicable, type Case, type TargetRole } from './case.js';
import { probe } from './health.js';
import type { CaseResult } from './results.js';
import type { SpecRules } from './rules.js';
import { FakeCores } from './fake-cores.js';
import type { ConformanceTarget } from '../target/target-file.js';
import { CaseContext } from './case-context.js';
import { seconds } from '../wire/observation.js';

export interface RunCasesOptions {
  readonly role: TargetRole;
  readonly target: ConformanceTarget;
  readonly cases: readonly Case[];
  readonly rules: SpecRules;
  readonly seed: number;
  /** How many cases may run at once against a core or gateway, beside those that wait. 1 runs all in turn. */
  readonly jobs: number;
  readonly signal: AbortSignal;
  readonly onResult: (result: CaseResult) => void;
}

type CaseOutcome = Pick<CaseResult, 'verdict' | 'reason' | 'failure'>;
type Lane = FakeCores | undefined;

const MAX_CASE_MS = 120_000;

export const CUT_SHORT = 'The run was cut short.';

/** Reports every case exactly once. Gives the reason, if the target could not be reached at all. */
export async function runCases(options: RunCasesOptions): Promise<string | undefined> {
  const bench = await SuiteContext.create(options.target, options.role, options.seed);
  const stations: FakeCores[] = [];
  const closeStations = (): Promise<unknown> => Promise.all(stations.map((station) => station.close()));
  const onAbort = (): void => void closeStations();
  setMaxListeners(0, options.signal);
  options.signal.addEventListener('abort', onAbort);
  try {
    if (options.role === 'platform') await startFakeCores(bench, options, stations);
    return await new CaseRunner(bench, options).run(stations);
  } finally {
    options.signal.removeEventListener('abort', onAbort);
    await closeStations();
  }
}

async function startFakeCores(
  bench: SuiteContext,
  { target, cases, jobs }: RunCasesOptions,
  stations: FakeCores[],
): Promise<void> {
  const count = target.launch ? Math.min(target.platform.instances, cases.length, jobs) : 1;
  for (let index = 0; index < count; index++) {
    const first = index === 0 && target.ports.platform !== 0 ? target.ports.platform : await freePorts(4);
    const station = new FakeCores(bench, {
      core1: first,
      core2: first + 1,
      provisioning: first + 2,
      listen: first + 3,
    });
    stations.push(station);
    await station.listen();
    station.launch();
  }
}

class CaseRunner {
  constructor(
    private readonly bench: SuiteContext,
    private readonly options: RunCasesOptions,
  ) {}

  async run(stations: readonly FakeCores[]): Promise<string | undefined> {
    const { cases, jobs, signal } = this.options;
    const { unreachable, noGreeting } = (this.bench.health = await probe(this.bench, stations[0], signal));
    const inTurn = (turn: Case['turn']): Case[] => cases.filter((one) => one.turn === turn);
    // Against a target that does not greet, nearly all that runs is waiting, so it may as well wait side by side.
    const width = noGreeting !== undefined && jobs > 1 ? 2 * jobs : jobs;
    const lanes = (count: number): readonly Lane[] =>
      stations.length > 0 ? stations : Array<Lane>(count).fill(undefined);

    if (stations.length > 0 || jobs === 1) await this.#share([...inTurn('waits'), ...inTurn(undefined)], lanes(1));
    else
      await Promise.all([
        this.#share(inTurn('waits'), lanes(cases.length)),
        this.#share(inTurn(undefined), lanes(width)),
      ]);
    await this.#share(inTurn('alone'), [stations[0]]);
    await this.#share(inTurn('last'), lanes(width));
    return signal.aborted ? undefined : unreachable;
  }

  async #share(queue: Case[], lanes: readonly Lane[]): Promise<void> {
    const work = async (lane: Lane): Promise<void> => {
      for (let next = queue.shift(); next; next = queue.shift()) this.options.onResult(await this.#judge(next, lane));
    };
    await Promise.all(lanes.map(work));
  }

  async #judge(one: Case, lane: Lane): Promise<CaseResult> {
    const { signal } = this.options;
    const start = performance.now();
    const trial = new CaseContext(this.bench, lane);
    let outcome = this.#obstacle(one);
    let exchange = trial.transcript.lines;
    if (!outcome) {
      outcome = await this.#attempt(one, trial);
      exchange = trial.transcript.lines;
      await trial.finish();
      this.bench.keepLapses(trial.transcript.lapses, `the case ${one.id}`);
      if (!signal.aborted) outcome = await this.#checkTarget(one, lane, outcome);
      if (signal.aborted) outcome = { verdict: 'could-not-run', reason: CUT_SHORT };
    }
    const ms = Math.round(performance.now() - start);
    return { id: one.id, title: one.title, requirements: one.rules, ...outcome, ms, seed: trial.seed, exchange };
  }

  #obstacle({ allow = [], needs }: Case): CaseOutcome | undefined {
    const { health, target } = this.bench;
    const forbidden = allow.find((permission) => target.allow[permission] !== true);
    if (forbidden) return { verdict: 'not-applicable', reason: `The target file does not have allow.${forbidden}.` };
    const broken = { nothing: health.unreachable, tls: health.noTls, greeting: health.noGreeting }[needs ?? 'greeting'];
    const reason = this.options.signal.aborted ? CUT_SHORT : broken && (health.unreachable ?? broken);
    return reason === undefined ? undefined : { verdict: 'could-not-run', reason };
  }

  async #attempt(one: Case, trial: CaseContext): Promise<CaseOutcome> {
    const { signal } = this.options;
    const over = new AbortController();
    const cutShort = new Promise<void>((resolve) => {
      const abandon = (): void => resolve(trial.abandon());
      signal.addEventListener('abort', abandon, { signal: over.signal });
    });
    // Each wait is bounded, but a target can drag out a long series of them.
    const ms = one.turn === 'waits' ? 2 * MAX_CASE_MS : MAX_CASE_MS;
    const overdue = sleep(ms, undefined, { signal: over.signal }).then(() => {
      throw new CouldNotRun(`The case was not done after ${seconds(ms)}.`);
    });
    try {
      await Promise.race([one.run(trial), cutShort, overdue]);
      return { verdict: 'pass' };
    } catch (error) {
      if (error instanceof Breach) return this.#charge(error.rule ?? one.rules[0], error.allowed, error.arrived);
      if (error instanceof NotApplicable) return { verdict: 'not-applicable', reason: error.message };
      const reason = error instanceof CouldNotRun ? error.message : `The suite failed: ${messageOf(error)}`;
      return { verdict: 'could-not-run', reason };
    } finally {
      over.abort();
    }
  }

  /** After a hostile case, and after one that went badly, finds out whether the target still serves. */
  async #checkTarget(one: Case, lane: Lane, outcome: CaseOutcome): Promise<CaseOutcome> {
    const { bench, options } = this;
    const suspect = outcome.verdict === 'fail' || outcome.verdict === 'could-not-run' || one.hostile === true;
    if (!suspect || outcome.verdict === 'not-applicable' || bench.health.noGreeting !== undefined) return outcome;
    const why = (await probe(bench, lane, options.signal)).noGreeting;
    if (why === undefined) return outcome;
    const { noGreeting } = await probe(bench, lane, options.signal);
    if (noGreeting !== undefined && bench.health.noGreeting === undefined) {
      const reason = `The target stopped serving at about the case ${one.id}. ${noGreeting}`;
      bench.health = { noGreeting: reason, noTls: reason, unreachable: reason };
    }
    if (outcome.verdict === 'fail' || outcome.verdict === 'could-not-run') return outcome;
    return this.#charge(lane ? 'CLI-5' : 'END-8', 'a greeting and a ping on a new connection afterwards', why);
  }

  #charge(rule: string, allowed: string, arrived: string): CaseOutcome {
    const verdict = this.options.rules.get(rule)?.level === 'MUST' ? 'fail' : 'warning';
    return { verdict, failure: { rule, allowed, arrived } };
  }
}
