// Encrypts a password that has to wait in a database. The key is kept outside that database.
import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';

export const SEAL_KEY_BYTES = 32;

const CIPHER = 'aes-256-gcm';
const FORMAT = 'v1';
const IV_BYTES = 12;
const TAG_BYTES = 16;
/** Hides a password's length. It holds 100 characters even if JSON escapes each, in six bytes. */
const PADDED_BYTES = 608;

/** The result opens only for the same `subject`, such as the logonid, so it cannot be moved to another row. */
export function seal(key: Buffer, subject: string, password: string): string {
  const json = Buffer.from(JSON.stringify(password));
  const padded = Buffer.concat([json, Buffer.alloc(Math.max(0, PADDED_BYTES - json.length), ' ')]);
  const iv = randomBytes(IV_BYTES);
  const cipher = createCipheriv(CIPHER, key, iv).setAAD(Buffer.from(subject));
  const body = Buffer.concat([cipher.update(padded), cipher.final()]);
  return [FORMAT, ...[iv, cipher.getAuthTag(), body].map((part) => part.toString('base64'))].join(':');
}

/** Undefined if it is damaged, or was sealed under another key or for another subject. */
export function unseal(key: Buffer, subject: string, sealed: string): string | undefined {
  const [format = '', ...parts] = sealed.split(':');
  try {
    if (parts.length === 0) return unsealUnpadded(key, subject, Buffer.from(format, 'base64'));
    const [iv, tag, body] = parts.map((part) => Buffer.from(part, 'base64'));
    if (format !== FORMAT || !iv || !tag || !body) return undefined;
    return JSON.parse(decrypt(key, subject, iv, tag, body)) as string;
  } catch {
    return undefined;
  }
}

/** The form in which version 0.1.0 kept a password that waited for a job. */
function unsealUnpadded(key: Buffer, subject: string, bytes: Buffer): string {
  const bodyStart = IV_BYTES + TAG_BYTES;
  const [iv, tag] = [bytes.subarray(0, IV_BYTES), bytes.subarray(IV_BYTES, bodyStart)];
  return decrypt(key, subject, iv, tag, bytes.subarray(bodyStart));
}

function decrypt(key: Buffer, subject: string, iv: Buffer, tag: Buffer, body: Buffer): string {
  const decipher = createDecipheriv(CIPHER, key, iv, { authTagLength: TAG_BYTES });
  decipher.setAAD(Buffer.from(subject)).setAuthTag(tag);
  return Buffer.concat([decipher.update(body), decipher.final()]).toString();
}
