// The rules of ownership, asked directly. The other files here reach them through a Receiver or a logon.
import { describe, expect, it } from 'vitest';
import { SEVPRE_MODULE } from '../../../src/acf2/embedded/database/new-database.js';
import type { EntryState } from '../../../src/acf2/model/host.js';
import { UNKNOWN_OWNER } from '../../../src/acf2/model/links.js';
import { loadText } from '../../../src/config/members/load.js';
import { decide, select } from '../../../src/gateway/ownership/decisions.js';
import { whyLeftToHost } from '../../../src/gateway/ownership/host-owned.js';
import { accessBarOf, barOf, newObject } from '../../../src/gateway/ownership/ledger.js';
import { describeSides, linkRow } from '../../../src/gateway/ownership/listing.js';
import { claimAtLogon } from '../../../src/gateway/ownership/logon-claim.js';
import { ownershipPolicy, policyWithoutAsamconf } from '../../../src/gateway/ownership/policy.js';
import { isBarredByLink, isKeptLocal, isOwner, reachOf } from '../../../src/gateway/ownership/standing.js';
import { mayOpenInOutage, mayOpenLocally } from '../../../src/gateway/ownership/stored-password.js';
import { makePlatform } from '../../harness/applier.js';

const DAY_MS = 86_400_000;
const LINK = { objectId: 'ann', kind: 'logonid', name: 'ANN' } as const;
const MARK = { confirmedAt: 0, guesses: 0 };

function policyOf(statements = '') {
  const { settings } = loadText(statements);
  return ownershipPolicy(settings, settings);
}

const stateOf = (more = {}) =>
  ({ link: LINK, privileged: false, exits: { SEVPRE: SEVPRE_MODULE }, ...more }) as unknown as EntryState;

describe('a stored password', () => {
  const owners = (mark = {}) => ({ owner: 'ann', directory: { ...MARK, ...mark } });

  it.each([
    ["the owner's, just short of 30 days", LINK, owners(), 30 * DAY_MS - 1, true],
    ["the owner's, after 30 days", LINK, owners(), 30 * DAY_MS, false],
    ["the owner's, just before it expires", LINK, owners({ expiresAt: 5 }), 4, true],
    ["the owner's, as it expires", LINK, owners({ expiresAt: 5 }), 5, false],
    ["the owner's, after 9 guesses", LINK, owners({ guesses: 9 }), 0, true],
    ["the owner's, after 10", LINK, owners({ guesses: 10 }), 0, false],
    ["the owner's, once ended", LINK, owners({ ended: true }), 0, false],
    ["another's", LINK, { ...owners(), owner: 'bob' }, 0, false],
    ['one that was set for the owner on the host', LINK, { owner: 'ann' }, 99 * DAY_MS, true],
    ["the host's from before the link", LINK, {}, 0, false],
    ["the host's, with no link", undefined, {}, 0, true],
    ["the directory's, with no link", undefined, owners(), 0, false],
  ])('in an outage: %s', (_, link, origin, now, opens) => {
    expect(mayOpenInOutage(policyOf(), link, origin, now)).toBe(opens);
  });

  it.each([
    ["the host's own", '', {}, {}, true],
    ['one from before the adoption', '', {}, { beforeAdoption: true }, false],
    ['the same, once the link has gone', '', { link: undefined }, { beforeAdoption: true }, true],
    ['the same, for an excluded user', 'AS.USER.EXCLUDE ANN', {}, { beforeAdoption: true }, true],
    ['the same, with no SEVPRE', '', { exits: {} }, { beforeAdoption: true }, true],
    ['one that was set for the owner', '', {}, { owner: 'ann' }, true],
    ['one that was set for an earlier owner', '', {}, { owner: 'bob' }, false],
    ['a replicated one', '', {}, owners(), true],
    ['a replicated one that has ended', '', {}, owners({ ended: true }), false],
    ["another's replicated one", '', {}, { ...owners(), owner: 'bob' }, false],
    ['a replicated one, with no link', '', { link: undefined }, owners(), false],
    ['a replicated one, with a privilege', '', { privileged: true }, owners(), false],
    ['the same, with an exact INCLUDE', 'AM.USER.INCLUDE ANN', { privileged: true }, owners(), true],
  ])('where ACF2 judges: %s', (_, statements, state, origin, opens) => {
    expect(mayOpenLocally(policyOf(statements), 'ANN', stateOf(state), origin)).toBe(opens);
  });
});

