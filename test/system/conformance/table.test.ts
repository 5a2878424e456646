// The proof that each case of the table can fail, and that the stateful ones can. A fault meets only its own cases.
import { describe, it } from 'vitest';
import { CASES } from '../../../src/conformance/cases/index.js';
import { ROLES, type Case, type TargetRole } from '../../../src/conformance/run/case.js';
import { startReference } from './reference/index.js';
import { TABLE_FAULTS, type TableFault } from './reference/table-faults.js';
import { exceptions, judge, judgeUntilKnown, newKit, withTimes } from './support.js';

// No fault here shows by a time-out of the suite's, so it can be patient with a busy machine.
const kit = withTimes((await newKit()).kit, { limitMs: 60_000, patienceMs: 60_000 });

const caseOf = (id: string) => CASES.find((one) => one.id === id)!;

/** The result of one case against the reference implementation with one fault. */
async function resultOf(id: string, fault: TableFault | string, role?: TargetRole) {
  const one = caseOf(id);
  const waits = one.schedule === 'waits';
  const target = withTimes(kit, waits ? { silenceMs: 3_000 } : {});
  const start = () => startReference(target, role ?? one.roles[0], fault, waits ? 3 : undefined);
  const results = await judgeUntilKnown(role ?? one.roles[0], start, [one]);
  return { ...results[0], rules: one.rules, told: exceptions(results).join() || 'it passes' };
}

describe.concurrent('a fault on one path of one rule is caught by its own case', () => {
  // These wait, or share what they have found, so each needs a target of its own.
  it.for(TABLE_FAULTS.filter(({ id }) => caseOf(id).schedule))('$id: $name', async ({ id, fault }, { expect }) => {
    const { failure, rules, told } = await resultOf(id, fault);
    expect(failure?.rule, told).toBe(rules[0]);
  });

  // To start a target costs more than a case, so the others of a row share one, whose fault moves from path to path.
  const quick = TABLE_FAULTS.filter(({ id }) => !caseOf(id).schedule);
  const groups = [...new Set(quick.map(({ fault }) => fault.row))]
    .flatMap((row) =>
      ROLES.map((role) => ({
        row,
        role,
        faults: quick.filter(({ id, fault }) => fault.row === row && caseOf(id).roles[0] === role),
      })),
    )
    .filter(({ faults }) => faults.length > 0);

  it.for(groups)('$row at a $role', { timeout: 600_000 }, async ({ role, faults }, { expect }) => {
    const none = { row: 'none', request: '', field: undefined, state: undefined, slip: undefined };
    const planted: TableFault = { ...none };
    const reference = await startReference(kit, role, planted);
    const cases = faults.map(({ id, fault }): Case => ({
      ...caseOf(id),
      run(t) {
        reference.restorePasswords();
        Object.assign(planted, fault);
        return caseOf(id)
          .run(t)
          .finally(() => Object.assign(planted, none));
      },
    }));
    const results = await judge(role, reference.target, cases, undefined, 1).finally(reference.close);
    const missed = results.filter(({ failure, requirements }) => failure?.rule !== requirements[0]);
    expect(missed.map((one) => exceptions([one])[0] ?? `${one.id}: pass`)).toEqual([]);
    expect(results).toHaveLength(faults.length);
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
