import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { canonicalForm } from '../../src/config/members/canonical.js';
import { loadText } from '../../src/config/members/load.js';
import { DEFAULT_SETTINGS } from '../../src/config/settings.js';
import { STATEMENTS } from '../../src/config/statements/all.js';
import { quote, splitLine } from '../../src/config/syntax/words.js';
import { errorOf, EVERYTHING, KEY, lineNotices, OTHER_KEY, settingsOf } from '../harness/config-members.js';

describe('the statements', () => {
  it('have defaults, and an empty member says what it lacks', () => {
    const { settings, notices } = loadText('* Nothing yet');
    expect(settings).toEqual(DEFAULT_SETTINGS);
    expect(notices.map((notice) => notice.id)).toEqual(['FOM016W', 'CFGP003I', 'CFGP002I']);
  });

  it('each set what they say', () => {
    const key = Buffer.from(KEY, 'hex');
    expect(settingsOf(...EVERYTHING)).toMatchObject({
      authentication: [
        { host: '2001:db8::1', port: 3451, pref: 1 },
        { host: 'core2.example.com', port: 4451, pref: 2 },
      ],
      provisioning: [
        { host: 'z.example.com', port: 3451 },
        { host: '192.0.2.1', port: 1 },
      ],
      key,
      codePage: { name: 'IBM273' },
      authTimeoutMs: 250,
      authProbeMs: 2000,
      authDeadlineMs: 4000,
      authStoredDays: 7,
      authStoredGuesses: 3,
      acf2Adopt: 'NEVER',
      platformName: 'Mvs1',
      adminUser: 'cn=Site Admin,o=Example',
      asUsers: { include: ['A%', 'B#1'], exclude: [] },
      amGroups: { include: [], exclude: ['*'] },
      listen: { host: '::', port: 3452 },
      metrics: { host: 'localhost', port: 9100 },
      peers: [
        {
          name: 'WEB',
          addresses: ['192.0.2.0/24', '2001:db8::/32', '127.0.0.1'],
          key,
          maxConnections: 8,
          revoked: ['AFF'],
        },
      ],
      exits: [
        { point: 'SEVPRE', path: 'exits/First.js', timeoutMs: 2000 },
        { point: 'NEWPXIT', path: 'exits/Second one.js', timeoutMs: 500 },
      ],
      acf2Disable: 'CANCEL',
      acf2ExpireWarnDays: 0,
      acf2Logonid: 'FANOUT',
      acf2Model: '#MODEL',
      acf2DateFormat: 'YMD',
      acf2Sysid: 'SYS*',
      acf2Archive: 'SYS2.ACF2.ARCHIVE',
      acf2ChangeDays: 90,
      acf2GroupFields: [
        { group: 'PAY', field: 'DEPT', value: '42', pref: 2 },
        { group: 'TSO USERS', field: 'TSO', value: undefined, pref: 100 },
      ],
      acf2GroupModels: [{ group: 'PAY', model: 'PAYMODEL', pref: 100 }],
      acf2Rename: 'ALLOW',
      acf2InsertPassword: true,
      acf2Map: [{ attribute: 'telephonenumber', field: 'PHONE' }],
      runMode: 'POLLING',
      pollIntervalMs: 60_000,
      pollRandom: { minMs: 0, maxMs: 90_000 },
      excludeUnmanaged: true,
      scripts: [
        { event: 'addUser', path: 'scripts/Add.sh', when: 'AFTER', timeoutMs: 30_000 },
        { event: '*', path: 'all.sh', when: 'INSTEAD', timeoutMs: 5000 },
      ],
      jobCards: [`//FANOUT JOB (1),'A "B"'`],
      zosmf: {
        url: 'https://host.example.com:10443',
        user: 'FANOUT',
        passwordFile: 'Secret.txt',
        ca: 'Ca.pem',
        timeoutMs: 20_000,
        sendPasswords: true,
      },
    });
  });

  it('give the previous key only to peers that use the default key', () => {
    const { peers } = settingsOf(
      'PEER A ADDRESS ::1',
      `PEER B ADDRESS ::1 KEY ${OTHER_KEY}`,
      `PEER C ADDRESS ::1 KEY ${OTHER_KEY} PREVIOUSKEY ${KEY} UNTIL 2031-01-01`,
      `previouskey ${OTHER_KEY} until 2030-01-31t19:00+01:00`,
      `KEY ${KEY}`,
    );
    const hex = (key?: Buffer) => key?.toString('hex').toUpperCase();
    expect(peers.map(({ key, previousKey }) => [hex(key), hex(previousKey?.key), previousKey?.until])).toEqual([
      [KEY, OTHER_KEY, Date.UTC(2030, 0, 31, 18)],
      [OTHER_KEY, undefined, undefined],
      [OTHER_KEY, KEY, Date.UTC(2031, 0, 1)],
    ]);
  });

  it.each([
    'ASAMDIR /usr/local/ASAM',
    'CODEPAGE ISO8859-1',
    'CRYPTTYPE sha512 5000',
    'DEBUGLOGFILE debug.log',
    'DEBUGTOSTDOUT',
    'DIRECTTOAUTHENTICATION',
    'ENTROPY /dev/random',
    'LOCALE en',
    ...['', 'CURRENT', 'CHANGE', 'CHANGEAGAIN'].map((which) => `PASSWORDPROMPT${which} "NDS Password: "`),
    'PASSWORDSOURCE /etc/shadow',
    'SYSLOGFACILITY LOG_DAEMON',
    'TRACEFILE trace.log',
    'TRACETOSTDOUT',
    'UPDATEPASSWORD',
    'UPDATESAMBA /usr/bin/smbpasswd',
    'USEFILEIPC',
  ])('%s is accepted, with a notice that it has no effect', (line) => {
    expect(lineNotices(line)).toMatchObject([{ id: 'FOM010I', text: expect.stringContaining('no effect') }]);
    expect(canonicalForm(settingsOf(line))).toEqual(canonicalForm(DEFAULT_SETTINGS));
  });

  it('may be repeated with the same value', () => {
    expect(settingsOf('POLLINT 5', 'pollint 5.0', 'AUTHENTICATION a', 'AUTHENTICATION A PORT 3451')).toMatchObject({
      pollIntervalMs: 5000,
      authentication: [{ host: 'a' }],
    });
  });

  it('name at most 100 cores', () => {
    const cores = Array.from({ length: 101 }, (_, index) => `AUTHENTICATION core${index}`);
    expect(settingsOf(...cores.slice(1)).authentication).toHaveLength(100);
    expect(errorOf(...cores).message).toContain('line 101, column 1: A member may name at most 100 cores.');
  });

  it('are all in the manual', () => {
    const manual = readFileSync(new URL('../../docs/reference/statements.md', import.meta.url), 'utf8');
    const documented = Array.from(manual.matchAll(/`([A-Z][A-Z0-9.]+)[ `]/g), (match) => match[1]);
    expect(STATEMENTS.map(({ keyword }) => keyword).filter((keyword) => !documented.includes(keyword))).toEqual([]);
  });
});

