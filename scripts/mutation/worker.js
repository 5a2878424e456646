// Tries mutants, one after another, in a thread that main.js can end.
//
// The tests first run with no mutant, which shows what each one reaches. A mutant is then switched on in the modules as
// they are loaded, and the tests that reach it run until one fails. If it acts while modules load, or only fills a cache,
// it gets newly loaded modules and every test. No failure counts unless the same test then passes without the mutant and
// fails with it again, so what one mutant leaves behind cannot kill the next.
import { createRequire } from 'node:module';
import { parentPort, workerData } from 'node:worker_threads';
import { processorMicroseconds, suiteLoader } from './suite.js';

/** A mutant that is reached this many times more often than the code that it replaces is in an endless loop. */
const HIT_FACTOR = 100;
/** The last few tests that killed go first, since mutants come in the order of the source. */
const RECENT_KILLERS = 6;

const { script, slowTests, ids, testsBegun } = workerData;
/** The switches in Stryker's instrumented code read and write this. */
const stryker = (globalThis.__stryker__ = {});
const loadSuite = suiteLoader(script);
const fastCheck = createRequire(import.meta.url)('fast-check');

function switchTo(id) {
  Atomics.add(testsBegun, 0, 1);
  Object.assign(stryker, { activeMutant: id, hitCount: 0 });
}

function load(id) {
  switchTo(id);
  const suite = loadSuite();
  // That a property fails is enough. Nobody reads the smallest example.
  fastCheck.configureGlobal({ ...fastCheck.readConfigureGlobal(), endOnFailure: true });
  return suite;
}

let loaded = load();
const costs = new Map();
for (const [name, run] of loaded) {
  if (slowTests?.test(name)) continue;
  switchTo(undefined);
  stryker.currentTestId = name;
  const before = processorMicroseconds();
  const error = await run();
  if (error) stop({ fault: `"${name}" fails with no mutant: ${error.stack ?? error}` });
  costs.set(name, processorMicroseconds() - before);
}
stryker.currentTestId = undefined;
const coverage = structuredClone(stryker.mutantCoverage ?? { static: {}, perTest: {} });
const cheapestFirst = [...costs.keys()].sort((a, b) => costs.get(a) - costs.get(b));
const hitsIn = (name, id) => coverage.perTest[name]?.[id] ?? 0;
let recentKillers = [];
let isReached;

async function fails(suite, name, id) {
  switchTo(id);
  const error = await suite.get(name)();
  isReached ||= stryker.hitCount > 0;
  return error !== undefined;
}

/** Undefined if a test fails, and that cannot be put down to the mutant. */
async function statusIn(suite, id, names) {
  for (const name of new Set([...recentKillers.filter((killer) => names.includes(killer)), ...names])) {
    if (!suite.has(name) || !(await fails(suite, name, id))) continue;
    if ((await fails(loaded, name)) || !(await fails(suite, name, id))) return undefined;
    recentKillers = [...new Set([name, ...recentKillers])].slice(0, RECENT_KILLERS);
    return 'Killed';
  }
  return 'Survived';
}

async function statusOf(id) {
  const reaching = cheapestFirst.filter((name) => hitsIn(name, id) > 0);
  stryker.hitLimit = HIT_FACTOR * Math.max(100, coverage.static[id] ?? 0, ...reaching.map((name) => hitsIn(name, id)));
  if (!coverage.static[id]) {
    if (reaching.length === 0) return 'NoCoverage';
    isReached = false;
    const status = await statusIn(loaded, id, reaching);
    if (status && isReached) return status;
    loaded = load();
  }
  let suite;
  try {
    suite = load(id);
  } catch {
    // A file of tests that cannot be loaded has failed. This throws if the mutant was not the cause.
    load();
    return 'Killed';
  }
  return statusIn(suite, id, cheapestFirst);
}

function stop(message) {
  parentPort.postMessage(message);
  process.exit();
}

parentPort.postMessage({ ready: true });
for (const id of ids) {
  const status = await statusOf(id).catch((error) => stop({ fault: error.stack }));
  // Something outside the modules may be damaged, so the next mutant gets a new thread.
  if (!status) stop({ status: 'Unsure' });
  parentPort.postMessage({ status });
}
process.exit();
