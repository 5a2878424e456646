// The property: no history that fast-check draws breaks an invariant.
import fc from 'fast-check';
import { openingSteps, setups, steps } from './draws.js';
import type { History, Step } from './history.js';
import { Failure, Run } from './run.js';

function commandsOf(drawn: fc.Arbitrary<Step>, maxCommands: number) {
  const command = (step: Step): fc.AsyncCommand<Run, undefined> => ({
    check: (run) => run.applies(step),
    run: (run) => run.take(step),
    toString: () => step.join(' '),
  });
  return fc.commands([drawn.map(command)], { maxCommands, size: 'max' });
}

const property = fc.asyncProperty(
  setups,
  // fast-check draws each length evenly from 0 up. Several lists in a row make a very short history rare.
  fc.tuple(commandsOf(openingSteps, 6), commandsOf(openingSteps, 6)),
  fc.integer({ min: 0, max: 5 }),
  fc.tuple(commandsOf(steps, 32), commandsOf(steps, 32), commandsOf(steps, 32)),
  (setup, opening, lateness, later) =>
    Run.of(setup, async (run) => {
      const runAll = async (lists: typeof later | typeof opening) => {
        for (const commands of lists) await fc.asyncModelRun(() => ({ model: run, real: undefined }), commands);
      };
      await runAll(opening);
      if (lateness < 5 && run.applies(['receiverUp'])) await run.take(['receiverUp']);
      await runAll(later);
    }),
);

/** Stops at the first history that fails, and gives that as it was drawn. */
export async function explore(seed: number, numRuns: number) {
  const details = await fc.check(property, { seed, numRuns, unbiased: true, endOnFailure: true });
  if (details.failed && !(details.errorInstance instanceof Failure)) throw details.errorInstance;
  return { histories: details.numRuns, failure: details.failed ? (details.errorInstance as Failure) : undefined };
}

/**
 * Leaves out steps and settings for as long as the same invariant fails. fast-check's own shrinking keeps the last
 * command of each list, and so leaves histories several times as long.
 */
export async function shrink(failure: Failure) {
  let smallest = failure;
  const stillFails = async ({ setup, steps }: History) => {
    const found = await Run.of(setup, async (run) => {
      for (const step of steps) if (run.applies(step)) await run.take(step);
    }).catch((error: Failure) => error);
    if (!found || found.invariant !== failure.invariant) return false;
    smallest = found;
    return true;
  };
  for (let before; before !== smallest;) {
    before = smallest;
    for (const length of [4, 1]) {
      for (let at = smallest.history.steps.length - length; at >= 0; at -= length) {
        const { setup, steps } = smallest.history;
        if (at < steps.length) await stillFails({ setup, steps: steps.toSpliced(at, length) });
      }
    }
    for (const key of Object.keys(smallest.history.setup)) {
      const { setup, steps } = smallest.history;
      await stillFails({ setup: Object.fromEntries(Object.entries(setup).filter(([other]) => other !== key)), steps });
    }
  }
  return smallest;
}
