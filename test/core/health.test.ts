import { describe, expect, it, vi } from 'vitest';
import { DirectoryUnavailableError } from '../../src/core/directory/model/directory.js';
import { HEALTH_CHECK_USER } from '../../src/support/health.js';
import { MINUTE_MS, systemClock } from '../../src/support/time.js';
import { startCoreSite } from '../harness/core.js';
import { person } from '../harness/ldif.js';
import { attach, check } from '../harness/platform-session.js';

async function start() {
  // Time can be skipped, while the timers stay real.
  let skippedMs = 0;
  const clock = { ...systemClock, monotonic: () => skippedMs };
  const running = await startCoreSite({ ldif: person('ann'), clock, settings: { metrics: { port: 0 } } });
  const get = (path: string) => fetch(`http://127.0.0.1:${running.core.metricsPort}${path}`);
  async function problems() {
    const response = await get('/ready');
    const report = (await response.json()) as { problems: string[] };
    expect(response.status).toBe(report.problems.length > 0 ? 503 : 200);
    return report.problems;
  }
  const metrics = async () => (await (await get('/metrics')).text()).split('\n');
  return { ...running, session: await running.connect(), problems, metrics, skip: (ms: number) => (skippedMs += ms) };
}

describe("a core's health", () => {
  it('follows what requests get, and what polls get', async () => {
    const { core, session, problems, metrics, skip } = await start();
    expect([await check(session, 'ann', 'wrong'), await problems()]).toEqual([1, []]);
    vi.spyOn(core.directory, 'checkPassword').mockReturnValueOnce({ outcome: 'unavailable', reason: 'Gone' });
    expect([await check(session, 'ann'), await problems()]).toEqual([
      3,
      ['Requests are answered with AS_NOAGENT: Gone'],
    ]);
    skip(10_000);
    vi.spyOn(core.directory, 'changes').mockRejectedValueOnce(new DirectoryUnavailableError('Gone'));
    await core.catchUp();
    expect(await problems()).toEqual(['The directory cannot be read: Gone']);
    expect(await metrics()).toEqual(
      expect.arrayContaining([
        'fanout_core_healthy 0',
        'fanout_core_problems{concern="directory"} 1',
        'fanout_core_requests_total{result="answered"} 1',
        'fanout_core_requests_total{result="unavailable"} 1',
        'fanout_core_keeps_census 1',
      ]),
    );
    await core.catchUp();
    expect(await problems()).toEqual([]);
  });

  it('tells of a Receiver that is stuck, and of a parked event', async () => {
    const { session, problems, metrics, skip } = await start();
    expect(await problems()).toEqual([]);
    skip(10 * MINUTE_MS);
    expect(await problems()).toEqual([]);
    const receiver = await attach(session);
    expect(await problems()).toEqual([expect.stringMatching(/^The Receiver of SYSA has reported nothing/)]);
    expect(await metrics()).toContain('fanout_core_events_stalled_seconds{platform="SYSA"} 600');
    await receiver.put((await receiver.get()).events.map(({ id }) => ({ id, result: 'error', reason: 'No' })));
    expect(await problems()).toEqual(['SYSA has parked events: 1']);
  });

  it("leaves a gateway's trial request out of the audit trail, and no other", async () => {
    const { session, audited } = await start();
    for (const user of [HEALTH_CHECK_USER, 'nobody']) {
      expect(await session.request({ type: 'getContext', user })).toMatchObject({ code: 2 });
    }
    expect(audited.filter(({ id }) => id === 'AUDA005I')).toMatchObject([{ user: 'nobody' }]);
  });
});
