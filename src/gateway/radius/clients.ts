// The RADIUS clients in force, with their secrets. It never changes: a reload makes a new one.
import { statSync } from 'node:fs';
import type { MemberSettings, RadiusClientSettings } from '../../config/settings.js';
import { AddressList, parseAddressRange } from '../../support/addresses.js';
import { FanoutError, messageOf } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import type { Site } from '../../support/site.js';
import { readSecretText, withoutLastLineEnds } from '../../support/text.js';
import { AccessList } from '../../transport/access.js';

export interface RadiusClient {
  readonly name: string;
  readonly secret: Buffer;
  /** `until` is in milliseconds since 1970. */
  readonly previousSecret?: { readonly secret: Buffer; readonly until: number } | undefined;
  /**
   * What vouches for a request with no Message-Authenticator. `nothing`: it is dropped. `password`: that its password
   * decodes to text. `tls`: the connection.
   */
  readonly unsignedProof: 'nothing' | 'password' | 'tls';
}

/** RFC 6614, 2.3. TLS does the protecting, so this is no secret. */
const RADSEC_SECRET = Buffer.from('radsec');
/** RFC 2865, 3. */
const ADVISED_SECRET_BYTES = 16;
const MAX_SECRET_BYTES = 1024;
/** Addresses come from outside, so only this many are remembered. */
const MAX_REMEMBERED = 4096;

export function radsecClient(name: string): RadiusClient {
  return { name, secret: RADSEC_SECRET, unsignedProof: 'tls' };
}

export class RadiusClients {
  /** Who may connect by RadSec. */
  readonly access: AccessList;
  /** The narrowest first. */
  readonly #ranges: { readonly prefix: number; readonly range: AddressList; readonly client: RadiusClient }[] = [];
  /** Matching an address costs more than the rest of a packet's checks. */
  readonly #remembered = new Map<string, RadiusClient | null>();

  /** Reads the secret files, if there is a listener that needs them. */
  constructor(site: Site, { radius, radiusClients, peers }: MemberSettings, log: Log) {
    for (const settings of radius ? radiusClients : []) {
      const client = loadClient(site, settings, log);
      if (!client) continue;
      for (const address of settings.addresses) {
        this.#ranges.push({ prefix: parseAddressRange(address).prefix, range: new AddressList([address]), client });
      }
    }
    this.#ranges.sort((a, b) => b.prefix - a.prefix);
    const holders = radiusClients.filter(({ tls }) => tls);
    this.access = new AccessList(
      'client',
      holders.map(({ name, addresses, revoked, maxConnections }) => {
        // It is one certificate, whichever port it is shown at.
        const revokedAsPeer = peers.find((peer) => peer.name === name)?.revoked ?? [];
        return { name, addresses, maxConnections, key: RADSEC_SECRET, revoked: [...revoked, ...revokedAsPeer] };
      }),
    );
  }

  /** The client that a datagram from this address belongs to. */
  at(address: string): RadiusClient | undefined {
    let client = this.#remembered.get(address);
    if (client === undefined) {
      if (this.#remembered.size >= MAX_REMEMBERED) this.#remembered.clear();
      client = this.#ranges.find(({ range }) => range.has(address))?.client ?? null;
      this.#remembered.set(address, client);
    }
    return client ?? undefined;
  }
}

function loadClient(site: Site, settings: RadiusClientSettings, log: Log): RadiusClient | undefined {
  const { name, secretFile, previousSecretFile: previous } = settings;
  if (secretFile === undefined) return undefined;
  const read = (path: string): Buffer => readSecret(site.path(path), name, log);
  return {
    name,
    secret: read(secretFile),
    previousSecret: previous && { secret: read(previous.path), until: previous.until },
    unsignedProof: settings.messageAuthenticator === 'OPTIONAL' ? 'password' : 'nothing',
  };
}

function readSecret(path: string, client: string, log: Log): Buffer {
  const fail = (why: string): FanoutError =>
    new FanoutError(
      { id: 'FOG303E', text: `RADIUS client ${client} has no usable secret. ${why}` },
      { mend: 'Put the secret in the file, alone on one line, in ASCII or UTF-8.' },
    );
  let text: string;
  try {
    text = withoutLastLineEnds(readSecretText(path));
  } catch (error) {
    throw fail(messageOf(error));
  }
  const secret = Buffer.from(text);
  if (text.trim() === '') throw fail(`${path} is empty.`);
  if (/[\r\n]/.test(text)) throw fail(`${path} has more than one line.`);
  if (secret.length > MAX_SECRET_BYTES) throw fail(`${path} has more than ${MAX_SECRET_BYTES} bytes.`);
  if (/[\p{Cc}\ufffd]/u.test(text)) throw fail(`${path} is not plain text.`);
  const doubts = [
    secret.length < ADVISED_SECRET_BYTES && `is shorter than ${ADVISED_SECRET_BYTES} characters, so it can be guessed`,
    text !== text.trim() && 'begins or ends with a blank, which counts as part of it',
    process.platform !== 'win32' && (statSync(path).mode & 0o004) !== 0 && 'can be read by every user of this machine',
  ];
  for (const doubt of doubts) if (doubt) log.warn({ id: 'FOG304W', client }, `The RADIUS secret in ${path} ${doubt}`);
  return secret;
}
