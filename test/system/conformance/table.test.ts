// The proof that each case of the table can fail, and that the stateful ones can. A fault meets only its own cases.
import { describe, it } from 'vitest';
import { CASES } from '../../../src/conformance/cases/index.js';
import type { TargetRole } from '../../../src/conformance/run/case.js';
import { startReference } from './reference/index.js';
import { TABLE_FAULTS, type TableFault } from './reference/table-faults.js';
import { exceptions, judgeUntilKnown, newKit, withTimes } from './support.js';

const { kit } = await newKit();

/** The result of one case against the reference implementation with one fault. */
async function resultOf(id: string, fault: TableFault | string, role?: TargetRole) {
  const one = CASES.find((each) => each.id === id)!;
  const waits = one.schedule === 'waits';
  const target = withTimes(kit, waits ? { silenceMs: 3_000 } : {});
  const start = () => startReference(target, role ?? one.roles[0], fault, waits ? 3 : undefined);
  const results = await judgeUntilKnown(role ?? one.roles[0], start, [one]);
  return { ...results[0], rules: one.rules, told: exceptions(results).join() || 'it passes' };
}

describe.concurrent('a fault on one path of one rule is caught by its own case', () => {
  it.for(TABLE_FAULTS)('$id: $name', async ({ id, fault }, { expect }) => {
    const { failure, rules, told } = await resultOf(id, fault);
    expect(failure?.rule, told).toBe(rules[0]);
  });
});

describe.concurrent('a case of the table catches', () => {
  const planted = (id: string, more = {}) => ({ ...TABLE_FAULTS.find((one) => one.id === id)!.fault, ...more });

  it.for([
    [
      'the id of a request that timed out used again, so that its late yes admits the next user',
      'table.late-yes-logon',
      {},
      /next client got ENTRY #\d+ code=0/,
    ],
    ['a LOGON that takes an unknown code for a yes', 'table.odd-code-logon', {}, /^ENTRY #\d+ code=0/],
    [
      'an empty password that admits a user who has none',
      'table.empty-password-check-password-passwordless',
      {},
      /^VERDICT #\d+ code=0/,
    ],
    [
      'a user who resets their own password without the right',
      'table.no-right-reset-password-own',
      {},
      /^RESULT #\d+ code=0/,
    ],
    [
      "an administrator's password that matches in any case",
      'table.near-password-reset-password',
      { slip: 'ignores case' },
      /^RESULT #\d+ code=0/,
    ],
    [
      "a certificate's name that is cut at 8 characters",
      'table.near-holder-hello-tlsv1-3',
      { slip: 'cuts at 8 characters' },
      /^WELCOME/,
    ],
    [
      'results that are accepted under a lease that was superseded',
      'table.lost-lease-put-results-superseded',
      {},
      /^RESULT #\d+ code=0/,
    ],
    ['a Receiver that acknowledges events and stores nothing', 'table.effect-events-add-user', 'RCV-3', /absent$/],
    ['that Receiver without the hook too', 'table.effect-at-logon-events-add-user', 'RCV-3', /^ENTRY/],
  ] as const)('%s', async ([, id, how, arrived], { expect }) => {
    const { verdict, failure, told } = await resultOf(id, typeof how === 'string' ? how : planted(id, how));
    expect({ verdict, arrived: failure?.arrived }, told).toEqual({
      verdict: 'fail',
      arrived: expect.stringMatching(arrived),
    });
  });
});

describe.concurrent('a stateful case finds, and shrinks to a short sequence,', () => {
  it.for([
    ['model.passwords-long', 'core', 'AUT-12'],
    ['model.passwords-long', 'gateway', { row: 'near-password', request: 'LOGON', slip: 'ignores case' }],
    ['model.leases', 'core', { row: 'lost-lease', request: 'PUT_RESULTS' }],
    ['model.leases', 'core', 'PRV-6'],
    ['model.requests', 'platform', 'REQ-8'],
    ['model.logons-long', 'platform', { row: 'denied-stored', request: 'LOGON' }],
    ['model.events-long', 'platform', { row: 'effect', request: 'EVENTS', state: 'disableUser' }],
  ] as const)('%s at a %s: %j', async ([id, role, fault], { expect }) => {
    const { verdict, failure, seed, told } = await resultOf(id, fault, role);
    expect({ verdict, seed }, told).toEqual({ verdict: 'fail', seed: 3451 });
    expect(failure?.arrived).toMatch(/for the input \[.*\] \(shrunk \d+ times\)$/);
  });
});
