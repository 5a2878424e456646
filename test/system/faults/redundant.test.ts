// The short form of the redundant fault run. It has ten servers, so it does not run beside the other scenarios.
import { expect, it } from 'vitest';
import { describeUnless } from '../../harness/outside.js';
import { redundant } from './scenarios/redundant.js';
import { runScenario } from './trial.js';

describeUnless(redundant.obstacle!(), 'a site with two of each part', () => {
  it('loses nothing, admits nobody wrongly, and lets everybody in under a single fault', async () => {
    const { verdict, findings, figures } = await runScenario(redundant, { seed: 1, short: true });
    expect({ verdict, findings }).toEqual({ verdict: 'pass', findings: [] });
    expect(figures).toMatchObject({ 'single faults': 4, 'pairs of faults': 1 });
  }, 600_000);
});
