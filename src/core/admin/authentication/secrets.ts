// Tokens and session cookies. They are too long to guess, so a plain hash keeps them safe at rest.
import { createHmac, hash, randomBytes, timingSafeEqual } from 'node:crypto';

export function newSecret(): string {
  return randomBytes(24).toString('hex');
}

export function hashOf(secret: string): string {
  return hash('sha256', secret);
}

/** A value that only a holder of `secret` can make. */
export function derive(secret: string, purpose: string): string {
  return createHmac('sha256', secret).update(purpose).digest('hex');
}

export function sameSecret(a: string, b: string): boolean {
  return timingSafeEqual(Buffer.from(hashOf(a)), Buffer.from(hashOf(b)));
}
