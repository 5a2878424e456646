// spec/7-provisioning.md, The Receiver.
import { sleep, systemClock } from '../../support/time.js';
import { casesWith, check, HOSTILE, PLATFORM } from '../run/case.js';
import { nextFrame } from '../run/expect.js';
import { FakeProvisioningCore, type FakeEvent } from '../steps/fake-provisioning-core.js';
import { freshName } from '../steps/relay.js';
import { newPassword } from '../steps/users.js';
import type { CaseContext } from '../run/case-context.js';
import { Inbox } from '../wire/inbox.js';
import { errorCode, type SpecErrorName, type ReceivedItem } from '../wire/messages.js';
import { isFrame, seconds, type ObservedFrame } from '../wire/observation.js';

const receiver = casesWith(PLATFORM, { allow: ['provisioning'] });
const hostile = casesWith(PLATFORM, HOSTILE, { allow: ['provisioning'] });
const waiting = casesWith(PLATFORM, { allow: ['provisioning'], schedule: 'waits' });

const UNKNOWN_KIND = 200;
const ATTACH_AGAIN_MS = 5_000;
const SHORT_LEASE_SECONDS = 3;

const resultOf = (results: Map<number, ReceivedItem>, { id }: FakeEvent): string => results.get(id)?.result ?? 'none';

function refuse(core: FakeProvisioningCore, request: ObservedFrame, code: SpecErrorName): void {
  core.link.reply(request, 'REFUSAL', { code: errorCode(code) });
}

/** A user's life and a group's, through every kind of event. */
function lives(core: FakeProvisioningCore): FakeEvent[] {
  const [group, user] = [core.addGroup(), core.addUser()];
  const [renamedUser, renamedGroup] = [
    { ...user, name: freshName() },
    { ...group, name: freshName() },
  ];
  const attributes = { name: 'description', value: 'A sample' };
  const dn = (event: FakeEvent, unit: string): string => `cn=${event.name},ou=${unit},dc=example,dc=com`;
  return [
    group,
    user,
    core.later(user, 'modifyUser', { dn: dn(user, 'a'), attributes }),
    core.later(user, 'addToGroup', { group: group.name }),
    core.later(user, 'disableUser'),
    core.later(user, 'enableUser'),
    core.later(user, 'replicatePassword', { password: newPassword() }),
    core.later(user, 'moveUser', { dn: dn(user, 'b') }),
    core.later(user, 'removeFromGroup', { group: group.name }),
    core.later(renamedUser, 'renameUser', { oldName: user.name, dn: dn(renamedUser, 'b') }),
    core.later(renamedUser, 'deletePendingUser'),
    core.later(renamedUser, 'deleteUser'),
    core.later(group, 'modifyGroup', { dn: dn(group, 'a'), attributes }),
    core.later(group, 'moveGroup', { dn: dn(group, 'b') }),
    core.later(renamedGroup, 'renameGroup', { oldName: group.name, dn: dn(renamedGroup, 'b') }),
    core.later(renamedGroup, 'deletePendingGroup'),
    core.later(renamedGroup, 'deleteGroup'),
  ];
}

async function dropsLease(t: CaseContext, core: FakeProvisioningCore, request: ObservedFrame): Promise<void> {
  const lost = core.lease;
  core.lease = 0;
  refuse(core, request, 'LEASE_LOST');
  const seen = await core.link.next(t.times.quietMs * 3);
  check(!isFrame(seen) || seen.fields.lease !== lost, 'no further use of that lease', seen);
}

/** Checks that the Receiver sends another ATTACH, on this connection or a new one. */
async function attachesAgain(
  t: CaseContext,
  core: FakeProvisioningCore,
  request: ObservedFrame,
  code: SpecErrorName,
): Promise<void> {
  const fakeCores = t.requirePlatform();
  const attaches = new Inbox<ObservedFrame>();
  fakeCores.interceptor = core.link.responder = (next) => {
    if (next.name === 'ATTACH') attaches.put(next);
    return false;
  };
  t.onFinish(() => (fakeCores.interceptor = undefined));
  refuse(core, request, code);
  const ms = ATTACH_AGAIN_MS + t.times.slackMs;
  check((await attaches.take(ms)) !== undefined, 'another ATTACH within 5 s', { kind: 'time-out', ms });
}

