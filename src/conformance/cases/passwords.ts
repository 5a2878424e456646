// spec/6-authentication.md, Passwords: checks. A gateway must give the same answers as its core.
import fc from 'fast-check';
import { DAY_SECONDS, systemClock } from '../../support/time.js';
import { ACCEPTOR, casesWith, check, NotApplicable } from '../run/case.js';
import { gives } from '../run/expect.js';
import { forAll } from '../steps/for-all.js';
import { changesNothing, checks } from '../steps/passwords.js';
import { asAdministrator, borrowForGuessing } from '../steps/users.js';
import { deniesNearMisses, logonOf, newPassword, WRONG_PASSWORD } from '../steps/users.js';
import type { UserPurpose } from '../target/target-file.js';
import { NOBODY, type CaseContext } from '../run/case-context.js';
import type { ReturnName } from '../wire/messages.js';
import type { ObservedFrame } from '../wire/observation.js';

const acceptor = casesWith(ACCEPTOR);
const guessing = casesWith(ACCEPTOR, { allow: ['wrongPasswords'] });
const changing = casesWith(ACCEPTOR, { allow: ['passwordChanges', 'wrongPasswords'] });
const alone = casesWith(ACCEPTOR, { schedule: 'alone' });

/** For the clocks of two machines, and a directory that counts in days. */
const EXPIRY_MARGIN_SECONDS = DAY_SECONDS;

async function guesses(
  t: CaseContext,
  purpose: UserPurpose,
  password: string,
  ...codes: ReturnName[]
): Promise<ObservedFrame> {
  const link = await t.open();
  return gives(link, 'CHECK_PASSWORD', { ...(await borrowForGuessing(t, link, purpose)), password }, ...codes);
}

async function changesOwn(t: CaseContext, purpose: UserPurpose, code: ReturnName): Promise<void> {
  await gives(await t.open(), 'CHANGE_PASSWORD', { ...logonOf(t.user(purpose)), newPassword: newPassword() }, code);
}

async function findsNobody(t: CaseContext, names: (name: string) => string[]): Promise<void> {
  const link = await t.open();
  const logon = logonOf(t.user('plain'));
  await gives(link, 'CHECK_PASSWORD', logon, 'OK');
  for (const user of names(logon.user)) await gives(link, 'CHECK_PASSWORD', { ...logon, user }, 'NOUSER');
}

