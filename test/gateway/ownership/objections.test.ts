// When a record that exists may be adopted, case by case.
import { describe, expect, it } from 'vitest';
import { UNKNOWN_OWNER } from '../../../src/acf2/model/links.js';
import { describeAdoption, fullNameOnHost, isFreeToAdopt } from '../../../src/gateway/ownership/adoption.js';
import { objectionToAdoption, recordObjection } from '../../../src/gateway/ownership/adoption.js';
import { claimAtLogon, concernsDirectory, staysWithHost } from '../../../src/gateway/ownership/logon-claim.js';
import { arePlainlyTwoPeople } from '../../../src/gateway/ownership/person-names.js';
import { held, policyOf, RECEIVER, viewOf, type Records } from './records.js';

const ANN = { kind: 'logonid', name: 'ANN', objectId: 'ann', objectName: 'ann', renamed: false } as const;
const PAY = { kind: 'role', name: 'PAY', objectId: 'pay', objectName: 'pay', renamed: false } as const;
const SYNCED = { remembered: { 'first sync': 'over' } };
const BY_NAME = { links: [{ kind: 'logonid', name: 'ANN', objectId: UNKNOWN_OWNER, kept: true }] } satisfies Records;
const BOBS = { links: [{ kind: 'logonid', name: 'ANN', objectId: 'bob' }] } satisfies Records;
const REFUSAL = { state: 'refused', cause: 'released', reason: 'Released.' } as const;

const NEVER = 'notAutomatic: ACF2.ADOPT NEVER is in force, or ASAMCONF has errors.';
const TOO_LATE = "notAutomatic: It existed already, and the platform's first Full Sync is over.";
const RENAMED = 'renamed: The user was renamed to this name.';
const TAKEN = 'taken: It is linked to another directory object.';

const withAnn = (fields: object) => ({ logonids: { ANN: fields } });
const withHold = (objectId: string, more = {}) => ({ adoptions: [held('ANN', objectId, more)] });
const annsView = (records: Records = {}) => viewOf({ ...withAnn({}), ...records });

function outcome(statements: string, records: Records, candidate) {
  const objection = objectionToAdoption(policyOf(statements), annsView(records), candidate);
  return objection ? `${objection.cause}: ${objection.reason}` : 'adopted';
}

describe('a logonid', () => {
  it.each<[string, string, Records, object, string]>([
    ['in the first Full Sync', RECEIVER, {}, {}, 'adopted'],
    ['after it', RECEIVER, SYNCED, {}, TOO_LATE],
    ['after it, under ALWAYS', `${RECEIVER}; ACF2.ADOPT ALWAYS`, SYNCED, {}, 'adopted'],
    ['with no Receiver', '', SYNCED, {}, 'adopted'],
    ['that the Receiver leaves alone', `${RECEIVER}; AM.USER.EXCLUDE ANN`, SYNCED, {}, 'adopted'],
    ['under NEVER', 'ACF2.ADOPT NEVER', {}, {}, NEVER],
    ['under NEVER, with an exact INCLUDE', 'ACF2.ADOPT NEVER; AS.USER.INCLUDE ANN', {}, {}, 'adopted'],
    ['with powers', '', withAnn({ READALL: true, MAINT: true }), {}, 'notPlain: It has READALL and MAINT.'],
    ['with a power and an exact INCLUDE', 'AM.USER.INCLUDE ANN', withAnn({ READALL: true }), {}, 'adopted'],
    ['with a power and a mask', 'AM.USER.INCLUDE AN*', withAnn({ AUDIT: true }), {}, 'notPlain: It has AUDIT.'],
    ['that is the model', 'ACF2.MODEL ANN', {}, {}, 'notPlain: It is the model.'],
    ["that is another Receiver's model", '', { remembered: { model: 'STAFF ANN' } }, {}, 'notPlain: It is the model.'],
    ['that the gateway runs under', 'ACF2.LOGONID ANN', {}, {}, "notPlain: It is the gateway's own."],
    ['that is linked to another, whatever the statements', 'AM.USER.INCLUDE ANN', BOBS, {}, TAKEN],
    ['after a rename, whatever the statements', 'AM.USER.INCLUDE ANN', {}, { renamed: true }, RENAMED],
    ['that is held for this rename', '', withHold('ann', { cause: 'renamed' }), {}, RENAMED],
    ["that is held for another's rename", '', withHold('bob', { cause: 'renamed' }), {}, 'adopted'],
    ['that is held for a cause that has gone', '', withHold('ann'), {}, 'adopted'],
    ['that was refused to this user', 'AM.USER.INCLUDE ANN', withHold('ann', REFUSAL), {}, 'released: Released.'],
    ['that was refused to another', '', withHold('bob', REFUSAL), {}, 'adopted'],
    ['that was refused to an unknown user', '', withHold(UNKNOWN_OWNER, REFUSAL), {}, 'released: Released.'],
    ['that was refused, with no id', '', withHold('bob', REFUSAL), { objectId: UNKNOWN_OWNER }, 'released: Released.'],
    ['known by name, with a power', '', { ...BY_NAME, ...withAnn({ MAINT: true }) }, {}, 'adopted'],
    ['the same, with a Receiver', RECEIVER, { ...BY_NAME, ...withAnn({ MAINT: true }) }, {}, 'notPlain: It has MAINT.'],
    ['known by name, under NEVER', `${RECEIVER}; ACF2.ADOPT NEVER`, { ...BY_NAME, ...SYNCED }, {}, 'adopted'],
  ])('%s', (_, statements, records, candidate, expected) => {
    expect(outcome(statements, records, { ...ANN, ...candidate })).toBe(expected);
  });

  it.each([
    ['MARY LEE', { fullName: 'Ann Lee' }, 'notPlain: It has the NAME "MARY LEE", which is another person\'s.'],
    ['LEE, A', { fullName: 'Ann Lee' }, 'adopted'],
    ['MARY LEE', { fullName: 'Ann Lee', mappedName: 'MARY LEE' }, 'adopted'],
    ['MARY LEE', {}, 'adopted'],
    ['MARY LEE', { fullName: 'ann' }, 'adopted'],
    ['ANN', { fullName: 'Mary Lee' }, 'adopted'],
    [undefined, { fullName: 'Mary Lee' }, 'adopted'],
  ])('with the NAME %s, for a user with %j', (NAME, candidate, expected) => {
    expect(outcome('', withAnn({ NAME }), { ...ANN, ...candidate })).toBe(expected);
  });
});