describe('comments and quotes', () => {
  it('start with * ; or # on a line, and with ; or # in it', () => {
    const lines = ['* POLLINT 1', '  ; POLLINT 2', '#POLLINT 3', '\tPOLLINT\t4 # "five', 'RUNMODE POLLING; a note'];
    expect(settingsOf(...lines)).toMatchObject({ pollIntervalMs: 4000, runMode: 'POLLING' });
    expect(lineNotices(...lines)).toEqual([]);
  });

  it.each([
    ['AS.USER.EXCLUDE SYS#1', ['SYS'], 'FOM011W', 20],
    ['AS.USER.EXCLUDE A, #BB29', ['A'], 'FOM011W', 20],
    ['AS.USER.EXCLUDE A;B', ['A'], 'FOM011W', 18],
    ['AS.USER.EXCLUDE A * THE', ['*', 'A', 'THE'], 'FOM013W', 19],
    ['AS.USER.EXCLUDE SYS-', ['SYS-'], 'FOM013W', 17],
  ])('%s gets a warning', (line, masks, id, column) => {
    expect(settingsOf(line).asUsers.exclude).toEqual(masks);
    expect(lineNotices(line)).toMatchObject([{ id, column }]);
  });

  it('are literal inside quotes', () => {
    const line = 'AS.USER.EXCLUDE "SYS#1","#BB29" "A, B;",C,,D, # a comment';
    expect(settingsOf(line).asUsers.exclude).toEqual(['#BB29', 'A, B;', 'C', 'D', 'SYS#1']);
    expect(lineNotices(line)).toEqual([]);
  });

  it('leave a password as it is, and warn where # cuts it', () => {
    expect(settingsOf(`ADMINPASSWORD ('a,B"`).adminPassword).toBe(`('a,B"`);
    expect(lineNotices('ADMINPASSWORD ab#cd')).toMatchObject([{ id: 'FOM011W', column: 17 }]);
  });

  it('can carry any value', () => {
    fc.assert(
      fc.property(fc.string({ minLength: 1 }), (text) => {
        expect(splitLine(`WORD ${quote(text)}`)).toMatchObject({
          words: [{ text: 'WORD' }, { text }],
          fault: undefined,
        });
      }),
    );
  });
});

