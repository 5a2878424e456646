// Builds frames from the spec, with OpenSSL's DES, so that test bytes never come from the codec's own writer.
import { createCipheriv } from 'node:crypto';
import { crc32 } from 'node:zlib';

export const hex = (text: string) => Buffer.from(text.replace(/\s/g, ''), 'hex');
export const KEY = hex('0123456789ABCDEF');
export const ALICE = hex('C1D3C9C3C5404040');

export function number(value: number, bytes: number) {
  const buffer = Buffer.alloc(bytes);
  buffer.writeUIntBE(value, 0, bytes);
  return buffer;
}

export const field = (tag: number, value: Uint8Array) =>
  Buffer.concat([number(tag, 1), number(value.length, 2), value]);

interface Options {
  id?: number;
  sequence?: number;
  key?: Uint8Array;
  extraRecords?: number;
  /** Changes the frame before its checksum is taken. */
  edit?: (plain: Buffer) => void;
}

export function frame(type: number, fields: Uint8Array[], options: Options = {}) {
  const { id = 0, sequence = 0, key = KEY, extraRecords = 0, edit } = options;
  const content = Buffer.concat(fields);
  const records = Math.ceil((10 + content.length) / 80) + extraRecords;
  const iv = type === 4 ? Buffer.alloc(8) : hex('1122334455667788');
  const head = [hex('C6D6E4E3 01 00'), number(type, 2), number(id, 4), number(sequence, 4), number(records, 2)];
  const body = Buffer.alloc(records * 80, 0x40);
  Buffer.concat([hex('C2D6C4E8 00000000'), number(content.length, 2), content]).copy(body);
  const plain = Buffer.concat([Buffer.concat([...head, Buffer.alloc(6), iv], 80), body]);
  edit?.(plain);
  plain.writeUInt32BE(crc32(plain), 84);
  if (type === 4) return plain;
  const cipher = createCipheriv('des-ede3-cbc', Buffer.concat([key, key, key]), iv).setAutoPadding(false);
  return Buffer.concat([plain.subarray(0, 80), cipher.update(plain.subarray(80))]);
}

export const helloFields = ({ min = 1, max = 1, role = 2, ccsid = 1047 } = {}) => [
  field(1, number(min, 2)),
  field(2, number(max, 2)),
  field(3, number(role, 1)),
  field(4, number(ccsid, 2)),
];

export const checkFields = [field(1, ALICE), field(2, hex('97A6'))];
