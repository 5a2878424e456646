// The "logs" of core.json.
import { z } from 'zod';
import { DEFAULT_LOG_LIMITS, DEFAULT_SYSLOG_FACILITY, MAX_LOG_DAYS } from '../../support/logs/settings.js';
import { MAX_LOG_MEGABYTES, SYSLOG_FACILITIES, type SyslogFacility } from '../../support/logs/settings.js';

const days = z.number().int().min(0).max(MAX_LOG_DAYS);
const megabytes = z.number().int().min(0).max(MAX_LOG_MEGABYTES);
const path = z.string().min(1).optional();

const syslog = z
  .strictObject({
    host: z.string().min(1),
    port: z.number().int().min(1).max(65_535).optional(),
    transport: z.enum(['udp', 'tcp', 'tls']).default('udp'),
    facility: z.enum(Object.keys(SYSLOG_FACILITIES) as SyslogFacility[]).default(DEFAULT_SYSLOG_FACILITY),
    caFile: path,
    certFile: path,
    keyFile: path,
  })
  .refine(({ certFile, keyFile }) => !certFile === !keyFile, 'certFile and keyFile go together')
  .refine(
    ({ transport, caFile, certFile }) => transport === 'tls' || !(caFile ?? certFile),
    'caFile and certFile need "transport": "tls"',
  );

export const logSettingsSchema = z
  .strictObject({
    rotateMegabytes: megabytes.default(DEFAULT_LOG_LIMITS.rotateMegabytes),
    rotateDays: days.default(DEFAULT_LOG_LIMITS.rotateDays),
    keepDays: days.default(DEFAULT_LOG_LIMITS.keepDays),
    keepMegabytes: megabytes.default(DEFAULT_LOG_LIMITS.keepMegabytes),
    auditKeepDays: days.default(DEFAULT_LOG_LIMITS.auditKeepDays),
    auditKeepMegabytes: megabytes.default(DEFAULT_LOG_LIMITS.auditKeepMegabytes),
    syslog: syslog.optional(),
  })
  .prefault({});
