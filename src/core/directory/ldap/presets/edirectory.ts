// eDirectory. Its answers end in a code of its own, as in "NDS error: login lockout (-197)".
import { Ber, BerWriter } from 'ldapts';
import { RESULT, type LdapResult } from '../connection.js';
import { change, type BindVerdict, type LdapPreset } from './preset.js';

const GET_EFFECTIVE_PRIVILEGES = '2.16.840.1.113719.1.27.100.33';
const NDS = { duplicatePassword: -215, passwordTooShort: -216, graceLogin: -223, failedAuthentication: -669 };

const REFUSALS = new Map<number, BindVerdict>([
  [NDS.failedAuthentication, 'wrong'],
  [-601, 'wrong'], // No such entry
  [-197, 'locked'], // Intruder lockout
  [-217, 'locked'], // Too many sessions
  [-218, 'locked'], // Not at this time
  [-219, 'locked'], // Not from this address
  [-220, 'barred'], // Disabled, or past its end date
  // Expired with no grace login left. Any password gets this answer, so it must not pass for a right one.
  [-222, 'locked'],
]);

export const edirectory: LdapPreset = {
  userClasses: ['inetOrgPerson'],
  excludedClasses: [],
  groupClasses: ['groupOfNames'],
  namingAttributes: ['cn', 'uid'],
  idAttribute: 'GUID',
  memberAttributes: ['member', 'uniqueMember'],
  changeAttribute: 'modifyTimestamp',
  revisionAttribute: 'revision',
  disabledAttributes: ['loginDisabled', 'loginExpirationTime'],
  stateAttributes: [
    'lockedByIntruder',
    'loginIntruderResetTime',
    'passwordExpirationTime',
    'passwordExpirationInterval',
  ],

  judgeBind(answer) {
    if (answer.status === RESULT.success) return ndsCode(answer) === NDS.graceLogin ? 'expired' : 'right';
    const code = ndsCode(answer);
    if (code !== undefined && REFUSALS.has(code)) return REFUSALS.get(code);
    return answer.status === RESULT.invalidCredentials ? 'wrong' : undefined;
  },

  judgeChange(answer) {
    const code = ndsCode(answer);
    if (code === NDS.duplicatePassword) return { outcome: 'duplicate' };
    if (code === NDS.passwordTooShort) return { outcome: 'too-short' };
    return code === NDS.failedAuthentication ? { outcome: 'wrong' } : undefined;
  },

  changePassword: (connection, dn, password, newPassword) =>
    connection.modify(dn, [change('delete', 'userPassword', password), change('add', 'userPassword', newPassword)]),

  // The server itself expires a password that somebody else has set, if the user's passwords expire at all.
  resetPassword: (connection, dn, newPassword) =>
    connection.modify(dn, [change('replace', 'userPassword', newPassword)]),

  async effectivePrivileges(connection, trusteeDn, dn, attribute) {
    const writer = new BerWriter();
    for (const text of [dn, trusteeDn, attribute]) writer.writeString(text);
    const answer = await connection.extended(GET_EFFECTIVE_PRIVILEGES, writer.buffer);
    // ldapts gives the BER integer as text. Every privilege is in the low seven bits, which that leaves whole.
    const value = answer.value ?? '';
    const privileges = value.charCodeAt(value.length - 1);
    return answer.status === RESULT.success && value.charCodeAt(0) === Ber.Integer && privileges < 0x80
      ? privileges
      : answer;
  },
};

function ndsCode({ errorMessage }: LdapResult): number | undefined {
  const code = /\((-\d+)\)/.exec(errorMessage)?.[1];
  return code === undefined ? undefined : Number(code);
}
