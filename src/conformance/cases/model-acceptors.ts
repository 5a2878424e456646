// Stateful cases for a core or gateway. fast-check draws a sequence of requests on several connections, and a model of
// a few lines says what each must give. Every sequence begins by putting the target into a known state.
import fc from 'fast-check';
import { ACCEPTOR, check, CORE, prepare } from '../run/case.js';
import type { CaseContext } from '../run/case-context.js';
import { ask, gives, isRefusal, refuses, served } from '../run/expect.js';
import { checkRefused } from '../steps/entries.js';
import { FakeReceiver, OTHER_RECEIVER, RECEIVER } from '../steps/fake-receiver.js';
import { forAll, modelCases, sequences } from '../steps/for-all.js';
import { asAdministrator, borrowChangeable, borrowForGuessing, newPassword } from '../steps/users.js';
import { swapCase } from '../table/near-misses.js';
import type { SuiteLink } from '../wire/link.js';

const CONNECTIONS = 3;
const connection = fc.nat(CONNECTIONS - 1);

const passwordStep = fc.record({
  connection,
  does: fc.constantFrom('check', 'check', 'logon', 'change', 'reset', 'reset own', 'reconnect'),
  with: fc.constantFrom('right', 'right', 'previous', 'refused', 'other case'),
});

/** The model: one password is in force, on every connection at once, and only a change or reset with code 0 moves it. */
async function followsPasswords(t: CaseContext, runs: number): Promise<void> {
  const links: SuiteLink[] = [];
  while (links.length < CONNECTIONS) links.push(await t.open());
  const admin = await borrowForGuessing(t, await t.open(), 'administrator');
  const user = (await borrowChangeable(t)).name;
  await forAll(
    t,
    sequences(passwordStep, 14),
    async (steps) => {
      const model = { right: newPassword(), previous: newPassword(), refused: newPassword() };
      const reset = { user, ...asAdministrator(t) };
      await prepare('reset a password', () =>
        gives(links[0]!, 'RESET_PASSWORD', { ...reset, newPassword: model.right }, 'OK'),
      );
      for (const step of steps) {
        const link = links[step.connection]!;
        const password = step.with === 'other case' ? swapCase(model.right) : model[step.with];
        const [next, isRight] = [newPassword(), step.with === 'right'];
        if (step.does === 'reconnect') {
          link.close();
          links[step.connection] = await t.open();
        } else if (step.does === 'logon' && t.role === 'gateway') {
          const entry = await served(link, 'LOGON', { user, password });
          // A reset may have left the password expired.
          if (isRight)
            check(entry.fields.code === 0 || entry.fields.newPasswordNeeded === true, 'code 0', entry, 'GWY-5');
          else checkRefused(entry);
        } else if (step.does === 'change') {
          await gives(link, 'CHANGE_PASSWORD', { user, password, newPassword: next }, isRight ? 'OK' : 'NO');
        } else if (step.does === 'reset') {
          const adminPassword = isRight ? admin.password : password;
          await gives(
            link,
            'RESET_PASSWORD',
            { ...reset, adminPassword, newPassword: next },
            isRight ? 'OK' : 'INSUFFICIENTRIGHTS',
          );
          await gives(link, 'CHECK_PASSWORD', admin, 'OK');
        } else if (step.does === 'reset own') {
          await gives(
            link,
            'RESET_PASSWORD',
            { user, admin: user, adminPassword: password, newPassword: next },
            'INSUFFICIENTRIGHTS',
          );
        } else await gives(link, 'CHECK_PASSWORD', { user, password }, isRight ? 'OK' : 'NO');

        if (isRight && (step.does === 'change' || step.does === 'reset'))
          [model.previous, model.right] = [model.right, next];
        else model.refused = next;
        // On the next connection. This also sets a lockout's count back.
        await gives(
          links[(step.connection + 1) % CONNECTIONS]!,
          'CHECK_PASSWORD',
          { user, password: model.right },
          'OK',
        );
      }
    },
    runs,
  );
}

