// The holder's side of a renewal: when it is due, the new key, and putting the result in place.
import { sign, type X509Certificate } from 'node:crypto';
import type { Role } from '../protocol/messages.js';
import { parseCertificates } from '../support/certificates.js';
import { messageOf } from '../support/errors.js';
import { dateOf, isDueForRenewal, validityOf } from '../support/expiry.js';
import { LastingFault } from '../support/log-throttle.js';
import type { Log } from '../support/log.js';
import type { Site } from '../support/site.js';
import { Backoff, HOUR_MS, type Clock } from '../support/time.js';
import { withCertificateLock } from './certificate-lock.js';
import { checkCredentials, checkUsable, loadCredentials, saveCredentials, type TlsCredentials } from './credentials.js';
import { isIssuedBy, isSignedBy } from './trust.js';

/** Asks for a new certificate in place of `certificate`. All are PEM but `proof`. */
export interface RenewalRequest {
  readonly certificate: string;
  /** PKCS #10, for the new key. */
  readonly request: string;
  /** The old key's signature on the request, in base64. */
  readonly proof: string;
}

export interface RenewerOptions {
  readonly site: Site;
  readonly log: Log;
  readonly clock: Clock;
  /** Gives the new certificate, as PEM. */
  readonly ask: (request: RenewalRequest) => Promise<string>;
}

const FIRST_RETRY_MS = 1000;

/** A new private key, which stays with the caller, and the request for it. */
export async function requestRenewal(old: TlsCredentials): Promise<{ key: string; asked: RenewalRequest }> {
  const { key, request } = await (await import('./authority.js')).createRequest(old.identity.name);
  const proof = sign('sha256', provenText(request), old.key).toString('base64');
  return { key, asked: { certificate: old.cert, request, proof } };
}

export function isProven({ request, proof }: RenewalRequest, certificate: X509Certificate): boolean {
  return isSignedBy(certificate, provenText(request), proof);
}

function provenText(request: string): Buffer {
  return Buffer.from(`fanout renewal\n${request}`);
}

/** Renews one pair of a site's files when that is due, and tries again, ever more slowly, until it has worked. */
export class Renewer {
  readonly #options: RenewerOptions;
  readonly #backoff: Backoff;
  readonly #fault = new LastingFault();
  /** What was found of the set that was looked at last, so that it is not parsed at every look. */
  #seen: { readonly cert: string; readonly ca: string; readonly isDue: (now: number) => boolean } | undefined;

  constructor(options: RenewerOptions) {
    this.#options = options;
    this.#backoff = new Backoff(options.clock, { firstMs: FIRST_RETRY_MS, maxMs: HOUR_MS });
  }

  /** By its age, or since the CA that issued it is being replaced. */
  isDue({ cert, ca }: Pick<TlsCredentials, 'cert' | 'ca'>): boolean {
    if (this.#seen?.cert !== cert || this.#seen.ca !== ca) {
      const [[own], [authority]] = [parseCertificates(cert), parseCertificates(ca)];
      const validity = own && authority && isIssuedBy(own, authority) ? validityOf(own) : undefined;
      this.#seen = { cert, ca, isDue: (now) => !validity || isDueForRenewal(validity, now) };
    }
    return this.#seen.isDue(this.#options.clock.now());
  }

  /** `load` gives the set to renew. Gives the set that the files now hold, if it is another. Never rejects. */
  async renew(role: Role, load: () => TlsCredentials): Promise<TlsCredentials | undefined> {
    const { site, log, clock } = this.#options;
    if (this.#backoff.isPausing) return undefined;
    let leftMs = Infinity;
    try {
      const old = load();
      leftMs = old.identity.notAfter - clock.now();
      const renewed = await this.#replace(old);
      const { serial, notAfter } = renewed.identity;
      const text = `Renewed ${site.credentials(role).cert}. It is good until ${dateOf(notAfter)}`;
      log.info({ id: 'FOT034I', serial }, text);
      this.#fault.end();
      // A core with another CA or another clock gives certificates that are due at once.
      if (this.isDue(renewed)) this.#backoff.fail();
      else this.#backoff.reset();
      return renewed;
    } catch (error) {
      const text = `${site.credentials(role).cert} is due for renewal, and is not renewed yet. ${messageOf(error)}`;
      if (this.#fault.begin(text)) log.warn({ id: 'FOT035W' }, text);
      // However short its life, it gets several more tries.
      this.#backoff.fail(Math.min(HOUR_MS, Math.max(FIRST_RETRY_MS, Math.abs(leftMs) / 10)));
      return undefined;
    }
  }

  async #replace(old: TlsCredentials): Promise<TlsCredentials> {
    const { site, clock, ask } = this.#options;
    const { role, name, serial } = old.identity;
    const { key, asked } = await requestRenewal(old);
    const cert = await ask(asked);
    return withCertificateLock(site, clock, () => {
      const stored = this.#usableFiles(role);
      // An administrator, or another process of the site, was quicker.
      if (stored && stored.identity.serial !== serial) return stored;
      const renewed = { ...checkCredentials({ ca: stored?.ca ?? old.ca, cert, key }), revoked: old.revoked };
      checkUsable(renewed, role, clock.now());
      if (renewed.identity.name.toUpperCase() !== name.toUpperCase()) throw new Error('It came with another name.');
      saveCredentials(site.credentials(role), renewed);
      return renewed;
    });
  }

  #usableFiles(role: Role): TlsCredentials | undefined {
    try {
      const stored = loadCredentials(this.#options.site.credentials(role));
      checkUsable(stored, role, this.#options.clock.now());
      return stored;
    } catch {
      return undefined;
    }
  }
}
