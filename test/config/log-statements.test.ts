import { describe, expect, it } from 'vitest';
import { canonicalForm } from '../../src/config/members/canonical.js';
import { loadText } from '../../src/config/members/load.js';
import { coreSettingsSchema } from '../../src/core/settings/settings.js';

const load = (...lines: string[]) => loadText(lines.join('\n'));

it('members and core.json have the same defaults, which remove no audit entry', () => {
  const { logs } = load('POLLINT 5').settings;
  expect(logs).toEqual(coreSettingsSchema.parse({}).logs);
  expect(logs).toMatchObject({ auditKeepDays: 0, auditKeepMegabytes: 0 });
});

it('the statements say what core.json can, and their canonical form says it again', () => {
  const { settings } = load(
    ...['LOG.ROTATE.MB 1', 'LOG.ROTATE.DAYS 2', 'LOG.KEEP.DAYS 3', 'LOG.KEEP.MB 4', 'AUDIT.KEEP.DAYS 5'],
    ...['AUDIT.KEEP.MB 6', 'SYSLOG.CA a', 'SYSLOG.CERT b', 'SYSLOG.KEY c', 'SYSLOGFACILITY log_local3'],
    'SYSLOG siem.example tls',
  );
  const tls = { transport: 'tls', caFile: 'a', certFile: 'b', keyFile: 'c' };
  const logs = {
    ...{ rotateMegabytes: 1, rotateDays: 2, keepDays: 3, keepMegabytes: 4, auditKeepDays: 5, auditKeepMegabytes: 6 },
    syslog: { host: 'siem.example', port: 6514, facility: 'local3', ...tls },
  };
  expect([settings.logs, coreSettingsSchema.parse({ logs }).logs]).toEqual([logs, logs]);
  expect(load(...canonicalForm(settings)).settings.logs).toEqual(logs);
});

it.each([
  ['SYSLOG ::1', { host: '::1', port: 514, transport: 'udp', facility: 'daemon' }],
  ['SYSLOG a TCP PORT 601', { port: 601, transport: 'tcp' }],
  ['SYSLOG a PORT 601 TCP', { port: 601, transport: 'tcp' }],
])('%s', (line, syslog) => expect(load(line).settings.logs.syslog).toMatchObject(syslog));

it('a SYSLOGFACILITY that the first release took still loads, with a warning', () => {
  const { settings, notices } = load(
    'SYSLOG a',
    ...['constructor', 'AUTH', 'LOG_USER'].map((f) => `SYSLOGFACILITY ${f}`),
  );
  expect(notices.filter(({ id }) => id === 'FOM014W').map(({ line }) => line)).toEqual([2, 4]);
  expect(settings.logs.syslog?.facility).toBe('auth');
});

describe('settings that would send the trail otherwise than meant are refused', () => {
  it.each([
    ['SYSLOG a\nSYSLOG.CA ca.pem', 'needs TLS'],
    ['SYSLOG a TLS\nSYSLOG.CERT c.pem', 'needs a SYSLOG.KEY'],
    ['SYSLOG a TCP TLS', 'does not belong'],
    ['SYSLOG a\nSYSLOG b', 'another value'],
    ['AUDIT.KEEP.DAYS -1', 'whole number'],
  ])('%j', (text, error) => expect(() => load(text)).toThrow(error));

  it.each([{ caFile: 'a' }, { transport: 'tls', certFile: 'a' }, { facility: 'nine' }])('%j', (more) => {
    expect(coreSettingsSchema.safeParse({ logs: { syslog: { host: 'a', ...more } } }).success).toBe(false);
  });
});
