// In Node 20, a toLegacyObject() before node:tls has loaded leaves that module without createSecureContext.
import 'node:tls';
import type { X509Certificate } from 'node:crypto';
import { ROLES, type Role } from '../protocol/messages.js';

/** Who a certificate says its holder is. */
export interface Identity {
  readonly role: Role;
  readonly name: string;
  /** Upper-case hexadecimal with no leading zero. */
  readonly serial: string;
  /** In milliseconds since 1970. */
  readonly notAfter: number;
}

/** The subject's one OU is the role, and its one CN is the name. A certificate that is not so names nobody. */
export function identityOf(certificate: X509Certificate): Identity | undefined {
  // An attribute that appears twice comes as an array.
  const subject = certificate.toLegacyObject().subject as Readonly<Record<string, unknown>> | undefined;
  const { OU: unit, CN: name } = subject ?? {};
  const role = ROLES.find((known) => known === unit);
  if (!role || typeof name !== 'string' || name === '') return undefined;
  return { role, name, serial: canonicalSerial(certificate.serialNumber), notAfter: Date.parse(certificate.validTo) };
}

export function canonicalSerial(serial: string): string {
  return serial
    .replaceAll(':', '')
    .replace(/^0+(?=.)/, '')
    .toUpperCase();
}
