import type { CodePage } from '../../protocol/ebcdic.js';
import { DAY_MS } from '../../support/time.js';

/** What the ISPF editor keeps in a member's directory entry. Times are the host's local time. */
export interface IspfStatistics {
  /** Version and level, as 01.05. */
  readonly version: string;
  readonly created: string;
  readonly changed: string;
  readonly lines: number;
  readonly initialLines: number;
  readonly modifiedLines: number;
  readonly user: string;
}

const STANDARD_BYTES = 30;
const EXTENDED_BYTES = 40;
const EXTENDED_FLAG = 0x20;

/** A load module's user data may have the same length, so only valid dates and times make it statistics. */
export function readIspfStatistics(data: Buffer, page: CodePage): IspfStatistics | undefined {
  if (data.length !== STANDARD_BYTES && data.length !== EXTENDED_BYTES) return undefined;
  const created = packedDate(data.subarray(4, 8));
  const changed = packedDate(data.subarray(8, 12));
  const time = [12, 13, 3].map((offset) => data.toString('hex', offset, offset + 1)).join(':');
  if (!created || !changed || !/^([01]\d|2[0-3]):[0-5]\d:[0-5]\d$/.test(time)) return undefined;
  const extended = data.length === EXTENDED_BYTES && data.readUInt8(2) & EXTENDED_FLAG;
  const count = (index: number): number =>
    extended ? data.readUInt32BE(28 + 4 * index) : data.readUInt16BE(14 + 2 * index);
  return {
    version: [0, 1].map((offset) => String(data[offset]).padStart(2, '0')).join('.'),
    created,
    changed: `${changed}T${time}`,
    lines: count(0),
    initialLines: count(1),
    modifiedLines: count(2),
    user: page.decode(data, 20, 28).trimEnd(),
  };
}

/** Packed decimal 0cyydddF: years since 1900, and the day of the year. */
function packedDate(bytes: Buffer): string | undefined {
  const digits = /^0([01]\d\d)(\d{3})[cf]$/.exec(bytes.toString('hex'));
  if (!digits) return undefined;
  const year = 1900 + Number(digits[1]);
  const date = new Date(Date.UTC(year, 0, 1) + (Number(digits[2]) - 1) * DAY_MS);
  return date.getUTCFullYear() === year ? date.toISOString().slice(0, 10) : undefined;
}
