import { afterEach, expect, it, vi } from 'vitest';
import { startGatewaySite } from '../../harness/gateway.js';

const DAY = 86_400;

afterEach(() => vi.useRealTimers());

async function withBobLoggedOn(options?: Parameters<typeof startGatewaySite>[0], expiresIn?: number) {
  const site = await startGatewaySite(options);
  site.core.accounts.BOB!.expiresIn = expiresIn;
  expect(await site.logon('BOB', 'Secret1')).toBe('0 directory');
  await site.host.finishHashing();
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() });
  return {
    ...site,
    passDays: (days: number) => vi.setSystemTime(Date.now() + days * DAY * 1000),
    async inOutage(password: string) {
      await site.gateway.modify('AUTH LOCAL');
      return site.logon('BOB', password).finally(() => site.gateway.modify('AUTH REMOTE'));
    },
  };
}

it.each([
  ['', 30],
  ['AUTH.STORED.DAYS 3', 3],
])('with %j ends %i days after the directory last confirmed it', async (statements, days) => {
  const { logon, inOutage, passDays, hasher } = await withBobLoggedOn({ statements });
  const hash = vi.spyOn(hasher, 'hash');
  passDays(days - 1);
  expect(await logon('BOB', 'Secret1')).toBe('0 directory');
  passDays(days - 0.01);
  expect(await inOutage('Secret1')).toBe('0 local');
  passDays(0.02);
  expect(await inOutage('Secret1')).toBe('3 local FOA014E');
  expect([await logon('BOB', 'Secret1'), await inOutage('Secret1')]).toEqual(['0 directory', '0 local']);
  expect(hash).not.toHaveBeenCalled();
});

it("ends with the directory's expiry, also one that has been brought forward", async () => {
  const { logon, inOutage, passDays, core } = await withBobLoggedOn({}, 20 * DAY);
  core.accounts.BOB!.expiresIn = 10 * DAY;
  expect(await logon('BOB', 'Secret1')).toBe('0 directory');
  passDays(9.99);
  expect(await inOutage('Secret1')).toBe('0 local');
  passDays(0.02);
  expect(await inOutage('Secret1')).toBe('3 local FOA014E');
});

it.each([
  ['', 10],
  ['AUTH.STORED.GUESSES 2', 2],
])('with %j ends after %i wrong guesses in an outage, and not for typing errors online', async (statements, limit) => {
  const { logon, inOutage, fields } = await withBobLoggedOn({ statements });
  for (let n = 0; n < limit; n++) await logon('BOB', 'wrong');
  for (let n = 1; n < limit; n++) expect(await inOutage(n % 2 ? 'wrong' : 'a wrong phrase')).toMatch(/^1 local/);
  expect(await inOutage('Secret1')).toBe('0 local');
  expect(await inOutage('wrong')).toBe('1 local ACF01012');
  expect([await inOutage('Secret1'), await inOutage('wrong')]).toEqual(Array(2).fill('3 local FOA014E'));
  expect([fields('BOB')['PSWD-VIO'], fields('BOB')['PWP-VIO'] ?? 0]).toEqual([1.5 * limit + 1, limit / 2 - 1]);
  expect([await logon('BOB', 'Secret1'), await inOutage('Secret1')]).toEqual(['0 directory', '0 local']);
});

it('counts guesses that are sent together before it lets a right one among them in', async () => {
  const { logon, gateway } = await withBobLoggedOn({ statements: 'AUTH.STORED.GUESSES 3' });
  await gateway.modify('AUTH LOCAL');
  const guesses = ['a', 'b', 'c', 'd', 'Secret1'].map((password) => logon('BOB', password));
  expect((await Promise.all(guesses)).map((answer) => answer[0]).join('')).toBe('11133');
});

it('where there is none, says "unavailable" and counts no violation', async () => {
  const deck = 'SET CONTROL(GSO)\nCHANGE PSWD PASSLMT(3)\nF ACF2,REFRESH(PSWD)';
  const { logon, gateway, fields } = await startGatewaySite({ deck });
  await gateway.modify('AUTH LOCAL');
  for (let n = 0; n < 4; n++) expect(await logon('BOB', 'Secret1')).toBe('3 local FOA014E');
  expect(fields('BOB')['PSWD-VIO']).toBeUndefined();
  await gateway.modify('AUTH REMOTE');
  expect(await logon('BOB', 'Secret1')).toBe('0 directory');
});

it("gives way to one that an administrator sets for the logonid's owner", async () => {
  const { inOutage, acf } = await withBobLoggedOn();
  await acf("CHANGE BOB PWPHRASE('from the help desk')");
  expect([await inOutage('from the help desk'), await inOutage('Secret1')]).toEqual(['0 local', '1 local ACF01012']);
});

it('ends with the link, and does not come back with another', async () => {
  const { inOutage, host } = await withBobLoggedOn();
  const link = host.view.linkTo('logonid', 'BOB')!;
  expect(await host.release('BOB')).toBe(true);
  expect(await inOutage('Secret1')).toBe('3 local FOA014E');
  await host.changeState(() => ({ state: [{ kind: 'link', link }] }));
  expect(await inOutage('Secret1')).toBe('3 local FOA014E');
});

it.each([
  ['is in force, does not come back with a promotion', '', '1 local ACF01012'],
  ['is not in force, goes on working', 'SET CONTROL(GSO)\nCHANGE EXITS SEVPRE()\nF ACF2,REFRESH(EXITS)', '0 local'],
])('a password from before the adoption, where SEVPRE %s', async (_, deck, expected) => {
  const { logon, acf, host } = await startGatewaySite({ deck: `CHANGE BOB PASSWORD(Local1)\n${deck}` });
  await host.changeState(() => ({
    state: [{ kind: 'link', link: { objectId: 'bob', kind: 'logonid', name: 'BOB' } }],
  }));
  await acf('CHANGE BOB AUDIT');
  expect(await logon('BOB', 'Local1')).toBe(expected);
});

it('with a core that sends no ids, the gateway says so once, and applies the other rules', async () => {
  const { logon, log, gateway } = await startGatewaySite({ deck: 'CHANGE ANN READALL PASSWORD(Local1)' });
  expect([await logon('BOB', 'Secret1'), await logon('BOB', 'Secret1')]).toEqual(Array(2).fill('0 directory'));
  expect([await logon('ANN', 'a long phrase'), await logon('ANN', 'Local1')]).toEqual(['1 local ACF01005', '0 local']);
  expect(log.ids().filter((id) => id === 'FOG025W')).toHaveLength(1);
  expect(gateway.status()).toMatchObject({ matchedBy: 'name', heldAdoptions: 1 });
});
