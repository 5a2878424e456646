// Stateful cases for a platform. fast-check draws what its clients ask and how its cores behave, and a model says what
// each client may be told.
import fc from 'fast-check';
import { check, CouldNotRun, PLATFORM, prepare } from '../run/case.js';
import type { CaseContext } from '../run/case-context.js';
import { checkCode, replies } from '../run/expect.js';
import { FakeProvisioningCore } from '../steps/fake-provisioning-core.js';
import { forAll, modelCases, sequences } from '../steps/for-all.js';
import { acceptsAs, checkShown, provisioned } from '../steps/provisioned.js';
import { exchange, freshName, intercept, openClient, readyCores, type RequestAtCore } from '../steps/relay.js';
import { newPassword } from '../steps/users.js';
import { checkNotYes, UNAVAILABLE } from '../table/askers.js';
import { sampleRequest } from '../table/requests.js';
import { Inbox } from '../wire/inbox.js';
import { MESSAGES, type MessageName } from '../wire/messages.js';

const askerStep = fc.record({
  client: fc.nat(2),
  request: fc.constantFrom('CHECK_PASSWORD', 'CHANGE_PASSWORD', 'RESET_PASSWORD', 'SECURITY_EQUALS', 'GET_CONTEXT'),
  /** Whether the first core to get it has no directory. */
  failsFirst: fc.boolean(),
  code: fc.constantFrom(0, 0, 1, 2, 6),
  /** The cores answer in this order, once all the requests are there. */
  rank: fc.nat(9),
});

/** The model: each client gets the code that a core gave for its very request, and a code other than 3 ends that request. */
async function followsRequests(t: CaseContext, runs: number): Promise<void> {
  await forAll(
    t,
    sequences(askerStep, 12),
    async (steps) => {
      await readyCores(t);
      const clients = [await openClient(t), await openClient(t), await openClient(t)];
      const prefix = freshName().slice(0, 6);
      const stepOf = ({ request }: RequestAtCore): number => Number(request.fields.user?.slice(prefix.length));
      const answer = ({ link, request }: RequestAtCore, code: number): void =>
        link.reply(request, MESSAGES[request.name ?? 'PING'].reply as MessageName, { code });
      const arrivals = new Inbox<RequestAtCore>();
      const given = steps.map((): number[] => []);
      const give = (one: RequestAtCore): void => {
        const { failsFirst = false, code = 1 } = steps[stepOf(one)] ?? {};
        const codes = given[stepOf(one)] ?? [];
        codes.push(failsFirst && codes.length === 0 ? UNAVAILABLE.code : code);
        answer(one, codes.at(-1) ?? code);
      };
      let isHolding = true;
      intercept(
        t,
        ({ fields }) => fields.user?.startsWith(prefix) === true,
        (one) => (isHolding ? arrivals.put(one) : give(one)),
      );

      const ids = steps.map(({ client, request }, index) =>
        clients[client]!.send(request, sampleRequest(request, { user: `${prefix}${index}` })),
      );
      // A platform need not have them all in flight at once.
      const held: RequestAtCore[] = [];
      for (let one; held.length < steps.length && (one = await arrivals.take(t.times.quietMs));) held.push(one);
      isHolding = false;
      for (const one of held.sort((a, b) => (steps[stepOf(a)]?.rank ?? 0) - (steps[stepOf(b)]?.rank ?? 0))) give(one);

      for (const [number, client] of clients.entries()) {
        const own = [...steps.keys()].filter((index) => steps[index]?.client === number);
        const answers = await replies(
          client,
          own.map((index) => ids[index]!),
        );
        for (const index of own) {
          const [reply, codes] = [answers.get(ids[index]!)!, given[index]!];
          if (codes.length === 0) throw new CouldNotRun('A request reached no core.');
          const verdicts = codes.filter((code) => code !== UNAVAILABLE.code);
          check(verdicts.length <= 1, 'no request again after its verdict', `${verdicts.length} requests`, 'CLI-2');
          check(
            reply.fields.code === codes.at(-1),
            `code ${codes.at(-1)}, which the core gave for ${prefix}${index}`,
            reply,
          );
        }
        client.close();
      }
    },
    runs,
  );
}

