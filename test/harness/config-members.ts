import { ConfigurationError, loadText } from '../../src/config/members/load.js';

export const KEY = '0123456789ABCDEF';
export const OTHER_KEY = '23456789ABCDEF01';
export const settingsOf = (...lines: string[]) => loadText(lines.join('\n')).settings;
export const lineNotices = (...lines: string[]) => loadText(lines.join('\n')).notices.filter((notice) => notice.line);

export function errorOf(...lines: string[]) {
  try {
    loadText(lines.join('\n'));
  } catch (error) {
    if (error instanceof ConfigurationError) return error;
    throw error;
  }
  throw new Error('The member was accepted');
}

/** Each statement that has an effect, with a value that is not its default. ADMINPASSWORD and PREVIOUSKEY are left out. */
export const EVERYTHING = [
  'AUTHENTICATION Core2.Example.COM PREF 2 PORT 4451',
  'AUTHENTICATION [2001:DB8:0::1]',
  'PROVISIONING z.example.com',
  'PROVISIONING 192.0.2.1 PORT 1',
  `KEY X'${KEY}'`,
  'CODEPAGE ibm-273',
  'AUTH.TIMEOUT 0.25',
  'AUTH.PROBE 2',
  'AUTH.DEADLINE 4',
  'AUTH.STORED.DAYS 7',
  'AUTH.STORED.GUESSES 3',
  'ACF2.ADOPT never',
  'PLATFORMNAME Mvs1',
  'ADMINUSER "cn=Site Admin,o=Example"',
  'AS.USER.INCLUDE a?, "b#1"',
  'AM.GROUP.EXCLUDE *',
  'IGNORESTANDARDEXCLUDES',
  'LISTEN ::',
  'METRICS localhost PORT 9100',
  'PEER web ADDRESS 192.0.2.0/24,2001:DB8::/32 MAXCONN 8',
  'PEER WEB ADDRESS 127.0.0.1',
  'PEER Web REVOKED 00:0a:FF',
  'RADIUS 0.0.0.0',
  'RADIUS.TLS :: PORT 12083',
  'RADIUS.CLIENT mvs1 ADDRESS 192.0.2.0/24 SECRETFILE Mvs1.secret MESSAGEAUTH optional',
  'RADIUS.CLIENT Mvs1 PREVIOUSSECRETFILE old.secret UNTIL 2030-01-31',
  'RADIUS.CLIENT proxy ADDRESS 192.0.2.9 TLS MAXCONN 4 REVOKED 0b',
  'EXIT sevpre exits/First.js',
  'EXIT NEWPXIT "exits/Second one.js" TIMEOUT 0.5',
  'ACF2.DISABLE cancel',
  'ACF2.EXPIREWARN 0',
  'ACF2.LOGONID fanout',
  'ACF2.MODEL "#model"',
  'ACF2.DATEFORMAT ymd',
  'ACF2.SYSID sys*',
  'ACF2.ARCHIVE sys2.acf2.archive',
  'ACF2.ARCHIVE.DAYS 30',
  'ACF2.CHANGES.DAYS 90',
  ...[
    'LOG.ROTATE.MB 1',
    'LOG.ROTATE.DAYS 2',
    'LOG.KEEP.DAYS 3',
    'LOG.KEEP.MB 4',
    'AUDIT.KEEP.DAYS 5',
    'AUDIT.KEEP.MB 6',
  ],
  ...['SYSLOG siem.example tls', 'SYSLOG.CA ca.pem', 'SYSLOG.CERT s.pem', 'SYSLOG.KEY s.key', 'SYSLOGFACILITY auth'],
  'ACF2.GROUP.SET "tso users" tso',
  'ACF2.GROUP.SET pay DEPT 42 PREF 2',
  'ACF2.GROUP.MODEL pay paymodel',
  'ACF2.RENAME allow',
  'ACF2.INSERTPASSWORD',
  'ACF2.MAP telephoneNumber phone',
  'RUNMODE polling',
  'POLLINT 60',
  'POLLRAND 0 90',
  'RECONCILE AT 02:30',
  'EXCLUDEUNMANAGED',
  'SCRIPT ADDUSER scripts/Add.sh',
  'SCRIPT * all.sh instead timeout 5',
  `JOBCARD "//FANOUT JOB (1),'A ""B""'"`,
  'ZOSMF.USER fanout',
  'ZOSMF HTTPS://Host.Example.com:10443/',
  'ZOSMF.PASSWORDFILE Secret.txt',
  'ZOSMF.CA Ca.pem',
  'ZOSMF.TIMEOUT 20',
  'ZOSMF.SENDPASSWORDS',
];
