import { randomBytes } from 'node:crypto';
import {
  closeSync,
  existsSync,
  fsyncSync,
  lchownSync,
  lstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  readSync,
} from 'node:fs';
import { renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { codeOf, FanoutError, messageOf } from './errors.js';

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  EACCES: 'permission is denied',
  EEXIST: 'a file of that name is there already',
  EISDIR: 'it is a folder',
  ENOTDIR: 'part of the path is not a folder',
  ENOSPC: 'the disk is full',
  EROFS: 'the disk is read-only',
};

/** For standard input, a pipe or a device that is read whole: it may have no end. */
export const MAX_STREAM_BYTES = 128 << 20;
const MAX_SECRET_FILE_BYTES = 64 << 10;

export function fileError(action: string, path: string, cause: unknown): FanoutError {
  return new FanoutError(`Cannot ${action} ${path}: ${CAUSES[codeOf(cause) ?? ''] ?? messageOf(cause)}.`, { cause });
}

export function readFileOrExplain(path: string): Buffer {
  try {
    if (statSync(path).isFile()) return readFileSync(path);
  } catch (cause) {
    throw fileError('read', path, cause);
  }
  const bytes = readStart(path, MAX_STREAM_BYTES + 1);
  if (bytes.length > MAX_STREAM_BYTES) throw streamTooLong(path);
  return bytes;
}

/** For a password or a key. It reads no further than the limit, however long the file is. */
export function readSecretFile(path: string): Buffer {
  const bytes = readStart(path, MAX_SECRET_FILE_BYTES + 1);
  if (bytes.length <= MAX_SECRET_FILE_BYTES) return bytes;
  throw new FanoutError(
    `${path} has more than ${MAX_SECRET_FILE_BYTES} bytes, which is too long for a password or key.`,
    {
      mend: 'Check that it is the right file.',
    },
  );
}

function readStart(path: string, maxBytes: number): Buffer {
  // The system gives memory only for the part that is filled.
  const bytes = Buffer.alloc(maxBytes);
  let length = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    for (let read = 1; read > 0 && length < maxBytes; length += read) {
      read = readSync(descriptor, bytes, length, maxBytes - length, null);
    }
    return bytes.subarray(0, length);
  } catch (cause) {
    throw fileError('read', path, cause);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

export function streamTooLong(name: string): FanoutError {
  return new FanoutError(`${name} has more than ${MAX_STREAM_BYTES >> 20} MB. Nothing was done.`, {
    mend: 'If it is the right input, put it in a file and name that.',
  });
}

/** Does nothing if it is there. */
export function makeFolder(path: string): void {
  if (mkdirSync(path, { recursive: true, mode: 0o700 }) !== undefined) giveToFolderOwner(path);
}

/** A command that root runs on another user's site must not leave a file that the site's server cannot write. */
export function giveToFolderOwner(path: string): void {
  if (process.geteuid?.() !== 0) return;
  const [file, folder] = [lstatSync(path), statSync(dirname(path))];
  // The folder's owner could have put a link to one of root's files there.
  const isPlain = file.isDirectory() || (file.isFile() && file.nlink === 1);
  if (isPlain && file.uid === 0 && folder.uid !== 0) lchownSync(path, folder.uid, folder.gid);
}

/** After a crash the file holds its old content or its new one, never a part. Readable by its owner only. */
export function writeFileDurably(path: string, content: string | Uint8Array): void {
  const temporary = `${path}.${randomBytes(6).toString('hex')}.tmp`;
  try {
    writeFileSync(temporary, content, { mode: 0o600, flag: 'wx', flush: true });
    renameSync(temporary, path);
    syncFolder(dirname(path));
  } catch (cause) {
    rmSync(temporary, { force: true });
    throw fileError('write', path, cause);
  }
}

export function syncFolder(path: string): void {
  if (process.platform === 'win32') return;
  const descriptor = openSync(path, 'r');
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Makes a private folder for these files, unless one of them is there. `mend` is for that case. */
export function makeFolderForNew(folder: string, names: readonly string[], mend: string): void {
  const taken = names.map((name) => join(folder, name)).find((path) => existsSync(path));
  if (taken !== undefined) throw new FanoutError(`${taken} exists already, so nothing was written.`, { mend });
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (cause) {
    throw fileError('make', folder, cause);
  }
}
