import { describe, expect, it } from 'vitest';
import { AccountJudge, type AttemptResult } from './judges/accounts.js';
import { AvailabilityJudge, judgeSpells } from './judges/availability.js';
import type { Answer } from './judges/passwords.js';
import { describeRound, FAULTS_PER_CYCLE, planRounds } from './redundant/plan.js';
import { Chance } from './trial.js';

const YES: Answer = { code: 0, decidedBy: 'directory' };
const NO: Answer = { code: 1, decidedBy: 'directory' };
const DISABLED: Answer = { code: 5, decidedBy: 'directory' };
const LOCAL_YES: Answer = { code: 0, decidedBy: 'local' };
const LOCAL_NO: Answer = { code: 1, decidedBy: 'local' };
const NO_CORE: Answer = { code: 3 };
const LOST: Answer = { code: 3, uncertain: true };

type Step = (judge: AccountJudge) => void;

/** "a" is a logon, and "a>b" a change. Unless `more` says otherwise, gateway 0 answers, and both replicas could. */
function ask(what: string, answer: Answer, more: Partial<AttemptResult> = {}): Step {
  const [password, newPassword] = what.split('>');
  const result = { answer, gateway: 0, replicas: [0, 1], ...more };
  return (judge) =>
    newPassword
      ? judge.change(judge.begin(password), judge.propose(newPassword), result)
      : judge.logon(judge.begin(password), result);
}

const held =
  (...versions: number[]): Step =>
  (judge) =>
    versions.forEach((version, replica) => judge.seen(replica, version));
const opens =
  (isSo: boolean): Step =>
  (judge) =>
    (judge.propose('a', isSo).fate = 'acknowledged');
const provisioned: Step = (judge) => judge.provisioned();

function findingsOf(isRegular: boolean, steps: Step[]) {
  const judge = new AccountJudge('USER', 'a', isRegular);
  for (const step of steps) step(judge);
  return judge.findings;
}

/** The first password is a. */
const regular = (...steps: Step[]) => findingsOf(true, steps);
/** Added with the password a, and then disabled, which is version 2. */
const leaver = (...steps: Step[]) =>
  findingsOf(false, [opens(true), held(1, 1), ask('a', YES), opens(false), ...steps]);

const CHANGED = ask('a>b', YES);
const AT_OTHER = { gateway: 1 };

