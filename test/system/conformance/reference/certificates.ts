// spec/1-transport.md, The trust list and Renewal.
import { verify, X509Certificate } from 'node:crypto';
import type { ConformanceTarget } from '../../../../src/conformance/target/target-file.js';
import { tlsFiles } from './acceptor.js';
import { Refusal, type ParsedFields } from './codec.js';
import type { IsRuleBroken } from './faults.js';

/** A core need not renew, and this one does so only when it is broken. */
export function renew(kit: ConformanceTarget, broken: IsRuleBroken, { peer }: ParsedFields) {
  if (broken(peer ? 'REN-2' : 'REN-1')) return { code: 0, value: peer?.certificate ?? tlsFiles(kit, 'server').cert };
  throw new Refusal('UNSUPPORTED_REQUEST');
}

/** The serial numbers that a list revokes. A list from a later CA is passed over. */
export function revokedBy(ca: string, broken: IsRuleBroken, { revoked = [], signature }: ParsedFields): string[] {
  const { fingerprint256, publicKey } = new X509Certificate(ca);
  const lines = ['fanout trust', `authority ${fingerprint256.replaceAll(':', '')}`];
  const text = [...lines, ...revoked.map((serial: string) => `revoked ${serial}`), ''].join('\n');
  return broken('TRU-1') || verify('sha256', Buffer.from(text), publicKey, Buffer.from(signature, 'base64'))
    ? revoked
    : [];
}