describe('the canonical form', () => {
  const canonical = canonicalForm(settingsOf(...EVERYTHING));

  it('is a member that gives itself', () => {
    expect(canonicalForm(settingsOf(...canonical.map((line) => line.replace('********', KEY))))).toEqual(canonical);
  });

  it('shows every statement that has an effect', () => {
    const keywordsOf = (lines: string[]) => new Set(lines.map((line) => line.split(' ')[0]));
    expect(keywordsOf(canonical)).toEqual(keywordsOf(EVERYTHING));
  });

  it('is the same in any order, except where order has a meaning', () => {
    const isOrdered = (line: string) => /^(PROVISIONING|EXIT|SCRIPT|JOBCARD)/.test(line);
    const free = EVERYTHING.filter((line) => !isOrdered(line));
    fc.assert(
      fc.property(fc.shuffledSubarray(free, { minLength: free.length }), (shuffled) => {
        expect(canonicalForm(settingsOf(...EVERYTHING.filter(isOrdered), ...shuffled))).toEqual(canonical);
      }),
    );
    expect(canonicalForm(settingsOf(...EVERYTHING.toReversed()))).not.toEqual(canonical);
  });

  it('is the same in any case, except for paths and cards', () => {
    const lines = EVERYTHING.filter(
      (line) => !/^(EXIT|SCRIPT|JOBCARD|SYSLOG\.|ZOSMF\.(CA|PASSWORDFILE)|RADIUS.*SECRETFILE)/.test(line),
    );
    expect(canonicalForm(settingsOf(lines.join('\n').toLowerCase()))).toEqual(
      canonicalForm(settingsOf(lines.join('\n').toUpperCase())),
    );
  });

  it('has no secret', () => {
    const secrets = [`KEY ${KEY}`, `PREVIOUSKEY ${KEY} UNTIL 2030-01-31`, `PEER A ADDRESS ::1 KEY ${OTHER_KEY}`];
    const lines = canonicalForm(settingsOf(...secrets, 'ADMINPASSWORD sesame'));
    expect(lines.filter((line) => /KEY|PASSWORD/.test(line))).toEqual([
      'KEY ********',
      'ADMINPASSWORD ********',
      'PREVIOUSKEY ******** UNTIL 2030-01-31T00:00:00Z',
      'PEER A KEY ********',
    ]);
  });
});
