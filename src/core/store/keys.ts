// The forms in which names and DNs are compared and indexed.
import { createHash } from 'node:crypto';
import { tryNormaliseDn } from '../../support/dn.js';

/** PostgreSQL indexes no more than about 2,700 bytes. */
const MAX_KEY_LENGTH = 500;

export function nameKey(name: string): string {
  return indexable(name.toLowerCase());
}

export function dnKey(dn: string): string {
  return indexable(tryNormaliseDn(dn) ?? dn);
}

/** PostgreSQL's text cannot hold a NUL. This is the escape that a DN has for it. */
export function storable(text: string): string {
  return text.replaceAll('\0', '\\00');
}

function indexable(text: string): string {
  if (text.length <= MAX_KEY_LENGTH && !text.includes('\0')) return text;
  // No folded name has a capital, so a digest is never taken for one.
  return `SHA256:${createHash('sha256').update(text).digest('base64')}`;
}
