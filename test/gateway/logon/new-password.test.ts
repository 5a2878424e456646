// A new password, at a logon and through the API. The directory's and the stored one must never differ.
import { describe, expect, it, vi } from 'vitest';
import { objection } from '../../../src/gateway/logon/replies.js';
import { exitsOff, linkTo, LOCAL_BOB, miss, platform, result, verdict } from './platform.js';

const VETO = objection(22, 'FOG120E', 'NO SEASONS');
const CHANGE = { type: 'changePassword', user: 'ann', password: 'Secret1', newPassword: 'Secret2' } as const;
const RESET = { ...CHANGE, type: 'resetPassword', admin: 'boss' } as const;
const LOST = miss('unreachable', true);

describe('at a logon', () => {
  it('the stored password is out of use while the change is sent, and the new one is stored on its terms', async () => {
    const { logon, core, stored, mark, clock } = await platform();
    Object.assign(core.users.ANN, { interval: 1000, expiresIn: 50 });
    let meanwhile;
    core.next(undefined, async (own) => ((meanwhile = await stored()), { ...own(), recentChange: 'change' }));
    expect([await logon('ANN', 'Secret1', 'Secret2'), meanwhile, await stored()]).toEqual([
      '0 directory FOA005I',
      'none',
      'Secret2',
    ]);
    expect(core.requests[1]).toEqual({ ...CHANGE, user: 'ANN' });
    const now = clock.now();
    expect(mark()).toMatchObject({ expiresAt: now + 1_000_000, interval: 1000, recentChange: 'change', newestAt: now });
  });

  it.each([
    ['with NEWPXIT off', exitsOff('NEWPXIT'), undefined, /^22 directory FOG111E$/],
    [
      'by a GSO rule',
      'SET CONTROL(GSO); CHANGE PSWD MINPSWD(8); F ACF2,REFRESH(PSWD)',
      VETO,
      /^22 directory (?!FOG)\w+$/,
    ],
    ["by the site's exit", '', VETO, /^22 directory FOG120E$/],
  ])('a change that is refused %s is not sent', async (_, deck, veto, expected) => {
    const { logon, core, vetoes, stored } = await platform({ deck });
    vetoes.NEWPXIT = veto;
    expect(await logon('ANN', 'Secret1', 'Secret2')).toMatch(expected);
    expect([core.asked(), await stored()]).toEqual([['checkPassword'], 'Secret1']);
  });

  it.each([
    [result(11, { object: 'ann' }), undefined, '11 directory FOG112E', 'Secret1'],
    [result(1), undefined, '1 directory FOG112E', 'none'],
    [result(0, { object: 'new' }), undefined, '5 directory FOG115E', 'Secret1'],
    [miss('unreachable'), undefined, '3 directory FOG110E', 'Secret1'],
    [miss('overloaded'), undefined, '22 directory FOG101E', 'Secret1'],
    [miss('unsendable'), undefined, '7 directory FOG105E', 'Secret1'],
    [LOST, verdict(0), '0 directory FOA005I', 'Secret2'],
    [LOST, verdict(1), '22 directory FOG113E', 'none'],
    [LOST, verdict(0, { expiresIn: 0 }), '22 directory FOG113E', 'none'],
    [result(3, { uncertain: true }), miss('unreachable'), '22 directory FOG113E', 'none'],
  ])('a change that gets %j, and its check %j, gives %s and leaves %s', async (outcome, check, expected, left) => {
    const { logon, core, stored } = await platform();
    core.next(undefined, outcome, check);
    expect([await logon('ANN', 'Secret1', 'Secret2'), await stored()]).toEqual([expected, left]);
    expect(core.requests.slice(2)).toEqual(check ? [{ type: 'checkPassword', user: 'ANN', password: 'Secret2' }] : []);
  });

  it("the user is told the directory's reason, or else what its code means", async () => {
    const { said, core } = await platform();
    expect(await said('ANN', 'Secret1', 'ab')).toBe('PASSWORD NOT CHANGED: Too short');
    core.next(undefined, result(10));
    expect(await said('ANN', 'Secret1', 'Secret2')).toBe('PASSWORD NOT CHANGED: The new password has been used before');
  });

  it.each([
    [undefined, 'none'],
    ['recent', 'Secret2'],
  ])(
    'a refused change erases another stored password, unless that may be the newer: %s',
    async (recentChange, left) => {
      const { logon, core, host, stored } = await platform();
      await host.storePassword('ANN', 'Secret2', { owner: 'ann', isNewest: true });
      core.users.ANN.recentChange = recentChange;
      expect([await logon('ANN', 'Secret1', 'ab'), await stored()]).toEqual(['11 directory FOG112E', left]);
    },
  );

  it('a logonid that is released during the change gets no password', async () => {
    const { logon, core, write, stored } = await platform();
    core.next(undefined, async () => void (await write({ kind: 'unlink', objectId: 'ann' })));
    expect([await logon('ANN', 'Secret1', 'Secret2'), await stored()]).toEqual(['5 directory FOG115E', 'none']);
  });

  it("the site's exit sees a change that stays with ACF2", async () => {
    const { logon, vetoes, stored } = await platform({ statements: 'AS.USER.EXCLUDE BOB', deck: LOCAL_BOB });
    vetoes.NEWPXIT = VETO;
    expect([await logon('BOB', 'Local1', 'Secret2'), await stored('BOB')]).toEqual(['22 local FOG120E', 'Local1']);
  });
});

