// Searches an audit log from its end, a chunk at a time, so that a large file holds up no logon.
import { open, type FileHandle } from 'node:fs/promises';
import { codeOf } from '../../../support/errors.js';
import { fileError } from '../../../support/files.js';
import { checkPaging, type ModelPage, type Paging } from '../../model/census.js';
import { wordsOf } from './changes.js';

export interface AuditEntry {
  readonly time: number;
  readonly id: string;
  readonly text: string;
  readonly fields: Readonly<Record<string, unknown>>;
}

const CHUNK_BYTES = 128 << 10;
/** A page ends after this much, however few entries it has found. */
const MAX_SCAN_BYTES = 128 << 20;
const NEWLINE = 0x0a;

/** The latest first. Each word of `text` must occur, in any case. A page's `next` is a position in the file. */
export async function searchAuditLog(
  path: string,
  filter: Paging & { readonly text?: string },
): Promise<ModelPage<AuditEntry>> {
  const { after, limit } = checkPaging(filter);
  // The words are looked for in JSON, where a quote or a backslash is escaped.
  const words = wordsOf(filter.text).map((word) => JSON.stringify(word).slice(1, -1).toLowerCase());
  const matches = (text: string): boolean => words.every((word) => text.includes(word));
  const items: AuditEntry[] = [];
  let file: FileHandle | undefined;
  try {
    file = await open(path);
    const { size } = await file.stat();
    const from = after > 0 ? Math.min(after, size) : size;
    for await (const { bytes, start } of chunksBefore(file, from)) {
      for (const { line, offset } of matches(bytes.toString().toLowerCase()) ? linesBackwards(bytes) : []) {
        const entry = matches(line.toLowerCase()) ? parseEntry(line) : undefined;
        if (entry && items.push(entry) === limit) return { items, next: start + offset || null };
      }
      if (from - start >= MAX_SCAN_BYTES) return { items, next: start || null };
    }
  } catch (cause) {
    if (codeOf(cause) !== 'ENOENT') throw fileError('read', path, cause);
  } finally {
    await file?.close();
  }
  return { items, next: null };
}

/** Each chunk begins with a whole line, unless that line is longer than a chunk. */
async function* chunksBefore(file: FileHandle, from: number): AsyncGenerator<{ bytes: Buffer; start: number }> {
  for (let end = from; end > 0;) {
    const position = Math.max(0, end - CHUNK_BYTES);
    const { buffer } = await file.read(Buffer.alloc(end - position), 0, end - position, position);
    const skipped = position === 0 ? 0 : buffer.subarray(0, -1).indexOf(NEWLINE) + 1;
    end = position + skipped;
    yield { bytes: buffer.subarray(skipped), start: end };
  }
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
    return { time: Date.parse(time), id, text: typeof msg === 'string' ? msg : '', fields };
  } catch {
    return undefined;
  }
}

export function formatFields({ fields }: AuditEntry): string {
  return Object.entries(fields)
    .map(([name, value]) => `${name}=${typeof value === 'string' ? value : JSON.stringify(value)}`)
    .join(' ');
}
