// What the table checks of a core about leases.
import { sleep, systemClock } from '../../support/time.js';
import { check, prepare } from '../run/case.js';
import type { CaseContext } from '../run/case-context.js';
import { LEASE_MARGIN_MS } from '../run/doubts.js';
import { gives, pings, refuses } from '../run/expect.js';
import { FakeReceiver, OTHER_RECEIVER, RECEIVER } from '../steps/fake-receiver.js';
import type { SuiteLink } from '../wire/link.js';
import type { ReceivedItem } from '../wire/messages.js';
import { nearNumbers, nearTexts } from './near-misses.js';
import { messageNameOf, type RulePath } from './paths.js';
import { sampleRequest } from './requests.js';

interface LeaseScene {
  readonly t: CaseContext;
  readonly receiver: FakeReceiver;
  /** A second connection of the platform. */
  readonly other: SuiteLink;
}

interface LostLease {
  /** Where the first Receiver's lease is to be used. Default: its own connection. */
  readonly link?: SuiteLink;
  /** In place of its number. */
  readonly numbers?: readonly number[];
  /** Who holds the platform's lease now. */
  readonly active?: FakeReceiver;
}

const attach = ({ t, receiver: { holder } }: LeaseScene, link: SuiteLink, receiver = RECEIVER): Promise<FakeReceiver> =>
  FakeReceiver.attach(t, { holder, link, receiver });
const detach = ({ receiver: { link, lease } }: LeaseScene): Promise<unknown> => gives(link, 'DETACH', { lease }, 'OK');

/** Each way in which a connection does not hold a lease. */
const LOSSES: Readonly<Record<string, (scene: LeaseScene) => LostLease | Promise<LostLease>>> = {
  'near number': ({ receiver }) => ({ numbers: nearNumbers(receiver.lease), active: receiver }),
  'other connection': ({ receiver, other }) => ({ link: other, active: receiver }),
  'other platform': async ({ t, receiver }) => ({ link: await t.open(), active: receiver }),
  superseded: async (scene) => ({ active: await attach(scene, scene.receiver.link) }),
  'superseded elsewhere': async (scene) => ({ active: await attach(scene, scene.other) }),
  'successor on old connection': async (scene) => {
    const active = await attach(scene, scene.other);
    return { numbers: [active.lease], active };
  },
  detached: (scene) => detach(scene).then(() => ({})),
  'passed to a rival': async (scene) => {
    await detach(scene);
    return { active: await attach(scene, scene.other, OTHER_RECEIVER) };
  },
  'connection closed': async ({ t, receiver, other }) => {
    receiver.link.close();
    // So that the core has noticed.
    await sleep(systemClock, t.times.quietMs);
    await pings(other);
    return { link: other };
  },
  lapsed: ({ t, receiver }) =>
    sleep(systemClock, receiver.leaseMs + LEASE_MARGIN_MS + t.times.quietMs).then(() => ({})),
};

export const LEASE_LOSSES = Object.keys(LOSSES);

async function staysFirst(receiver: FakeReceiver, event: ReceivedItem, rule?: string): Promise<void> {
  const [first] = await receiver.next(1);
  check(first?.id === event.id, `event ${event.id} again`, first ? `event ${first.id}` : 'a drained journal', rule);
}

export async function refusesLostLease(t: CaseContext, { request, state = '' }: RulePath): Promise<void> {
  const { receiver, other, event } = await FakeReceiver.withEvent(t);
  const scene = { t, receiver, other };
  const lost = await prepare('lose the lease', async () => (await LOSSES[state]?.(scene)) ?? {});
  const { link = receiver.link, numbers = [receiver.lease], active } = lost;
  const results = request === 'PUT_RESULTS' ? { results: { id: event.id, result: 'success' } } : {};
  for (const lease of numbers) {
    await refuses(link, messageNameOf(request), { ...sampleRequest(request, { lease }), ...results }, 'LEASE_LOST');
    if (active) await gives(active.link, 'RENEW', { lease: active.lease }, 'OK');
  }
  await staysFirst(active ?? (await prepare('take a lease', () => attach(scene, other))), event, 'REQ-12');
}

export async function refusesNearReceivers(t: CaseContext, { state }: RulePath): Promise<void> {
  const { receiver, other } = await FakeReceiver.withOtherLink(t);
  const [link, fullSync] = [state === 'same connection' ? receiver.link : other, state === 'Full Sync' || undefined];
  for (const name of nearTexts(RECEIVER)) {
    await refuses(link, 'ATTACH', { receiver: name, fullSync }, 'LEASE_HELD');
    await gives(receiver.link, 'RENEW', { lease: receiver.lease }, 'OK');
  }
}

/** The state is the result. */
export async function ignoresNearEventIds(t: CaseContext, { state = '' }: RulePath): Promise<void> {
  const { receiver, event } = await FakeReceiver.withEvent(t);
  // A closer id may be another event's.
  const ids = nearNumbers(event.id).filter((id) => id === 0 || id >= event.id + 2 ** 32);
  await receiver.report(
    ids.map((id) => ({ id })),
    state,
  );
  await staysFirst(receiver, event);
}
