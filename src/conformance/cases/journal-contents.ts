// spec/7-provisioning.md, The core: the population, what events carry, and which platform gets them.
import { casesWith, check, CORE } from '../run/case.js';
import { gives, refuses, served } from '../run/expect.js';
import { checkPopulation, idsOf, isNamed } from '../steps/events.js';
import { FakeReceiver } from '../steps/fake-receiver.js';
import { changeableUser, newPassword } from '../steps/users.js';
import type { CaseContext } from '../run/case-context.js';
import type { SuiteLink } from '../wire/link.js';
import type { ReceivedItem } from '../wire/messages.js';

const reading = casesWith(CORE);
const core = casesWith(CORE, { allow: ['provisioning'] });
const changing = casesWith(CORE, { allow: ['provisioning', 'passwordChanges'] });

const MAX_PAGES = 20_000;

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

function checkNoPasswords({ target }: CaseContext, events: readonly ReceivedItem[]): void {
  for (const { name, password, attributes = [] } of events) {
    check(password === undefined, 'no password', `a password for ${name}`);
    const leak = attributes.find(
      (one) => /^userPassword|^unicodePwd/i.test(one.name ?? '') || one.value === target.users.plain?.password,
    );
    check(leak === undefined, 'no attribute with a password or its hash', `${leak?.name} of ${name}`);
  }
}

export const JOURNAL_CONTENT_CASES = [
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
    const receiver = await FakeReceiver.drained(t);
    await served(receiver.link, 'GET_POPULATION', { max: 5 });
    await receiver.isEmpty();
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
      const receiver = await FakeReceiver.drained(t);
      await gives(link, 'CHANGE_PASSWORD', { ...logon, newPassword: newPassword() }, 'OK');
      checkNoPasswords(t, (await receiver.fetch(100, { waitMs: t.times.quietMs })).fields.events ?? []);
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
      // A user's groups may follow as events of their own.
      const adds = events.filter(({ kind }) => kind === 'addUser' || kind === 'addGroup');
      const objects = new Set(adds.map(({ object }) => object)).size;
      check(
        adds.length > 0 && objects === adds.length,
        'an object for each user and group',
        `${objects} for ${adds.length} of them`,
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
    const receiver = await FakeReceiver.filled(t);
    const [event] = await receiver.peek(1);
    const other = await FakeReceiver.attach(t, {
      holder: main,
      receiver: 'the Receiver of another platform',
      fullSync: true,
    });
    await other.report([event], 'success');
    await other.drain();
    const [still] = await receiver.peek(1);
    check(still.id === event.id, `event ${event.id}, which only the other platform reported`, `event ${still.id}`);
  }),
];
