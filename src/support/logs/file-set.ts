// A log's files, for reading: the one in use, and those that we or a program such as logrotate have put aside.
import { open, readdir, type FileHandle } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf } from '../errors.js';
import { fileError } from '../files.js';
import { positionsIn } from './chain.js';
import { firstTimeIn, followLink } from './rotation.js';

export interface StoredLogFile {
  readonly path: string;
  readonly isCompressed: boolean;
  /** Its first bytes, which stay the same when it is renamed or compressed. */
  readonly start: Buffer;
  /** As it is stored. It is open, so a rotation or a removal does not disturb the reader. */
  readonly handle: FileHandle;
}

const START_BYTES = 8 << 10;
const CHUNK_BYTES = 256 << 10;
const UNREADABLE_COMPRESSION = /\.(?:bz2|xz|zst|lz4|zip|Z)$/;

/** Gives `read` the files of the log at `path`, oldest first, and closes them afterwards. */
export async function withLogFiles<Result>(
  path: string,
  read: (files: readonly StoredLogFile[]) => Promise<Result>,
): Promise<Result> {
  const opened = new Map<string, StoredLogFile>();
  const add = async (name: string): Promise<StoredLogFile | undefined> => {
    const handle = await openIfThere(name);
    if (!handle) return undefined;
    try {
      const stats = await handle.stat();
      // The file in use may have been rotated since it was opened.
      const identity = `${stats.dev} ${stats.ino}`;
      if (stats.isFile() && !opened.has(identity)) {
        const file = { path: name, isCompressed: name.endsWith('.gz'), handle };
        return opened.set(identity, { ...file, start: await startOf(file) }).get(identity);
      }
    } catch (cause) {
      await handle.close();
      throw fileError('read', name, cause);
    }
    await handle.close();
    return undefined;
  };
  try {
    const real = followLink(path);
    const inUse = await add(real);
    for (const name of await namesBeside(real)) await add(name);
    const putAside = [...opened.values()].filter((file) => file !== inUse).map((file) => ({ file, ...orderOf(file) }));
    putAside.sort((a, b) => a.seq - b.seq || a.time - b.time);
    return await read([...putAside.map(({ file }) => file), ...(inUse ? [inUse] : [])]);
  } finally {
    await Promise.all([...opened.values()].map(({ handle }) => handle.close()));
  }
}

/** From its beginning, and uncompressed. */
export function contentOf({ handle, isCompressed }: Omit<StoredLogFile, 'start'>): AsyncIterable<Buffer> {
  const stored = storedChunks(handle);
  return isCompressed
    ? pipeline(Readable.from(stored, { objectMode: false }), createGunzip(), () => undefined)
    : stored;
}

/** The first chunk is small, since that is all that a listing reads. */
async function* storedChunks(handle: FileHandle): AsyncGenerator<Buffer> {
  for (let position = 0, length = START_BYTES; ; length = CHUNK_BYTES) {
    const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(length), 0, length, position);
    if (bytesRead === 0) return;
    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

async function startOf(file: Omit<StoredLogFile, 'start'>): Promise<Buffer> {
  for await (const chunk of contentOf(file)) return chunk.subarray(0, START_BYTES);
  return Buffer.alloc(0);
}

/** Names and clocks can mislead, so the entries' numbers decide. Files from before the chain come first, by time. */
function orderOf({ start }: StoredLogFile): { seq: number; time: number } {
  return { seq: positionsIn(start)[0]?.seq ?? 0, time: firstTimeIn(start) ?? 0 };
}

/** As in core.log.1, core.log-20300131.gz and core.2.log. */
async function namesBeside(path: string): Promise<string[]> {
  const [folder, base] = [dirname(path), basename(path)];
  const stem = base.replace(/\.log$/, '');
  const belongs = (name: string): boolean =>
    (name.startsWith(base) && /^[._-]./.test(name.slice(base.length))) ||
    (name.startsWith(stem) && /^[._-]\d.*\.log(?:\.gz)?$/.test(name.slice(stem.length)));
  try {
    const names = (await readdir(folder)).filter((name) => belongs(name) && !UNREADABLE_COMPRESSION.test(name));
    return names.sort().map((name) => join(folder, name));
  } catch (cause) {
    if (codeOf(cause) === 'ENOENT') return [];
    throw fileError('read', folder, cause);
  }
}

async function openIfThere(path: string): Promise<FileHandle | undefined> {
  try {
    return await open(path);
  } catch (cause) {
    if (codeOf(cause) === 'ENOENT') return undefined;
    throw fileError('read', path, cause);
  }
}
