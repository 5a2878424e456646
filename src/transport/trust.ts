// The trust list: what the site's CA says about itself and about revoked cores (spec/1-transport.md).
//
// The CA signs it, so a core's key alone can neither plant a CA nor revoke the other cores. Whoever takes a list only
// ever moves forward: to a CA that its present one has endorsed, to fewer old CAs, and to more revocations. So an old
// list, from a restored core or a replay, undoes nothing, and lists need no numbers.
import { sign, verify, type X509Certificate } from 'node:crypto';
import type { TrustList } from '../protocol/messages.js';
import { parseCertificates } from '../support/certificates.js';

export interface Trusted {
  /** PEM text. The first CA is the one that issues. */
  readonly ca: string;
  /** The serial numbers of revoked cores. */
  readonly revoked?: readonly string[] | undefined;
}

export type UnsignedTrustList = Omit<TrustList, 'signature'>;

export function signTrust(list: UnsignedTrustList, authorityKey: string): TrustList {
  return { ...list, signature: sign('sha256', signedText(list), authorityKey).toString('base64') };
}

/** What is trusted once the list is taken, or undefined if our CA does not vouch for it. */
export function withTrust(known: Trusted, list: TrustList): Trusted | undefined {
  const ours = parseCertificates(known.ca);
  const [authority] = parseCertificates(list.authority);
  if (!ours[0] || !authority || !isSigned(list, authority)) return undefined;
  const isNew = !authority.raw.equals(ours[0].raw);
  if (isNew && !endorses(ours[0], list.link, authority)) return undefined;
  const others = ours.filter((ca) => !ca.raw.equals(authority.raw) && !list.retired.includes(fingerprintOf(ca)));
  const revoked = [...new Set([...(known.revoked ?? []), ...list.revoked])];
  return {
    ca: isNew || others.length + 1 < ours.length ? [authority, ...others].join('') : known.ca,
    revoked: revoked.length > 0 ? revoked : undefined,
  };
}

/** Whether connections that were verified under `before` may rest on a CA that is no longer trusted. */
export function dropsAuthority(before: Trusted, after: Trusted): boolean {
  if (before.ca === after.ca) return false;
  const kept = parseCertificates(after.ca).map(fingerprintOf);
  return parseCertificates(before.ca).some((ca) => !kept.includes(fingerprintOf(ca)));
}

/** SHA-256, as bare hexadecimal in upper case. */
export function fingerprintOf(certificate: X509Certificate): string {
  return certificate.fingerprint256.replaceAll(':', '');
}

export function isIssuedBy(certificate: X509Certificate, issuer: X509Certificate): boolean {
  return issuer.ca && certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey);
}

/** The link must be a CA's certificate, or any holder could offer its own as one. */
function endorses(ours: X509Certificate, linkPem: string | undefined, next: X509Certificate): boolean {
  const [link] = parseCertificates(linkPem ?? '');
  return link !== undefined && link.ca && isIssuedBy(link, ours) && link.publicKey.equals(next.publicKey);
}

function isSigned(list: TrustList, authority: X509Certificate): boolean {
  // An item with a line break in it would sign as two.
  if (![...list.retired, ...list.revoked].every((item) => /^[0-9A-F]{1,64}$/.test(item))) return false;
  return isSignedBy(authority, signedText(list), list.signature);
}

export function isSignedBy({ publicKey }: X509Certificate, data: Buffer, signature: string): boolean {
  try {
    return verify('sha256', data, publicKey, Buffer.from(signature, 'base64'));
  } catch {
    // The key is of a kind that does not sign with SHA-256.
    return false;
  }
}

function signedText({ authority, previous, retired, revoked }: UnsignedTrustList): Buffer {
  const fingerprints = (pem = ''): string[] => parseCertificates(pem).map(fingerprintOf);
  const sections = { authority: fingerprints(authority), previous: fingerprints(previous), retired, revoked };
  const lines = Object.entries(sections).flatMap(([name, items]) => items.map((item) => `${name} ${item}\n`));
  return Buffer.from(`fanout trust\n${lines.join('')}`);
}
