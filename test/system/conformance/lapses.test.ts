// As faults.test.ts, for the rules that are only recommended: each is missed alone, and a case has to warn of it.
import { describe, it } from 'vitest';
import { casesFor } from '../../../src/conformance/cases/index.js';
import { LAPSES } from './reference/faults.js';
import { startReference } from './reference/index.js';
import { exceptions, judge, judgeUntilKnown, newKit, withTimes } from './support.js';

const { kit } = await newKit();

describe.concurrent('a core that misses one recommendation gets a warning', () => {
  it.for(Object.entries(LAPSES))('%s: it %s', async ([rule], { expect }) => {
    const times = { patienceMs: 20_000, ...(rule === 'LIM-10' && { silenceMs: 3_000 }) };
    const reference = await startReference(withTimes(kit, times), 'core', rule, rule === 'PRV-28' ? 5 : undefined);
    const cases = casesFor('core').filter(({ rules }) => rules.includes(rule));
    const results = await judge('core', reference.target, cases).finally(reference.close);
    const warned = results.filter(({ verdict }) => verdict === 'warning').map(({ failure }) => failure?.rule);
    expect(new Set(warned), exceptions(results).join('\n')).toEqual(new Set([rule]));
  });
});

it('a platform that sends a PING while its window is full gets a warning', async ({ expect }) => {
  const times = { patienceMs: 20_000, silenceMs: 5_000 };
  const start = () => startReference(withTimes(kit, times), 'platform', 'LIM-10');
  const cases = casesFor('platform').filter(({ rules }) => rules.includes('LIM-10'));
  expect(await judgeUntilKnown('platform', start, cases)).toMatchObject([
    { verdict: 'warning', failure: { rule: 'LIM-10', arrived: expect.stringMatching(/^PING/) } },
  ]);
});
