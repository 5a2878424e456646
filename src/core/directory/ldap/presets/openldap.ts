// OpenLDAP, with or without the ppolicy overlay.
import { BerWriter } from 'ldapts';
import { RESULT, type LdapResult, type LdapConnection } from '../connection.js';
import { policyOf } from '../password-policy.js';
import { change, type LdapPreset } from './preset.js';

const PASSWORD_MODIFY = '1.3.6.1.4.1.4203.1.11.1';

export const openldap: LdapPreset = {
  userClasses: ['person', 'organizationalPerson', 'inetOrgPerson', 'posixAccount', 'account'],
  excludedClasses: [],
  groupClasses: ['groupOfNames', 'groupOfUniqueNames', 'groupOfMembers', 'posixGroup'],
  omitsSuperclasses: true,
  namingAttributes: ['uid', 'cn'],
  idAttribute: 'entryUUID',
  memberAttributes: ['member', 'uniqueMember', 'memberUid'],
  changeAttribute: 'entryCSN',
  disabledAttributes: ['pwdAccountLockedTime', 'pwdEndTime', 'shadowExpire'],
  // Not shadowLastChange: the server does not renew it, so a password that it dates would stay expired for ever.
  stateAttributes: ['pwdChangedTime', 'pwdReset', 'pwdPolicySubentry'],

  judgeBind(answer) {
    const policy = policyOf(answer);
    if (answer.status === RESULT.success) {
      return policy?.error === 'changeAfterReset' || policy?.graceLogins !== undefined ? 'expired' : 'right';
    }
    if (answer.status === RESULT.inappropriateAuthentication) return 'wrong';
    if (answer.status !== RESULT.invalidCredentials) return undefined;
    if (policy?.error === 'accountLocked') return 'locked';
    return policy?.error === 'passwordExpired' ? 'expired' : 'wrong';
  },

  judgeChange(answer) {
    const error = policyOf(answer)?.error;
    if (error === 'passwordInHistory') return { outcome: 'duplicate' };
    return error === 'passwordTooShort' ? { outcome: 'too-short' } : undefined;
  },

  changePassword: (connection, dn, password, newPassword) => modifyPassword(connection, dn, newPassword, password),
  resetPassword: (connection, dn, newPassword) => modifyPassword(connection, dn, newPassword),
  expirePassword: (connection, dn) => connection.modify(dn, [change('replace', 'pwdReset', 'TRUE')]),
};

/** RFC 3062. Unlike a write to userPassword, it has the server hash the password. */
function modifyPassword(
  connection: LdapConnection,
  dn: string,
  newPassword: string,
  password?: string,
): Promise<LdapResult> {
  const writer = new BerWriter();
  writer.startSequence();
  writer.writeString(dn, 0x80);
  if (password !== undefined) writer.writeString(password, 0x81);
  writer.writeString(newPassword, 0x82);
  writer.endSequence();
  return connection.extended(PASSWORD_MODIFY, writer.buffer);
}
