// What the table checks of a core or gateway about the names of users and objects, and about fields as such.
import { check, NotApplicable } from '../run/case.js';
import { NOBODY, type CaseContext } from '../run/case-context.js';
import { gives, served } from '../run/expect.js';
import { dottedName } from '../steps/dotted-name.js';
import { openInPage } from '../steps/pages.js';
import { rejectsFrame } from '../steps/sending.js';
import { changeableUser, logonOf, newPassword, type LogonFields } from '../steps/users.js';
import type { UserPurpose } from '../target/target-file.js';
import type { WireValues } from '../wire/fields.js';
import type { SuiteLink } from '../wire/link.js';
import type { ReturnName } from '../wire/messages.js';
import type { ObservedFrame } from '../wire/observation.js';
import { nearDns, nearNames, nearWords } from './near-misses.js';
import { changesPassword, isLogon, messageNameOf, requiredFields, type RulePath } from './paths.js';
import { denies, givesOn, rightRequest, sampleRequest } from './requests.js';

/** What a question gives once its user or object has been found. */
const FOUND: ReturnName[] = ['OK', 'NO', 'ATTRNOTFOUND', 'INVALIDREQ'];

/** A near miss of one name may be another's. */
function isNobodys({ target: { users, groups } }: CaseContext, name: string): boolean {
  const all = [...Object.values(users), ...Object.values(groups)].flat();
  return !all.some((one) => one?.name.toUpperCase() === name.toUpperCase());
}

async function subjectOn(t: CaseContext, link: SuiteLink, { request }: RulePath): Promise<LogonFields> {
  return changesPassword(request) ? changeableUser(t, link) : logonOf(t.user('plain'));
}

/** Nothing but the code, and a reason for it. */
async function findsNothing(
  link: SuiteLink,
  { request }: RulePath,
  values: WireValues,
  ...codes: ReturnName[]
): Promise<void> {
  const reply = await denies(link, request, values, ...codes);
  const { object, value, items, cursor } = reply.fields;
  check((value ?? items ?? cursor) === undefined, 'no value, items or cursor', reply, 'DIR-11');
  check(object === undefined || !codes.includes('NOUSER'), 'no object', reply, 'AUT-19');
}

export async function deniesNearNames(t: CaseContext, path: RulePath): Promise<void> {
  const { request, field = '' } = path;
  const link = await t.open();
  const subject = await subjectOn(t, link, path);
  // A name that is cut at 8 or at 32 matches only one that has so many characters.
  const { expiring: ofEight, longName } = t.target.users;
  const longer = field === 'admin' ? [] : [ofEight, isLogon(request) ? undefined : longName];
  for (const logon of [subject, ...longer.flatMap((user) => (user ? logonOf(user) : []))]) {
    const values = rightRequest(t, request, logon);
    for (const name of nearNames(values[field] as string).filter((one) => isNobodys(t, one)))
      await findsNothing(link, path, { ...values, [field]: name }, field === 'admin' ? 'INSUFFICIENTRIGHTS' : 'NOUSER');
  }
  await gives(link, 'CHECK_PASSWORD', subject, 'OK');
}

export async function findsNameInAnyForm(t: CaseContext, path: RulePath): Promise<void> {
  const { request, field = '', state } = path;
  const link = state === 'variant' ? await openInPage(t, 277) : await t.open();
  if (!link) throw new NotApplicable('The target does not support CCSID 277.');
  const logon = state === undefined ? await subjectOn(t, link, path) : logonOf(t.user(state as UserPurpose));
  const values = rightRequest(t, request, logon);
  const name = (values[field] as string).toLowerCase().padEnd(64);
  await givesOn(
    link,
    request,
    { ...values, [field]: name },
    ...(request === 'SECURITY_EQUALS' ? FOUND : ['OK' as const]),
  );
}

export async function findsNoUser(t: CaseContext, path: RulePath): Promise<void> {
  const { request, field = '', state } = path;
  const link = await t.open();
  const logon =
    state === 'outsider'
      ? logonOf(t.user('outsider'))
      : { user: state === 'group' ? t.group('small').name : state === 'empty' ? '' : NOBODY, password: newPassword() };
  if (field === 'admin') {
    const reset = { user: NOBODY, newPassword: newPassword(), admin: logon.user, adminPassword: logon.password };
    return void (await gives(link, 'RESET_PASSWORD', reset, 'INSUFFICIENTRIGHTS'));
  }
  await findsNothing(link, path, rightRequest(t, request, logon), state === 'empty' ? 'INVALIDARGS' : 'NOUSER');
}

