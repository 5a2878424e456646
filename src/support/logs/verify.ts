// Checks the chain of an audit trail, over all its files. It may run while the trail is written.
//
// Each entry is checked against the value that the entry before it shows, not the one that it should have shown. So one
// changed line is one finding, and everything after it is still checked.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { FanoutError } from '../errors.js';
import { fileError, readFileOrExplain } from '../files.js';
import type { MessageId } from '../message-ids.js';
import { CHAIN_FIELD_BYTES, CHAIN_FORMAT, CHAIN_START, JOIN_ID, REMOVAL_ID } from './chain.js';
import { chainValue, parseHead, positionOfLine, readChainKey } from './chain.js';
import type { ChainFiles, ChainJoin, ChainPosition } from './chain.js';
import { contentOf, withLogFiles, type StoredLogFile } from './file-set.js';
import { firstTimeIn } from './rotation.js';

export interface TrailFinding {
  /** One that ends in E is a fault. The others say what the chain does not cover. */
  readonly id: MessageId;
  readonly text: string;
  readonly file?: string | undefined;
  readonly line?: number | undefined;
  readonly lastLine?: number | undefined;
}

export interface TrailReport {
  readonly ok: boolean;
  readonly files: number;
  /** How many fit the chain. */
  readonly entries: number;
  readonly first: number | null;
  readonly last: ChainPosition | null;
  readonly findings: readonly TrailFinding[];
}

export interface VerifyOptions {
  /** Passes over whatever is wrong or missing before this entry. */
  readonly from?: number | undefined;
  /** Positions that were noted elsewhere. The trail must have each. */
  readonly anchors?: readonly ChainPosition[] | undefined;
}

const MAX_FINDINGS = 100;
/** No entry is this long, so a longer line is read in pieces. */
const MAX_LINE_BYTES = 16 << 20;
const NEWLINE = 0x0a;
const [JOIN_MARK, REMOVAL_MARK] = [Buffer.from(`"id":"${JOIN_ID}"`), Buffer.from(`"id":"${REMOVAL_ID}"`)];

export function verifyTrail(path: string, files: ChainFiles, options: VerifyOptions = {}): Promise<TrailReport> {
  // The head is read first, so that the files have every entry that it speaks of.
  const head = existsSync(files.head) ? parseHead(readFileOrExplain(files.head)) : undefined;
  const check = new TrailCheck(files, head, options);
  return withLogFiles(path, async (stored) => {
    for (const file of stored) await check.readFile(file);
    return check.finish(stored.length);
  });
}

/** Lines with no place in the chain, since the last that had one. */
class UnchainedLines {
  readonly hash = createHash('sha256');
  bytes = 0;
  lines = 0;
  /** How many of them a search would show as entries. The others were cut short. */
  entries = 0;
  latest = 0;

  constructor(readonly firstLine: number) {}

  add(line: Buffer): void {
    this.hash.update(line);
    this.bytes += line.length;
    this.lines++;
    if (!fieldsOf(line)) return;
    this.entries++;
    this.latest = Math.max(this.latest, firstTimeIn(line) ?? 0);
  }
}

class TrailCheck {
  readonly #files: ChainFiles;
  readonly #head: ChainPosition | undefined;
  readonly #from: number;
  /** Those that have not been met yet. */
  readonly #anchors: Set<ChainPosition>;
  readonly #findings: TrailFinding[] = [];
  /** Missing entries at the start of a file, which a later entry about a removed file may account for. */
  readonly #gaps: { readonly through: number; readonly finding: TrailFinding }[] = [];
  /** Whole files that claim to be older than the chain, each with the time of its latest entry. */
  readonly #earlier: { readonly file: string; readonly latest: number }[] = [];
  #key: Buffer | undefined;
  #last = CHAIN_START;
  #highest = 0;
  #first: number | null = null;
  #entries = 0;
  #removedThrough = 0;
  #ok = true;
  #file = '';
  #line = 0;
  #unchained: UnchainedLines | undefined;

