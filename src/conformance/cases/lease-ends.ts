// spec/7-provisioning.md, The core: when a lease ends, and when an event's id does.
import { sleep, systemClock } from '../../support/time.js';
import { casesWith, check, CORE, prepare } from '../run/case.js';
import { ask, gives, isRefusal } from '../run/expect.js';
import { FakeReceiver, OTHER_RECEIVER, RECEIVER } from '../steps/fake-receiver.js';
import type { CaseContext } from '../run/case-context.js';
import { isFrame, seconds } from '../wire/observation.js';
import { announces, enableAfterwards, isTheUser, parkTheUser } from './changes.js';

const core = casesWith(CORE, { allow: ['provisioning'] });
const waiting = casesWith(CORE, { allow: ['provisioning'], schedule: 'waits' });
const alone = casesWith(CORE, { allow: ['provisioning'], schedule: 'alone' });

const TRY_MS = 250;
const BATCH = 500;

async function endsWait(t: CaseContext, type: 'DETACH' | 'ATTACH'): Promise<void> {
  const { link, lease } = await FakeReceiver.drained(t);
  const fetch = link.send('GET_EVENTS', { lease, max: 1, waitMs: 0xffff });
  await sleep(systemClock, t.times.quietMs);
  const ending = link.send(type, type === 'DETACH' ? { lease } : { receiver: RECEIVER });
  // The wait may have ended by itself first, and the refusal may overtake the answer that causes it.
  const first = await link.next();
  const isEnded = isFrame(first) && first.id === ending;
  const second = await link.next();
  const [reply, answer] = isEnded ? [second, first] : [first, second];
  if (isFrame(answer, 'LEASE')) t.onFinish(() => ask(link, 'DETACH', { lease: answer.fields.lease }));
  const isRight = isRefusal(reply, 'LEASE_LOST') || (!isEnded && isFrame(reply, 'EVENTS'));
  check(isRight && isFrame(reply) && reply.id === fetch, `REFUSAL #${fetch} LEASE_LOST`, reply);
}

export const LEASE_END_CASES = [
  core('lease.detach-ends-wait', 'PRV-27', 'Refuses a waiting fetch when its lease is detached', (t) =>
    endsWait(t, 'DETACH'),
  ),
  core('lease.attach-ends-wait', 'PRV-27', 'Refuses a waiting fetch when its lease is replaced', (t) =>
    endsWait(t, 'ATTACH'),
  ),

  waiting('lease.lasts-its-seconds', 'PRV-28', 'Keeps an unused lease for all of its seconds', async (t) => {
    const { link, lease, leaseMs, holder } = await FakeReceiver.attached(t);
    const rival = await t.open({ holder });
    // From before the use to after the answer, so a slow machine can only make the lease seem longer.
    const since = systemClock.monotonic();
    const lasted = (): number => systemClock.monotonic() - since;
    await prepare('renew the lease', () => gives(link, 'RENEW', { lease }, 'OK'));
    for (; lasted() < leaseMs; await sleep(systemClock, TRY_MS)) {
      const reply = await ask(rival, 'ATTACH', { receiver: OTHER_RECEIVER });
      if (reply.name !== 'LEASE') continue;
      t.onFinish(() => ask(rival, 'DETACH', { lease: reply.fields.lease }));
      return check(lasted() >= leaseMs, `a lease of ${seconds(leaseMs)}`, `its end after ${seconds(lasted())}`);
    }
  }),

  alone('journal.replaced-id', 'PRV-29', 'Ignores a result under the id that a parked event had', async (t) => {
    enableAfterwards(t);
    const receiver = await FakeReceiver.filled(t);
    const parked = await prepare("park the user's event", () => parkTheUser(t, receiver));
    await prepare('get a disableUser', () => announces(t, receiver, 'disableUser'));
    await receiver.report(parked, 'success');
    // The hook can outlast the lease, so the fetch that would bring the enableUser waits meanwhile.
    const released = async (waitMs: number): Promise<void> => {
      const reply = await receiver.fetch(BATCH, { waitMs });
      const own = reply.fields.events?.filter((event) => isTheUser(t, event)) ?? [];
      check(own.length === 0, 'no event of that user, whose first is still parked', reply);
    };
    let isEnabled = false;
    const watch = async (): Promise<void> => {
      while (!isEnabled) await released(t.times.quietMs);
      await released(t.times.slackMs);
    };
    await Promise.all([
      watch(),
      t
        .hook('enableUser')()
        .finally(() => (isEnabled = true)),
    ]);
    await prepare('clear the parked event', async () => (await receiver.fullSync()).drain());
  }),
];
