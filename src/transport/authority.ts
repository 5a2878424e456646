// The site's certificate authority. This loads a large library, so import it only where certificates are made.
import 'reflect-metadata';
import { createPrivateKey, createPublicKey, generateKeyPairSync, randomBytes, webcrypto } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';
import type { Role } from '../protocol/messages.js';
import { FanoutError } from '../support/errors.js';
import { AUTHORITY_DAYS, HOLDER_DAYS } from '../support/expiry.js';
import { DAY_MS } from '../support/time.js';
import { checkCredentials, type TlsCredentials } from './credentials.js';

/** PEM text. */
export interface SiteAuthority {
  readonly cert: string;
  readonly key: string;
}

export interface CertificateGrant {
  readonly role: Role;
  readonly name: string;
  /** Host names and addresses, for browsers and other tools that check them. */
  readonly hosts?: readonly string[];
  readonly notBefore?: Date;
  readonly notAfter?: Date;
}

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const MIN_RSA_BITS = 2048;

export async function createAuthority(name = 'fanout site CA'): Promise<SiteAuthority> {
  const key = generatePrivateKey();
  const validity = { notBefore: daysFromNow(-1), notAfter: daysFromNow(AUTHORITY_DAYS) };
  return { cert: await certifyAuthority(new x509.Name([{ CN: [{ utf8String: name }] }]), key, validity), key };
}

/**
 * The next CA, and the link by which the old one endorses it (RFC 4210, 4.4). The name stays, since a CA with a path
 * length of 0 may certify no other. The start stays too, so that a CA made under a clock that was ahead is still valid.
 */
export async function succeedAuthority(old: SiteAuthority, notAfter: Date): Promise<SiteAuthority & { link: string }> {
  const { subjectName, notBefore, notAfter: oldEnd } = new x509.X509Certificate(old.cert);
  const key = generatePrivateKey();
  return {
    cert: await certifyAuthority(subjectName, key, { notBefore, notAfter }),
    link: await certifyAuthority(subjectName, key, { notBefore, notAfter: oldEnd }, old.key),
    key,
  };
}

async function certifyAuthority(
  name: x509.Name,
  key: string,
  validity: { readonly notBefore: Date; readonly notAfter: Date },
  issuerKey = key,
): Promise<string> {
  const [{ publicKey }, issuer] = [await importKeys(key), await importKeys(issuerKey)];
  const certificate = await x509.X509CertificateGenerator.create({
    ...{ serialNumber: newSerial(), subject: name, issuer: name, ...validity },
    ...{ signingAlgorithm: ALGORITHM, publicKey, signingKey: issuer.privateKey },
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
      await x509.SubjectKeyIdentifierExtension.create(publicKey),
      await x509.AuthorityKeyIdentifierExtension.create(issuer.publicKey),
    ],
  });
  return `${certificate.toString('pem')}\n`;
}

/** A new private key, which stays with the caller, and a PKCS #10 request for it. */
export async function createRequest(name: string): Promise<{ readonly key: string; readonly request: string }> {
  const key = generatePrivateKey();
  const request = await x509.Pkcs10CertificateRequestGenerator.create({
    name: new x509.Name([{ CN: [{ utf8String: name }] }]),
    keys: await importKeys(key),
    signingAlgorithm: ALGORITHM,
  });
  return { key, request: `${request.toString('pem')}\n` };
}

/** Certifies the key in a request. Nothing else is taken from it: the grant alone says who the holder is. */
export async function signRequest(authority: SiteAuthority, request: string, grant: CertificateGrant): Promise<string> {
  const publicKey = await provenKey(request);
  const issuer = new x509.X509Certificate(authority.cert);
  const { clientAuth, serverAuth } = x509.ExtendedKeyUsage;
  const hosts = (grant.hosts ?? []).map((value) => ({ type: isIP(value) ? x509.IP : x509.DNS, value }) as const);
  const certificate = await x509.X509CertificateGenerator.create({
    serialNumber: newSerial(),
    subject: new x509.Name([{ OU: [{ utf8String: grant.role }] }, { CN: [{ utf8String: grant.name }] }]),
    issuer: issuer.subjectName,
    // A day's slack, since the clocks of two machines differ.
    notBefore: grant.notBefore ?? daysFromNow(-1),
    notAfter: grant.notAfter ?? daysFromNow(HOLDER_DAYS),
    signingAlgorithm: ALGORITHM,
    publicKey,
    signingKey: (await importKeys(authority.key)).privateKey,
    extensions: [
      new x509.BasicConstraintsExtension(false, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
      new x509.ExtendedKeyUsageExtension(grant.role === 'client' ? [clientAuth] : [serverAuth, clientAuth]),
      await x509.SubjectKeyIdentifierExtension.create(publicKey),
      await x509.AuthorityKeyIdentifierExtension.create(issuer.publicKey),
      ...(hosts.length > 0 ? [new x509.SubjectAlternativeNameExtension(hosts)] : []),
    ],
  });
  return `${certificate.toString('pem')}\n`;
}

/** For a holder on the authority's own machine. */
export async function issueCredentials(authority: SiteAuthority, grant: CertificateGrant): Promise<TlsCredentials> {
  const { key, request } = await createRequest(grant.name);
  return checkCredentials({ ca: authority.cert, cert: await signRequest(authority, request, grant), key });
}

async function provenKey(pem: string): Promise<x509.PublicKey> {
  try {
    const request = new x509.Pkcs10CertificateRequest(pem);
    const { modulusLength = MIN_RSA_BITS } = request.publicKey.algorithm as { modulusLength?: number };
    if (modulusLength >= MIN_RSA_BITS && (await request.verify())) return request.publicKey;
  } catch (cause) {
    throw new FanoutError('The certificate request is not PKCS #10 in PEM form.', { cause });
  }
  throw new FanoutError(`The certificate request has a bad signature, or an RSA key below ${MIN_RSA_BITS} bits.`);
}

function generatePrivateKey(): string {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: ALGORITHM.namedCurve });
  return privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
}

async function importKeys(pem: string): Promise<webcrypto.CryptoKeyPair> {
  const pkcs8 = createPrivateKey(pem).export({ type: 'pkcs8', format: 'der' });
  const spki = createPublicKey(pem).export({ type: 'spki', format: 'der' });
  return {
    privateKey: await webcrypto.subtle.importKey('pkcs8', pkcs8, ALGORITHM, false, ['sign']),
    publicKey: await webcrypto.subtle.importKey('spki', spki, ALGORITHM, true, ['verify']),
  };
}

function newSerial(): string {
  // The first digit keeps the number positive and its length fixed.
  return `4${randomBytes(16).toString('hex').slice(1)}`;
}

function daysFromNow(days: number): Date {
  return new Date(Date.now() + days * DAY_MS);
}