const logonStep = fc.record({
  password: fc.nat(2),
  core: fc.constantFrom('accepts', 'denies', 'accepts another user', 'is down', 'is down'),
});

/** The model: the owner enters when a core accepts. In an outage, only the password that it accepted last may do. */
async function followsLogons(t: CaseContext, runs: number): Promise<void> {
  await forAll(
    t,
    sequences(logonStep, 10),
    async (steps) => {
      const {
        logon: { user },
        object,
      } = await provisioned(t);
      const passwords = [newPassword(), newPassword(), newPassword()];
      const scripts = {
        accepts: acceptsAs(object),
        denies: () => ({ code: 1, object }),
        'accepts another user': acceptsAs(`not ${object}`),
        'is down': () => UNAVAILABLE,
      };
      let stored: number | undefined;
      for (const { password, core } of steps) {
        await readyCores(t);
        const { answer } = await exchange(t, 'LOGON', { user, password: passwords[password] }, scripts[core]);
        if (core === 'accepts') {
          check(answer.fields.code === 0, 'code 0', answer, 'GWY-5');
          stored = password;
        } else if (core === 'denies') checkCode(answer, 'NO');
        else if (core !== 'is down') checkNotYes(answer, 'GWY-14');
        else if (password !== stored) checkNotYes(answer, 'GWY-8');
      }
    },
    runs,
  );
}

const eventStep = fc.record({
  user: fc.nat(1),
  kind: fc.constantFrom('disableUser', 'enableUser', 'renameUser', 'addUser', 'deleteUser'),
  then: fc.constantFrom('goes on', 'goes on', 'goes on', 'gives it again', 'reconnects and gives it again'),
});

/** The model: each user has a name, and is enabled, disabled or deleted. An event that comes again changes nothing. */
async function followsEvents(t: CaseContext, runs: number): Promise<void> {
  t.given(t.target.hooks.showUser, 'hooks.showUser');
  await forAll(
    t,
    sequences(eventStep, 8),
    async (steps) => {
      const core = await FakeProvisioningCore.attached(t);
      const users = [core.addUser(), core.addUser()].map((last) => ({ last, disabled: false, isDeleted: false }));
      await prepare('add users', () => core.applies(...users.map(({ last }) => last)));
      const oldNames: string[] = [];
      for (const { user: number, kind, then } of steps) {
        const user = users[number]!;
        if (user.isDeleted) continue;
        const { object, name } = user.last;
        if (kind === 'renameUser') oldNames.push(name);
        if (kind === 'disableUser' || kind === 'enableUser') user.disabled = kind === 'disableUser';
        user.isDeleted = kind === 'deleteUser';
        if (kind === 'addUser') user.last = core.addUser({ object, name, disabled: user.disabled });
        else user.last = kind === 'renameUser' ? core.rename(user.last, freshName()) : core.later(user.last, kind);
        await prepare('give an event', () => core.applies(user.last));
        if (then === 'reconnects and gives it again') await core.reconnect();
        if (then !== 'goes on') await core.deliver([user.last]);
      }
      for (const name of oldNames) await checkShown(t, name, ['absent', 'disabled']);
      for (const { last, disabled, isDeleted } of users)
        await checkShown(t, last.name, isDeleted ? ['absent', 'disabled'] : [disabled ? 'disabled' : 'enabled']);
    },
    runs,
  );
}

export const PLATFORM_MODEL_CASES = [
  ...modelCases(
    PLATFORM,
    'model.requests',
    'CLI-1 CLI-2 REQ-8',
    'Gives each of several clients its own answers, in any order',
    8,
    followsRequests,
  ),
  ...modelCases(
    { ...PLATFORM, allow: ['provisioning', 'wrongPasswords'] },
    'model.logons',
    'GWY-6 GWY-5 GWY-8 GWY-14',
    "Lets in only a logonid's owner, through verdicts and outages",
    3,
    followsLogons,
  ),
  ...modelCases(
    { ...PLATFORM, allow: ['provisioning'] },
    'model.events',
    'RCV-3 RCV-6',
    'Ends with the users that any series of events leaves',
    3,
    followsEvents,
  ),
];
