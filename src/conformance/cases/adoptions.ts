// spec/7-provisioning.md, Held adoptions.
import { Breach, casesWith, check, CORE, NotApplicable, PLATFORM, prepare } from '../run/case.js';
import { ask, checkCode, gives, isRefusal, pings } from '../run/expect.js';
import { borrowPlatform, FakeReceiver } from '../steps/fake-receiver.js';
import { FakeProvisioningCore } from '../steps/fake-provisioning-core.js';
import type { TargetHolder } from '../target/target-file.js';
import type { CaseContext } from '../run/case-context.js';
import type { WireValues } from '../wire/fields.js';
import { Inbox } from '../wire/inbox.js';
import type { SuiteLink } from '../wire/link.js';
import { errorCode, type ReceivedItem, type ReturnName } from '../wire/messages.js';
import type { ObservedFrame } from '../wire/observation.js';

const core = casesWith(CORE, { allow: ['provisioning'] });
// These run one at a time on one platform, which may stop reporting after the refusal in the last of them.
const platform = casesWith(PLATFORM, { allow: ['provisioning'], schedule: 'alone' });

function page(first: number, count: number, total: number): WireValues {
  const held = Array.from({ length: count }, (_, index) => {
    const name = `CFHELD${first + index}`;
    return { kind: 'user', object: `sample ${name}`, name, fullName: 'Łucja Sample', record: name, reason: 'A test' };
  });
  return { first, total, held };
}

const EMPTY = page(0, 0, 0);

/** A connection of a platform whose list is emptied afterwards. */
async function reporter(t: CaseContext, holder?: TargetHolder): Promise<SuiteLink> {
  const link = await t.open({ holder: holder ?? (await borrowPlatform(t)) });
  t.onFinish(() => ask(link, 'PUT_ADOPTIONS', EMPTY));
  return link;
}

async function takesOrRefuses(link: SuiteLink): Promise<void> {
  const reply = await ask(link, 'PUT_ADOPTIONS', page(0, 2, 2));
  if (!isRefusal(reply, 'UNSUPPORTED_REQUEST')) checkCode(reply, 'OK');
  await pings(link);
}

/** The core never sends its list back, so its length is found by testing which page the core accepts next. */
async function answersPages(t: CaseContext, ...pages: [WireValues, ReturnName][]): Promise<void> {
  const link = await reporter(t);
  if (isRefusal(await ask(link, 'PUT_ADOPTIONS', EMPTY), 'UNSUPPORTED_REQUEST'))
    throw new NotApplicable('The core does not serve PUT_ADOPTIONS.');
  for (const [values, code] of pages) await gives(link, 'PUT_ADOPTIONS', values, code);
}

/** Gives the Receiver a user with the name of the host's logonid. `pages` gets what the platform then reports. */
async function causeHold(
  t: CaseContext,
  { refuse = false } = {},
): Promise<{ played: FakeProvisioningCore; pages: Inbox<ObservedFrame> }> {
  const { name } = t.user('hostOwned');
  const fakeCores = t.requirePlatform();
  const pages = new Inbox<ObservedFrame>();
  const played = await FakeProvisioningCore.attached(t);
  fakeCores.onAdoptions = (request, link) => {
    if (refuse) link.reply(request, 'REFUSAL', { code: errorCode('UNSUPPORTED_REQUEST') });
    pages.put(request);
    return refuse;
  };
  t.onFinish(() => (fakeCores.onAdoptions = undefined));
  await prepare('give an event', () => played.deliver([played.addUser({ name })]));
  return { played, pages };
}

async function firstPage(t: CaseContext, pages: Inbox<ObservedFrame>): Promise<ObservedFrame> {
  const first = await pages.take(t.times.patienceMs);
  if (!first) throw new NotApplicable('The platform reports no held adoptions.');
  return first;
}

const isComplete = ({ object, name, record, reason }: ReceivedItem): boolean =>
  Boolean(object && name && record && reason);

