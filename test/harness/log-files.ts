// A log's files, read without our own reader.
import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

/** Those that fanout has rotated, oldest first, and then the one in use. */
export function logFiles(path: string) {
  const names = readdirSync(dirname(path)).filter((name) => name.startsWith(basename(path)) && name.endsWith('Z'));
  return [...names.sort().map((name) => join(dirname(path), name)), path];
}

export const linesOf = (path: string) => readFileSync(path, 'utf8').split('\n').filter(Boolean);

/** A kill can cut a line short. That line is no entry. */
export function entriesIn(...paths: string[]): Record<string, unknown>[] {
  return paths.flatMap(linesOf).flatMap((line) => {
    try {
      return JSON.parse(line);
    } catch {
      return [];
    }
  });
}

export const logEntries = (path: string) => entriesIn(...logFiles(path));
