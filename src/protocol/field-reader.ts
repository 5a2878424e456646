import { isUtf8 } from 'node:buffer';
import type { CodePage } from './ebcdic.js';
import { ProtocolError } from './errors.js';
import { FIELD_HEAD_BYTES, NAME_UNIT, type MessageLayout, type Slot } from './fields.js';
import { formatKey, KEY_BYTES } from './keys.js';
import { endOfText } from './records.js';
import { MAX_NAME_LENGTH, MAX_PASSWORD_LENGTH } from './schema.js';

/** Told of each field before its value is read, for tools that annotate bytes. An unknown field has no slot. */
export type FieldObserver = (slot: Slot | undefined, offset: number, length: number) => void;

export interface FieldSource {
  readonly bytes: Buffer;
  readonly page: CodePage;
  readonly observe: FieldObserver | undefined;
}

/** Reads the fields between `start` and `end` into `values`, and never looks outside that span. */
export function readFields(
  layout: MessageLayout,
  source: FieldSource,
  start: number,
  end: number,
  values: Record<string, unknown>,
): Record<string, unknown> {
  const { bytes } = source;
  for (let at = start; at < end;) {
    const from = at + FIELD_HEAD_BYTES;
    const to = from > end ? from : from + ((bytes[at + 1]! << 8) | bytes[at + 2]!);
    if (to > end) throw malformed('A field runs past the end of its message or group', 'FLD-1', at);
    const slot = layout.byTag[bytes[at]!];
    source.observe?.(slot, at, to - from);
    if (slot) {
      const earlier = values[slot.name];
      if (slot.count !== 'list' && earlier !== undefined) throw unfit(slot, 'appears twice', 'FLD-5', from);
      const value = readValue(slot, source, from, to);
      if (slot.count !== 'list') values[slot.name] = value;
      else if (earlier === undefined) values[slot.name] = [value];
      else (earlier as unknown[]).push(value);
    }
    at = to;
  }
  for (const slot of layout.slots) {
    if (slot.count === 'optional' || values[slot.name] !== undefined) continue;
    if (slot.count === 'one') throw malformed(`The field ${slot.name} is missing`, 'FLD-4', start);
    values[slot.name] = [];
  }
  return values;
}

function readValue(slot: Slot, source: FieldSource, from: number, to: number): unknown {
  const { bytes, page } = source;
  const { type } = slot;
  const length = to - from;
  switch (type.kind) {
    case 'number':
      expectLength(slot, type.bytes, from, to);
      return bytes.readUIntBE(from, length);
    case 'flag':
      expectLength(slot, 1, from, to);
      if (bytes[from]! > 1) throw unfit(slot, 'is neither 0 nor 1', 'FLD-7', from);
      return bytes[from] === 1;
    case 'choice': {
      expectLength(slot, 1, from, to);
      const name = type.names[bytes[from]! - 1];
      if (name === undefined && !type.open) throw unfit(slot, 'is not one of its choices', 'FLD-7', from);
      return name ?? 'unknown';
    }
    case 'key':
      expectLength(slot, KEY_BYTES, from, to);
      return formatKey(bytes.subarray(from, to));
    case 'name':
      if (length === 0 || length > MAX_NAME_LENGTH || length % NAME_UNIT !== 0) {
        throw unfit(slot, `is not padded to a multiple of ${NAME_UNIT}, up to ${MAX_NAME_LENGTH}`, 'FLD-8', from);
      }
      return page.decode(bytes, from, endOfText(bytes, from, to));
    case 'password':
      if (length > MAX_PASSWORD_LENGTH) throw unfit(slot, `is longer than ${MAX_PASSWORD_LENGTH}`, 'FLD-9', from);
      return page.decode(bytes, from, to);
    case 'text': {
      const text = bytes.toString('utf8', from, to);
      // Bad bytes always decode to U+FFFD, so most text needs no second look.
      if (text.includes('\uFFFD') && !isUtf8(bytes.subarray(from, to)))
        throw unfit(slot, 'is not UTF-8', 'FLD-10', from);
      return text;
    }
    case 'group':
      return readFields(slot.inner!, source, from, to, {});
  }
}

function expectLength(slot: Slot, length: number, from: number, to: number): void {
  if (to - from !== length) throw unfit(slot, `has ${to - from} bytes, not ${length}`, 'FLD-6', from);
}

function unfit(slot: Slot, why: string, rule: string, valueOffset: number): ProtocolError {
  return malformed(`The field ${slot.name} ${why}`, rule, valueOffset - FIELD_HEAD_BYTES);
}

function malformed(message: string, rule: string, offset: number): ProtocolError {
  return new ProtocolError('MALFORMED', message, rule, offset);
}
