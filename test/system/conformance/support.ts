import type { Case, TargetRole } from '../../../src/conformance/run/case.js';
import { writeKit } from '../../../src/conformance/kit/kit.js';
import type { CaseResult } from '../../../src/conformance/run/results.js';
import { readRules } from '../../../src/conformance/run/rules.js';
import { runCases } from '../../../src/conformance/run/runner.js';
import { readTarget, type ConformanceTarget } from '../../../src/conformance/target/target-file.js';
import { scratch } from '../../harness/scratch.js';

export const RULES = readRules();

export async function newKit() {
  const path = await writeKit(scratch());
  // So that a planted fault is charged on a busy machine too.
  return { path, kit: withTimes(readTarget(path), { starvedMs: 600_000 }) };
}

export const withTimes = (kit: ConformanceTarget, times: Partial<ConformanceTarget['times']>): ConformanceTarget => ({
  ...kit,
  times: { ...kit.times, ...times },
});

/** Runs cases in this process. Stops early once a result is `enough`. */
export async function judge(
  role: TargetRole,
  target: ConformanceTarget,
  cases: readonly Case[],
  enough?: (result: CaseResult) => boolean,
  jobs = 6,
) {
  const results: CaseResult[] = [];
  const stop = new AbortController();
  const onResult = (result: CaseResult) => {
    if (!stop.signal.aborted) results.push(result);
    if (enough?.(result)) stop.abort();
  };
  await runCases({ role, target, cases, rules: RULES, seed: 3451, jobs, signal: stop.signal, onResult });
  return results;
}

/**
 * Starts a target and judges it. On a busy machine the suite may rightly say that it cannot know, which shows nothing
 * either way, so such a run is made again.
 */
export async function judgeUntilKnown(
  role: TargetRole,
  start: () => Promise<{ target: ConformanceTarget; close(): void }>,
  cases: readonly Case[],
  enough?: (result: CaseResult) => boolean,
) {
  for (let tries = 1; ; tries++) {
    const { target, close } = await start();
    const results = await judge(role, target, cases, enough).finally(close);
    const isKnown = results.some((one) => enough?.(one)) || results.every(({ verdict }) => verdict !== 'could-not-run');
    if (isKnown || tries === 3) return results;
  }
}

/** The results that are not passes, in a form that makes a failed assertion readable. */
export function exceptions(results: readonly Partial<CaseResult>[]) {
  return results
    .filter(({ verdict }) => verdict !== 'pass')
    .map(({ id, verdict, reason, failure }) => `${id}: ${verdict}: ${reason ?? JSON.stringify(failure)}`);
}
