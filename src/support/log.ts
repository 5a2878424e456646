import { pino } from 'pino';
import { fileError } from './files.js';
import type { MessageId } from './message-ids.js';
import { formatMessage } from './message-ids.js';

export interface LogFields {
  readonly id: MessageId;
  readonly [name: string]: unknown;
}

export type LogLevel = 'info' | 'warn' | 'error';

/** Every entry carries a message id, as in `log.warn({ id: 'AGT006W', address }, 'Unknown address')`. */
export interface Log extends Readonly<Record<LogLevel, (fields: LogFields, text: string) => void>> {
  /** Writes the entries that wait. */
  flush(): void;
}

export interface LogFile {
  readonly log: Log;
  /** Writes what is buffered, and closes the file. */
  readonly close: () => void;
}

const SECRETS = ['password', 'newPassword', 'adminPassword', 'key', 'previousKey', 'sessionKey', 'token'];
const FLUSH_MS = 100;
const FLUSH_BYTES = 15_000;
/** While the disk refuses writes, entries beyond this are dropped: a full disk must not stop logons. */
const MAX_BUFFERED_BYTES = 8 << 20;

export const silentLog: Log = pino({ enabled: false });

/** Logs as JSON lines to `write`, with secrets redacted. The log's `flush()` calls `flush`. */
export function createLog(write: (line: string) => void, flush?: () => void): Log {
  const destination = { write, flush };
  return pino(
    {
      base: null,
      timestamp: isoTimeField(),
      formatters: { level: (level) => ({ level }) },
      redact: SECRETS,
    },
    destination,
  );
}

/**
 * Appends to `path`. Lines reach the file within a tenth of a second, and `echo` sees each at once. A kill loses the
 * lines that wait, so whoever is about to acknowledge a change calls `log.flush()` first.
 */
export function openLogFile(path: string, echo?: (line: string) => void): LogFile {
  const file = openDestination(path);
  let failing = false;
  let lost = 0;
  file.on('error', (error: unknown) => {
    if (!failing)
      process.stderr.write(formatMessage({ id: 'AUDG007E', text: `${fileError('write', path, error).message}\n` }));
    failing = true;
  });
  file.on('drop', (lines: string) => (lost += lines.split('\n').length - 1));
  // Lines are gathered here, because the destination measures its whole buffer again for each one that it is given.
  let gathered = '';
  let open = true;
  const flush = (): void => {
    const lines = gathered;
    gathered = '';
    if (!open) return;
    if (lines !== '') file.write(lines);
    file.flush();
  };
  const timer = setInterval(flush, FLUSH_MS).unref();
  const write = (line: string): void => {
    gathered += line;
    if (gathered.length >= FLUSH_BYTES) flush();
    echo?.(line);
  };
  const log = createLog(write, flush);
  file.on('drain', () => {
    if (!failing) return;
    const text = `${path} can be written again. Entries lost: ${lost}`;
    // The file itself must show that it has a gap. The console hears of it either way.
    if (lost > 0) log.warn({ id: 'FOT020W', lost }, text);
    if (lost === 0 || !echo) process.stderr.write(formatMessage({ id: 'FOT020W', text: `${text}\n` }));
    [failing, lost] = [false, 0];
  });
  return {
    log,
    close: () => {
      clearInterval(timer);
      flush();
      if (open) file.end();
      open = false;
    },
  };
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

function openDestination(path: string): ReturnType<typeof pino.destination> {
  try {
    return pino.destination({
      dest: path,
      mkdir: true,
      mode: 0o600,
      sync: true,
      minLength: FLUSH_BYTES,
      maxLength: MAX_BUFFERED_BYTES,
    });
  } catch (cause) {
    throw fileError('write', path, cause);
  }
}
