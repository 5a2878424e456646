// The shadowAccount class of RFC 2307, which any server may hold. It counts in days since 1970.
import { DAY_MS, DAY_SECONDS } from '../../../../support/time.js';
import type { AccountRules } from '../../model/account-state.js';
import { numberOf } from '../../model/values.js';

/** From this value up, shadowMax means that the password never expires. */
const NEVER_DAYS = 99_999;

export const shadowAccount: AccountRules = {
  disabledAttributes: ['shadowExpire'],
  lockAttributes: [],
  expiryAttributes: ['shadowLastChange'],
  attributeClasses: { shadowExpire: 'shadowAccount' },
  syntaxes: { integer: ['shadowExpire', 'shadowMax', 'shadowLastChange'] },

  disabledFrom(attributes) {
    const day = numberOf(attributes, 'shadowExpire') ?? -1;
    return day > 0 ? day * DAY_MS : Infinity;
  },

  facts(attributes) {
    const [days, changedDay] = [numberOf(attributes, 'shadowMax'), numberOf(attributes, 'shadowLastChange')];
    return {
      mustChange: changedDay === 0,
      interval: days === undefined ? undefined : days >= NEVER_DAYS ? -1 : days * DAY_SECONDS,
      changedAt: changedDay === undefined || changedDay < 0 ? undefined : changedDay * DAY_MS,
    };
  },
};
