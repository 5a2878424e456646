import fc from 'fast-check';
import { systemClock } from '../../support/time.js';
import { Breach, casesWith, type Case, type CaseTraits } from '../run/case.js';
import type { CaseContext } from '../run/case-context.js';

const MAX_SHRINK_MS = 15_000;
const LONG_RUN_FACTOR = 10;

export function sequences<Step>(step: fc.Arbitrary<Step>, maxLength: number): fc.Arbitrary<Step[]> {
  return fc.array(step, { minLength: 1, maxLength, size: 'max' });
}

/** A stateful case with few sequences, and a slow one with many. */
export function modelCases(
  traits: CaseTraits,
  id: string,
  rules: string,
  title: string,
  runs: number,
  follows: (t: CaseContext, runs: number) => Promise<void>,
): Case[] {
  return [
    casesWith(traits)(id, rules, `${title} (generated)`, (t) => follows(t, runs)),
    casesWith(traits, { slow: true })(`${id}-long`, rules, `${title} (generated, at length)`, (t) =>
      follows(t, runs * LONG_RUN_FACTOR),
    ),
  ];
}

/**
 * Checks `property` against the target for generated inputs. A failure is shrunk, and reported for the smallest input.
 */
export async function forAll<Input>(
  context: CaseContext,
  inputs: fc.Arbitrary<Input>,
  property: (input: Input) => Promise<unknown>,
  numRuns = 25,
): Promise<void> {
  const seed = (context.seed = context.suite.seed);
  let deadline = Infinity;
  let obstacle: Error | undefined;
  const holds = async (input: Input): Promise<boolean> => {
    if (obstacle || systemClock.monotonic() > deadline) return true;
    try {
      await property(input);
    } catch (error) {
      // The runner looks into a time-out, and into whatever else time may have caused. Shrinking would only hide it.
      const isCertain = error instanceof Breach && error.seen?.kind !== 'time-out' && !context.doubts.about(error);
      if (!isCertain) obstacle = error as Error;
      else {
        deadline = Math.min(deadline, systemClock.monotonic() + MAX_SHRINK_MS);
        throw error;
      }
    }
    return true;
  };
  const details = await fc.check(fc.asyncProperty(inputs, holds), { seed, numRuns });
  if (!details.failed || details.counterexample === null) {
    if (obstacle) throw obstacle;
    return;
  }
  const [smallest] = details.counterexample;
  // Once more, so that the transcript shows the smallest input and nothing else.
  context.transcript.clear();
  await property(smallest).catch(() => undefined);
  const breach = details.errorInstance as Breach;
  breach.arrived += `, for the input ${fc.stringify(smallest)} (shrunk ${details.numShrinks} times)`;
  throw breach;
}
