// The forms that a userPassword takes in an export, and how each is checked.
import { hash, pbkdf2, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import { SerialQueue } from '../../../support/async.js';
import { HasherBusyError, PasswordHasher } from '../../../support/passwords.js';

const SCRYPT_PREFIX = '{SCRYPT}';
const SCHEME = /^\{([A-Za-z][\w.-]{1,31})\}/;
const SCRYPT = /^\$scrypt\$ln=1[0-7],r=8,p=[1-4]\$[\w+/]+\$[\w+/]{43}$/;
const DIGEST = /^\{(S?)(MD5|SHA|SHA256|SHA384|SHA512)\}([A-Z0-9+/]+=*)$/i;
const DIGEST_BYTES: Readonly<Record<string, number>> = { md5: 16, sha1: 20, sha256: 32, sha384: 48, sha512: 64 };
// The costs are capped, so that one entry cannot occupy the checker for minutes.
const PBKDF2 = /^\{PBKDF2(?:-(SHA1|SHA256|SHA512))?\}([1-9]\d{0,6})\$([\w+./=]+)\$([\w+./=]{27,88})$/i;
const SHA_CRYPT =
  /^\{crypt\}(?=\$5.*\$[^$]{43}$|\$6.*\$[^$]{86}$)(\$[56]\$(?:rounds=[1-9]\d{3,5}\$)?[./a-z0-9]{1,16}\$[./a-z0-9]+)$/i;
const BCRYPT = /^\{(?:crypt|bcrypt)\}(\$2[aby]\$(?:0[4-9]|1[0-4])\$[./a-z0-9]{53})$/i;
const MAX_WAITING = 32;
const MAX_PARSED = 20_000;

interface Digest {
  readonly algorithm: string;
  readonly expected: Uint8Array;
  readonly salt: Uint8Array;
}

/** Both libraries compute in JavaScript, which would hold up every other logon. */
const CRYPT_WORKER = `
  import('node:worker_threads').then(async ({ parentPort, workerData: { library, method, password, hash } }) => {
    parentPort.postMessage((await import(library))[method](password, hash));
  });`;

/** The password itself, if the value is not a hash. */
export function clearText(value: string): string | undefined {
  const scheme = SCHEME.exec(value);
  if (scheme === null) return value;
  return /^(?:clear|cleartext|plain)$/i.test(scheme[1] ?? '') ? value.slice(scheme[0].length) : undefined;
}

export function canCheck(stored: string): boolean {
  if (isScrypt(stored)) return SCRYPT.test(stored.slice(SCRYPT_PREFIX.length));
  return parseDigest(stored) !== undefined || isSlowImport(stored);
}

/** A name for a notice. A scheme that is not well known is not quoted: it may be the start of a clear password. */
export function schemeName(stored: string): string {
  const known = /^\{(?:CRYPT\}(?:\$\w{1,2}\$)?|(?:S?SHA\d*|S?MD5|SASL|ARGON2|PBKDF2[\w-]*|KERBEROS|B?S?CRYPT|APR1)\})/i;
  return known.exec(stored)?.[0].replace(/^\{.*\}/, (name) => name.toUpperCase()) ?? 'an unknown {scheme}';
}

/** An imported hash that is too slow to compute at every logon. */
export function isSlowImport(stored: string): boolean {
  return PBKDF2.test(stored) || SHA_CRYPT.test(stored) || BCRYPT.test(stored);
}

/** Undefined for a hash that has none, or that the first right password replaces. */
export function saltOf(stored: string): string | undefined {
  if (isScrypt(stored)) return stored.split('$')[3];
  const salt = parseDigest(stored)?.salt;
  return salt?.length ? Buffer.from(salt).toString('base64') : undefined;
}

export class PasswordSchemes {
  readonly #hasher: PasswordHasher;
  readonly #digests = new Map<string, Digest>();
  readonly #slowChecks = new SerialQueue();
  #waiting = 0;

  constructor(hasher = new PasswordHasher()) {
    this.#hasher = hasher;
  }

  async hash(password: string): Promise<string> {
    return SCRYPT_PREFIX + (await this.#hasher.hash(password));
  }

  /** A hash that cannot be checked matches nothing. Rejects with `HasherBusyError` under a flood. */
  matches(stored: string, password: string): boolean | Promise<boolean> {
    if (isScrypt(stored)) {
      const scrypt = stored.slice(SCRYPT_PREFIX.length);
      return this.#hasher.recall(scrypt, password) ?? (canCheck(stored) && this.#hasher.verify(scrypt, password));
    }
    const digest = this.#digests.get(stored) ?? this.#parse(stored);
    if (digest === undefined)
      return isSlowImport(stored) && this.#queueSlowCheck(() => matchesSlowly(stored, password));
    const salted = Buffer.concat([Buffer.from(password), digest.salt]);
    return timingSafeEqual(hash(digest.algorithm, salted, 'buffer'), digest.expected);
  }

  /** Parsing costs more than the digest itself. */
  #parse(stored: string): Digest | undefined {
    const digest = parseDigest(stored);
    if (this.#digests.size >= MAX_PARSED) this.#digests.clear();
    if (digest) this.#digests.set(stored, digest);
    return digest;
  }

  async #queueSlowCheck(check: () => Promise<boolean>): Promise<boolean> {
    if (this.#waiting >= MAX_WAITING) throw new HasherBusyError('Too many password hashes are waiting.');
    this.#waiting++;
    return this.#slowChecks.run(check).finally(() => this.#waiting--);
  }
}

function isScrypt(stored: string): boolean {
  return stored.startsWith(SCRYPT_PREFIX);
}

function parseDigest(stored: string): Digest | undefined {
  const [, salted, name, encoded] = DIGEST.exec(stored) ?? [];
  if (name === undefined || encoded === undefined) return undefined;
  const algorithm = name.length === 3 ? name.toLowerCase().replace('sha', 'sha1') : name.toLowerCase();
  const length = DIGEST_BYTES[algorithm] ?? Infinity;
  // A copy, since a kept slice of Node's pool would keep the passwords that lie beside it.
  const bytes = Uint8Array.from(Buffer.from(encoded, 'base64'));
  if (salted ? bytes.length <= length : bytes.length !== length) return undefined;
  return { algorithm, expected: bytes.subarray(0, length), salt: bytes.subarray(length) };
}

async function matchesSlowly(stored: string, password: string): Promise<boolean> {
  const [, digest = 'sha1', rounds, salt, encoded] = PBKDF2.exec(stored) ?? [];
  if (salt !== undefined && encoded !== undefined) {
    const decode = (text: string): Buffer => Buffer.from(text.replaceAll('.', '+'), 'base64');
    const expected = decode(encoded);
    if (expected.length < 20) return false;
    const derived = await promisify(pbkdf2)(password, decode(salt), Number(rounds), expected.length, digest);
    return timingSafeEqual(derived, expected);
  }
  const bcrypt = BCRYPT.exec(stored)?.[1];
  const check = bcrypt
    ? { library: 'bcryptjs', method: 'compareSync', hash: bcrypt }
    : { library: 'unixcrypt', method: 'verify', hash: SHA_CRYPT.exec(stored)?.[1] };
  const workerData = { ...check, password, library: import.meta.resolve(check.library) };
  const message: unknown[] = await once(new Worker(CRYPT_WORKER, { eval: true, execArgv: [], workerData }), 'message');
  return message[0] === true;
}
