// Applies LDIF records to the store, inside the caller's transaction.
import { randomUUID } from 'node:crypto';
import { FanoutError, printable } from '../../../support/errors.js';
import { stateFault } from '../model/account-state.js';
import { formatTime } from '../model/values.js';
import { firstValue, isSecret, kindOf, type EntrySchema } from '../model/attributes.js';
import { foldValue, formatDn, parseDn } from '../../../support/dn.js';
import { ID_ATTRIBUTES, idFromValue } from '../ldap/presets/ids.js';
import {
  isPasswordAttribute,
  type LdifAttribute,
  type LdifRecord,
  type LdifValue,
  type Modification,
} from '../ldif/reader.js';
import { EMBEDDED_ACCOUNT_RULES, EXPIRY_ATTRIBUTES, setPasswordHash } from './account-changes.js';
import { LINK_ATTRIBUTES, EntryLinks, parseLink } from './links.js';
import { pathOf, uidTarget, type SavedEntry, type EmbeddedStore, type StoredEntry } from './store.js';

export const EMBEDDED_SCHEMA: EntrySchema = {
  userClasses: ['person', 'inetOrgPerson', 'user', 'posixAccount', 'account'],
  excludedClasses: ['computer'],
  groupClasses: ['groupOfNames', 'groupOfUniqueNames', 'groupOfMembers', 'groupOfEntries', 'posixGroup', 'group'],
  namingAttributes: ['uid', 'sAMAccountName', 'cn'],
};

const ALIASES = new Map([
  ['userid', 'uid'],
  ['commonname', 'cn'],
  ['surname', 'sn'],
  ['gn', 'givenname'],
]);

/** A record that cannot be applied. Its message is a clause, to follow the place in the file. */
export class EditError extends FanoutError {}

export interface LdifEditorOptions {
  readonly history: number;
  /** A record for a DN that exists replaces the entry, which keeps its id, and its password if the record has none. */
  readonly replace: boolean;
  readonly onSkipped: (attribute: string) => void;
}

export class LdifEditor {
  readonly #store: EmbeddedStore;
  readonly #links: EntryLinks;
  readonly #options: LdifEditorOptions;

  constructor(store: EmbeddedStore, options: LdifEditorOptions) {
    this.#store = store;
    this.#links = new EntryLinks(store);
    this.#options = options;
  }

