import { describe, expect, it, vi } from 'vitest';
import { acf2 } from '../harness/acf2.js';

describe('system entry', () => {
  it.each([
    ['CANCEL', 'cancelled', 'FOA001E'],
    ['SUSPEND', 'suspended', 'FOA002E'],
    ['EXPIRE(03/04/30)', 'expired', 'ACF01014'],
    ['ACTIVE(03/05/30)', 'inactive', 'FOA003E'],
    ['STC', 'stc', 'ACF01030'],
    ['RESTRICT', 'restricted', 'FOA004E'],
    ['PSWD-VIO(255)', 'locked', 'ACF01013'],
  ])('is barred by %s', async (operand, reason, id) => {
    const { acf, host } = acf2();
    await acf(`INSERT BOB PASSWORD(RIGHT) ${operand}`);
    expect(await host.systemEntry({ logonid: 'BOB', password: 'RIGHT' })).toMatchObject({ reason, message: { id } });
    expect(host.entryState('BOB').bars).toEqual([reason]);
  });

  it('is open from the ACTIVE date to the day before EXPIRE, and records the access', async () => {
    const { acf, host } = acf2();
    await acf('INSERT BOB PASSWORD(RIGHT) ACTIVE(03/04/30) EXPIRE(03/05/30)');
    for (const source of ['A', 'TERM1']) await host.systemEntry({ logonid: 'BOB', password: 'RIGHT', source });
    expect(await acf('LIST BOB')).toMatch(/ACC-CNT\(2\) ACC-DATE\(03\/04\/30\) ACC-SRCE\(TERM1\)\s+ACC-TIME\(10:30\)/);
  });

  it('refuses a missing logonid, one with no password, and an empty password', async () => {
    const { enter } = acf2();
    expect(await enter('NOBODY', 'X')).toBe('missing');
    expect(await enter('SECADM', 'SECADM')).toBe('wrongPassword');
    expect(await enter('SECADM', '')).toBe('wrongPassword');
  });

  it('keeps case only for a mixed password under PSWDMIXD', async () => {
    const { acf, enter, gso, fields } = acf2();
    await acf('INSERT MIXED PASSWORD(Secret)\nINSERT UPPER PASSWORD(SECRET)\nINSERT EXEMPT PSWD-UPP PASSWORD(Secret)');
    await gso('PSWD NOPSWDMIXD');
    await acf('INSERT FOLDED PASSWORD(Secret)');
    expect([await enter('MIXED', 'Secret'), await enter('MIXED', 'SECRET')]).toEqual(['allowed', 'wrongPassword']);
    for (const logonid of ['UPPER', 'EXEMPT', 'FOLDED']) expect(await enter(logonid, 'sEcReT')).toBe('allowed');
    expect([fields('MIXED')['PSWD-MIX'], fields('FOLDED')['PSWD-MIX']]).toEqual([true, undefined]);
  });

  it('takes a phrase beside a password, in its exact case', async () => {
    const { acf, enter, host } = acf2();
    await acf("INSERT BOB PASSWORD(SHORT) PWPHRASE('It''s a long (one) ')");
    expect([await enter('BOB', 'SHORT'), await enter('BOB', "It's a long (one) ")]).toEqual(['allowed', 'allowed']);
    expect((await host.systemEntry({ logonid: 'BOB', password: "IT'S A LONG (ONE) " })).message.id).toBe('ACF01005');
    await acf('SET PROFILE(USER) DIV(PWPHRASE)\nCHANGE BOB PWP-EXP');
    expect([await enter('BOB', 'SHORT'), await enter('BOB', "It's a long (one) ")]).toEqual([
      'allowed',
      'passwordExpired',
    ]);
    await acf('SET PROFILE(USER) DIV(PWPHRASE)\nDELETE BOB');
    expect(await enter('BOB', "It's a long (one) ")).toBe('wrongPassword');
  });
});

