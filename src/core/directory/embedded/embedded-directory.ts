import type { Log } from '../../../support/log.js';
import type { PasswordHasher } from '../../../support/passwords.js';
import { systemClock, type Clock } from '../../../support/time.js';
import { ldapNames } from '../model/attributes.js';
import type {
  AttributeResult,
  DirectoryChangeResult,
  DirectoryChanges,
  DirectoryCheckResult,
  UserDirectory,
  DirectoryEntry,
  EntryRef,
  DirectoryResetResult,
  PasswordForecast,
  RightsResult,
  SearchScope,
} from '../model/directory.js';
import type { EmbeddedSettings } from './settings.js';
import { EmbeddedRights } from './rights.js';
import { EmbeddedAuthenticator } from './authenticator.js';
import { LINK_ATTRIBUTES, EntryLinks } from './links.js';
import { DirectoryManager } from './manager.js';
import { PasswordSchemes } from './password-schemes.js';
import { EmbeddedReader } from './reader.js';
import { EmbeddedQueries } from './queries.js';
import { EmbeddedStore, readOrThrow, unreadable, type SavedEntry } from './store.js';

export interface EmbeddedDirectoryOptions {
  readonly hasher?: PasswordHasher | undefined;
  readonly clock?: Clock | undefined;
}

/** A directory in one SQLite file, for a site that has no LDAP server. */
export class EmbeddedDirectory implements UserDirectory {
  readonly description = 'embedded';
  readonly manager: DirectoryManager;
  readonly queries: EmbeddedQueries;
  readonly #store: EmbeddedStore;
  readonly #reader: EmbeddedReader;
  readonly #rights: EmbeddedRights;
  readonly #authenticator: EmbeddedAuthenticator;

  constructor(
    path: string,
    settings: EmbeddedSettings,
    log: Log,
    { hasher, clock = systemClock }: EmbeddedDirectoryOptions = {},
  ) {
    const schemes = new PasswordSchemes(hasher);
    this.#store = new EmbeddedStore(path, clock);
    this.#reader = new EmbeddedReader(this.#store, settings.nestedGroups);
    this.queries = new EmbeddedQueries(this.#store, this.#reader);
    this.#rights = new EmbeddedRights(this.#store, settings.administratorGroups);
    this.#authenticator = new EmbeddedAuthenticator(this.#store, schemes, settings, log);
    this.manager = new DirectoryManager(this.#store, schemes, settings);
  }

  async *enumerate(scope: SearchScope, attributes: readonly string[]): AsyncGenerator<readonly DirectoryEntry[]> {
    try {
      yield* this.#reader.enumerate(scope, attributes);
    } catch (error) {
      throw unreadable(error);
    }
  }

  cursor(): Promise<string> {
    return readOrThrow(() => this.#reader.cursor());
  }

  changes(cursor: string, attributes: readonly string[]): Promise<DirectoryChanges> {
    return readOrThrow(() => this.#reader.changes(cursor, attributes));
  }

  readById(id: string, attributes: readonly string[]): Promise<DirectoryEntry | undefined> {
    return readOrThrow(() => this.#describe(this.#store.byId(id), attributes));
  }

  readByDn(dn: string, attributes: readonly string[]): Promise<DirectoryEntry | undefined> {
    return readOrThrow(() => this.#describe(this.#store.byName(dn), attributes));
  }

  exists(dn: string): Promise<boolean> {
    return readOrThrow(() => this.#reader.containerDn(dn) !== undefined);
  }

  groupsAmong(dns: readonly string[]): Promise<readonly string[]> {
    return readOrThrow(() => this.#reader.groupsAmong(dns));
  }

  checkPassword(
    user: EntryRef,
    password: string,
    wantStamp = false,
  ): DirectoryCheckResult | Promise<DirectoryCheckResult> {
    return this.#authenticator.check(user.id, password, wantStamp);
  }

  foreseePassword(user: EntryRef): Promise<PasswordForecast> {
    return Promise.resolve(this.#authenticator.foresee(user.id));
  }

  changePassword(user: EntryRef, password: string, newPassword: string): Promise<DirectoryChangeResult> {
    return this.#authenticator.change(user.id, password, newPassword);
  }

  resetPassword(
    adminDn: string,
    adminPassword: string,
    user: EntryRef,
    newPassword: string,
  ): Promise<DirectoryResetResult> {
    return this.#authenticator.reset(this.#rights, { dn: adminDn, password: adminPassword }, user.id, newPassword);
  }

  readAttribute(dn: string, attribute: string): Promise<AttributeResult> {
    return readOrThrow((): AttributeResult => {
      const entry = this.#store.byName(dn);
      if (entry === undefined) return { outcome: 'no-object' };
      const links = new EntryLinks(this.#store);
      const values = ldapNames(attribute)
        .map((name) => (LINK_ATTRIBUTES.includes(name) ? links.values(entry.key, name) : entry.attributes.get(name)))
        .find((held) => held?.length);
      return values ? { outcome: 'found', values } : { outcome: 'no-attribute' };
    });
  }

  securityEquivalences(dn: string): Promise<readonly string[] | undefined> {
    return readOrThrow(() => {
      const entry = this.#store.byName(dn);
      return entry && this.#rights.equivalences(entry);
    });
  }

  hasRights(trusteeDn: string, targetDn: string, attribute: string, rights: string): Promise<RightsResult> {
    return readOrThrow((): RightsResult => {
      const [trustee, target] = [this.#store.byName(trusteeDn), this.#store.byName(targetDn)];
      return trustee && target ? this.#rights.hasRights(trustee, target, attribute, rights) : { outcome: 'no-object' };
    });
  }

  close(): Promise<void> {
    return readOrThrow(() => this.#store.close());
  }

  async #describe(entry: SavedEntry | undefined, attributes: readonly string[]): Promise<DirectoryEntry | undefined> {
    return entry && (await this.#reader.describe([entry], attributes))[0];
  }
}
