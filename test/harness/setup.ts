import fc from 'fast-check';
import { afterAll } from 'vitest';
import { cleanUp } from './cleanup.js';

afterAll(cleanUp);

// A fixed seed keeps runs repeatable. FANOUT_SEED and FANOUT_RUNS explore further.
fc.configureGlobal({
  seed: Number(process.env.FANOUT_SEED ?? 3451),
  numRuns: Number(process.env.FANOUT_RUNS ?? 100),
});
