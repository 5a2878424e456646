// The decision table of docs/logon.md, row by row.
import { describe, expect, it, vi } from 'vitest';
import { objection } from '../../../src/gateway/logon/replies.js';
import { logHostWarnings } from '../../../src/gateway/logon/system-entry.js';
import { HasherBusyError } from '../../../src/support/passwords.js';
import { exitsOff, linkTo, LOCAL_BOB, miss, platform, verdict } from './platform.js';

const DAY = 86_400;
const VETO = objection(22, 'FOG120E', 'NOT TODAY');
const bar = (why: 'disabled' | 'left') => ({ kind: 'bar', logonid: 'ANN', bar: why }) as const;

describe('with no question to the directory', () => {
  it('an empty logonid, password or new password is refused', async () => {
    const { logon, core } = await platform();
    const replies = [await logon('', 'Secret1'), await logon('ANN', ''), await logon('ANN', 'Secret1', ' ')];
    expect([new Set(replies), core.requests]).toEqual([new Set(['7 local FOG104E']), []]);
  });

  it('ACF2 checks and changes the password of an excluded user', async () => {
    const { logon, radius, core, stored, fields } = await platform({
      statements: 'AS.USER.EXCLUDE BOB',
      deck: LOCAL_BOB,
    });
    expect([await logon('BOB', 'Secret1'), await radius('BOB', 'Local1')]).toEqual([
      '1 local ACF01012',
      '2 local FOG316E',
    ]);
    expect(await logon('BOB', 'Local1', 'Secret2')).toBe('0 local FOA005I');
    expect([await stored('BOB'), (await fields('BOB'))['ACC-SRCE'], core.requests]).toEqual(['Secret2', 'TERM1', []]);
  });

  it("a privileged logonid does not open to the directory's password", async () => {
    const { logon, core } = await platform({ deck: 'CHANGE ANN AUDIT' });
    expect([await logon('ANN', 'Secret1'), core.requests]).toEqual(['1 local ACF01012', []]);
  });

  it("the site's SEVPRE exit refuses", async () => {
    const { logon, vetoes, core } = await platform();
    vetoes.SEVPRE = VETO;
    expect([await logon('ANN', 'Secret1'), core.requests]).toEqual(['22 local FOG120E', []]);
  });

  it("with both exits off, ACF2 does everything, and the site's exits and RADIUS nothing", async () => {
    const { logon, radius, vetoes, core, host, log } = await platform({
      deck: `${LOCAL_BOB}; ${exitsOff('SEVPRE', 'NEWPXIT')}`,
    });
    Object.assign(vetoes, { SEVPRE: VETO, NEWPXIT: VETO });
    expect([await logon('BOB', 'Local1', 'Secret2'), await logon('BOB', 'Secret2')]).toEqual([
      '0 local FOA005I',
      '0 local',
    ]);
    expect([await radius('ANN', 'Secret1'), core.requests]).toEqual(['3 local FOG315E', []]);
    logHostWarnings(host, log);
    expect(log.ids()).toEqual(['FOG003W', 'FOG003W']);
    expect(log.entries[1].text).toMatch(/so NEWPXIT does not run.* CHANGE EXITS NEWPXIT\(ASCNPXIT\)/);
  });

  it('the start-up warns of a GSO rule that could refuse a password, and not of exits that are on', async () => {
    const { host, log } = await platform({ deck: 'SET CONTROL(GSO); CHANGE PSWD MINPSWD(8); F ACF2,REFRESH(PSWD)' });
    logHostWarnings(host, log);
    expect(log.entries).toEqual([{ level: 'warn', ...host.startupWarnings()[0] }]);
  });
});

