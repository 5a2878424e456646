import { pino, type DestinationStream } from 'pino';
import type { MessageId } from './message-ids.js';

export interface LogFields {
  readonly id: MessageId;
  readonly [name: string]: unknown;
}

export type LogLevel = 'info' | 'warn' | 'error';

/** Every entry carries a message id, as in `log.warn({ id: 'AGT006W', address }, 'Unknown address')`. */
export interface Log extends Readonly<Record<LogLevel, (fields: LogFields, text: string) => void>> {
  /** Writes the entries that wait. */
  flush(): void;
  /**
   * Resolves once the entries so far have been written, or have failed to be. Whoever answers a request waits for this,
   * so that a kill cannot leave an answer with no entry. The callers of one turn of the event loop share one write.
   */
  written(): Promise<void> | undefined;
}

const SECRETS = ['password', 'newPassword', 'adminPassword', 'key', 'previousKey', 'sessionKey', 'token'];

export const silentLog: Log = Object.assign(pino({ enabled: false }), { written: () => undefined });

/** Logs as JSON lines to `write`, with secrets redacted. `flush` is for a destination that gathers them. */
export function createLog(write: (line: string) => void, flush?: () => void): Log {
  const logger = pino(
    {
      base: null,
      timestamp: isoTimeField(),
      formatters: { level: (level) => ({ level }) },
      redact: SECRETS,
    },
    { write, flush } as DestinationStream,
  );
  let batch: Promise<void> | undefined;
  const flushSoon = (done: () => void): void =>
    void setImmediate(() => {
      batch = undefined;
      flush?.();
      done();
    });
  return Object.assign(logger, { written: () => flush && (batch ??= new Promise<void>(flushSoon)) });
}

/** The line that a Log would write, for the entries that a log file makes about itself. */
export function formatEntry(level: LogLevel, fields: LogFields, text: string): string {
  return `${JSON.stringify({ level, time: new Date().toISOString(), ...fields, msg: text })}\n`;
}

/** Formatting a date costs as much as the rest of an entry, and under load many entries share a millisecond. */
function isoTimeField(): () => string {
  let moment = 0;
  let field = '';
  return () => {
    const now = Date.now();
    if (now !== moment) field = `,"time":"${new Date(now).toISOString()}"`;
    moment = now;
    return field;
  };
}
