// eDirectory. Its answers end in a code of its own, as in "NDS error: login lockout (-197)".
import type { AccountRules } from '../../model/account-state.js';
import { isTrue, numberOf, timeOf } from '../../model/values.js';
import { RESULT, type LdapResult } from './operations.js';
import type { BindJudgement, LdapPreset } from './preset.js';

const GET_EFFECTIVE_PRIVILEGES = '2.16.840.1.113719.1.27.100.33';
const NDS = { duplicatePassword: -215, passwordTooShort: -216, graceLogin: -223, failedAuthentication: -669 };

/** Universal Password's policy has a code for each of its rules, from the first of these down. */
const POLICY_REFUSALS = { first: -16_000, last: -16_049 };

const refused = (reason: string): BindJudgement => ({ verdict: 'refused', reason });

const BIND_ERRORS = new Map<number, BindJudgement>([
  [NDS.failedAuthentication, { verdict: 'wrong' }],
  [-601, { verdict: 'wrong' }], // No such entry
  [-197, { verdict: 'locked' }], // Intruder lockout
  [-217, refused('The user has as many sessions as are allowed (-217).')],
  [-218, refused("It is outside the account's logon hours (-218).")],
  [-219, refused('The account may log on only from certain addresses (-219).')],
  [-220, { verdict: 'barred' }], // Disabled, or past its end date
  // Any password gets this answer, so it must not pass for a right one. As a lockout, it ends the stored password.
  [-222, { verdict: 'locked', reason: 'The password has expired, and no grace login is left (-222).' }],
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
  bindHeedsDisabled: true,
  grantAdvice: (attribute) =>
    `Make the core's account a trustee of baseDn, with inheritable Read and Compare rights to ${attribute}.`,

  judgeBind(answer) {
    const code = ndsCode(answer);
    if (answer.status === RESULT.success) return { verdict: code === NDS.graceLogin ? 'expired' : 'right' };
    if (code !== undefined) return BIND_ERRORS.get(code);
    return answer.status === RESULT.invalidCredentials ? { verdict: 'wrong' } : undefined;
  },

  judgeChange(answer) {
    const code = ndsCode(answer);
    if (code === NDS.duplicatePassword) return { outcome: 'duplicate' };
    if (code === NDS.passwordTooShort) return { outcome: 'too-short' };
    if (code !== undefined && code <= POLICY_REFUSALS.first && code >= POLICY_REFUSALS.last)
      return { outcome: 'rejected', reason: `It breaks a rule of the Universal Password policy (${code}).` };
    return code === NDS.failedAuthentication ? { outcome: 'wrong' } : undefined;
  },

  changePassword: (connection, dn, password, newPassword) =>
    connection.modify(dn, [
      ['delete', 'userPassword', password],
      ['add', 'userPassword', newPassword],
    ]),

  // The server itself expires a password that somebody else has set, if the user's passwords expire at all.
  resetPassword: (connection, dn, newPassword) => connection.modify(dn, [['replace', 'userPassword', newPassword]]),

  unlock: (connection, dn) => connection.modify(dn, [['replace', 'lockedByIntruder', 'FALSE']]),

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
  const code = /(?<![\w-])-\d{3,5}\b/.exec(errorMessage)?.[0];
  return code === undefined ? undefined : Number(code);
}
