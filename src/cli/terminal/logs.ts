import { printable } from '../../support/errors.js';
import type { LogSettings } from '../../support/logs/settings.js';
import { SiteLogs } from '../../support/logs/site-logs.js';
import type { Site, SitePart } from '../../support/site.js';
import { print, warn } from './output.js';
import { onHangUp } from './signals.js';

/** For a server, which reopens them at SIGHUP. The console shows the operational log too. */
export function openServerLogs(site: Site, part: SitePart, echo = showEntry): SiteLogs {
  const logs = new SiteLogs(site, part, echo);
  onHangUp(() => logs.reopen());
  return logs;
}

/** For a command that writes beside the part's server. */
export function openCommandLogs(site: Site, part: SitePart, { syslog }: LogSettings, echo = showEntry): SiteLogs {
  const logs = new SiteLogs(site, part, echo);
  logs.forwardTo(syslog);
  return logs;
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