describe('a right password', () => {
  it('that is stored asks for nothing more, and is counted', async () => {
    const { isQuick, core, fields, verdicts } = await platform();
    expect([await isQuick('Secret1'), await isQuick('Secret1'), verdicts]).toEqual([true, true, [true, true]]);
    expect(core.requests[0]).toEqual({ type: 'checkPassword', user: 'ANN', password: 'Secret1' });
    expect(await fields()).toMatchObject({ 'ACC-CNT': 2, 'ACC-SRCE': 'TERM1' });
  });

  it.each([
    [{}, 'stamp'],
    [{ object: undefined }, undefined],
    [{ recentChange: 'change' }, undefined],
  ])('that is new is stored on its terms, and under %j with the stamp %s', async (more, stamp) => {
    const { logon, core, stored, mark, clock, fields, verdicts } = await platform();
    Object.assign(core.users.ANN, {
      password: 'Secret2',
      expiresIn: 9 * DAY,
      interval: 30 * DAY,
      stamp: 'stamp',
      ...more,
    });
    expect([await logon('ANN', 'Secret2'), await stored(), verdicts]).toEqual([
      '0 directory',
      'Secret2',
      [!('object' in more)],
    ]);
    expect(mark()).toMatchObject({ expiresAt: clock.now() + 9000 * DAY, interval: 30 * DAY });
    expect([mark()!.stamp, (await fields())['ACC-CNT'], core.requests.length]).toEqual([stamp, 1, 1]);
  });

  it('gets a warning within ACF2.EXPIREWARN days of its expiry', async () => {
    const { said, core } = await platform({ statements: 'ACF2.EXPIREWARN 3' });
    core.next(...[3 * DAY + 1, 3 * DAY].map((expiresIn) => verdict(0, { expiresIn })));
    expect([await said('ANN', 'Secret1'), await said('ANN', 'Secret1')]).toEqual(['', 'PASSWORD EXPIRES IN 3 DAYS']);
  });

  it('that has expired is erased, and needs a new one, by RADIUS too', async () => {
    const { logon, radius, core, stored } = await platform();
    core.users.ANN.expiresIn = 0;
    const expired = '22 directory ACF01017 new password needed';
    expect([await logon('ANN', 'Secret1'), await stored(), await radius('ANN', 'Secret1')]).toEqual([
      expired,
      'none',
      expired,
    ]);
    expect(await logon('ANN', 'Secret1', 'ab')).toBe('11 directory FOG112E new password needed');
    expect(await logon('ANN', 'Secret1', 'Secret2')).toBe('0 directory FOA005I');
  });

  it.each([
    ['DELETE ANN', '2 directory ACF01004'],
    ['CHANGE ANN SUSPEND', '5 directory FOA002E'],
    ['CHANGE ANN EXPIRE(01/02/20)', '5 directory ACF01014'],
  ])('is refused after %s, and no change goes out', async (deck, expected) => {
    const { logon, core } = await platform({ deck });
    expect([await logon('ANN', 'Secret1'), await logon('ANN', 'Secret1', 'Secret2')]).toEqual([expected, expected]);
    expect(core.requests.map(({ type, wantFullName }) => wantFullName ?? type)).toEqual([
      'checkPassword',
      'checkPassword',
    ]);
  });

  it("is refused if the logonid's dates may have been misread", async () => {
    const { logon, host, core } = await platform();
    const state = host.entryState('ANN');
    vi.spyOn(host, 'entryState').mockReturnValue({ ...state, datesInDoubt: true });
    core.users.ANN.password = 'Secret2';
    expect(await logon('ANN', 'Secret2')).toBe('22 directory FOZ074E');
  });
});