describe('with NEWPXIT alone', () => {
  const alone = (deck = '') => platform({ deck: `CHANGE BOB PASSWORD(Secret1) ${deck}; ${exitsOff('SEVPRE')}` });

  it('ACF2 checks the password, and a new one adopts the logonid and goes to the directory', async () => {
    const { logon, core, state, acf, isQuick } = await alone();
    expect([await logon('BOB', 'Secret1'), core.requests]).toEqual(['0 local', []]);
    core.users.BOB.interval = 1000;
    expect([await logon('BOB', 'Secret1', 'Secret2'), core.users.BOB.password]).toEqual(['0 local FOA005I', 'Secret2']);
    expect(state('BOB').passwordOrigin).toMatchObject({ owner: 'bob', directory: { interval: 1000 } });
    expect(core.asked()).toEqual(['checkPassword', 'changePassword']);
    await logon('ANN', 'Secret1', 'Secret2');
    await acf('SET CONTROL(GSO); CHANGE EXITS SEVPRE(ASCSVPRE); F ACF2,REFRESH(EXITS)');
    expect(await isQuick('Secret2')).toBe(true);
  });

  it.each([
    ['BOB', '', miss('unreachable'), '3 local FOG110E'],
    ['BOB', 'READALL', miss('unreachable'), '0 local FOA005I'],
    ['BOB', 'READALL', undefined, '0 local FOA005I'],
    ['BOB', '', verdict(2), '0 local FOA005I'],
    ['BOB', '', verdict(99), '99 local FOG112E'],
    ['ANN', '', verdict(2), '2 local FOG112E'],
    ['ANN', '', verdict(1), '1 local FOG112E'],
    ['ANN', '', verdict(0, { object: 'new' }), '5 local FOG115E'],
  ])('for %s %s, after %j, a change gets %s and is not sent', async (logonid, deck, answer, expected) => {
    const { logon, core, stored } = await alone(deck);
    core.next(answer);
    expect([await logon(logonid, 'Secret1', 'Secret2'), core.asked()]).toEqual([expected, ['checkPassword']]);
    expect(await stored(logonid)).toBe(expected.startsWith('0') ? 'Secret2' : 'Secret1');
  });

  it('a change waits for a fresh view of a real host', async () => {
    const { logon, host } = await alone();
    vi.spyOn(host, 'isFresh').mockReturnValue(false);
    expect(await logon('BOB', 'Secret1', 'Secret2')).toBe('22 local FOG101E');
  });
});

