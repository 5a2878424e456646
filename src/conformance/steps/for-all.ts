import fc from 'fast-check';
import { Breach } from '../run/case.js';
import type { CaseContext } from '../run/case-context.js';

const MAX_SHRINK_MS = 15_000;

/** Holds the target to `property` for generated inputs. A failure is shrunk, and reported for the smallest input. */
export async function forAll<Input>(
  trial: CaseContext,
  inputs: fc.Arbitrary<Input>,
  property: (input: Input) => Promise<unknown>,
  numRuns = 25,
): Promise<void> {
  const seed = (trial.seed = trial.bench.seed);
  let deadline = Infinity;
  let obstacle: Error | undefined;
  const holds = async (input: Input): Promise<boolean> => {
    if (obstacle || performance.now() > deadline) return true;
    try {
      await property(input);
    } catch (error) {
      if (!(error instanceof Breach)) obstacle = error as Error;
      else {
        deadline = Math.min(deadline, performance.now() + MAX_SHRINK_MS);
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
  trial.transcript.clear();
  await property(smallest).catch(() => undefined);
  const { allowed, arrived, rule } = details.errorInstance as Breach;
  throw new Breach(
    allowed,
    `${arrived}, for the input ${fc.stringify(smallest)} (shrunk ${details.numShrinks} times)`,
    rule,
  );
}
