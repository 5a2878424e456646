// A log in a file: gathers entries into batches, rides out a full disk, rotates the file and removes old ones.
import { renameSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { FanoutError } from '../errors.js';
import { fileError } from '../files.js';
import { LastingFault } from '../log-throttle.js';
import { createLog, formatEntry, type Log } from '../log.js';
import { formatMessage, type MessageId } from '../message-ids.js';
import { every, HOUR_MS, systemClock, type Clock, type Timer } from '../time.js';
import { AppendFile } from './append-file.js';
import { ChainWriter } from './chain-writer.js';
import { REMOVAL_ID, type ChainFiles } from './chain.js';
import { expiredFiles, firstTimeIn, followLink, isDueForRotation, lastSeqOf, rotatedName } from './rotation.js';
import type { RotationLimits } from './rotation.js';

export interface LogFileOptions {
  /** Sees each entry at once. */
  readonly echo?: ((line: string) => void) | undefined;
  /** Gets each line as the file has it. While the file cannot be written, it also gets each entry at once. */
  readonly forward?: ((line: string) => void) | undefined;
  /** Makes it an audit trail. */
  readonly chain?: ChainFiles | undefined;
  /** Where a fault of rotation is told. Default: in this log. */
  readonly notices?: Log | undefined;
  readonly clock?: Clock | undefined;
}

const FLUSH_MS = 100;
const FLUSH_BYTES = 64 << 10;
/** While the disk refuses writes, entries beyond this are dropped: a full disk must not stop logons. */
const MAX_WAITING_BYTES = 8 << 20;
/** Bounds the hashing that each try on a full disk wastes. */
const MAX_BATCH_LINES = 256;
const FIRST_ENTRY_BYTES = 256;

/** Entries reach the file within a tenth of a second. A kill loses those that wait: see `Log.written`. */
export class LogFile {
  readonly log: Log;
  readonly #options: LogFileOptions;
  readonly #clock: Clock;
  readonly #file: AppendFile;
  readonly #chain: ChainWriter | undefined;
  readonly #timers: readonly Timer[];
  readonly #fault = new LastingFault();
  readonly #rotationFault = new LastingFault();
  readonly #waiting: string[] = [];
  #waitingBytes = 0;
  #lost = 0;
  #limits: RotationLimits | undefined;
  /** Whether the file's end is ready for the next entry, provided that nobody has changed the file. */
  #isResumed = false;
  #mustReopen = false;
  #mayRotate = true;
  #firstEntryAt: number | undefined;
  #isRemoving = false;
  #isClosed = false;

  constructor(path: string, options: LogFileOptions = {}) {
    const { forward = () => undefined, chain, clock = systemClock } = options;
    this.#options = options;
    this.#clock = clock;
    try {
      this.#file = new AppendFile(followLink(path), forward);
    } catch (cause) {
      throw fileError('write', path, cause);
    }
    this.#chain = chain && new ChainWriter(this.#file, chain);
    this.log = createLog(
      (line) => this.#add(line),
      () => this.#flush(),
    );
    this.#timers = [
      every(clock, FLUSH_MS, () => this.#retry(), { background: true }),
      every(clock, HOUR_MS, () => this.#maintain(), { background: true }),
    ];
  }

  /** Why entries do not reach the file, while that is so. */
  get problem(): string | undefined {
    const { text } = this.#fault;
    return text && `${text} Entries waiting: ${this.#waiting.length}, lost: ${this.#lost}`;
  }

  /** Until this is called, no file is rotated or removed. */
  useLimits(limits: RotationLimits): void {
    this.#limits = limits;
    this.#maintain();
  }

  reopen(): void {
    this.#mustReopen = true;
    this.#write();
  }

  close(): void {
    if (this.#isClosed) return;
    for (const timer of this.#timers) timer.cancel();
    this.#retry();
    // Writing may itself have made entries, about a gap or a removed file.
    this.#flush();
    this.#isClosed = true;
    const lost = this.#lost + this.#waiting.length;
    if (lost > 0) tell('FOT054E', `${this.#file.path} is closed, and lacks entries that could not be written: ${lost}`);
    this.#chain?.close();
    this.#file.close();
  }

  #add(line: string): void {
    this.#options.echo?.(line);
    if (this.#isClosed) return;
    if (this.#fault.text !== undefined) this.#options.forward?.(line);
    if (this.#waitingBytes >= MAX_WAITING_BYTES) return void this.#lost++;
    this.#waiting.push(line);
    this.#waitingBytes += line.length;
    if (this.#waitingBytes >= FLUSH_BYTES) this.#flush();
  }

  /** After a failure only the timer tries again, so that logons do not each pay for a try. */
  #flush(): void {
    if (this.#fault.text === undefined) this.#retry();
  }

  #retry(): void {
    if (this.#waiting.length > 0 || this.#fault.text !== undefined) this.#write();
  }

  #maintain(): void {
    this.#mayRotate = true;
    if (this.#file.size > 0) this.#write();
    this.#removeExpired();
  }

  #write(): void {
    if (this.#isClosed) return;
    let hasRotated = false;
    let rotationError: unknown;
    const work = (): void => {
      this.#resume();
      if (this.#isDue()) {
        rotationError = this.#rename();
        hasRotated = rotationError === undefined;
        this.#resume();
      }
      this.#appendWaiting();
    };
    try {
      if (this.#chain) this.#chain.exclusively(this.#fault.text === undefined, work);
      else work();
      if (this.#fault.end()) this.#reportRecovery();
    } catch (error) {
      this.#isResumed = false;
      this.#reportFailure(error);
    }
    // These make entries, and so wait until the lock is free.
    if (rotationError !== undefined) this.#warn(fileError('rotate', this.#file.path, rotationError));
    if (hasRotated) this.#removeExpired();
  }

  #resume(): void {
    const file = this.#file;
    if (this.#mustReopen) file.reopen();
    else if (!file.refresh() && this.#isResumed) return;
    this.#mustReopen = false;
    file.endLine();
    this.#chain?.resume();
    this.#firstEntryAt = file.size > 0 ? firstTimeIn(file.read(0, FIRST_ENTRY_BYTES)) : undefined;
    this.#isResumed = true;
  }

  #appendWaiting(): void {
    const onWritten = (count: number): void => {
      for (const line of this.#waiting.splice(0, count)) this.#waitingBytes -= line.length;
    };
    while (this.#waiting.length > 0) {
      (this.#chain ?? this.#file).append(this.#waiting.slice(0, MAX_BATCH_LINES), onWritten);
    }
  }

  #isDue(): boolean {
    const now = this.#clock.now();
    if (!this.#limits || !this.#mayRotate) return false;
    return isDueForRotation(this.#limits, this.#file.size, now - (this.#firstEntryAt ??= now));
  }

  /** Gives the error, if it fails. The file is then written on, and the next try is within the hour. */
  #rename(): unknown {
    const { path } = this.#file;
    try {
      renameSync(path, rotatedName(path, this.#clock.now()));
      this.#rotationFault.end();
      return undefined;
    } catch (error) {
      this.#mayRotate = false;
      return error;
    }
  }

  #removeExpired(): void {
    if (!this.#limits || this.#isRemoving) return;
    this.#isRemoving = true;
    try {
      for (const { path, reason } of expiredFiles(this.#file.path, this.#limits, this.#clock.now())) {
        const [file, through] = [basename(path), this.#chain && lastSeqOf(path)];
        // The entry goes first, so that a kill cannot leave a gap in the trail that nothing accounts for.
        this.log.info({ id: REMOVAL_ID, file, through }, `Removing ${file}: ${reason}`);
        this.#flush();
        rmSync(path, { force: true });
      }
    } catch (error) {
      this.#warn(fileError('remove the old files of', this.#file.path, error));
    } finally {
      this.#isRemoving = false;
    }
  }

  #warn({ message }: FanoutError): void {
    if (this.#rotationFault.begin(message)) (this.#options.notices ?? this.log).warn({ id: 'FOT052W' }, message);
  }

  #reportFailure(error: unknown): void {
    const wasFailing = this.#fault.text !== undefined;
    const { message } = error instanceof FanoutError ? error : fileError('write', this.#file.path, error);
    this.#fault.begin(message);
    if (wasFailing) return;
    tell('AUDG007E', message);
    for (const line of [formatEntry('error', { id: 'AUDG007E' }, message), ...this.#waiting]) {
      this.#options.forward?.(line);
    }
  }

  #reportRecovery(): void {
    const lost = this.#lost;
    const text = `${this.#file.path} can be written again. Entries lost: ${lost}`;
    this.#lost = 0;
    // The file itself must show that it has a gap. The console hears of it either way.
    if (lost > 0) this.log.warn({ id: 'FOT020W', lost }, text);
    if (lost === 0 || !this.#options.echo) tell('FOT020W', text);
  }
}

function tell(id: MessageId, text: string): void {
  process.stderr.write(`${formatMessage({ id, text })}\n`);
}