  /** `hash` stands for the password that the record sets, if it sets one. Gives the entry as it now is, or last was. */
  apply(record: LdifRecord, hash: string | undefined): { entry: SavedEntry; existed: boolean } {
    const existing = this.#store.byPath(pathOf(record.dn));
    if ('attributes' in record) {
      if (existing && !this.#options.replace) {
        throw new EditError(`${printable(record.dn)} already exists`, {
          mend: 'Remove the second record, or change the entry with "changetype: modify".',
        });
      }
      return { entry: this.#put(record.dn, record.attributes, hash, existing), existed: existing !== undefined };
    }
    if (existing === undefined) throw new EditError(`there is no entry ${printable(record.dn)}`);
    if (record.change === 'modify') return { entry: this.#modify(existing, record.modifications, hash), existed: true };
    if (record.change === 'rename') return { entry: this.#rename(existing, record), existed: true };
    this.#delete(existing);
    return { entry: existing, existed: true };
  }

  #put(dn: string, attributes: readonly LdifAttribute[], hash: string | undefined, old?: SavedEntry): SavedEntry {
    const entry: StoredEntry = {
      key: old?.key,
      id: old?.id ?? this.#newId(attributes),
      dn: trimEnd(dn.trimStart()),
      kind: undefined,
      revision: 0,
      password: hash ?? old?.password,
      history: old?.history ?? [],
      attributes: new Map(),
    };
    const additions = attributes.map((attribute) => ({ ...attribute, operation: 'add' as const }));
    for (const addition of additions) this.#changeAttribute(entry, addition);
    for (const { type, value } of parseDn(dn)[0] ?? []) {
      if (!entry.attributes.has(keyOf(type))) entry.attributes.set(keyOf(type), [value]);
    }
    if (entry.password !== undefined && !EXPIRY_ATTRIBUTES.some((name) => entry.attributes.has(name))) {
      entry.attributes.set('pwdchangedtime', [formatTime(this.#store.clock.now())]);
    }
    const saved = this.#save(entry, old && uidOf(old));
    if (old) for (const name of LINK_ATTRIBUTES) this.#links.clear(saved.key, name);
    else this.#store.touchReferrers(pathOf(dn));
    for (const addition of additions) this.#changeLinks(saved.key, addition);
    return saved;
  }

  #newId(attributes: readonly LdifAttribute[]): string {
    const stated = ID_ATTRIBUTES.flatMap((idName) =>
      attributes.filter(({ name }) => keyOf(name) === idName).map(({ values }) => idFromValue(idName, values[0] ?? '')),
    ).find((id) => id !== undefined);
    const holder = stated === undefined ? undefined : this.#store.byId(stated);
    if (holder) {
      throw new EditError(`its id ${holder.id} already belongs to ${printable(holder.dn)}`, {
        mend: 'Remove the entryUUID or GUID from a copied entry. To rename one, use "changetype: modrdn".',
      });
    }
    return stated ?? randomUUID();
  }

  #modify(entry: SavedEntry, modifications: readonly Modification[], hash: string | undefined): SavedEntry {
    const oldUid = uidOf(entry);
    // The password goes first, so that the same record can also say when it expires.
    if (hash !== undefined)
      setPasswordHash(entry, hash, { history: this.#options.history, expired: false, now: this.#store.clock.now() });
    else if (modifications.some(({ name }) => isPasswordAttribute(name))) entry.password = undefined;
    for (const modification of modifications) {
      if (
        hash !== undefined &&
        modification.operation === 'delete' &&
        EXPIRY_ATTRIBUTES.includes(keyOf(modification.name))
      ) {
        continue;
      }
      this.#changeAttribute(entry, modification);
      this.#changeLinks(entry.key, modification);
    }
    return this.#save(entry, oldUid);
  }

  #changeAttribute({ attributes }: StoredEntry, { operation, name, values }: Modification): void {
    const key = keyOf(name);
    if (isPasswordAttribute(key) || LINK_ATTRIBUTES.includes(key) || ID_ATTRIBUTES.includes(key)) return;
    if (isSecret(key)) return this.#options.onSkipped(name);
    const given = this.#texts(name, values);
    const held = new Map(operation === 'replace' ? [] : attributes.get(key)?.map((value) => [foldValue(value), value]));
    if (operation !== 'delete') for (const value of given) held.set(foldValue(value), value);
    else if (values.length === 0 && held.size > 0) held.clear();
    else if (values.length === 0 || !given.every((value) => held.delete(foldValue(value)))) throw noSuchValue(name);
    if (held.size > 0) attributes.set(key, [...held.values()]);
    else attributes.delete(key);
  }

  #changeLinks(entry: number, { operation, name, values }: Modification): void {
    const key = keyOf(name);
    if (!LINK_ATTRIBUTES.includes(key)) return;
    if (operation === 'replace') this.#links.clear(entry, key);
    if (operation === 'delete' && values.length === 0 && !this.#links.clear(entry, key)) throw noSuchValue(name);
    // An empty member is the usual filler for a group that must have one.
    for (const text of this.#texts(name, values).filter((value) => value.trim() !== '')) {
      const link = parseLink(key, text);
      if (link === undefined) this.#options.onSkipped(name);
      else if (operation !== 'delete') this.#links.add(entry, link);
      else if (!this.#links.remove(entry, link)) throw noSuchValue(name);
    }
  }

  #texts(name: string, values: readonly LdifValue[]): string[] {
    const texts = values.filter((value) => typeof value === 'string');
    if (texts.length < values.length) this.#options.onSkipped(name);
    return texts.map(trimEnd);
  }

  #save(entry: StoredEntry, oldUid: string | undefined): SavedEntry {
    const fault = stateFault(EMBEDDED_ACCOUNT_RULES, entry.attributes);
    if (fault !== undefined) throw new EditError(fault);
    entry.kind = kindOf(entry.attributes, EMBEDDED_SCHEMA) ?? (looksLikeUser(entry) ? 'user' : undefined);
    const saved = this.#store.save(entry);
    const uid = uidOf(saved);
    if (uid !== oldUid) this.#uidChanged(oldUid, uid);
    return saved;
  }

  #uidChanged(oldUid: string | undefined, uid: string | undefined): void {
    if (uid !== undefined) this.#store.touchReferrers(uidTarget(uid));
    if (oldUid === undefined) return;
    const from = uidTarget(oldUid);
    if (this.#store.entries('uid = ? LIMIT 1', from).length > 0) this.#store.touchReferrers(from);
    else this.#links.redirect(from, uid === undefined ? undefined : { target: uidTarget(uid), value: uid });
  }

  #delete(entry: SavedEntry): void {
    if (this.#store.hasBelow(pathOf(entry.dn))) {
      throw new EditError(`${printable(entry.dn)} has entries below it`, { mend: 'Delete or move those first.' });
    }
    this.#store.remove(entry);
    this.#links.redirect(pathOf(entry.dn));
    this.#uidChanged(uidOf(entry), undefined);
  }

  #rename(entry: SavedEntry, change: Extract<LdifRecord, { change: 'rename' }>): SavedEntry {
    const [oldRdn = [], ...parent] = parseDn(entry.dn);
    const [newRdn, ...excess] = parseDn(change.newRdn);
    if (newRdn === undefined || excess.length > 0) throw new EditError('newrdn must be one level, such as uid=ann');
    const rdns = [newRdn, ...(change.newSuperior === undefined ? parent : parseDn(change.newSuperior))];
    const [dn, from] = [formatDn(rdns), pathOf(entry.dn)];
    const to = pathOf(dn);
    if (to !== from && to.startsWith(from)) throw new EditError('an entry cannot move below itself');
    if (to !== from && (this.#store.byPath(to) || this.#store.hasBelow(to))) {
      throw new EditError(`${printable(dn)} already exists`);
    }
    for (const below of this.#store.entries('path > ? AND path < ?', from, `${from}~`)) {
      this.#move(below, formatDn([...parseDn(below.dn).slice(0, -parent.length - 1), ...rdns]), uidOf(below));
    }
    const oldUid = uidOf(entry);
    for (const { type, value } of change.deleteOldRdn ? oldRdn : []) {
      const kept = entry.attributes.get(keyOf(type))?.filter((held) => foldValue(held) !== foldValue(value)) ?? [];
      this.#changeAttribute(entry, { operation: 'replace', name: type, values: kept });
    }
    for (const { type, value } of newRdn)
      this.#changeAttribute(entry, { operation: 'add', name: type, values: [value] });
    return this.#move(entry, dn, oldUid);
  }

  #move(entry: SavedEntry, dn: string, oldUid: string | undefined): SavedEntry {
    this.#links.redirect(pathOf(entry.dn), { target: pathOf(dn), value: dn });
    // A group that lists it by memberUid now has a member with another DN.
    if (oldUid !== undefined) this.#store.touchReferrers(uidTarget(oldUid));
    return this.#save({ ...entry, dn }, oldUid);
  }
}

/** ldifde writes a large group's members as `member;range=0-1499`. */
function keyOf(name: string): string {
  const key = name.toLowerCase().replace(/;(?:range=.*|binary)$/, '');
  return ALIASES.get(key) ?? key;
}

/** A file has no schema to say that acmePerson is a subclass of person, and one typed by hand may have no classes. */
function looksLikeUser({ attributes, password }: StoredEntry): boolean {
  const classes = attributes.get('objectclass')?.map((name) => name.toLowerCase());
  if (classes === undefined) return attributes.has('uid') || password !== undefined;
  if (classes.includes('computer')) return false;
  return classes.some((name) => name.endsWith('person')) || (attributes.has('uid') && attributes.has('sn'));
}

/** Blanks at the end of a value do not count, unless one is escaped in a DN. */
function trimEnd(value: string): string {
  const trimmed = value.trimEnd();
  return trimmed.endsWith('\\') ? value.slice(0, trimmed.length + 1) : trimmed;
}

function uidOf(entry: StoredEntry): string | undefined {
  return (entry.kind === 'user' && firstValue(entry.attributes, 'uid')) || undefined;
}

function noSuchValue(name: string): EditError {
  return new EditError(`the entry has no such value of ${name} to delete`);
}
