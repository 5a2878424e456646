// How logs are rotated, kept and forwarded. A member's statements and core.json both come to this.

/** The facilities of RFC 5424 that a program may use, by their names in syslog.conf. */
// prettier-ignore
export const SYSLOG_FACILITIES = {
  kern: 0, user: 1, mail: 2, daemon: 3, auth: 4, syslog: 5, lpr: 6, news: 7, uucp: 8, cron: 9, authpriv: 10, ftp: 11,
  local0: 16, local1: 17, local2: 18, local3: 19, local4: 20, local5: 21, local6: 22, local7: 23,
} as const;
export type SyslogFacility = keyof typeof SYSLOG_FACILITIES;
export const DEFAULT_SYSLOG_FACILITY: SyslogFacility = 'daemon';

export const SYSLOG_PORTS = { udp: 514, tcp: 514, tls: 6514 } as const;
export type SyslogTransport = keyof typeof SYSLOG_PORTS;

/** A relative path starts at the site folder. */
export interface SyslogSettings {
  readonly host: string;
  /** Default: the transport's. */
  readonly port?: number | undefined;
  readonly transport: SyslogTransport;
  readonly facility: SyslogFacility;
  /** Default: the authorities that Node trusts. */
  readonly caFile?: string | undefined;
  readonly certFile?: string | undefined;
  readonly keyFile?: string | undefined;
}

/** In each, 0 is no limit. */
export interface LogLimits {
  readonly rotateMegabytes: number;
  readonly rotateDays: number;
  readonly keepDays: number;
  readonly keepMegabytes: number;
  readonly auditKeepDays: number;
  readonly auditKeepMegabytes: number;
}

export interface LogSettings extends LogLimits {
  readonly syslog?: SyslogSettings | undefined;
}

/** No audit entry is removed unless the site says so. */
export const DEFAULT_LOG_LIMITS: LogLimits = {
  rotateMegabytes: 64,
  rotateDays: 7,
  keepDays: 90,
  keepMegabytes: 1024,
  auditKeepDays: 0,
  auditKeepMegabytes: 0,
};

/** Written into a new site's settings: a year, and time for that year's audit. */
export const NEW_SITE_AUDIT_KEEP_DAYS = 400;
export const MAX_LOG_DAYS = 36_500;
export const MAX_LOG_MEGABYTES = 100_000_000;
export const MEGABYTE = 1 << 20;
