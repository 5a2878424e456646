import { hash } from 'node:crypto';

/**
 * Opaque text that differs whenever `version` does. No part of `version` may be computed from the password: a gateway
 * stores the stamp beside its slow hash, and a quick way to test a guess would undo that hash.
 */
export function passwordStamp(id: string, version: string): string {
  return hash('sha256', `${id} ${version}`, 'base64url').slice(0, 22);
}
