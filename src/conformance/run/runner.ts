// Runs cases against one target, several at a time, and gives each its verdict.
//
// 1. A probe finds out how much of the target works: TCP, TLS, a greeting. A case that needs more "could not run", so
//    one fault is not reported as hundreds of failures.
// 2. Workers take cases from a queue. Against a core or gateway, the cases that mostly wait for a time limit all start
//    at once, beside the queue. Against a platform, each worker has a platform process and fake cores of its own.
// 3. Cases that disturb the whole target then run one by one, against the first platform if there are several. Last
//    come those that judge what earlier cases saw.
//
// A case passes by returning, and fails by throwing a Breach, which is only a warning if its rule is not a MUST, and
// is not charged at all if time may have caused it (doubts.ts). After a hostile or failed case the target is probed
// again. If two probes fail, the remaining cases could not run, and their reason names the case at which the target
// stopped serving.
import { setMaxListeners } from 'node:events';
import { unlessAborted, within } from '../../support/async.js';
import { messageOf } from '../../support/errors.js';
import { freePorts } from '../../support/ports.js';
import { systemClock } from '../../support/time.js';
import { SuiteContext } from './suite-context.js';
import { Breach, CouldNotRun, NotApplicable, type Case, type TargetRole } from './case.js';
import { probe, whyTimeOutProvesNothing } from './health.js';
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
/** What one worker runs its cases with: the fake cores of one platform, or nothing for a core or gateway. */
type WorkerCores = FakeCores | undefined;

const MAX_CASE_MS = 120_000;
/** About how many ordinary cases a platform gets through in the time of one that runs alone. */
const ORDINARY_CASES_PER_ALONE = 5;

export const CUT_SHORT = 'The run was cut short.';

/** Reports every case exactly once. Gives the reason, if the target could not be reached at all. */
export async function runCases(options: RunCasesOptions): Promise<string | undefined> {
  const suite = await SuiteContext.create(options.target, options.role, options.seed);
  const coreSets: FakeCores[] = [];
  const closeFakeCores = (): Promise<unknown> => Promise.all(coreSets.map((fakeCores) => fakeCores.close()));
  const onAbort = (): void => void closeFakeCores();
  setMaxListeners(0, options.signal);
  options.signal.addEventListener('abort', onAbort);
  try {
    if (options.role === 'platform') await startFakeCores(suite, options, coreSets);
    return await new CaseRunner(suite, options).run(coreSets);
  } finally {
    options.signal.removeEventListener('abort', onAbort);
    suite.stalls.stop();
    await closeFakeCores();
  }
}

async function startFakeCores(
  suite: SuiteContext,
  { target, cases, jobs }: RunCasesOptions,
  coreSets: FakeCores[],
): Promise<void> {
  const count = target.launch ? Math.min(target.platform.instances, cases.length, jobs) : 1;
  for (let index = 0; index < count; index++) {
    const first = index === 0 && target.ports.platform !== 0 ? target.ports.platform : await freePorts(4);
    const fakeCores = new FakeCores(suite, {
      core1: first,
      core2: first + 1,
      provisioning: first + 2,
      listen: first + 3,
    });
    coreSets.push(fakeCores);
    await fakeCores.listen();
    fakeCores.launch();
  }
}

class CaseRunner {
  constructor(
    private readonly suite: SuiteContext,
    private readonly options: RunCasesOptions,
  ) {}

