// What a real gateway says and does while its host has a lasting fault.
import { expect, it } from 'vitest';
import { startPlatform } from '../../../gateway/ownership/platform.js';
import { group, person } from '../../../harness/ldif.js';

it('shows an owed NEWXREF and a wrong date order, and cannot judge a logonid that has a date', async () => {
  const ldif = person('ann') + person('bob') + group('pay', ['ann']);
  const { acf2, receive, acf, logon, gateway } = await startPlatform({ ldif }, 'a host behind z/OSMF');
  acf2.intercept = (text) => (text.startsWith('F ACF2') ? ['ACF60055 NOT AUTHORIZED'] : undefined);
  await receive();
  expect(await logon('ANN')).toBe('0 directory');
  await acf2.acf('SET CONTROL(GSO)', 'CHANGE OPTS DATE(DMY)', 'F ACF2,REFRESH(OPTS)');
  await acf('CHANGE ANN EXPIRE(25/06/60)');
  expect([await logon('ANN'), await logon('BOB')]).toEqual(['22 directory', '0 directory']);
  expect(gateway.status()).toMatchObject({
    health: 'degraded',
    problems: [expect.stringMatching(/^Host: F ACF2,NEWXREF.* is owed/), expect.stringMatching(/^Host: FOZ072E/)],
  });
});