describe('a role', () => {
  const logonids = { ANN: {}, OPS: { OPERATOR: true }, PAY: { NAME: 'PAYROLL BATCH', READALL: true } };

  it.each<[string, string[] | 'GROUP', string]>([
    ['', ['ANN', 'GONE'], 'adopted'],
    ['', ['ANN', 'OPS'], 'notPlain: It has the member OPS, which has OPERATOR.'],
    ['', ['ANN', 'A-'], 'notPlain: It has the mask A- among its members.'],
    ['', 'GROUP', 'notPlain: It is a group of roles.'],
    ['AM.GROUP.INCLUDE PAY', ['OPS'], 'adopted'],
    ['ACF2.ADOPT NEVER; AM.USER.INCLUDE PAY', ['ANN'], NEVER],
  ])('under %j, with the members %j', (statements, members, expected) => {
    expect(outcome(statements, { logonids, roles: { PAY: members } }, PAY)).toBe(expected);
  });

  it('is held after the first Full Sync, since no logon adopts it, and after a rename', () => {
    const roles = { PAY: ['ANN'] };
    expect(outcome('', { roles, ...SYNCED }, PAY)).toBe(TOO_LATE);
    expect(outcome('', { roles }, { ...PAY, renamed: true })).toBe('renamed: The group was renamed to this name.');
  });

  it('does not take the NAME of a logonid that is called the same', () => {
    expect(fullNameOnHost(viewOf({ logonids }), 'role', 'PAY')).toBeUndefined();
    expect(fullNameOnHost(viewOf({ logonids }), 'logonid', 'GONE')).toBeUndefined();
  });
});

it.each([
  ['HAAKON BJOERNSTAD', 'Håkon Bjørnstad', false],
  ['KAETHE OEZ', 'Käthe Öz', false],
  ['JUERGEN LEE', 'Ju\u0308rgen Lee', false],
  ['JÜRGEN LEE', 'Juergen Lee', false],
  ['IVAN PETROV', 'Иван Петров', false],
  ["D'ARCY, A", 'Ann Darcy', false],
  ['VANDERBERG', 'Van der Berg', false],
  ['- - -', 'Ann Lee', false],
  ['ANN LEE', '?', false],
  ['LEE ANN PAYROLL DEPT', 'Ann Lee', false],
  ['LEE', 'Ann Marie Lee', false],
  ['OPERATOR 1', '1 Operator', false],
  ['CHRISTOPHER LEE', 'Chris Lee', false],
  ['AL BO', 'Al Bosworth', false],
  ['A LEE', 'A Smith', true],
  ['A B', 'B A', true],
  ['LEE LEE', 'Ann Lee', true],
  ['A M LEE', 'Ann Rose Lee', true],
  ['NN LEE', 'Ann Lee', true],
  ['ROOM 12', 'Room 1', true],
])('%j and %j are plainly two people: %s', (onHost, inDirectory, expected) => {
  expect(arePlainlyTwoPeople(onHost, inDirectory)).toBe(expected);
});