it.each([
  [{}, 'ann', true],
  [{}, 'bob', false],
  [{}, undefined, true],
  [{ bar: 'disabled' }, undefined, true],
  [{ bar: 'left' }, undefined, false],
  [{ kept: true }, undefined, false],
  [{ objectId: UNKNOWN_OWNER, kept: true }, undefined, true],
  [{ objectId: UNKNOWN_OWNER, kept: true }, 'ann', false],
])('of a link with %j, the user with the id %s is the owner: %s', (link, object, expected) => {
  expect(isOwner({ ...LINK, ...link }, object)).toBe(expected);
});

it.each([
  ['', true],
  ['AS.USER.EXCLUDE ANN', true],
  ['AM.USER.EXCLUDE ANN', true],
  ['AS.USER.EXCLUDE ANN\nAM.USER.EXCLUDE ANN', false],
])("under %j, a link's bar holds: %s", (statements, holds) => {
  const links = [{ ...LINK, bar: 'left' as const }, LINK, undefined];
  expect(links.map((link) => isBarredByLink(policyOf(statements), 'ANN', link))).toEqual([holds, false, false]);
});

it.each([
  ['', false, false],
  ['', true, true],
  ['AS.USER.INCLUDE A*', true, true],
  ['AM.USER.INCLUDE ANN', true, true],
  ['AS.USER.INCLUDE ANN', true, false],
  ['ACF2.LOGONID ANN', false, true],
  ['ACF2.MODEL ANN', false, true],
])('under %j, with a privilege %s, ACF2 keeps the logon: %s', (statements, privileged, expected) => {
  expect(isKeptLocal(policyOf(statements), 'ANN', stateOf({ privileged }))).toBe(expected);
});

it.each([
  [{}, undefined, undefined],
  [{ disabled: true }, 'disabled', 'disabled'],
  [{ disabled: true, absent: true }, 'absent', 'absent'],
  [{ absent: true, deletePending: true }, 'left', 'left'],
  [{ name: 'anna' }, undefined, 'renamed'],
  [{ name: 'anna', disabled: true }, 'disabled', 'renamed'],
  [{ name: 'anna', deletePending: true }, 'left', 'left'],
  [{ kind: 'role', name: 'anna', deletePending: true }, undefined, undefined],
])('an object with %j has the bar %s, and the logonid that follows it %s', (state, access, bar) => {
  const object = { ...newObject('ann', 'logonid', 'ann'), local: 'ANN', ...state };
  expect([accessBarOf(object), barOf(object)]).toEqual([access, bar]);
});

it('adopts nothing by itself while ASAMCONF has errors, and supposes a Receiver', () => {
  const { settings } = loadText('ACF2.ADOPT ALWAYS');
  expect(policyWithoutAsamconf(settings)).toMatchObject({ adopt: 'NEVER', hasReceiver: true });
  expect([ownershipPolicy(settings, undefined).hasReceiver, policyOf().hasReceiver]).toEqual([undefined, false]);
});

