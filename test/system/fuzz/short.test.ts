// The short, seeded form of the parser fuzz.
import { expect, it, vi } from 'vitest';
import { runScenario } from '../faults/trial.js';
import { fuzz, fuzzTargets } from './scenario.js';
import { TARGETS } from './targets/all.js';

const OPTIONS = { seed: 1, short: true };
const FAULTY = new URL('targets/faulty.ts', import.meta.url).href;

vi.setConfig({ testTimeout: 600_000 });

async function findings(options: Parameters<typeof fuzzTargets>[1]) {
  const outcome = await runScenario({ ...fuzz, run: (trial) => fuzzTargets(trial, options) }, OPTIONS);
  return outcome.findings.map((finding) => finding.replace(/ \d+:/, ':').replace(/ at .*/, ''));
}

it('every parser gives a result or its own error', async () => {
  const { findings, figures } = await runScenario(fuzz, OPTIONS);
  expect(findings).toEqual([]);
  for (const { name, samples } of TARGETS) expect(figures[`${name}: inputs`], name).toBeGreaterThan(samples.length);
});

it('finds each kind of fault that is put in on purpose', async () => {
  expect(await findings({ module: FAULTY, only: ['throws', 'tells', 'allocates', 'backtracks'] })).toEqual([
    'throws: throws TypeError',
    'tells: shows the password',
    'allocates: allocates over 64 MB',
    'backtracks: grows faster than its input',
  ]);
  expect(await findings({ module: FAULTY, only: ['hangs'], patienceMs: 1000 })).toEqual(['hangs: hangs']);
});
