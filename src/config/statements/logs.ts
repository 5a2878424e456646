// Rotating and keeping the logs, and forwarding them to syslog.
import { DEFAULT_SYSLOG_FACILITY, MAX_LOG_DAYS, MAX_LOG_MEGABYTES } from '../../support/logs/settings.js';
import { SYSLOG_FACILITIES, SYSLOG_PORTS } from '../../support/logs/settings.js';
import type { LogLimits, SyslogFacility, SyslogSettings, SyslogTransport } from '../../support/logs/settings.js';
import { BAD_STATEMENT, type MemberDraft } from '../syntax/draft.js';
import type { StatementOperands } from '../syntax/operands.js';
import { asWritten, host, wholeNumber } from '../syntax/values.js';
import { quote } from '../syntax/words.js';
import type { StatementDefinition } from './statement.js';

function limit(keyword: string, operand: 'days' | 'megabytes', field: keyof LogLimits): StatementDefinition {
  const read = wholeNumber(0, operand === 'days' ? MAX_LOG_DAYS : MAX_LOG_MEGABYTES);
  return {
    keyword,
    operands: operand,
    read: (operands, draft) => {
      const value = draft.only(keyword, operands.take(`the ${operand}`, read));
      draft.settings.logs = { ...draft.settings.logs, [field]: value };
    },
    show: ({ logs }) => [String(logs[field])],
  };
}

function readCollector(operands: StatementOperands, draft: MemberDraft): void {
  const address = operands.take('the address', host);
  const readTransport = (): string | undefined => operands.keyword('UDP', 'TCP', 'TLS');
  const before = readTransport();
  const { PORT } = operands.options({ PORT: () => operands.take('the port', wholeNumber(1, 65_535)) });
  const transport = (before ?? readTransport() ?? 'UDP').toLowerCase() as SyslogTransport;
  Object.assign(
    draft.syslog,
    draft.only('SYSLOG', { host: address, port: PORT ?? SYSLOG_PORTS[transport], transport }),
  );
}

function tlsFile(keyword: string, field: keyof SyslogSettings & `${string}File`, needs?: string): StatementDefinition {
  return {
    keyword,
    operands: 'path',
    read: (operands, draft) => {
      draft.syslog[field] = draft.only(keyword, operands.take('the path', asWritten));
    },
    finish: (draft) => {
      const { places, syslog } = draft;
      const place = places.get(keyword);
      if (!place) return;
      if (!places.has('SYSLOG')) draft.note('FOM014W', `${keyword} has no effect without a SYSLOG statement.`, place);
      // Whoever names a certificate does not mean the trail to go in the clear.
      else if (syslog.transport && syslog.transport !== 'tls') {
        draft.note(BAD_STATEMENT, `${keyword} needs TLS in the SYSLOG statement.`, place);
      }
      if (needs && !places.has(needs)) draft.note(BAD_STATEMENT, `${keyword} needs a ${needs} statement.`, place);
    },
    show: ({ logs }) => [logs.syslog?.[field] ?? []].flat().map(quote),
  };
}

/** The first release took any word, and any number of these statements, so neither may be an error now. */
function readFacility(operands: StatementOperands, draft: MemberDraft): void {
  const name = operands.take('the facility', asWritten).toLowerCase().replace(/^log_/, '');
  const { syslog, place } = draft;
  if (!Object.hasOwn(SYSLOG_FACILITIES, name)) {
    draft.note('FOM014W', 'SYSLOGFACILITY has no effect without a facility such as LOG_AUTH or LOG_LOCAL0.', place);
  } else if ((syslog.facility ??= name as SyslogFacility) !== name) {
    draft.note('FOM014W', 'This SYSLOGFACILITY has no effect: an earlier one names another facility.', place);
  }
}

export const LOG_STATEMENTS: readonly StatementDefinition[] = [
  limit('LOG.ROTATE.MB', 'megabytes', 'rotateMegabytes'),
  limit('LOG.ROTATE.DAYS', 'days', 'rotateDays'),
  limit('LOG.KEEP.DAYS', 'days', 'keepDays'),
  limit('LOG.KEEP.MB', 'megabytes', 'keepMegabytes'),
  limit('AUDIT.KEEP.DAYS', 'days', 'auditKeepDays'),
  limit('AUDIT.KEEP.MB', 'megabytes', 'auditKeepMegabytes'),
  {
    keyword: 'SYSLOG',
    operands: 'address [PORT n] [UDP|TCP|TLS]',
    read: readCollector,
    finish: ({ settings, syslog: { host, transport, facility = DEFAULT_SYSLOG_FACILITY, ...rest } }) => {
      if (host && transport) settings.logs = { ...settings.logs, syslog: { host, transport, facility, ...rest } };
    },
    show: ({ logs: { syslog } }) =>
      syslog ? [`${syslog.host} PORT ${syslog.port} ${syslog.transport.toUpperCase()}`] : [],
  },
  tlsFile('SYSLOG.CA', 'caFile'),
  tlsFile('SYSLOG.CERT', 'certFile', 'SYSLOG.KEY'),
  tlsFile('SYSLOG.KEY', 'keyFile', 'SYSLOG.CERT'),
  {
    keyword: 'SYSLOGFACILITY',
    operands: 'facility',
    read: readFacility,
    finish: (draft) => {
      const place = draft.places.get('SYSLOGFACILITY');
      if (!place || draft.places.has('SYSLOG')) return;
      draft.note('FOM010I', 'SYSLOGFACILITY has no effect until a SYSLOG statement names a collector.', place);
    },
    show: ({ logs: { syslog } }) => (syslog ? [`LOG_${syslog.facility.toUpperCase()}`] : []),
  },
];