describe('a denial', () => {
  it.each([
    [1, 'Secret2', '1 directory ACF01012', 'Secret1', 1],
    [1, 'Secret1', '1 directory ACF01012', 'none', 1],
    [6, 'Secret2', '6 directory FOG108E', 'Secret1', undefined],
    [6, 'Secret1', '6 directory FOG108E', 'none', undefined],
    [2, 'Secret2', '2 directory FOG106E', 'none', undefined],
    [99, 'Secret1', '99 directory FOG109E', 'Secret1', undefined],
  ])('with code %i, of %s, gives %s and leaves %s stored', async (code, password, expected, left, violations) => {
    const { logon, core, stored, fields, verdicts } = await platform();
    core.next(verdict(code));
    expect([await logon('ANN', password), await stored()]).toEqual([expected, left]);
    const { SUSPEND, 'PSWD-VIO': counted } = await fields();
    expect([SUSPEND, counted, verdicts]).toEqual([undefined, violations, code === 1 || code === 6 ? [false] : []]);
  });

  it.each(['SUSPEND', 'CANCEL'])('with code 5 sets %s, which holds in an outage, until a later 0', async (bit) => {
    const { logon, inOutage, core, state } = await platform({ statements: `ACF2.DISABLE ${bit}` });
    core.next(verdict(5));
    expect(await logon('ANN', 'Secret1')).toBe('5 directory FOG107E');
    expect([state().gatewayBits, state().link!.bar]).toEqual([[bit], 'disabled']);
    expect(await inOutage('ANN', 'Secret1')).toBe(`5 local ${bit === 'CANCEL' ? 'FOA001E' : 'FOA002E'}`);
    expect([await logon('ANN', 'Secret1'), state().bars, state().link!.bar]).toEqual(['0 directory', [], undefined]);
  });

  it("with code 5 keeps the user out when an administrator lifts their own SUSPEND, and keeps a leaver's bar", async () => {
    const { logon, inOutage, said, core, acf, write, state, fields } = await platform({ deck: 'CHANGE ANN SUSPEND' });
    await write(bar('left'));
    core.next(verdict(5, { object: 'ann' }));
    await logon('ANN', 'Secret1');
    await acf('CHANGE ANN NOSUSPEND');
    expect([await inOutage('ANN', 'Secret1'), state().link!.bar]).toEqual(['5 local FOG116E', 'left']);
    core.next(miss('unreachable'));
    expect(await said('ANN', 'Secret2')).toBe('THE USER OF ANN IS DISABLED, RENAMED OR GONE IN THE DIRECTORY');
    expect(await fields()).not.toHaveProperty('PSWD-VIO');
    expect(await logon('ANN', 'Secret1')).toBe('0 directory');
  });

  it("passes on the directory's reason", async () => {
    const { said, core } = await platform();
    core.next(verdict(22, { reason: 'Outside logon hours' }));
    expect(await said('ANN', 'Secret1')).toBe('THE DIRECTORY REFUSES ANN: Outside logon hours');
  });
});

describe('with no verdict', () => {
  it.each([
    ['unreachable', '0 local', '3 local FOG315E', ['unreachable ANN The core is unreachable.']],
    ['rejected', '0 local', '3 local FOG315E', ['rejected ANN The core is rejected.']],
    ['overloaded', '22 directory FOG101E', '22 directory FOG101E', []],
    ['unsendable', '7 directory FOG105E', '7 directory FOG105E', []],
  ] as const)(
    'from a core that is %s, a logon gets %s, and one by RADIUS %s',
    async (why, expected, byRadius, noted) => {
      const { logon, radius, core, fallbacks, verdicts } = await platform();
      core.next(miss(why), miss(why));
      expect([await logon('ANN', 'Secret1'), await radius('ANN', 'Secret1')]).toEqual([expected, byRadius]);
      expect([fallbacks, verdicts]).toEqual([noted, []]);
    },
  );

  it('the stored password counts guesses, cannot be changed, and ends after 30 days', async () => {
    const { inOutage, core, mark, clock, stored, fallbacks } = await platform();
    core.isOff = true;
    expect([await inOutage('ANN', 'Secret2'), mark()!.guesses]).toEqual(['1 local ACF01012', 1]);
    expect([await inOutage('ANN', 'Secret1', 'Secret2'), await stored()]).toEqual(['3 local FOG110E', 'Secret1']);
    clock.setDate(clock.now() + 30_000 * DAY);
    expect([await inOutage('ANN', 'Secret1'), fallbacks[0]]).toEqual([
      '3 local FOA014E',
      expect.stringMatching(/^auth_local ANN/),
    ]);
  });

  it("a logonid that stays the host's is ACF2's even if the core is only busy", async () => {
    const { logon, core, fallbacks } = await platform({ deck: `${LOCAL_BOB} READALL` });
    core.next(miss('overloaded'), verdict(99));
    expect([await logon('BOB', 'Local1'), await logon('BOB', 'Local1'), fallbacks]).toEqual(['0 local', '0 local', []]);
  });

  it('a fault refuses the logon, and is logged unless the hasher is only busy', async () => {
    const { logon, core, log } = await platform();
    core.next(...[new HasherBusyError(), new Error('disk I/O error')].map((error) => () => Promise.reject(error)));
    expect([await logon('ANN', 'Secret1'), await logon('ANN', 'Secret1')]).toEqual([
      '22 local FOG101E',
      '22 local FOG102E',
    ]);
    expect(log.entries).toEqual([
      { level: 'error', id: 'FOG020E', logonid: 'ANN', text: 'A system entry failed. disk I/O error' },
    ]);
  });
});

