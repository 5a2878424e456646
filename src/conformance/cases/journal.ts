// spec/7-provisioning.md, The core: events and results.
import { systemClock } from '../../support/time.js';
import { casesWith, check, CORE, HOSTILE } from '../run/case.js';
import { refuses } from '../run/expect.js';
import { checkGroupsFirst, checkPopulation, idsOf } from '../steps/events.js';
import { FakeReceiver } from '../steps/fake-receiver.js';
import type { CaseContext } from '../run/case-context.js';
import type { ReceivedItem } from '../wire/messages.js';
import { seconds } from '../wire/observation.js';

const core = casesWith(CORE, { allow: ['provisioning'] });
const hostile = casesWith(CORE, HOSTILE, { allow: ['provisioning'] });

const WAIT_MS = 1_200;

async function removes(t: CaseContext, result: string): Promise<void> {
  const receiver = await FakeReceiver.withFewEvents(t);
  const [event] = await receiver.peek(1);
  await receiver.report([event], result);
  const [next] = await receiver.peek(1);
  check(next.id > event.id, `the event after ${event.id}`, `event ${next.id}`);
}

/** Parks the first event of a Full Sync, and gives all that comes after. */
async function parkFirst(receiver: FakeReceiver): Promise<{ parked: ReceivedItem; rest: ReceivedItem[] }> {
  const [parked] = await receiver.peek(1);
  await receiver.report([parked], 'error');
  return { parked, rest: await receiver.drain() };
}

