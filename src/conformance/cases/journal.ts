// spec/7-provisioning.md, The core: events and results.
import { casesWith, check, CORE, HOSTILE } from '../run/case.js';
import { gives, refuses, served } from '../run/expect.js';
import { FakeReceiver } from '../steps/fake-receiver.js';
import { changeableUser, newPassword } from '../steps/users.js';
import type { CaseContext } from '../run/case-context.js';
import type { SuiteLink } from '../wire/link.js';
import type { ReceivedItem } from '../wire/messages.js';
import { seconds } from '../wire/observation.js';

const reading = casesWith(CORE);
const core = casesWith(CORE, { allow: ['provisioning'] });
const hostile = casesWith(CORE, HOSTILE, { allow: ['provisioning'] });
const changing = casesWith(CORE, { allow: ['provisioning', 'passwordChanges'] });

const MAX_PAGES = 20_000;
const WAIT_MS = 1_200;

const idsOf = (events: readonly ReceivedItem[]): string =>
  `the events ${events
    .slice(0, 8)
    .map(({ id }) => id)
    .join(', ')}`;
const isNamed = (name: string) => (event: ReceivedItem) => event.name?.toLowerCase() === name.toLowerCase();

function checkGroupsFirst(events: readonly ReceivedItem[]): void {
  const firstUser = events.findIndex(({ kind }) => kind === 'addUser');
  const late = events.find(({ kind }, index) => kind === 'addGroup' && firstUser >= 0 && index > firstUser);
  check(late === undefined, 'every addGroup before the first addUser', `the addGroup of ${late?.name} after it`);
}

/** Every user and group of the target file is added once, and the outsider is not. */
function checkPopulation({ target }: CaseContext, events: readonly ReceivedItem[]): void {
  const { changeable, outsider, ...users } = target.users;
  const kinds = { addUser: [...Object.values(users), ...changeable], addGroup: Object.values(target.groups) };
  for (const [kind, members] of Object.entries(kinds)) {
    for (const { name } of members.flatMap((member) => member ?? [])) {
      const count = events.filter((event) => event.kind === kind && isNamed(name)(event)).length;
      check(count === 1, `one ${kind} for ${name}`, `${count} among ${events.length} events`);
    }
  }
  check(
    !outsider || !events.some(isNamed(outsider.name)),
    'nobody from outside the Platform Set',
    `an event for ${outsider?.name}`,
  );
  checkGroupsFirst(events);
}

async function population(link: SuiteLink, max: number): Promise<ReceivedItem[]> {
  const events: ReceivedItem[] = [];
  for (let cursor: string | undefined, pages = 1; ; pages++) {
    const page = await served(link, 'GET_POPULATION', { max, cursor });
    check(
      (page.fields.events?.length ?? 0) <= max && pages < MAX_PAGES,
      `pages of at most ${max}, and a last one`,
      page,
    );
    events.push(...(page.fields.events ?? []));
    cursor = page.fields.cursor;
    if (cursor === undefined) return events;
  }
}

async function removes(t: CaseContext, result: string): Promise<void> {
  const feed = await FakeReceiver.filled(t);
  const [event] = await feed.peek(1);
  await feed.report([event], result);
  const [next] = await feed.peek(1);
  check(next.id > event.id, `the event after ${event.id}`, `event ${next.id}`);
}

/** Parks the first event of a Full Sync, and gives all that comes after. */
async function parkFirst(feed: FakeReceiver): Promise<{ parked: ReceivedItem; rest: ReceivedItem[] }> {
  const [parked] = await feed.peek(1);
  await feed.report([parked], 'error');
  return { parked, rest: await feed.drain() };
}

function checkNoPasswords({ target }: CaseContext, events: readonly ReceivedItem[]): void {
  for (const { name, password, attributes = [] } of events) {
    check(password === undefined, 'no password', `a password for ${name}`);
    const leak = attributes.find(
      (one) => /^userPassword|^unicodePwd/i.test(one.name ?? '') || one.value === target.users.plain?.password,
    );
    check(leak === undefined, 'no attribute with a password or its hash', `${leak?.name} of ${name}`);
  }
}

