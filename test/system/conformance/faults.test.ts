// The proof that the cases can fail: each MUST is broken alone, and a case has to charge that very rule.
import { describe, it } from 'vitest';
import { casesFor } from '../../../src/conformance/cases/index.js';
import type { CaseResult } from '../../../src/conformance/run/results.js';
import { FAULTS } from './reference/faults.js';
import { startReference } from './reference/index.js';
import { exceptions, judge, newKit, withTimes } from './support.js';

const { kit } = await newKit();

/** These faults show only when a time limit has run out. */
const TIMED = ['LIM-1', 'LIM-2', 'LIM-8', 'REQ-14'];

describe.concurrent('an implementation that breaks one rule is caught', () => {
  it.for(FAULTS)('$rule: a $role that $name', async ({ rule, role }, { expect }) => {
    const times = TIMED.includes(rule) ? { limitMs: 3_000, slackMs: 1_000 } : {};
    const reference = await startReference(withTimes(kit, times), role, rule, rule === 'PRV-7' ? 5 : undefined);
    const cases = casesFor(role).filter(({ rules, slow }) => rules.includes(rule) && !slow);
    const caught = ({ verdict, failure }: CaseResult) => verdict === 'fail' && failure?.rule === rule;
    const results = await judge(role, reference.target, cases, caught).finally(reference.close);
    expect(results.some(caught), exceptions(results).join('\n')).toBe(true);
  });
});
