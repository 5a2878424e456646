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
  PasswordForecast,
  RightsResult,
  SearchScope,
} from '../model/directory.js';
import { tryNormaliseDn } from '../../../support/dn.js';
import type { Clock } from '../../../support/time.js';
import type { DirectoryQueries } from '../model/queries.js';
import { areRightsLetters, BAD_LETTERS, judgeRights, pseudoAttribute } from '../model/rights.js';
import type { LdapSettings } from './settings.js';
import type { LdapReplica } from './change-feed.js';
import { describeLdapResult } from './connection.js';
import { LdapEntries } from './entries.js';
import { LdapMonitor } from './monitor.js';
import { LdapPasswords } from './passwords.js';
import { LdapPoller } from './poller.js';
import { RESULT } from './presets/operations.js';
import type { LdapPreset, SitePreset } from './presets/preset.js';
import { PRESETS } from './presets/table.js';
import { LdapQueries } from './queries.js';
import { LdapSearcher } from './searcher.js';
import { LdapServers } from './servers.js';

interface QueriedReplica extends LdapReplica {
  readonly queries: LdapQueries;
}

/** A site's own directory, over TLS or StartTLS. */
export class LdapDirectory implements UserDirectory {
  readonly description: string;
  readonly hasReplicas: boolean;
  /** For "fanout admin directory check", which tries each step by itself. */
  readonly parts: Readonly<{
    preset: SitePreset;
    servers: LdapServers;
    searcher: LdapSearcher;
    entries: LdapEntries;
    replicas: readonly LdapReplica[];
  }>;
  readonly queries: DirectoryQueries = {
    locate: (name) => this.#poller.read(({ queries }) => queries.locate(name)),
    locateById: (id) => this.#poller.read(({ queries }) => queries.locateById(id)),
    matching: (filter, ids) => this.#poller.read(({ queries }) => queries.matching(filter, ids)),
    hidden: (attributes, ids) => this.#poller.read(({ queries }) => queries.hidden(attributes, ids)),
    isDefined: (attribute) => this.#poller.read(({ queries }) => queries.isDefined(attribute)),
    writableBySelf: (attribute, ids) => this.#poller.read(({ queries }) => queries.writableBySelf(attribute, ids)),
  };
  readonly #preset: LdapPreset;
  readonly #servers: LdapServers;
  readonly #searcher: LdapSearcher;
  readonly #entries: LdapEntries;
  readonly #poller: LdapPoller<QueriedReplica>;
  readonly #passwords: LdapPasswords;
  readonly #newMonitor: () => LdapMonitor;
  #monitor: LdapMonitor | undefined;

  constructor(settings: LdapSettings, site: Site, log: Log, clock: Clock) {
    const standard = PRESETS[settings.preset];
    const preset = { ...standard, idAttribute: standard.id.attribute, ...settings.overrides };
    const servers = new LdapServers(settings, site, log, clock);
    const replicaAt = (url?: string): QueriedReplica => {
      const searcher = new LdapSearcher(servers, settings, preset.idAttribute, log, clock, url);
      const entries = new LdapEntries(searcher, preset, settings, log, clock);
      const queries = new LdapQueries(searcher, entries, settings, preset.idAttribute);
      return { url: url ?? settings.urls.join(), searcher, entries, queries };
    };
    const anyServer = replicaAt();
    const eachServer = settings.urls.length === 1 ? [anyServer] : [...new Set(settings.urls)].map(replicaAt);
    const { searcher, entries } = anyServer;
    this.description = `${settings.preset} at ${settings.urls.join(', ')}`;
    this.#newMonitor = () => new LdapMonitor(servers, () => searcher.read(settings.baseDn, []), clock);
    this.hasReplicas = eachServer.length > 1;
    this.parts = { preset, servers, searcher, entries, replicas: eachServer };
    this.#preset = preset;
    this.#servers = servers;
    this.#searcher = searcher;
    this.#entries = entries;
    this.#poller = new LdapPoller(anyServer, eachServer, { servers, settings, preset, clock }, log);
    this.#passwords = new LdapPasswords({ servers, searcher, entries, preset, settings, log, clock });
  }

  async *enumerate(scope: SearchScope, attributes: readonly string[]): AsyncGenerator<readonly DirectoryEntry[]> {
    const { entries } = await this.#poller.read((replica) => Promise.resolve(replica));
    for await (const page of entries.enumerate(scope, attributes)) yield this.#poller.corrected(page);
  }

  cursor(attributes: readonly string[] = [], previous?: string): Promise<string> {
    return this.#poller.cursor(attributes, previous);
  }

  changes(cursor: string, attributes: readonly string[]): Promise<DirectoryChanges> {
    return this.#poller.changes(cursor, attributes);
  }

  stopPolling(): void {
    this.#poller.stop();
  }

  readById(id: string, attributes: readonly string[], lastDn?: string): Promise<DirectoryEntry | undefined> {
    return this.#poller.read(async (replica) => {
      const { entries } = replica;
      const wanted = entries.attributesToRead(attributes);
      const [byId] = await entries.byIds([id], wanted);
      const dn = lastDn ?? byId?.dn;
      const found = dn === undefined ? undefined : await entries.confirm({ id, dn }, byId, wanted);
      if (!found && lastDn !== undefined) this.#poller.noteGone(replica, id);
      return found && (await this.#poller.describe(replica, [found], attributes))[0];
    });
  }

  readByDn(dn: string, attributes: readonly string[]): Promise<DirectoryEntry | undefined> {
    return this.#poller.read(async (replica) => {
      const found = await replica.entries.byName(dn, replica.entries.attributesToRead(attributes));
      return found && (await this.#poller.describe(replica, [found], attributes))[0];
    });
  }

  async exists(dn: string): Promise<boolean> {
    return dn === '' || (await this.#poller.read(({ entries }) => entries.byName(dn, []))) !== undefined;
  }

  groupsAmong(dns: readonly string[]): Promise<readonly string[]> {
    return this.#poller.read(({ entries }) => entries.groups.groupsAmong(dns));
  }

  checkPassword(user: EntryRef, password: string, wantStamp = false): Promise<DirectoryCheckResult> {
    return this.#passwords.check(user, password, wantStamp);
  }

  foreseePassword(user: EntryRef): Promise<PasswordForecast> {
    return this.#passwords.foresee(user);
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
    this.#poller.stop();
    this.#servers.close();
    return Promise.resolve();
  }
}
