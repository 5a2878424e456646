// spec/6-authentication.md, The gateway. In the role platform the suite is both the client and the cores.
import { isDeepStrictEqual } from 'node:util';
import { casesWith, check, GATEWAY, HOSTILE, PLATFORM } from '../run/case.js';
import { checkCode, gives, served } from '../run/expect.js';
import { aCheck, exchange, freshName, readyCores, relay } from '../steps/relay.js';
import { logonOf, newPassword } from '../steps/users.js';
import { type CaseContext } from '../run/case-context.js';
import type { WireValues } from '../wire/fields.js';
import { errorCode, returnCode, type SpecErrorName, type MessageName, type ReturnName } from '../wire/messages.js';

const gateway = casesWith(GATEWAY);
const alone = casesWith(GATEWAY, { schedule: 'alone' });
const relaying = casesWith(PLATFORM);
const rejecting = casesWith(PLATFORM, HOSTILE);

const WRONG = 'w9Wrong';

/** The core must get these very fields, and the client that very reply. */
async function passesOn(t: CaseContext, type: MessageName, values: WireValues, reply: WireValues): Promise<void> {
  const { answer, asked } = await relay(t, type, values, () => reply);
  const [{ request }] = asked;
  check(request.name === type && isDeepStrictEqual(request.fields, values), `the client's ${type}, unchanged`, request);
  check(isDeepStrictEqual(answer.fields, reply), "the core's reply, unchanged", answer);
}

async function isMasked(t: CaseContext, user: string, code: ReturnName): Promise<void> {
  t.given(t.target.masks, 'masks');
  await gives(await t.open(), 'INCLUDE_EXCLUDE', { user }, code);
}

/** Both cores fail every greeting in this way. */
async function reportsRejection(t: CaseContext, error: SpecErrorName, code: ReturnName): Promise<void> {
  await readyCores(t);
  const fakeCores = t.requirePlatform();
  t.onFinish(() => (fakeCores.rejection = undefined));
  fakeCores.watch(t.transcript);
  await fakeCores.rejectAll({ code: errorCode(error), returnCode: returnCode(code) });
  checkCode((await exchange(t, 'CHECK_PASSWORD', aCheck(), () => ({ code: 1 }))).answer, code);
}

