// A log entry as a message of RFC 5424.
import { hostname } from 'node:os';
import { SYSLOG_FACILITIES, type SyslogFacility } from './settings.js';

const SEVERITIES: Readonly<Record<string, number>> = { error: 3, warn: 4, info: 6 };
/** rsyslog takes this much unless it is told otherwise, and would make two messages of a longer one. */
const MAX_MESSAGE_BYTES = 8096;
const LEADING_FIELDS = /^\{"level":"(\w+)","time":"([^"]+)"(?:,"id":"(\w{1,32})")?/;
const HOST_NAME = /^[!-~]{1,255}$/.exec(hostname())?.[0] ?? '-';

/**
 * MSG is the entry's JSON, with other characters than ASCII as escapes. RFC 5424 wants a byte-order mark before UTF-8,
 * at which a collector's JSON parser would stop.
 */
export function syslogMessage(facility: SyslogFacility, appName: string, line: string): string {
  const [, level = 'info', time = '-', id = '-'] = LEADING_FIELDS.exec(line) ?? [];
  const priority = 8 * SYSLOG_FACILITIES[facility] + (SEVERITIES[level] ?? 6);
  const json = line.trimEnd().replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return `<${priority}>1 ${time} ${HOST_NAME} ${appName} ${process.pid} ${id} - ${json}`.slice(0, MAX_MESSAGE_BYTES);
}
