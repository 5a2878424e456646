// spec/7-provisioning.md, The core: events that a change in the directory causes. Hooks make the change.
import { systemClock } from '../../support/time.js';
import { casesWith, check, CORE, prepare } from '../run/case.js';
import { FakeReceiver } from '../steps/fake-receiver.js';
import type { CaseContext } from '../run/case-context.js';
import type { ReceivedItem } from '../wire/messages.js';
import { seconds } from '../wire/observation.js';

const alone = casesWith(CORE, { allow: ['provisioning'], schedule: 'alone' });

const BATCH = 500;

export const isTheUser = (t: CaseContext, { name }: ReceivedItem): boolean =>
  name?.toLowerCase() === t.user('unmatched').name.toLowerCase();

/** Also makes the case not apply, before it has changed anything, unless both hooks are there. */
export function enableAfterwards(t: CaseContext): void {
  t.given(t.target.hooks.disableUser, 'hooks.disableUser');
  t.onFinish(t.hook('enableUser'));
}

/** Runs the hook while a GET_EVENTS waits, and checks that the core sends the event that has the hook's name. */
export async function announces(
  t: CaseContext,
  receiver: FakeReceiver,
  kind: 'disableUser' | 'enableUser',
): Promise<void> {
  const ms = t.times.limitMs + t.times.patienceMs;
  const deadline = systemClock.monotonic() + ms;
  const listen = async (): Promise<void> => {
    for (let arrived = false; !arrived;) {
      const reply = await receiver.fetch(BATCH, { waitMs: Math.min(ms, 0xffff) });
      const { events = [] } = reply.fields;
      check(systemClock.monotonic() < deadline, `${kind} within ${seconds(ms)}, and before the wait ends`, reply);
      arrived = events.some((event) => event.kind === kind && isTheUser(t, event));
      await receiver.report(events, 'success');
    }
  };
  await Promise.all([listen(), t.hook(kind)()]);
}

/** Empties the journal, but for the user's event, which fails. Gives that event. */
export async function parkTheUser(t: CaseContext, receiver: FakeReceiver): Promise<ReceivedItem[]> {
  for (let events = await receiver.peek(BATCH); ; events = await receiver.peek(BATCH)) {
    const own = events.filter((event) => isTheUser(t, event));
    await receiver.report(own, 'error');
    await receiver.report(
      events.filter((event) => !own.includes(event)),
      'success',
    );
    if (own.length > 0) return receiver.drain().then(() => own);
  }
}

export const CHANGE_CASES = [
  alone(
    'journal.change-ends-wait',
    'PRV-15',
    'Answers a waiting fetch when a user is disabled, and enabled',
    async (t) => {
      enableAfterwards(t);
      const receiver = await FakeReceiver.drained(t);
      await announces(t, receiver, 'disableUser');
      await announces(t, receiver, 'enableUser');
    },
  ),

  alone(
    'journal.disable-passes-parked',
    'PRV-23',
    'Gives a disableUser although an event of that user is parked',
    async (t) => {
      enableAfterwards(t);
      const receiver = await FakeReceiver.filled(t);
      await prepare("park the user's event", () => parkTheUser(t, receiver));
      await announces(t, receiver, 'disableUser');
      // A Full Sync clears what is parked, which would otherwise wait for an administrator.
      await prepare('clear the parked event', async () => (await receiver.fullSync()).drain());
    },
  ),
];
