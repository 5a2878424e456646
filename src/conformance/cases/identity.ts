// spec/6-authentication.md, Whom a reply is about.
import { ACCEPTOR, casesWith, check, CORE, NotApplicable, PLATFORM } from '../run/case.js';
import { gives, served } from '../run/expect.js';
import { NameSwap } from '../steps/name-swap.js';
import { aCheck, freshName, relay } from '../steps/relay.js';
import { asAdministrator, borrowChangeable, borrowForGuessing, logonOf, newPassword } from '../steps/users.js';
import { NOBODY, type CaseContext } from '../run/case-context.js';
import type { WireValues } from '../wire/fields.js';
import type { SuiteLink } from '../wire/link.js';
import type { ReceivedItem, MessageName } from '../wire/messages.js';
import type { ObservedFrame } from '../wire/observation.js';

const acceptor = casesWith(ACCEPTOR);
const guessing = casesWith(ACCEPTOR, { allow: ['wrongPasswords'] });
const changing = casesWith(ACCEPTOR, { allow: ['passwordChanges', 'wrongPasswords'] });
const renaming = casesWith(ACCEPTOR, { allow: ['wrongPasswords'], schedule: 'alone' });
const core = casesWith(CORE, { allow: ['provisioning', 'wrongPasswords'] });
const relaying = casesWith(PLATFORM);

const WRONG = 'w9Wrong';

/** A reply, and the name of the user that it is about. */
type ReplyAboutUser = readonly [user: string, reply: ObservedFrame];

/** A verdict with each of the codes 0, 1, 5 and 6. */
async function verdicts(t: CaseContext, link: SuiteLink, more: WireValues = {}): Promise<ReplyAboutUser[]> {
  const right = await borrowForGuessing(t, link, 'guessed');
  const [disabled, locked] = [logonOf(t.user('disabled')), logonOf(t.user('locked'))];
  const found: ReplyAboutUser[] = [];
  for (const logon of [{ ...right, password: WRONG }, right, disabled, locked])
    found.push([logon.user, await served(link, 'CHECK_PASSWORD', { ...logon, ...more })]);
  return found;
}

async function answers(t: CaseContext, link: SuiteLink): Promise<ReplyAboutUser[]> {
  const user = t.user('plain').name;
  return [
    [user, await served(link, 'GET_CONTEXT', { user })],
    [user, await served(link, 'LIST_EQUIVALENCES', { user })],
    [user, await served(link, 'SECURITY_EQUALS', { user, object: t.group('small').name })],
    [user, await served(link, 'SECURITY_EQUALS', { user, object: t.group('empty').name })],
  ];
}

/** A reset, a change that is refused, one that is made, and then a check. */
async function changes(t: CaseContext, link: SuiteLink): Promise<ReplyAboutUser[]> {
  const [user, first, second] = [(await borrowChangeable(t)).name, newPassword(), newPassword()];
  return [
    [user, await served(link, 'RESET_PASSWORD', { user, newPassword: first, ...asAdministrator(t) })],
    [user, await served(link, 'CHANGE_PASSWORD', { user, password: WRONG, newPassword: second })],
    [user, await served(link, 'CHANGE_PASSWORD', { user, password: first, newPassword: second })],
    [user, await served(link, 'CHECK_PASSWORD', { user, password: second })],
  ];
}

function checkAllHaveIds(replies: readonly ReplyAboutUser[]): void {
  for (const [, reply] of replies) check(reply.fields.object !== undefined, 'an object', reply);
}

/** The rules about object ids do not apply to a target that sends none. */
function withIds(replies: readonly ReplyAboutUser[]): ReplyAboutUser[] {
  const found = replies.filter(([, { fields }]) => fields.object !== undefined);
  if (found.length === 0) throw new NotApplicable('The target sends no object.');
  return found;
}

function checkOneIdEach(replies: readonly ReplyAboutUser[]): void {
  for (const [user, reply] of replies) {
    const { object } = reply.fields;
    const agrees = replies.every(([other, { fields }]) => (other === user) === (fields.object === object));
    check(object !== '' && agrees, 'one id for each user, which is not empty and which no other has', reply);
  }
}

/** Each user's addUser event, by the name in upper case. */
async function population(link: SuiteLink): Promise<Map<string | undefined, ReceivedItem>> {
  const users = new Map<string | undefined, ReceivedItem>();
  let cursor: string | undefined;
  do {
    const { fields } = await served(link, 'GET_POPULATION', { max: 500, cursor });
    for (const event of fields.events ?? []) if (event.kind === 'addUser') users.set(event.name?.toUpperCase(), event);
    cursor = fields.cursor;
  } while (cursor !== undefined);
  return users;
}

/** The order, case and punctuation of a person's name are the core's choice. */
const wordsOf = (text: string): string[] => text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];

