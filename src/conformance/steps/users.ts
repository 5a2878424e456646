// Steps with the target's users. Each leaves its user usable by the next case and the next run.
import { randomInt } from 'node:crypto';
import { prepare } from '../run/case.js';
import { gives, served } from '../run/expect.js';
import type { TargetUser, UserPurpose } from '../target/target-file.js';
import type { CaseContext } from '../run/case-context.js';
import type { WireValues } from '../wire/fields.js';
import type { SuiteLink } from '../wire/link.js';

export interface LogonFields extends WireValues {
  readonly user: string;
  readonly password: string;
}

/** No user of a target has it. */
export const WRONG_PASSWORD = 'w9-Not-right';

export const logonOf = ({ name, password }: TargetUser): LogonFields => ({ user: name, password });

export function randomText(alphabet: string, length: number): string {
  return Array.from({ length }, () => alphabet.charAt(randomInt(alphabet.length))).join('');
}

/** Eight characters of three kinds, which a directory and ACF2 both take. */
export function newPassword(): string {
  return randomText('BCDFGHJKLMNP', 2) + randomText('23456789', 2) + randomText('bcdfghjkmnpqrstvwxz', 4);
}

/** Takes a user for wrong passwords. The right one follows them, since that sets a lockout's count back. */
export async function borrowForGuessing(t: CaseContext, link: SuiteLink, purpose: UserPurpose): Promise<LogonFields> {
  const right = logonOf(await t.borrow([t.user(purpose)]));
  t.onFinish(() => gives(link, 'CHECK_PASSWORD', right, 'OK', 'REVOKED', 'INTRUDER'));
  return right;
}

/** Checks that the target denies each password that `spoil` makes from the right one, and accepts the right one. */
export async function deniesNearMisses(
  t: CaseContext,
  purpose: UserPurpose,
  spoil: (right: string) => string[],
): Promise<void> {
  const link = await t.open();
  const right = await borrowForGuessing(t, link, purpose);
  for (const password of spoil(right.password)) {
    await gives(link, 'CHECK_PASSWORD', { ...right, password }, 'NO');
    await gives(link, 'CHECK_PASSWORD', right, 'OK');
  }
}

export function asAdministrator(t: CaseContext): WireValues {
  const { name, password } = t.user('administrator');
  return { admin: name, adminPassword: password };
}

export function borrowChangeable(t: CaseContext): Promise<TargetUser> {
  return t.borrow(t.target.users.changeable, 'users.changeable');
}

/**
 * A user whose password may be changed, and is `password` if that is given. It is reset first, so it does not matter
 * what an earlier run left. A reset costs the target a slow hash, so it is spared while the last one's password holds.
 */
export async function changeableUser(t: CaseContext, link: SuiteLink, password?: string): Promise<LogonFields> {
  const { name: user } = await borrowChangeable(t);
  const lastReset = await t.suite.once('reset passwords', () => Promise.resolve(new Map<string, LogonFields>()));
  return prepare('reset a password', async () => {
    const known = password === undefined && t.target.allow.wrongPasswords ? lastReset.get(user) : undefined;
    if (known && (await served(link, 'CHECK_PASSWORD', known)).fields.code === 0) return known;
    const logon = { user, password: password ?? newPassword() };
    await gives(link, 'RESET_PASSWORD', { user, newPassword: logon.password, ...asAdministrator(t) }, 'OK');
    if (password === undefined) lastReset.set(user, logon);
    else lastReset.delete(user);
    return logon;
  });
}
