import { crc32 } from 'node:zlib';
import type { DesCipher } from './des.js';
import { EBCDIC_BLANK, type CodePage } from './ebcdic.js';
import { EncodeError, ProtocolError } from './errors.js';
import { readFields, type FieldObserver } from './field-reader.js';
import { FIELD_HEAD_BYTES, layoutOf, measure, writeFields, type MessageLayout } from './fields.js';
import type { Frame } from './frame-reader.js';
import { HEADER_OFFSETS, MAX_BODY_RECORDS, writeHeader } from './header.js';
import { EVENT_FIELDS, MESSAGES, type Message, type MessageType, type ProvisioningEvent } from './messages.js';
import { RECORD_BYTES } from './records.js';

/** "BODY" in EBCDIC. It comes out right only under the right key. */
export const BODY_MARK = 0xc2d6c4e8;
/** From the start of the frame. */
export const BODY_OFFSETS = { mark: 80, checksum: 84, length: 88, fields: 90 } as const;
/** The room for fields in the largest frame. */
export const MAX_FIELD_BYTES = (1 + MAX_BODY_RECORDS) * RECORD_BYTES - BODY_OFFSETS.fields;

export interface Envelope {
  readonly requestId: number;
  readonly sequence: number;
  /** Eight bytes. */
  readonly iv: Uint8Array;
}

const BY_TYPE = new Map<string, { readonly number: number; readonly layout: MessageLayout }>(
  Object.entries(MESSAGES).map(([type, { number, fields }]) => [type, { number, layout: layoutOf(fields) }]),
);
const BY_NUMBER = new Map([...BY_TYPE].map(([type, { number, layout }]) => [number, { type, layout }]));

/** ERROR alone travels in the clear, so that it can be read when the key is what went wrong. */
export function isClear(type: number): boolean {
  return type === MESSAGES.error.number;
}

export function encodeFrame(message: Message, envelope: Envelope, cipher: DesCipher, page: CodePage): Buffer {
  const declared = BY_TYPE.get(message.type);
  if (!declared) throw new EncodeError('There is no such type of message');
  const length = measure(declared.layout, message);
  const frame = startFrame(declared.number, length, envelope);
  writeFields(declared.layout, message, page, frame, BODY_OFFSETS.fields);
  return sealFrame(frame, declared.number, cipher);
}

/** Frames ready-made field bytes, for tools that must send what `encodeFrame` would refuse. */
export function encodeRawFrame(type: number, fields: Uint8Array, envelope: Envelope, cipher: DesCipher): Buffer {
  const frame = startFrame(type, fields.length, envelope);
  frame.set(fields, BODY_OFFSETS.fields);
  return sealFrame(frame, type, cipher);
}

function startFrame(type: number, length: number, { requestId, sequence, iv }: Envelope): Buffer {
  if (length > MAX_FIELD_BYTES) {
    throw new EncodeError(`The message takes ${length} bytes, and a frame holds ${MAX_FIELD_BYTES}`);
  }
  const end = BODY_OFFSETS.fields + length;
  const records = Math.ceil(end / RECORD_BYTES) - 1;
  // Every byte is written here or by the caller.
  const frame = Buffer.allocUnsafe((1 + records) * RECORD_BYTES);
  writeHeader(frame, { type, requestId, sequence, records });
  if (!isClear(type)) for (let n = 0; n < 8; n++) frame[HEADER_OFFSETS.iv + n] = iv[n]!;
  frame.writeUInt32BE(BODY_MARK, BODY_OFFSETS.mark);
  frame.writeUInt32BE(0, BODY_OFFSETS.checksum);
  frame.writeUInt16BE(length, BODY_OFFSETS.length);
  for (let at = end; at < frame.length; at++) frame[at] = EBCDIC_BLANK;
  return frame;
}

function sealFrame(frame: Buffer, type: number, cipher: DesCipher): Buffer {
  frame.writeUInt32BE(crc32(frame), BODY_OFFSETS.checksum);
  if (!isClear(type)) cipher.encryptInPlace(frame, HEADER_OFFSETS.iv, RECORD_BYTES);
  return frame;
}

/** A copy of the frame with its body decrypted and checked. Only an ERROR frame opens without a cipher. */
export function openFrame({ header, bytes }: Frame, cipher: DesCipher | undefined): Buffer {
  const plain = Buffer.allocUnsafe(bytes.length);
  plain.set(bytes);
  if (!isClear(header.type)) cipher?.decryptInPlace(plain, HEADER_OFFSETS.iv, RECORD_BYTES);
  if (plain.readUInt32BE(BODY_OFFSETS.mark) !== BODY_MARK || !(cipher ?? isClear(header.type))) {
    throw new ProtocolError('WRONG_KEY', 'The body does not decrypt under the key', 'KEY-2', BODY_OFFSETS.mark);
  }
  const checksum = plain.readUInt32BE(BODY_OFFSETS.checksum);
  plain.writeUInt32BE(0, BODY_OFFSETS.checksum);
  if (crc32(plain) !== checksum) {
    throw new ProtocolError('BAD_CHECKSUM', 'The checksum does not match the frame', 'KEY-3', BODY_OFFSETS.checksum);
  }
  plain.writeUInt32BE(checksum, BODY_OFFSETS.checksum);
  return plain;
}

/** The message in an opened frame, or undefined if its type is not one of this version's. */
export function readMessage(plain: Buffer, page: CodePage, observe?: FieldObserver): Message | undefined {
  const end = BODY_OFFSETS.fields + plain.readUInt16BE(BODY_OFFSETS.length);
  if (end > plain.length) {
    throw new ProtocolError('MALFORMED', 'The fields are longer than the body', 'FRM-11', BODY_OFFSETS.length);
  }
  const declared = BY_NUMBER.get(plain.readUInt16BE(HEADER_OFFSETS.type));
  if (!declared) return undefined;
  const values = { type: declared.type as MessageType };
  return readFields(declared.layout, { bytes: plain, page, observe }, BODY_OFFSETS.fields, end, values) as Message;
}

export function decodeFrame(frame: Frame, cipher: DesCipher | undefined, page: CodePage): Message | undefined {
  return readMessage(openFrame(frame, cipher), page);
}

/** What an event adds to an EVENTS message, for filling one up to MAX_FIELD_BYTES. */
export function eventBytes(event: ProvisioningEvent): number {
  return FIELD_HEAD_BYTES + measure(layoutOf(EVENT_FIELDS), event);
}

/** What an item adds to a PAGE message. */
export function textBytes(text: string): number {
  return FIELD_HEAD_BYTES + Buffer.byteLength(text);
}