export const ADOPTION_CASES = [
  core('adoptions.no-lease', 'PRV-24', 'Takes or refuses held adoptions from a platform with no lease', async (t) =>
    takesOrRefuses(await reporter(t)),
  ),
  core('adoptions.beside-lease', 'PRV-24', "Leaves another connection's lease alone", async (t) => {
    const receiver = await FakeReceiver.attached(t);
    await takesOrRefuses(await reporter(t, receiver.holder));
    await gives(receiver.link, 'RENEW', { lease: receiver.lease }, 'OK');
  }),

  core('adoptions.pages-add', 'PRV-25', 'Takes a list in three pages', (t) =>
    answersPages(t, [page(0, 200, 403), 'OK'], [page(200, 200, 403), 'OK'], [page(400, 3, 403), 'OK']),
  ),
  core('adoptions.first-page-replaces', 'PRV-25', 'Starts the list afresh at a first page', (t) =>
    answersPages(
      t,
      [page(0, 3, 5), 'OK'],
      [page(0, 1, 5), 'OK'],
      [page(3, 2, 5), 'INVALIDARGS'],
      [page(1, 4, 5), 'OK'],
    ),
  ),
  core('adoptions.total-0-empties', 'PRV-25', 'Empties the list at a total of 0', (t) =>
    answersPages(t, [page(0, 2, 3), 'OK'], [EMPTY, 'OK'], [page(2, 1, 3), 'INVALIDARGS']),
  ),
  core('adoptions.gap-or-overlap', 'PRV-25', 'Gives 7 for a page that does not follow on, and keeps the list', (t) =>
    answersPages(
      t,
      [page(0, 2, 4), 'OK'],
      [page(3, 1, 4), 'INVALIDARGS'],
      [page(1, 2, 4), 'INVALIDARGS'],
      [page(2, 2, 4), 'OK'],
    ),
  ),
  core('adoptions.past-total', 'PRV-25', 'Gives 7 for a page that goes past the total', (t) =>
    answersPages(
      t,
      [page(0, 1, 2), 'OK'],
      [page(0, 3, 2), 'INVALIDARGS'],
      [page(1, 2, 2), 'INVALIDARGS'],
      [page(1, 1, 2), 'OK'],
    ),
  ),

  platform('adoptions.reports-hold', 'RCV-12', "Reports a user with the name of the host's logonid", async (t) => {
    const { pages } = await causeHold(t);
    const name = t.user('hostOwned').name.toUpperCase();
    const ms = t.times.patienceMs;
    for (let next = await pages.take(ms); next; next = await pages.take(ms)) {
      if (next.fields.held?.some((one) => one.kind === 'user' && one.name?.toUpperCase() === name)) return;
    }
    throw new Breach(`a PUT_ADOPTIONS with the user ${name}`, { kind: 'time-out', ms });
  }),
  platform('adoptions.sends-in-order', 'RCV-13', 'Sends a whole list, in pages that follow on', async (t) => {
    const { pages } = await causeHold(t);
    let next = await firstPage(t, pages);
    for (let length = 0; ;) {
      const { first = 0, total = 0, held = [] } = next.fields;
      check(first === 0 || first === length, `a first of 0${length > 0 ? ` or ${length}` : ''}`, next);
      length = first + held.length;
      check(length <= total && (held.length > 0 || total === 0), 'entries, and no more than the total', next);
      check(held.every(isComplete), 'an object, a name, a record and a reason in each entry', next);
      if (length === total) return;
      const following = await pages.take(t.times.patienceMs);
      check(following !== undefined, `the page from ${length}`, { kind: 'time-out', ms: t.times.patienceMs });
      next = following;
    }
  }),
  platform('adoptions.refused', 'RCV-14', 'Goes on when the core does not serve PUT_ADOPTIONS', async (t) => {
    const { played, pages } = await causeHold(t, { refuse: true });
    await firstPage(t, pages);
    await played.applies(played.addUser());
    await pings(played.link);
  }),
];
