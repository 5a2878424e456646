// The proof that the cases can fail: each MUST is broken alone, and a case has to charge that very rule.
import { describe, it } from 'vitest';
import { casesFor } from '../../../src/conformance/cases/index.js';
import type { CaseResult } from '../../../src/conformance/run/results.js';
import { FAULTS } from './reference/faults.js';
import { startReference } from './reference/index.js';
import { exceptions, judgeUntilKnown, newKit, withTimes } from './support.js';

const { kit } = await newKit();

/** These faults show only when a time limit has run out. */
const TIMED = ['LIM-1', 'LIM-2', 'LIM-8', 'REQ-14'];

describe.concurrent('an implementation that breaks one rule is caught', () => {
  it.for(FAULTS)('$rule: a $role that $name', async ({ rule, role }, { expect }) => {
    // A target that is only a little late is not charged, and LIM-2's is late by a share of the limit.
    const limitMs = rule === 'LIM-2' ? 8_000 : 3_000;
    const times = TIMED.includes(rule) ? { limitMs, slackMs: 1_000 } : { limitMs: 30_000 };
    const start = () => startReference(withTimes(kit, times), role, rule, rule === 'PRV-7' ? 5 : undefined);
    const cases = casesFor(role).filter(({ rules, slow }) => rules.includes(rule) && !slow);
    // The generated cases have faults of their own, in table.test.ts.
    const written = cases.filter(({ id }) => !/^(table|model)\./.test(id));
    const caught = ({ verdict, failure }: CaseResult) => verdict === 'fail' && failure?.rule === rule;
    const results = await judgeUntilKnown(role, start, written.length > 0 ? written : cases, caught);
    expect(results.some(caught), exceptions(results).join('\n')).toBe(true);
  });
});
