// spec/2-frames.md.
import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { DesCipher } from '../../protocol/des.js';
import { blanks } from './fields.js';

export const RECORD = 80;
export const MAX_RECORDS = 818;
export const MAX_FIELD_BYTES = 65_430;

/** Offsets in a frame. */
export const AT = {
  magic: 0,
  format: 4,
  type: 6,
  id: 8,
  sequence: 12,
  records: 16,
  iv: 24,
  mark: 80,
  checksum: 84,
  length: 88,
  fields: 90,
} as const;

/** The reserved bytes of the header, as ranges. */
export const RESERVED = [
  [5, 6],
  [18, 24],
  [32, 80],
] as const;

const MAGIC = 0xc6d6e4e3;
const MARK = 0xc2d6c4e8;

/** The 4 weak and 12 semi-weak keys of FIPS 74. */
export const WEAK_KEYS = `
  0101010101010101 FEFEFEFEFEFEFEFE E0E0E0E0F1F1F1F1 1F1F1F1F0E0E0E0E
  01FE01FE01FE01FE FE01FE01FE01FE01 1FE01FE00EF10EF1 E01FE01FF10EF10E 01E001E001F101F1 E001E001F101F101
  1FFE1FFE0EFE0EFE FE1FFE1FFE0EFE0E 011F011F010E010E 1F011F010E010E01 E0FEE0FEF1FEF1FE FEE0FEE0FEF1FEF1`
  .trim()
  .split(/\s+/)
  .map((hex) => Buffer.from(hex, 'hex'));

export interface BuildFrameOptions {
  readonly type: number;
  readonly id: number;
  readonly sequence: number;
  readonly iv: Buffer;
  readonly fields: Buffer;
  /** Undefined sends the body in the clear. */
  readonly key: Buffer | undefined;
  /** More than the fields need gives whole records of fill. */
  readonly records?: number;
  /** Changes the frame before its checksum is taken. */
  readonly edit?: (frame: Buffer) => unknown;
  /** Changes the frame after its checksum is taken, and before it is encrypted. */
  readonly damage?: (frame: Buffer) => unknown;
}

/** A key's schedule costs more than a short frame. */
const ciphers = new WeakMap<Buffer, DesCipher>();

function cipherOf(key: Buffer): DesCipher {
  const cipher = ciphers.get(key) ?? new DesCipher(key);
  ciphers.set(key, cipher);
  return cipher;
}

export function recordsFor(fieldBytes: number): number {
  return Math.ceil((AT.fields - RECORD + fieldBytes) / RECORD);
}

export function buildFrame(parts: BuildFrameOptions): Buffer {
  const records = parts.records ?? recordsFor(parts.fields.length);
  const frame = Buffer.concat([Buffer.alloc(RECORD), blanks(records * RECORD)]);
  frame.writeUInt32BE(MAGIC, AT.magic);
  frame.writeUInt8(1, AT.format);
  frame.writeUInt16BE(parts.type, AT.type);
  frame.writeUInt32BE(parts.id, AT.id);
  frame.writeUInt32BE(parts.sequence, AT.sequence);
  frame.writeUInt16BE(records, AT.records);
  parts.iv.copy(frame, AT.iv);
  frame.writeUInt32BE(MARK, AT.mark);
  frame.writeUInt16BE(parts.fields.length, AT.length);
  parts.fields.copy(frame, AT.fields);
  parts.edit?.(frame);
  frame.writeUInt32BE(checksumOf(frame), AT.checksum);
  parts.damage?.(frame);
  if (parts.key) cipherOf(parts.key).encrypt(parts.iv, frame.subarray(RECORD)).copy(frame, RECORD);
  return frame;
}

/** Bytes that cannot be read as a frame, with the rule that sending them breaks. */
export class NotAFrame extends Error {
  constructor(
    readonly rule: string,
    why: string,
  ) {
    super(why);
  }
}

/** The size of the frame that starts these bytes, or undefined if too few have come to tell. */
export function frameSize(bytes: Buffer): number | undefined {
  if (bytes.length >= 4 && bytes.readUInt32BE(AT.magic) !== MAGIC) {
    throw new NotAFrame('FRM-1', `bytes that begin ${hex(bytes.subarray(0, 4))}, which is not the magic`);
  }
  if (bytes.length < RECORD) return undefined;
  if (bytes[AT.format] !== 1) throw new NotAFrame('FRM-1', `a header of format ${bytes[AT.format]}`);
  const records = bytes.readUInt16BE(AT.records);
  if (records < 1 || records > MAX_RECORDS) throw new NotAFrame('FRM-1', `a header that counts ${records} records`);
  return (records + 1) * RECORD;
}

/** The frame as it was before encryption. */
export function openFrame(sent: Buffer, key: Buffer | undefined): Buffer {
  const frame = Buffer.from(sent);
  if (key) cipherOf(key).decrypt(ivOf(sent), sent.subarray(RECORD)).copy(frame, RECORD);
  if (frame.readUInt32BE(AT.mark) !== MARK) {
    if (key) throw new NotAFrame('KEY-1', 'a body that does not decrypt under the key for its type');
    throw new NotAFrame('END-1', 'an ERROR whose body is not in the clear');
  }
  if (frame.readUInt32BE(AT.checksum) !== checksumOf(frame)) throw new NotAFrame('FRM-1', 'a wrong checksum');
  if (fieldsEnd(frame) > frame.length) throw new NotAFrame('FRM-1', 'a length that runs past the last record');
  return frame;
}

/** Whether the mark comes out of a frame's first block. With no key, whether it is in the clear. */
export function isUnder(sent: Buffer, key: Buffer | undefined): boolean {
  const block = sent.subarray(RECORD, RECORD + 8);
  return (key ? cipherOf(key).decrypt(ivOf(sent), block) : block).readUInt32BE() === MARK;
}

export const ivOf = (frame: Buffer): Buffer => frame.subarray(AT.iv, AT.iv + 8);
export const fieldsEnd = (frame: Buffer): number => AT.fields + frame.readUInt16BE(AT.length);
export const hex = (bytes: Buffer): string => `X'${bytes.toString('hex').toUpperCase()}'`;

/** DES ignores the low bit of each byte. */
export function sameKey(one: Buffer, other: Buffer): boolean {
  return one.every((byte, index) => (byte | 1) === ((other[index] ?? 0) | 1));
}

/** With odd parity, which some configuration formats insist on. */
export function randomKey(): Buffer {
  const ones = (byte: number): number => byte.toString(2).replaceAll('0', '').length;
  const key = Buffer.from(randomBytes(8).map((byte) => (ones(byte) % 2 === 0 ? byte ^ 1 : byte)));
  return WEAK_KEYS.some((weak) => sameKey(weak, key)) ? randomKey() : key;
}

function checksumOf(frame: Buffer): number {
  return crc32(Buffer.from(frame).fill(0, AT.checksum, AT.length));
}
