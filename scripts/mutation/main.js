// Mutation testing: `npm run mutation`. docs/development/testing.md describes it.
import { once } from 'node:events';
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { Worker } from 'node:worker_threads';
import picomatch from 'picomatch';
import { bundle } from './bundle.js';
import { PARTS } from './parts.js';
import { isDetected, Results } from './results.js';

const TARGET_PERCENT = 90;
/** Of processor, for one test. No test takes a tenth of it, and a busy machine does not add to it. */
const RUNAWAY_MICROSECONDS = 15_000_000;
const HEAP_MB = 1024;

const root = fileURLToPath(new URL('../..', import.meta.url));
const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    results: { type: 'string', default: join(root, '.mutation') },
    tests: { type: 'string', multiple: true },
    report: { type: 'boolean' },
    survivors: { type: 'boolean' },
    fresh: { type: 'boolean' },
  },
});
const folder = resolve(flags.results);

const sourcesOf = (part) =>
  readdirSync(join(root, PARTS[part].folder))
    .filter((name) => !name.endsWith('.d.ts'))
    .map((name) => `${PARTS[part].folder}/${name}`);
const chosenIn = (part) =>
  sourcesOf(part).filter(
    (file) => positionals.length === 0 || positionals.includes(part) || positionals.includes(file),
  );

const unknown = positionals.find(
  (name) => !Object.keys(PARTS).some((part) => [part, ...sourcesOf(part)].includes(name)),
);
if (unknown) {
  console.error(`${unknown} is not one of ${Object.keys(PARTS).join(', ')}, nor a source file of theirs.`);
  process.exit(2);
}
const parts = Object.keys(PARTS).filter((part) => chosenIn(part).length > 0);
if (!flags.report && !flags.survivors) for (const part of parts) await mutate(part);
if (!parts.map(report).every(Boolean)) process.exitCode = 1;

async function mutate(part) {
  mkdirSync(folder, { recursive: true });
  const results = new Results(folder, part);
  if (flags.fresh) rmSync(results.log, { force: true });
  const isTest = picomatch(flags.tests ?? PARTS[part].tests);
  const testFiles = readdirSync(join(root, 'test'), { recursive: true })
    .map((name) => `test/${name}`)
    .filter((name) => isTest(name));
  const { script, mutants, tests } = await bundle(root, chosenIn(part), testFiles.sort());
  const inFile = (file) => [file, mutants.filter((mutant) => mutant.file === file)];
  results.noteMutants(Object.fromEntries(chosenIn(part).map(inFile)));

  const earlier = results.read();
  // A survivor is tried again once the tests have changed.
  const isSettled = (result) =>
    result && (isDetected(result) || (result.tests === tests && result.status !== 'Unsure'));
  const waiting = mutants.filter(({ key }) => !isSettled(earlier.get(key)));
  console.log(`${part}: ${waiting.length} of ${mutants.length} mutants to try`);
  const keep = (status) => results.add({ key: waiting.shift().key, status, tests });
  while (waiting.length > 0) await tryInThread({ script, slowTests: PARTS[part].slowTests }, waiting, keep);
}

/** Gives `keep` the status of each mutant in turn, until all are done or one of them has cost the thread. */
async function tryInThread(suite, mutants, keep) {
  const testsBegun = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(new URL('worker.js', import.meta.url), {
    workerData: { ...suite, ids: mutants.map(({ id }) => id), testsBegun },
    resourceLimits: { maxOldGenerationSizeMb: HEAP_MB },
  });
  let [isReady, hasRunAway] = [false, false];
  worker.on('message', ({ ready, status, fault }) => {
    if (fault) giveUp(fault);
    if (ready) isReady = true;
    if (status) keep(status);
  });
  let [test, since] = [0, process.cpuUsage()];
  const watch = setInterval(() => {
    if (Atomics.load(testsBegun, 0) !== test) [test, since] = [Atomics.load(testsBegun, 0), process.cpuUsage()];
    if (process.cpuUsage(since).user < RUNAWAY_MICROSECONDS) return;
    hasRunAway = true;
    void worker.terminate();
  }, 1000);
  await once(worker, 'exit').catch((error) => {
    if (error.code !== 'ERR_WORKER_OUT_OF_MEMORY') giveUp(error.stack);
    hasRunAway = true;
  });
  clearInterval(watch);
  if (!isReady) giveUp('The tests do not come to an end, even with no mutant.');
  if (hasRunAway) keep('Timeout');
}

function giveUp(why) {
  console.error(why);
  process.exit(1);
}

/** Says whether all of the chosen files have been done, and reach the target. */
function report(part) {
  const results = new Results(folder, part);
  const [known, planned] = [results.read(), results.mutants()];
  const mutantsOf = (file) => (planned[file] ?? []).map((mutant) => ({ ...mutant, ...known.get(mutant.key) }));
  const score = (name, mutants) => {
    const ran = mutants.filter(({ status }) => status !== undefined).length;
    const detected = mutants.filter(isDetected).length;
    const percent = ran === 0 ? 0 : (100 * detected) / ran;
    const left = mutants.length - ran;
    const late = mutants.filter(({ status }) => status === 'Timeout').length;
    const figures = ran === 0 ? 'none has run' : `${detected} of ${ran} detected, ${percent.toFixed(1)}%`;
    console.log(
      `${name.padEnd(48)}${figures}${late > 0 ? ` (${late} by running away)` : ''}${left > 0 ? `; ${left} still to run` : ''}`,
    );
    return left === 0 && percent >= TARGET_PERCENT;
  };
  for (const file of chosenIn(part).filter((name) => planned[name])) {
    score(`  ${file}`, mutantsOf(file));
    const survivors = mutantsOf(file).filter((mutant) => flags.survivors && mutant.status && !isDetected(mutant));
    for (const { line, column, status, replacement } of survivors)
      console.log(`    ${line}:${column} ${status}: ${replacement.replace(/\s+/g, ' ').slice(0, 100)}`);
  }
  return score(part, chosenIn(part).flatMap(mutantsOf));
}
