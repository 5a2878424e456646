// An IEBCOPY unload: two header records, then the blocks of a library's directory and members as they lay on disk.
import { Parser } from 'binary-parser';
import type { CodePage } from '../../protocol/ebcdic.js';
import { endOfText } from '../../protocol/records.js';
import { printable } from '../../support/errors.js';
import { blockedRecords, fixedRecords, type RecordFormat } from '../formats/record-format.js';
import { MalformedXmitError } from './damage.js';
import { readIspfStatistics, type IspfStatistics } from './ispf-statistics.js';

export interface LibraryMember {
  readonly name: string;
  /** Whether JCL could name it. The bytes decide, since the national characters look different in each code page. */
  readonly standardName: boolean;
  /** Where it lay in the library. An alias has that of its member. */
  readonly ttr: number;
  readonly alias: boolean;
  readonly statistics: IspfStatistics | undefined;
  readonly records: readonly Buffer[];
}

export interface Unload {
  readonly pdse: boolean;
  readonly members: readonly LibraryMember[];
}

interface UnloadHeader {
  readonly flags: number;
  readonly mark: number;
  readonly tracksPerCylinder: number;
  readonly headerRecords: number;
}

interface Track {
  readonly cylinder: number;
  readonly head: number;
}

interface Extent extends Track {
  readonly tracks: number;
}

interface BlockHeader extends Track {
  readonly flags: number;
  readonly extent: number;
  readonly record: number;
  readonly keyLength: number;
  readonly dataLength: number;
}

interface UnloadBlock extends BlockHeader {
  readonly data: Buffer;
}

type MemberDirectoryEntry = Omit<LibraryMember, 'records'>;

const COPYR1 = new Parser()
  .uint8('flags')
  .bit24('mark')
  .seek(22)
  .uint16be('tracksPerCylinder')
  .seek(8)
  .uint16be('headerRecords');
const COPYR1_BYTES = 38;
const COPYR1_MARK = 0xca6d0f;
const COPYR1_FLAGS = { pdse: 0x01, format: 0xc0, failed: 0x80 };

const EXTENT = new Parser().seek(6).uint16be('cylinder').uint16be('head').seek(4).uint16be('tracks');
const COPYR2 = new Parser().seek(16).array('extents', { type: EXTENT, length: 16 });
const COPYR2_BYTES = 16 + 16 * 16;

const BLOCK_HEADER = new Parser()
  .uint8('flags')
  .uint8('extent')
  .seek(2)
  .uint16be('cylinder')
  .uint16be('head')
  .uint8('record')
  .uint8('keyLength')
  .uint16be('dataLength');
const BLOCK_HEADER_BYTES = 12;
/** In a PDSE, blocks with one of these flags repeat a member's address but hold its attributes. */
const ATTRIBUTE_FLAGS = 0x06;

const DIRECTORY_KEY_BYTES = 8;
const DIRECTORY_DATA_BYTES = 256;
const NAME_BYTES = 8;
const ENTRY_BYTES = 12;
const ENTRY_FLAGS = { alias: 0x80, ttrs: 0x60, halfwords: 0x1f };
const LAST_NAME = Buffer.alloc(NAME_BYTES, 0xff);
/** In hexadecimal: letters and the national characters, then digits too, then blanks. */
const STANDARD_NAME = /^(?!f)(?:[cd][1-9]|e[2-9]|5b|7[bc]|f\d)+(?:40)*$/;

export function readUnload(records: readonly Buffer[], format: RecordFormat, page: CodePage): Unload {
  const header = parse<UnloadHeader>(COPYR1, records[0], COPYR1_BYTES, 'the first header of the library');
  if (header.mark !== COPYR1_MARK) throw new MalformedXmitError('the library does not begin as an IEBCOPY unload does');
  if ((header.flags & COPYR1_FLAGS.format) === COPYR1_FLAGS.failed) {
    throw new MalformedXmitError('IEBCOPY marked the unload of the library as incomplete');
  }
  const { extents } = parse<{ extents: Extent[] }>(COPYR2, records[1], COPYR2_BYTES, 'the list of extents');
  const pdse = Boolean(header.flags & COPYR1_FLAGS.pdse);
  const [directory = [], ...runs] = runsOf(records.slice(header.headerRecords || 2));

  const runAt = new Map<number, UnloadBlock[]>();
  for (const run of runs) {
    if (pdse && run[0]!.flags & ATTRIBUTE_FLAGS) continue;
    const ttr = ttrOf(run[0]!, extents, header.tracksPerCylinder);
    if (!runAt.has(ttr)) runAt.set(ttr, run);
  }

  const recordsAt = new Map<number, Buffer[]>();
  const members = readDirectory(directory, page).map((entry) => {
    const name = printable(entry.name);
    const run = runAt.get(entry.ttr);
    if (!run) throw new MalformedXmitError(`the directory lists member ${name}, but its data is missing`);
    const memberRecords = recordsAt.get(entry.ttr) ?? deblock(run, format);
    if (!memberRecords) throw new MalformedXmitError(`the blocks of member ${name} are not ${format.recfm} records`);
    recordsAt.set(entry.ttr, memberRecords);
    return { ...entry, records: memberRecords };
  });
  return { pdse, members };
}

