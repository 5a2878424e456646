// The form of a chained audit entry, which the writer and the verifier share. docs/reference/logs.md describes it.
//
//   {"level":"info",…,"msg":"System entry","seq":42,"chain":"<32 hexadecimal digits>"}
//
// `chain` is the first half of an HMAC-SHA-256, under the site's audit key, of the previous entry's `chain` and of this
// line up to the end of `seq`. A joining entry (FOT050I) names the previous value itself. One begins each file, so that a
// file can be checked when those before it are gone, and one follows any bytes that are not chained, with their digest.
import { createHmac } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFileOrExplain } from '../files.js';
import type { ReadableFile } from './append-file.js';

/** An entry's place in its trail. */
export interface ChainPosition {
  readonly seq: number;
  readonly chain: string;
}

/** What an audit trail has beside its files. None of it is in logs/, where it would be shipped with them. */
export interface ChainFiles {
  readonly key: string;
  /** Holds the position of the last entry, which shows a trail that has lost its end. */
  readonly head: string;
  readonly lock: string;
  readonly keyLock: string;
}

/** The fields of a joining entry. */
export interface ChainJoin {
  readonly format: number;
  readonly previous: string;
  /** The bytes between the entry before it in the file, or the file's start, and itself. */
  readonly unchained?: { readonly bytes: number; readonly sha256?: string | undefined } | undefined;
}

export const CHAIN_FORMAT = 1;
export const JOIN_ID = 'FOT050I';
/** Says that a file is removed. Its `through` is the last entry of that file. */
export const REMOVAL_ID = 'FOT051I';
const CHAIN_DIGITS = 32;
export const CHAIN_START: ChainPosition = { seq: 0, chain: '0'.repeat(CHAIN_DIGITS) };
/** The bytes of a line that its own `chain` does not cover, less the line feed. */
export const CHAIN_FIELD_BYTES = `,"chain":"${CHAIN_START.chain}"}`.length;
/** The start waits while more than this is read and hashed, so of a longer unchained part only the length is recorded. */
export const MAX_DIGESTED_BYTES = 256 << 20;

const POSITION = /,"seq":(\d{1,15}),"chain":"([0-9a-f]{32})"\}$/gm;
const MAX_POSITION_BYTES = 80;
const SCAN_BYTES = 64 << 10;

export function chainValue(key: Buffer, previous: string, covered: Buffer): string {
  return createHmac('sha256', key).update(previous).update(covered).digest('hex').slice(0, CHAIN_DIGITS);
}

/** `line` is an entry as a Log gives it. */
export function chainLine(
  hmac: (text: string) => string,
  previous: ChainPosition,
  line: string,
): ChainPosition & { line: string } {
  const seq = previous.seq + 1;
  const covered = `${line.slice(0, -2)},"seq":${seq}`;
  const chain = hmac(previous.chain + covered).slice(0, CHAIN_DIGITS);
  return { seq, chain, line: `${covered},"chain":"${chain}"}\n` };
}

/** Of the chained lines in the bytes, with the offset at which the next line begins. */
export function positionsIn(bytes: Buffer): (ChainPosition & { readonly end: number })[] {
  return Array.from(bytes.toString('latin1').matchAll(POSITION), (match) => ({
    seq: Number(match[1]),
    chain: match[2]!,
    end: match.index + match[0].length + 1,
  }));
}

/** `line` has no line feed. */
export function positionOfLine(line: Buffer): ChainPosition | undefined {
  const end = line.subarray(-MAX_POSITION_BYTES);
  return positionsIn(end).find((found) => found.end > end.length);
}

export function withoutPosition(line: string): string {
  return line.replace(POSITION, '}');
}

export function lastPositionIn(file: ReadableFile): (ChainPosition & { readonly end: number }) | undefined {
  const limit = Math.max(0, file.size - MAX_DIGESTED_BYTES);
  for (let end = file.size; end > limit; end -= SCAN_BYTES) {
    const start = Math.max(0, end - SCAN_BYTES - MAX_POSITION_BYTES);
    const last = positionsIn(file.read(start, end)).at(-1);
    if (last) return { ...last, end: start + last.end };
  }
  return undefined;
}

/** Whatever text the file holds is the key, so that `openssl dgst -hmac` can be given it too. */
export function readChainKey(path: string): Buffer | undefined {
  const text = existsSync(path) ? readFileOrExplain(path).toString().trim() : '';
  return text === '' ? undefined : Buffer.from(text);
}

/** A head never gets shorter, so it can be written over in place, also on a full disk. */
export function formatHead({ seq, chain }: ChainPosition): string {
  return `{"format":${CHAIN_FORMAT},"seq":${seq},"chain":"${chain}"}\n`;
}

export function parseHead(bytes: Buffer): ChainPosition {
  return positionsIn(bytes)[0] ?? CHAIN_START;
}
