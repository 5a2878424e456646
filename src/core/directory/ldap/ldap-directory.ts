import type { Log } from '../../../support/log.js';
import type { Site } from '../../../support/site.js';
import { ldapNames } from '../model/attributes.js';
import type {
  AttributeResult,
  DirectoryChangeResult,
  DirectoryChanges,
  DirectoryCheckResult,
  UserDirectory,
  DirectoryEntry,
  DirectoryMonitor,
  EntryRef,
  DirectoryResetResult,
  RightsResult,
  SearchScope,
} from '../model/directory.js';
import { tryNormaliseDn } from '../../../support/dn.js';
import type { Clock } from '../../../support/time.js';
import { areRightsLetters, BAD_LETTERS, judgeRights, pseudoAttribute } from '../model/rights.js';
import type { LdapSettings } from './settings.js';
import { describeLdapResult } from './connection.js';
import { LdapEntries } from './entries.js';
import { LdapMonitor } from './monitor.js';
import { LdapPasswords } from './passwords.js';
import { LdapPoller } from './poller.js';
import { RESULT } from './presets/operations.js';
import type { LdapPreset, SitePreset } from './presets/preset.js';
import { PRESETS } from './presets/table.js';
import { LdapQueries } from './queries.js';
import { incompleteSearch, LdapSearcher } from './searcher.js';
import { LdapServers } from './servers.js';

/** A site's own directory, over TLS or StartTLS. */
export class LdapDirectory implements UserDirectory {
  readonly description: string;
  /** For "fanout admin directory check", which tries each step by itself. */
  readonly parts: Readonly<{ preset: SitePreset; servers: LdapServers; searcher: LdapSearcher; entries: LdapEntries }>;
  readonly queries: LdapQueries;
  readonly #preset: LdapPreset;
  readonly #servers: LdapServers;
  readonly #searcher: LdapSearcher;
  readonly #entries: LdapEntries;
  readonly #poller: LdapPoller;
  readonly #passwords: LdapPasswords;
  readonly #newMonitor: () => LdapMonitor;
  #monitor: LdapMonitor | undefined;

  constructor(settings: LdapSettings, site: Site, log: Log, clock: Clock) {
    const standard = PRESETS[settings.preset];
    const preset = { ...standard, idAttribute: standard.id.attribute, ...settings.overrides };
    const servers = new LdapServers(settings, site, log, clock);
    const searcher = new LdapSearcher(servers, settings, preset.idAttribute, log, clock);
    const entries = new LdapEntries(searcher, preset, settings, log, clock);
    this.description = `${settings.preset} at ${settings.urls.join(', ')}`;
    this.queries = new LdapQueries(searcher, entries, settings, preset.idAttribute);
    this.#newMonitor = () => new LdapMonitor(servers, () => searcher.read(settings.baseDn, []), clock);
    this.parts = { preset, servers, searcher, entries };
    this.#preset = preset;
    this.#servers = servers;
    this.#searcher = searcher;
    this.#entries = entries;
    this.#poller = new LdapPoller(searcher, entries, preset, settings, clock);
    this.#passwords = new LdapPasswords({ servers, searcher, entries, preset, settings, log, clock });
  }

  enumerate(scope: SearchScope, attributes: readonly string[]): AsyncIterable<readonly DirectoryEntry[]> {
    return this.#entries.enumerate(scope, attributes);
  }

  cursor(): Promise<string> {
    return this.#poller.cursor();
  }

  changes(cursor: string, attributes: readonly string[]): Promise<DirectoryChanges> {
    return this.#poller.changes(cursor, attributes);
  }

  async readById(id: string, attributes: readonly string[]): Promise<DirectoryEntry | undefined> {
    const found = await this.#entries.byIds([id], this.#entries.attributesToRead(attributes));
    // Whoever asks by id takes no entry for a deleted one.
    const [classless] = found.filter((entry) => !entry.attributes.has('objectclass'));
    if (classless) throw incompleteSearch(classless.dn, 'an entry whose objectClass cannot be read');
    return (await this.#entries.describe(found, attributes))[0];
  }

  async readByDn(dn: string, attributes: readonly string[]): Promise<DirectoryEntry | undefined> {
    const found = await this.#entries.byName(dn, this.#entries.attributesToRead(attributes));
    return found && (await this.#entries.describe([found], attributes))[0];
  }

  async exists(dn: string): Promise<boolean> {
    return dn === '' || (await this.#entries.byName(dn, [])) !== undefined;
  }

  groupsAmong(dns: readonly string[]): Promise<readonly string[]> {
    return this.#entries.groups.groupsAmong(dns);
  }

  checkPassword(user: EntryRef, password: string, wantStamp = false): Promise<DirectoryCheckResult> {
    return this.#passwords.check(user, password, wantStamp);
  }

  changePassword(user: EntryRef, password: string, newPassword: string): Promise<DirectoryChangeResult> {
    return this.#passwords.change(user, password, newPassword);
  }

  resetPassword(
    adminDn: string,
    adminPassword: string,
    user: EntryRef,
    newPassword: string,
  ): Promise<DirectoryResetResult> {
    return this.#passwords.reset(adminDn, adminPassword, user, newPassword);
  }

  async readAttribute(dn: string, attribute: string): Promise<AttributeResult> {
    const names = ldapNames(attribute);
    const found = await this.#entries.byName(dn, names);
    if (found === undefined) return { outcome: 'no-object' };
    const values = names.map((name) => found.attributes.get(name)).find((held) => held?.length);
    return values ? { outcome: 'found', values } : { outcome: 'no-attribute' };
  }

  async securityEquivalences(dn: string): Promise<readonly string[] | undefined> {
    const found = await this.#entries.byName(dn, ['securityEquals', 'uid']);
    if (found === undefined) return undefined;
    const dns = [...(found.attributes.get('securityequals') ?? []), ...(await this.#entries.groupsOf(found))];
    return [...new Map(dns.map((other) => [tryNormaliseDn(other), other])).values()];
  }

  async hasRights(trusteeDn: string, targetDn: string, attribute: string, rights: string): Promise<RightsResult> {
    if (!areRightsLetters(rights)) return BAD_LETTERS;
    const [trustee, target] = await Promise.all([trusteeDn, targetDn].map((dn) => this.#entries.byName(dn, [])));
    if (trustee === undefined || target === undefined) return { outcome: 'no-object' };
    const name =
      pseudoAttribute(attribute) ?? attribute.replace(/^home directory$/i, 'ndsHomeDirectory').replaceAll(' ', '');
    const privileges = await this.#searcher.pool.use(async (connection) =>
      this.#preset.effectivePrivileges?.(connection, trustee.dn, target.dn, name),
    );
    if (typeof privileges === 'number') return judgeRights(privileges, name, rights);
    if (privileges === undefined) {
      return { outcome: 'unanswerable', reason: "This directory has no way to tell one entry's rights to another." };
    }
    if (privileges.status === RESULT.noSuchAttribute || privileges.status === RESULT.undefinedAttributeType) {
      return { outcome: 'no-attribute' };
    }
    return { outcome: 'unanswerable', reason: `The directory answered with ${describeLdapResult(privileges)}.` };
  }

  monitor(): DirectoryMonitor {
    return (this.#monitor ??= this.#newMonitor());
  }

  close(): Promise<void> {
    this.#monitor?.close();
    this.#passwords.close();
    this.#servers.close();
    return Promise.resolve();
  }
}
