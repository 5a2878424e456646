// spec/3-fields.md. The writer does as it is told, right or wrong. The reader is strict.
import { isUtf8 } from 'node:buffer';
import type { CodePage } from '../../protocol/ebcdic.js';
import type { WireFieldType, SpecLayout } from './messages.js';

export type WireValue = string | number | boolean | Buffer | WireValues;

/**
 * Fields to send, in the order given. A Buffer is sent as it is, an array repeats its tag whatever the field's count,
 * and a name such as `tag200` makes a field that the layout does not have.
 */
export interface WireValues {
  readonly [name: string]: WireValue | readonly WireValue[] | undefined;
}

export class MalformedFields extends Error {}

const BLANK = 0x40;
const SIZES = { u8: 1, u16: 2, u32: 4, u48: 6, flag: 1, key: 8 } as const;

export function field(tag: number, value: Buffer, claimedLength = value.length): Buffer {
  return Buffer.concat([Buffer.of(tag, claimedLength >> 8, claimedLength & 0xff), value]);
}

export function blanks(count: number): Buffer {
  return Buffer.alloc(count, BLANK);
}

export function writeFields(layout: SpecLayout, values: WireValues, page: CodePage): Buffer {
  const parts = Object.entries(values).flatMap(([name, given]) => {
    const row = layout[name] ?? { tag: Number(/^tag(\d+)$/.exec(name)?.[1]), type: 'text' };
    if (Number.isNaN(row.tag)) throw new TypeError(`This message has no field ${name}`);
    const items = given === undefined ? [] : [given].flat();
    return items.map((item) => field(row.tag, writeValue(row.type, item, page)));
  });
  return Buffer.concat(parts);
}

function writeValue(type: WireFieldType, value: WireValue, page: CodePage): Buffer {
  if (Buffer.isBuffer(value)) return value;
  if (typeof type === 'object') {
    if ('group' in type) return writeFields(type.group, value as WireValues, page);
    return Buffer.of(typeof value === 'string' ? type.choices.indexOf(value) + 1 : Number(value));
  }
  if (type === 'text') return Buffer.from(value as string);
  if (type === 'password') return page.encode(value as string);
  if (type === 'name') {
    const name = value as string;
    return page.encode(name.padEnd(Math.max(8, Math.ceil(name.length / 8) * 8)));
  }
  const bytes = Buffer.alloc(SIZES[type]);
  bytes.writeUIntBE(Number(value), 0, bytes.length);
  return bytes;
}

export function readFields(layout: SpecLayout, bytes: Buffer, page: CodePage): WireValues {
  const found = new Map<number, Buffer[]>();
  for (let at = 0; at < bytes.length;) {
    const end = at + 3 <= bytes.length ? at + 3 + bytes.readUInt16BE(at + 1) : Infinity;
    if (end > bytes.length) throw new MalformedFields('a field runs past the end of its message or group');
    const tag = bytes.readUInt8(at);
    if (!found.has(tag)) found.set(tag, []);
    found.get(tag)?.push(bytes.subarray(at + 3, end));
    at = end;
  }
  const values: Record<string, WireValue | WireValue[] | undefined> = {};
  for (const [name, { tag, type, count }] of Object.entries(layout)) {
    const items = (found.get(tag) ?? []).map((value) => readValue(name, type, value, page));
    if (count === 'one' && items.length === 0) throw new MalformedFields(`${name} is missing`);
    if (count !== 'list' && items.length > 1) throw new MalformedFields(`${name} appears ${items.length} times`);
    if (items.length > 0) values[name] = count === 'list' ? items : items[0];
  }
  return values;
}

function readValue(name: string, type: WireFieldType, bytes: Buffer, page: CodePage): WireValue {
  const require = (condition: boolean, fault = `has ${bytes.length} bytes`): void => {
    if (!condition) throw new MalformedFields(`${name} ${fault}`);
  };
  if (typeof type === 'object') {
    if ('group' in type) return readFields(type.group, bytes, page);
    require(bytes.length === 1);
    const choice = type.choices[bytes.readUInt8() - 1];
    require(choice !== undefined || name === 'kind', `is ${bytes[0]}, which is not listed`);
    return choice ?? bytes.readUInt8();
  }
  switch (type) {
    case 'text':
      require(isUtf8(bytes), 'is not UTF-8');
      return bytes.toString();
    case 'password':
      require(bytes.length <= 100);
      return page.decode(bytes);
    case 'name':
      require(bytes.length >= 8 && bytes.length <= 64 && bytes.length % 8 === 0);
      return page.decode(bytes).replace(/ +$/, '');
    default:
      require(bytes.length === SIZES[type]);
      if (type === 'key') return Buffer.from(bytes);
      if (type !== 'flag') return bytes.readUIntBE(0, bytes.length);
      require(bytes.readUInt8() <= 1, `is ${bytes[0]}, not 0 or 1`);
      return bytes[0] === 1;
  }
}
