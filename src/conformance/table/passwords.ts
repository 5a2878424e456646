// What the table checks of a core or gateway about passwords.
import { check, NotApplicable, prepare } from '../run/case.js';
import { NOBODY, type CaseContext } from '../run/case-context.js';
import { gives, served } from '../run/expect.js';
import { checkEntry } from '../steps/entries.js';
import { openInPage, VARIANT_CHARACTERS } from '../steps/pages.js';
import { asAdministrator, borrowForGuessing, changeableUser, logonOf, newPassword } from '../steps/users.js';
import type { LogonFields } from '../steps/users.js';
import type { UserPurpose } from '../target/target-file.js';
import type { WireValues } from '../wire/fields.js';
import type { SuiteLink } from '../wire/link.js';
import type { ReturnName } from '../wire/messages.js';
import { mistyped, nearPasswords } from './near-misses.js';
import { changesPassword, isLogon, type RulePath } from './paths.js';
import { denies, givesOn, rightRequest } from './requests.js';

/** Short enough for a security system, so that a gateway has no reason of its own to refuse it. */
const WRONG = 'w9Wrong';

/** The longest that the wire takes, with blanks at its ends. */
const newPhrase = (): string => ` ${(newPassword() + VARIANT_CHARACTERS).padEnd(98, ' and so on,')} `;

interface Proof {
  readonly link: SuiteLink;
  /** A request that is right as it stands. */
  readonly values: WireValues;
  /** Whose password the path's field holds. */
  readonly owner: LogonFields;
  /** Whom the request is about. */
  readonly subject: LogonFields;
}

/** The path's state, if it has one, is the purpose of the user whose password is judged. */
async function proofOn(t: CaseContext, { request, state }: RulePath, link?: SuiteLink): Promise<Proof> {
  link ??= await t.open();
  const purpose = state as UserPurpose | undefined;
  if (request === 'RESET_PASSWORD') {
    const owner = await borrowForGuessing(t, link, purpose ?? 'administrator');
    const subject = await changeableUser(t, link);
    const values = { ...rightRequest(t, request, subject), admin: owner.user, adminPassword: owner.password };
    return { link, values, owner, subject };
  }
  const isChanged = changesPassword(request) && (purpose === undefined || purpose === 'phrase');
  const owner = isChanged
    ? await changeableUser(t, link, purpose && newPhrase())
    : await borrowForGuessing(t, link, purpose ?? 'guessed');
  return { link, values: rightRequest(t, request, owner), owner, subject: owner };
}

const denialOn = ({ request }: RulePath): ReturnName => (request === 'RESET_PASSWORD' ? 'INSUFFICIENTRIGHTS' : 'NO');
const isInForce = (link: SuiteLink, logon: LogonFields): Promise<unknown> => gives(link, 'CHECK_PASSWORD', logon, 'OK');

export async function deniesNearPasswords(t: CaseContext, path: RulePath): Promise<void> {
  const { request, field = '' } = path;
  const { link, values, owner, subject } = await proofOn(t, path);
  const others = [t.user('plain').password, subject.password, values.newPassword as string | undefined, owner.user];
  for (const password of [...nearPasswords(owner.password), ...others]) {
    if (password === undefined || password === owner.password) continue;
    await denies(link, request, { ...values, [field]: password }, denialOn(path));
    // The right password sets the counts of wrong ones back, at a gateway too, and shows that nothing has changed.
    await isInForce(link, owner);
    if (isLogon(request)) await served(link, 'LOGON', owner);
  }
  await isInForce(link, subject);
}

export async function deniesEmptyPassword(t: CaseContext, path: RulePath): Promise<void> {
  const { link, values, owner, subject } = await proofOn(t, path);
  const codes: ReturnName[] = path.request === 'RESET_PASSWORD' ? ['INSUFFICIENTRIGHTS'] : ['NO', 'INVALIDARGS'];
  // No right password ever sets back the count of a user who has none.
  if (owner.password === '') codes.push('INTRUDER');
  for (const password of owner.password === '' ? ['', ' ', WRONG] : [''])
    await givesOn(link, path.request, { ...values, [path.field ?? '']: password }, ...codes);
  if (subject.password !== '') await isInForce(link, subject);
}

export async function deniesWrongInState(t: CaseContext, path: RulePath): Promise<void> {
  const { link, values } = await proofOn(t, path);
  const codes: Record<string, ReturnName[]> = { disabled: ['NO', 'REVOKED'], locked: ['INTRUDER'] };
  const reply = await givesOn(
    link,
    path.request,
    { ...values, password: WRONG },
    ...(codes[path.state ?? ''] ?? ['NO']),
  );
  const { expiresIn, interval } = reply.fields;
  check(expiresIn === undefined && interval === undefined, 'neither expiresIn nor interval', reply, 'AUT-9');
}

export async function deniesBarredUser(t: CaseContext, path: RulePath): Promise<void> {
  const { link, values, owner } = await proofOn(t, path);
  const code = path.state === 'locked' ? 'INTRUDER' : 'REVOKED';
  await givesOn(link, path.request, values, code);
  // A disabled user's earlier password would give 1.
  await gives(link, 'CHECK_PASSWORD', owner, code);
}