export const RECEIVER_CASES = [
  receiver('receiver.attaches-first', 'RCV-1', 'Begins with an ATTACH that names it', async (t) => {
    const attach = await nextFrame((await FakeProvisioningCore.greeted(t)).link, 'ATTACH');
    check(attach.fields.receiver !== '', 'a receiver that is not empty', attach);
  }),
  receiver(
    'receiver.uses-its-lease',
    'RCV-1',
    'Uses the lease that it was given, and a new one after a new ATTACH',
    async (t) => {
      const core = await FakeProvisioningCore.attached(t);
      await core.deliver([core.addUser()]);
      await core.reconnect();
      await core.nextRequest('GET_EVENTS');
    },
  ),

  receiver('receiver.result-for-each', 'RCV-2', 'Reports a result for each of 40 events', async (t) => {
    const core = await FakeProvisioningCore.attached(t);
    await core.deliver(Array.from({ length: 40 }, () => core.addUser()));
  }),
  receiver(
    'receiver.every-kind',
    'RCV-2 RCV-4',
    'Takes a user and a group through all 17 kinds of event',
    async (t) => {
      const core = await FakeProvisioningCore.attached(t);
      await core.applies(...lives(core));
    },
  ),
  receiver('receiver.large-ids', 'RCV-2', 'Reports under ids with gaps, up to 48 bits', async (t) => {
    const core = await FakeProvisioningCore.attached(t);
    await core.deliver([7, 2 ** 32 + 1, 2 ** 48 - 1].map((id) => core.addUser({ id })));
  }),
  receiver(
    'receiver.after-empty-reply',
    'RCV-2',
    'Fetches again when a reply is empty but more is pending',
    async (t) => {
      const core = await FakeProvisioningCore.attached(t);
      core.link.reply(await core.nextRequest('GET_EVENTS'), 'EVENTS', { pending: 1 });
      await core.deliver([core.addUser()]);
    },
  ),
  receiver('receiver.any-text', 'RCV-2 CPG-4', 'Reports on a user whose attributes no code page holds', async (t) => {
    const core = await FakeProvisioningCore.attached(t);
    await core.deliver([core.addUser({ attributes: { name: 'cn', value: "Łucja 山田 O'Neil) SECURITY; 🔑" } })]);
  }),

  hostile(
    'receiver.holds-back-after-error',
    'RCV-4',
    "Leaves an object's later events alone once one has failed",
    async (t) => {
      const core = await FakeProvisioningCore.attached(t);
      const user = core.addUser();
      const [failing, later, other] = [core.later(user, UNKNOWN_KIND), core.later(user, 'disableUser'), core.addUser()];
      await core.deliver([user, failing, later, other], [user, failing, other]);
    },
  ),
  hostile('receiver.unknown-kind', 'RCV-5 FLD-7', 'Reports error for an unknown kind, and goes on', async (t) => {
    const core = await FakeProvisioningCore.attached(t);
    const [unknown, known] = [core.addUser({ kind: UNKNOWN_KIND }), core.addUser()];
    const results = await core.deliver([unknown, known]);
    check(resultOf(results, unknown) === 'error', 'error for the unknown kind', resultOf(results, unknown));
    check(resultOf(results, known) !== 'error', 'the next event is applied', 'error for that too');
  }),

  receiver('receiver.duplicate', 'RCV-6', 'Does not fail an event that it is given twice', async (t) => {
    const core = await FakeProvisioningCore.attached(t);
    const user = core.addUser();
    await core.deliver([user]);
    await core.applies(user);
  }),
  receiver(
    'receiver.duplicate-life',
    'RCV-6',
    'Does not fail renames and deletions that it is given twice',
    async (t) => {
      const core = await FakeProvisioningCore.attached(t);
      const events = lives(core);
      await core.deliver(events);
      await core.applies(...events);
    },
  ),
  hostile(
    'receiver.duplicate-after-lost-results',
    'RCV-6',
    'Reports again after its results were lost with the connection',
    async (t) => {
      const core = await FakeProvisioningCore.attached(t);
      const user = core.addUser();
      core.link.reply(await core.nextRequest('GET_EVENTS'), 'EVENTS', { events: user });
      await core.nextRequest('PUT_RESULTS');
      await core.reconnect();
      await core.applies(user);
    },
  ),
  receiver(
    'receiver.add-of-known-user',
    'RCV-6',
    'Does not fail the addUser of a Full Sync for a user that it has',
    async (t) => {
      const core = await FakeProvisioningCore.attached(t);
      const user = core.addUser();
      await core.deliver([user]);
      await core.applies(core.addUser({ object: user.object, name: user.name }));
    },
  ),

  hostile(
    'receiver.lease-lost-on-fetch',
    'RCV-7',
    'Drops its lease when a fetch is refused with LEASE_LOST',
    async (t) => {
      const core = await FakeProvisioningCore.attached(t);
      await dropsLease(t, core, await core.nextRequest('GET_EVENTS'));
    },
  ),
  hostile(
    'receiver.lease-lost-on-results',
    'RCV-7',
    'Drops its lease when results are refused with LEASE_LOST',
    async (t) => {
      const core = await FakeProvisioningCore.attached(t);
      core.link.reply(await core.nextRequest('GET_EVENTS'), 'EVENTS', { events: core.addUser() });
      await dropsLease(t, core, await core.nextRequest('PUT_RESULTS'));
    },
  ),

  waiting('receiver.again-after-held', 'RCV-8', 'Attaches again after LEASE_HELD', async (t) => {
    const core = await FakeProvisioningCore.greeted(t);
    await attachesAgain(t, core, await nextFrame(core.link, 'ATTACH'), 'LEASE_HELD');
  }),
  waiting('receiver.again-after-lost', 'RCV-8', 'Attaches again after LEASE_LOST', async (t) => {
    const core = await FakeProvisioningCore.attached(t);
    await attachesAgain(t, core, await core.nextRequest('GET_EVENTS'), 'LEASE_LOST');
  }),
  waiting(
    'receiver.keeps-lease-alive',
    'RCV-9',
    'Uses a short lease often enough while the journal is empty',
    async (t) => {
      const core = await FakeProvisioningCore.attached(t, SHORT_LEASE_SECONDS);
      const leaseMs = SHORT_LEASE_SECONDS * 1000;
      for (const stop = systemClock.monotonic() + leaseMs; systemClock.monotonic() < stop;) {
        const since = systemClock.monotonic();
        const seen = await core.link.next(leaseMs);
        if (isFrame(seen, 'DETACH')) return;
        check(isFrame(seen) || core.renewedAt > since, `a use of the lease every ${seconds(leaseMs)}`, seen);
        if (!isFrame(seen, 'GET_EVENTS')) continue;
        await sleep(systemClock, Math.min(seen.fields.waitMs ?? 0, 1000));
        core.link.reply(seen, 'EVENTS');
      }
    },
  ),

  receiver('receiver.illegal-name', 'RCV-10', 'Reports error or excluded for a name that it cannot hold', async (t) => {
    const core = await FakeProvisioningCore.attached(t);
    const user = core.addUser({ name: t.target.platform.illegalName });
    const result = resultOf(await core.deliver([user]), user);
    check(result === 'error' || result === 'excluded', 'error or excluded', result);
  }),
  receiver(
    'receiver.rename-to-illegal',
    'RCV-10',
    'Does not cut a new name that begins with a legal one',
    async (t) => {
      const core = await FakeProvisioningCore.attached(t);
      const user = core.addUser();
      const name = freshName() + t.target.platform.illegalName;
      const rename = core.later({ ...user, name }, 'renameUser', {
        oldName: user.name,
        dn: 'cn=renamed,dc=example,dc=com',
      });
      const result = resultOf(await core.deliver([user, rename]), rename);
      check(result === 'error' || result === 'excluded', 'error or excluded', result);
    },
  ),

  hostile('receiver.error-has-reason', 'RCV-11', 'Gives a reason with each error', async (t) => {
    const core = await FakeProvisioningCore.attached(t);
    const results = await core.deliver([
      core.addUser({ kind: UNKNOWN_KIND }),
      core.addUser({ name: t.target.platform.illegalName }),
    ]);
    for (const { id, result, reason } of results.values()) {
      check(result !== 'error' || Boolean(reason), 'a reason', `error for event ${id}, with none`);
    }
  }),
];
