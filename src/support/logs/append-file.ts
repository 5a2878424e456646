// A file of lines that other processes append to as well, and that anybody may rename, empty or remove.
import { closeSync, fstatSync, openSync, readSync, statSync, writeSync, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { giveToFolderOwner, makeFolder } from '../files.js';

const NEWLINE = 0x0a;

export interface ReadableFile {
  readonly size: number;
  read(start: number, end: number): Buffer;
}

export function readRange(descriptor: number, start: number, end: number): Buffer {
  const bytes = Buffer.allocUnsafe(end - start);
  return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, start));
}

export class AppendFile implements ReadableFile {
  readonly #onLine: (line: string) => void;
  #descriptor: number;
  #opened: Stats;
  #size: number;

  /** `onLine` gets each line that has reached the file whole. */
  constructor(
    readonly path: string,
    onLine: (line: string) => void,
  ) {
    this.#onLine = onLine;
    this.#descriptor = open(path);
    this.#opened = fstatSync(this.#descriptor);
    this.#size = this.#opened.size;
  }

  /** As of the last `refresh`, with what this process has appended since. */
  get size(): number {
    return this.#size;
  }

  /** Differs once the file has been replaced, or has grown or shrunk. */
  get version(): string {
    return `${this.#opened.ino} ${this.#size}`;
  }

  /** Takes up the file that has the name now. True if that is not as this process left it. */
  refresh(): boolean {
    const now = statSync(this.path, { throwIfNoEntry: false });
    if (now?.ino !== this.#opened.ino || now.dev !== this.#opened.dev) {
      this.reopen();
      return true;
    }
    const hasChanged = now.size !== this.#size;
    this.#size = now.size;
    return hasChanged;
  }

  reopen(): void {
    const descriptor = open(this.path);
    closeSync(this.#descriptor);
    this.#descriptor = descriptor;
    this.#opened = fstatSync(descriptor);
    this.#size = this.#opened.size;
  }

  read(start: number, end: number): Buffer {
    return readRange(this.#descriptor, start, Math.min(end, this.#size));
  }

  /** Ends a line that a kill or a full disk has cut short, so that the next entry does not join it. */
  endLine(): void {
    if (this.#size > 0 && this.read(this.#size - 1, this.#size)[0] !== NEWLINE) {
      this.#size += writeSync(this.#descriptor, '\n');
    }
  }

  /** Appends the lines with one write. `onWritten` is told how many went in whole, also if the write then throws. */
  append(lines: readonly string[], onWritten: (count: number) => void): void {
    const bytes = Buffer.from(lines.join(''));
    let written = 0;
    try {
      while (written < bytes.length) written += writeSync(this.#descriptor, bytes, written);
    } finally {
      this.#size += written;
      // A line that lacks only its line feed gets that from `endLine`.
      const count = written === bytes.length ? lines.length : countLines(bytes.subarray(0, written + 1));
      for (let index = 0; index < count; index++) this.#onLine(lines[index]!);
      onWritten(count);
    }
  }

  close(): void {
    closeSync(this.#descriptor);
  }
}

function open(path: string): number {
  makeFolder(dirname(path));
  const descriptor = openSync(path, 'a+', 0o600);
  giveToFolderOwner(path);
  return descriptor;
}

function countLines(bytes: Buffer): number {
  return bytes.reduce((count, byte) => count + Number(byte === NEWLINE), 0);
}
