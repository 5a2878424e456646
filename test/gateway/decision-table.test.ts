import { randomBytes } from 'node:crypto';
import { describe, expect, it, vi } from 'vitest';
import { openClient } from '../../src/client/index.js';
import { refusal } from '../../src/protocol/connection.js';
import { generateKey } from '../../src/protocol/keys.js';
import { startGatewaySite } from '../harness/gateway.js';
import { pki } from '../harness/pki.js';

const DAY = 86_400;
const exits = (change: string) => `SET CONTROL(GSO)\nCHANGE EXITS ${change}`;

describe('ACF2 checks its own password', () => {
  it('for an excluded user, whose password never reaches a core', async () => {
    const { logon, core } = await startGatewaySite({
      statements: 'AS.USER.EXCLUDE B*',
      deck: 'CHANGE BOB PASSWORD(Local1)\nINSERT IBMUSER PASSWORD(Local2)',
    });
    expect(await logon('BOB', 'Local1')).toBe('0 local');
    expect(await logon('BOB', 'Secret1')).toBe('1 local ACF01012');
    expect(await logon('ibmuser', 'Local2', 'Local3')).toBe('0 local FOA005I');
    expect(await logon('IBMUSER', 'Local3')).toBe('0 local');
    expect(core.requests).toEqual([]);
  });

  it('under AUTH LOCAL, until AUTH REMOTE', async () => {
    const { logon, core, gateway, client } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    await gateway.modify('AUTH LOCAL');
    expect(await logon('BOB', 'Secret1')).toBe('0 local');
    expect(await logon('BOB', 'Secret1', 'Secret2')).toBe('3 local FOG110E');
    expect(await client.checkPassword('BOB', 'Secret1')).toMatchObject({ code: 3 });
    expect(await client.changePassword('BOB', 'Secret1', 'Secret2')).toMatchObject({ code: 3, uncertain: false });
    expect(core.requests).toHaveLength(1);
    await gateway.modify('AUTH REMOTE');
    expect(await logon('BOB', 'Secret1')).toBe('0 directory');
  });

  it('with no core, for those who have logged on before', async () => {
    const { logon, core, log, gateway } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    await core.kill();
    expect(await logon('BOB', 'Secret1')).toBe('0 local');
    expect(await logon('BOB', 'SECRET1')).toBe('1 local ACF01012');
    expect(await logon('ANN', 'a long phrase')).toBe('3 local FOA014E');
    expect(log.ids().filter((id) => id === 'FOG015W')).toHaveLength(1);
    expect(gateway.status()).toMatchObject({ fallbacks: 3, health: 'degraded', problems: ['No core is up'] });
  });

  it('when the core cannot reach the directory', async () => {
    const { logon, core, coreIs } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    core.intercept = () => ({ type: 'verdict', code: 3 });
    expect(await logon('BOB', 'Secret1')).toBe('0 local');
    await coreIs('up');
  });

  it.each([
    ['an unlisted address', { addresses: ['127.0.0.9'] }, 3, 'FOG013W'],
    ['a revoked certificate', { revoked: [pki.platform.identity.serial] }, 4, 'FOG016E'],
    ['a wrong key', { key: generateKey(randomBytes) }, 4, 'FOG016E'],
    ['an expired key', { key: generateKey(randomBytes), previousKey: { key: pki.key, until: 1 } }, 23, 'FOG016E'],
  ])('when the core refuses the platform for %s, and says so', async (_, change, code, id) => {
    const { logon, core, client, log, coreIs } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    core.usePlatform(change);
    await coreIs(code === 3 ? 'down' : 'rejected');
    expect(await logon('BOB', 'Secret1')).toBe('0 local');
    expect(await client.checkPassword('BOB', 'Secret1')).toMatchObject({ code });
    expect(log.ids()).toContain(id);
  });
});