describe('the judge of accounts', () => {
  // prettier-ignore
  it.each([
    ['a change and an outage', regular(CHANGED, held(1, 1), ask('a', NO), ask('b', LOCAL_YES), ask('a', LOCAL_NO))],
    ['a replica that is behind', regular(CHANGED, held(1, 0), ask('b', NO), ask('a', YES), ask('a', LOCAL_YES))],
    ['a gateway that has not heard', regular(CHANGED, held(1, 1), ask('a', LOCAL_YES, AT_OTHER), ask('b', LOCAL_NO, AT_OTHER))],
    ['a lost change that happened', regular(ask('a>b', LOST), ask('a', YES), ask('a', NO), held(1, 1), ask('b', YES))],
    ['a lost change that did not', regular(ask('a>b', LOST), ask('b', NO), ask('a>c', YES), held(2, 2), ask('c', YES))],
    ['a logon that a hung gateway finishes later', regular(CHANGED, held(1, 0), ask('a', NO_CORE, { replicas: [0], mayLinger: true }), ask('a', LOCAL_YES))],
    ['a leaver whom a replica has not heard of', leaver(held(2, 1), ask('a', YES))],
    ['a leaver whom a gateway has not heard of', leaver(held(2, 2), ask('a', LOCAL_YES))],
    ['a leaver who is back', leaver(held(2, 2), provisioned, opens(true), ask('a', YES), ask('a', LOCAL_YES))],
  ])('accepts %s', (_name, findings) => expect(findings).toEqual([]));

  // prettier-ignore
  it.each([
    ['an old password that both replicas have replaced', regular(CHANGED, held(1, 1), ask('a', YES)), 'directory check let in a'],
    ['one that only a dead replica has', regular(CHANGED, held(1, 0), ask('a', YES, { replicas: [0] })), 'directory check let in a'],
    ['a password that was never set', regular(ask('x', YES)), 'directory check let in x'],
    ['a verdict with no replica', regular(ask('a', YES, { replicas: [] })), 'directory check let in a'],
    ['a stale copy after a change', regular(CHANGED, held(1, 0), ask('a', LOCAL_YES)), 'gateway 1 let in a'],
    ['one after a later logon', regular(CHANGED, held(1, 1), ask('b', YES, AT_OTHER), ask('a', LOCAL_YES, AT_OTHER)), 'gateway 2 let in a'],
    ['one that the directory refused', regular(CHANGED, held(1, 1), ask('a', NO, AT_OTHER), ask('a', LOCAL_YES, AT_OTHER)), 'gateway 2 let in a'],
    ['a copy that was overwritten', regular(CHANGED, held(1, 1), ask('b', LOCAL_NO)), 'gateway 1 refused b'],
    ['a right password refused', regular(CHANGED, held(1, 1), ask('b', NO)), 'directory check refused b'],
    ['a change that was sent twice', regular(ask('a>b', NO)), 'directory check refused a'],
    ['a refused change that happened', regular(ask('a>b', NO_CORE), held(1, 0)), 'made all the same'],
    ['a change with no directory', regular(ask('a>b', LOCAL_YES)), 'with no directory'],
    ['a change that was undone', regular(CHANGED, held(1, 1), held(1, 0)), 'replica 2 went back'],
    ['a user who has vanished', regular(ask('a', { code: 2 })), 'gave code 2'],
    ['a leaver whom the directory admits', leaver(held(2, 2), ask('a', YES)), 'directory check let in a'],
    ['a leaver who was provisioned', leaver(held(2, 2), provisioned, ask('a', LOCAL_YES, AT_OTHER)), 'gateway 2 let in a'],
    ['a leaver who was refused there', leaver(held(2, 2), ask('a', DISABLED), ask('a', LOCAL_YES)), 'gateway 1 let in a'],
  ])('finds %s', (_name, findings, finding) => expect(findings).toEqual([expect.stringContaining(finding)]));
});

describe('the judge of availability', () => {
  /** ANN asks at 0, 4,000 and 9,000 ms. BOB gets in at once. */
  function annIsOut() {
    const judge = new AvailabilityJudge(['ANN', 'BOB']);
    for (const time of [0, 4000, 9000]) judge.asks('ANN', time);
    judge.asks('BOB', 100);
    judge.getsIn('BOB', 100, 110);
    return judge;
  }

  it.each([
    [10_000, []],
    [10_001, ['ANN was kept out for 10001 ms']],
  ])('counts from the first try to the answer that admits, at %i ms', (time, findings) => {
    const judge = annIsOut();
    expect(judge.areAllInSince(0)).toBe(false);
    judge.getsIn('ANN', 9000, time);
    expect([judge.areAllInSince(100), judge.areAllInSince(101)]).toEqual([true, false]);
    expect(judgeSpells(judge.takeSpells(60_000))).toEqual(findings);
    expect(judge.takeSpells(70_000)).toEqual([]);
  });

  it('finds a user who never gets in', () => {
    expect(judgeSpells(annIsOut().takeSpells(20_000))).toEqual(['ANN was kept out for 20000 ms']);
  });
});

it('the plan has every kind on every part and every pair of parts in a cycle, and every pair of kinds in 16', () => {
  const plan = (cycles: number) => planRounds(cycles * FAULTS_PER_CYCLE, new Chance('1'));
  const pairs = plan(1).filter((round) => round.length === 2);
  expect(new Set(pairs.map((round) => round.map(({ part }) => part).join())).size).toBe(21);
  expect([1, 16].map((cycles) => new Set(plan(cycles).map(describeRound)).size)).toEqual([28 + 21, 28 + 21 * 16]);
});