describe('violations', () => {
  async function limitedTo(limit: number) {
    const site = acf2();
    await site.gso(`PSWD PASSLMT(${limit})`);
    await site.acf('INSERT BOB PASSWORD(RIGHT)');
    return site;
  }

  it('lock at PASSLMT, past midnight, until a reset', async () => {
    const { enter, passDays, acf } = await limitedTo(2);
    expect([await enter('BOB', 'A'), await enter('BOB', 'B')]).toEqual(['wrongPassword', 'wrongPassword']);
    passDays(1);
    expect(await enter('BOB', 'RIGHT')).toBe('locked');
    await acf('F ACF2,RESET(BOB)');
    expect(await enter('BOB', 'RIGHT')).toBe('allowed');
  });

  it('start again each day, while PSWD-INV counts since the last good logon', async () => {
    const { enter, passDays, fields, acf } = await limitedTo(2);
    await enter('BOB', 'A');
    passDays(1);
    await enter('BOB', 'B');
    expect(fields('BOB')).toMatchObject({ 'PSWD-VIO': 1, 'PSWD-INV': 2, 'PSWD-DAT': '2030-03-05' });
    await enter('BOB', 'RIGHT');
    expect(await acf('LIST BOB')).toMatch(/PSWD-INV\(0\).*PSWD-VIO\(1\)/s);
  });

  it('are cleared by a good logon under CLEARVIO, but not by one that came before them', async () => {
    const { enter, gso, acf } = await limitedTo(2);
    await gso('PSWD CLEARVIO');
    for (const password of ['A', 'RIGHT', 'B']) await enter('BOB', password);
    expect(await acf('LIST BOB')).toMatch(/PSWD-INV\(1\).*PSWD-VIO\(1\)/s);
  });

  it('hold for guesses that are sent together', async () => {
    const { enter } = await limitedTo(3);
    const answers = await Promise.all(['A', 'B', 'C', 'D', 'RIGHT', 'E'].map((guess) => enter('BOB', guess)));
    expect(answers).toEqual([...Array(3).fill('wrongPassword'), ...Array(3).fill('locked')]);
  });

  it('lock everyone under PASSLMT(0)', async () => {
    expect(await (await limitedTo(0)).enter('BOB', 'RIGHT')).toBe('locked');
  });
});

describe('ageing', () => {
  it('warns, expires, and then takes a new password', async () => {
    const { acf, gso, host, enter, passDays } = acf2();
    await gso('PSWD PSWDMAX(30) WRNDAYS(3)');
    await acf('INSERT BOB PASSWORD(OLD)\nINSERT LONG MAXDAYS(90) PASSWORD(OLD)\nINSERT EVER LIDZMAX PASSWORD(OLD)');
    const entry = () => host.systemEntry({ logonid: 'BOB', password: 'OLD' });
    passDays(26);
    expect(await entry()).toMatchObject({ daysLeft: 4, messages: [] });
    passDays(1);
    expect(await entry()).toMatchObject({ daysLeft: 3, messages: [{ id: 'FOA006W' }] });
    passDays(3);
    expect(await entry()).toMatchObject({ reason: 'passwordExpired', message: { id: 'ACF01017' } });
    expect([await enter('LONG', 'OLD'), await enter('EVER', 'OLD')]).toEqual(['allowed', 'allowed']);
    expect(await enter('BOB', 'OLD', 'FRESH')).toBe('allowed');
    expect([await enter('BOB', 'OLD'), await enter('BOB', 'FRESH')]).toEqual(['wrongPassword', 'allowed']);
  });

  it('makes an assigned password expire under PSWDFRC, and lets that one change within MINDAYS', async () => {
    const { acf, gso, enter, passDays } = acf2();
    await gso('PSWD PSWDFRC PSWDMIN(2)');
    await acf('INSERT BOB PASSWORD(ONE)');
    expect(await enter('BOB', 'ONE')).toBe('passwordExpired');
    expect(await enter('BOB', 'ONE', 'TWO')).toBe('allowed');
    passDays(1);
    expect(await enter('BOB', 'TWO', 'THREE')).toBe('newPasswordRefused');
    passDays(1);
    expect(await enter('BOB', 'TWO', 'THREE')).toBe('allowed');
  });
});

