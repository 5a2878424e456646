// 389 Directory Server, which is also Red Hat Directory Server.
import type { AccountRules } from '../../model/account-state.js';
import { isTrue, timeOf } from '../../model/values.js';
import { RESULT } from './operations.js';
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
  account,
  stateAttributes: [...account.lockAttributes, ...account.expiryAttributes],

  judgeBind({ status, errorMessage, passwordPolicy: policy }) {
    if (status === RESULT.success) {
      return policy?.error === 'changeAfterReset' || policy?.graceLogins !== undefined ? 'expired' : 'right';
    }
    if (status === RESULT.unwillingToPerform && errorMessage.startsWith('Account inactivated')) return 'barred';
    if (status === RESULT.inappropriateAuthentication) return 'wrong';
    if (status !== RESULT.invalidCredentials) return undefined;
    return policy?.error === 'passwordExpired' ? 'expired' : 'wrong';
  },

  judgeChange: () => undefined,
  changePassword: (connection, dn, password, newPassword) => connection.modifyPassword(dn, newPassword, password),
  resetPassword: (connection, dn, newPassword) => connection.modifyPassword(dn, newPassword),
};
