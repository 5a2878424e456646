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
import { BindWatch } from './bind-watch.js';
import { LdapConnection } from './connection.js';
import { PRESETS } from './presets/table.js';
import { ldapProbe } from './probe.js';
import { ServiceAccount, ServiceAccountError } from './service-account.js';

/** A server that failed is tried last for this long. */
const AVOID_MS = 30_000;
/** How many users' binds may be finding out at once whether servers answer them again. */
const MAX_TRIAL_BINDS = 8;

export class LdapServers {
  readonly #settings: LdapSettings;
  readonly #log: Log;
  readonly #secureContext: SecureContext;
  readonly #account: ServiceAccount;
  readonly #clock: Clock;
  readonly #failedAt = new Map<string, number>();
  readonly #connections = new Set<LdapConnection>();
  readonly #watches = new Map<string, OutageWatch>();
  readonly #bindWatches = new Map<string, BindWatch>();
  /** Those that are not bound as the core's own account, or not yet. */
  readonly #forBinds = new WeakSet<LdapConnection>();
  /** As URL and DN. */
  readonly #trialBinds = new Set<string>();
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
    return [...this.#watches.keys()].map((url) => ({ url, fault: this.#faultOf(url, false) }));
  }

  /** The URLs of the servers that are alive, and hang on binds. */
  get hangingOnBinds(): string[] {
    const urls: string[] = [];
    for (const [url, { fault }] of this.#bindWatches)
      if (fault !== undefined && this.#watches.get(url)?.fault === undefined) urls.push(url);
    return urls;
  }

  /** Probes each server in the background, from now until `close`. */
  watch(): void {
    const [settings, clock] = [this.#settings, this.#clock];
    for (const url of new Set(settings.urls)) {
      const { probe, close } = ldapProbe(url, settings, this.#secureContext, clock);
      const binds = this.#watchBinds(url);
      const onDown = (reason: string): void => this.#abandon(url, reason, () => true);
      const onUp = (): void => {
        binds.reset();
        this.#recovered(url);
      };
      this.#bindWatches.set(url, binds);
      this.#watches.set(
        url,
        new OutageWatch({ clock, probe, silenceMs: settings.connectSeconds * 1000, onDown, onUp }),
      );
      this.#probeClosers.push(close);
    }
  }

  /** Only a user's bind can show that a server takes those again. Nobody waits for this one, or learns its answer. */
  async tryBind(url: string, bind: (connection: LdapConnection) => Promise<unknown>, dn: string): Promise<void> {
    const key = `${url} ${dn}`;
    if (this.#closed || this.#trialBinds.size >= MAX_TRIAL_BINDS || this.#trialBinds.has(key)) return;
    this.#trialBinds.add(key);
    await this.#open(url, false)
      .then((connection) => bind(connection).finally(() => connection.close()))
      .catch(() => undefined);
    this.#trialBinds.delete(key);
  }

  /** A connection to the best server that answers: bound as the core's own account, or not bound at all. */
  async connect(asService: boolean, urls = this.#settings.urls): Promise<LdapConnection> {
    const avoided = (url: string): number =>
      Number(this.#clock.monotonic() - (this.#failedAt.get(url) ?? -Infinity) < AVOID_MS);
    const reasons: string[] = [];
    let refusal: ServiceAccountError | undefined;
    for (const url of urls.toSorted((a, b) => avoided(a) - avoided(b))) {
      if (this.#closed) throw new DirectoryUnavailableError({ id: 'FOD022E', text: 'The directory has been closed.' });
      const fault = this.#faultOf(url, asService);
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
    for (const watch of [...this.#watches.values(), ...this.#bindWatches.values()]) watch.close();
    for (const close of this.#probeClosers) close();
    for (const connection of this.#connections) connection.close();
  }

  #watchBinds(url: string): BindWatch {
    const { connectSeconds, requestSeconds, bindDn } = this.#settings;
    return new BindWatch({
      clock: this.#clock,
      silenceMs: Math.min(connectSeconds, requestSeconds) * 1000,
      serviceDn: bindDn,
      bindAsService: async () => (await this.#open(url, true)).close(),
      onDown: (reason) => this.#abandon(url, reason, (connection) => this.#forBinds.has(connection)),
      onUp: () => this.#recovered(url),
    });
  }

  #faultOf(url: string, asService: boolean): string | undefined {
    return this.#watches.get(url)?.fault ?? this.#bindWatches.get(url)?.[asService ? 'serviceFault' : 'fault'];
  }

  /** The requests on those connections go elsewhere at once. */
  #abandon(url: string, reason: string, isAffected: (connection: LdapConnection) => boolean): void {
    this.failed(url, reason);
    for (const connection of this.#connections)
      if (connection.url === url && isAffected(connection)) connection.close(reason, true);
  }

  #recovered(url: string): void {
    if (this.#bindWatches.get(url)?.fault !== undefined) return;
    if (this.#failedAt.delete(url)) this.#log.info({ id: 'FOD023I', url }, 'A directory server is available again');
  }

  async #open(url: string, asService: boolean): Promise<LdapConnection> {
    const { connectSeconds, requestSeconds } = this.#settings;
    if (asService) this.#account.requireUsable(url);
    const connection = new LdapConnection(url, requestSeconds, this.#clock);
    for (const other of this.#connections) if (!other.isOpen) this.#connections.delete(other);
    this.#connections.add(connection);
    connection.onHeard = () => this.#watches.get(url)?.heard();
    connection.onBind = (dn, answer) => this.#bindWatches.get(url)?.follow(dn, answer);
    this.#forBinds.add(connection);
    await connection.open(this.#secureContext, connectSeconds);
    if (!asService) return connection;
    await this.#account.bind(connection);
    this.#forBinds.delete(connection);
    this.#recovered(url);
    return connection;
  }
}