describe('RADIUS', () => {
  it('stores no password where there is none, but counts the access, and obeys a bar', async () => {
    const { radius, stored, core, fields, acf } = await platform();
    expect([await radius('BOB', 'Secret1'), await radius('BOB', 'Secret1')]).toEqual(['0 directory', '0 directory']);
    expect([await stored('BOB'), core.requests[1].wantPasswordStamp]).toEqual(['none', undefined]);
    expect((await fields('BOB'))['ACC-CNT']).toBe(2);
    await acf('CHANGE BOB SUSPEND');
    expect([await radius('BOB', 'Secret1'), (await fields('BOB'))['ACC-CNT']]).toEqual(['5 directory FOA002E', 2]);
  });

  it("replaces a stored password of the directory's, but not the host's own, unless the host is sent passwords", async () => {
    const { radius, stored, core, host } = await platform({ deck: LOCAL_BOB });
    core.users.ANN.password = 'Secret2';
    await radius('ANN', 'Secret2');
    await radius('BOB', 'Secret1');
    expect([await stored('ANN'), await stored('BOB')]).toEqual(['Secret2', 'Local1']);
    Object.assign(host, { sendsPasswords: true });
    await radius('BOB', 'Secret1');
    expect(await stored('BOB')).toBe('Secret1');
  });
});

