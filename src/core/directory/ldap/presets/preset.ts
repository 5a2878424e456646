// What differs from one LDAP server to the next.
import { Attribute, Change } from 'ldapts';
import type { EntrySchema } from '../../model/attributes.js';
import type { NewPasswordRefusal } from '../../model/directory.js';
import type { LdapResult, LdapConnection } from '../connection.js';

/** `barred` is a disabled account whose password the server did not judge. */
export type BindVerdict = 'right' | 'expired' | 'wrong' | 'locked' | 'disabled' | 'barred';

export interface LdapPreset extends EntrySchema {
  /** An entry's objectClass may leave out the superclasses. */
  readonly omitsSuperclasses?: true;
  readonly idAttribute: string;
  readonly memberAttributes: readonly string[];
  /** A matching rule that finds a member's groups through nested ones too. */
  readonly nestedMembershipRule?: string;
  /** Rises with each change, and can be searched with >=. */
  readonly changeAttribute: string;
  /** Tells apart two changes that have the same `changeAttribute`. */
  readonly revisionAttribute?: string;
  readonly disabledAttributes: readonly string[];
  /** For lockout and expiry. */
  readonly stateAttributes: readonly string[];

  /** Undefined if the answer is about the server and not about the user. */
  judgeBind(answer: LdapResult): BindVerdict | undefined;
  /** Undefined if the answer says no more than its result code does. */
  judgeChange(answer: LdapResult): NewPasswordRefusal | { readonly outcome: 'wrong' } | undefined;
  changePassword(connection: LdapConnection, dn: string, password: string, newPassword: string): Promise<LdapResult>;
  resetPassword(connection: LdapConnection, dn: string, newPassword: string, expire: boolean): Promise<LdapResult>;
  /** Where a reset cannot leave the password expired by itself. */
  expirePassword?(connection: LdapConnection, dn: string): Promise<LdapResult>;
  /** eDirectory's privilege bits. Most servers can be asked only about the rights of the one who asks. */
  effectivePrivileges?(
    connection: LdapConnection,
    trusteeDn: string,
    dn: string,
    attribute: string,
  ): Promise<number | LdapResult>;
}

export function change(operation: 'add' | 'delete' | 'replace', type: string, value: string | Buffer): Change {
  return new Change({ operation, modification: new Attribute({ type, values: [Buffer.from(value)] }) });
}
