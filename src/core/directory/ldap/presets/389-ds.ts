// 389 Directory Server. It has no preset, but its exports can be imported, and `idAttribute` can name its id.
import type { AccountRules } from '../../model/account-state.js';
import { isTrue, timeOf } from '../../model/values.js';
import type { IdRules } from './preset.js';

export const ds389Id: IdRules = {
  attribute: 'nsUniqueId',
  toValue: (uuid) => uuid.replaceAll('-', '').replace(/.{8}(?!$)/g, '$&-'),
};

export const ds389Account: AccountRules = {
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
