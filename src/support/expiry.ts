// When a certificate is renewed, and when its end is worth an administrator's attention.
import type { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { parseCertificates } from './certificates.js';
import { printable } from './errors.js';
import { DAY_MS, type Clock } from './time.js';

/** In milliseconds since 1970. */
export interface Validity {
  readonly notBefore: number;
  readonly notAfter: number;
}

/** A certificate that a running server depends on. */
export interface CertificateInUse extends Validity {
  /** Its file, or who presents it. */
  readonly source: string;
  /** The CN of its subject. */
  readonly name: string;
  /** From this long before its end, it is a concern. */
  readonly warningMs: number;
}

export const AUTHORITY_DAYS = 20 * 365;
/** The longest life that some browsers accept for a server's certificate. */
export const HOLDER_DAYS = 825;
export const EXPIRY_WARNING_MS = 30 * DAY_MS;

export function validityOf({ validFrom, validTo }: X509Certificate): Validity {
  return { notBefore: Date.parse(validFrom), notAfter: Date.parse(validTo) };
}

/** With a third of its life left. One that has not begun was made under a wrong clock, and is replaced too. */
export function isDueForRenewal({ notBefore, notAfter }: Validity, now: number): boolean {
  return now < notBefore || notAfter - now < (notAfter - notBefore) / 3;
}

/** For a certificate that renews by itself. However short its life, this is after the renewal should have come. */
export function overdueMs(lifeMs: number): number {
  return Math.min(EXPIRY_WARNING_MS, lifeMs / 4);
}

/** Such as "expired on 2031-05-04", or undefined if it is valid and more than `warningMs` from its end. */
export function validityProblem({ notBefore, notAfter }: Validity, now: number, warningMs = 0): string | undefined {
  if (now < notBefore) return `is not valid before ${dateOf(notBefore)}`;
  if (now > notAfter) return `expired on ${dateOf(notAfter)}`;
  return notAfter - now < warningMs ? `expires on ${dateOf(notAfter)}` : undefined;
}

export function dateOf(time: number): string {
  return new Date(time).toISOString().slice(0, 10);
}

export function inUse(source: string, certificate: X509Certificate, { renewsItself = false } = {}): CertificateInUse {
  const validity = validityOf(certificate);
  // Node gives no subject for a certificate whose subject is empty.
  const subject = (certificate.subject as string | undefined) ?? '';
  const warningMs = renewsItself ? overdueMs(validity.notAfter - validity.notBefore) : EXPIRY_WARNING_MS;
  return { source, name: printable(/^CN=(.*)$/m.exec(subject)?.[1] ?? subject), ...validity, warningMs };
}

/**
 * The authorities of a CA file that still count. One that has a successor of the same name does not. Nor does one that
 * ended long ago beside others that are valid, as many do in a system's bundle.
 */
export function authoritiesInUse(source: string, all: readonly X509Certificate[], now: number): CertificateInUse[] {
  const byEnd = all.map((certificate) => inUse(source, certificate)).sort((a, b) => a.notAfter - b.notAfter);
  const latest = [...new Map(byEnd.map((authority) => [authority.name, authority])).values()];
  const recent = latest.filter(({ notAfter }) => notAfter > now - EXPIRY_WARNING_MS);
  return recent.length > 0 ? recent : byEnd.slice(-1);
}

/** A file that is looked at often. Parsing takes milliseconds, so it is done only when the content has changed. */
export class CertificateFile {
  #bytes: Buffer = Buffer.alloc(0);
  #certificates: readonly X509Certificate[] = [];

  constructor(readonly path: string) {}

  /** Empty if the file is missing or damaged. The same array is given for as long as the content is the same. */
  read(): readonly X509Certificate[] {
    const bytes = readOrNothing(this.path);
    if (!bytes.equals(this.#bytes)) [this.#bytes, this.#certificates] = [bytes, parseCertificates(bytes)];
    return this.#certificates;
  }
}

/** Gives the function that says what some files hold now. It takes each one's path, if it has one, by its source. */
export function certificatesInFiles(clock: Clock): (paths: Record<string, string | undefined>) => CertificateInUse[] {
  const files = new Map<string, CertificateFile>();
  return (paths) =>
    Object.entries(paths).flatMap(([source, path]) => {
      if (!path) return [];
      const file = files.get(path) ?? new CertificateFile(path);
      files.set(path, file);
      return authoritiesInUse(source, file.read(), clock.now());
    });
}

function readOrNothing(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch {
    return Buffer.alloc(0);
  }
}
