// The names of rotated files, and which of them have had their time. A file that another program has renamed is its own.
import { closeSync, fstatSync, lstatSync, openSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { DAY_MS } from '../time.js';
import { readRange } from './append-file.js';
import { lastPositionIn } from './chain.js';
import { MEGABYTE } from './settings.js';

/** In each, 0 is no limit. */
export interface RotationLimits {
  readonly rotateMegabytes: number;
  readonly rotateDays: number;
  readonly keepDays: number;
  readonly keepMegabytes: number;
}

export interface ExpiredFile {
  readonly path: string;
  readonly reason: string;
}

const STAMP = /^\.(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)\.(\d{3})Z$/;

/** A log that is a link to a file on another disk is rotated there. */
export function followLink(path: string): string {
  const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink && statSync(path, { throwIfNoEntry: false })?.isFile() ? realpathSync(path) : path;
}

/** Of the first entry in the bytes. */
export function firstTimeIn(bytes: Buffer): number | undefined {
  return Date.parse(/"time":"([^"]+)"/.exec(bytes.toString('latin1'))?.[1] ?? '') || undefined;
}

export function isDueForRotation(limits: RotationLimits, bytes: number, ageMs: number): boolean {
  return bytes > 0 && (reaches(bytes, limits.rotateMegabytes * MEGABYTE) || reaches(ageMs, limits.rotateDays * DAY_MS));
}

/** As in gateway.log.20300131T180000.000Z. It sorts after the others, even if the clock has gone back. */
export function rotatedName(path: string, now: number): string {
  const time = Math.max(now, (rotatedFiles(path).at(-1)?.rotatedAt ?? 0) + 1);
  return `${path}.${new Date(time).toISOString().replace(/[-:]/g, '')}`;
}

/** Oldest first. A file's age counts from its rotation, so none of its entries is younger. */
export function expiredFiles(path: string, { keepDays, keepMegabytes }: RotationLimits, now: number): ExpiredFile[] {
  const expired: ExpiredFile[] = [];
  let bytes = 0;
  for (const { file, rotatedAt } of rotatedFiles(path).reverse()) {
    bytes += statSync(file, { throwIfNoEntry: false })?.size ?? 0;
    if (reaches(now - rotatedAt, keepDays * DAY_MS)) {
      expired.unshift({ path: file, reason: `it was rotated more than ${keepDays} days ago` });
    } else if (reaches(bytes - 1, keepMegabytes * MEGABYTE)) {
      expired.unshift({ path: file, reason: `the rotated files have more than ${keepMegabytes} MB` });
    }
  }
  return expired;
}

/** Oldest first. */
function rotatedFiles(path: string): { readonly file: string; readonly rotatedAt: number }[] {
  const [folder, base] = [dirname(path), basename(path)];
  return readdirSync(folder)
    .filter((name) => name.startsWith(base) && STAMP.test(name.slice(base.length)))
    .sort()
    .map((name) => ({
      file: join(folder, name),
      rotatedAt: Date.parse(name.slice(base.length).replace(STAMP, '$1-$2-$3T$4:$5:$6.$7Z')),
    }))
    .filter(({ rotatedAt }) => !Number.isNaN(rotatedAt));
}

/** The number of a file's last chained entry. */
export function lastSeqOf(path: string): number | undefined {
  const descriptor = openSync(path, 'r');
  try {
    const { size } = fstatSync(descriptor);
    return lastPositionIn({ size, read: (start, end) => readRange(descriptor, start, end) })?.seq;
  } finally {
    closeSync(descriptor);
  }
}

function reaches(amount: number, limit: number): boolean {
  return limit > 0 && amount >= limit;
}