export const JOURNAL_CASES = [
  core('journal.begins-with-population', 'PRV-9', "Begins a new platform's journal with its groups", async (t) => {
    // Nothing is ever reported for this platform, so its journal stays as it began.
    const receiver = await FakeReceiver.attached(t, { holder: await t.borrow([t.holder('fresh')]) });
    const events = await receiver.peek(0xffff);
    check(events[0].kind === 'addGroup', 'an addGroup first', `${events[0].kind} first`);
    // Changes that came later may follow the population.
    const change = events.findIndex(({ kind }) => kind !== 'addGroup' && kind !== 'addUser');
    checkGroupsFirst(change < 0 ? events : events.slice(0, change));
  }),

  core('journal.full-sync', 'PRV-10 PRV-9', 'Puts the whole population in the journal for a Full Sync', async (t) => {
    checkPopulation(t, await (await FakeReceiver.filled(t)).drain());
  }),
  core('journal.no-sync-unasked', 'PRV-10', 'Starts no Full Sync for a flag of 0', async (t) => {
    const { holder } = await FakeReceiver.drained(t);
    await (await FakeReceiver.attached(t, { holder, fullSync: false })).isEmpty();
  }),
  core(
    'journal.full-sync-clears-parked',
    'PRV-10',
    'Gives an object again in a Full Sync after its event was parked',
    async (t) => {
      const receiver = await FakeReceiver.filled(t);
      const { parked } = await parkFirst(receiver);
      const count = (await (await receiver.fullSync()).drain()).filter(({ object }) => object === parked.object).length;
      check(count === 1, `one event for ${parked.name}`, `${count} of them`);
    },
  ),

  core('journal.in-order', 'PRV-11', 'Gives events in the order of their ids, which are not 0', async (t) => {
    const events = await (await FakeReceiver.filled(t)).drain();
    const at = events.findIndex(({ id }, index) => id <= (events[index - 1]?.id ?? 0));
    check(events.length > 0 && at < 0, 'ids that rise from above 0', idsOf(events.slice(Math.max(0, at - 1))));
  }),
  core('journal.at-most-max', 'PRV-11', 'Gives no more than max events', async (t) => {
    const receiver = await FakeReceiver.withFewEvents(t);
    for (const max of [1, 3]) {
      const { length } = await receiver.peek(max);
      check(length <= max, `at most ${max}`, `${length} events`);
    }
  }),
  core('journal.oldest-first', 'PRV-11', 'Gives an older event again when only a later one was reported', async (t) => {
    const receiver = await FakeReceiver.withFewEvents(t);
    const [oldest, ...later] = await receiver.peek(3);
    await receiver.report(later, 'success');
    const [next] = await receiver.peek(3);
    check(next.id === oldest.id, `event ${oldest.id} first`, `event ${next.id}`);
  }),
  hostile('journal.max-0', 'PRV-11', 'Refuses a max of 0', async (t) => {
    const { link, lease } = await FakeReceiver.attached(t);
    await refuses(link, 'GET_EVENTS', { lease, max: 0 }, 'MALFORMED');
  }),

  core('journal.given-again', 'PRV-12', 'Gives an event again until its result arrives', async (t) => {
    const receiver = await FakeReceiver.withFewEvents(t);
    const [[first], [again]] = [await receiver.peek(1), await receiver.peek(1)];
    check(again.id === first.id && again.object === first.object, `event ${first.id} again`, `event ${again.id}`);
  }),
  core(
    'journal.given-again-to-next-lease',
    'PRV-12',
    'Gives an event again, with its id, on a new connection',
    async (t) => {
      const before = await FakeReceiver.withFewEvents(t);
      const [first] = await before.peek(1);
      before.link.close();
      const after = await FakeReceiver.attached(t, { holder: before.holder });
      const [again] = await after.peek(1);
      check(after.granted.fields.journal === before.granted.fields.journal, 'the same journal', after.granted);
      check(again.id === first.id && again.object === first.object, `event ${first.id} again`, `event ${again.id}`);
    },
  ),
  core('journal.ids-not-reused', 'PRV-12', 'Uses no id again after the journal has been empty', async (t) => {
    const receiver = await FakeReceiver.filled(t);
    const used = new Set((await receiver.drain()).map(({ id }) => id));
    const again = await receiver.fullSync();
    const reused = (await again.drain()).filter(({ id }) => used.has(id));
    const renamed = again.granted.fields.journal !== receiver.granted.fields.journal;
    check(reused.length === 0 || renamed, 'new ids, or a new journal', `${idsOf(reused)} again`);
  }),

  core('journal.pending', 'PRV-13', 'Says that more is pending beyond a short reply', async (t) => {
    const receiver = await FakeReceiver.withFewEvents(t);
    await receiver.peek(1);
    const reply = await receiver.fetch(1);
    check((reply.fields.pending ?? 0) > 0, 'a pending above 0', reply);
  }),
  core('journal.drained', 'PRV-13', 'Has nothing more once it has said that it is drained', async (t) => {
    const receiver = await FakeReceiver.filled(t);
    await receiver.drain();
    await receiver.isEmpty();
  }),

  core('journal.no-wait', 'PRV-14', 'Answers at once when there is no event and no waitMs', async (t) => {
    const receiver = await FakeReceiver.drained(t);
    receiver.link.send('GET_EVENTS', { lease: receiver.lease, max: 1 });
    const seen = await receiver.link.next(t.times.slackMs);
    check(seen.kind === 'frame' && seen.name === 'EVENTS', 'EVENTS', seen);
  }),
  core('journal.wait-ends', 'PRV-14', 'Answers after waitMs at the latest', async (t) => {
    const receiver = await FakeReceiver.drained(t);
    receiver.link.send('GET_EVENTS', { lease: receiver.lease, max: 1, waitMs: 300 });
    const seen = await receiver.link.next(300 + t.times.slackMs);
    check(seen.kind === 'frame' && seen.name === 'EVENTS', 'EVENTS after 0.3 s', seen);
  }),
  core('journal.waits', 'PRV-15', 'Waits for an event, rather than have the Receiver spin', async (t) => {
    const receiver = await FakeReceiver.drained(t);
    const since = systemClock.monotonic();
    const { events } = (await receiver.fetch(1, { waitMs: WAIT_MS })).fields;
    const waited = systemClock.monotonic() - since;
    check(events !== undefined || waited >= 900, 'a wait of at least a second', `an answer after ${seconds(waited)}`);
  }),

  core('journal.success-removes', 'PRV-16', 'Removes an event whose result is success', (t) => removes(t, 'success')),
  core('journal.ignored-removes', 'PRV-16', 'Removes an event whose result is ignored', (t) => removes(t, 'ignored')),
  core('journal.excluded-removes', 'PRV-16', 'Removes an event whose result is excluded', (t) =>
    removes(t, 'excluded'),
  ),
  core('journal.warning-removes', 'PRV-16', 'Removes an event whose result is warning', (t) => removes(t, 'warning')),

  core(
    'journal.error-parks',
    'PRV-17',
    "Parks an event that failed, and goes on with other objects' events",
    async (t) => {
      const { parked, rest } = await parkFirst(await FakeReceiver.filled(t));
      check(!rest.some(({ id }) => id === parked.id), `not event ${parked.id} again`, 'that event again');
      check(rest.length > 0, "the other objects' events", 'a drained journal');
    },
  ),
  core(
    'journal.error-holds-back',
    'PRV-17',
    'Holds back the later events of an object whose event is parked',
    async (t) => {
      // A second Full Sync behind the first gives each object a later event, unless the core merges the two.
      const first = await FakeReceiver.filled(t);
      await first.peek(0xffff);
      const { parked, rest } = await parkFirst(await first.fullSync());
      const later = rest.filter(({ object }) => object === parked.object);
      check(later.length === 0, `no further event for ${parked.name}`, idsOf(later));
    },
  ),

  core('journal.results-twice', 'PRV-18', 'Ignores a result that it has had, even one that differs', async (t) => {
    const receiver = await FakeReceiver.withFewEvents(t);
    const events = await receiver.peek(1);
    await receiver.report(events, 'success');
    const [next] = await receiver.peek(1);
    for (const result of ['success', 'error']) await receiver.report(events, result);
    const [still] = await receiver.peek(1);
    check(still.id === next.id, `event ${next.id}`, `event ${still.id}`);
  }),
  core(
    'journal.result-for-unknown-id',
    'PRV-18',
    'Ignores a result for an unknown id, and takes the others',
    async (t) => {
      const receiver = await FakeReceiver.withFewEvents(t);
      const [event] = await receiver.peek(1);
      await receiver.report([{ id: 0 }, { id: 2 ** 48 - 1 }, event], 'success');
      const [next] = await receiver.peek(1);
      check(next.id > event.id, `the event after ${event.id}`, `event ${next.id}`);
    },
  ),
];