export const GATEWAY_CASES = [
  relaying('gateway.passes-check', 'GWY-1', 'Passes on a check, and the age of the password', (t) =>
    passesOn(
      t,
      'CHECK_PASSWORD',
      { user: freshName(), password: ' Mixed Case ' },
      { code: 0, expiresIn: 2 ** 32 - 1, interval: 86_400 },
    ),
  ),
  relaying('gateway.passes-change', 'GWY-1', 'Passes on a change, and the reason against it', (t) =>
    passesOn(
      t,
      'CHANGE_PASSWORD',
      { ...aCheck(), newPassword: newPassword() },
      { code: 22, reason: 'It needs a digit' },
    ),
  ),
  relaying('gateway.passes-reset', 'GWY-1', 'Passes on a reset', (t) =>
    passesOn(
      t,
      'RESET_PASSWORD',
      { user: freshName(), newPassword: newPassword(), admin: freshName(), adminPassword: WRONG },
      { code: 24 },
    ),
  ),
  relaying('gateway.passes-pages', 'GWY-1', 'Passes on pages with their cursors', async (t) => {
    const page = { code: 0, items: ['.b.example', '.a.example', '.Łódź.example'], cursor: 'next' };
    await passesOn(t, 'GROUP_MEMBERS', { group: 'cn=Sample', cursor: 'here' }, page);
    await passesOn(t, 'LIST_EQUIVALENCES', { user: freshName(), cursor: 'here' }, page);
  }),
  relaying('gateway.passes-questions', 'GWY-1', 'Passes on the other questions about the directory', async (t) => {
    await passesOn(t, 'GET_CONTEXT', { user: freshName() }, { code: 0, value: '.a.example' });
    await passesOn(t, 'SECURITY_EQUALS', { user: freshName(), object: '.g.example' }, { code: 1 });
    await passesOn(t, 'READ_ATTRIBUTE', { object: '.a.example', attribute: 'Home Directory' }, { code: 12 });
    await passesOn(
      t,
      'RIGHTS',
      { trustee: '.a.example', object: '.b.example', attribute: 'cn', rights: 'RW' },
      { code: 9 },
    );
  }),
  relaying('gateway.passes-every-code', 'GWY-1', 'Passes on each code that a change can have', async (t) => {
    for (const code of [0, 1, 2, 5, 6, 7, 10, 11, 22])
      await passesOn(t, 'CHANGE_PASSWORD', { ...aCheck(), newPassword: newPassword() }, { code });
  }),
  gateway('gateway.check-ignores-masks', 'GWY-1', "Checks an excluded user's password at the core", async (t) => {
    await gives(await t.open(), 'CHECK_PASSWORD', logonOf(t.user('excluded')), 'OK');
  }),

  relaying('gateway.no-core-answers', 'GWY-2', 'Gives 3 when every core refuses', async (t) => {
    const { answer } = await relay(t, 'CHECK_PASSWORD', aCheck(), ({ link, request }) =>
      link.reply(request, 'REFUSAL', { code: errorCode('BUSY') }),
    );
    checkCode(answer, 'NOAGENT');
  }),
  rejecting('gateway.cores-hang-up', 'GWY-2', 'Gives 3 when every core hangs up', async (t) => {
    checkCode((await relay(t, 'CHECK_PASSWORD', aCheck(), ({ link }) => link.close())).answer, 'NOAGENT');
  }),
  rejecting('gateway.rejected-as-client', 'GWY-2', 'Gives 4 when the cores reject it', (t) =>
    reportsRejection(t, 'BAD_CLIENT', 'BADCLIENT'),
  ),
  rejecting('gateway.rejected-for-key', 'GWY-2', 'Gives 23 when its key has expired', (t) =>
    reportsRejection(t, 'KEY_EXPIRED', 'KEYEXPIRED'),
  ),
  alone(
    'gateway.core-down',
    'GWY-2 GWY-8',
    'Gives 3 with its core down, and lets the security system decide',
    async (t) => {
      const [stop, start] = [t.hook('stopCore'), t.hook('startCore')];
      const link = await t.open();
      const logon = logonOf(t.user('plain'));
      await gives(link, 'LOGON', logon, 'OK');
      t.onFinish(start);
      await stop();
      await gives(link, 'CHECK_PASSWORD', logon, 'NOAGENT');
      const entry = await served(link, 'LOGON', logon);
      check(entry.fields.decidedBy === 'local', 'decidedBy local', entry, 'GWY-8');
    },
  ),

  relaying(
    'gateway.character-not-in-page',
    'GWY-3 FLD-13',
    'Gives 7 for a character that its own page lacks',
    async (t) => {
      await readyCores(t);
      const euro = (await t.greetedAt('core1')).page.canEncode('€');
      const values = { ...aCheck(), password: euro ? 'k4¤Sample' : 'k4€Sample' };
      const { answer, asked } = await exchange(t, 'CHECK_PASSWORD', values, () => ({ code: 0 }), euro ? 1047 : 1140);
      check(asked.length === 0, 'no request to a core', 'a request with another character in its place', 'FLD-13');
      checkCode(answer, 'INVALIDARGS');
    },
  ),

  gateway('gateway.mask-included', 'GWY-4', 'Gives 18 for a name that an INCLUDE decides', (t) =>
    isMasked(t, t.user('plain').name, 'INCLUDED'),
  ),
  gateway('gateway.mask-excluded', 'GWY-4', 'Gives 19 for a name that an EXCLUDE decides', (t) =>
    isMasked(t, t.user('excluded').name, 'EXCLUDED'),
  ),
  gateway('gateway.mask-standard', 'GWY-4', 'Gives 19 for a name on the standard exclude list', (t) =>
    isMasked(t, t.given(t.target.masks, 'masks').standard, 'EXCLUDED'),
  ),
  gateway('gateway.mask-none', 'GWY-4', 'Gives 20 for a name that no mask matches', (t) =>
    isMasked(t, t.user('unmatched').name, 'NOMATCH'),
  ),
];
