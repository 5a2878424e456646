// spec/6-authentication.md, The gateway: LOGON, and the requests that a gateway or a core does not serve.
import { casesWith, check, CORE, GATEWAY, PLATFORM } from '../run/case.js';
import { checkCode, gives, refuses, served } from '../run/expect.js';
import { checkEntry, checkRefused } from '../steps/entries.js';
import { relay, type ReplyScript } from '../steps/relay.js';
import { borrowForGuessing, changeableUser, logonOf, newPassword, type LogonFields } from '../steps/users.js';
import type { UserPurpose } from '../target/target-file.js';
import { NOBODY, type CaseContext } from '../run/case-context.js';
import type { WireValues } from '../wire/fields.js';
import { errorCode, returnCode } from '../wire/messages.js';
import type { ObservedFrame } from '../wire/observation.js';
import { summaryOfAll } from './reconciliation.js';

const core = casesWith(CORE);
const gateway = casesWith(GATEWAY);
const guessing = casesWith(GATEWAY, { allow: ['wrongPasswords'] });
const changing = casesWith(GATEWAY, { allow: ['passwordChanges', 'wrongPasswords'] });
const loggingOn = casesWith(PLATFORM, { allow: ['passwordChanges', 'wrongPasswords'] });

const WRONG = 'w9Wrong';

async function logsOn(t: CaseContext, values: WireValues): Promise<ObservedFrame> {
  return served(await t.open(), 'LOGON', values);
}

async function keepsOut(t: CaseContext, purpose: UserPurpose): Promise<void> {
  const logon = logonOf(t.user(purpose));
  await gives(await t.open(), 'CHECK_PASSWORD', logon, 'OK');
  checkRefused(await logsOn(t, logon));
}

const localLogon = (t: CaseContext): LogonFields => ({
  user: t.user('excluded').name,
  password: t.given(t.target.localPassword, 'localPassword'),
});

/** Lets a user in, so that the security system may have the password, and then tries again with this core. */
async function logsOnAgain(t: CaseContext, script: ReplyScript, more: WireValues = {}): Promise<ObservedFrame> {
  const logon = logonOf(t.user('guessed'));
  checkEntry((await relay(t, 'LOGON', logon, () => ({ code: 0 }))).answer, 'OK', 'directory');
  return (await relay(t, 'LOGON', { ...logon, ...more }, script)).answer;
}

