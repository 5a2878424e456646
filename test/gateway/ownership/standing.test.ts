// What the two members say, and what keeps provisioning from a record.
import { expect, it } from 'vitest';
import { ownershipPolicy } from '../../../src/gateway/ownership/policy.js';
import { isManaged, obstacleTo, reachOf } from '../../../src/gateway/ownership/standing.js';
import { mayOpenInOutage } from '../../../src/gateway/ownership/stored-password.js';
import { policyOf, RECEIVER, settingsOf, viewOf } from './records.js';

const view = viewOf({ logonids: { ANN: {}, BOSS: { SECURITY: true, AUDIT: true } }, roles: { PAY: [], BOSS: [] } });
const unnamed = (why: string) => `protected: Logonid ${why}, and no AM.USER.INCLUDE names it exactly.`;

it.each([
  ['', 'logonid', 'ann', undefined],
  ['', 'logonid', 'new', undefined],
  ['', 'logonid', 'root', 'listed: "root" is under AM.USER.EXCLUDE or on the standard exclude list.'],
  ['AM.GROUP.EXCLUDE P*', 'role', 'pay', 'listed: "pay" is under AM.GROUP.EXCLUDE or on the standard exclude list.'],
  ['AM.GROUP.EXCLUDE P*', 'logonid', 'pay', undefined],
  ['AM.USER.EXCLUDE P*', 'role', 'pay', undefined],
  ['', 'role', '1st', 'illegal: Naming exception: "1st" cannot name a role: it starts with a digit.'],
  ['', 'logonid', 'boss', unnamed('BOSS has SECURITY and AUDIT')],
  ['', 'role', 'boss', undefined],
  ['AM.USER.INCLUDE BOSS', 'logonid', 'boss', undefined],
  ['AS.USER.INCLUDE BOSS', 'logonid', 'boss', unnamed('BOSS has SECURITY and AUDIT')],
  ['ACF2.MODEL ANN', 'logonid', 'ann', unnamed('ANN is the model')],
  ['ACF2.LOGONID ANN', 'logonid', 'ann', unnamed("ANN is the gateway's own")],
] as const)('under %j, the obstacle to the %s %s is %s', (statements, kind, name, expected) => {
  const obstacle = obstacleTo(policyOf(statements), view, kind, name);
  expect(obstacle && `${obstacle.cause}: ${obstacle.text}`).toBe(expected);
});

it('the directory may change a record only if there is one', () => {
  expect(['ANN', 'PAY'].map((name) => reachOf(policyOf(), view, 'logonid', name))).toEqual(['change', 'nothing']);
  expect(['PAY', 'ANN'].map((name) => reachOf(policyOf(), view, 'role', name))).toEqual(['change', 'nothing']);
});

it.each([
  [RECEIVER, {}, true],
  [`${RECEIVER}; AM.USER.EXCLUDE ANN`, {}, false],
  ['', { journal: 'J1' }, false],
  [undefined, { journal: 'J1' }, true],
  [undefined, {}, false],
])('with the ASAMCONF %j, and %j on record, a Receiver manages ANN: %s', (asamconf, remembered, expected) => {
  const policy = ownershipPolicy(settingsOf(), asamconf === undefined ? undefined : settingsOf(asamconf));
  expect(isManaged(policy, viewOf({ remembered }), 'ANN')).toBe(expected);
});

it.each([
  ['', '', 'FIRST'],
  ['ALWAYS', '', 'ALWAYS'],
  ['', 'ALWAYS', 'ALWAYS'],
  ['ALWAYS', 'FIRST', 'FIRST'],
  ['FIRST', 'NEVER', 'NEVER'],
  ['NEVER', 'ALWAYS', 'NEVER'],
])('of ACF2.ADOPT %j and %j, the stricter is %s', (logon, receiver, expected) => {
  const [first, second] = [logon, receiver].map((mode) => settingsOf(mode && `ACF2.ADOPT ${mode}`));
  expect(ownershipPolicy(first, second).adopt).toBe(expected);
});

it("a stored password's days count from its last confirmation", () => {
  const [link, day] = [{ kind: 'logonid', name: 'ANN', objectId: 'ann' } as const, 86_400_000];
  const origin = { owner: 'ann', directory: { confirmedAt: 100 * day, guesses: 0 } };
  const opensOn = (today: number) => mayOpenInOutage(policyOf('AUTH.STORED.DAYS 2'), link, origin, today * day);
  expect([101, 102].map(opensOn)).toEqual([true, false]);
});

it("both members' models and logonids are protected, and the one member's if there is no other", () => {
  const [logon, receiver] = [1, 2].map((n) => settingsOf(`ACF2.MODEL MODEL${n}; ACF2.LOGONID GATE${n}`));
  expect(ownershipPolicy(logon, receiver)).toMatchObject({
    models: ['MODEL1', 'MODEL2'],
    gatewayLogonids: ['GATE1', 'GATE2'],
  });
  expect(ownershipPolicy(logon, undefined)).toMatchObject({ models: ['MODEL1'], gatewayLogonids: ['GATE1'] });
});
