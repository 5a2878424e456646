// The other half of the proof: with no fault switched on, the same implementation passes every case.
import { describe, it } from 'vitest';
import { ROLES, type Case } from '../../../src/conformance/run/case.js';
import { casesFor } from '../../../src/conformance/cases/index.js';
import { startReference } from './reference/index.js';
import { exceptions, judge, newKit, withTimes } from './support.js';

const { kit } = await newKit();

// Suite and implementation share one thread, so the cases that watch a clock run apart from those that keep it busy.
const watchesClock = ({ id, schedule }: Case) => schedule === 'waits' && id !== 'limit.unread-output';

describe.each([
  { kind: 'wait for a limit, the slow ones too', waits: true, times: { silenceMs: 5_000 }, leaseSeconds: 6 },
  { kind: 'do not wait', waits: false, times: {}, leaseSeconds: 60 },
])('the reference implementation passes every case of those that $kind', ({ waits, times, leaseSeconds }) => {
  it.concurrent.for(ROLES)('as a %s', { timeout: 1_200_000 }, async (role, { expect }) => {
    const target = withTimes({ ...kit, platform: { ...kit.platform, instances: 6 } }, { ...times, patienceMs: 20_000 });
    const reference = await startReference(target, role, undefined, leaseSeconds);
    const cases = casesFor(role).filter((one) => watchesClock(one) === waits);
    const results = await judge(role, reference.target, cases).finally(reference.close);
    expect(exceptions(results)).toEqual([]);
    expect(results).toHaveLength(cases.length);
  });
});
