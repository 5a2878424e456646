// Collects a bundle's tests once, and runs any one of them at will, which vitest's own runner cannot do. `expect` and `vi`
// are vitest's. A test file that needs more of vitest than is here fails in the run with no mutant.
import { createRequire } from 'node:module';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isModuleNamespaceObject } from 'node:util/types';
import { compileFunction } from 'node:vm';
import { expect, vi } from 'vitest';

const require = createRequire(import.meta.url);
const IDLE_CHECK_MS = 1000;
const IDLE_MICROSECONDS = 3000;
const SKIPPED = new Error('Skipped');

let failCurrentTest = () => {};
for (const event of ['uncaughtException', 'unhandledRejection']) process.on(event, (error) => failCurrentTest(error));

/** Gives a function that evaluates the bundle anew, and returns its tests by name. Libraries stay loaded. */
export function suiteLoader(script) {
  const evaluate = compileFunction(script, ['require'], { filename: 'bundle.js' });
  return () => {
    const tests = new Map();
    const [path, afterAll] = [[], []];
    let whenFinished;

    const describe = (name, body) => {
      path.push(name);
      body();
      path.pop();
    };
    const it = (title, body) => {
      let name = [...path, title].join(' > ');
      while (tests.has(name)) name += ' again';
      tests.set(name, async () => {
        whenFinished = [];
        const error = await errorOf(body);
        // setup.ts removes the temporary folders in `afterAll`, and here each test stands for a whole file.
        const steps = [...whenFinished.reverse(), ...afterAll, vi.restoreAllMocks];
        const lateError = await errorOf(async () => {
          for (const step of steps) await step();
        });
        return error ?? lateError;
      });
    };
    for (const define of [describe, it]) {
      define.each = (rows) => (name, body) =>
        rows.forEach((row, index) =>
          define(`${name} #${index}`, () => (rows.every(Array.isArray) ? body(...row) : body(row))),
        );
    }
    const hooks = { afterAll: (step) => afterAll.push(step), onTestFinished: (step) => whenFinished.push(step) };
    evaluate((name) => (name === 'vitest' ? { describe, it, expect, vi, ...hooks } : library(name)));
    return tests;
  };
}

/** The bundle takes what `require` gives for a library's default export. */
function library(name) {
  const exported = require(name);
  return isModuleNamespaceObject(exported) ? (exported.default ?? exported) : exported;
}

export function processorMicroseconds() {
  const { user, system } = process.cpuUsage();
  return user + system;
}

/** Undefined if `body` passes. It has hung if it waits while no thread does any work, however busy the machine is. */
async function errorOf(body) {
  let idleCheck;
  const failure = new Promise((_, reject) => {
    failCurrentTest = reject;
    let used = -Infinity;
    idleCheck = setInterval(() => {
      const before = used;
      used = processorMicroseconds();
      if (used - before < IDLE_MICROSECONDS) reject(new Error('The test waits for something that never comes'));
    }, IDLE_CHECK_MS);
  });
  const skip = () => {
    throw SKIPPED;
  };
  // A promise that nobody handles is reported only after a turn of the event loop.
  const run = async () => void (await body({ skip }), await nextTurn());
  try {
    return await Promise.race([failure, run()]);
  } catch (error) {
    return error === SKIPPED ? undefined : (error ?? new Error('The test threw nothing'));
  } finally {
    clearInterval(idleCheck);
  }
}
