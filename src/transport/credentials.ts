import { createPrivateKey, type X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createSecureContext } from 'node:tls';
import type { Role } from '../protocol/messages.js';
import { asPem, parseCertificates, readKeyFile } from '../support/certificates.js';
import { FanoutError, messageOf } from '../support/errors.js';
import { validityOf, validityProblem } from '../support/expiry.js';
import { readFileOrExplain, writeFileDurably } from '../support/files.js';
import { LastingFault } from '../support/log-throttle.js';
import type { Log } from '../support/log.js';
import type { CredentialFiles } from '../support/site.js';
import { readTextFile } from '../support/text.js';
import { every, systemClock, type Clock } from '../support/time.js';
import { canonicalSerial, identityOf, type Identity } from './identity.js';
import { isIssuedBy, type Trusted } from './trust.js';

/** PEM text. */
export interface Pems {
  readonly ca: string;
  readonly cert: string;
  readonly key: string;
}

/** A certificate that names a holder, its matching private key, and the CA to trust. */
export interface TlsCredentials extends Pems, Trusted {
  readonly identity: Identity;
}

const PRIVATE_KEYS = /-----BEGIN ([A-Z ]*)PRIVATE KEY-----[^]*?-----END \1PRIVATE KEY-----/g;
const WATCH_MS = 2000;
const REVOKED_FORMAT = 1;
const PURPOSES = { serverAuth: '1.3.6.1.5.5.7.3.1', clientAuth: '1.3.6.1.5.5.7.3.2' };
const NEEDED_PURPOSES = {
  core: ['serverAuth'],
  platform: ['serverAuth', 'clientAuth'],
  client: ['clientAuth'],
} as const;
const DEFAULT_NAMES: CredentialFiles = { ca: 'The CA certificate', cert: 'The certificate', key: 'The private key' };

/** `names` are what errors call the three parts. */
export function checkCredentials(pems: Pems, names: CredentialFiles = DEFAULT_NAMES): TlsCredentials {
  firstCertificate(pems.ca, names.ca);
  const certificate = firstCertificate(pems.cert, names.cert);
  const identity = identityOf(certificate);
  if (!identity) {
    throw new FanoutError(`${names.cert} names no holder.`, {
      mend: 'Its subject needs one CN, the name, and one OU: core, platform or client.',
    });
  }
  const key = keyOf(certificate, pems.key);
  if (key === undefined) {
    throw new FanoutError(`${names.key} holds no unencrypted PEM key that matches the certificate.`, {
      mend: 'Put back the matching pair, or enrol again: "fanout admin tokens create" on the core prints the command.',
    });
  }
  return { ca: pems.ca, cert: pems.cert, key, identity };
}

/** Throws unless the other end of a connection, if it trusts the same CAs, would accept this set now. */
export function checkUsable(set: TlsCredentials, role: Role, now: number, names = DEFAULT_NAMES): void {
  if (set.identity.role !== role) throw new FanoutError(`${names.cert} is for another role: ${set.identity.role}.`);
  const problemOf = (certificate: X509Certificate): string | undefined => validityProblem(validityOf(certificate), now);
  const problem = problemOf(firstCertificate(set.cert));
  if (problem) throw new FanoutError(`${names.cert} ${problem}.`);
  const problems = checkChain(set, names).map((chain) => chain.map(problemOf).find(Boolean));
  if (problems.every(Boolean)) throw new FanoutError(`${names.cert} rests on a CA that ${problems[0]}.`);
}

/** The part of `checkUsable` that no date bears on. Gives each line of issuers that leads to a trusted CA. */
export function checkChain(set: TlsCredentials, names = DEFAULT_NAMES): X509Certificate[][] {
  if (set.revoked?.includes(set.identity.serial)) throw new FanoutError(`${names.cert} is revoked.`);
  const own = firstCertificate(set.cert);
  // Node calls the extended key usage `keyUsage`, and gives none if the certificate sets no limit.
  const purposes = own.keyUsage as readonly string[] | undefined;
  const lacking = NEEDED_PURPOSES[set.identity.role].find((needed) => purposes && !purposes.includes(PURPOSES[needed]));
  if (lacking) throw new FanoutError(`${names.cert} does not allow ${lacking}.`);
  try {
    createSecureContext({ ca: set.ca, cert: set.cert, key: set.key });
  } catch (error) {
    throw new FanoutError(`${names.cert} cannot be used for TLS: ${messageOf(error)}.`);
  }
  const chains = chainsOf(own, parseCertificates(set.cert).slice(1), parseCertificates(set.ca));
  if (chains.length > 0) return chains;
  throw new FanoutError(`${names.cert} is not signed by a CA that is trusted.`);
}

/** `sent` are the certificates that follow the holder's in its file. */
function chainsOf(from: X509Certificate, sent: X509Certificate[], trusted: X509Certificate[]): X509Certificate[][] {
  return [...trusted, ...sent].flatMap((issuer) => {
    if (!isIssuedBy(from, issuer)) return [];
    if (trusted.includes(issuer) && isIssuedBy(issuer, issuer)) return [[issuer]];
    const others = (all: X509Certificate[]): X509Certificate[] => all.filter((other) => other !== issuer);
    return chainsOf(issuer, others(sent), others(trusted)).map((chain) => [issuer, ...chain]);
  });
}

