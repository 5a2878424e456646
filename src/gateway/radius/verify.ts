// Whether a datagram or a RadSec record is a request that its client really sent. No I/O.
import type { RadiusClient } from './clients.js';
import {
  isSignedWith,
  MAX_PACKET_BYTES,
  parsePacket,
  RadiusCode,
  revealPassword,
  type RadiusPacket,
} from './packet.js';

export const DROP_CAUSES = ['address', 'oversized', 'malformed', 'code', 'unsigned', 'secret'] as const;

export interface DroppedPacket {
  readonly cause: (typeof DROP_CAUSES)[number];
  readonly text: string;
}

export interface VerifiedRequest {
  readonly packet: RadiusPacket;
  /** The one that it was made with, and that its reply needs. */
  readonly secret: Buffer;
}

export function verifyRequest(bytes: Buffer, client: RadiusClient, now: number): VerifiedRequest | DroppedPacket {
  const packet = parsePacket(bytes);
  if (typeof packet === 'string') {
    return { cause: bytes.length > MAX_PACKET_BYTES ? 'oversized' : 'malformed', text: packet };
  }
  if (packet.code !== RadiusCode.accessRequest && packet.code !== RadiusCode.statusServer) {
    return { cause: 'code', text: `Its code is ${packet.code}, and only Access-Request and Status-Server are served` };
  }
  const { secret, previousSecret, unsignedProof } = client;
  const isSigned = packet.signatureAt !== undefined;
  if (!isSigned && !mayBeUnsigned(packet, client))
    return { cause: 'unsigned', text: 'It has no Message-Authenticator' };
  const fits = isSigned ? isSignedWith : revealsPassword;
  if ((!isSigned && (unsignedProof === 'tls' || !packet.hiddenPassword)) || fits(packet, secret)) {
    return { packet, secret };
  }
  if (previousSecret && fits(packet, previousSecret.secret)) {
    if (now < previousSecret.until) return { packet, secret: previousSecret.secret };
    return { cause: 'secret', text: 'It was made with the previous secret, whose time is over' };
  }
  const sign = isSigned ? 'Its Message-Authenticator is wrong' : 'Its password is not text';
  return { cause: 'secret', text: `${sign}, so the two ends probably have different secrets` };
}

function mayBeUnsigned({ code, otherMethod, proxyStates }: RadiusPacket, { unsignedProof }: RadiusClient): boolean {
  // RFC 5997, 3, and RFC 3579, 3.1.
  if (code === RadiusCode.statusServer || otherMethod === 'EAP') return false;
  // A forger of replies needs bytes of their own choice echoed, which Proxy-State would do for them.
  return unsignedProof === 'tls' || (unsignedProof === 'password' && proxyStates.length === 0);
}

function revealsPassword(packet: RadiusPacket, secret: Buffer): boolean {
  return revealPassword(packet, secret) !== undefined;
}
