// Copies of a site's databases that agree with each other, taken while they are in use.
import { existsSync, writeFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import { FanoutError, messageOf } from '../../support/errors.js';
import type { Site } from '../../support/site.js';
import { checkBinding, type Sqlite } from '../../support/sqlite.js';

export const DATABASES = ['core', 'acf2', 'directory'] as const;
const LOCK_WAIT_MS = 60_000;
const PAGES_PER_STEP = 2000;

/** Copies each database that `from` has to its place in `to`. */
export async function copyDatabases(from: Site, to: Site, signal?: AbortSignal): Promise<void> {
  checkBinding();
  const names = DATABASES.filter((name) => existsSync(from.database(name)));
  const readers: Sqlite[] = [];
  try {
    for (const name of names) readers.push(orCannotCopy(from.database(name), () => open(from.database(name))));
    withCoreLocked(from, () => readers.forEach(beginRead));
    for (const [index, name] of names.entries()) await copy(readers[index]!, to.database(name), signal);
  } finally {
    for (const reader of readers) reader.close();
  }
}

/**
 * Events flow from the directory through the core to ACF2. If core.db were the later copy, it would lack events that
 * acf2.db has yet to get. If it were the earlier, acf2.db could hold a logonid that the core never heard of, and so
 * never deletes. While the core can commit nothing, neither can happen.
 */
function withCoreLocked(site: Site, work: () => void): void {
  const path = site.database('core');
  if (!existsSync(path)) return work();
  const lock = orCannotCopy(path, () => open(path));
  try {
    orCannotCopy(path, () => lock.exec('BEGIN IMMEDIATE'));
    work();
  } finally {
    lock.close();
  }
}

/** Opens a read transaction, so that the reader sees no later write. Each such write would also restart the copy. */
function beginRead(reader: Sqlite): void {
  orCannotCopy(reader.name, () => reader.exec('BEGIN; SELECT count(*) FROM sqlite_schema'));
}

async function copy(reader: Sqlite, path: string, signal: AbortSignal | undefined): Promise<void> {
  const progress = (): number => {
    signal?.throwIfAborted();
    return PAGES_PER_STEP;
  };
  writeFileSync(path, '', { mode: 0o600, flag: 'wx' });
  await reader.backup(path, { progress }).catch((cause: unknown) => Promise.reject(cannotCopy(reader.name, cause)));
  const copied = open(path);
  try {
    const verdict = orCannotCopy(reader.name, () => copied.pragma('quick_check(1)', { simple: true }));
    if (verdict !== 'ok') throw cannotCopy(reader.name, `it is damaged (${String(verdict).replaceAll('\n', ' ')})`);
  } finally {
    copied.close();
  }
}

function open(path: string): Sqlite {
  return new Database(path, { fileMustExist: true, timeout: LOCK_WAIT_MS });
}

function orCannotCopy<Result>(path: string, work: () => Result): Result {
  try {
    return work();
  } catch (cause) {
    throw cannotCopy(path, cause);
  }
}

function cannotCopy(path: string, cause: unknown): FanoutError {
  return new FanoutError(`Cannot copy the database ${path}: ${messageOf(cause)}.`, { cause });
}