describe('on a host', () => {
  async function platform() {
    const made = makePlatform();
    await made.acf('SET LID', 'INSERT ANN NAME(ANN LEE)', 'INSERT BOSS NAME(THE BOSS) SECURITY', 'INSERT GATE');
    const logon = (logonid: string, user: object, statements = '') =>
      made.host.changeState((view) => claimAtLogon(policyOf(statements), view, logonid, user));
    const rows = (verb: 'adopt' | 'refuse' | 'release', selection = {}) =>
      select(made.view, verb, { names: new Set(), matchesMask: () => true, ...selection });
    return { ...made, logon, rows };
  }

  it.each([
    ['', 'ANN', 'change'],
    ['', 'NOBODY', 'nothing'],
    ['', 'BOSS', 'takeAccessAway'],
    ['AM.USER.INCLUDE BOSS', 'BOSS', 'change'],
    ['AM.USER.EXCLUDE ANN', 'ANN', 'nothing'],
    ['ACF2.MODEL ANN', 'ANN', 'takeAccessAway'],
    ['ACF2.MODEL NOBODY', 'NOBODY', 'nothing'],
    ['ACF2.LOGONID GATE', 'GATE', 'nothing'],
  ])("under %j, the directory's reach to %s is %s", async (statements, logonid, reach) => {
    expect(reachOf(policyOf(statements), (await platform()).view, 'logonid', logonid)).toBe(reach);
  });

  it.each([
    ['', false, undefined],
    ['ACF2.LOGONID ANN', true, 'fanout runs under'],
    ['ACF2.MODEL ANN', true, 'a model'],
    ['AM.USER.EXCLUDE ANN', true, 'AM.USER.EXCLUDE'],
    ['AS.USER.EXCLUDE ANN', false, 'AS.USER.EXCLUDE'],
    ['AS.USER.EXCLUDE ANN', true, undefined],
  ])('under %j, with a user %s, ANN is left to the host for %s', async (statements, hasUser, why) => {
    const said = whyLeftToHost(policyOf(statements), (await platform()).view, 'ANN', hasUser);
    expect(said).toEqual(why && expect.stringContaining(why));
  });

  it('a logon adopts a plain logonid, and the next user of its name is a stranger', async () => {
    const { logon, view } = await platform();
    expect(await logon('NOBODY', { object: 'n' })).toEqual({ standing: 'missing', state: [] });
    expect(await logon('ANN', { object: 'ann', fullName: 'Ann Lee' })).toMatchObject({ news: 'adopted' });
    expect(await logon('ANN', { object: 'ann' })).toEqual({ standing: 'owner', state: [] });
    expect(await logon('ANN', { object: 'new' }, 'PROVISIONING 127.0.0.1')).toEqual({
      standing: 'stranger',
      state: [],
    });
    expect(await logon('ANN', { object: 'new' })).toMatchObject({ standing: 'stranger', news: { cause: 'taken' } });
    expect(await logon('ANN', { object: 'new' })).toEqual({ standing: 'stranger', state: [] });
    expect(describeSides(linkRow(view, view.linkTo('logonid', 'ANN')!))).toBe('logonid ANN ("ANN LEE") for "ANN"');
  });

  it('a mask passes over a logonid that is taken or refused, unless it is named or all are asked for', async () => {
    const { logon, rows, host } = await platform();
    for (const object of ['ann', 'new']) await logon('ANN', { object });
    await logon('BOSS', { object: 'boss' });
    const names = (...args: Parameters<typeof rows>) =>
      Object.values(rows(...args)).map((list) => list.map(({ name }) => name).join());
    expect(names('adopt')).toEqual(['BOSS', 'ANN']);
    expect(names('adopt', { all: true })).toEqual(['ANN,BOSS', '']);
    expect(names('adopt', { names: new Set(['ANN']), matchesMask: () => false })).toEqual(['ANN', '']);
    expect(names('adopt', { kind: 'role' })).toEqual(['', '']);
    await host.changeState((view) => decide(view, 'refuse', rows('refuse').chosen[1]));
    expect([names('refuse'), names('adopt'), names('release')]).toEqual([
      ['ANN', ''],
      ['', 'ANN,BOSS'],
      ['ANN,BOSS', ''],
    ]);
  });

  it('a decision does nothing once the record concerns another object, or is in another state', async () => {
    const { logon, rows, view } = await platform();
    await logon('ANN', { object: 'ann' });
    await logon('BOSS', { object: 'boss' });
    const [[linked], [held]] = [rows('release').chosen, rows('adopt').chosen];
    const nothing = { row: undefined, state: [] };
    expect(decide(view, 'release', { ...linked, object: 'other' })).toEqual(nothing);
    expect(decide(view, 'adopt', { ...held, object: 'other' })).toEqual(nothing);
    expect(decide(view, 'adopt', { ...held, state: 'refused' })).toEqual(nothing);
  });

  it('a released logonid is not taken back by the next logon, until its refusal is released too', async () => {
    const { logon, rows, host } = await platform();
    const release = () => host.changeState((view) => decide(view, 'release', rows('release').chosen[0]));
    await logon('ANN', { object: 'ann' });
    await release();
    expect(await logon('ANN', { object: 'ann' })).toMatchObject({ standing: 'host' });
    expect(whyLeftToHost(policyOf(), host.view, 'ANN', true)).toBe('Its adoption is refused.');
    await release();
    expect(await logon('ANN', { object: 'ann' })).toMatchObject({ standing: 'owner' });
  });
});
