import { describe, expect, it } from 'vitest';
import { PasswordJudge, type Answer } from './judges/passwords.js';
import { compareEvents, compareLogonids } from './judges/population.js';

const YES: Answer = { code: 0, decidedBy: 'directory' };
const NO: Answer = { code: 1, decidedBy: 'directory' };
const LOCAL_YES: Answer = { code: 0, decidedBy: 'local' };
const LOCAL_NO: Answer = { code: 1, decidedBy: 'local' };
const NO_CORE: Answer = { code: 3 };
const LOST: Answer = { code: 3, uncertain: true };
const NOT_CONFIRMED: Answer = { code: 22, decidedBy: 'directory', messages: [{ id: 'FOG113E' }] };

/** "a" is a logon, and "a>b" a change. The first password is a. */
function judged(...history: [string, Answer][]) {
  const judge = new PasswordJudge('USER', 'a');
  for (const [step, answer] of history) {
    const [password, newPassword] = step.split('>');
    if (newPassword) judge.change(password, newPassword, answer);
    else judge.logon(password, answer);
  }
  return judge;
}

describe('the judge of passwords', () => {
  // prettier-ignore
  it.each([
    ['a change and an outage', judged(['a>b', YES], ['a', NO], ['b', LOCAL_YES], ['a', LOCAL_NO], ['b', NO_CORE])],
    ['an outage before the first logon', judged(['a', LOCAL_NO])],
    ['a lost change that happened', judged(['a', YES], ['a>b', LOST], ['a', LOCAL_NO], ['a', NO], ['b', YES])],
    ['a lost change that did not', judged(['a>b', NOT_CONFIRMED], ['b', NO], ['a>c', YES], ['b', NO])],
    ['a lost change that happened late', judged(['a>b', LOST], ['a', YES], ['a>c', NO], ['b', YES])],
  ])('accepts %s', (_name, judge) => expect(judge.findings).toEqual([]));

  // prettier-ignore
  it.each([
    ['a stale local copy', judged(['a>b', YES], ['a', LOCAL_YES]), 'local check let in a, which was replaced'],
    ['a change that the directory lost', judged(['a>b', YES], ['b', NO]), 'directory check refused b'],
    ['a copy that the gateway lost', judged(['a>b', YES], ['b', LOCAL_NO]), 'local check refused b'],
    ['a refused change that happened', judged(['a>b', NO_CORE], ['b', YES]), 'let in b, which was never set'],
    ['a change that was sent twice', judged(['a>b', NO]), 'directory check refused a'],
    ['a change with no directory', judged(['a>b', LOCAL_YES]), 'with no directory'],
    ['a copy that the directory refused', judged(['a>b', LOST], ['a', NO], ['a', LOCAL_YES]), 'let in a'],
    ['a lost change that overtook a later one', judged(['a>b', LOST], ['a>c', YES], ['b', YES]), 'let in b'],
    ['a user who has vanished', judged(['a', { code: 2 }]), 'gave code 2'],
    ['a password that expired early', judged(['a', { code: 22, newPasswordNeeded: true }]), 'gave code 22'],
  ])('finds %s', (_name, judge, finding) => expect(judge.findings).toEqual([expect.stringContaining(finding)]));

  it.each([
    [2, 1, []],
    [3, 1, ['USER: 2 changes took effect, and the directory wrote 3']],
    [1, 1, ['USER: 2 changes took effect, and the directory wrote 1']],
    [2, 0, ['USER: 1 changes were acknowledged, 0 audited']],
  ])('tallies two changes against %i writes and %i audit entries', (written, audited, findings) => {
    const judge = judged(['a>b', YES], ['b>c', LOST], ['c', YES]);
    judge.tally(written, audited);
    expect(judge.findings).toEqual(findings);
  });
});

describe('the judge of provisioning', () => {
  const logonid = { name: 'P1', fullName: 'Sample', suspended: true, roles: ['A', 'B'] };

  it('finds a logonid that is missing, left over, or different in any way', () => {
    expect(compareLogonids([logonid], [{ ...logonid, roles: ['B', 'A'] }])).toEqual([]);
    expect(compareLogonids([logonid], [])).toEqual([expect.stringMatching(/and is absent$/)]);
    expect(compareLogonids([], [logonid])).toEqual([expect.stringContaining('should be absent')]);
    for (const change of [{ fullName: 'Other' }, { suspended: false }, { roles: ['A'] }]) {
      expect(compareLogonids([logonid], [{ ...logonid, ...change }])).toHaveLength(1);
    }
  });

  it('finds an event that is lost, applied twice, journalled twice or made up', () => {
    const change = { object: 'one', kind: 'addUser' };
    const [first, second] = [1, 2].map((id) => ({ id, ...change }));
    expect(compareEvents([change], [first], [1])).toEqual([]);
    expect(compareEvents([change], [first], [])).toEqual(['Event 1 (addUser) was applied 0 times']);
    expect(compareEvents([change], [first], [1, 1])).toEqual(['Event 1 (addUser) was applied 2 times']);
    expect(compareEvents([change], [first], [1, 2])).toEqual(['Event 2 was applied, and never journalled']);
    expect(compareEvents([change], [first, second], [1, 2])).toEqual([expect.stringContaining('journalled 2 times')]);
  });
});