const leaseStep = fc.oneof(
  { weight: 2, arbitrary: fc.record({ connection, attach: fc.constantFrom(RECEIVER, RECEIVER, OTHER_RECEIVER) }) },
  {
    weight: 5,
    arbitrary: fc.record({
      // No connection is the holder's.
      connection: fc.option(connection, { nil: undefined, freq: 2 }),
      use: fc.constantFrom('GET_EVENTS', 'PUT_RESULTS', 'PUT_RESULTS', 'RENEW', 'DETACH'),
      leasesAgo: fc.constantFrom(0, 0, 0, 1, 2),
    }),
  },
);

/**
 * The model: the last lease that was granted is held by its Receiver on its connection, until DETACH. The journal's first
 * event stays first until its result comes under that lease.
 */
async function followsLeases(t: CaseContext, runs: number): Promise<void> {
  const { receiver: first, other } = await FakeReceiver.withOtherLink(t);
  const links = [first.link, other, await t.open({ holder: first.holder })];
  let held: { link: SuiteLink; receiver: string; lease: number } | undefined;
  const release = (): unknown => held && ask(held.link, 'DETACH', { lease: held.lease });
  t.onFinish(release);
  await forAll(
    t,
    sequences(leaseStep, 25),
    async (steps) => {
      await release();
      const { receiver, event } = await FakeReceiver.withEvent(t, {
        receiver: await FakeReceiver.attached(t, { holder: first.holder, link: first.link }),
        other,
      });
      held = { link: receiver.link, receiver: RECEIVER, lease: receiver.lease };
      const granted = [receiver.lease];
      const head = { id: event.id, isReported: false };
      for (const step of steps) {
        const link: SuiteLink = step.connection === undefined ? (held?.link ?? other) : links[step.connection]!;
        if ('attach' in step) {
          const isFree = held === undefined || held.receiver === step.attach;
          const reply = await ask(link, 'ATTACH', { receiver: step.attach });
          const { lease = 0 } = reply.fields;
          if (reply.name === 'LEASE') held = { link, receiver: step.attach, lease };
          if (!isFree) check(isRefusal(reply, 'LEASE_HELD'), 'REFUSAL LEASE_HELD', reply, 'PRV-2');
          else {
            check(reply.name === 'LEASE', 'LEASE', reply, held ? 'PRV-3' : 'PRV-1');
            check(lease > Math.max(...granted), `a lease above ${Math.max(...granted)}`, `the lease ${lease}`, 'PRV-4');
            granted.unshift(lease);
          }
          continue;
        }
        const lease = granted[step.leasesAgo] ?? 0;
        const more = {
          GET_EVENTS: { max: 1 },
          PUT_RESULTS: { results: { id: head.id, result: 'success' } },
          RENEW: {},
          DETACH: {},
        };
        const values = { lease, ...more[step.use] };
        if (held?.link !== link || held.lease !== lease) await refuses(link, step.use, values, 'LEASE_LOST');
        else if (step.use === 'GET_EVENTS') {
          const reply = await served(link, step.use, values);
          const id = reply.fields.events?.[0]?.id;
          if (head.isReported) check(id === undefined || id > head.id, `an event after ${head.id}`, reply, 'PRV-16');
          else check(id === head.id, `event ${head.id} again`, reply, 'PRV-12');
          if (id !== undefined) Object.assign(head, { id, isReported: false });
        } else {
          await gives(link, step.use, values, 'OK');
          if (step.use === 'DETACH') held = undefined;
          head.isReported ||= step.use === 'PUT_RESULTS';
        }
      }
    },
    runs,
  );
}

export const ACCEPTOR_MODEL_CASES = [
  ...modelCases(
    { ...ACCEPTOR, allow: ['passwordChanges', 'wrongPasswords'] },
    'model.passwords',
    'AUT-2 AUT-11 AUT-12 AUT-14 AUT-15',
    'Keeps one password in force through checks, changes and resets',
    4,
    followsPasswords,
  ),
  ...modelCases(
    { ...CORE, allow: ['provisioning'] },
    'model.leases',
    'PRV-5 PRV-2 PRV-3 PRV-4 PRV-6 PRV-12 PRV-16',
    'Keeps one lease and one journal through any uses of them',
    12,
    followsLeases,
  ),
];
