// Active Directory. Its answers carry a Windows error number in hexadecimal, as in "data 52e".
import type { AccountRules } from '../../model/account-state.js';
import { firstValue, type EntryAttributes } from '../../model/attributes.js';
import { numberOf } from '../../model/values.js';
import { RESULT } from './operations.js';
import type { BindVerdict, LdapPreset } from './preset.js';

/** All but the lockout are given only when the password is right. */
const REFUSALS = new Map<string, BindVerdict>([
  ['52f', 'locked'], // Account restriction
  ['530', 'locked'], // Not at this time
  ['531', 'locked'], // Not from this workstation
  ['532', 'expired'],
  ['533', 'disabled'],
  ['701', 'disabled'], // Past its end date
  ['773', 'expired'], // Must be changed at the next logon
  ['775', 'locked'], // Lockout
]);
const NO_LOGON_SERVERS = '51f';

/** The bits of userAccountControl. Lockout shows only in its computed twin. */
const CONTROL = { disabled: 0x2, lockedOut: 0x10, neverExpires: 0x1_0000 };
const COMPUTED_CONTROL = 'msDS-User-Account-Control-Computed';
const COMPUTED_EXPIRY = 'msDS-UserPasswordExpiryTimeComputed';
const FILETIME_EPOCH = Date.UTC(1601, 0, 1);
/** An objectGUID has its first three fields with their low byte first. */
const GUID_ORDER = [3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15];

const account: AccountRules = {
  disabledAttributes: ['userAccountControl', 'accountExpires'],
  lockAttributes: ['lockoutTime', COMPUTED_CONTROL],
  expiryAttributes: ['pwdLastSet', COMPUTED_EXPIRY],
  syntaxes: { integer: ['userAccountControl', 'accountExpires', 'lockoutTime', 'pwdLastSet'] },

  disabledFrom: (attributes) =>
    hasControl(attributes, CONTROL.disabled) ? 0 : (fileTimeOf(attributes, 'accountExpires') ?? Infinity),

  facts(attributes) {
    const computed = numberOf(attributes, COMPUTED_CONTROL);
    const neverExpires = hasControl(attributes, CONTROL.neverExpires);
    const [changedAt, endsAt] = [fileTimeOf(attributes, 'pwdLastSet'), fileTimeOf(attributes, COMPUTED_EXPIRY)];
    return {
      lockedUntil: computed === undefined ? undefined : computed & CONTROL.lockedOut ? Infinity : 0,
      lockedAt: fileTimeOf(attributes, 'lockoutTime'),
      neverExpires,
      mustChange: numberOf(attributes, 'pwdLastSet') === 0 && !neverExpires,
      derivedInterval:
        changedAt === undefined || endsAt === undefined ? undefined : Math.round((endsAt - changedAt) / 1000),
      changedAt,
    };
  },

  enable(attributes) {
    const control = firstValue(attributes, 'userAccountControl');
    if (control !== undefined) attributes.set('useraccountcontrol', [String(Number(control) & ~CONTROL.disabled)]);
  },
};

export const activeDirectory: LdapPreset = {
  userClasses: ['user'],
  excludedClasses: ['computer'],
  groupClasses: ['group'],
  namingAttributes: ['sAMAccountName'],
  id: {
    attribute: 'objectGUID',
    toUuidOrder: swapGuidOrder,
    toValue: (uuid) => swapGuidOrder(Buffer.from(uuid.replaceAll('-', ''), 'hex')),
  },
  memberAttributes: ['member'],
  nestedMembershipRule: '1.2.840.113556.1.4.1941',
  primaryGroup: { user: 'primaryGroupID', group: 'primaryGroupToken' },
  changeAttribute: 'uSNChanged',
  account,
  stateAttributes: [...account.expiryAttributes, COMPUTED_CONTROL],

  judgeBind({ status, errorMessage }) {
    if (status === RESULT.success) return 'right';
    const data = /\bdata ([0-9a-f]+)/i.exec(errorMessage)?.[1]?.toLowerCase() ?? '';
    if (status !== RESULT.invalidCredentials || data === NO_LOGON_SERVERS) return undefined;
    return REFUSALS.get(data) ?? 'wrong';
  },

  judgeChange({ errorMessage }) {
    if (errorMessage.startsWith('00000056')) return { outcome: 'wrong' };
    if (!/^0000052D/i.test(errorMessage)) return undefined;
    return { outcome: 'rejected', reason: "It breaks the domain's rules on length, complexity, history or age." };
  },

  changePassword: (connection, dn, password, newPassword) =>
    connection.modify(dn, [
      ['delete', 'unicodePwd', unicodePwd(password)],
      ['add', 'unicodePwd', unicodePwd(newPassword)],
    ]),

  resetPassword: (connection, dn, newPassword, expire) =>
    connection.modify(dn, [
      ['replace', 'unicodePwd', unicodePwd(newPassword)],
      ...(expire ? [['replace', 'pwdLastSet', '0'] as const] : []),
    ]),
};

function unicodePwd(password: string): Buffer {
  return Buffer.from(`"${password}"`, 'utf16le');
}

function hasControl(attributes: EntryAttributes, bit: number): boolean {
  return ((numberOf(attributes, 'userAccountControl') ?? 0) & bit) !== 0;
}

/** Active Directory counts tenths of microseconds from 1601. Both 0 and the largest value stand for no time. */
function fileTimeOf(attributes: EntryAttributes, name: string): number | undefined {
  const ticks = numberOf(attributes, name) ?? 0;
  return ticks > 0 && ticks < 9e18 ? FILETIME_EPOCH + Math.round(ticks / 10_000) : undefined;
}

function swapGuidOrder(bytes: Buffer): Buffer {
  return Buffer.from(GUID_ORDER.map((index) => bytes[index] ?? 0));
}