export const GATEWAY_LOGON_CASES = [
  gateway('gateway.logon', 'GWY-5', 'Lets an included user in on the directory password', async (t) => {
    checkEntry(await logsOn(t, logonOf(t.user('plain'))), 'OK', 'directory');
  }),
  gateway('gateway.logon-unmatched', 'GWY-5', 'Takes a user whom no mask matches for included', async (t) => {
    checkEntry(await logsOn(t, logonOf(t.user('unmatched'))), 'OK', 'directory');
  }),

  guessing('gateway.logon-wrong', 'GWY-6', 'Gives 1 for a logon with a wrong password', async (t) => {
    const right = await borrowForGuessing(t, await t.open(), 'guessed');
    checkEntry(await logsOn(t, { ...right, password: WRONG }), 'NO', 'directory');
    checkEntry(await logsOn(t, right), 'OK', 'directory');
  }),
  guessing('gateway.logon-empty', 'GWY-6', 'Gives 1 or 7 for a logon with no password', async (t) => {
    const right = await borrowForGuessing(t, await t.open(), 'guessed');
    checkCode(await logsOn(t, { ...right, password: '' }), 'NO', 'INVALIDARGS');
    checkCode(await logsOn(t, right), 'OK');
  }),
  gateway('gateway.logon-disabled', 'GWY-6', 'Gives 5 for a disabled user', async (t) =>
    checkCode(await logsOn(t, logonOf(t.user('disabled'))), 'REVOKED'),
  ),
  gateway('gateway.logon-locked', 'GWY-6', 'Gives 6 for a locked user', async (t) =>
    checkCode(await logsOn(t, logonOf(t.user('locked'))), 'INTRUDER'),
  ),
  loggingOn('gateway.no-second-try', 'GWY-6', "Does not try the local password after a core's denial", async (t) => {
    checkCode(await logsOnAgain(t, () => ({ code: 1 })), 'NO');
  }),

  gateway('gateway.logonid-missing', 'GWY-7', 'Keeps out a directory user who has no logonid', (t) =>
    keepsOut(t, 'noLogonid'),
  ),
  gateway('gateway.logonid-suspended', 'GWY-7', 'Keeps out a suspended logonid', (t) => keepsOut(t, 'suspended')),
  gateway('gateway.logonid-cancelled', 'GWY-7', 'Keeps out a cancelled logonid', (t) => keepsOut(t, 'cancelled')),
  gateway('gateway.logonid-expired', 'GWY-7', 'Keeps out an expired logonid', (t) => keepsOut(t, 'lapsedLogonid')),
  gateway('gateway.logonid-started-task', 'GWY-7', "Keeps out a started task's logonid", (t) =>
    keepsOut(t, 'startedTask'),
  ),

  gateway('gateway.excluded-local-password', 'GWY-8', 'Lets an excluded user in on the local password', async (t) => {
    checkEntry(await logsOn(t, localLogon(t)), 'OK', 'local');
  }),
  guessing(
    'gateway.excluded-directory-password',
    'GWY-8',
    'Keeps an excluded user out on the directory password',
    async (t) => {
      const local = localLogon(t);
      const entry = await logsOn(t, logonOf(t.user('excluded')));
      checkRefused(entry);
      check(entry.fields.decidedBy === 'local', 'decidedBy local', entry);
      checkEntry(await logsOn(t, local), 'OK', 'local');
    },
  ),
  loggingOn(
    'gateway.local-when-unavailable',
    'GWY-8',
    'Lets the security system decide when the cores give 3',
    async (t) => {
      const entry = await logsOnAgain(t, () => ({ code: 3 }));
      check(entry.fields.decidedBy === 'local', 'decidedBy local', entry);
    },
  ),

  gateway('gateway.password-expired', 'GWY-9', 'Asks for a new password when the right one has expired', async (t) => {
    const entry = await logsOn(t, logonOf(t.user('expired')));
    checkRefused(entry);
    check(entry.fields.newPasswordNeeded === true, 'newPasswordNeeded', entry);
  }),

  changing('gateway.new-password', 'GWY-10', 'Changes the directory password at logon', async (t) => {
    const link = await t.open();
    const [logon, password] = [await changeableUser(t, link), newPassword()];
    await gives(link, 'LOGON', { ...logon, newPassword: password }, 'OK');
    await gives(link, 'CHECK_PASSWORD', { ...logon, password }, 'OK');
  }),
  loggingOn(
    'gateway.new-password-rejected',
    'GWY-10',
    'Keeps the user out when the core rejects the new password',
    async (t) => {
      const script: ReplyScript = ({ request }) => ({
        code: request.name === 'CHANGE_PASSWORD' ? returnCode('PASSDUPLICATE') : 0,
      });
      checkRefused(await logsOnAgain(t, script, { newPassword: newPassword() }));
    },
  ),
  loggingOn(
    'gateway.new-password-without-core',
    'GWY-10',
    'Refuses a new password when no core can take it',
    async (t) => {
      checkRefused(await logsOnAgain(t, () => ({ code: 3 }), { newPassword: newPassword() }));
    },
  ),

  gateway('gateway.refusal-says-why', 'GWY-11', 'Gives a message with each refused logon', async (t) => {
    const known = [t.target.users.locked, t.target.users.suspended, t.target.users.expired].flatMap((user) =>
      user ? [logonOf(user)] : [],
    );
    for (const logon of [{ user: NOBODY, password: WRONG }, ...known]) {
      const entry = await logsOn(t, logon);
      const explained = entry.fields.messages?.some(({ text }) => Boolean(text)) === true;
      check(entry.fields.code === 0 || explained, 'at least one message', entry);
    }
  }),

  gateway('gateway.refuses-provisioning', 'GWY-12', 'Refuses each provisioning request', async (t) => {
    const link = await t.open();
    await refuses(link, 'GET_POPULATION', { max: 1 }, 'UNSUPPORTED_REQUEST');
    await refuses(link, 'GET_EVENTS', { lease: 1, max: 1 }, 'UNSUPPORTED_REQUEST');
    for (const type of ['PUT_RESULTS', 'RENEW', 'DETACH'] as const)
      await refuses(link, type, { lease: 1 }, 'UNSUPPORTED_REQUEST');
    await refuses(link, 'PUT_ADOPTIONS', { first: 0, total: 0 }, 'UNSUPPORTED_REQUEST');
    await refuses(link, 'PUT_RECONCILIATION', summaryOfAll(0), 'UNSUPPORTED_REQUEST');
    await refuses(link, 'ATTACH', { receiver: 'a client' }, 'UNSUPPORTED_REQUEST');
  }),
  core('gateway.requests-at-a-core', 'GWY-12', 'Refuses LOGON and INCLUDE_EXCLUDE at a core', async (t) => {
    const link = await t.open();
    await refuses(link, 'LOGON', { user: NOBODY, password: WRONG }, 'UNSUPPORTED_REQUEST');
    await refuses(link, 'INCLUDE_EXCLUDE', { user: NOBODY }, 'UNSUPPORTED_REQUEST');
  }),

  loggingOn(
    'gateway.busy-is-not-down',
    'GWY-13',
    'Gives 22, and tries no local password, when the cores are BUSY',
    async (t) => {
      checkCode(
        await logsOnAgain(t, ({ link, request }) => link.reply(request, 'REFUSAL', { code: errorCode('BUSY') })),
        'INVALIDREQ',
      );
    },
  ),
];
