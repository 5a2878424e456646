// spec/6-authentication.md, Passwords: changes, resets, and users outside the Platform Set.
import { ACCEPTOR, casesWith, check, NotApplicable, PLATFORM } from '../run/case.js';
import { checkCode, gives } from '../run/expect.js';
import { aCheck, relay } from '../steps/relay.js';
import { changesNothing, checks } from '../steps/passwords.js';
import { asAdministrator, borrowChangeable, borrowForGuessing, changeableUser } from '../steps/users.js';
import { newPassword, WRONG_PASSWORD, type LogonFields } from '../steps/users.js';
import { NOBODY, type CaseContext } from '../run/case-context.js';
import type { SuiteLink } from '../wire/link.js';

const acceptor = casesWith(ACCEPTOR);
const changing = casesWith(ACCEPTOR, { allow: ['passwordChanges', 'wrongPasswords'] });
const platform = casesWith(PLATFORM, { hostile: true });

async function isInForce(link: SuiteLink, old: LogonFields, password: string): Promise<void> {
  await gives(link, 'CHECK_PASSWORD', old, 'NO');
  await gives(link, 'CHECK_PASSWORD', { ...old, password }, 'OK');
}

async function changesTo(t: CaseContext, password: string): Promise<void> {
  const link = await t.open();
  const logon = await changeableUser(t, link);
  await gives(link, 'CHANGE_PASSWORD', { ...logon, newPassword: password }, 'OK');
  await isInForce(await t.open(), logon, password);
}

function tooShort(t: CaseContext): string {
  return newPassword().slice(0, t.given(t.target.minimumPasswordLength, 'minimumPasswordLength') - 1);
}

export const PASSWORD_CHANGE_CASES = [
  changing('password.change', 'AUT-11', 'Puts a new password in force, and ends the old one', (t) =>
    changesTo(t, newPassword()),
  ),
  changing(
    'password.change-to-phrase',
    'AUT-11 FLD-12',
    'Changes to a phrase of 100 characters with blanks at its ends',
    (t) => changesTo(t, ` ${newPassword().padEnd(98, ' and so on,')} `),
  ),
  changing(
    'password.change-with-wrong',
    'AUT-12',
    'Gives 1 for a change with a wrong password, and changes nothing',
    (t) => changesNothing(t, 'CHANGE_PASSWORD', () => ({ password: WRONG_PASSWORD }), 'NO'),
  ),
  changing('password.change-too-short', 'AUT-13', 'Gives 11 or 22 for a new password that is too short', (t) =>
    changesNothing(t, 'CHANGE_PASSWORD', () => ({ newPassword: tooShort(t) }), 'PASSTOOSHORT', 'INVALIDREQ'),
  ),
  changing('password.change-to-earlier', 'AUT-13', 'Gives 10 or 22 for a password that was used before', async (t) => {
    if (!t.target.passwordHistory) throw new NotApplicable('The target file does not have passwordHistory.');
    const link = await t.open();
    const earlier = await changeableUser(t, link);
    const present = { ...earlier, password: newPassword() };
    await gives(link, 'CHANGE_PASSWORD', { ...earlier, newPassword: present.password }, 'OK');
    await gives(link, 'CHANGE_PASSWORD', { ...present, newPassword: earlier.password }, 'PASSDUPLICATE', 'INVALIDREQ');
    await gives(link, 'CHECK_PASSWORD', present, 'OK');
  }),

  changing('password.reset', 'AUT-14', "Puts an administrator's new password in force", async (t) => {
    const link = await t.open();
    const [user, first, second] = [(await borrowChangeable(t)).name, newPassword(), newPassword()];
    for (const password of [first, second])
      await gives(link, 'RESET_PASSWORD', { user, newPassword: password, ...asAdministrator(t) }, 'OK');
    await isInForce(link, { user, password: first }, second);
  }),
  changing('password.reset-by-nobody', 'AUT-15', 'Gives 24 for a reset by an unknown administrator', (t) =>
    changesNothing(t, 'RESET_PASSWORD', () => ({ admin: NOBODY }), 'INSUFFICIENTRIGHTS'),
  ),
  changing('password.reset-with-wrong', 'AUT-15', "Gives 24 for an administrator's wrong password", async (t) => {
    await borrowForGuessing(t, await t.open(), 'administrator');
    await changesNothing(t, 'RESET_PASSWORD', () => ({ adminPassword: WRONG_PASSWORD }), 'INSUFFICIENTRIGHTS');
  }),
  changing('password.reset-with-empty', 'AUT-15', "Gives 24 for an administrator's empty password", async (t) => {
    await borrowForGuessing(t, await t.open(), 'administrator');
    await changesNothing(t, 'RESET_PASSWORD', () => ({ adminPassword: '' }), 'INSUFFICIENTRIGHTS');
  }),
  changing('password.reset-without-right', 'AUT-15', 'Gives 24 for a reset by an ordinary user', (t) => {
    const { name, password } = t.user('plain');
    return changesNothing(t, 'RESET_PASSWORD', () => ({ admin: name, adminPassword: password }), 'INSUFFICIENTRIGHTS');
  }),

  platform(
    'password.lost-answer-is-uncertain',
    'AUT-16',
    'Gives 3 and uncertain when the answer to a change is lost',
    async (t) => {
      const { answer } = await relay(t, 'CHANGE_PASSWORD', { ...aCheck(), newPassword: newPassword() }, ({ link }) =>
        link.close(),
      );
      checkCode(answer, 'NOAGENT');
      check(answer.fields.uncertain === true, 'the uncertain flag', answer);
    },
  ),
  platform('password.uncertain-is-passed-on', 'AUT-16', "Passes on a core's uncertain flag", async (t) => {
    const { answer } = await relay(t, 'CHANGE_PASSWORD', { ...aCheck(), newPassword: newPassword() }, () => ({
      code: 3,
      uncertain: true,
    }));
    check(answer.fields.code === 3 && answer.fields.uncertain === true, 'code 3 and the uncertain flag', answer);
  }),

  acceptor(
    'password.outside-platform-set',
    'AUT-17',
    'Gives 2 for the right password of a user outside the Platform Set',
    async (t) => {
      await checks(t, 'plain', 'OK');
      await checks(t, 'outsider', 'NOUSER');
    },
  ),
  changing(
    'password.reset-outside-platform-set',
    'AUT-17',
    'Lets no administrator reset a user outside the Platform Set',
    async (t) => {
      const { name: user, password } = t.user('outsider');
      await gives(await t.open(), 'RESET_PASSWORD', { user, newPassword: password, ...asAdministrator(t) }, 'NOUSER');
    },
  ),
];
