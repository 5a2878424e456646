import { expect, it, vi } from 'vitest';
import { browserMark, Logins, type LoginError } from '../../../src/core/admin/authentication/logins.js';
import { networkOf } from '../../../src/core/admin/authentication/throttle.js';
import { PasswordHasher } from '../../../src/support/passwords.js';
import { addAdministrator, adminSite, PASSWORD } from '../../harness/admin.js';
import { VirtualClock } from '../../harness/virtual-clock.js';

const [A, B, C, D] = ['192.0.2.1', '192.0.2.2', '192.0.2.3', '192.0.2.4'];

async function setUp() {
  const { admin, model, audit, recorded } = await adminSite();
  await addAdministrator(admin);
  const clock = new VirtualClock();
  const logins = new Logins(model.store, audit, { clock, limits: { burst: 2, intervalMs: 30_000 } });
  const attempt = (address: string, password: string, name = 'admin', mark?: string) =>
    logins.check({ name, password, address, mark }).then(
      () => 'in',
      ({ retrySeconds }: LoginError) => (retrySeconds ? `wait ${retrySeconds}` : 'wrong'),
    );
  return { admin, logins, attempt, clock, recorded };
}

it('throttles an address whatever names it tries, and logs none that is unknown', async () => {
  const { attempt, recorded } = await setUp();
  expect([await attempt(A, 'x', 'typed-secret'), await attempt(A, 'x', 'other')]).toEqual(['wrong', 'wrong']);
  expect([await attempt(A, PASSWORD), await attempt(B, PASSWORD)]).toEqual(['wait 30', 'in']);
  expect(recorded.filter(({ id }) => id === 'CRT002E')).toMatchObject([{ from: A }, { from: A, throttled: true }]);
  expect(JSON.stringify(recorded)).not.toContain('typed-secret');
});

it.each(['admin', 'nobody'])('throttles the name %s wherever it is tried from', async (name) => {
  const { attempt } = await setUp();
  const tries = [await attempt(A, 'x', name), await attempt(B, 'x', name.toUpperCase()), await attempt(C, 'x', name)];
  expect(tries).toEqual(['wrong', 'wrong', 'wait 30']);
});

it('does not make the wait longer for tries that it refused', async () => {
  const { attempt, clock } = await setUp();
  const together = await Promise.all(Array.from({ length: 6 }, () => attempt(A, 'x')));
  expect(together).toEqual(['wrong', 'wrong', 'wait 30', 'wait 30', 'wait 30', 'wait 30']);
  await clock.advance(29_000);
  expect(await attempt(A, 'x')).toBe('wait 1');
  await clock.advance(1000);
  expect(await attempt(A, PASSWORD)).toBe('in');
});

it("lets the administrator in from a known address, browser or the core's machine while the name is throttled", async () => {
  const { admin, logins, attempt } = await setUp();
  const mark = browserMark(await logins.check({ name: 'admin', password: PASSWORD, address: D }));
  await attempt(A, 'x');
  await attempt(A, 'x');
  expect(await attempt(B, PASSWORD)).toBe('wait 30');
  expect(await attempt(B, PASSWORD, 'admin', 'made up')).toBe('wait 30');
  expect([await attempt(D, PASSWORD), await attempt('::1', PASSWORD)]).toEqual(['in', 'in']);
  expect(await attempt(A, PASSWORD, 'admin', mark)).toBe('in');
  expect(await attempt(A, 'x', 'admin', mark)).toBe('wrong');
  await admin.administrators.setPassword('admin', PASSWORD);
  expect(await attempt(C, PASSWORD, 'admin', mark)).toBe('wait 30');
});

it('hashes for one login at a time, turns away a flood, and keeps room for the administrator', async () => {
  const { attempt } = await setUp();
  let [running, most] = [0, 0];
  const spy = vi.spyOn(PasswordHasher.prototype, 'hash').mockImplementation(async () => {
    most = Math.max(most, ++running);
    await new Promise(setImmediate);
    return String(running--);
  });
  const flood = Array.from({ length: 200 }, (_, n) => attempt(`198.51.100.${n}`, 'x', `name${n}`));
  expect(await attempt('127.0.0.1', PASSWORD)).toBe('in');
  const answers = await Promise.all(flood);
  spy.mockRestore();
  expect(most).toBe(1);
  expect(answers.filter((answer) => answer === 'wrong')).toHaveLength(32);
});

it('takes an IPv6 /64 for one address', () => {
  expect(networkOf('2001:db8::1')).toBe(networkOf('2001:db8:0:0:ffff::'));
  expect(networkOf('2001:db8::1:0:0:0:1')).toBe('2001:db8:0:1::/64');
  expect(networkOf(A)).toBe(A);
});