export const PASSWORD_CASES = [
  acceptor('password.right', 'AUT-1 GWY-1', 'Gives 0 for the right password', (t) => checks(t, 'plain', 'OK')),
  acceptor('password.phrase', 'AUT-1 FLD-9', 'Gives 0 for a right phrase of 100 characters', (t) =>
    checks(t, 'phrase', 'OK'),
  ),
  acceptor('password.long-name', 'AUT-1 FLD-8', 'Gives 0 for a user whose name has 64 characters', (t) =>
    checks(t, 'longName', 'OK'),
  ),

  guessing('password.wrong', 'AUT-2', 'Gives 1 for a wrong password', (t) =>
    deniesNearMisses(t, 'guessed', () => [WRONG_PASSWORD]),
  ),
  guessing('password.of-another-user', 'AUT-2', "Gives 1 for another user's right password", async (t) => {
    await checks(t, 'plain', 'OK');
    await deniesNearMisses(t, 'guessed', () => [t.user('plain').password]);
  }),
  guessing(
    'password.any-near-miss',
    'AUT-2 FLD-12',
    'Gives 1 when one character is changed, added or lost (generated)',
    async (t) => {
      const link = await t.open();
      const right = await borrowForGuessing(t, link, 'guessed');
      const edits = fc.record({
        at: fc.nat(right.password.length),
        remove: fc.nat(1),
        insert: fc.constantFrom('', 'x', '0', ' ', '*'),
      });
      await forAll(
        t,
        edits,
        async ({ at, remove, insert }) => {
          const password = right.password.slice(0, at) + insert + right.password.slice(at + remove);
          if (password === right.password) return;
          await gives(link, 'CHECK_PASSWORD', { ...right, password }, 'NO');
          await gives(link, 'CHECK_PASSWORD', right, 'OK');
        },
        12,
      );
    },
  ),

  acceptor('password.no-user', 'AUT-3', 'Gives 2 for a check of an unknown user', (t) =>
    findsNobody(t, () => [NOBODY]),
  ),
  acceptor('password.no-user-to-change', 'AUT-3', 'Gives 2 for a change of an unknown user', async (t) => {
    await gives(
      await t.open(),
      'CHANGE_PASSWORD',
      { user: NOBODY, password: WRONG_PASSWORD, newPassword: newPassword() },
      'NOUSER',
    );
  }),
  acceptor(
    'password.no-user-to-reset',
    'AUT-3',
    'Gives an administrator 2 for a reset of an unknown user',
    async (t) => {
      await gives(
        await t.open(),
        'RESET_PASSWORD',
        { user: NOBODY, newPassword: newPassword(), ...asAdministrator(t) },
        'NOUSER',
      );
    },
  ),
  acceptor('password.administrator-first', 'AUT-3 AUT-15', 'Judges the administrator before the user', async (t) => {
    const reset = { user: NOBODY, newPassword: newPassword(), admin: NOBODY, adminPassword: WRONG_PASSWORD };
    await gives(await t.open(), 'RESET_PASSWORD', reset, 'INSUFFICIENTRIGHTS');
  }),

  acceptor('password.disabled', 'AUT-4', "Gives 5 for a disabled user's right password", (t) =>
    checks(t, 'disabled', 'REVOKED'),
  ),
  guessing('password.disabled-wrong', 'AUT-4', "Gives 1 or 5 for a disabled user's wrong password", (t) =>
    guesses(t, 'disabled', WRONG_PASSWORD, 'NO', 'REVOKED'),
  ),
  changing('password.disabled-change', 'AUT-4', "Gives 5 for a disabled user's change", (t) =>
    changesOwn(t, 'disabled', 'REVOKED'),
  ),
  acceptor('password.locked', 'AUT-5', "Gives 6 for a locked user's right password", (t) =>
    checks(t, 'locked', 'INTRUDER'),
  ),
  guessing('password.locked-wrong', 'AUT-5', "Gives 6 for a locked user's wrong password too", (t) =>
    guesses(t, 'locked', WRONG_PASSWORD, 'INTRUDER'),
  ),
  changing('password.locked-change', 'AUT-5', "Gives 6 for a locked user's change", (t) =>
    changesOwn(t, 'locked', 'INTRUDER'),
  ),

  guessing('password.empty', 'AUT-6', 'Gives 1 or 7 for an empty password', (t) =>
    guesses(t, 'guessed', '', 'NO', 'INVALIDARGS'),
  ),
  changing('password.empty-in-change', 'AUT-6', 'Does not let an empty password make a change', (t) =>
    changesNothing(t, 'CHANGE_PASSWORD', () => ({ password: '' }), 'NO', 'INVALIDARGS'),
  ),
  acceptor('password.empty-user', 'AUT-7', 'Gives 7 for an empty user, in every request that has one', async (t) => {
    const link = await t.open();
    await gives(link, 'CHECK_PASSWORD', { user: '', password: WRONG_PASSWORD }, 'INVALIDARGS');
    await gives(
      link,
      'CHANGE_PASSWORD',
      { user: '', password: WRONG_PASSWORD, newPassword: newPassword() },
      'INVALIDARGS',
    );
    await gives(link, 'GET_CONTEXT', { user: '' }, 'INVALIDARGS');
    await gives(link, 'LIST_EQUIVALENCES', { user: '' }, 'INVALIDARGS');
  }),
  changing('password.empty-new', 'AUT-7', 'Gives 7 for a change to an empty password', (t) =>
    changesNothing(t, 'CHANGE_PASSWORD', () => ({ newPassword: '' }), 'INVALIDARGS'),
  ),
  changing('password.empty-reset', 'AUT-7', 'Gives 7 for a reset to an empty password', (t) =>
    changesNothing(t, 'RESET_PASSWORD', () => ({ newPassword: '' }), 'INVALIDARGS'),
  ),

  acceptor('password.name-in-any-case', 'AUT-8', 'Matches a name without regard to case', async (t) => {
    const link = await t.open();
    const { name, password } = t.user('plain');
    for (const user of [name.toLowerCase(), name.toUpperCase()])
      await gives(link, 'CHECK_PASSWORD', { user, password }, 'OK');
  }),
  acceptor('password.name-as-a-whole', 'AUT-8', 'Matches no part of a name, and no longer one', (t) =>
    findsNobody(t, (name) => [name.slice(0, -1), name.slice(1), `${name.padEnd(8)}X`]),
  ),
  acceptor('password.name-has-no-wildcards', 'AUT-8', 'Takes the wildcards of LDAP, SQL and masks literally', (t) =>
    findsNobody(t, (name) =>
      ['*', '%', '_', '?', '.', '-'].map((mark) => name.slice(0, -1) + mark).concat(`${name})(uid=*`),
    ),
  ),

  acceptor('password.expires', 'AUT-9', 'Tells when a password expires, and its interval', async (t) => {
    const { expires, intervalSeconds } = t.user('expiring');
    const verdict = await checks(t, 'expiring', 'OK');
    const left = Math.round((Date.parse(t.given(expires, 'users.expiring.expires')) - systemClock.now()) / 1000);
    if (left < EXPIRY_MARGIN_SECONDS) throw new NotApplicable('The password of users.expiring has expired by now.');
    check(
      Math.abs((verdict.fields.expiresIn ?? 0) - left) < EXPIRY_MARGIN_SECONDS,
      `an expiresIn of about ${left}`,
      verdict,
    );
    check(verdict.fields.interval === intervalSeconds, `an interval of ${intervalSeconds ?? 'none'}`, verdict);
  }),
  acceptor('password.never-expires', 'AUT-9', 'Leaves out expiresIn for a password that does not expire', async (t) => {
    const verdict = await checks(t, 'plain', 'OK');
    const expires = t.user('plain').expires !== undefined;
    check((verdict.fields.expiresIn !== undefined) === expires, expires ? 'an expiresIn' : 'no expiresIn', verdict);
  }),
  acceptor('password.expired', 'AUT-9', 'Gives 0 and an expiresIn of 0 for an expired password', async (t) => {
    const verdict = await checks(t, 'expired', 'OK');
    check(verdict.fields.expiresIn === 0, 'an expiresIn of 0', verdict);
  }),
  guessing('password.no-age-with-denial', 'AUT-9', 'Tells nothing of expiry with a wrong password', async (t) => {
    const verdict = await guesses(t, 'expiring', WRONG_PASSWORD, 'NO');
    check(
      verdict.fields.expiresIn === undefined && verdict.fields.interval === undefined,
      'neither expiresIn nor interval',
      verdict,
    );
  }),

  alone('password.directory-down', 'AUT-10', 'Gives 3, and no denial, while the directory is down', async (t) => {
    const [stop, start] = [t.hook('stopDirectory'), t.hook('startDirectory')];
    t.onFinish(start);
    await stop();
    await checks(t, 'plain', 'NOAGENT');
  }),
];