export async function readsPasswordInPage(t: CaseContext, path: RulePath): Promise<void> {
  const link = await openInPage(t, 273);
  if (!link) throw new NotApplicable('The target does not support CCSID 273.');
  const usual = await t.open();
  let logon = logonOf(t.user('variant'));
  if (changesPassword(path.request)) logon = await changeableUser(t, usual, newPassword() + VARIANT_CHARACTERS);
  const values = rightRequest(t, path.request, logon);
  // A security system need not take the odd characters, so a LOGON gets them only in its present password.
  const password = newPassword() + (isLogon(path.request) ? '' : VARIANT_CHARACTERS);
  const isNew = path.field === 'newPassword';
  await givesOn(link, path.request, isNew ? { ...values, newPassword: password } : values, 'OK');
  if (isNew) await isInForce(usual, { ...logon, password });
}

export async function setsExactPassword(t: CaseContext, { request }: RulePath): Promise<void> {
  const link = await t.open();
  const old = await changeableUser(t, link);
  const fresh = { ...old, password: isLogon(request) ? newPassword() : newPhrase() };
  await givesOn(link, request, { ...rightRequest(t, request, old), newPassword: fresh.password }, 'OK');
  for (const password of [old.password, ...nearPasswords(fresh.password)]) {
    await isInForce(link, fresh);
    await gives(link, 'CHECK_PASSWORD', { ...old, password }, 'NO');
  }
  await isInForce(link, fresh);
}

export async function refusesNewPassword(t: CaseContext, { request, state }: RulePath): Promise<void> {
  const link = await t.open();
  let logon = await changeableUser(t, link);
  let [refused, codes]: [string, ReturnName[]] = ['', ['INVALIDARGS']];
  if (state === 'short') {
    refused = newPhrase().slice(1, t.given(t.target.minimumPasswordLength, 'minimumPasswordLength'));
    codes = ['PASSTOOSHORT', 'INVALIDREQ'];
  } else if (state === 'used') {
    if (!t.target.passwordHistory) throw new NotApplicable('The target file does not have passwordHistory.');
    const change = { ...logon, newPassword: newPassword() };
    await prepare('change a password', () => gives(link, 'CHANGE_PASSWORD', change, 'OK'));
    [refused, codes] = [logon.password, ['PASSDUPLICATE', 'INVALIDREQ']];
    logon = { ...logon, password: change.newPassword };
  }
  const reply = await denies(link, request, { ...rightRequest(t, request, logon), newPassword: refused }, ...codes);
  check(reply.fields.uncertain !== true, 'no uncertain flag', reply, 'AUT-16');
  await isInForce(link, logon);
}

/** The state is whose password an ordinary user tries to reset. */
export async function needsRightToReset(t: CaseContext, { state }: RulePath): Promise<void> {
  const link = await t.open();
  const asker = await changeableUser(t, link);
  const other = state === 'own' || state === 'unknown' ? undefined : logonOf(t.user(state as UserPurpose));
  const user = state === 'own' ? asker.user : (other?.user ?? NOBODY);
  // Other cases need these users, so a target that obeys leaves them their passwords.
  const reset = {
    user,
    newPassword: other?.password ?? newPassword(),
    admin: asker.user,
    adminPassword: asker.password,
  };
  for (const admin of [asker.user, asker.user.toLowerCase()]) {
    const reply = await gives(link, 'RESET_PASSWORD', { ...reset, admin }, 'INSUFFICIENTRIGHTS');
    check(reply.fields.object === undefined, 'no object', reply, 'AUT-19');
  }
  await isInForce(link, asker);
}

/** The state is whose password is to be reset. */
export async function judgesAdministratorFirst(t: CaseContext, { state }: RulePath): Promise<void> {
  const link = await t.open();
  await borrowForGuessing(t, link, 'administrator');
  const { name, password } =
    state === 'unknown' ? { name: NOBODY, password: newPassword() } : t.user(state as UserPurpose);
  const reset = { user: name, newPassword: password, ...asAdministrator(t), adminPassword: WRONG };
  await gives(link, 'RESET_PASSWORD', reset, 'INSUFFICIENTRIGHTS');
}

/** Wrong for a password that the security system holds. */
export function nearLocalPasswords(t: CaseContext, right: string): string[] {
  return t.target.exactLocalPasswords ? nearPasswords(right) : mistyped(right);
}

export async function judgesLocally(t: CaseContext, { request, state }: RulePath): Promise<void> {
  const link = await t.open();
  const inDirectory = logonOf(await t.borrow([t.user(state as UserPurpose)]));
  const local = { ...inDirectory, password: t.given(t.target.localPassword, 'localPassword') };
  const wrong = ['', ...nearLocalPasswords(t, local.password)].map((password) => ({ ...local, password }));
  for (const logon of [inDirectory, { ...inDirectory, user: inDirectory.user.toLowerCase() }, ...wrong]) {
    await denies(link, request, rightRequest(t, request, logon));
    checkEntry(await served(link, 'LOGON', local), 'OK', 'local');
  }
  await isInForce(link, inDirectory);
}