export const JOURNAL_CASES = [
  core('journal.begins-with-population', 'PRV-9', "Begins a new platform's journal with its groups", async (t) => {
    // Nothing is ever reported for this platform, so its journal stays as it began.
    const feed = await FakeReceiver.attached(t, { holder: await t.borrow([t.holder('fresh')]) });
    const events = await feed.peek(0xffff);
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
      const feed = await FakeReceiver.filled(t);
      const { parked } = await parkFirst(feed);
      const count = (await (await feed.fullSync()).drain()).filter(({ object }) => object === parked.object).length;
      check(count === 1, `one event for ${parked.name}`, `${count} of them`);
    },
  ),

  core('journal.in-order', 'PRV-11', 'Gives events in the order of their ids, which are not 0', async (t) => {
    const events = await (await FakeReceiver.filled(t)).drain();
    const at = events.findIndex(({ id }, index) => id <= (events[index - 1]?.id ?? 0));
    check(events.length > 0 && at < 0, 'ids that rise from above 0', idsOf(events.slice(Math.max(0, at - 1))));
  }),
  core('journal.at-most-max', 'PRV-11', 'Gives no more than max events', async (t) => {
    const feed = await FakeReceiver.filled(t);
    for (const max of [1, 3]) {
      const { length } = await feed.peek(max);
      check(length <= max, `at most ${max}`, `${length} events`);
    }
  }),
  core('journal.oldest-first', 'PRV-11', 'Gives an older event again when only a later one was reported', async (t) => {
    const feed = await FakeReceiver.filled(t);
    const [oldest, ...later] = await feed.peek(3);
    await feed.report(later, 'success');
    const [next] = await feed.peek(3);
    check(next.id === oldest.id, `event ${oldest.id} first`, `event ${next.id}`);
  }),
  hostile('journal.max-0', 'PRV-11', 'Refuses a max of 0', async (t) => {
    const { link, lease } = await FakeReceiver.attached(t);
    await refuses(link, 'GET_EVENTS', { lease, max: 0 }, 'MALFORMED');
  }),

  core('journal.given-again', 'PRV-12', 'Gives an event again until its result arrives', async (t) => {
    const feed = await FakeReceiver.filled(t);
    const [[first], [again]] = [await feed.peek(1), await feed.peek(1)];
    check(again.id === first.id && again.object === first.object, `event ${first.id} again`, `event ${again.id}`);
  }),
  core(
    'journal.given-again-to-next-lease',
    'PRV-12',
    'Gives an event again, with its id, on a new connection',
    async (t) => {
      const before = await FakeReceiver.filled(t);
      const [first] = await before.peek(1);
      before.link.close();
      const after = await FakeReceiver.attached(t, { holder: before.holder });
      const [again] = await after.peek(1);
      check(after.granted.fields.journal === before.granted.fields.journal, 'the same journal', after.granted);
      check(again.id === first.id && again.object === first.object, `event ${first.id} again`, `event ${again.id}`);
    },
  ),
  core('journal.ids-not-reused', 'PRV-12', 'Uses no id again after the journal has been empty', async (t) => {
    const feed = await FakeReceiver.filled(t);
    const used = new Set((await feed.drain()).map(({ id }) => id));
    const again = await feed.fullSync();
    const reused = (await again.drain()).filter(({ id }) => used.has(id));
    const renamed = again.granted.fields.journal !== feed.granted.fields.journal;
    check(reused.length === 0 || renamed, 'new ids, or a new journal', `${idsOf(reused)} again`);
  }),

  core('journal.pending', 'PRV-13', 'Says that more is pending beyond a short reply', async (t) => {
    const feed = await FakeReceiver.filled(t);
    await feed.peek(1);
    const reply = await feed.fetch(1);
    check((reply.fields.pending ?? 0) > 0, 'a pending above 0', reply);
  }),
  core('journal.drained', 'PRV-13', 'Has nothing more once it has said that it is drained', async (t) => {
    const feed = await FakeReceiver.filled(t);
    await feed.drain();
    await feed.isEmpty();
  }),

  core('journal.no-wait', 'PRV-14', 'Answers at once when there is no event and no waitMs', async (t) => {
    const feed = await FakeReceiver.drained(t);
    feed.link.send('GET_EVENTS', { lease: feed.lease, max: 1 });
    const seen = await feed.link.next(t.times.slackMs);
    check(seen.kind === 'frame' && seen.name === 'EVENTS', 'EVENTS', seen);
  }),
  core('journal.wait-ends', 'PRV-14', 'Answers after waitMs at the latest', async (t) => {
    const feed = await FakeReceiver.drained(t);
    feed.link.send('GET_EVENTS', { lease: feed.lease, max: 1, waitMs: 300 });
    const seen = await feed.link.next(300 + t.times.slackMs);
    check(seen.kind === 'frame' && seen.name === 'EVENTS', 'EVENTS after 0.3 s', seen);
  }),
  core('journal.waits', 'PRV-15', 'Waits for an event, rather than have the Receiver spin', async (t) => {
    const feed = await FakeReceiver.drained(t);
    const since = performance.now();
    const { events } = (await feed.fetch(1, { waitMs: WAIT_MS })).fields;
    const waited = performance.now() - since;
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
    const feed = await FakeReceiver.filled(t);
    const events = await feed.peek(1);
    await feed.report(events, 'success');
    const [next] = await feed.peek(1);
    for (const result of ['success', 'error']) await feed.report(events, result);
    const [still] = await feed.peek(1);
    check(still.id === next.id, `event ${next.id}`, `event ${still.id}`);
  }),
  core(
    'journal.result-for-unknown-id',
    'PRV-18',
    'Ignores a result for an unknown id, and takes the others',
    async (t) => {
      const feed = await FakeReceiver.filled(t);
      const [event] = await feed.peek(1);
      await feed.report([{ id: 0 }, { id: 2 ** 48 - 1 }, event], 'success');
      const [next] = await feed.peek(1);
      check(next.id > event.id, `the event after ${event.id}`, `event ${next.id}`);
    },
  ),

  reading('journal.population', 'PRV-19', 'Gives the whole population in pages, with no lease', async (t) => {
    checkPopulation(t, await population(await t.open(), 50));
  }),
  reading(
    'journal.population-beyond-frame',
    'PRV-19',
    'Pages by the frame when max is more than one holds',
    async (t) => {
      checkPopulation(t, await population(await t.open(), 0xffff));
    },
  ),
  core('journal.population-leaves-journal', 'PRV-19', 'Leaves the journal as it is', async (t) => {
    const feed = await FakeReceiver.drained(t);
    await served(feed.link, 'GET_POPULATION', { max: 5 });
    await feed.isEmpty();
  }),
  reading('journal.population-max-0', 'PRV-19', 'Refuses a page of 0', async (t) =>
    refuses(await t.open(), 'GET_POPULATION', { max: 0 }, 'MALFORMED'),
  ),
  reading('journal.population-foreign-cursor', 'PRV-19', 'Refuses a cursor that it did not make', async (t) => {
    await refuses(await t.open(), 'GET_POPULATION', { max: 5, cursor: 'not a cursor' }, 'MALFORMED');
  }),

  core('journal.no-passwords', 'PRV-20', 'Puts no password in a Full Sync', async (t) =>
    checkNoPasswords(t, await (await FakeReceiver.filled(t)).drain()),
  ),
  changing(
    'journal.no-replication-unasked',
    'PRV-20',
    'Replicates no password to a platform that is not set up for it',
    async (t) => {
      const link = await t.open();
      const logon = await changeableUser(t, link);
      const feed = await FakeReceiver.drained(t);
      await gives(link, 'CHANGE_PASSWORD', { ...logon, newPassword: newPassword() }, 'OK');
      checkNoPasswords(t, (await feed.fetch(100, { waitMs: t.times.quietMs })).fields.events ?? []);
    },
  ),

  core(
    'journal.events-are-complete',
    'PRV-21',
    'Gives each event a name, and each object an id of its own',
    async (t) => {
      const events = await (await FakeReceiver.filled(t)).drain();
      const incomplete = events.filter(({ object, name }) => !object || !name);
      check(incomplete.length === 0, 'an object and a name', `${idsOf(incomplete)} without`);
      const objects = new Set(events.map(({ object }) => object)).size;
      check(
        events.length > 0 && objects === events.length,
        'an object for each event',
        `${objects} for ${events.length} events`,
      );
    },
  ),
  reading(
    'journal.disabled-user',
    'PRV-21',
    "Sets disabled in a disabled user's addUser, and only there",
    async (t) => {
      const events = await population(await t.open(), 500);
      for (const purpose of ['disabled', 'plain'] as const) {
        const { name } = t.user(purpose);
        const disabled = events.find(isNamed(name))?.disabled === true;
        check(disabled === (purpose === 'disabled'), `disabled ${!disabled} for ${name}`, `disabled ${disabled}`);
      }
    },
  ),

  core('journal.platforms-apart', 'PRV-22', 'Gives two platforms a lease and a journal each', async (t) => {
    const main = await t.borrow([t.holder('main')]);
    const feed = await FakeReceiver.filled(t);
    const [event] = await feed.peek(1);
    const other = await FakeReceiver.attach(t, {
      holder: main,
      receiver: 'the Receiver of another platform',
      fullSync: true,
    });
    await other.report([event], 'success');
    await other.drain();
    const [still] = await feed.peek(1);
    check(still.id === event.id, `event ${event.id}, which only the other platform reported`, `event ${still.id}`);
  }),
];
