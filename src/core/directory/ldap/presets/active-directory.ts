// Active Directory. Its answers carry a Windows error number in hexadecimal, as in "data 52e".
import { RESULT } from '../connection.js';
import { change, type BindVerdict, type LdapPreset } from './preset.js';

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

export const activeDirectory: LdapPreset = {
  userClasses: ['user'],
  excludedClasses: ['computer'],
  groupClasses: ['group'],
  namingAttributes: ['sAMAccountName'],
  idAttribute: 'objectGUID',
  memberAttributes: ['member'],
  nestedMembershipRule: '1.2.840.113556.1.4.1941',
  changeAttribute: 'uSNChanged',
  disabledAttributes: ['userAccountControl', 'accountExpires'],
  stateAttributes: ['pwdLastSet', 'msDS-UserPasswordExpiryTimeComputed', 'msDS-User-Account-Control-Computed'],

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
      change('delete', 'unicodePwd', unicodePwd(password)),
      change('add', 'unicodePwd', unicodePwd(newPassword)),
    ]),

  resetPassword: (connection, dn, newPassword, expire) =>
    connection.modify(dn, [
      change('replace', 'unicodePwd', unicodePwd(newPassword)),
      ...(expire ? [change('replace', 'pwdLastSet', '0')] : []),
    ]),
};

function unicodePwd(password: string): Buffer {
  return Buffer.from(`"${password}"`, 'utf16le');
}
