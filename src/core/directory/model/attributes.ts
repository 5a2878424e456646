// What an entry's attributes say about it, in the spellings of the common servers.
import type { EntryKind } from './directory.js';

/** Keyed in lower case. */
export type EntryAttributes = ReadonlyMap<string, readonly string[]>;

export interface EntrySchema {
  readonly userClasses: readonly string[];
  /** Subclasses of a user class that are not people. */
  readonly excludedClasses: readonly string[];
  readonly groupClasses: readonly string[];
  readonly namingAttributes: readonly string[];
}

const NAME = /^[a-z][a-z0-9-]*$/;
const SECRET =
  /^(?:user|auth|clear|simple|unixuser|mssfu30|ntuser|nspm|nspmdistribution|samba(?:nt|lm)|nt|lm)password$|(?:password|pwd)history$|^(?:unicodepwd|dbcspwd|supplementalcredentials|krbprincipalkey|krb5key|ipanthash|userpkcs12|ms-mcs-admpwd|mslaps-.*|msds-managedpassword|sasloginsecret.*|sasloginconfiguration.*|nspmpasswordkey|oathsecret)$/;

export function isSecret(attribute: string): boolean {
  return SECRET.test(attribute.toLowerCase().replace(/;.*/, ''));
}

/** An OID, an option or a wildcard could name a secret in another way, so only plain names can be read. */
export function isReadable(attribute: string): boolean {
  return NAME.test(attribute.toLowerCase()) && !isSecret(attribute);
}

/** The LDAP names that a caller's attribute may go by. eDirectory's own names have blanks, as in "Home Directory". */
export function ldapNames(attribute: string): string[] {
  const name = attribute.toLowerCase().replaceAll(' ', '');
  if (name === 'homedirectory') return [name, 'ndshomedirectory', 'unixhomedirectory'];
  if (name === 'surname') return ['sn'];
  return isReadable(name) ? [name] : [];
}

export function firstValue(attributes: EntryAttributes, name: string): string | undefined {
  return attributes.get(name.toLowerCase())?.[0]?.trim();
}

export function kindOf(attributes: EntryAttributes, schema: EntrySchema): EntryKind | undefined {
  const classes = new Set(attributes.get('objectclass')?.map((name) => name.trim().toLowerCase()));
  const hasAny = (names: readonly string[]): boolean => names.some((name) => classes.has(name.toLowerCase()));
  if (hasAny(schema.excludedClasses)) return undefined;
  if (hasAny(schema.userClasses)) return 'user';
  return hasAny(schema.groupClasses) ? 'group' : undefined;
}

/** Values have no order, so of several the one in the DN is the name, and failing that the lowest. */
export function nameOf(attributes: EntryAttributes, dn: string, schema: EntrySchema): string {
  for (const attribute of schema.namingAttributes) {
    const values = (attributes.get(attribute.toLowerCase()) ?? []).map((value) => value.trim()).filter(Boolean);
    const inDn = (value: string): boolean => `${dn},`.toLowerCase().startsWith(`${attribute}=${value},`.toLowerCase());
    const name = values.length > 1 ? (values.find(inDn) ?? values.sort()[0]) : values[0];
    if (name !== undefined) return name;
  }
  return '';
}

export function pickAttributes(
  attributes: EntryAttributes,
  names: readonly string[],
): Record<string, readonly string[]> {
  const picked: Record<string, readonly string[]> = {};
  for (const name of names) {
    const values = attributes.get(name.toLowerCase());
    if (values?.length && !isSecret(name)) picked[name.toLowerCase()] = values;
  }
  return picked;
}

/** A uniqueMember may end in a bit string that tells one holder of the DN from another. */
export function memberDn(value: string): string {
  return value.replace(/#'[01]*'B$/, '');
}
