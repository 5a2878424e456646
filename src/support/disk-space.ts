import { rmSync, statfsSync, writeFileSync } from 'node:fs';
import { codeOf } from './errors.js';
import { samplesBy, type HealthConcern } from './health.js';
import type { Site } from './site.js';

/** Less than one commit may need. */
const FULL_BYTES = 256 << 10;
/** Several times what opening two databases takes. */
const RESERVE_BYTES = 256 << 10;
const FOLDERS = ['data', 'logs'];

/** Tells of a full disk before a write has met it. */
export function diskConcern(site: Site): HealthConcern {
  const free = (): [folder: string, bytes: number][] =>
    FOLDERS.flatMap((folder) => {
      const bytes = freeBytes(site.path(folder));
      return bytes === undefined ? [] : [[folder, bytes]];
    });
  return {
    name: 'disk',
    problems: () => free().map(([folder, bytes]) => bytes < FULL_BYTES && `The disk of ${site.path(folder)} is full`),
    metrics: () => [
      { name: 'disk_free_bytes', help: 'Room on the disk of each folder', samples: samplesBy('folder', free()) },
    ],
  };
}

/**
 * SQLite gives up two files when it closes a database, and cannot open it again without room for them. So a server keeps
 * that room in a file while it is stopped. This frees it, and gives the function that takes it again.
 */
export function freeStartingRoom(site: Site, part: 'core' | 'gateway'): () => void {
  const path = site.path('data', `${part}.reserve`);
  const attempt = (change: () => void): void => {
    try {
      change();
    } catch {
      // What there is room for has been taken. A read-only disk is for the database to report.
    }
  };
  attempt(() => rmSync(path, { force: true }));
  return () => attempt(() => writeFileSync(path, Buffer.alloc(RESERVE_BYTES), { mode: 0o600 }));
}

/** Undefined if there is no such folder, or its file system has no size. */
function freeBytes(path: string): number | undefined {
  try {
    const { blocks, bavail, bsize } = statfsSync(path);
    return blocks > 0 ? bavail * bsize : undefined;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}