it('a verdict with code 4 or 23 is a denial, and leaves the stored password for an outage', async () => {
  const { logon, core, fields, gateway } = await startGatewaySite();
  await logon('BOB', 'Secret1');
  for (const code of [4, 23]) {
    core.intercept = () => ({ type: 'verdict', code });
    expect(await logon('BOB', 'Secret1')).toBe(`${code} directory FOG109E`);
  }
  expect(gateway.status().fallbacks).toBe(0);
  expect(fields('BOB')['PSWD-VIO'] ?? 0).toBe(0);
  await core.kill();
  expect(await logon('BOB', 'Secret1')).toBe('0 local');
});

describe('code 0', () => {
  it('allows, stores the password, and costs no scrypt the second time', async () => {
    const { logon, host, hasher, fields } = await startGatewaySite();
    expect(await logon('bob', 'Secret1')).toBe('0 directory');
    expect(await host.isStoredPassword('BOB', 'Secret1')).toBe(true);
    await host.finishHashing();
    const spies = [vi.spyOn(hasher, 'hash'), vi.spyOn(hasher, 'verify')];
    expect(await logon('BOB', 'Secret1')).toBe('0 directory');
    for (const spy of spies) expect(spy).not.toHaveBeenCalled();
    await host.statistics.flush();
    expect(fields('BOB')).toMatchObject({ 'ACC-CNT': 2, 'ACC-SRCE': 'LOCAL' });
  });

  it.each([
    ['DELETE BOB', '2 directory ACF01004'],
    ['CHANGE BOB SUSPEND', '5 directory FOA002E'],
    ['CHANGE BOB CANCEL', '5 directory FOA001E'],
    ['CHANGE BOB EXPIRE(01/02/20)', '5 directory ACF01014'],
    ['CHANGE BOB STC', '5 directory ACF01030'],
    ['CHANGE BOB RESTRICT', '5 directory FOA004E'],
  ])('refuses after %s, and changes no password', async (deck, expected) => {
    const { logon, core, acf } = await startGatewaySite({ statements: 'AS.USER.INCLUDE BOB' });
    await logon('BOB', 'Secret1');
    await acf(deck);
    expect(await logon('BOB', 'Secret1')).toBe(expected);
    expect(await logon('BOB', 'Secret1', 'Secret2')).toBe(expected);
    expect(core.count('changePassword')).toBe(0);
  });

  it('warns within ACF2.EXPIREWARN days of expiry', async () => {
    const { client, core } = await startGatewaySite({ statements: 'ACF2.EXPIREWARN 3' });
    const warnings = async (expiresIn: number) => {
      core.accounts.BOB!.expiresIn = expiresIn;
      return (await client.logon('BOB', 'Secret1')).messages.map(({ text }) => text);
    };
    expect(await warnings(3 * DAY + 1)).toEqual([]);
    expect(await warnings(3 * DAY)).toEqual(['PASSWORD EXPIRES IN 3 DAYS']);
    expect(await warnings(2 * DAY - 1)).toEqual(['PASSWORD EXPIRES IN 1 DAY']);
  });

  it('asks for a new password in place of an expired one, which an outage cannot revive', async () => {
    const { logon, client, core, host } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    core.accounts.BOB!.expiresIn = 0;
    expect(await client.logon('BOB', 'Secret1')).toMatchObject({
      ok: false,
      newPasswordNeeded: true,
      messages: [{ id: 'ACF01017' }],
    });
    expect(await client.logon('BOB', 'Secret1', 'ab')).toMatchObject({ code: 11, newPasswordNeeded: true });
    expect(host.entryState('BOB').hasPassword).toBe(false);
    expect(await logon('BOB', 'Secret1', 'Secret2')).toBe('0 directory FOA005I');
  });
});

describe('codes 1 and 6', () => {
  it('keep the stored password after a typing error, and count the violation', async () => {
    const { logon, host, fields } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    expect(await logon('BOB', 'Secret2')).toBe('1 directory ACF01012');
    expect(await host.isStoredPassword('BOB', 'Secret1')).toBe(true);
    expect(fields('BOB')['PSWD-VIO']).toBe(1);
  });

  it.each([
    [{ password: 'Elsewhere' }, '1 directory ACF01012'],
    [{ code: 6 }, '6 directory FOG108E'],
  ])('get no second try, and erase the stored password that was rejected: %o', async (change, expected) => {
    const { logon, core } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    Object.assign(core.accounts.BOB!, change);
    expect(await logon('BOB', 'Secret1')).toBe(expected);
    await core.kill();
    expect(await logon('BOB', 'Secret1')).toBe('3 local FOA014E');
  });
});

