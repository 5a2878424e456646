// Which DNs are groups. A member's DN does not say, and reading every member of a large group would cost too much.
import { tryNormaliseDn } from '../../../support/dn.js';
import { MINUTE_MS, type Clock } from '../../../support/time.js';
import type { LdapSettings } from './settings.js';
import { anyOf, type LdapSearcher } from './searcher.js';

/** It may have DNs that are groups no longer. Whoever reads one finds that out. */
export class GroupIndex {
  readonly #searcher: LdapSearcher;
  readonly #settings: LdapSettings;
  readonly #classes: readonly string[];
  readonly #clock: Clock;
  #dns = new Set<string | undefined>();
  /** When it was listed, or polls last added to it. */
  #currentAt = -Infinity;

  constructor(searcher: LdapSearcher, settings: LdapSettings, classes: readonly string[], clock: Clock) {
    this.#searcher = searcher;
    this.#settings = settings;
    this.#classes = classes;
    this.#clock = clock;
  }

  async groupsAmong(dns: readonly string[]): Promise<string[]> {
    if (dns.length > 0 && !this.#isCurrent) await this.#list();
    return dns.filter((dn) => this.#dns.has(tryNormaliseDn(dn)));
  }

  /** For each poll, with the groups that it has found changed. */
  add(dns: readonly string[]): void {
    for (const dn of dns) this.#dns.add(tryNormaliseDn(dn));
    if (this.#isCurrent) this.#currentAt = this.#clock.monotonic();
  }

  forget(): void {
    this.#currentAt = -Infinity;
  }

  get #isCurrent(): boolean {
    return this.#clock.monotonic() - this.#currentAt < MINUTE_MS;
  }

  async #list(): Promise<void> {
    const [base, filter] = [this.#settings.baseDn, anyOf('objectClass', this.#classes)];
    const dns = new Set<string | undefined>();
    for await (const { found } of this.#searcher.pages({ base, scope: 'sub', filter, attributes: [] })) {
      for (const { dn } of found) dns.add(tryNormaliseDn(dn));
    }
    this.#dns = dns;
    this.#currentAt = this.#clock.monotonic();
  }
}
