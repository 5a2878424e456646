// RADIUS packets (RFC 2865) and their Message-Authenticator (RFC 3579), with no I/O.
//
//   code (1) | identifier (1) | length (2) | authenticator (16) | attributes, each: type (1) | length (1) | value
//
// A request's authenticator is random and proves nothing. Only its Message-Authenticator, an HMAC of the whole packet,
// shows that the sender has the secret. A reply has both: the HMAC is made first, with the request's authenticator in
// the header, and then that is replaced by an MD5 of the packet and the secret.
import { isUtf8 } from 'node:buffer';
import { createHmac, hash, timingSafeEqual } from 'node:crypto';

export const RadiusCode = { accessRequest: 1, accessAccept: 2, accessReject: 3, statusServer: 12 } as const;

export const MAX_PACKET_BYTES = 4096;
const MAX_PASSWORD_BYTES = 128;
const MAX_VALUE_BYTES = 253;

const USER_NAME = 1;
const USER_PASSWORD = 2;
const CHAP_PASSWORD = 3;
const REPLY_MESSAGE = 18;
const NAS_IDENTIFIER = 32;
const PROXY_STATE = 33;
const EAP_MESSAGE = 79;
const MESSAGE_AUTHENTICATOR = 80;

const AUTHENTICATOR_AT = 4;
const HEADER_BYTES = 20;
const MD5_BYTES = 16;
/** Our own packets have their Message-Authenticator first, which defeats a forgery by MD5 collision. */
const SIGNATURE_AT = HEADER_BYTES + 2;
const SIGNED_HEADER_BYTES = SIGNATURE_AT + MD5_BYTES;

/** What we read of a packet. The buffers are views of `bytes`. */
export interface RadiusPacket {
  readonly code: number;
  readonly identifier: number;
  /** Without the padding that may follow it in a datagram. */
  readonly bytes: Buffer;
  readonly userName: Buffer | undefined;
  readonly hiddenPassword: Buffer | undefined;
  readonly replyMessage: Buffer | undefined;
  /** Set if it asks for something other than PAP. */
  readonly otherMethod: 'CHAP' | 'EAP' | undefined;
  /** Where the value of its Message-Authenticator begins, if it has one. */
  readonly signatureAt: number | undefined;
  /** Whole attributes, in their order. */
  readonly proxyStates: readonly Buffer[];
}

/** The length that a packet's first four bytes declare, or undefined if no packet can have it. */
export function declaredLength(bytes: Buffer): number | undefined {
  const length = bytes.readUInt16BE(2);
  return length >= HEADER_BYTES && length <= MAX_PACKET_BYTES ? length : undefined;
}

/** The packet, or why it is malformed. It does not throw, since a flood would then cost a stack trace a packet. */
export function parsePacket(datagram: Buffer): RadiusPacket | string {
  if (datagram.length < HEADER_BYTES) return 'It is shorter than a header';
  if (datagram.length > MAX_PACKET_BYTES) return `It is longer than ${MAX_PACKET_BYTES} bytes`;
  const length = declaredLength(datagram);
  if (length === undefined || length > datagram.length) return 'Its Length field is wrong';
  const bytes = length === datagram.length ? datagram : datagram.subarray(0, length);
  let userName, hiddenPassword, replyMessage, signatureAt;
  let otherMethod: RadiusPacket['otherMethod'];
  const proxyStates: Buffer[] = [];
  let replyBytes = SIGNED_HEADER_BYTES;
  for (let at = HEADER_BYTES, end; at < length; at = end) {
    const size = (bytes[at + 1] ?? 0) - 2;
    end = at + 2 + size;
    if (size < 0 || end > length) return 'An attribute has a wrong length';
    switch (bytes[at] ?? 0) {
      case USER_NAME:
        if (userName) return 'It has two User-Names';
        userName = bytes.subarray(at + 2, end);
        break;
      case USER_PASSWORD:
        if (hiddenPassword) return 'It has two User-Passwords';
        if (size === 0 || size > MAX_PASSWORD_BYTES || size % MD5_BYTES) return 'Its User-Password has a wrong length';
        hiddenPassword = bytes.subarray(at + 2, end);
        break;
      case MESSAGE_AUTHENTICATOR:
        if (signatureAt !== undefined) return 'It has two Message-Authenticators';
        if (size !== MD5_BYTES) return 'Its Message-Authenticator has a wrong length';
        signatureAt = at + 2;
        break;
      case PROXY_STATE:
        proxyStates.push(bytes.subarray(at, end));
        replyBytes += end - at;
        break;
      case REPLY_MESSAGE:
        replyMessage ??= bytes.subarray(at + 2, end);
        break;
      case CHAP_PASSWORD:
        otherMethod ??= 'CHAP';
        break;
      case EAP_MESSAGE:
        otherMethod = 'EAP';
    }
  }
  if (replyBytes > MAX_PACKET_BYTES) return 'Its Proxy-States would not fit in a reply';
  const [code, identifier] = [bytes[0]!, bytes[1]!];
  return { code, identifier, bytes, userName, hiddenPassword, replyMessage, otherMethod, signatureAt, proxyStates };
}

/** Whether a request has a Message-Authenticator that was made with this secret. */
export function isSignedWith({ bytes, signatureAt }: RadiusPacket, secret: Buffer): boolean {
  if (signatureAt === undefined) return false;
  const end = signatureAt + MD5_BYTES;
  const blanked = Buffer.from(bytes).fill(0, signatureAt, end);
  return timingSafeEqual(hmac(secret, blanked), bytes.subarray(signatureAt, end));
}

