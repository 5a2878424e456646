// The other core's directory. It knows only the LDIF that an implementer is given.
import { readLdif } from '../../../../src/core/directory/ldif/reader.js';

export class DirectoryEntry {
  readonly values = new Map<string, string[]>();
  readonly history: string[] = [];

  constructor(
    readonly id: string,
    public dn: string,
  ) {}

  all = (name: string) => this.values.get(name.toLowerCase()) ?? [];
  one = (name: string): string | undefined => this.all(name)[0];
  set = (name: string, ...values: string[]) => this.values.set(name.toLowerCase(), values);

  get isUser() {
    return this.all('objectClass').includes('inetOrgPerson');
  }

  get isGroup() {
    return this.all('objectClass').includes('groupOfNames');
  }

  get name() {
    return this.one(this.isUser ? 'uid' : 'cn') ?? '';
  }

  get isDisabled() {
    return this.one('loginDisabled') === 'TRUE';
  }

  /** Undefined for never. */
  get expiresIn() {
    const time = this.one('passwordExpirationTime')?.replace(/(....)(..)(..)(..)(..)(..)/, '$1-$2-$3T$4:$5:$6');
    return time && Math.max(0, Math.floor((Date.parse(time) - Date.now()) / 1000));
  }

  get dotted() {
    if (!dottedForms.has(this.dn)) dottedForms.set(this.dn, dottedFormOf(this.dn));
    return dottedForms.get(this.dn)!;
  }
}

/** A lookup by dotted DN compares every entry's. */
const dottedForms = new Map<string, string>();

/** In capitals, where that changes no length. */
function dottedFormOf(dn: string) {
  const parts = dn.match(/(?:\\.|[^,\\])+/g)!.map((part) => part.replace(/^\w+=/, '').replace(/\\(.)/g, '$1'));
  const plain = parts.map((part) => `.${part.replace(/[.\\+=]/g, '\\$&')}`).join('');
  return plain.replace(/[a-z]/g, (letter) => letter.toUpperCase());
}

const same = (one: string, other: string) => one.toLowerCase() === other.toLowerCase();

export class LdifDirectory {
  readonly entries: DirectoryEntry[] = [];

  /** `base` holds the Platform Set. */
  constructor(readonly base: string) {}

  apply(ldif: string) {
    for (const record of readLdif(ldif, 'LDIF')) {
      if ('attributes' in record) {
        const entry = new DirectoryEntry(`#${1000 - this.entries.length}`, record.dn);
        for (const { name, values } of record.attributes) entry.set(name, ...entry.all(name), ...values.map(String));
        this.entries.push(entry);
        continue;
      }
      const entry = this.entries.find(({ dn }) => same(dn, record.dn))!;
      if (record.change === 'rename') this.#rename(entry, record.newRdn);
      for (const { operation, name, values } of record.change === 'modify' ? record.modifications : [])
        entry.set(name, ...(operation === 'add' ? entry.all(name) : []), ...values.map(String));
    }
  }

  /** The last that was loaded comes first. */
  inSet(kind: 'isUser' | 'isGroup') {
    return this.entries.filter((entry) => entry[kind] && entry.dn.endsWith(this.base)).reverse();
  }

  named(kind: 'isUser' | 'isGroup', name: string) {
    return this.entries.find((entry) => entry[kind] && entry.dn.endsWith(this.base) && same(entry.name, name));
  }

  object(text: string, first: 'isUser' | 'isGroup' = 'isUser') {
    if (text.startsWith('.')) return this.entries.find(({ dotted }) => same(dotted, text));
    if (text.includes('=')) return this.entries.find(({ dn }) => same(dn, text));
    return this.named(first, text) ?? this.named('isGroup', text);
  }

  membersOf(group: DirectoryEntry) {
    const members = new Set(group.all('member'));
    return this.entries.filter(({ dn }) => members.has(dn)).reverse();
  }

  groupsOf({ dn }: DirectoryEntry) {
    return this.inSet('isGroup').filter((group) => group.all('member').includes(dn));
  }

  containersOf(user: DirectoryEntry) {
    return this.entries.filter(({ dn }) => user.dn.endsWith(`,${dn}`));
  }

  #rename(entry: DirectoryEntry, rdn: string) {
    const dn = entry.dn.replace(/^[^,]*/, rdn);
    for (const group of this.entries.filter(({ isGroup }) => isGroup))
      group.set('member', ...group.all('member').map((member) => (member === entry.dn ? dn : member)));
    entry.dn = dn;
    entry.set(...(rdn.split('=') as [string, string]));
  }
}