  constructor(files: ChainFiles, head: ChainPosition | undefined, { from = 0, anchors = [] }: VerifyOptions) {
    this.#files = files;
    this.#head = head;
    this.#from = from;
    this.#anchors = new Set(head && head.seq > 0 ? [head, ...anchors] : anchors);
  }

  async readFile(file: StoredLogFile): Promise<void> {
    [this.#file, this.#line] = [basename(file.path), 0];
    let rest: Buffer = Buffer.alloc(0);
    try {
      for await (const chunk of contentOf(file)) {
        rest = Buffer.concat([rest, chunk]);
        for (let end = rest.indexOf(NEWLINE); end >= 0 || rest.length > MAX_LINE_BYTES; end = rest.indexOf(NEWLINE)) {
          const length = end < 0 ? rest.length : end + 1;
          this.#readLine(rest.subarray(0, length));
          rest = rest.subarray(length);
        }
      }
    } catch (cause) {
      throw cause instanceof FanoutError ? cause : fileError('read', file.path, cause);
    }
    if (rest.length > 0) this.#readLine(rest);
    this.#judgeUnchained(undefined, true);
  }

  finish(files: number): TrailReport {
    for (const { through, finding } of this.#gaps) if (through > this.#removedThrough) this.#record(finding);
    for (const anchor of this.#anchors) {
      const { seq } = anchor;
      const text =
        anchor !== this.#head
          ? `The trail does not have entry ${seq} with the value of the anchor`
          : seq > this.#highest
            ? `The end is missing: ${span(this.#highest + 1, seq)}`
            : `Entry ${seq} is not the one that was written last`;
      // In a copy, the head can be older than the files.
      if (anchor !== this.#head || (seq >= this.#from && seq > this.#removedThrough))
        this.#record({ id: 'FOT057E', text });
    }
    if (!this.#head && this.#highest > 0) {
      this.#record({ id: 'FOT057E', text: `${this.#files.head} is missing, so the trail may have lost its end` });
    }
    const last = this.#highest > 0 ? this.#last : null;
    return { ok: this.#ok, files, entries: this.#entries, first: this.#first, last, findings: this.#findings };
  }

  /** `whole` has its line feed, if the file has one. */
  #readLine(whole: Buffer): void {
    this.#line++;
    const line = whole.at(-1) === NEWLINE ? whole.subarray(0, -1) : whole;
    const position = positionOfLine(line);
    if (!position) return (this.#unchained ??= new UnchainedLines(this.#line)).add(whole);
    const { seq, chain } = position;
    const join = line.includes(JOIN_MARK) ? this.#joinIn(line) : undefined;
    const covered = line.subarray(0, -CHAIN_FIELD_BYTES);
    const fits = chainValue(this.#readKey(), join?.previous ?? this.#last.chain, covered) === chain;
    this.#judgeUnchained(fits ? join : undefined, false, seq);
    this.#judgePlace(seq, fits, join);
    if (fits) {
      this.#entries++;
      if (this.#first === null) this.#begin(seq, firstTimeIn(line) ?? Infinity);
      const { id, through } = (line.includes(REMOVAL_MARK) && fieldsOf(line)) || {};
      if (id === REMOVAL_ID && typeof through === 'number') {
        this.#removedThrough = Math.max(this.#removedThrough, through);
      }
    }
    for (const anchor of this.#anchors) if (anchor.seq === seq && anchor.chain === chain) this.#anchors.delete(anchor);
    this.#last = { seq, chain };
    this.#highest = Math.max(this.#highest, seq);
  }

  #begin(seq: number, time: number): void {
    this.#first = seq;
    for (const { file } of this.#earlier.filter(({ latest }) => latest > time)) {
      this.#record({
        id: 'FOT055E',
        text: 'Not chained, though it has entries from after the chain began',
        file,
        line: 1,
      });
    }
  }

  #judgePlace(seq: number, fits: boolean, join: ChainJoin | undefined): void {
    const last = this.#last;
    const place = { file: this.#file, line: this.#line };
    // After a gap, only a joining entry can be checked.
    if (Math.max(this.#highest, fits ? seq - 1 : seq) < this.#from) return;
    if (seq > last.seq + 1) {
      const finding: TrailFinding = {
        id: 'FOT056E',
        text: `Missing before it: ${span(last.seq + 1, seq - 1)}`,
        ...place,
      };
      if (fits) this.#gaps.push({ through: seq - 1, finding });
      else this.#record(finding);
    } else if (seq <= last.seq) {
      this.#record({ id: 'FOT056E', text: `Entry ${seq} comes after entry ${last.seq}`, ...place });
    } else if (!fits || (join && join.previous !== last.chain)) {
      this.#record({ id: 'FOT055E', text: 'Changed since it was written, or written under another key', ...place });
    }
  }

  /** `next` is the number of the entry that follows them in the file, and `join` that entry, if it is a genuine one. */
  #judgeUnchained(join: ChainJoin | undefined, isFileEnd: boolean, next = 0): void {
    const found = this.#unchained;
    const stated = join?.unchained;
    this.#unchained = undefined;
    if ((!found && !stated) || Math.max(this.#highest, next - 1, 1) < this.#from) return;
    const line = found?.firstLine ?? this.#line;
    const say = (id: MessageId, text: string): void =>
      this.#record({ id, text, file: this.#file, line, lastLine: found && line + found.lines - 1 });
    const isBeforeChain = this.#highest === 0;
    if (stated) {
      const digest = found?.hash.digest('hex');
      if (found?.bytes !== stated.bytes || (stated.sha256 ?? digest) !== digest) {
        return say('FOT055E', 'The unchained lines here are not those that the chain recorded');
      }
    }
    if (!found) return;
    if (found.entries === 0 && (stated || (isFileEnd && found.lines === 1))) {
      say('FOT059W', 'Cut short, as by a kill or a full disk. It is no entry');
    } else if (isBeforeChain && stated && next === 1) {
      const proof = stated.sha256 ? 'They have not changed since it began' : 'It has only recorded their length';
      say('FOT058W', `Written before the chain. ${proof}`);
    } else if (isBeforeChain && isFileEnd) {
      this.#earlier.push({ file: this.#file, latest: found.latest });
      say('FOT058W', 'Written before the chain, which says nothing of them');
    } else say('FOT055E', 'Not chained: put in by somebody else, or by an older release');
  }

  #joinIn(line: Buffer): ChainJoin | undefined {
    const fields = fieldsOf(line);
    if (fields?.id !== JOIN_ID || typeof fields.previous !== 'string') return undefined;
    if (fields.format === CHAIN_FORMAT) return fields as unknown as ChainJoin;
    throw new FanoutError(
      `${this.#file}, line ${this.#line}, has a chain of a format that this release does not know.`,
      {
        mend: 'Upgrade fanout.',
      },
    );
  }

  #readKey(): Buffer {
    if ((this.#key ??= readChainKey(this.#files.key))) return this.#key;
    throw new FanoutError(`${this.#files.key} is missing, so the chain cannot be checked.`, {
      mend: 'Put it back from a backup.',
    });
  }

  /** Neighbouring lines with the same fault are one finding. */
  #record(finding: TrailFinding): void {
    if (finding.id.endsWith('E')) this.#ok = false;
    const before = this.#findings.at(-1);
    const follows = before?.file === finding.file && (before?.lastLine ?? before?.line ?? NaN) + 1 === finding.line;
    if (before?.text === finding.text && follows) {
      this.#findings[this.#findings.length - 1] = { ...before, lastLine: finding.lastLine ?? finding.line };
    } else if (this.#findings.filter(({ id }) => id === finding.id).length < MAX_FINDINGS) this.#findings.push(finding);
  }
}

function span(first: number, last: number): string {
  return first === last ? `entry ${first}` : `entries ${first} to ${last}`;
}

function fieldsOf(line: Buffer): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(line.toString());
    return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}