describe('code 2', () => {
  it('refuses a logonid that has a link, and erases its password', async () => {
    const { logon, core, host } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    delete core.accounts.BOB;
    expect(await logon('BOB', 'anything')).toBe('2 directory FOG106E');
    expect(host.entryState('BOB').hasPassword).toBe(false);
  });

  it('leaves any other to ACF2, with its password changes', async () => {
    const { logon, core } = await startGatewaySite({ deck: 'INSERT OLDHAND PASSWORD(Local1)' });
    expect(await logon('OLDHAND', 'Local2')).toBe('1 local ACF01012');
    expect(await logon('OLDHAND', 'Local1', 'Local2')).toBe('0 local FOA005I');
    expect(await logon('NOONE', 'x')).toBe('2 local ACF01004');
    expect(core.count('changePassword')).toBe(0);
  });
});

describe('code 5', () => {
  it.each(['SUSPEND', 'CANCEL'])('sets %s, which holds in an outage and is lifted by a later 0', async (bit) => {
    const { logon, core, fields, gateway } = await startGatewaySite({ statements: `ACF2.DISABLE ${bit}` });
    await logon('BOB', 'Secret1');
    core.accounts.BOB!.code = 5;
    expect(await logon('BOB', 'Secret1')).toBe('5 directory FOG107E');
    expect(fields('BOB')[bit]).toBe(true);
    await gateway.modify('AUTH LOCAL');
    expect(await logon('BOB', 'Secret1')).toMatch(/^5 local/);
    await gateway.modify('AUTH REMOTE');
    core.accounts.BOB!.code = 0;
    expect(await logon('BOB', 'Secret1')).toBe('0 directory');
    expect(fields('BOB')[bit]).toBeFalsy();
  });

  it("does not take over an administrator's SUSPEND", async () => {
    const { logon, core } = await startGatewaySite({ deck: 'CHANGE BOB SUSPEND' });
    core.accounts.BOB!.code = 5;
    await logon('BOB', 'Secret1');
    core.accounts.BOB!.code = 0;
    expect(await logon('BOB', 'Secret1')).toBe('5 directory FOA002E');
  });
});

describe('what is neither a verdict nor an outage never opens the local check', () => {
  it.each([
    ['BUSY', refusal('BUSY'), '22 directory FOG101E'],
    ['INTERNAL', refusal('INTERNAL'), '22 directory FOG101E'],
    ['a refusal of a later release', { type: 'refusal', code: 999 }, '22 directory FOG101E'],
    ['a code of a later release', { type: 'verdict', code: 99 }, '99 directory FOG109E'],
  ] as const)('%s from a live core', async (_, reply, expected) => {
    const { logon, core, coreIs } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    core.intercept = () => reply;
    expect(await logon('BOB', 'Secret1')).toBe(expected);
    await coreIs('up');
  });

  it('a password that the link to the core cannot carry', async () => {
    const { port, host } = await startGatewaySite();
    await host.storePassword('BOB', '5€');
    const key = pki.key.toString('hex');
    const euro = openClient({ servers: [{ host: '127.0.0.1', port }], tls: pki.client, key, codePage: 'IBM1140' });
    expect(await euro.logon('BOB', '5€')).toMatchObject({ code: 7, messages: [{ id: 'FOG105E' }] });
    expect(await euro.checkPassword('BOB', '5€')).toMatchObject({ code: 7 });
    await euro.close();
  });

  it('an empty password, even if the directory would take it', async () => {
    const { logon, core, client } = await startGatewaySite();
    core.accounts.BOB!.password = '';
    expect(await logon('BOB', '')).toBe('7 local FOG104E');
    for (const blank of ['', '        ', '\u00a0\t'])
      expect(await logon('ANN', 'a long phrase', blank)).toBe('7 local FOG104E');
    expect(await client.checkPassword('BOB', '')).toMatchObject({ code: 7 });
    expect(core.requests).toEqual([]);
  });

  it('a database that cannot be read', async () => {
    const { logon, host, log } = await startGatewaySite();
    vi.spyOn(host, 'entryState').mockImplementationOnce(() => {
      throw new Error('disk I/O error');
    });
    expect(await logon('BOB', 'Secret1')).toBe('22 local FOG102E');
    expect(log.ids()).toContain('FOG020E');
  });
});

