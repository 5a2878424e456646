import { expect, it } from 'vitest';
import { AdoptionReport, type ReportTarget } from '../../src/gateway/cores/adoption-report.js';
import { MAX_ADOPTIONS } from '../../src/protocol/adoptions.js';
import type { HeldAdoption } from '../../src/protocol/messages.js';
import type { Clock } from '../../src/support/time.js';
import { RequestError } from '../../src/transport/errors.js';
import { startCoreSite } from '../harness/core.js';
import { heldAdoption, heldAdoptions } from '../harness/adoptions.js';
import { captureLog } from '../harness/log.js';
import { eventually } from '../harness/wait.js';

const TEN_MINUTES = 600_000;

/** A real core, and a platform whose list, journal and clock the test sets. */
async function start() {
  const { site, model, connect } = await startCoreSite();
  const session = await connect();
  const platform = { list: [] as HeldAdoption[], journal: 'first', now: 0, reads: 0 };
  const { log, entries: logged } = captureLog();
  // Pauses end at the next turn of the event loop, and do not move the time that the test has set.
  const clock: Clock = {
    now: () => platform.now,
    monotonic: () => platform.now,
    after(_ms, callback) {
      const turn = setImmediate(callback);
      return { cancel: () => clearImmediate(turn) };
    },
  };
  const firsts: number[] = [];
  const newReport = () =>
    new AdoptionReport({
      site,
      log,
      clock,
      source: {
        list: () => (platform.reads++, platform.list),
        revision: () => platform.list,
        journal: () => platform.journal,
      },
    });
  /** `before` sees each page, and may throw in the core's place. */
  const target = (name: string, before: (first: number) => unknown = (first) => firsts.push(first)): ReportTarget => ({
    name,
    withSession: (work) =>
      work({
        async request(message) {
          if (message.type === 'putAdoptions') before(message.first);
          return session.request(message, 60_000);
        },
      }),
  });
  return {
    ...{ platform, firsts, newReport, target, report: newReport(), core: [target('core')] },
    ids: () => logged.map(({ id }) => id),
    stored: () => model.adoptions.list('SYSA'),
  };
}

it('sends nothing from a platform that has never had a held adoption', async () => {
  const { platform, report, newReport, core, firsts } = await start();
  await report.sendIfDue(core);
  Object.assign(platform, { now: TEN_MINUTES, journal: 'second', list: [] });
  await report.sendIfDue(core);
  await newReport().sendIfDue(core);
  expect(firsts).toEqual([]);
});

it('sends on a change, under a new journal and every ten minutes, and an emptied list once', async () => {
  const { platform, report, core, firsts, stored } = await start();
  const reportsAfter = async (change: Partial<typeof platform>) => {
    Object.assign(platform, change);
    await report.sendIfDue(core);
    return firsts.splice(0).length;
  };
  expect(await reportsAfter({ list: [heldAdoption('a')] })).toBe(1);
  expect(await reportsAfter({ now: TEN_MINUTES - 1 })).toBe(0);
  expect(platform.reads).toBe(1);
  expect(await reportsAfter({ list: [heldAdoption('a')] })).toBe(0);
  expect(await reportsAfter({ now: TEN_MINUTES })).toBe(1);
  expect(await reportsAfter({ journal: 'second' })).toBe(1);
  expect(await reportsAfter({ list: [heldAdoption('a', { reason: 'It has MAINT' })] })).toBe(1);
  expect(await stored()).toMatchObject([{ reason: 'It has MAINT' }]);
  expect(await reportsAfter({ list: [] })).toBe(1);
  expect(await stored()).toEqual([]);
  expect(await reportsAfter({ now: 3 * TEN_MINUTES, journal: 'third' })).toBe(0);
});

it('sends a list that was emptied while it was not running', async () => {
  const { platform, report, newReport, core, stored } = await start();
  platform.list = [heldAdoption('a')];
  await report.sendIfDue(core);
  expect(await stored()).toHaveLength(1);
  platform.list = [];
  await newReport().sendIfDue(core);
  expect(await stored()).toEqual([]);
});

it('fits 20,000 entries, the longest texts and ill-formed ones into frames', async () => {
  const { platform, report, core, stored, ids } = await start();
  const long = '𝄞'.repeat(40_000);
  const huge = heldAdoption(long, { fullName: long, recordFullName: long, reason: long });
  platform.list = [...heldAdoptions(20_000), ...Array(30).fill(huge), heldAdoption('z', { fullName: 'half \ud834' })];
  await report.sendIfDue(core);
  const all = await stored();
  expect(ids()).toEqual([]);
  expect(all.slice(0, 20_000).map(({ name }) => name)).toEqual(platform.list.slice(0, 20_000).map(({ name }) => name));
  expect([all.length, all.at(-1)?.fullName]).toEqual([20_031, 'half \ufffd']);
});

it('sends as many as a core takes, and says so', async () => {
  const { platform, report, ids } = await start();
  platform.list = Array(MAX_ADOPTIONS + 1).fill(heldAdoption('a'));
  let last: unknown;
  const request = async ({ first, held, total }) => ((last = [first + held.length, total]), { code: 0 });
  await report.sendIfDue([{ name: 'core', withSession: (work) => work({ request } as never) }]);
  expect([last, ids()]).toEqual([[MAX_ADOPTIONS, MAX_ADOPTIONS], ['FOG062W']]);
});

it('starts again from the first page, at the next core or the next try, and warns once', async () => {
  const { platform, report, target, core, firsts, stored, ids } = await start();
  const breaking = target('breaking', (first) => {
    if (first > 0) throw new RequestError('The connection broke', 'closed', 'unknown');
  });
  const list = heldAdoptions(1000);
  platform.list = list;
  await report.sendIfDue([breaking, ...core]);
  expect([firsts[0], (await stored()).length, ids()]).toEqual([0, 1000, []]);

  platform.list = heldAdoptions(1001);
  await report.sendIfDue([breaking]);
  await report.sendIfDue([breaking]);
  expect((await stored()).length).toBeLessThan(1000);
  platform.list = list;
  await report.sendIfDue(core);
  expect([(await stored()).length, ids()]).toEqual([1000, ['FOG061W']]);
});

it('says once that a core does not know the request, and asks it again only every ten minutes', async () => {
  const { platform, report, target, stored, ids } = await start();
  let asked = 0;
  const old = target('old', () => {
    if (++asked <= 2) throw new RequestError('Unsupported', 'refused', 'none', 'UNSUPPORTED_REQUEST');
  });
  for (const now of [0, 1000, TEN_MINUTES, TEN_MINUTES + 1000]) {
    Object.assign(platform, { now, list: [heldAdoption(`at${now}`)] });
    await report.sendIfDue([old]);
  }
  expect([asked, ids()]).toEqual([2, ['FOG060W']]);
  platform.now = 2 * TEN_MINUTES;
  await report.sendIfDue([old]);
  expect(await stored()).toHaveLength(1);
});

it('watches for changes until it is stopped', async () => {
  const { platform, report, core, stored } = await start();
  const stop = new AbortController();
  const watching = report.watch(() => core, stop.signal);
  platform.list = [heldAdoption('a')];
  await eventually(async () => expect(await stored()).toHaveLength(1));
  stop.abort();
  await watching;
});
