// OpenLDAP, with or without the ppolicy overlay.
import type { AccountRules } from '../../model/account-state.js';
import { firstValue, type EntryAttributes } from '../../model/attributes.js';
import { isTrue, timeOf } from '../../model/values.js';
import { judgeBindByPolicy, judgeChangeByPolicy } from './policy-control.js';
import type { LdapPreset } from './preset.js';
import { shadowAccount } from './shadow.js';

const account: AccountRules = {
  disabledAttributes: ['pwdAccountLockedTime', 'pwdEndTime', ...shadowAccount.disabledAttributes],
  lockAttributes: ['pwdAccountLockedTime'],
  expiryAttributes: ['pwdReset', 'pwdChangedTime'],
  attributeClasses: shadowAccount.attributeClasses,
  syntaxes: { boolean: ['pwdReset'], time: ['pwdEndTime', 'pwdAccountLockedTime', 'pwdChangedTime'] },

  disabledFrom: (attributes) => Math.min(disabledByPolicyFrom(attributes), shadowAccount.disabledFrom(attributes)),

  facts(attributes) {
    const lockedAt = timeOf(attributes, 'pwdAccountLockedTime');
    return {
      lockedAt: isLockedForGood(attributes) ? null : lockedAt,
      mustChange: isTrue(attributes, 'pwdReset'),
      changedAt: timeOf(attributes, 'pwdChangedTime'),
    };
  },
};

export const openldap: LdapPreset = {
  userClasses: ['person', 'organizationalPerson', 'inetOrgPerson', 'posixAccount', 'account'],
  excludedClasses: [],
  groupClasses: ['groupOfNames', 'groupOfUniqueNames', 'groupOfMembers', 'groupOfURLs', 'posixGroup'],
  omitsSuperclasses: true,
  namingAttributes: ['uid', 'cn'],
  id: { attribute: 'entryUUID', toValue: (uuid) => uuid },
  memberAttributes: ['member', 'uniqueMember', 'memberUid'],
  changeAttribute: 'entryCSN',
  // The second is for a site that has fitted this preset to 389 with overrides.
  feeds: ['content-sync', 'persistent-search'],
  feedMend: 'Load the syncprov overlay on the database.',
  // Not pwdChangedTime: two changes in one second would have the same.
  stampAttribute: 'entryCSN',
  account,
  // Not shadowLastChange: the server does not renew it, so a password that it dates would stay expired for ever.
  stateAttributes: ['pwdChangedTime', 'pwdReset', 'pwdStartTime'],
  policyAttribute: 'pwdPolicySubentry',

  refusesBindFrom: disabledByPolicyFrom,
  refusesBindUntil: (attributes) => timeOf(attributes, 'pwdStartTime'),
  judgeBind: judgeBindByPolicy,
  judgeChange: judgeChangeByPolicy,
  grantAdvice: (attribute) =>
    `Give the core's account "read" on ${attribute}, in an olcAccess rule above any that denies it.`,

  changePassword: (connection, dn, password, newPassword) => connection.modifyPassword(dn, newPassword, password),
  resetPassword: (connection, dn, newPassword) => connection.modifyPassword(dn, newPassword),
  expirePassword: (connection, dn) => connection.modify(dn, [['replace', 'pwdReset', 'TRUE']]),
  // ppolicy removes pwdAccountLockedTime with any new password.
  resetEnables: isLockedForGood,
};

function disabledByPolicyFrom(attributes: EntryAttributes): number {
  return isLockedForGood(attributes) ? 0 : (timeOf(attributes, 'pwdEndTime') ?? Infinity);
}

/** OpenLDAP's way to disable an account is a lock dated in the year 0. */
function isLockedForGood(attributes: EntryAttributes): boolean {
  return firstValue(attributes, 'pwdAccountLockedTime')?.startsWith('00000101') ?? false;
}
