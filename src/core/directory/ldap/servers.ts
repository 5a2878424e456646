// The replicas of the directory, and which of them to try first. Once they are watched, one that is known to be down is
// not tried at all.
import { createSecureContext, type SecureContext } from 'node:tls';
import { readCertificateFile } from '../../../support/certificates.js';
import { messageOf } from '../../../support/errors.js';
import type { Log } from '../../../support/log.js';
import { OutageWatch } from '../../../support/outage-watch.js';
import type { Site } from '../../../support/site.js';
import type { Clock } from '../../../support/time.js';
import { DirectoryUnavailableError, type DirectoryMonitor } from '../model/directory.js';
import type { LdapSettings } from './settings.js';
import { LdapConnection } from './connection.js';
import { PRESETS } from './presets/table.js';
import { ldapProbe } from './probe.js';
import { ServiceAccount, ServiceAccountError } from './service-account.js';

/** A server that failed is tried last for this long. */
const AVOID_MS = 30_000;

export class LdapServers {
  readonly #settings: LdapSettings;
  readonly #log: Log;
  readonly #secureContext: SecureContext;
  readonly #account: ServiceAccount;
  readonly #clock: Clock;
  readonly #failedAt = new Map<string, number>();
  readonly #connections = new Set<LdapConnection>();
  readonly #watches = new Map<string, OutageWatch>();
  readonly #probeClosers: (() => void)[] = [];
  #closed = false;

  constructor(settings: LdapSettings, site: Site, log: Log, clock: Clock) {
    this.#settings = settings;
    this.#log = log;
    const passwordFile = site.path(settings.bindPasswordFile);
    this.#account = new ServiceAccount(settings.bindDn, passwordFile, PRESETS[settings.preset], log, clock);
    const ca = settings.caFile === undefined ? undefined : readCertificateFile(site.path(settings.caFile), 'FOD021E');
    this.#secureContext = createSecureContext({ ca, minVersion: 'TLSv1.2' });
    this.#clock = clock;
  }

  get count(): number {
    return this.#settings.urls.length;
  }

  get states(): DirectoryMonitor['servers'] {
    return [...this.#watches].map(([url, { fault }]) => ({ url, fault }));
  }

  /** Probes each server in the background, from now until `close`. */
  watch(): void {
    const [settings, clock] = [this.#settings, this.#clock];
    for (const url of new Set(settings.urls)) {
      const { probe, close } = ldapProbe(url, settings, this.#secureContext, clock);
      const onDown = (reason: string): void => {
        this.failed(url, reason);
        for (const connection of this.#connections) if (connection.url === url) connection.close(reason, true);
      };
      const onUp = (): void => this.#recovered(url);
      this.#watches.set(
        url,
        new OutageWatch({ clock, probe, silenceMs: settings.connectSeconds * 1000, onDown, onUp }),
      );
      this.#probeClosers.push(close);
    }
  }

  /** A connection to the best server that answers: bound as the core's own account, or not bound at all. */
  async connect(asService: boolean, urls = this.#settings.urls): Promise<LdapConnection> {
    const avoided = (url: string): number =>
      Number(this.#clock.monotonic() - (this.#failedAt.get(url) ?? -Infinity) < AVOID_MS);
    const reasons: string[] = [];
    let refusal: ServiceAccountError | undefined;
    for (const url of urls.toSorted((a, b) => avoided(a) - avoided(b))) {
      if (this.#closed) throw new DirectoryUnavailableError({ id: 'FOD022E', text: 'The directory has been closed.' });
      const fault = this.#watches.get(url)?.fault;
      if (fault !== undefined) {
        reasons.push(`${url}: ${fault}`);
        continue;
      }
      try {
        return await this.#open(url, asService);
      } catch (error) {
        reasons.push(messageOf(error));
        if (error instanceof ServiceAccountError) refusal = error;
        else this.failed(url, error);
      }
    }
    if (refusal) throw refusal;
    throw new DirectoryUnavailableError(
      { id: 'FOD022E', text: `No directory server is available: ${reasons.join('; ')}.` },
      {
        mend: 'Check the server, and urls, caFile, bindDn and bindPasswordFile in core.json.',
      },
    );
  }

  failed(url: string, error: unknown): void {
    if (!this.#failedAt.has(url) && !this.#closed) {
      this.#log.warn({ id: 'FOD022E', url, reason: messageOf(error) }, 'A directory server is unavailable');
    }
    this.#failedAt.set(url, this.#clock.monotonic());
  }

  close(): void {
    this.#closed = true;
    for (const watch of this.#watches.values()) watch.close();
    for (const close of this.#probeClosers) close();
    for (const connection of this.#connections) connection.close();
  }

  #recovered(url: string): void {
    if (this.#failedAt.delete(url)) this.#log.info({ id: 'FOD023I', url }, 'A directory server is available again');
  }

  async #open(url: string, asService: boolean): Promise<LdapConnection> {
    const { connectSeconds, requestSeconds } = this.#settings;
    if (asService) this.#account.requireUsable(url);
    const connection = new LdapConnection(url, requestSeconds, this.#clock);
    for (const other of this.#connections) if (!other.isOpen) this.#connections.delete(other);
    this.#connections.add(connection);
    connection.onHeard = () => this.#watches.get(url)?.heard();
    await connection.open(this.#secureContext, connectSeconds);
    if (!asService) return connection;
    await this.#account.bind(connection);
    this.#recovered(url);
    return connection;
  }
}