  async run(coreSets: readonly FakeCores[]): Promise<string | undefined> {
    const { cases, jobs, signal } = this.options;
    const { unreachable, noGreeting } = (this.suite.health = await probe(this.suite, coreSets[0], signal));
    const scheduled = (schedule: Case['schedule']): Case[] => cases.filter((one) => one.schedule === schedule);
    // Against a target that does not greet, nearly all that runs is waiting, so it may as well wait side by side.
    const width = noGreeting !== undefined && jobs > 1 ? 2 * jobs : jobs;
    const workers = (count: number): readonly WorkerCores[] =>
      coreSets.length > 0 ? coreSets : Array<WorkerCores>(count).fill(undefined);
    const [waiting, ordinary, alone] = [scheduled('waits'), scheduled(undefined), scheduled('alone')];

    if (coreSets.length > 0 || jobs === 1) {
      const [first, ...others] = workers(1);
      const queue = [...waiting, ...ordinary];
      // A case that runs alone disturbs only its own platform, so the first leaves the end of the queue to the others.
      const leftToOthers = others.length * alone.length * ORDINARY_CASES_PER_ALONE;
      await Promise.all([
        this.#runQueue(queue, [first], leftToOthers).then(() => this.#runQueue(alone, [first])),
        this.#runQueue(queue, others),
      ]);
    } else {
      await Promise.all([this.#runQueue(waiting, workers(waiting.length)), this.#runQueue(ordinary, workers(width))]);
      await this.#runQueue(alone, workers(1));
    }
    await this.#runQueue(scheduled('last'), workers(width));
    return signal.aborted ? undefined : unreachable;
  }

  /** Until only `left` cases remain. */
  async #runQueue(queue: Case[], workers: readonly WorkerCores[], left = 0): Promise<void> {
    const work = async (fakeCores: WorkerCores): Promise<void> => {
      while (queue.length > left) this.options.onResult(await this.#runCase(queue.shift()!, fakeCores));
    };
    await Promise.all(workers.map(work));
  }

  async #runCase(one: Case, fakeCores: WorkerCores): Promise<CaseResult> {
    const { signal } = this.options;
    const start = systemClock.monotonic();
    const context = new CaseContext(this.suite, fakeCores);
    let outcome = this.#reasonNotToRun(one);
    let exchange = context.transcript.lines;
    if (!outcome) {
      outcome = await this.#attempt(one, context);
      exchange = context.transcript.lines;
      await context.finish();
      this.suite.keepBreaches(context.transcript.breaches, `the case ${one.id}`);
      if (!signal.aborted) outcome = await this.#checkTarget(one, fakeCores, outcome);
      if (signal.aborted) outcome = { verdict: 'could-not-run', reason: CUT_SHORT };
    }
    const ms = Math.round(systemClock.monotonic() - start);
    const { id, title, rules, cell } = one;
    return { id, title, requirements: rules, cell, ...outcome, ms, seed: context.seed, exchange };
  }

  #reasonNotToRun({ allow = [], needs }: Case): CaseOutcome | undefined {
    const { health, target } = this.suite;
    const forbidden = allow.find((permission) => target.allow[permission] !== true);
    if (forbidden) return { verdict: 'not-applicable', reason: `The target file does not have allow.${forbidden}.` };
    const broken = { nothing: health.unreachable, tls: health.noTls, greeting: health.noGreeting }[needs ?? 'greeting'];
    const reason = this.options.signal.aborted ? CUT_SHORT : broken && (health.unreachable ?? broken);
    return reason === undefined ? undefined : { verdict: 'could-not-run', reason };
  }

  async #attempt(one: Case, context: CaseContext): Promise<CaseOutcome> {
    const { signal } = this.options;
    // Each wait is bounded, but a target can drag out a long series of them.
    const ms = one.schedule === 'waits' ? 2 * MAX_CASE_MS : MAX_CASE_MS;
    try {
      await within(systemClock, ms, unlessAborted(one.run(context), signal), () => {
        throw new CouldNotRun(`The case was not done after ${seconds(ms)}.`);
      });
      return { verdict: 'pass' };
    } catch (error) {
      if (error instanceof Breach) return await this.#judge(one, context, error);
      if (error instanceof NotApplicable) return { verdict: 'not-applicable', reason: error.message };
      const reason = error instanceof CouldNotRun ? error.message : `The suite failed: ${messageOf(error)}`;
      return { verdict: 'could-not-run', reason };
    } finally {
      if (signal.aborted) context.abandon();
    }
  }

  async #judge(one: Case, context: CaseContext, breach: Breach): Promise<CaseOutcome> {
    const { rule = one.rules[0], allowed, arrived } = breach;
    const doubt =
      context.doubts.about(breach) ??
      (await unlessAborted(whyTimeOutProvesNothing(context, breach), this.options.signal));
    if (doubt === undefined) return this.#failureOf(rule, allowed, arrived);
    return { verdict: 'could-not-run', reason: `${doubt}. The case expected ${allowed}, and got ${arrived}.` };
  }

  /** After a hostile case, and after one that went badly, finds out whether the target still serves. */
  async #checkTarget(one: Case, fakeCores: WorkerCores, outcome: CaseOutcome): Promise<CaseOutcome> {
    const { suite, options } = this;
    const suspect = outcome.verdict === 'fail' || outcome.verdict === 'could-not-run' || one.hostile === true;
    if (!suspect || outcome.verdict === 'not-applicable' || suite.health.noGreeting !== undefined) return outcome;
    const { noGreeting: why, timedOut } = await probe(suite, fakeCores, options.signal);
    if (why === undefined) return outcome;
    const { noGreeting } = await probe(suite, fakeCores, options.signal);
    if (noGreeting !== undefined && suite.health.noGreeting === undefined) {
      const reason = `The target stopped serving at about the case ${one.id}. ${noGreeting}`;
      suite.health = { noGreeting: reason, noTls: reason, unreachable: reason };
    }
    if (outcome.verdict === 'fail' || outcome.verdict === 'could-not-run') return outcome;
    // A platform that dials in the end was only slow.
    if (fakeCores ? noGreeting === undefined : timedOut)
      return { verdict: 'could-not-run', reason: `Afterwards, the target was slow or had stopped. ${why}` };
    return this.#failureOf(fakeCores ? 'CLI-5' : 'END-8', 'a greeting and a ping on a new connection afterwards', why);
  }

  #failureOf(rule: string, allowed: string, arrived: string): CaseOutcome {
    const verdict = this.options.rules.get(rule)?.level === 'MUST' ? 'fail' : 'warning';
    return { verdict, failure: { rule, allowed, arrived } };
  }
}
