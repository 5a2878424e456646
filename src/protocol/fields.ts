// Fields are a tag (1 byte), a length (2) and a value. This file writes them; field-reader.ts reads them.
import { EBCDIC_BLANK, UnmappableError, type CodePage } from './ebcdic.js';
import { EncodeError } from './errors.js';
import { KEY_BYTES } from './keys.js';
import { MAX_NAME_LENGTH, MAX_PASSWORD_LENGTH, type WireType, type FieldSchemas } from './schema.js';

export const FIELD_HEAD_BYTES = 3;
export const NAME_UNIT = 8;

export type Bag = Readonly<Record<string, unknown>>;

/** A declaration, arranged for speed. */
export interface MessageLayout {
  readonly slots: readonly Slot[];
  readonly byTag: readonly (Slot | undefined)[];
}

export interface Slot {
  readonly name: string;
  readonly tag: number;
  readonly type: WireType;
  readonly kind: WireType['kind'];
  readonly count: 'one' | 'optional' | 'list';
  /** For a group. */
  readonly inner: MessageLayout | undefined;
}

const layouts = new WeakMap<FieldSchemas, MessageLayout>();

export function layoutOf(fields: FieldSchemas): MessageLayout {
  const known = layouts.get(fields);
  if (known) return known;
  const slots = Object.entries(fields).map(([name, { tag, type, count }]): Slot => {
    const inner = type.kind === 'group' ? layoutOf(type.fields) : undefined;
    return { name, tag, type, kind: type.kind, count, inner };
  });
  const layout = { slots, byTag: Array.from({ length: 256 }, (_, tag) => slots.find((slot) => slot.tag === tag)) };
  layouts.set(fields, layout);
  return layout;
}

/** The bytes that `values` take on the wire. It checks every value, so that writing cannot go wrong half-way. */
export function measure(layout: MessageLayout, values: Bag): number {
  let size = 0;
  for (const slot of layout.slots) {
    const value = values[slot.name];
    if (slot.count === 'list') {
      if (!Array.isArray(value)) throw unfit(slot, 'must be a list');
      for (const item of value) size += FIELD_HEAD_BYTES + measureValue(slot, item);
    } else if (value !== undefined) size += FIELD_HEAD_BYTES + measureValue(slot, value);
    else if (slot.count === 'one') throw unfit(slot, 'is missing');
  }
  return size;
}

function measureValue(slot: Slot, value: unknown): number {
  const { type } = slot;
  switch (type.kind) {
    case 'number':
      if (typeof value === 'number' && Number.isInteger(value) && value >= 0 && value < LIMITS[type.bytes]) {
        return type.bytes;
      }
      throw unfit(slot, `must be a whole number from 0 to ${LIMITS[type.bytes] - 1}`);
    case 'flag':
      if (typeof value === 'boolean') return 1;
      throw unfit(slot, 'must be true or false');
    case 'choice':
      if (type.names.includes(value as string)) return 1;
      throw unfit(slot, `must be one of ${type.names.join(', ')}`);
    case 'group':
      if (typeof value === 'object' && value !== null) return measure(slot.inner!, value as Bag);
      throw unfit(slot, 'must be an object');
    default:
      if (typeof value === 'string') return measureString(slot, value);
      throw unfit(slot, 'must be a string');
  }
}

const LIMITS = { 1: 2 ** 8, 2: 2 ** 16, 4: 2 ** 32, 6: 2 ** 48 };
const LONE_SURROGATE = /\p{Cs}/u;

function measureString(slot: Slot, value: string): number {
  switch (slot.kind) {
    case 'name':
      if (value.length > MAX_NAME_LENGTH) throw unfit(slot, `is longer than ${MAX_NAME_LENGTH} characters`);
      if (value.endsWith(' ')) throw unfit(slot, 'ends in a blank, which would read as padding');
      return paddedLength(value);
    case 'password':
      if (value.length > MAX_PASSWORD_LENGTH) throw unfit(slot, `is longer than ${MAX_PASSWORD_LENGTH} characters`);
      return value.length;
    case 'key':
      if (!/^[0-9A-F]{16}$/i.test(value)) throw unfit(slot, 'must be 16 hexadecimal digits');
      return KEY_BYTES;
    default:
      if (LONE_SURROGATE.test(value)) throw unfit(slot, 'is not well-formed Unicode');
      return Buffer.byteLength(value);
  }
}

/** Writes values that `measure` has passed, and gives the offset after them. */
export function writeFields(layout: MessageLayout, values: Bag, page: CodePage, target: Buffer, start: number): number {
  let at = start;
  for (const slot of layout.slots) {
    const value = values[slot.name];
    if (slot.count === 'list') for (const item of value as unknown[]) at = writeField(slot, item, page, target, at);
    else if (value !== undefined) at = writeField(slot, value, page, target, at);
  }
  return at;
}

function writeField(slot: Slot, value: unknown, page: CodePage, target: Buffer, at: number): number {
  const start = at + FIELD_HEAD_BYTES;
  const length = writeValue(slot, value, page, target, start);
  target[at] = slot.tag;
  target[at + 1] = length >>> 8;
  target[at + 2] = length;
  return start + length;
}

function writeValue(slot: Slot, value: unknown, page: CodePage, target: Buffer, at: number): number {
  const { type } = slot;
  switch (type.kind) {
    case 'number':
      return target.writeUIntBE(value as number, at, type.bytes) - at;
    case 'flag':
      return target.writeUInt8(value ? 1 : 0, at) - at;
    case 'choice':
      return target.writeUInt8(type.names.indexOf(value as string) + 1, at) - at;
    case 'group':
      return writeFields(slot.inner!, value as Bag, page, target, at) - at;
    case 'text':
      return target.write(value as string, at);
    case 'key':
      return target.write(value as string, at, 'hex');
    case 'password':
      return writeEbcdic(slot, value as string, page, target, at);
    case 'name': {
      const padded = paddedLength(value as string);
      for (let n = writeEbcdic(slot, value as string, page, target, at); n < padded; n++) target[at + n] = EBCDIC_BLANK;
      return padded;
    }
  }
}

function writeEbcdic(slot: Slot, value: string, page: CodePage, target: Buffer, at: number): number {
  try {
    page.encodeInto(value, target, at);
    return value.length;
  } catch (error) {
    throw error instanceof UnmappableError ? unfit(slot, `has a character that ${page.name} lacks`) : error;
  }
}

function paddedLength(name: string): number {
  return Math.max(1, Math.ceil(name.length / NAME_UNIT)) * NAME_UNIT;
}

function unfit(slot: Slot, why: string): EncodeError {
  return new EncodeError(`The field ${slot.name} ${why}`);
}
