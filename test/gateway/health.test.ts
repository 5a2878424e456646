import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { startGateway } from '../../src/gateway/gateway.js';
import { eventsConcern } from '../../src/gateway/operator/concerns.js';
import { openSiteClient } from '../../src/gateway/operator/site-client.js';
import { statusLines } from '../../src/gateway/operator/status.js';
import { noCounts } from '../../src/gateway/receiver/run/receiver-log.js';
import { refusal } from '../../src/protocol/connection.js';
import { silentLog } from '../../src/support/log.js';
import { DAY_MS, systemClock } from '../../src/support/time.js';
import { makeGatewaySite } from '../harness/gateway.js';
import { VirtualClock } from '../harness/virtual-clock.js';

async function start(deck = '') {
  const made = await makeGatewaySite({ deck });
  // Time can be skipped, while the timers of the connections stay real.
  let skippedMs = 0;
  const clock = {
    ...systemClock,
    now: () => Date.now() + skippedMs,
    monotonic: () => skippedMs,
  };
  const gateway = await startGateway({ ...made, log: silentLog, audit: silentLog, clock });
  const client = await openSiteClient(made.site);
  onTestFinished(() => client.close().then(() => gateway.close()));
  const logon = async (user = 'BOB', password = 'Secret1') => (await client.logon(user, password)).code;
  const problems = async () => (await gateway.freshStatus()).problems;
  await logon();
  return { ...made, gateway, logon, problems, skip: (ms: number) => (skippedMs += ms) };
}

describe("the gateway's health", () => {
  it('is degraded while the cores have no directory, before any logon has met that', async () => {
    const { core, problems } = await start();
    expect(await problems()).toEqual([]);
    core.intercept = () => ({ type: 'value', code: 3 });
    expect(await problems()).toEqual([expect.stringMatching(/^No core can reach the directory/)]);
    core.intercept = undefined;
    expect(await problems()).toEqual([]);
  });

  it.each([
    [{ type: 'verdict', code: 3 } as const, 0, /decided by stored passwords/],
    [refusal('BUSY'), 22, /too busy/],
  ])('is degraded after a logon has met %o, though a trial request does not', async (reply, code, text) => {
    const { core, logon, problems, skip } = await start();
    core.intercept = ({ type }, answer) => (type === 'checkPassword' ? reply : answer());
    expect(await logon()).toBe(code);
    skip(59_000);
    expect(await problems()).toEqual([expect.stringMatching(text)]);
    skip(1000);
    expect(await problems()).toEqual([]);

    await logon();
    core.intercept = undefined;
    await logon();
    skip(9000);
    expect(await problems()).toEqual([expect.stringMatching(text)]);
    skip(1000);
    expect(await problems()).toEqual([]);
  });

  it('is degraded by a fault of its own, and not by wrong passwords or local logons', async () => {
    const { host, logon, problems } = await start('INSERT SEC PASSWORD(Local1) SECURITY');
    expect([await logon('BOB', 'Guess'), await logon('SEC', 'Local1'), await problems()]).toEqual([1, 0, []]);
    vi.spyOn(host, 'entryState').mockImplementationOnce(() => {
      throw new Error('disk I/O error');
    });
    expect([await logon(), await problems()]).toEqual([22, [expect.stringMatching(/fault in the gateway/)]]);
  });

  it('is degraded for a minute after an event has failed', async () => {
    const clock = new VirtualClock();
    const status = { mode: 'persistent', state: 'active', pending: 0, counts: noCounts(), lastErrorAt: 0 } as const;
    const concern = eventsConcern({ problem: undefined, status }, clock);
    await clock.advance(59_999);
    expect(concern.problems().filter(Boolean)).toEqual([expect.stringMatching(/An event has failed/)]);
    await clock.advance(1);
    expect(concern.problems().filter(Boolean)).toEqual([]);
  });

  it('counts the users whom an outage would shut out', async () => {
    const fillers = Array.from({ length: 100 }, (_, n) => `INSERT A${n}`).join('\n');
    const { core, gateway, acf, logon, skip } = await start(fillers);
    const count = async () => (skip(500), await gateway.health.refresh(), gateway.status().storedPasswords);
    // A wrong password makes the link too.
    await logon('ANN', 'Guess');
    expect(await count()).toEqual({ users: 2, without: 1 });
    expect(statusLines(gateway.status()).join('\n')).toContain('1 of 2 users have none stored');
    await logon('ANN', core.accounts.ANN.password);
    expect(await count()).toEqual({ users: 2, without: 0 });
    skip(31 * DAY_MS);
    expect(await count()).toEqual({ users: 2, without: 2 });
    await acf('SET LID\nCHANGE ANN SUSPEND\nCHANGE BOB AUDIT');
    expect(await count()).toEqual({ users: 0, without: 0 });
  });
});
