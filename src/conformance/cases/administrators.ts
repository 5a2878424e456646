// spec/6-authentication.md, Passwords: resets by, and of, users who are disabled, locked out or expired.
import { ACCEPTOR, casesWith, NotApplicable, prepare } from '../run/case.js';
import { gives, served } from '../run/expect.js';
import { changesNothing } from '../steps/passwords.js';
import { asAdministrator, newPassword, WRONG_PASSWORD } from '../steps/users.js';
import type { CaseContext } from '../run/case-context.js';
import type { UserPurpose } from '../target/target-file.js';
import type { SuiteLink } from '../wire/link.js';
import { returnCode } from '../wire/messages.js';

const changing = casesWith(ACCEPTOR, { allow: ['passwordChanges', 'wrongPasswords'] });

const MAX_GUESSES = 20;

function resetsNothing(t: CaseContext, purpose: UserPurpose): Promise<void> {
  const { name: admin, password: adminPassword } = t.user(purpose);
  return changesNothing(t, 'RESET_PASSWORD', () => ({ admin, adminPassword }), 'INSUFFICIENTRIGHTS');
}

/** The user is loaded as locked out, but an earlier run will have ended that. */
async function lockOut(link: SuiteLink, user: string): Promise<void> {
  for (let guesses = 0; guesses < MAX_GUESSES; guesses++) {
    const verdict = await served(link, 'CHECK_PASSWORD', { user, password: WRONG_PASSWORD });
    if (verdict.fields.code === returnCode('INTRUDER')) return;
  }
  throw new NotApplicable(`${user} is not locked out, even after ${MAX_GUESSES} wrong passwords.`);
}

export const ADMINISTRATOR_CASES = [
  changing('reset.by-disabled', 'AUT-24', 'Gives 24 for a reset by a disabled administrator', (t) =>
    resetsNothing(t, 'disabledAdministrator'),
  ),
  changing('reset.by-locked', 'AUT-24', 'Gives 24 for a reset by an administrator who is locked out', (t) =>
    resetsNothing(t, 'lockedAdministrator'),
  ),
  changing('reset.by-expired', 'AUT-24', 'Gives 24 for a reset by an administrator whose password has expired', (t) =>
    resetsNothing(t, 'expiredAdministrator'),
  ),

  changing('reset.leaves-disabled', 'AUT-25', 'Does not enable a disabled user by a reset', async (t) => {
    const [link, user, password] = [await t.open(), t.user('disabledChangeable').name, newPassword()];
    const reset = { user, newPassword: password, ...asAdministrator(t) };
    const result = await prepare('reset a password', () => gives(link, 'RESET_PASSWORD', reset, 'OK', 'INVALIDREQ'));
    await gives(link, 'CHECK_PASSWORD', { user, password }, 'REVOKED', result.fields.code === 0 ? 'REVOKED' : 'NO');
  }),

  changing('reset.ends-lockout', 'AUT-26', 'Ends a lockout by a reset', async (t) => {
    const [link, user, password] = [await t.open(), t.user('lockedChangeable').name, newPassword()];
    const reset = { user, newPassword: password, ...asAdministrator(t) };
    await prepare('lock the user out', () => lockOut(link, user));
    await prepare('reset a password', () => gives(link, 'RESET_PASSWORD', reset, 'OK'));
    await gives(link, 'CHECK_PASSWORD', { user, password }, 'OK');
  }),
];
