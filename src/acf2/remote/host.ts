// A password that waits for its job is encrypted, under a key that is not in the database.
import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFileOrExplain, writeFileDurably } from '../../support/files.js';

const CIPHER = 'aes-256-gcm';
const KEY_BYTES = 32;
const IV_BYTES = 12;
const TAG_BYTES = 16;

/** Call it inside a database write, so that two processes cannot each make a key. */
export function seal(keyFile: string, logonid: string, password: string): string {
  if (!existsSync(keyFile)) writeFileDurably(keyFile, randomBytes(KEY_BYTES));
  const iv = randomBytes(IV_BYTES);
  const cipher = createCipheriv(CIPHER, readFileOrExplain(keyFile), iv).setAAD(Buffer.from(logonid));
  const body = Buffer.concat([cipher.update(password), cipher.final()]);
  return Buffer.concat([iv, cipher.getAuthTag(), body]).toString('base64');
}

/** Undefined if the key is lost, or is another. */
export function unseal(keyFile: string, logonid: string, sealed: string): string | undefined {
  const bytes = Buffer.from(sealed, 'base64');
  try {
    const decipher = createDecipheriv(CIPHER, readFileOrExplain(keyFile), bytes.subarray(0, IV_BYTES));
    decipher.setAAD(Buffer.from(logonid)).setAuthTag(bytes.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
    return Buffer.concat([decipher.update(bytes.subarray(IV_BYTES + TAG_BYTES)), decipher.final()]).toString();
  } catch {
    return undefined;
  }
}