export const IDENTITY_CASES = [
  guessing('identity.in-verdicts', 'AUT-18', 'Says whom a verdict is about, whatever its code', async (t) =>
    checkAllHaveIds(await verdicts(t, await t.open())),
  ),
  changing('identity.in-changes', 'AUT-18', 'Says whom a change or a reset is about', async (t) =>
    checkAllHaveIds(await changes(t, await t.open())),
  ),
  acceptor('identity.in-answers', 'AUT-18', 'Says whom a context or an equivalence is about', async (t) =>
    checkAllHaveIds(await answers(t, await t.open())),
  ),
  relaying('identity.passed-on', 'AUT-18', "Passes on the id in a core's replies", async (t) => {
    const requests: [MessageName, WireValues][] = [
      ['CHECK_PASSWORD', aCheck()],
      ['CHANGE_PASSWORD', { ...aCheck(), newPassword: newPassword() }],
      ['GET_CONTEXT', { user: freshName() }],
      ['LIST_EQUIVALENCES', { user: freshName() }],
    ];
    for (const [type, values] of requests) {
      const object = freshName();
      const { answer } = await relay(t, type, values, () => ({ code: 0, object }));
      check(answer.fields.object === object, `the object ${object}`, answer);
    }
  }),

  core('identity.as-in-events', 'AUT-19', "Gives the id that the user's events have", async (t) => {
    const link = await t.open();
    const replies = withIds([...(await verdicts(t, link)), ...(await answers(t, link))]);
    const events = await population(link);
    for (const [user, reply] of replies) {
      const object = events.get(user.toUpperCase())?.object;
      check(reply.fields.object === object, `the object ${object}, as in the addUser`, reply);
    }
  }),
  changing('identity.one-for-each-user', 'AUT-19', 'Gives a user the same id in every reply', async (t) => {
    const link = await t.open();
    checkOneIdEach(withIds([...(await verdicts(t, link)), ...(await answers(t, link)), ...(await changes(t, link))]));
  }),
  changing('identity.none-for-strangers', 'AUT-19', 'Gives no id with code 2 or 24', async (t) => {
    const link = await t.open();
    const reset = { user: (await borrowChangeable(t)).name, newPassword: newPassword() };
    const replies = [
      await gives(link, 'CHECK_PASSWORD', { user: NOBODY, password: WRONG }, 'NOUSER'),
      await gives(link, 'RESET_PASSWORD', { ...reset, admin: NOBODY, adminPassword: WRONG }, 'INSUFFICIENTRIGHTS'),
    ];
    for (const reply of replies) check(reply.fields.object === undefined, 'no object', reply);
  }),

  renaming('identity.survives-rename', 'AUT-20', 'Keeps each id with its user when two swap names', async (t) => {
    const link = await t.open();
    const names = new NameSwap(t, link);
    const before: ReplyAboutUser[] = [];
    for (const user of [names.owner, names.newcomer])
      before.push([user.name, await gives(link, 'CHECK_PASSWORD', logonOf(user), 'OK')]);
    withIds(before);
    await names.swap();
    await names.swap();
    checkOneIdEach(
      withIds([...before, ...names.accepted.map(({ user, verdict }): ReplyAboutUser => [user.name, verdict])]),
    );
  }),

  core('identity.full-name', 'AUT-21', "Gives the person's name on request, whatever the code", async (t) => {
    const link = await t.open();
    const replies = withIds(await verdicts(t, link, { wantFullName: true }));
    const events = await population(link);
    for (const [user, reply] of replies) {
      const { fullName } = reply.fields;
      check(fullName !== undefined, 'a fullName', reply);
      const words = events.get(user.toUpperCase())?.attributes?.flatMap(({ value = '' }) => wordsOf(value)) ?? [];
      const fromEvents = wordsOf(fullName).every((word) => words.includes(word));
      check(fromEvents, "a fullName made from the attributes in the user's addUser", reply);
    }
  }),
  core('identity.no-full-name-unasked', 'AUT-21', 'Gives no name unless it is asked, nor for nobody', async (t) => {
    const link = await t.open();
    const unknown = await served(link, 'CHECK_PASSWORD', { user: NOBODY, password: WRONG, wantFullName: true });
    for (const reply of [unknown, ...(await verdicts(t, link, { wantFullName: false })).map(([, one]) => one)])
      check(reply.fields.fullName === undefined, 'no fullName', reply);
  }),

  guessing('stamp.only-with-code-0', 'AUT-22', 'Gives a stamp only on request, and for a right password', async (t) => {
    const link = await t.open();
    for (const [, reply] of await verdicts(t, link, { wantPasswordStamp: true })) {
      const { code, object, passwordStamp } = reply.fields;
      const mayHave = code === 0 && object !== undefined && passwordStamp !== '';
      check(passwordStamp === undefined || mayHave, 'no passwordStamp, or one with code 0 and an object', reply);
    }
    const unasked = await gives(link, 'CHECK_PASSWORD', logonOf(t.user('plain')), 'OK');
    check(unasked.fields.passwordStamp === undefined, 'no passwordStamp', unasked);
  }),
  changing('stamp.follows-changes', 'AUT-23', 'Never gives two passwords the same stamp', async (t) => {
    const [link, user] = [await t.open(), (await borrowChangeable(t)).name];
    const stamps = new Set<string>();
    let password = newPassword();
    await gives(link, 'RESET_PASSWORD', { user, newPassword: password, ...asAdministrator(t) }, 'OK');
    // With no pause, so that two changes are likely to fall within one second.
    for (let round = 0; round < 3; round++) {
      const next = newPassword();
      await gives(link, 'CHANGE_PASSWORD', { user, password, newPassword: next }, 'OK');
      password = next;
      const verdict = await gives(link, 'CHECK_PASSWORD', { user, password, wantPasswordStamp: true }, 'OK');
      const { passwordStamp } = verdict.fields;
      if (passwordStamp === undefined) continue;
      check(!stamps.has(passwordStamp), 'a passwordStamp that no earlier password had', verdict);
      stamps.add(passwordStamp);
    }
  }),
];
