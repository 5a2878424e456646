// Searches an audit trail from its end, through its rotated files, a chunk at a time, so that it holds up no logon.
import { createHash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { fileError } from '../../../support/files.js';
import { withoutPosition } from '../../../support/logs/chain.js';
import { withLogFiles, type StoredLogFile } from '../../../support/logs/file-set.js';
import { DAY_MS } from '../../../support/time.js';
import { checkPaging, type ModelPage } from '../../model/census.js';
import { wordsOf } from './changes.js';
import { mentions, type AuditFilter } from './filter.js';
import { outcomeOf } from './outcomes.js';

export interface AuditEntry {
  /** For a logon that a gateway has reported, when it was made. */
  readonly time: number;
  readonly id: string;
  readonly text: string;
  readonly fields: Readonly<Record<string, unknown>>;
  /** How a request has ended, in words. */
  readonly outcome?: string | undefined;
}

const CHUNK_BYTES = 128 << 10;
/** A page ends after this much, however few entries it has found. */
const MAX_SCAN_BYTES = 128 << 20;
const NEWLINE = 0x0a;
/** A page's `next` is a file's number times this, plus an offset in that file. */
const OFFSETS_PER_FILE = 2 ** 38;
const FILE_NUMBERS = 2 ** 14;
/** A compressed file cannot be read from its end, so it is unpacked in memory. */
const MAX_UNPACKED_BYTES = 512 << 20;
/** The fields that name a user, the one that an entry is about first. */
const USER_FIELDS = ['user', 'subject', 'name', 'logonid', 'association', 'oldName', 'trustee', 'admin', 'actor'];

interface SearchedFile {
  readonly size: number;
  read(start: number, end: number): Promise<Buffer>;
}

/** The latest first. */
export async function searchAuditLog(path: string, filter: AuditFilter): Promise<ModelPage<AuditEntry>> {
  const { after, limit } = checkPaging(filter);
  // The words are looked for in JSON, where a quote or a backslash is escaped.
  const wanted = [...wordsOf(filter.text), filter.user ?? '', filter.platform ?? ''];
  const words = wanted.map((word) => JSON.stringify(word).slice(1, -1).toLowerCase());
  const matches = (text: string): boolean => words.every((word) => text.includes(word));
  const items: AuditEntry[] = [];
  return withLogFiles(path, async (files) => {
    const bases = basesOf(files);
    const offsetAfter = after % OFFSETS_PER_FILE;
    // If the page's file has been removed since, so have those before it.
    const first = after > 0 ? bases.indexOf(after - offsetAfter) : files.length - 1;
    let scanned = 0;
    for (let index = first; index >= 0; index--) {
      const pageTo = (offset: number): ModelPage<AuditEntry> => ({
        items,
        next: index === 0 && offset === 0 ? null : bases[index]! + offset,
      });
      const from = after > 0 && index === first ? offsetAfter : Infinity;
      for await (const { bytes, start } of chunksBefore(files[index]!, from)) {
        for (const { line, offset } of matches(bytes.toString().toLowerCase()) ? linesBackwards(bytes) : []) {
          const entry = matches(withoutPosition(line).toLowerCase()) ? parseEntry(line) : undefined;
          if (entry && isSelected(entry, filter) && items.push(entry) === limit) return pageTo(start + offset);
        }
        if (isLongBefore(bytes, filter.since)) return { items, next: null };
        if ((scanned += bytes.length) >= MAX_SCAN_BYTES) return pageTo(start);
      }
    }
    return { items, next: null };
  });
}

function isSelected(
  entry: AuditEntry,
  { user, platform, since = -Infinity, until = Infinity, outcome }: AuditFilter,
): boolean {
  const { time, id, text, fields } = entry;
  const isNamed = (names: readonly string[], name: string): boolean =>
    names.some((field) => typeof fields[field] === 'string' && fields[field].toLowerCase() === name.toLowerCase()) ||
    // An administrator's change names its object only in its text.
    ('actor' in fields && mentions(text, name));
  if (time < since || time > until || (outcome && !outcomeOf(id, fields)?.kinds.includes(outcome))) return false;
  return (!user || isNamed(USER_FIELDS, user)) && (!platform || isNamed(['platform'], platform));
}

/** Whether the search can stop at this chunk. The margin is for a clock that has been set back. */
function isLongBefore(chunk: Buffer, since: number | undefined): boolean {
  const written = since === undefined ? undefined : /"time":"([^"]+)"/.exec(chunk.toString('utf8', 0, 200))?.[1];
  return written !== undefined && Date.parse(written) < since! - DAY_MS;
}

