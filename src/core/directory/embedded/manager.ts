// What an administrator does to the embedded directory. A running core sees each change at its next request.
import { FanoutError, printable } from '../../../support/errors.js';
import { decodeQuietly, guessNotice, isBlank } from '../../../support/text.js';
import { foldValue } from '../../../support/dn.js';
import { formatLdifEntry } from '../ldif/writer.js';
import type { EmbeddedSettings } from './settings.js';
import { disable, enable, setPasswordHash, unlock } from './account-changes.js';
import { LdifEditor } from './editor.js';
import { LdifImport, type ImportOptions, type ImportReport } from './import.js';
import { LINK_ATTRIBUTES, EntryLinks } from './links.js';
import type { PasswordSchemes } from './password-schemes.js';
import { uidTarget, type SavedEntry, type EmbeddedStore } from './store.js';

const EXPORT_PAGE = 500;

/** Each `name` is a DN in either form, or a uid or leaf name that only one entry has. */
export class DirectoryManager {
  readonly #store: EmbeddedStore;
  readonly #schemes: PasswordSchemes;
  readonly #settings: EmbeddedSettings;

  constructor(store: EmbeddedStore, schemes: PasswordSchemes, settings: EmbeddedSettings) {
    this.#store = store;
    this.#schemes = schemes;
    this.#settings = settings;
  }

  /** Content records and change records, all or nothing. */
  async importLdif(ldif: string | Uint8Array, options: ImportOptions = {}): Promise<ImportReport> {
    const { source = 'LDIF' } = options;
    const decoded = typeof ldif === 'string' ? { text: ldif, guessedLines: [] } : decodeQuietly(ldif, source);
    const { history } = this.#settings;
    const report = await new LdifImport(this.#store, decoded.text, { ...options, history }).run(this.#schemes);
    const guess = guessNotice(decoded, source);
    if (guess) report.notices.unshift(guess);
    return report;
  }

  /** Also lifts a lockout. The minimum length applies, the history does not. */
  async setPassword(name: string, password: string, options: { readonly expired?: boolean } = {}): Promise<void> {
    const { minimumLength, history } = this.#settings;
    if (isBlank(password)) throw new FanoutError({ id: 'FOD012E', text: 'The password has only blanks.' });
    if ([...password].length < minimumLength) {
      throw new FanoutError(
        { id: 'FOD012E', text: 'The password is too short.' },
        { mend: `Use ${minimumLength} characters or more.` },
      );
    }
    const hash = await this.#schemes.hash(password);
    await this.#changeUser(name, (user) => {
      setPasswordHash(user, hash, { history, expired: options.expired ?? false, now: this.#store.clock.now() });
      unlock(user);
    });
  }

  setDisabled(name: string, disabled: boolean): Promise<void> {
    return this.#changeUser(name, disabled ? disable : (user) => enable(user, this.#store.clock.now()));
  }

  unlock(name: string): Promise<void> {
    return this.#changeUser(name, unlock);
  }

  /** Also takes the entry out of its groups. */
  async delete(name: string): Promise<void> {
    const editor = new LdifEditor(this.#store, { history: 0, replace: false, onSkipped: () => undefined });
    await this.#store.write(() => editor.apply({ change: 'delete', dn: this.#find(name).dn, line: 0 }, undefined));
  }

  /** A record at a time, parents first. With `passwords` it has the hashes, and loading it restores every logon. */
  *exportLdif(options: { readonly passwords?: boolean } = {}): Generator<string> {
    const links = new EntryLinks(this.#store);
    yield 'version: 1\n\n';
    // Keys are listed first, so that an entry renamed meanwhile is still written, and only once.
    const keys = this.#store.all<{ key: number }>('SELECT key FROM entries ORDER BY path').map(({ key }) => key);
    for (let start = 0; start < keys.length; start += EXPORT_PAGE) {
      const page = JSON.stringify(keys.slice(start, start + EXPORT_PAGE));
      for (const entry of this.#store.entries('key IN (SELECT value FROM json_each(?)) ORDER BY path', page)) {
        yield formatLdifEntry(entry.dn, {
          ...Object.fromEntries(entry.attributes),
          ...Object.fromEntries(LINK_ATTRIBUTES.map((name) => [name, links.values(entry.key, name)])),
          entryuuid: entry.id,
          userpassword: options.passwords ? (entry.password ?? []) : [],
        });
      }
    }
  }

  #changeUser(name: string, change: (user: SavedEntry) => void): Promise<void> {
    return this.#store.write(() => {
      const entry = this.#find(name);
      if (entry.kind !== 'user')
        throw new FanoutError({ id: 'FOD011E', text: `${printable(entry.dn)} is not a user.` });
      change(entry);
      this.#store.save(entry);
    });
  }

  #find(name: string): SavedEntry {
    const exact = this.#store.byName(name);
    if (exact) return exact;
    const byUid = this.#store.entries('uid = ?', uidTarget(name));
    const [entry, other] = byUid.length > 0 ? byUid : this.#store.entries('leaf = ?', foldValue(name));
    if (entry && !other) return entry;
    const fault = other ? 'more than one entry' : 'no entry';
    throw new FanoutError(
      { id: 'FOD011E', text: `The directory has ${fault} named "${printable(name)}".` },
      {
        mend: 'Give its full DN.',
      },
    );
  }
}