describe('whose the logonid is', () => {
  it("another user of the owner's name is refused, and nothing in the record changes", async () => {
    const { logon, said, core, stored, fields, state } = await platform({ statements: 'PROVISIONING 127.0.0.1' });
    const before = await fields();
    core.next(
      ...[0, 1, 5].map((code) => verdict(code, { object: 'new' })),
      verdict(0, { object: 'new', expiresIn: 0 }),
    );
    const replies = [await logon('ANN', 'Secret1'), await logon('ANN', 'Secret1'), await logon('ANN', 'Secret1')];
    expect(replies).toEqual(['5 directory FOG115E', '1 directory ACF01012', '5 directory FOG107E']);
    expect(await said('ANN', 'Secret1')).toBe('ANN BELONGS TO ANOTHER USER');
    expect([await stored(), await fields(), state().adoption, core.requests.length]).toEqual([
      'Secret1',
      before,
      undefined,
      4,
    ]);
  });

  it('with no Receiver, that user is held once their password is right, with their full name', async () => {
    const { logon, core, state, log, audit } = await platform();
    core.users.ANN = { object: 'new', password: 'Secret2', fullName: 'Ann Roe' };
    expect([await logon('ANN', 'Secret1'), state().adoption, core.requests.length]).toEqual([
      '1 directory ACF01012',
      undefined,
      1,
    ]);
    expect([await logon('ANN', 'Secret2'), state().adoption]).toMatchObject([
      '5 directory FOG115E',
      { fullName: 'Ann Roe' },
    ]);
    expect(log.entries).toMatchObject([
      { id: 'FOG024W', logonid: 'ANN', object: 'new', text: expect.stringContaining('is held') },
    ]);
    expect(audit.entries).toEqual(log.entries);
  });

  it.each([
    ['Secret1', '0 directory', 'Secret1'],
    ['Local1', '1 directory ACF01012', 'none'],
  ])('a first logon with %s adopts a plain logonid', async (password, expected, left) => {
    const { logon, core, state, stored, log, audit } = await platform({ deck: `${LOCAL_BOB} NAME(BOB ROE)` });
    expect([await logon('BOB', password), state('BOB').link!.objectId, await stored('BOB')]).toEqual([
      expected,
      'bob',
      left,
    ]);
    expect([core.requests, log.entries]).toMatchObject([[{ wantFullName: true }], []]);
    expect(audit.entries).toEqual([
      { level: 'info', id: 'FOG023I', logonid: 'BOB', object: 'bob', text: 'A logon has adopted BOB' },
    ]);
  });

  it("another person's logonid is held, and ACF2 judges it from then on", async () => {
    const { logon, core, state } = await platform({ deck: `${LOCAL_BOB} NAME(MARY SMITH)` });
    expect([await logon('BOB', 'Secret1'), await logon('BOB', 'Local1')]).toEqual(['1 local ACF01012', '0 local']);
    expect([state('BOB').adoption!.cause, core.requests.length]).toEqual(['notPlain', 1]);
  });

  it('a logonid with no link is left to ACF2 if the directory has no such user, but not if it cannot tell', async () => {
    const { logon, inOutage, core } = await platform({ deck: LOCAL_BOB });
    core.next(verdict(2), verdict(99));
    const replies = [await logon('BOB', 'Local1'), await logon('BOB', 'Local1'), await inOutage('BOB', 'Local1')];
    expect(replies).toEqual(['0 local', '99 directory FOG109E', '0 local']);
  });

  it('a link by name alone gets its id from the first core that sends one', async () => {
    const { logon, core, state } = await platform();
    core.next(verdict(0));
    expect([await logon('BOB', 'Secret1'), state('BOB').link!.objectId]).toEqual(['0 directory', '']);
    expect([await logon('BOB', 'Secret1'), state('BOB').link!.objectId]).toEqual(['0 directory', 'bob']);
    expect(core.requests).toMatchObject([{ wantFullName: true }, { wantFullName: true }]);
  });

  it('nothing is adopted on an old view of a real host, though a hold is made', async () => {
    const { logon, host, state, acf } = await platform();
    vi.spyOn(host, 'isFresh').mockReturnValue(false);
    expect([await logon('BOB', 'Secret1'), state('BOB').link]).toEqual(['22 directory FOG101E', undefined]);
    await acf(`${LOCAL_BOB} READALL`);
    expect([await logon('BOB', 'Local1'), state('BOB').adoption!.state]).toEqual(['0 local', 'held']);
  });

  it.each([
    [verdict(0, { object: 'cy' }), undefined, '0 directory', 'cy'],
    [verdict(0, { object: 'cy' }), verdict(0, { object: 'other' }), '22 directory FOG101E', undefined],
    [verdict(0, { object: 'cy' }), miss('unreachable'), '22 directory FOG101E', undefined],
    [verdict(1, { object: 'cy' }), undefined, '22 directory FOG101E', undefined],
    [verdict(0), miss('unreachable'), '0 directory', ''],
  ])(
    'a logonid that is inserted during the question is adopted only on a second answer: %j, %j',
    async (first, second, expected, owner) => {
      const { logon, core, acf, state } = await platform();
      core.users.CY = { object: 'cy', password: 'Secret1' };
      core.next(() => acf('INSERT CY').then(() => first), second);
      expect([await logon('CY', 'Secret1'), state('CY').link?.objectId]).toEqual([expected, owner]);
    },
  );

  it('a logonid that is promoted during the question is left to ACF2', async () => {
    const { logon, core, acf, write, state } = await platform();
    core.next(() => acf('CHANGE ANN AUDIT'));
    expect(await logon('ANN', 'Secret1')).toBe('1 local ACF01012');
    await write(...linkTo('BOB', 'bob'));
    core.next(() => acf(`${LOCAL_BOB} AUDIT`).then(() => miss('overloaded')));
    expect([await logon('BOB', 'Local1'), state().bars]).toEqual(['0 local', []]);
  });
});