describe('through the API', () => {
  it('a change is stored, for as long as the last password was good', async () => {
    const { entry, host, stored, mark, isQuick, core } = await platform();
    await host.storePassword('ANN', 'Secret1', { owner: 'ann', expiresIn: 5, interval: 1_000_000 });
    expect([await entry.change(CHANGE), await stored()]).toMatchObject([{ code: 0 }, 'Secret2']);
    expect(mark()).toMatchObject({ interval: 1_000_000 });
    core.users.ANN.expiresIn = 1_000_000;
    expect(await isQuick('Secret2')).toBe(true);
  });

  it.each([
    [CHANGE, result(0), 'Secret2'],
    [CHANGE, result(11), 'Secret1'],
    [CHANGE, result(1), 'none'],
    [CHANGE, result(6), 'none'],
    [{ ...CHANGE, password: 'Secret3' }, result(1), 'Secret1'],
    [{ ...CHANGE, password: 'Secret3' }, result(2), 'none'],
    [CHANGE, result(0, { object: 'new' }), 'Secret1'],
    [CHANGE, result(1, { object: 'new' }), 'Secret1'],
    [CHANGE, LOST, 'none'],
    [RESET, result(0, { object: 'ann' }), 'none'],
    [RESET, result(2), 'Secret1'],
  ])('%j that gets %j leaves %s', async (request, outcome, left) => {
    const { entry, core, stored } = await platform();
    core.next(outcome);
    expect([await entry.change(request), await stored()]).toEqual([outcome, left]);
  });

  it("a first password is stored for a linked logonid, also over the host's own", async () => {
    const { entry, write, stored, host } = await platform({ deck: LOCAL_BOB });
    await write(...linkTo('BOB', 'bob'));
    await host.erasePassword('ANN');
    for (const user of ['ann', 'bob']) await entry.change({ ...CHANGE, user });
    expect([await stored('ANN'), await stored('BOB')]).toEqual(['Secret2', 'Secret2']);
  });

  it('a link by name alone loses its password to a change that names the user', async () => {
    const { entry, write, host, stored } = await platform();
    await write(...linkTo('BOB', '', { kept: true }));
    await host.storePassword('BOB', 'Secret1');
    await entry.change({ ...CHANGE, user: 'bob' });
    expect(await stored('BOB')).toBe('none');
  });

  it("adopts nothing, and leaves the host's own password alone", async () => {
    const { entry, write, acf, stored, state } = await platform({ deck: LOCAL_BOB });
    expect(await entry.change({ ...CHANGE, user: 'bob' })).toMatchObject({ code: 0 });
    expect([await stored('BOB'), state('BOB').link]).toEqual(['Local1', undefined]);
    await acf('CHANGE BOB AUDIT');
    await write(...linkTo('BOB', 'bob'));
    await entry.change({ ...RESET, user: 'bob' });
    expect(await stored('BOB')).toBe('Local1');
  });

  it('under AUTH LOCAL does not touch the stored password', async () => {
    const { entry, core, stored } = await platform();
    core.isOff = true;
    core.next(async () => ({ ...miss('unreachable'), text: await stored() }));
    expect(await entry.change(CHANGE)).toMatchObject({ text: 'Secret1' });
  });

  it.each([
    ['a privileged logonid', { deck: 'CHANGE ANN AUDIT' }, 'ann', result(0), 'Secret1 ended'],
    ['one whose user has a new name', {}, 'ann.lee', result(0), 'Secret1 ended'],
    ['the same, if the answer is uncertain', {}, 'ann.lee', result(3, { uncertain: true }), 'Secret1 ended'],
    ['the same, if the change is refused', {}, 'ann.lee', result(11), 'Secret1'],
    [
      'one that ACF2 judges by a replicated password',
      { statements: 'AS.USER.EXCLUDE ANN' },
      'ann',
      result(0),
      'Secret1',
    ],
    ['the same, with SEVPRE off', { deck: exitsOff('SEVPRE') }, 'ann', result(0), 'Secret1'],
  ])("the directory's old password on %s", async (_, options, user, outcome, left) => {
    const { entry, core, stored } = await platform(options);
    core.next({ ...outcome, object: 'ann' });
    await entry.change({ ...CHANGE, user });
    expect(await stored()).toBe(left);
  });

  it('a renamed user whose logonid has no stored password changes theirs all the same', async () => {
    const { entry, core, host } = await platform();
    await host.erasePassword('ANN');
    core.users['ANN.LEE'] = core.users.ANN;
    expect(await entry.change({ ...CHANGE, user: 'ann.lee' })).toMatchObject({ code: 0, object: 'ann' });
  });

  it('a change that waits behind another keeps no copy if the logonid is promoted meanwhile', async () => {
    const { entry, core, acf, stored } = await platform();
    const release = core.delay();
    const changes = [entry.change({ ...CHANGE, newPassword: 'ab' }), entry.change(CHANGE)];
    await acf('CHANGE ANN AUDIT');
    release();
    expect([await Promise.all(changes), await stored()]).toMatchObject([[{ code: 11 }, { code: 0 }], 'Secret1 ended']);
  });
});
