// spec/7-provisioning.md, The core: the lease.
import { sleep, systemClock } from '../../support/time.js';
import { casesWith, check, CORE, HOSTILE } from '../run/case.js';
import { LEASE_MARGIN_MS } from '../run/doubts.js';
import { ask, gives, isRefusal, refuses } from '../run/expect.js';
import { borrowPlatform, FakeReceiver, OTHER_RECEIVER } from '../steps/fake-receiver.js';
import type { CaseContext } from '../run/case-context.js';
import type { SuiteLink } from '../wire/link.js';
import { seconds } from '../wire/observation.js';

const core = casesWith(CORE, { allow: ['provisioning'] });
const hostile = casesWith(CORE, HOSTILE, { allow: ['provisioning'] });
const waiting = casesWith(CORE, { allow: ['provisioning'], schedule: 'waits' });
const alone = casesWith(CORE, { allow: ['provisioning'], schedule: 'alone' });

const TRY_MS = 100;

async function refusesEveryUse(link: SuiteLink, lease: number): Promise<void> {
  await refuses(link, 'GET_EVENTS', { lease, max: 1 }, 'LEASE_LOST');
  for (const type of ['PUT_RESULTS', 'RENEW', 'DETACH'] as const) await refuses(link, type, { lease }, 'LEASE_LOST');
}

const renews = ({ link, lease }: FakeReceiver): Promise<unknown> => gives(link, 'RENEW', { lease }, 'OK');

/** Has a second Receiver try until it gets the lease. An ATTACH that is sent after `ms` must get it. */
async function otherReceiverGetsLease(link: SuiteLink, ms: number, allowed: string): Promise<void> {
  for (const deadline = systemClock.monotonic() + ms; ; await sleep(systemClock, TRY_MS)) {
    const late = systemClock.monotonic() > deadline;
    const reply = await ask(link, 'ATTACH', { receiver: OTHER_RECEIVER });
    if (reply.name === 'LEASE') return void (await ask(link, 'DETACH', { lease: reply.fields.lease }));
    check(isRefusal(reply, 'LEASE_HELD') && !late, allowed, reply);
  }
}

/** Uses a lease in one way only, for longer than it would last unused. */
async function isKeptBy(
  t: CaseContext,
  use: (receiver: FakeReceiver, leftMs: number) => Promise<unknown>,
): Promise<void> {
  const holder = await borrowPlatform(t);
  const otherLink = await t.open({ holder });
  const receiver = await FakeReceiver.drained(t, holder);
  const stop = systemClock.monotonic() + receiver.leaseMs + LEASE_MARGIN_MS + t.times.quietMs;
  for (; systemClock.monotonic() < stop; await sleep(systemClock, 4 * TRY_MS))
    await use(receiver, Math.ceil(stop - systemClock.monotonic()));
  await refuses(otherLink, 'ATTACH', { receiver: OTHER_RECEIVER }, 'LEASE_HELD');
  await renews(receiver);
}

function checkHigher(earlier: FakeReceiver, later: FakeReceiver): void {
  check(later.lease > earlier.lease, `a lease above ${earlier.lease}`, later.granted);
}

