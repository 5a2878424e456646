// The replicas of the directory, and which of them to try first.
import { createSecureContext, type SecureContext } from 'node:tls';
import { FanoutError, messageOf } from '../../../support/errors.js';
import { readFileOrExplain } from '../../../support/files.js';
import type { Log } from '../../../support/log.js';
import type { Site } from '../../../support/site.js';
import { decodeText } from '../../../support/text.js';
import { DirectoryUnavailableError } from '../model/directory.js';
import type { LdapSettings } from '../embedded/settings.js';
import { LdapConnection, describeLdapResult, RESULT } from './connection.js';

/** A server that failed is tried last for this long. */
const AVOID_MS = 30_000;

export class LdapServers {
  readonly #settings: LdapSettings;
  readonly #log: Log;
  readonly #secureContext: SecureContext;
  readonly #bindPassword: string;
  readonly #failedAt = new Map<string, number>();
  readonly #connections = new Set<LdapConnection>();
  #closed = false;

  constructor(settings: LdapSettings, site: Site, log: Log) {
    this.#settings = settings;
    this.#log = log;
    const passwordFile = site.path(settings.bindPasswordFile);
    this.#bindPassword = decodeText(readFileOrExplain(passwordFile), passwordFile).replace(/[\r\n]+$/, '');
    if (this.#bindPassword === '') {
      throw new FanoutError(
        { id: 'FOD021E', text: `${passwordFile} is empty.` },
        {
          mend: `Put the password of ${settings.bindDn} in it.`,
        },
      );
    }
    const ca = settings.caFile === undefined ? undefined : readAuthorities(site.path(settings.caFile));
    this.#secureContext = createSecureContext({ ca, minVersion: 'TLSv1.2' });
  }

  get count(): number {
    return this.#settings.urls.length;
  }

  /** A connection to the best server that answers: bound as the core's own account, or not bound at all. */
  async connect(asService: boolean, urls = this.#settings.urls): Promise<LdapConnection> {
    const avoided = (url: string): number =>
      Number(performance.now() - (this.#failedAt.get(url) ?? -Infinity) < AVOID_MS);
    const reasons: string[] = [];
    for (const url of urls.toSorted((a, b) => avoided(a) - avoided(b))) {
      if (this.#closed) throw new DirectoryUnavailableError({ id: 'FOD022E', text: 'The directory has been closed.' });
      try {
        return await this.#open(url, asService);
      } catch (error) {
        reasons.push(messageOf(error));
        this.failed(url, error);
      }
    }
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
    this.#failedAt.set(url, performance.now());
  }

  close(): void {
    this.#closed = true;
    for (const connection of this.#connections) connection.close();
  }

  async #open(url: string, asService: boolean): Promise<LdapConnection> {
    const { bindDn, connectSeconds, requestSeconds } = this.#settings;
    const connection = new LdapConnection(url, requestSeconds);
    for (const other of this.#connections) if (!other.isOpen) this.#connections.delete(other);
    this.#connections.add(connection);
    await connection.open(this.#secureContext, connectSeconds);
    if (!asService) return connection;
    const answer = await connection.bind(bindDn, this.#bindPassword);
    if (answer.status !== RESULT.success)
      throw connection.close(`${bindDn} was refused with ${describeLdapResult(answer)}`);
    if (this.#failedAt.delete(url)) this.#log.info({ id: 'FOD023I', url }, 'A directory server is available again');
    return connection;
  }
}

function readAuthorities(path: string): string {
  const pem = readFileOrExplain(path).toString();
  if (pem.includes('-----BEGIN CERTIFICATE-----')) return pem;
  throw new FanoutError(
    { id: 'FOD021E', text: `${path} holds no certificate in PEM form.` },
    {
      mend: 'Convert a DER or .cer file with "openssl x509 -inform der -in FILE".',
    },
  );
}