describe('a new password', () => {
  it('may not be one of the last four under PSWDHST', async () => {
    const { acf, gso, enter, host } = acf2();
    await gso('PSWD PSWDHST');
    await acf('INSERT BOB PASSWORD(P0)');
    for (let n = 1; n <= 4; n++) expect(await enter('BOB', `P${n - 1}`, `P${n}`)).toBe('allowed');
    const ids = await Promise.all(
      ['P0', 'p1', 'P4'].map(async (text) => (await host.testNewPassword('BOB', text))?.id),
    );
    expect(ids).toEqual([undefined, 'ACF00118', 'ACF00118']);
  });

  it('ends the old password when it is a phrase', async () => {
    const { acf, enter } = acf2();
    await acf('INSERT BOB PASSWORD(OLD)');
    await enter('BOB', 'OLD', 'a much longer one');
    expect([await enter('BOB', 'OLD'), await enter('BOB', 'a much longer one')]).toEqual(['wrongPassword', 'allowed']);
  });

  it('reaches NEWPXIT only after the old one has matched, and the exit may refuse it', async () => {
    const { acf, host, enter } = acf2();
    await acf('INSERT BOB PASSWORD(OLD)');
    const newPasswordExit = vi.fn(async () => ({ id: 'SITE001E', text: 'NO' }));
    await host.systemEntry({ logonid: 'BOB', password: 'WRONG', newPassword: 'FRESH', newPasswordExit });
    expect(newPasswordExit).not.toHaveBeenCalled();
    const result = await host.systemEntry({ logonid: 'BOB', password: 'OLD', newPassword: 'FRESH', newPasswordExit });
    expect(result).toMatchObject({ reason: 'newPasswordRefused', message: { id: 'SITE001E' } });
    expect(await enter('BOB', 'OLD')).toBe('allowed');
  });

  it.each([
    ['PSWD MINPSWD(6)', 'abcde', 'abcdef'],
    ['PSWD PSWDMAXL(6)', 'abcdefg', 'abcdef'],
    ['PSWD PSWDPLST(! ?)', 'ab.cd', 'ab?c#d'],
    ['PSWD PSWDNUM', '987654', '98765a'],
    ['PSWD PSWDALPH', '98#654', '98765a'],
    ['PSWD PSWDNMIC', 'abcdef', 'abcde1'],
    ['PSWD PSWDLC', 'ABCDEF', 'ABCDEf'],
    ['PSWD PSWDUC', 'abcdef', 'abcdeF'],
    ['PSWD PSWDSPLT', '#abcd#', 'ab#cd'],
    ['PSWD PSWDLID', 'bob', 'bob1'],
    ['PSWD PSWDPLID', '1bob1', 'bo1b'],
    ['PSWD PSWDNAME(4)', 'xmithx', 'xmitx'],
    ['PSWD PSWDPAIR(1)', 'aabbc', 'aabc'],
    ['PSWD PSWDSIM(3)', 'xormx', 'xorxm'],
    ['PSWD PSWDRSV', 'ibm77', '77ibm'],
    ['PSWD PSWDRSVW', '77ibm', '77ib'],
    ['PWPHRASE NOALLOW', 'ninechars', 'eightchr'],
    ['PWPHRASE MINLEN(10)', 'ninechars', 'ten chars.'],
    ['PWPHRASE MAXLEN(9)', 'ten chars.', 'ninechars'],
    ['PWPHRASE MINWORD(3)', 'just  two ', 'now three words'],
    ['PWPHRASE ALPHA(2)', '12345678a', '1234567ab'],
    ['PWPHRASE NUMERIC(2)', 'abcdefgh1', 'abcdefg12'],
    ['PWPHRASE SPECIAL(1)', 'abcd efgh', 'abcd+efgh'],
    ['PWPHRASE SPECLIST(+)', 'abcd=efgh', 'abcd+efgh'],
    ['PWPHRASE REPCHAR(0)', 'aabcdefgh', 'abcdefgha'],
    ['PWPHRASE LID', 'this is Bob', 'this is Rob'],
  ])('is held to %s, which the start-up warns of', async (change, bad, good) => {
    const { acf, gso, host } = acf2();
    const option = /\w+ (\w+)/.exec(change)[1];
    await acf('INSERT BOB NAME(Robert Smith)');
    expect(await host.testNewPassword('BOB', bad, 'former')).toBeUndefined();
    await gso(change);
    expect((await host.testNewPassword('BOB', bad, 'former')).text).toContain(`(GSO ${option})`);
    expect(await host.testNewPassword('BOB', good, 'former')).toBeUndefined();

    const [warning, ...others] = host.startupWarnings();
    expect([warning.id, others]).toEqual(['FOA010W', []]);
    await gso(/CHANGE (.*), F ACF2/.exec(warning.text)[1]);
    expect(host.startupWarnings()).toEqual([]);
    expect(await host.testNewPassword('BOB', bad, 'former')).toBeUndefined();
  });

  it('is refused if empty, over 100 characters, or under NOPSWDALT', async () => {
    const { gso, host } = acf2();
    for (const text of ['', 'x'.repeat(101)]) expect((await host.testNewPassword('SECADM', text)).id).toBe('FOA007E');
    await gso('PSWD NOPSWDALT');
    expect((await host.testNewPassword('SECADM', 'FINE')).id).toBe('FOA008E');
  });
});
