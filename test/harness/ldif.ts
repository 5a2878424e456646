// LDIF records for the embedded directory, under o=acme. Each ends in a blank line, so they can be joined.
import { hash } from 'node:crypto';
import { formatLdifEntry } from '../../src/core/directory/ldif/writer.js';

type Attributes = Record<string, string | string[]>;

export const userDn = (name: string, ou = 'people') => `uid=${name},ou=${ou},o=acme`;
export const groupDn = (name: string) => `cn=${name},ou=groups,o=acme`;
export const passwordOf = (name: string) => `${name}-Secret1`;
export const names = (count: number, prefix = 'u') => Array.from({ length: count }, (_, index) => `${prefix}${index}`);

/** Unlike a clear password, this costs no scrypt to import. */
export const cheapHash = (password: string) => `{SHA}${hash('sha1', password, 'base64')}`;

/** The lines are taken as they are. */
export const ldifRecord = (dn: string, ...lines: string[]) => `dn: ${dn}\n${lines.join('\n')}\n\n`;

/** Its password is `passwordOf(name)`. */
export function person(name: string, more: Attributes = {}, ou = 'people') {
  const usual = { objectClass: 'inetOrgPerson', uid: name, cn: name, userPassword: cheapHash(passwordOf(name)) };
  return formatLdifEntry(userDn(name, ou), { ...usual, ...more });
}

export const personWithPassword = (name: string, password: string, more: Attributes = {}) =>
  person(name, { cn: `Sample ${name}`, userPassword: cheapHash(password), ...more });

/** A member is a user's name or a DN. */
export function group(name: string, members: string[]) {
  const member = members.map((user) => (user.includes('=') ? user : userDn(user)));
  return formatLdifEntry(groupDn(name), { objectClass: 'groupOfNames', cn: name, member });
}

export const modify = (dn: string, operation: string, attribute: string, value: string) =>
  ldifRecord(dn, 'changetype: modify', `${operation}: ${attribute}`, `${attribute}: ${value}`);

export function rename(dn: string, rdn: string, parent?: string) {
  const moved = parent ? [`newsuperior: ${parent}`] : [];
  return ldifRecord(dn, 'changetype: modrdn', `newrdn: ${rdn}`, 'deleteoldrdn: 1', ...moved);
}

export const remove = (dn: string) => ldifRecord(dn, 'changetype: delete');
