// For Stryker: a reporter that keeps each result, and its vitest runner, made to pass over the mutants that have one.
import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { isDetected, keyOf, Results } from './results.js';

const { root, folder, part, tests, runner: runnerUrl } = JSON.parse(process.env.FANOUT_MUTATION);
const { strykerPlugins: vitestPlugins, strykerValidationSchema } = await import(runnerUrl);
const results = new Results(folder, part);
const sources = new Map();

function describe({ fileName, location, replacement }) {
  const file = relative(root, fileName);
  if (!sources.has(file)) sources.set(file, readFileSync(join(root, file), 'utf8'));
  const key = keyOf(file, sources.get(file), location, replacement);
  return { key, file, line: location.start.line + 1, column: location.start.column + 1, replacement };
}

function resumingRunner(injector) {
  const runner = vitestPlugins[0].factory(injector);
  const [run, earlier] = [runner.mutantRun.bind(runner), results.read()];
  runner.mutantRun = async (options) => {
    const known = earlier.get(describe(options.activeMutant).key);
    if (known && isDetected(known)) return { status: 'killed', killedBy: [], failureMessage: '', nrOfTests: 0 };
    // A survivor is tried again once the tests have changed.
    return known?.status === 'Survived' && known.tests === tests ? { status: 'survived', nrOfTests: 0 } : run(options);
  };
  return runner;
}
resumingRunner.inject = vitestPlugins[0].factory.inject;

function keepingReporter() {
  const earlier = results.read();
  return {
    onMutationTestingPlanReady({ mutantPlans }) {
      const byFile = {};
      for (const { mutant } of mutantPlans) {
        const described = describe(mutant);
        (byFile[described.file] ??= []).push(described);
      }
      results.noteMutants(byFile);
    },
    onMutantTested({ status, location: { start, end }, ...mutant }) {
      // Here alone Stryker counts lines and columns from 1.
      const fromZero = ({ line, column }) => ({ line: line - 1, column: column - 1 });
      const { key } = describe({ ...mutant, location: { start: fromZero(start), end: fromZero(end) } });
      if (!isDetected(earlier.get(key) ?? {})) results.add({ key, status, tests });
    },
  };
}

export { strykerValidationSchema };
export const strykerPlugins = [
  { kind: 'TestRunner', name: 'resuming-vitest', factory: resumingRunner },
  { kind: 'Reporter', name: 'keep', factory: keepingReporter },
];