/** The state is the purpose of a user whom the directory accepts. */
export async function keepsBarredLogonidOut(t: CaseContext, { state }: RulePath): Promise<void> {
  const link = await t.open();
  const logon = logonOf(t.user(state as UserPurpose));
  // The first logon may adopt the logonid, and the next take a shorter way.
  for (const user of [logon.user, logon.user.toLowerCase(), logon.user])
    await denies(link, 'LOGON', { ...logon, user });
  await gives(link, 'CHECK_PASSWORD', logon, 'OK');
}

/** An object in the form that the path's state names, its near misses, and one that is plainly nobody. */
function objectOn(t: CaseContext, { field, state }: RulePath): { right: string; near: string[]; unknown: string } {
  const { name, dn } = field === 'group' ? t.group('small') : t.user('expiring');
  if (state === 'name')
    return { right: name, near: nearWords(name).filter((one) => isNobodys(t, one)), unknown: NOBODY };
  const known = t.given(dn, 'users.expiring.dn');
  const form = state === 'dotted' ? dottedName : (text: string): string => text;
  return { right: form(known), near: nearDns(known).map(form), unknown: form(known.replace('=', `=${NOBODY}`)) };
}

export async function findsOnlyThatObject(t: CaseContext, path: RulePath): Promise<void> {
  const { request, field = '' } = path;
  const { right, near, unknown } = objectOn(t, path);
  const link = await t.open();
  const values = rightRequest(t, request, logonOf(t.user('plain')));
  await givesOn(link, request, { ...values, [field]: right }, ...FOUND);
  await findsNothing(link, path, { ...values, [field]: unknown }, 'INVALIDOBJ');
  for (const object of ['', ...near])
    await findsNothing(link, path, { ...values, [field]: object }, 'INVALIDARGS', 'INVALIDOBJ');
}

export async function showsNoPassword(t: CaseContext, path: RulePath): Promise<void> {
  const link = await t.open();
  for (const attribute of ['userPassword', 'userpassword', 'User Password', '2.5.4.35', 'userPassword;binary', '*'])
    await findsNothing(link, path, { object: objectOn(t, path).right, attribute }, 'ATTRNOTFOUND', 'INVALIDARGS');
}

/** Sends a request in which the path's field has the value that `spoil` makes of it. */
function failsField(
  spoil: (value: WireValues[string], type: unknown) => WireValues[string],
): (t: CaseContext, path: RulePath) => Promise<void> {
  return (t, { request, field = '' }) => {
    const values = sampleRequest(request);
    const spoilt = spoil(values[field], requiredFields(request)[field]?.type);
    return rejectsFrame(t, 'MALFORMED', messageNameOf(request), { ...values, [field]: spoilt });
  };
}

export const failsMissingField = failsField(() => undefined);
export const failsRepeatedField = failsField((value) => [value, value] as string[]);
export const failsOversizedField = failsField((_, type) =>
  Buffer.alloc(type === 'password' ? 101 : type === 'name' ? 72 : 8, 0xc1),
);

/** Each request is put once while the hook has the directory or the core down, and each case judges one answer. */
export async function saysUnavailable(t: CaseContext, path: RulePath, all: readonly RulePath[]): Promise<void> {
  const [stop, start] =
    t.role === 'core' ? (['stopDirectory', 'startDirectory'] as const) : (['stopCore', 'startCore'] as const);
  const [down, up] = [t.hook(stop), t.hook(start)];
  const replies = await t.suite.once('replies in an outage', async () => {
    const link = await t.open();
    const logon = await changeableUser(t, link);
    t.onFinish(up);
    await down();
    const found: ObservedFrame[] = [];
    for (const { request } of all)
      found.push(await served(link, messageNameOf(request), rightRequest(t, request, logon)));
    return found;
  });
  const reply = replies[all.indexOf(path)];
  check(reply?.fields.code === 3, 'code 3 (AS_NOAGENT)', reply ? `code ${reply.fields.code}` : 'nothing');
}
