// Active Directory. Its answers carry a Windows error number in hexadecimal, as in "data 52e".
import type { AccountRules } from '../../model/account-state.js';
import { firstValue, type EntryAttributes } from '../../model/attributes.js';
import { numberOf } from '../../model/values.js';
import { RESULT } from './operations.js';
import type { BindJudgement, LdapPreset } from './preset.js';

const refused = (reason: string): BindJudgement => ({ verdict: 'refused', reason });

const BIND_ERRORS = new Map<string, BindJudgement>([
  ['51f', { verdict: 'failed' }], // No logon servers
  ['525', { verdict: 'wrong' }], // No such user
  ['52e', { verdict: 'wrong' }],
  ['775', { verdict: 'locked' }],
  // The rest are given only when the password is right.
  ['52f', refused('A restriction on the account, such as membership of Protected Users, forbids this logon (52f).')],
  ['530', refused("It is outside the account's logon hours (530).")],
  ['531', refused('The account may log on only from certain workstations (531).')],
  ['532', { verdict: 'expired' }],
  ['533', { verdict: 'disabled' }],
  ['568', refused('The user is in too many groups (568).')],
  ['569', refused('The user lacks the right to log on to the domain controller from the network (569).')],
  ['701', { verdict: 'disabled', reason: 'The account is past its end date (701).' }],
  ['773', { verdict: 'expired' }], // Must be changed at the next logon
]);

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
  feeds: ['usn'],
  feedMend: `Give the core's account "List contents" and "Read property" on CN=Deleted Objects. It shows once the domain has a deleted object.`,
  account,
  stateAttributes: [...account.expiryAttributes, COMPUTED_CONTROL],
  mandatoryAttributes: [...account.disabledAttributes, 'pwdLastSet', COMPUTED_CONTROL, 'sAMAccountName'],
  bindHeedsDisabled: true,
  oldPassword: { minutes: 60, changeAttribute: 'pwdLastSet' },
  grantAdvice: (attribute) =>
    `Allow the core's account to read ${attribute}, for example with "Read all properties" on descendant users and groups, and remove any entry that denies it.`,

  judgeBind({ status, errorMessage }) {
    if (status === RESULT.success) return { verdict: 'right' };
    const data = /\bdata ([0-9a-f]+)/i.exec(errorMessage)?.[1]?.toLowerCase() ?? '';
    return status === RESULT.invalidCredentials ? BIND_ERRORS.get(data) : undefined;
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

  unlock: (connection, dn) => connection.modify(dn, [['replace', 'lockoutTime', '0']]),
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
