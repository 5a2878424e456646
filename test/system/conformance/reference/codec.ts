// The reference implementation's frames and fields. It shares no code with the product, and with the suite only the
// message tables and the field writer. Its DES is OpenSSL's.
import { isUtf8 } from 'node:buffer';
import { createCipheriv, createDecipheriv } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { SpecErrorName, WireFieldType, SpecLayout } from '../../../../src/conformance/wire/messages.js';
import type { CodePage } from '../../../../src/protocol/ebcdic.js';
import type { IsRuleBroken } from './faults.js';

// The fields of a message are whatever its table says.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type ParsedFields = Record<string, any>;

/** Ends the connection with an ERROR. */
export class ConnectionFailure extends Error {
  constructor(
    readonly code: SpecErrorName,
    text = '',
    readonly returnCode?: number,
  ) {
    super(text);
  }
}

/** Answers one request with a REFUSAL. */
export class Refusal extends Error {
  constructor(readonly code: SpecErrorName) {
    super(code);
  }
}

export function failIf(condition: unknown, code: SpecErrorName, text?: string) {
  if (condition) throw new ConnectionFailure(code, text);
}

function des(make: typeof createCipheriv | typeof createDecipheriv, key: Buffer | undefined, frame: Buffer) {
  if (!key) return Buffer.from(frame);
  const cipher = make('des-ede3-cbc', Buffer.concat([key, key, key]), frame.subarray(24, 32)).setAutoPadding(false);
  return Buffer.concat([frame.subarray(0, 80), cipher.update(frame.subarray(80)), cipher.final()]);
}

export const decrypt = (key: Buffer | undefined, frame: Buffer) => des(createDecipheriv, key, frame);
export const hasMark = (plain: Buffer) => plain.readUInt32BE(80) === 0xc2d6c4e8;

export function encodeFrame(header: ParsedFields, fields: Buffer, key: Buffer | undefined, broken: IsRuleBroken) {
  const records = Math.ceil((fields.length + 10) / 80);
  const frame = Buffer.alloc(80 * (records + 1)).fill(broken('FRM-9') ? 0 : 0x40, 90);
  frame.write('c6d6e4e301', 'hex');
  frame.writeUInt16BE(header.type, 6);
  frame.writeUInt32BE(header.id, 8);
  frame.writeUInt32BE(header.sequence, 12);
  frame.writeUInt16BE(records, 16);
  if (key) frame.writeBigUInt64BE(header.iv, 24);
  frame.write('c2d6c4e8', 80, 'hex');
  frame.writeUInt16BE(fields.length, 88);
  fields.copy(frame, 90);
  frame.writeUInt32BE(crc32(broken('FRM-1') && records > 2 ? frame.subarray(0, -80) : frame), 84);
  return des(createCipheriv, key, frame);
}

/** The size of the frame that this header begins. */
export function checkHeader(header: Buffer, broken: IsRuleBroken) {
  const records = header.readUInt16BE(16);
  failIf(header.readUInt32BE(0) !== 0xc6d6e4e3 && !broken('FRM-2'), 'BAD_HEADER');
  failIf(header[4] !== 1 && !broken('FRM-3'), 'BAD_HEADER');
  failIf(records === 0, broken('FRM-4') ? 'FRAME_TOO_LARGE' : 'BAD_HEADER');
  failIf(records > 818 && !broken('FRM-5'), 'FRAME_TOO_LARGE');
  failIf(broken('FRM-10') && header.subarray(32, 80).some(Boolean), 'BAD_HEADER');
  return 80 * (records + 1);
}

/** The bytes of a decrypted frame's fields. */
export function fieldBytesOf(plain: Buffer, broken: IsRuleBroken) {
  failIf(!hasMark(plain), broken('KEY-2') ? 'BAD_CHECKSUM' : 'WRONG_KEY');
  const checksum = plain.readUInt32BE(84);
  failIf(checksum !== crc32(plain.fill(0, 84, 88)) && !broken('KEY-3'), 'BAD_CHECKSUM');
  const end = 90 + plain.readUInt16BE(88);
  failIf(end > plain.length && !broken('FRM-11'), 'MALFORMED');
  return plain.subarray(90, end);
}

export function parse(layout: SpecLayout, bytes: Buffer, page: CodePage, broken: IsRuleBroken): ParsedFields {
  const fields: ParsedFields = {};
  for (let at = 0, lastTag = 0; at < bytes.length;) {
    failIf(at + 3 > bytes.length, 'MALFORMED');
    const [tag, end] = [bytes[at], at + 3 + bytes.readUInt16BE(at + 1)];
    failIf(end > bytes.length && !broken('FLD-1'), 'MALFORMED');
    const [name, row] = Object.entries(layout).find(([, row]) => row.tag === tag) ?? [];
    failIf(broken('FLD-2') && !row, 'MALFORMED');
    if (name && row) {
      failIf(broken('FLD-3') && tag < lastTag, 'MALFORMED');
      lastTag = tag;
      const value = parseValue(name, row.type, bytes.subarray(at + 3, end), page, broken);
      failIf(
        row.count !== 'list' && name in fields && !broken('FLD-5') && !broken('repeated-field', { field: name }),
        'MALFORMED',
        broken('END-7') ? `${value} again` : '',
      );
      if (row.count === 'list') (fields[name] ??= []).push(value);
      else fields[name] ??= value;
    }
    at = end;
  }
  if (broken('FLD-4') && 'password' in layout) fields.password ??= '';
  for (const [name, { count }] of Object.entries(layout)) {
    if (broken('missing-field', { field: name })) fields[name] ??= '';
    failIf(count === 'one' && !(name in fields), 'MALFORMED');
  }
  return fields;
}

function parseValue(name: string, type: WireFieldType, bytes: Buffer, page: CodePage, broken: IsRuleBroken) {
  if (broken('oversized-field', { field: name })) bytes = bytes.subarray(0, type === 'u48' ? 6 : 64);
  const { length } = bytes;
  if (typeof type === 'object' && 'group' in type) return parse(type.group, bytes, page, broken);
  if (type === 'text') {
    failIf(!isUtf8(bytes) && !broken('FLD-10'), 'MALFORMED');
    return bytes.toString();
  }
  if (type === 'name') {
    failIf((length % 8 !== 0 || length === 0 || length > 64) && !broken('FLD-8'), 'MALFORMED');
    return page.decode(bytes).replace(broken('FLD-11') ? /^ +| +$/g : / +$/, '');
  }
  if (type === 'password') {
    failIf(length > 100 && !broken('FLD-9'), 'MALFORMED');
    return broken('FLD-12') ? page.decode(bytes).trimEnd() : page.decode(bytes);
  }
  const size = typeof type === 'object' ? 1 : { u8: 1, u16: 2, u32: 4, u48: 6, flag: 1, key: 8 }[type];
  failIf(length !== size && !broken('FLD-6'), 'MALFORMED');
  if (type === 'key') return Buffer.from(bytes);
  const number = bytes.reduce((sum, byte) => sum * 256 + byte, 0);
  if (typeof type === 'object') {
    failIf(!type.choices[number - 1] && name !== 'kind', 'MALFORMED');
    return type.choices[number - 1] ?? number;
  }
  failIf(type === 'flag' && number > 1 && !broken('FLD-7'), 'MALFORMED');
  return type === 'flag' ? number !== 0 : number;
}
