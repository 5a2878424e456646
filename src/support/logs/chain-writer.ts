// Chains the entries of one audit trail, which a server and any number of commands may write at the same time.
//
// Each batch is chained and appended under a lock. While the file is as this process left it, the position in memory is
// the latest. Otherwise it is the furthest of three: that one, the file's last, and the head file's. So the numbers go on
// over a file that was renamed, cut short or removed, and what is missing shows as a gap.
import { createHash, randomBytes } from 'node:crypto';
import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { FanoutError } from '../errors.js';
import { fileError, giveToFolderOwner, makeFolder, writeFileDurably } from '../files.js';
import { formatEntry } from '../log.js';
import { FileLock } from '../sqlite.js';
import { readRange, type AppendFile } from './append-file.js';
import { CHAIN_FORMAT, CHAIN_START, JOIN_ID, MAX_DIGESTED_BYTES } from './chain.js';
import { chainLine, formatHead, lastPositionIn, parseHead, readChainKey } from './chain.js';
import type { ChainFiles, ChainJoin, ChainPosition } from './chain.js';
import { hmacUnder } from './hmac.js';

/** A holder needs well under a millisecond, so one that takes this long has been stopped. */
const LOCK_WAIT_MS = 2000;
const DIGEST_CHUNK_BYTES = 1 << 20;
const MAX_HEAD_BYTES = 256;

interface FileEnd extends Pick<ChainJoin, 'unchained'> {
  readonly version: string;
  /** Of the file's last chained entry. */
  readonly inFile: ChainPosition | undefined;
}

export class ChainWriter {
  readonly #file: AppendFile;
  readonly #files: ChainFiles;
  readonly #lock: FileLock;
  #hmac: ((text: string) => string) | undefined;
  #head: number | undefined;
  #last = CHAIN_START;
  #end: FileEnd | undefined;

  constructor(file: AppendFile, files: ChainFiles) {
    this.#file = file;
    this.#files = files;
    this.#lock = new FileLock(files.lock);
  }

  /** The other methods are for `work` to call. */
  exclusively(mayWait: boolean, work: () => void): void {
    this.#lock.hold(mayWait ? LOCK_WAIT_MS : 0, work);
  }

  /** Finds where the chain stands, in a file that is new to this process or that somebody else has changed. */
  resume(): void {
    makeFolder(dirname(this.#files.head));
    this.#hmac = hmacUnder(readChainKey(this.#files.key) ?? this.#createKey());
    const { inFile, unchained } = this.#readEnd();
    const known = [this.#last, this.#openHead(), inFile ?? CHAIN_START];
    this.#last = known.reduce((furthest, other) => (other.seq > furthest.seq ? other : furthest));
    if (!unchained && inFile?.chain === this.#last.chain) return;
    const join: ChainJoin = { format: CHAIN_FORMAT, previous: this.#last.chain, unchained };
    const text = this.#last.seq === 0 ? 'The chain begins' : `The chain goes on from entry ${this.#last.seq}`;
    this.append([formatEntry('info', { id: JOIN_ID, ...join }, text)], () => undefined);
  }

  /** Only after `resume`. */
  append(lines: readonly string[], onWritten: (count: number) => void): void {
    let previous = this.#last;
    const entries = lines.map((line) => (previous = chainLine(this.#hmac!, previous, line)));
    this.#file.append(
      entries.map(({ line }) => line),
      (count) => {
        if (count > 0) this.#advanceTo(entries[count - 1]!);
        onWritten(count);
      },
    );
  }

  close(): void {
    this.#closeHead();
    this.#lock.close();
  }

  #advanceTo(last: ChainPosition): void {
    this.#last = last;
    try {
      writeSync(this.#head!, formatHead(last), 0);
    } catch {
      // The entries are in the trail, which may be ahead of its head. The next batch tries again.
    }
  }

  #openHead(): ChainPosition {
    const path = this.#files.head;
    this.#closeHead();
    try {
      this.#head = openSync(path, constants.O_RDWR | constants.O_CREAT, 0o600);
      giveToFolderOwner(path);
      return parseHead(readRange(this.#head, 0, MAX_HEAD_BYTES));
    } catch (cause) {
      throw fileError('write', path, cause);
    }
  }

  #closeHead(): void {
    if (this.#head !== undefined) closeSync(this.#head);
    this.#head = undefined;
  }

  /** The site's trails share the key, and their servers may start together. */
  #createKey(): Buffer {
    const path = this.#files.key;
    const lock = new FileLock(this.#files.keyLock);
    try {
      lock.hold(LOCK_WAIT_MS, () => {
        if (readChainKey(path)) return;
        writeFileDurably(path, `${randomBytes(32).toString('hex')}\n`);
        giveToFolderOwner(path);
      });
    } finally {
      lock.close();
    }
    const key = readChainKey(path);
    if (!key) throw new FanoutError(`${path} is empty.`);
    return key;
  }

  /** An unchained part can take a second to read, and on a full disk this is asked for ten times a second. */
  #readEnd(): FileEnd {
    const file = this.#file;
    if (this.#end?.unchained && this.#end.version === file.version) return this.#end;
    const inFile = lastPositionIn(file);
    const start = inFile?.end ?? 0;
    const unchained = start < file.size ? { bytes: file.size - start, sha256: this.#digestFrom(start) } : undefined;
    return (this.#end = { version: file.version, inFile, unchained });
  }

  #digestFrom(start: number): string | undefined {
    const file = this.#file;
    if (file.size - start > MAX_DIGESTED_BYTES) return undefined;
    const hash = createHash('sha256');
    for (let at = start; at < file.size; at += DIGEST_CHUNK_BYTES) hash.update(file.read(at, at + DIGEST_CHUNK_BYTES));
    return hash.digest('hex');
  }
}
