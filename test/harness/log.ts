import { createLog } from '../../src/support/log.js';

export type LogEntry = { id: string; msg: string } & Record<string, unknown>;

/** The product's own log, kept in `entries`. `onEntry` sees each one as it is written. */
export function captureLog(onEntry?: (entry: LogEntry) => unknown) {
  const entries: LogEntry[] = [];
  const log = createLog((line) => {
    entries.push(JSON.parse(line));
    onEntry?.(entries.at(-1)!);
  });
  return { log, entries, ids: () => entries.map(({ id }) => id) };
}