/** A file's number comes from its first line, so that a rotation between two pages does not move a position. */
function basesOf(files: readonly StoredLogFile[]): number[] {
  const taken = new Set<number>();
  for (const { start } of files) {
    const firstLine = start.subarray(0, start.indexOf(NEWLINE) + 1);
    let number = 1 + (createHash('sha256').update(firstLine).digest().readUInt16BE() % FILE_NUMBERS);
    while (taken.has(number)) number++;
    taken.add(number);
  }
  return [...taken].map((number) => number * OFFSETS_PER_FILE);
}

/** Each chunk begins with a whole line, unless that line is longer than a chunk. */
async function* chunksBefore(stored: StoredLogFile, from: number): AsyncGenerator<{ bytes: Buffer; start: number }> {
  try {
    const file = await openForSearch(stored);
    for (let end = Math.min(from, file.size); end > 0;) {
      const position = Math.max(0, end - CHUNK_BYTES);
      const buffer = await file.read(position, end);
      const skipped = position === 0 ? 0 : buffer.subarray(0, -1).indexOf(NEWLINE) + 1;
      end = position + skipped;
      yield { bytes: buffer.subarray(skipped), start: end };
    }
  } catch (cause) {
    throw fileError('read', stored.path, cause);
  }
}

async function openForSearch({ handle, isCompressed }: StoredLogFile): Promise<SearchedFile> {
  if (isCompressed) {
    const bytes = await promisify(gunzip)(await handle.readFile(), { maxOutputLength: MAX_UNPACKED_BYTES });
    return { size: bytes.length, read: (start, end) => nextTurn(bytes.subarray(start, end)) };
  }
  const read = async (start: number, end: number): Promise<Buffer> =>
    (await handle.read(Buffer.alloc(end - start), 0, end - start, start)).buffer;
  return { size: (await handle.stat()).size, read };
}

function* linesBackwards(bytes: Buffer): Generator<{ line: string; offset: number }> {
  for (let end = bytes.length; end > 0;) {
    const offset = bytes.subarray(0, end - 1).lastIndexOf(NEWLINE) + 1;
    yield { line: bytes.toString('utf8', offset, end), offset };
    end = offset;
  }
}

/** A crash can leave half a line. */
function parseEntry(line: string): AuditEntry | undefined {
  try {
    const { time, id, msg, ...fields } = JSON.parse(line) as Record<string, unknown>;
    if (typeof time !== 'string' || Number.isNaN(Date.parse(time)) || typeof id !== 'string') return undefined;
    delete fields.level;
    delete fields.chain;
    const madeAt = id === 'FOC140I' ? Date.parse(String(fields.at)) : NaN;
    const outcome = outcomeOf(id, fields)?.words;
    return { time: madeAt || Date.parse(time), id, text: typeof msg === 'string' ? msg : '', fields, outcome };
  } catch {
    return undefined;
  }
}

export function userOf({ fields }: AuditEntry): string | undefined {
  return USER_FIELDS.map((field) => fields[field]).find((value) => typeof value === 'string');
}

export function formatFields({ id, fields }: AuditEntry): string {
  // A reported logon shows these as its time and its outcome.
  const shownElsewhere = id === 'FOC140I' ? ['at', 'reason'] : [];
  return Object.entries(fields)
    .filter(([name]) => !shownElsewhere.includes(name))
    .map(([name, value]) => `${name}=${typeof value === 'string' ? value : JSON.stringify(value)}`)
    .join(' ');
}
