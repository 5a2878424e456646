// 389 Directory Server, which is also Red Hat Directory Server.
import type { AccountRules } from '../../model/account-state.js';
import { isTrue, timeOf } from '../../model/values.js';
import { RESULT } from './operations.js';
import { judgeBindByPolicy, judgeChangeByPolicy } from './policy-control.js';
import type { LdapPreset } from './preset.js';

const account: AccountRules = {
  disabledAttributes: ['nsAccountLock'],
  lockAttributes: ['accountUnlockTime'],
  expiryAttributes: ['passwordExpirationTime'],
  syntaxes: { boolean: ['nsAccountLock'], time: ['accountUnlockTime', 'passwordExpirationTime'] },

  disabledFrom: (attributes) => (isTrue(attributes, 'nsAccountLock') ? 0 : Infinity),

  facts(attributes) {
    const unlocksAt = timeOf(attributes, 'accountUnlockTime');
    // It writes the start of 1970 for a lock that only an administrator lifts.
    return {
      unlocksAt: unlocksAt === 0 ? Infinity : unlocksAt,
      expiresAt: timeOf(attributes, 'passwordExpirationTime'),
    };
  },
};

export const ds389: LdapPreset = {
  userClasses: ['person', 'nsPerson', 'posixAccount', 'account'],
  excludedClasses: [],
  groupClasses: ['groupOfNames', 'groupOfUniqueNames', 'posixGroup'],
  namingAttributes: ['uid', 'cn'],
  id: { attribute: 'nsUniqueId', toValue: (uuid) => uuid.replaceAll('-', '').replace(/.{8}(?!$)/g, '$&-') },
  memberAttributes: ['member', 'uniqueMember', 'memberUid'],
  changeAttribute: 'modifyTimestamp',
  feeds: ['content-sync', 'persistent-search'],
  feedMend: "Turn on the Content Synchronization plug-in, or allow the core's account a persistent search.",
  account,
  stateAttributes: [...account.lockAttributes, ...account.expiryAttributes],
  bindHeedsDisabled: true,
  keepsStaleExpiry: true,
  grantAdvice: (attribute) =>
    `Add an aci that allows (read, search) on targetattr="${attribute}" to the core's account, and remove any that denies it.`,

  // Inactivation and lockout have the same error in the control, so only the words tell them apart.
  judgeBind(answer) {
    const { status, errorMessage: words } = answer;
    if (status === RESULT.unwillingToPerform && words.startsWith('Account inactivated'))
      return { verdict: 'barred', reason: 'The account is inactivated (nsAccountLock).' };
    if (status === RESULT.constraintViolation && words.startsWith('Exceed password retry limit'))
      return { verdict: 'locked' };
    return judgeBindByPolicy(answer);
  },

  judgeChange(answer) {
    const { status, errorMessage: words, passwordPolicy } = answer;
    // The value to delete is not there.
    if (status === RESULT.noSuchAttribute) return { outcome: 'wrong' };
    if (status !== RESULT.constraintViolation) return undefined;
    if (words === 'password in history') return { outcome: 'duplicate' };
    if (/must be at least \d+ characters long/.test(words)) return { outcome: 'too-short' };
    if (passwordPolicy?.error !== 'insufficientPasswordQuality') return judgeChangeByPolicy(answer);
    return { outcome: 'rejected', reason: "It breaks the password policy's rules on length or content." };
  },

  // Not the Password Modify operation: from the core's account that counts as a reset, which expires the new password
  // at once, and it does not say why it refuses one.
  changePassword: (connection, dn, password, newPassword) =>
    connection.modify(dn, [
      ['delete', 'userPassword', password],
      ['add', 'userPassword', newPassword],
    ]),
  resetPassword: (connection, dn, newPassword) => connection.modifyPassword(dn, newPassword),
  unlock: (connection, dn) =>
    connection.modify(dn, [
      ['replace', 'passwordRetryCount', '0'],
      ['delete', 'accountUnlockTime'],
    ]),
};
