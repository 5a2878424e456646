// eDirectory. Its answers end in a code of its own, as in "NDS error: login lockout (-197)".
import type { AccountRules } from '../../model/account-state.js';
import { isTrue, numberOf, timeOf } from '../../model/values.js';
import { RESULT, type LdapResult } from './operations.js';
import type { BindVerdict, LdapPreset } from './preset.js';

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

const account: AccountRules = {
  disabledAttributes: ['loginDisabled', 'loginExpirationTime'],
  lockAttributes: ['lockedByIntruder', 'loginIntruderResetTime'],
  expiryAttributes: ['passwordExpirationTime'],
  syntaxes: {
    boolean: ['loginDisabled', 'lockedByIntruder'],
    time: ['loginExpirationTime', 'loginIntruderResetTime', 'passwordExpirationTime'],
    integer: ['passwordExpirationInterval'],
  },

  disabledFrom: (attributes) =>
    isTrue(attributes, 'loginDisabled') ? 0 : (timeOf(attributes, 'loginExpirationTime') ?? Infinity),

  facts: (attributes) => ({
    lockedUntil: isTrue(attributes, 'lockedByIntruder')
      ? (timeOf(attributes, 'loginIntruderResetTime') ?? Infinity)
      : undefined,
    interval: numberOf(attributes, 'passwordExpirationInterval'),
    expiresAt: timeOf(attributes, 'passwordExpirationTime'),
  }),
};

export const edirectory: LdapPreset = {
  userClasses: ['inetOrgPerson'],
  excludedClasses: [],
  groupClasses: ['groupOfNames'],
  namingAttributes: ['cn', 'uid'],
  id: { attribute: 'GUID', toValue: (uuid) => Buffer.from(uuid.replaceAll('-', ''), 'hex') },
  memberAttributes: ['member', 'uniqueMember'],
  changeAttribute: 'modifyTimestamp',
  revisionAttribute: 'revision',
  account,
  stateAttributes: [...account.lockAttributes, ...account.expiryAttributes, 'passwordExpirationInterval'],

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
    connection.modify(dn, [
      ['delete', 'userPassword', password],
      ['add', 'userPassword', newPassword],
    ]),

  // The server itself expires a password that somebody else has set, if the user's passwords expire at all.
  resetPassword: (connection, dn, newPassword) => connection.modify(dn, [['replace', 'userPassword', newPassword]]),

  async effectivePrivileges(connection, trusteeDn, dn, attribute) {
    // Loaded here and not above, for the reason that operations.ts gives.
    const { Ber, BerWriter } = await import('ldapts');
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