export const LEASE_CASES = [
  core('lease.granted', 'PRV-1', 'Gives a lease of 3 to 60 seconds', async (t) => {
    const { leaseMs, granted } = await FakeReceiver.attach(t);
    check(leaseMs >= 3_000 && leaseMs <= 60_000, 'seconds from 3 to 60', granted);
  }),

  core('lease.held', 'PRV-2', 'Refuses a second Receiver, and leaves the first its lease', async (t) => {
    const { receiver, other } = await FakeReceiver.withOtherLink(t);
    await refuses(other, 'ATTACH', { receiver: OTHER_RECEIVER }, 'LEASE_HELD');
    await renews(receiver);
  }),
  core(
    'lease.held-on-same-connection',
    'PRV-2',
    "Refuses a second Receiver on the holder's own connection",
    async (t) => {
      await refuses((await FakeReceiver.attached(t)).link, 'ATTACH', { receiver: OTHER_RECEIVER }, 'LEASE_HELD');
    },
  ),

  core(
    'lease.taken-over-by-itself',
    'PRV-3',
    'Gives the same Receiver a new lease, and ends the old one',
    async (t) => {
      const old = await FakeReceiver.attached(t);
      const fresh = await FakeReceiver.attach(t, { holder: old.holder });
      await refuses(old.link, 'RENEW', { lease: old.lease }, 'LEASE_LOST');
      await renews(fresh);
    },
  ),
  core('lease.outlives-old-connection', 'PRV-3', 'Keeps the new lease when the old connection closes', async (t) => {
    const old = await FakeReceiver.attached(t);
    const fresh = await FakeReceiver.attach(t, { holder: old.holder });
    old.link.close();
    await sleep(systemClock, t.times.quietMs);
    await renews(fresh);
  }),

  core('lease.numbers-rise', 'PRV-4', 'Numbers each lease above the last, whoever holds it', async (t) => {
    const first = await FakeReceiver.attached(t);
    const second = await FakeReceiver.attached(t, { holder: first.holder });
    checkHigher(first, second);
    await ask(second.link, 'DETACH', { lease: second.lease });
    checkHigher(second, await FakeReceiver.attached(t, { holder: first.holder, receiver: OTHER_RECEIVER }));
  }),
  alone(
    'lease.survives-restart',
    'PRV-4 PRV-12 PRV-16',
    'Keeps lease numbers, ids and results over a restart',
    async (t) => {
      const restart = t.hook('restart');
      const before = await FakeReceiver.withFewEvents(t);
      await before.report(await before.peek(1), 'success');
      const [next] = await before.peek(1);
      before.link.close();
      await restart();
      const after = await FakeReceiver.attached(t, { holder: before.holder });
      checkHigher(before, after);
      const [event] = await after.peek(1);
      check(event.id >= next.id, 'no event again after its result', `event ${event.id}`, 'PRV-16');
      const same =
        event.id === next.id &&
        event.object === next.object &&
        after.granted.fields.journal === before.granted.fields.journal;
      check(same, `event ${next.id} of the same journal`, `event ${event.id}`, 'PRV-12');
    },
  ),

  hostile('lease.never-given', 'PRV-5', 'Refuses each use of a lease before any ATTACH', async (t) => {
    await refusesEveryUse(await t.open(), 0);
  }),
  hostile(
    'lease.wrong-number',
    'PRV-5',
    "Refuses each use of a number that differs only in the lease's high bits",
    async (t) => {
      const receiver = await FakeReceiver.attached(t);
      await refusesEveryUse(receiver.link, (receiver.lease + 2 ** 47) % 2 ** 48);
      await renews(receiver);
    },
  ),
  hostile(
    'lease.of-another-connection',
    'PRV-5',
    "Refuses each use of a lease on the platform's other connection",
    async (t) => {
      const { receiver, other } = await FakeReceiver.withOtherLink(t);
      await refusesEveryUse(other, receiver.lease);
      await renews(receiver);
    },
  ),

  core('lease.detach', 'PRV-6', 'Ends the lease on DETACH, so that another Receiver can have one', async (t) => {
    const { link, lease, holder } = await FakeReceiver.attached(t);
    await gives(link, 'DETACH', { lease }, 'OK');
    await refuses(link, 'RENEW', { lease }, 'LEASE_LOST');
    await FakeReceiver.attach(t, { holder, receiver: OTHER_RECEIVER });
  }),

  waiting('lease.lapses-unused', 'PRV-7', 'Ends an unused lease on time, and not before', async (t) => {
    const { receiver, other } = await FakeReceiver.withOtherLink(t);
    const since = systemClock.monotonic();
    await renews(receiver);
    await otherReceiverGetsLease(
      other,
      receiver.leaseMs + LEASE_MARGIN_MS,
      `a lease for the rival after ${seconds(receiver.leaseMs + LEASE_MARGIN_MS)}`,
    );
    const lasted = systemClock.monotonic() - since;
    check(
      lasted >= receiver.leaseMs - LEASE_MARGIN_MS,
      `a lease that lasts ${seconds(receiver.leaseMs)}`,
      `its end after ${seconds(lasted)}`,
    );
    await refuses(receiver.link, 'RENEW', { lease: receiver.lease }, 'LEASE_LOST');
  }),
  waiting('lease.kept-by-renew', 'PRV-7', 'Keeps a lease that is renewed', (t) => isKeptBy(t, renews)),
  waiting('lease.kept-by-results', 'PRV-7', 'Counts PUT_RESULTS as a use', (t) =>
    isKeptBy(t, (receiver) => receiver.report([], 'success')),
  ),
  waiting('lease.kept-by-waiting', 'PRV-7', 'Counts a GET_EVENTS as a use for as long as it waits', (t) =>
    isKeptBy(t, (receiver, leftMs) => receiver.fetch(1, { waitMs: Math.min(leftMs, 0xffff) })),
  ),

  core('lease.ends-with-connection', 'PRV-8', 'Ends a lease when its connection ends', async (t) => {
    const { receiver, other } = await FakeReceiver.withOtherLink(t);
    receiver.link.close();
    await otherReceiverGetsLease(
      other,
      Math.max(1_000, receiver.leaseMs - LEASE_MARGIN_MS - 500),
      'a lease for the rival, well before the old one would lapse',
    );
  }),
];
