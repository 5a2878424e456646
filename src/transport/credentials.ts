import { createPrivateKey, type X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import { parseCertificates } from '../support/certificates.js';
import { FanoutError, messageOf } from '../support/errors.js';
import { readFileOrExplain, writeFileDurably } from '../support/files.js';
import { LastingFault } from '../support/log-throttle.js';
import type { Log } from '../support/log.js';
import type { CredentialFiles } from '../support/site.js';
import { every, systemClock, type Clock } from '../support/time.js';
import { identityOf, type Identity } from './identity.js';

/** PEM text. */
export interface Pems {
  readonly ca: string;
  readonly cert: string;
  readonly key: string;
}

/** A certificate that names a holder, its matching private key, and the CA to trust. */
export interface TlsCredentials extends Pems {
  readonly identity: Identity;
}

const PRIVATE_KEYS = /-----BEGIN ([A-Z ]*)PRIVATE KEY-----[^]*?-----END \1PRIVATE KEY-----/g;
const WATCH_MS = 2000;
const DEFAULT_NAMES = { ca: 'The CA certificate', cert: 'The certificate', key: 'The private key' };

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
  const key = pems.key.match(PRIVATE_KEYS)?.find((candidate) => fits(certificate, candidate));
  if (key === undefined) {
    throw new FanoutError(`${names.key} holds no unencrypted PEM key that matches the certificate.`, {
      mend: 'Put back the matching pair, or get a new one with "fanout setcert".',
    });
  }
  return { ca: pems.ca, cert: pems.cert, key: `${key}\n`, identity };
}

export function loadCredentials(files: CredentialFiles): TlsCredentials {
  return checkCredentials(readPems(files), files);
}

function readPems(files: CredentialFiles): Pems {
  return { ca: readAsPem(files.ca), cert: readAsPem(files.cert), key: readFileOrExplain(files.key).toString() };
}

/** Text is not parsed here, so that looking for a changed file is cheap. `checkCredentials` reports what is wrong. */
function readAsPem(path: string): string {
  const bytes = readFileOrExplain(path);
  const [fromDer] = bytes.includes('-----BEGIN ') ? [] : parseCertificates(bytes);
  return (fromDer ?? bytes).toString();
}

/** Replaces a pair. The key file holds both keys while the certificate changes, so a crash leaves a pair that works. */
export function saveCredentials(files: CredentialFiles, pems: Pems): void {
  const { ca, cert, key } = checkCredentials(pems);
  const oldKeys = existsSync(files.key) ? readFileOrExplain(files.key).toString() : '';
  writeFileDurably(files.key, key + oldKeys);
  writeFileDurably(files.cert, cert);
  writeFileDurably(files.ca, ca);
  writeFileDurably(files.key, key);
}

/** Calls `use` whenever the files come to hold another good set. Gives the function that stops watching. */
export function watchCredentials(
  files: CredentialFiles,
  loaded: TlsCredentials,
  log: Log,
  use: (credentials: TlsCredentials) => void,
  clock: Clock = systemClock,
): () => void {
  let current = loaded;
  const fault = new LastingFault();
  const reload = (): void => {
    try {
      const pems = readPems(files);
      // Parsing takes milliseconds, which every logon in flight would wait for.
      const isUnchanged = pems.ca === current.ca && pems.cert === current.cert && pems.key === current.key;
      const found = isUnchanged ? current : checkCredentials(pems, files);
      if (found.identity.role !== loaded.identity.role) throw new Error(`${files.cert} is for another role.`);
      fault.end();
      if (found.cert === current.cert && found.ca === current.ca) return;
      use(found);
      current = found;
      log.info({ id: 'FOT010I', serial: found.identity.serial }, `Loaded the new certificate in ${files.cert}`);
    } catch (error) {
      const complaint = `The loaded certificate stays in force. ${messageOf(error)}`;
      if (fault.begin(complaint)) log.warn({ id: 'FOT011W' }, complaint);
    }
  };
  const timer = every(clock, WATCH_MS, reload, { background: true });
  return () => timer.cancel();
}

function firstCertificate(pem: string, name: string): X509Certificate {
  const [first] = parseCertificates(pem);
  if (!first) throw new FanoutError(`${name} is not a PEM certificate.`);
  return first;
}

function fits(certificate: X509Certificate, key: string): boolean {
  try {
    return certificate.checkPrivateKey(createPrivateKey(key));
  } catch {
    return false;
  }
}