describe('a hold', () => {
  const hold = held('ANN', 'ann', { fullName: 'Ann Lee' });

  it('names both sides', () => {
    const objection = objectionToAdoption(policyOf(), annsView(BOBS), { ...ANN, fullName: 'Ann Lee' })!;
    const reason = 'It is linked to another directory object.';
    expect(objection).toEqual({ ...hold, cause: 'taken', reason });
    expect(describeAdoption(objection)).toBe(`The adoption of logonid ANN by "ann" ("Ann Lee") is held. ${reason}`);
    expect(describeAdoption(held('ANN', 'ann', REFUSAL))).toBe(
      'The adoption of logonid ANN by "ann" is refused. Released.',
    );
  });

  it('is written again only if something in it has changed', () => {
    const view = annsView({ adoptions: [hold], ...BOBS });
    expect(recordObjection(view, { ...hold })).toEqual([]);
    for (const fact of ['objectId', 'objectName', 'fullName', 'state', 'reason']) {
      const adoption = { ...hold, [fact]: 'other' };
      expect(recordObjection(view, adoption)).toEqual([{ kind: 'putAdoption', adoption }]);
    }
  });

  it('ends a link that was by name alone', () => {
    expect(recordObjection(annsView(BY_NAME), hold)).toEqual([
      { kind: 'putAdoption', adoption: hold },
      { kind: 'endLink', record: 'logonid', name: 'ANN' },
    ]);
  });

  it('is free once its cause has gone', () => {
    const view = annsView({ adoptions: [hold] });
    expect(['', 'ACF2.ADOPT NEVER'].map((each) => isFreeToAdopt(policyOf(each), view, hold))).toEqual([true, false]);
  });
});

describe('at a logon', () => {
  const stateOf = (more: object) => ({ bars: [], privileged: false, ...more }) as never;
  const [link] = BOBS.links;

  it.each([
    ['a plain logonid', '', 'ANN', {}, true],
    ['a name that cannot be a logonid', '', 'ANN.LEE', {}, false],
    ['an excluded logonid', 'AS.USER.EXCLUDE ANN', 'ANN', { link }, false],
    ['a privileged one', '', 'ANN', { link, privileged: true }, false],
    ['a held one', 'ACF2.ADOPT NEVER', 'ANN', { adoption: held('ANN', 'ann') }, false],
    ['one that is held for a cause that has gone', '', 'ANN', { adoption: held('ANN', 'ann') }, true],
    [
      'one whose hold has lapsed',
      'ACF2.ADOPT NEVER',
      'ANN',
      { adoption: held('ANN', 'ann', { state: 'lapsed' }) },
      true,
    ],
    ['a linked one that a namesake waits for', 'ACF2.ADOPT NEVER', 'ANN', { link, adoption: held('ANN', 'ann') }, true],
  ])('the directory is asked about %s: %#', (_, statements, logonid, state, expected) => {
    expect(concernsDirectory(policyOf(statements), annsView(), logonid, stateOf(state))).toBe(expected);
  });

  it.each([
    ['', {}, false],
    ['ACF2.ADOPT NEVER', {}, true],
    ['ACF2.ADOPT NEVER', { link }, false],
    ['ACF2.ADOPT NEVER', { bars: ['missing'] }, false],
  ])(
    'under %j, a logonid with %j stays with the host whatever the directory says: %s',
    (statements, state, expected) => {
      expect(staysWithHost(policyOf(statements), annsView(), 'ANN', stateOf(state))).toBe(expected);
    },
  );

  it.each<[string, string, Records, object, string, string | undefined]>([
    ['a plain logonid', '', {}, { object: 'ann' }, 'owner', 'adopted'],
    ['with no id', '', {}, {}, 'owner', 'adopted'],
    ['with an empty full name', '', withAnn({ NAME: 'MARY LEE' }), { object: 'ann', fullName: '' }, 'owner', 'adopted'],
    ["another person's", '', withAnn({ NAME: 'MARY LEE' }), { object: 'ann', fullName: 'Ann Lee' }, 'host', 'notPlain'],
    ['one that was known by name', RECEIVER, BY_NAME, { object: 'ann' }, 'owner', 'adopted'],
    [
      'the same, with a power',
      RECEIVER,
      { ...BY_NAME, ...withAnn({ MAINT: true }) },
      { object: 'ann' },
      'host',
      'notPlain',
    ],
    ['for a user who has another', '', { links: [{ ...link, name: 'BOB' }] }, { object: 'bob' }, 'host', 'renamed'],
    ['for a user who waits for another', '', { adoptions: [held('BOB', 'bob')] }, { object: 'bob' }, 'host', 'renamed'],
    ['for a user who waited for this one', '', withHold('ann'), { object: 'ann' }, 'owner', 'adopted'],
    [
      'with no id, though a user with none waits',
      '',
      { adoptions: [held('BOB', UNKNOWN_OWNER)] },
      {},
      'owner',
      'adopted',
    ],
  ])('a claim: %s', (_, statements, records, found, standing, expected) => {
    const { news, ...claim } = claimAtLogon(policyOf(statements), annsView(records), 'ANN', found);
    expect([claim.standing, typeof news === 'object' ? news.cause : news]).toEqual([standing, expected]);
  });
});
