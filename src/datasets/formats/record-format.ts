import { FanoutError } from '../../support/errors.js';

/** A block descriptor word and a record descriptor word are each a length of two bytes, and two of flags. */
const DESCRIPTOR_BYTES = 4;
const MAX_DESCRIBED_BYTES = 0xffff;
const EXTENDED_BDW = 0x80;

/** The third byte of a descriptor says whether the record goes on, and whether it began earlier. */
const SEGMENT_GOES_ON = 0x01;
const SEGMENT_BEGAN_EARLIER = 0x02;

export interface RecordFormat {
  readonly kind: 'F' | 'V' | 'U';
  /** As JCL spells it: FB, VBS, FBA. */
  readonly recfm: string;
  readonly lrecl: number;
  readonly blksize: number;
}

const KINDS = [undefined, 'V', 'F', 'U'] as const;
const RECFM_LETTERS = { B: 0x10, S: 0x08, A: 0x04, M: 0x02 };

/** Undefined where the RECFM byte names no kind of record, or fixed records have no length. */
export function recordFormat(recfmByte: number, lrecl: number, blksize: number): RecordFormat | undefined {
  const kind = KINDS[recfmByte >> 6];
  if (kind === undefined) return undefined;
  const letters = Object.entries(RECFM_LETTERS).flatMap(([letter, bit]) => (recfmByte & bit ? [letter] : []));
  // Unblocked fixed records may leave their length to BLKSIZE.
  const length = kind === 'F' ? lrecl || blksize : lrecl;
  if (kind === 'F' && length === 0) return undefined;
  return { kind, recfm: kind + letters.join(''), lrecl: length, blksize };
}

/** Undefined unless the bytes are a whole number of records. */
export function fixedRecords(bytes: Buffer, lrecl: number): Buffer[] | undefined {
  if (bytes.length % lrecl !== 0) return undefined;
  return Array.from({ length: bytes.length / lrecl }, (_, index) => bytes.subarray(index * lrecl, (index + 1) * lrecl));
}

/** The records of a run in which each has its RDW, with spanned ones joined. Undefined if the lengths do not add up. */
export function describedRecords(bytes: Buffer): Buffer[] | undefined {
  const records: Buffer[] = [];
  let segments: Buffer[] = [];
  for (let offset = 0; offset < bytes.length;) {
    if (offset + DESCRIPTOR_BYTES > bytes.length) return undefined;
    const end = offset + bytes.readUInt16BE(offset);
    const flags = bytes.readUInt8(offset + 2);
    if (end < offset + DESCRIPTOR_BYTES || end > bytes.length) return undefined;
    if (flags > (SEGMENT_GOES_ON | SEGMENT_BEGAN_EARLIER)) return undefined;
    if (Boolean(flags & SEGMENT_BEGAN_EARLIER) !== segments.length > 0) return undefined;
    segments.push(bytes.subarray(offset + DESCRIPTOR_BYTES, end));
    if (!(flags & SEGMENT_GOES_ON)) {
      records.push(Buffer.concat(segments));
      segments = [];
    }
    offset = end;
  }
  return segments.length === 0 ? records : undefined;
}

/** The records of a run of variable blocks, each with its BDW. Undefined if the lengths do not add up. */
export function blockedRecords(bytes: Buffer): Buffer[] | undefined {
  const contents: Buffer[] = [];
  for (let offset = 0; offset < bytes.length;) {
    if (offset + DESCRIPTOR_BYTES > bytes.length) return undefined;
    const extended = bytes.readUInt8(offset) & EXTENDED_BDW;
    const end = offset + (extended ? bytes.readUInt32BE(offset) & 0x7fffffff : bytes.readUInt16BE(offset));
    if (end < offset + DESCRIPTOR_BYTES || end > bytes.length) return undefined;
    contents.push(bytes.subarray(offset + DESCRIPTOR_BYTES, end));
    offset = end;
  }
  return describedRecords(Buffer.concat(contents));
}

/** The records as one run of bytes. Variable ones each get an RDW, since nothing else would mark their ends. */
export function joinRecords(records: readonly Buffer[], format: RecordFormat): Buffer {
  return Buffer.concat(format.kind === 'V' ? records.flatMap((record) => [descriptorOf(record), record]) : records);
}

function descriptorOf(record: Buffer): Buffer {
  const length = record.length + DESCRIPTOR_BYTES;
  if (length > MAX_DESCRIBED_BYTES) {
    throw new FanoutError(`A record of ${record.length} bytes is too long for a record descriptor word.`);
  }
  return Buffer.from([length >> 8, length & 0xff, 0, 0]);
}