export function loadCredentials(files: CredentialFiles): TlsCredentials {
  return checkSet(readSet(files), files);
}

function checkSet(set: Pems & Trusted, files: CredentialFiles): TlsCredentials {
  return { ...checkCredentials(set, files), ...(set.revoked && { revoked: set.revoked }) };
}

function readSet(files: CredentialFiles): Pems & Trusted {
  return { ...readTrusted(files), cert: readAsPem(files.cert), key: readKeyFile(files.key) };
}

export function isSameSet(a: Pems & Trusted, b: Pems & Trusted): boolean {
  return a.ca === b.ca && a.cert === b.cert && a.key === b.key && String(a.revoked) === String(b.revoked);
}

export function readTrusted(files: CredentialFiles): Trusted {
  const path = revokedFile(files);
  return { ca: readAsPem(files.ca), revoked: existsSync(path) ? readRevoked(path) : undefined };
}

/** Writes only what differs. */
export function saveTrusted(files: CredentialFiles, { ca, revoked = [] }: Trusted): void {
  const stored = readTrusted(files);
  if (revoked.some((serial) => !stored.revoked?.includes(serial))) {
    const cores = [...new Set([...(stored.revoked ?? []), ...revoked])];
    writeFileDurably(revokedFile(files), `${JSON.stringify({ format: REVOKED_FORMAT, cores }, null, 2)}\n`);
  }
  if (ca !== stored.ca) writeFileDurably(files.ca, ca);
}

function revokedFile({ ca }: CredentialFiles): string {
  return join(dirname(ca), 'revoked.json');
}

function readRevoked(path: string): string[] {
  const text = readTextFile(path);
  try {
    const { format, cores } = JSON.parse(text) as { format: unknown; cores: string[] };
    if (format === REVOKED_FORMAT) return cores.map(canonicalSerial);
  } catch {
    // Reported below.
  }
  throw new FanoutError(`${path} is not a list of revoked cores in format ${REVOKED_FORMAT}.`, {
    mend: 'Put it back from a backup, or delete it. The first core that is reached then sends the list again.',
  });
}

/** Text is not parsed here, so that looking for a changed file is cheap. `checkCredentials` reports what is wrong. */
function readAsPem(path: string): string {
  return asPem(readFileOrExplain(path), 'CERTIFICATE');
}

/** Replaces a set. The files hold both keys and both CAs while the certificate changes, so a crash leaves one that works. */
export function saveCredentials(files: CredentialFiles, pems: Pems): void {
  const { ca, cert, key } = checkCredentials(pems);
  const oldKeys = existsSync(files.key) ? readKeyFile(files.key) : '';
  const oldCa = existsSync(files.ca) ? readAsPem(files.ca) : '';
  writeFileDurably(files.key, key + oldKeys);
  if (ca !== oldCa) writeFileDurably(files.ca, [...parseCertificates(oldCa), ca].join(''));
  writeFileDurably(files.cert, cert);
  if (ca !== oldCa) writeFileDurably(files.ca, ca);
  writeFileDurably(files.key, key);
}

/** Calls `use` whenever the files come to hold another set that can work. Gives the function that stops watching. */
export function watchCredentials(
  files: CredentialFiles,
  loaded: TlsCredentials,
  log: Log,
  use: (credentials: TlsCredentials) => void,
  clock: Clock = systemClock,
  fault = new LastingFault(),
): () => void {
  let current = loaded;
  const reload = (): void => {
    try {
      const set = readSet(files);
      // Parsing takes milliseconds, which every logon in flight would wait for.
      const found = isSameSet(set, current) ? current : checkSet(set, files);
      const isRenewed = found.cert !== current.cert;
      // A list of revoked cores is taken whatever has become of our own certificate.
      if (isRenewed || found.ca !== current.ca) checkUsable(found, loaded.identity.role, clock.now(), files);
      fault.end();
      if (isSameSet(found, current)) return;
      use(found);
      current = found;
      const { serial } = found.identity;
      if (isRenewed) log.info({ id: 'FOT010I', serial }, `Loaded the new certificate in ${files.cert}`);
    } catch (error) {
      const complaint = `The loaded certificate stays in force. ${messageOf(error)}`;
      if (fault.begin(complaint)) log.warn({ id: 'FOT011W' }, complaint);
    }
  };
  const timer = every(clock, WATCH_MS, reload, { background: true });
  return () => timer.cancel();
}

export function firstCertificate(pem: string, name = DEFAULT_NAMES.cert): X509Certificate {
  const [first] = parseCertificates(pem);
  if (!first) throw new FanoutError(`${name} is not a PEM certificate.`);
  return first;
}

/** The one of the PEM keys in the text that belongs to the certificate. */
export function keyOf(certificate: X509Certificate, keys: string): string | undefined {
  const key = keys.match(PRIVATE_KEYS)?.find((candidate) => fits(certificate, candidate));
  return key && `${key}\n`;
}

function fits(certificate: X509Certificate, key: string): boolean {
  try {
    return certificate.checkPrivateKey(createPrivateKey(key));
  } catch {
    return false;
  }
}