function parse<T>(layout: Parser, bytes: Buffer | undefined, length: number, what: string): T {
  if (!bytes || bytes.length < length) throw new MalformedXmitError(`${what} is cut short`);
  return layout.parse(bytes) as T;
}

/** The directory and each member are a run of blocks, of which the last is empty. Records may hold several blocks. */
function runsOf(records: readonly Buffer[]): UnloadBlock[][] {
  const runs: UnloadBlock[][] = [];
  let run: UnloadBlock[] = [];
  for (const record of records) {
    for (let offset = 0; offset < record.length;) {
      const header = parse<BlockHeader>(BLOCK_HEADER, record.subarray(offset), BLOCK_HEADER_BYTES, 'a block header');
      const start = offset + BLOCK_HEADER_BYTES + header.keyLength;
      offset = start + header.dataLength;
      if (offset > record.length)
        throw new MalformedXmitError('a block of the library runs past the end of its record');
      run.push({ ...header, data: record.subarray(start, offset) });
      if (header.dataLength > 0) continue;
      runs.push(run);
      run = [];
    }
  }
  if (run.length > 0) throw new MalformedXmitError('the last blocks of the library have no end mark');
  return runs;
}

function readDirectory(run: readonly UnloadBlock[], page: CodePage): MemberDirectoryEntry[] {
  const entries = new Map<string, MemberDirectoryEntry>();
  for (const { keyLength, data } of run) {
    if (keyLength !== DIRECTORY_KEY_BYTES || data.length !== DIRECTORY_DATA_BYTES) break;
    const used = data.subarray(0, data.readUInt16BE());
    for (let offset = 2; offset < used.length;) {
      if (used.subarray(offset, offset + NAME_BYTES).equals(LAST_NAME)) return [...entries.values()];
      const end = offset + ENTRY_BYTES + 2 * ((used[offset + ENTRY_BYTES - 1] ?? 0) & ENTRY_FLAGS.halfwords);
      if (end > used.length) throw new MalformedXmitError('an entry of the directory runs past the end of its block');
      const entry = readEntry(used.subarray(offset, end), page);
      if (entries.has(entry.name))
        throw new MalformedXmitError(`the directory lists member ${printable(entry.name)} twice`);
      entries.set(entry.name, entry);
      offset = end;
    }
  }
  throw new MalformedXmitError('the directory of the library has no last entry');
}

function readEntry(bytes: Buffer, page: CodePage): MemberDirectoryEntry {
  const flags = bytes.readUInt8(ENTRY_BYTES - 1);
  return {
    name: page.decode(bytes, 0, endOfText(bytes, 0, NAME_BYTES)),
    standardName: STANDARD_NAME.test(bytes.toString('hex', 0, NAME_BYTES)),
    ttr: bytes.readUIntBE(NAME_BYTES, 3),
    alias: Boolean(flags & ENTRY_FLAGS.alias),
    statistics: flags & ENTRY_FLAGS.ttrs ? undefined : readIspfStatistics(bytes.subarray(ENTRY_BYTES), page),
  };
}

/** The directory counts tracks from the start of the library, while a block has its address on the volume. */
function ttrOf(block: UnloadBlock, extents: readonly Extent[], tracksPerCylinder: number): number {
  const extent = extents[block.extent];
  if (!extent)
    throw new MalformedXmitError(`a block lies in extent ${block.extent + 1}, which the library does not have`);
  const earlier = extents.slice(0, block.extent).reduce((sum, { tracks }) => sum + tracks, 0);
  const track = earlier + trackOnVolume(block, tracksPerCylinder) - trackOnVolume(extent, tracksPerCylinder);
  return track * 256 + block.record;
}

function trackOnVolume({ cylinder, head }: Track, tracksPerCylinder: number): number {
  if (tracksPerCylinder !== 15) return cylinder * tracksPerCylinder + head;
  // A 3390 needs four bits for the head. An extended address volume uses the other twelve for the cylinder.
  return ((head >> 4) * 0x10000 + cylinder) * tracksPerCylinder + (head & 0xf);
}

function deblock(run: readonly UnloadBlock[], format: RecordFormat): Buffer[] | undefined {
  const blocks = run.slice(0, -1).map((block) => block.data);
  if (format.kind === 'U') return blocks;
  const bytes = Buffer.concat(blocks);
  return format.kind === 'F' ? fixedRecords(bytes, format.lrecl) : blockedRecords(bytes);
}
