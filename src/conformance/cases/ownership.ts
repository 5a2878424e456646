// spec/6-authentication.md, Whose logonid it is.
import { randomUUID } from 'node:crypto';
import { casesWith, check, GATEWAY, PLATFORM, prepare } from '../run/case.js';
import { checkCode, gives, served } from '../run/expect.js';
import { checkEntry, checkRefused } from '../steps/entries.js';
import { NameSwap } from '../steps/name-swap.js';
import { acceptsAs, OUTAGE, provisioned } from '../steps/provisioned.js';
import { aCheck, exchange, freshName, relay, type ReplyScript } from '../steps/relay.js';
import { logonOf, newPassword, type LogonFields } from '../steps/users.js';
import type { CaseContext } from '../run/case-context.js';
import type { ObservedFrame } from '../wire/observation.js';

const gateway = casesWith(GATEWAY);
const guessing = casesWith(GATEWAY, { allow: ['wrongPasswords'] });
const renaming = casesWith(GATEWAY, { allow: ['wrongPasswords'], schedule: 'alone' });
const relaying = casesWith(PLATFORM);
const loggingOn = casesWith(PLATFORM, { allow: ['wrongPasswords'] });
const provisioning = casesWith(PLATFORM, { allow: ['provisioning'] });

async function logsOn(t: CaseContext, logon: LogonFields, core: ReplyScript): Promise<ObservedFrame> {
  return (await relay(t, 'LOGON', logon, core)).answer;
}

/** The directory's user of that name is kept out, and the owner's password still works afterwards. */
async function leavesToHost(t: CaseContext, logOn: (logon: LogonFields) => Promise<ObservedFrame>): Promise<void> {
  const namesake = logonOf(t.user('hostOwned'));
  const password = t.given(t.target.localPassword, 'localPassword');
  checkRefused(await logOn(namesake));
  checkEntry(await logOn({ ...namesake, password }), 'OK', 'local');
}

export const OWNERSHIP_CASES = [
  provisioning('ownership.owner-enters', 'GWY-5', 'Lets in the user whose logonid the Receiver made', async (t) => {
    const { logon, object } = await provisioned(t);
    checkEntry(await logsOn(t, logon, acceptsAs(object)), 'OK', 'directory');
  }),

  provisioning('ownership.other-object', 'GWY-14', "Keeps another object out of a user's logonid", async (t) => {
    const { logon, object } = await provisioned(t);
    const other = { ...logon, password: newPassword() };
    checkRefused(await logsOn(t, other, acceptsAs(randomUUID())));
    checkRefused(await logsOn(t, other, OUTAGE));
    checkCode(await logsOn(t, logon, acceptsAs(object)), 'OK');
  }),
  provisioning(
    'ownership.other-objects-change',
    'GWY-14',
    "Does not store another object's new password",
    async (t) => {
      const { logon } = await provisioned(t);
      const password = newPassword();
      await relay(t, 'CHANGE_PASSWORD', { ...logon, newPassword: password }, () => ({ code: 0, object: randomUUID() }));
      checkRefused(await logsOn(t, { ...logon, password }, OUTAGE));
    },
  ),
  renaming('ownership.name-passes-on', 'GWY-14', "Keeps out the next holder of a user's name", async (t) => {
    const link = await t.open();
    const names = new NameSwap(t, link);
    const owner = logonOf(names.owner);
    await prepare('log on', () => gives(link, 'LOGON', owner, 'OK'));
    await names.swap();
    checkRefused(await served(link, 'LOGON', { ...owner, password: names.newcomer.password }));
    await names.swap();
    await gives(link, 'LOGON', owner, 'OK');
  }),

  guessing('ownership.hosts-logonid', 'GWY-15', "Leaves the host's logonid to the security system", async (t) => {
    const link = await t.open();
    await leavesToHost(t, (logon) => served(link, 'LOGON', logon));
  }),
  loggingOn('ownership.hosts-logonid-played', 'GWY-15', "Takes no core's word for the host's logonid", async (t) => {
    const core = acceptsAs(randomUUID());
    // The gateway need not ask about this logonid, so another request shows that it has a core to ask.
    await relay(t, 'GET_CONTEXT', { user: freshName() }, () => ({ code: 2 }));
    await leavesToHost(t, async (logon) => (await exchange(t, 'LOGON', logon, core)).answer);
  }),

  provisioning('ownership.no-stored-password', 'GWY-16', 'Gives 3 in an outage if no password is stored', async (t) => {
    const { logon, object } = await provisioned(t);
    // More wrong passwords than a security system allows before it suspends a logonid.
    for (let tries = 0; tries < 6; tries++) checkCode((await exchange(t, 'LOGON', logon, OUTAGE)).answer, 'NOAGENT');
    checkCode(await logsOn(t, logon, acceptsAs(object)), 'OK');
  }),

  relaying('ownership.full-name-not-asked', 'GWY-17', "Does not pass on a client's wantFullName", async (t) => {
    const { asked } = await relay(t, 'CHECK_PASSWORD', { ...aCheck(), wantFullName: true }, () => ({ code: 1 }));
    for (const { request } of asked) check(!request.fields.wantFullName, 'no wantFullName', request);
  }),
  gateway('ownership.full-name-not-given', 'GWY-17', 'Gives a client no full name', async (t) => {
    const values = { ...logonOf(t.user('plain')), wantFullName: true };
    const verdict = await gives(await t.open(), 'CHECK_PASSWORD', values, 'OK');
    check(verdict.fields.fullName === undefined, 'no fullName', verdict);
  }),
  relaying('stamp.not-passed-on', 'GWY-18', "Keeps a password's stamp from a client", async (t) => {
    const core: ReplyScript = () => ({ code: 0, object: 'sample', passwordStamp: 'sample' });
    const { asked, answer } = await relay(t, 'CHECK_PASSWORD', { ...aCheck(), wantPasswordStamp: true }, core);
    for (const { request } of asked) check(!request.fields.wantPasswordStamp, 'no wantPasswordStamp', request);
    check(answer.fields.passwordStamp === undefined, 'no passwordStamp', answer);
  }),
];
