import { printable } from '../../support/errors.js';
import { openLogFile, type Log } from '../../support/log.js';
import type { Site } from '../../support/site.js';
import { print, warn } from './output.js';

export interface SiteLogs {
  /** The operational log, which the console shows too. */
  readonly log: Log;
  readonly audit: Log;
  readonly close: () => void;
}

export function openLogs(site: Site, part: 'core' | 'gateway' | 'receiver', echo = showEntry): SiteLogs {
  const operational = openLogFile(site.log(part), echo);
  const audit = openLogFile(site.log(`${part}-audit`));
  return {
    log: operational.log,
    audit: audit.log,
    close: () => {
      operational.close();
      audit.close();
    },
  };
}

/** Shows a log entry as a console message: its id, then its text. */
export function showEntry(line: string): void {
  const { level, id, msg } = JSON.parse(line) as { level: string; id?: string; msg?: string };
  const text = printable([id, msg].filter(Boolean).join(' '));
  if (level === 'info') print(text);
  else warn(text);
}

/** The same, where standard output is kept for a report. */
export function showOnStderr(line: string): void {
  const { id, msg } = JSON.parse(line) as { id?: string; msg?: string };
  warn(printable(`${id} ${msg}`));
}
