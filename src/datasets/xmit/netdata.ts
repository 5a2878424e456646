// NETDATA, the envelope of an XMIT file: a chain of segments that make up control records and data records.
import { DEFAULT_CODE_PAGE } from '../../protocol/ebcdic.js';
import { MalformedXmitError } from './damage.js';

const SEGMENT_HEADER_BYTES = 2;
const SEGMENT = { first: 0x80, last: 0x40, control: 0x20, recordNumber: 0x10, reserved: 0x0f };
const NAME_BYTES = 6;

const UNIT_KEYS = {
  dataSetName: 0x0002,
  message: 0x0028,
  blksize: 0x0030,
  lrecl: 0x0042,
  recfm: 0x0049,
  targetNode: 0x1001,
  targetUser: 0x1002,
  originNode: 0x1011,
  originUser: 0x1012,
  time: 0x1024,
  utility: 0x1028,
  libraryType: 0x8012,
} as const;

export type UnitName = keyof typeof UNIT_KEYS;

export type NetdataRecord =
  | { readonly type: 'data'; readonly bytes: Buffer }
  | { readonly type: 'control'; readonly name: string; readonly bytes: Buffer };

/** The records before INMR06. What follows that is padding, which may be zeros and must not be parsed. */
export function* netdataRecords(file: Buffer): Generator<NetdataRecord> {
  let segments: Buffer[] = [];
  let kind = 0;
  for (let offset = 0; ;) {
    const length = file[offset];
    if (length === undefined || offset + length > file.length) {
      throw new MalformedXmitError('it is cut short, and has no INMR06 record at its end');
    }
    const flags = file[offset + 1] ?? 0;
    const first = Boolean(flags & SEGMENT.first);
    if (length < SEGMENT_HEADER_BYTES || flags & SEGMENT.reserved || first !== (segments.length === 0)) {
      throw new MalformedXmitError(`the chain of segments breaks at byte ${offset}`);
    }
    if (first) kind = flags;
    segments.push(file.subarray(offset + SEGMENT_HEADER_BYTES, offset + length));
    offset += length;
    if (!(flags & SEGMENT.last)) continue;

    const bytes = Buffer.concat(segments);
    segments = [];
    if (kind & SEGMENT.control) {
      const name = DEFAULT_CODE_PAGE.decode(bytes.subarray(0, NAME_BYTES));
      if (name === 'INMR06') return;
      yield { type: 'control', name, bytes: bytes.subarray(NAME_BYTES) };
    } else if (!(kind & SEGMENT.recordNumber)) {
      yield { type: 'data', bytes };
    }
  }
}

/** The text units of a control record. Each is a key and any number of values, and they come in any order. */
export class TextUnits {
  readonly #values = new Map<number, Buffer[]>();

  constructor(bytes: Buffer) {
    let offset = 0;
    const take = (length: number): Buffer => {
      if (offset + length > bytes.length)
        throw new MalformedXmitError('a text unit runs past the end of its control record');
      offset += length;
      return bytes.subarray(offset - length, offset);
    };
    const halfword = (): number => take(2).readUInt16BE();
    while (offset < bytes.length) {
      const values: Buffer[] = [];
      this.#values.set(halfword(), values);
      for (let count = halfword(); count > 0; count--) values.push(take(halfword()));
    }
  }

  has(name: UnitName): boolean {
    return this.#values.has(UNIT_KEYS[name]);
  }

  values(name: UnitName): readonly Buffer[] {
    return this.#values.get(UNIT_KEYS[name]) ?? [];
  }

  /** Senders differ in how many bytes they give a number. Zero if absent. */
  number(name: UnitName): number {
    return this.values(name)[0]?.reduce((value, byte) => value * 256 + byte, 0) ?? 0;
  }

  firstByte(name: UnitName): number {
    return this.values(name)[0]?.[0] ?? 0;
  }
}