/** Equal for a request and its retransmission, and for no other. Only for a request whose signature, if any, is right. */
export function fingerprintOf({ bytes, signatureAt }: RadiusPacket): string {
  if (signatureAt === undefined) return hash('sha256', bytes, 'base64');
  return bytes.toString('latin1', signatureAt, signatureAt + MD5_BYTES);
}

/** Undefined if there is none, or it is not UTF-8 without control characters. A wrong secret nearly always gives that. */
export function revealPassword({ bytes, hiddenPassword }: RadiusPacket, secret: Buffer): string | undefined {
  if (!hiddenPassword) return undefined;
  const padded = Buffer.allocUnsafe(hiddenPassword.length);
  maskPassword(hiddenPassword, padded, hiddenPassword, bytes.subarray(AUTHENTICATOR_AT, HEADER_BYTES), secret);
  let end = padded.length;
  while (end > 0 && padded[end - 1] === 0) end--;
  const text = isUtf8(padded) ? padded.toString('utf8', 0, end) : undefined;
  padded.fill(0);
  return text === undefined || /\p{Cc}/u.test(text) ? undefined : text;
}

/** `message` is left out if the request's Proxy-States leave no room for it. */
export function encodeReply(request: RadiusPacket, code: number, secret: Buffer, message?: string): Buffer {
  let attributes = request.proxyStates;
  if (message !== undefined) {
    const withMessage = [attribute(REPLY_MESSAGE, Buffer.from(message)), ...attributes];
    if (packetLength(withMessage) <= MAX_PACKET_BYTES) attributes = withMessage;
  }
  const authenticator = request.bytes.subarray(AUTHENTICATOR_AT, HEADER_BYTES);
  const reply = signedPacket(code, request.identifier, authenticator, attributes, secret);
  md5(reply, secret).copy(reply, AUTHENTICATOR_AT);
  return reply;
}

export interface PapRequest {
  readonly identifier: number;
  /** 16 random bytes. */
  readonly authenticator: Buffer;
  readonly nasIdentifier: string;
  readonly user: string;
  readonly password: string;
}

/** Throws a RangeError if the name or the password is too long. */
export function encodeRequest(request: PapRequest, secret: Buffer): Buffer {
  const { identifier, authenticator } = request;
  const length = Buffer.byteLength(request.password);
  if (length > MAX_PASSWORD_BYTES)
    throw new RangeError(`RADIUS takes a password of at most ${MAX_PASSWORD_BYTES} bytes`);
  const password = Buffer.alloc(Math.max(1, Math.ceil(length / MD5_BYTES)) * MD5_BYTES);
  password.write(request.password);
  maskPassword(password, password, password, authenticator, secret);
  const attributes = [
    attribute(USER_NAME, Buffer.from(request.user)),
    attribute(USER_PASSWORD, password),
    attribute(NAS_IDENTIFIER, Buffer.from(request.nasIdentifier)),
  ];
  return signedPacket(RadiusCode.accessRequest, identifier, authenticator, attributes, secret);
}

/** Whether the reply's authenticator, and its Message-Authenticator if it has one, are right for this request. */
export function isReplyTo(reply: RadiusPacket, request: Buffer, secret: Buffer): boolean {
  const bytes = Buffer.from(reply.bytes);
  request.copy(bytes, AUTHENTICATOR_AT, AUTHENTICATOR_AT, HEADER_BYTES);
  if (reply.identifier !== request[1]) return false;
  if (!timingSafeEqual(md5(bytes, secret), reply.bytes.subarray(AUTHENTICATOR_AT, HEADER_BYTES))) return false;
  return reply.signatureAt === undefined || isSignedWith({ ...reply, bytes }, secret);
}

/** RFC 2865, 5.2, in either direction: a block's mask is the MD5 of the secret and the hidden block before it. */
function maskPassword(from: Buffer, to: Buffer, hidden: Buffer, authenticator: Buffer, secret: Buffer): void {
  for (let block = 0; block < from.length; block += MD5_BYTES) {
    const mask = md5(secret, block === 0 ? authenticator : hidden.subarray(block - MD5_BYTES, block));
    for (let at = 0; at < MD5_BYTES; at++) to[block + at] = from[block + at]! ^ mask[at]!;
  }
}

function signedPacket(
  code: number,
  identifier: number,
  authenticator: Buffer,
  attributes: readonly Buffer[],
  secret: Buffer,
): Buffer {
  const packet = Buffer.allocUnsafe(packetLength(attributes)).fill(0);
  packet[0] = code;
  packet[1] = identifier;
  packet.writeUInt16BE(packet.length, 2);
  packet.set(authenticator, AUTHENTICATOR_AT);
  packet[HEADER_BYTES] = MESSAGE_AUTHENTICATOR;
  packet[HEADER_BYTES + 1] = 2 + MD5_BYTES;
  let at = SIGNED_HEADER_BYTES;
  for (const each of attributes) at += each.copy(packet, at);
  packet.set(hmac(secret, packet), SIGNATURE_AT);
  return packet;
}

function packetLength(attributes: readonly Buffer[]): number {
  return attributes.reduce((sum, { length }) => sum + length, SIGNED_HEADER_BYTES);
}

function attribute(type: number, value: Buffer): Buffer {
  if (value.length > MAX_VALUE_BYTES) throw new RangeError(`RADIUS takes a value of at most ${MAX_VALUE_BYTES} bytes`);
  return Buffer.concat([Buffer.from([type, 2 + value.length]), value]);
}

// A digest that comes as text and is copied into the pool costs less than one that gets a buffer of its own.
function md5(first: Buffer, second: Buffer): Buffer {
  return Buffer.from(hash('md5', Buffer.concat([first, second]), 'binary'), 'latin1');
}

function hmac(secret: Buffer, bytes: Buffer): Buffer {
  return Buffer.from(createHmac('md5', secret).update(bytes).digest('binary'), 'latin1');
}