describe('a directory user with the name of a privileged logonid', () => {
  it.each(['SECURITY', 'ACCOUNT', 'AUDIT', 'NON-CNCL', 'own'])('cannot use, suspend or re-key it: %s', async (bit) => {
    const { logon, core, client, gateway } = await startGatewaySite({
      deck: `CHANGE BOB PASSWORD(Local1) ${bit === 'own' ? '' : bit}`,
      statements: `AS.USER.INCLUDE BO*\n${bit === 'own' ? 'ACF2.LOGONID BOB' : ''}`,
    });
    expect(await logon('BOB', 'Secret1')).toBe('1 local ACF01012');
    expect(await client.changePassword('BOB', 'Secret1', 'Secret2')).toMatchObject({ code: 0 });
    expect(await logon('BOB', 'Secret2')).toBe('1 local ACF01012');
    core.accounts.BOB!.code = 5;
    await logon('BOB', 'Secret2');
    expect(await logon('BOB', 'Local1')).toBe('0 local');
    expect(gateway.exctest('bob')).toEqual({ verdict: 'AS_INCLUDED', privileged: true });
  });

  it("cannot suspend a started task's", async () => {
    const { logon, core, fields } = await startGatewaySite({ deck: 'CHANGE BOB STC' });
    core.accounts.BOB!.code = 5;
    expect(await logon('BOB', 'Secret1')).toBe('5 local ACF01030');
    expect(fields('BOB').SUSPEND).toBeFalsy();
  });

  it('is that logonid once an INCLUDE names it exactly', async () => {
    const { logon } = await startGatewaySite({ deck: 'CHANGE BOB SECURITY', statements: 'AS.USER.INCLUDE BOB' });
    expect(await logon('BOB', 'Secret1')).toBe('0 directory');
  });
});

describe('the GSO EXITS record', () => {
  it('turns SEVPRE off only at the refresh', async () => {
    const { logon, acf, gateway } = await startGatewaySite({
      deck: `CHANGE BOB PASSWORD(Local1)\n${exits('SEVPRE()')}`,
    });
    expect(await logon('ANN', 'a long phrase')).toBe('0 directory');
    await acf('F ACF2,REFRESH(EXITS)');
    expect(await logon('BOB', 'Secret1')).toBe('1 local ACF01012');
    expect(await logon('BOB', 'Local1')).toBe('0 local');
    expect(gateway.status().problems).toEqual(['SEVPRE is not in force']);
  });

  it('with NEWPXIT alone, still takes a new password to the directory', async () => {
    const deck = `CHANGE BOB PASSWORD(Secret1)\n${exits('SEVPRE()')}\nF ACF2,REFRESH(EXITS)`;
    const { logon, core, log } = await startGatewaySite({ deck });
    expect(await logon('BOB', 'Secret1', 'ab')).toBe('11 local FOG112E');
    expect(await logon('BOB', 'Secret1', 'Secret2')).toBe('0 local FOA005I');
    expect(core.accounts.BOB!.password).toBe('Secret2');
    expect(await logon('BOB', 'Secret2')).toBe('0 local');
    expect(log.ids()).toContain('FOG003W');
  });

  it('with SEVPRE alone, refuses a change that the directory would never see', async () => {
    const { logon } = await startGatewaySite({ deck: `${exits('NEWPXIT(OTHER)')}\nF ACF2,REFRESH(EXITS)` });
    expect(await logon('BOB', 'Secret1', 'Secret2')).toBe('22 directory FOG111E');
  });
});
