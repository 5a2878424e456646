// Names every byte of a frame.
import type { CodePage } from '../../protocol/ebcdic.js';
import { ProtocolError } from '../../protocol/errors.js';
import { FIELD_HEAD_BYTES } from '../../protocol/fields.js';
import { BODY_OFFSETS } from '../../protocol/frame.js';
import { HEADER_OFFSETS } from '../../protocol/header.js';
import { typeOfNumber } from '../../protocol/messages.js';
import { endOfText, RECORD_BYTES } from '../../protocol/records.js';
import { isSecret } from '../../protocol/schema.js';
import { nameOfCode } from '../play/compare.js';
import type { FieldSpan, FrameReading } from '../frames/spans.js';

/** Offsets are from the start of the frame. */
export interface Annotation {
  readonly start: number;
  readonly end: number;
  readonly name: string;
  readonly value?: string | undefined;
  /** The bytes are not to be shown. */
  readonly hidden?: boolean;
}

export interface Damage {
  /** From the start of the frame. */
  readonly offset: number;
  readonly rule: string;
  readonly text: string;
}

/** A frame, or a stretch of bytes that is none, with what is known about it. */
export interface AnnotatedBlock {
  readonly title: string;
  /** Where it begins in its stream. */
  readonly offset: number;
  /** Decrypted, where that could be done. */
  readonly bytes: Buffer;
  readonly page: CodePage;
  readonly annotations: readonly Annotation[];
  readonly damage?: Damage | undefined;
}

export function damageOf(fault: ProtocolError | undefined): Damage | undefined {
  return fault && { offset: fault.offset ?? 0, rule: fault.rule, text: fault.message };
}

export function nameOfType(type: number): string {
  return typeOfNumber(type) ?? `unknown type X'${type.toString(16).toUpperCase().padStart(4, '0')}'`;
}

/** As much of the header record as there is. */
export function annotateHeader(bytes: Buffer): Annotation[] {
  const { magic, format, type, requestId, sequence, records, iv } = HEADER_OFFSETS;
  const parts: [name: string, start: number, length: number, show?: (value: number) => string][] = [
    ['magic', magic, 4],
    ['format', format, 1, String],
    ['reserved', format + 1, 1],
    ['type', type, 2, nameOfType],
    ['request id', requestId, 4, String],
    ['sequence', sequence, 4, String],
    ['records', records, 2, String],
    ['reserved', records + 2, iv - records - 2],
    ['IV', iv, 8],
    ['reserved', iv + 8, RECORD_BYTES - iv - 8],
  ];
  return parts
    .filter(([, start]) => start < bytes.length)
    .map(([name, start, length, show]) => {
      const end = Math.min(start + length, bytes.length);
      return { start, end, name, value: end === start + length ? show?.(bytes.readUIntBE(start, length)) : undefined };
    });
}

/** A decrypted body. `isSensitive` picks further text to hide, besides the fields that are declared secret. */
export function annotateBody(
  plain: Buffer,
  page: CodePage,
  { spans, fault }: FrameReading,
  hide: { readonly secrets: boolean; readonly isSensitive: (text: string) => boolean },
): Annotation[] {
  const type = typeOfNumber(plain.readUInt16BE(HEADER_OFFSETS.type));
  const length = plain.readUInt16BE(BODY_OFFSETS.length);
  const end = Math.min(BODY_OFFSETS.fields + length, plain.length);
  // A field with a wrong length may have swallowed its neighbour, so its value counts as unread.
  const isAtFault = (part: Annotation): boolean => part.start - FIELD_HEAD_BYTES === fault?.offset;
  const fields = spans.flatMap((span) => {
    const [head, ...value] = annotateField(plain, page, span, `${type}`, hide);
    return [head!, ...value.filter((part) => !(hide.secrets && isAtFault(part)))];
  });
  const read = fields.at(-1)?.end ?? BODY_OFFSETS.fields;
  // Bytes that cannot be read may be a password.
  const unread = { start: read, end, name: fault ? 'not read' : 'fields', hidden: hide.secrets };
  const isBlank = endOfText(plain, end, plain.length) === end;
  const fill = { start: end, end: plain.length, name: 'fill', hidden: hide.secrets && !isBlank };
  const rest = [...fields, unread, fill].filter((part) => part.end > part.start);
  return [
    { start: BODY_OFFSETS.mark, end: BODY_OFFSETS.checksum, name: 'mark' },
    // With all else in view, a password could be searched for by its checksum.
    {
      start: BODY_OFFSETS.checksum,
      end: BODY_OFFSETS.length,
      name: 'checksum',
      hidden: rest.some((part) => part.hidden),
    },
    { start: BODY_OFFSETS.length, end: BODY_OFFSETS.fields, name: 'length', value: String(length) },
    ...rest,
  ];
}

function annotateField(
  plain: Buffer,
  page: CodePage,
  span: FieldSpan,
  type: string,
  hide: Parameters<typeof annotateBody>[3],
): Annotation[] {
  const { slot, within, start, end } = span;
  const from = start + FIELD_HEAD_BYTES;
  const name = [within, slot?.name ?? 'unknown field'].filter(Boolean).join('.');
  const head = { start, end: from, name: `${name}: tag ${plain[start]}, length ${end - from}` };
  if (slot?.kind === 'group') return [head];
  const value = valueOf(plain, page, span, `${type}.${name}`);
  const hidden =
    hide.secrets && (!slot || isSecret(slot.type) || (typeof value === 'string' && hide.isSensitive(value)));
  const shown = typeof value === 'string' ? JSON.stringify(value) : value?.text;
  return [head, { start: from, end, name, value: hidden ? undefined : shown, hidden }];
}

/** Text comes as a string, and anything else as it is to be shown. The field may be the malformed one. */
function valueOf(
  plain: Buffer,
  page: CodePage,
  { slot, start, end }: FieldSpan,
  path: string,
): string | { text: string } | undefined {
  const from = start + FIELD_HEAD_BYTES;
  const type = slot?.type;
  switch (type?.kind) {
    case 'number': {
      if (end - from !== type.bytes) return undefined;
      const number = plain.readUIntBE(from, type.bytes);
      return { text: [String(number), nameOfCode(path, number)].filter(Boolean).join(' ') };
    }
    case 'flag':
      return { text: ['no', 'yes'][plain[from] ?? -1] ?? 'neither yes nor no' };
    case 'choice':
      return { text: type.names[(plain[from] ?? 0) - 1] ?? 'unknown' };
    case 'name':
      return page.decode(plain, from, endOfText(plain, from, end));
    case 'password':
      return page.decode(plain, from, end);
    case 'text':
      return plain.toString('utf8', from, end);
    default:
      return undefined;
  }
}

export function cutShort(have: number, need: number): ProtocolError {
  return new ProtocolError('MALFORMED', `The frame is cut short: it has ${have} of ${need} bytes`, 'FRM-1', have);
}
