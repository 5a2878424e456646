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

/** What `fanout init` calls the peer of a site's own gateway. */
export const FIRST_PEER_NAME = 'LOCAL';
const PEER_SUFFIX = `/${FIRST_PEER_NAME}`;

/** What enrolment calls it. No other platform, and no peer that an administrator names, can have this name. */
export function ownPeerName(platform: string): string {
  return `${platform}${PEER_SUFFIX}`;
}

export function isOwnPeerName(name: string): boolean {
  return name.endsWith(PEER_SUFFIX);
}

export function isSitePeerName(name: string, platform: string): boolean {
  return [FIRST_PEER_NAME, ownPeerName(platform).toUpperCase()].includes(name.toUpperCase());
}
