// A sound target that is slow is never charged with a broken rule, and a silent one still is.
import { connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { CASES } from '../../../src/conformance/cases/index.js';
import { casesWith, check, CORE, type Case } from '../../../src/conformance/run/case.js';
import type { CaseContext } from '../../../src/conformance/run/case-context.js';
import { pings, refuses } from '../../../src/conformance/run/expect.js';
import { FakeReceiver, OTHER_RECEIVER } from '../../../src/conformance/steps/fake-receiver.js';
import { bind } from '../../../src/support/ports.js';
import { startReference } from './reference/index.js';
import { judge, newKit, withTimes } from './support.js';

const { kit } = await newKit();
const PATIENCE_MS = 4_000;

const sample = (run: Case['run'], traits = {}) => casesWith(CORE, traits)('sample.case', 'PRV-2', 'A sample', run);

interface Delays {
  /** For the first bytes from the core on each new connection. */
  greetingMs: number;
  /** Holds back what the core sends, on the newest connection or on all, the later ones too. */
  freeze(which: 'newest' | 'all', ms: number): void;
}

/** Runs a case against the reference core, with leases of 3 s, behind a proxy that can delay it. */
async function behindProxy(make: (delays: Delays) => Case, starvedMs = 1_000, times = {}) {
  const reference = await startReference(
    withTimes(kit, { patienceMs: PATIENCE_MS, limitMs: 60_000, starvedMs, ...times }),
    'core',
    undefined,
    3,
  );
  const connections: { sockets: Socket[]; thaw?: Promise<unknown> }[] = [];
  let thawOfAll: Promise<unknown> | undefined;
  const delays: Delays = {
    greetingMs: 0,
    freeze(which, ms) {
      const thaw = sleep(ms, undefined, { ref: false });
      if (which === 'all') thawOfAll = thaw;
      else connections.at(-1)!.thaw = thaw;
    },
  };
  const proxy = createServer((outer) => {
    const inner = connect(reference.target.ports.core, '127.0.0.1');
    const connection = { sockets: [outer, inner], thaw: sleep(delays.greetingMs) };
    connections.push(connection);
    let sent: Promise<unknown> = Promise.resolve();
    const later = (act: () => unknown) => (sent = Promise.all([sent, connection.thaw, thawOfAll]).then(act));
    outer.on('error', () => {}).pipe(inner.on('error', () => {}));
    inner.on('data', (bytes) => later(() => outer.write(bytes))).on('close', () => later(() => outer.end()));
  });
  const ports = { ...kit.ports, core: await bind(proxy, '127.0.0.1', 0) };
  const [result] = await judge('core', { ...reference.target, ports }, [make(delays)]);
  proxy.close();
  reference.close();
  for (const socket of connections.flatMap(({ sockets }) => sockets)) socket.destroy();
  return result;
}

const couldNotRun = (reason: RegExp) => ({ verdict: 'could-not-run', reason: expect.stringMatching(reason) });

describe.concurrent('a lease of 3 s', () => {
  it.for(['lease.held', 'lease.of-another-connection', 'adoptions.beside-lease', 'reconciliation.beside-lease'])(
    'that a slow greeting outlasts is not charged by %s',
    async (id, { expect }) => {
      const one = CASES.find((each) => each.id === id)!;
      const { verdict } = await behindProxy((delays) => ({
        ...one,
        run: (t) => {
          delays.greetingMs = 3_100;
          return one.run(t).finally(() => (delays.greetingMs = 0));
        },
      }));
      expect(['pass', 'could-not-run']).toContain(verdict);
    },
  );

  it('that has lapsed in any case is named as the reason', async ({ expect }) => {
    const run = async (t: CaseContext) => {
      const { link } = await FakeReceiver.attached(t);
      await sleep(3_100);
      await refuses(link, 'ATTACH', { receiver: OTHER_RECEIVER }, 'LEASE_HELD');
    };
    expect(await behindProxy(() => sample(run))).toMatchObject(
      couldNotRun(/^The lease of 3 s may rightly have lapsed/),
    );
  });
});

describe.concurrent('a time-out', () => {
  const pingsAfter = (act: (delays: Delays) => void) => (delays: Delays) =>
    sample(async (t) => {
      const link = await t.open();
      act(delays);
      await pings(link);
    });

  it('is not charged to a target that stands still', async ({ expect }) => {
    const result = await behindProxy(pingsAfter((delays) => delays.freeze('all', PATIENCE_MS + 3_000)));
    expect(result).toMatchObject(couldNotRun(/target is slow|only late|stood still/));
  });

  it('is not charged if the answer comes after all', async ({ expect }) => {
    const result = await behindProxy(pingsAfter((delays) => delays.freeze('newest', PATIENCE_MS + 2_000)));
    expect(result).toMatchObject(couldNotRun(/target is slow|only late|stood still/));
  });

  it('is charged to a target that serves others and never answers', async ({ expect }) => {
    const result = await behindProxy(
      pingsAfter((delays) => delays.freeze('newest', 600_000)),
      600_000,
    );
    expect(result).toMatchObject({ verdict: 'fail', failure: { arrived: 'nothing, for 4 s' } });
  });

  it('of the greeting after a hostile case is not charged as END-8', async ({ expect }) => {
    const result = await behindProxy((delays) =>
      sample(async () => delays.freeze('all', PATIENCE_MS + 2_000), { hostile: true }),
    );
    expect(result).toMatchObject(couldNotRun(/^Afterwards, the target was slow/));
  });

  it('that the target rightly gives to that greeting is not charged either', async ({ expect }) => {
    const slowAfterwards = (delays: Delays) => sample(async () => (delays.greetingMs = 7_000), { hostile: true });
    const result = await behindProxy(slowAfterwards, 600_000, { limitMs: 6_000, patienceMs: 60_000 });
    expect(result).toMatchObject(couldNotRun(/^Afterwards, the target was slow/));
  });
});

it('a stall of the suite excuses a close, and no wrong answer', async () => {
  const stall = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1_300);
  const closed = sample(async () => (stall(), check(false, 'PONG', { kind: 'closed' })));
  const answered = sample(async (t) => (stall(), refuses(await t.open(), 'PING', {}, 'BUSY')));
  expect(await behindProxy(() => closed)).toMatchObject(couldNotRun(/^The suite itself stood still/));
  expect(await behindProxy(() => answered)).toMatchObject({ verdict: 'fail' });
});
