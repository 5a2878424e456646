// What the table checks of a platform about logonids, and about the passwords that it stores for an outage.
// A platform need not store any, so these checks only say who must stay out.
import type { CaseContext } from '../run/case-context.js';
import { checkCode } from '../run/expect.js';
import { acceptsAs, provisioned } from '../steps/provisioned.js';
import { exchange, readyCores, refusing, relay, type ReplyScript } from '../steps/relay.js';
import { logonOf, newPassword, type LogonFields } from '../steps/users.js';
import type { UserPurpose } from '../target/target-file.js';
import { RETURN_NAMES } from '../wire/messages.js';
import { admitted, asks, checkNotYes, UNAVAILABLE, YES } from './askers.js';
import { nearIds } from './near-misses.js';
import { nearLocalPasswords } from './passwords.js';
import { changesPassword, isLogon, messageNameOf, type RulePath } from './paths.js';
import { sampleRequest } from './requests.js';

export async function staysOutInOutage(t: CaseContext, logon: LogonFields): Promise<void> {
  checkNotYes((await exchange(t, 'LOGON', logon, () => UNAVAILABLE)).answer);
}

export async function deniesNearStoredPasswords(t: CaseContext): Promise<void> {
  const logon = await admitted(t);
  for (const password of ['', ...nearLocalPasswords(t, logon.password)]) {
    await staysOutInOutage(t, { ...logon, password });
    // After some wrong guesses a platform may rightly drop the stored password, and then nothing would be shown.
    await admitted(t);
  }
}

export async function storesNoDeniedPassword(t: CaseContext, { request }: RulePath): Promise<void> {
  const { user } = await admitted(t);
  for (const code of [1, changesPassword(request) ? 22 : 6]) {
    const logon = { user, password: newPassword() };
    await asks(
      t,
      request,
      changesPassword(request) ? { user: logon.user, newPassword: logon.password } : logon,
      () => ({ code }),
    );
    await staysOutInOutage(t, logon);
  }
}

/** The state is how the password, which has been good, ends. */
export async function dropsEndedPassword(t: CaseContext, { request, state }: RulePath): Promise<void> {
  const logon = await admitted(t);
  const { answer } = await asks(t, request, logon, () => (state === 'expired' ? { ...YES, expiresIn: 0 } : YES));
  if (state === 'expired') checkNotYes(answer);
  await staysOutInOutage(t, logon);
}

const NO_OUTAGES: Readonly<Record<string, number | ReplyScript>> = {
  wrong: 1,
  disabled: 5,
  locked: 6,
  'code 4': 4,
  'code 23': 23,
  'unknown code': 200,
  BUSY: refusing('BUSY'),
  INTERNAL: refusing('INTERNAL'),
};

export const ANSWERS_OF_LIVING_CORES = Object.keys(NO_OUTAGES);

export async function triesNoStoredPassword(t: CaseContext, { request, state = '' }: RulePath): Promise<void> {
  const how = NO_OUTAGES[state] ?? 0;
  // A gateway may suspend the logonid of a disabled user, so that is one which no other case needs.
  const own = state === 'disabled' ? await provisioned(t) : undefined;
  const logon = await admitted(t, own?.logon, own && acceptsAs(own.object));
  const script = typeof how === 'number' ? () => ({ code: how, object: own?.object }) : how;
  const { answer } = await relay(t, 'LOGON', sampleRequest(request, logon), script);
  const code = typeof how === 'number' ? RETURN_NAMES[how] : 'INVALIDREQ';
  // Only for a code that a check can have does the spec say which code the LOGON gives.
  if (code === undefined || code === 'BADCLIENT' || code === 'KEYEXPIRED') checkNotYes(answer);
  else checkCode(answer, code);
}

export async function keepsNearObjectsOut(t: CaseContext, { request }: RulePath): Promise<void> {
  const { logon, object } = await provisioned(t);
  await admitted(t, logon, acceptsAs(object));
  const password = newPassword();
  const values = sampleRequest(request, {
    user: logon.user,
    [changesPassword(request) ? 'newPassword' : 'password']: password,
  });
  for (const other of nearIds(object)) {
    const { answer } = await relay(t, messageNameOf(request), values, acceptsAs(other));
    if (isLogon(request)) checkNotYes(answer);
  }
  await staysOutInOutage(t, { ...logon, password });
  checkCode((await asks(t, 'LOGON', logon, acceptsAs(object))).answer, 'OK');
}

/** The state is the purpose of the logonid's user. Only played cores can take the new password without harm. */
export async function changesNoBarredLogonid(t: CaseContext, { request, state }: RulePath): Promise<void> {
  const values = sampleRequest(request, logonOf(t.user(state as UserPurpose)));
  await readyCores(t);
  checkNotYes((await exchange(t, 'LOGON', values, () => YES)).answer);
}
