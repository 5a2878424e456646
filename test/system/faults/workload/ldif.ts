import { hash } from 'node:crypto';

export const personDn = (name: string) => `uid=${name},ou=people,dc=example`;
export const groupDn = (name: string) => `cn=${name},ou=groups,dc=example`;

/** Unlike a clear password, this costs no scrypt to import. */
export const cheapHash = (password: string) => `{SHA}${hash('sha1', password, 'base64')}`;

export const record = (dn: string, ...lines: string[]) => `dn: ${dn}\n${lines.join('\n')}\n\n`;

export function personLines(name: string, passwordHash: string, fullName = `Sample ${name}`) {
  return ['objectClass: inetOrgPerson', `uid: ${name}`, `cn: ${fullName}`, `userPassword: ${passwordHash}`];
}

export function modification(dn: string, operation: 'add' | 'delete' | 'replace', attribute: string, value: string) {
  return record(dn, 'changetype: modify', `${operation}: ${attribute}`, `${attribute}: ${value}`, '-');
}
