import { mkdirSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { statementsInForce } from '../../src/config/members/canonical.js';
import { loadFile, loadText, type Configuration } from '../../src/config/members/load.js';
import { MEMBER_PURPOSES, readFrom } from '../../src/config/members/purpose.js';
import { DEFAULT_SETTINGS } from '../../src/config/settings.js';
import { STATEMENTS } from '../../src/config/statements/all.js';
import { STATEMENTS_WITHOUT_EFFECT } from '../../src/config/statements/without-effect.js';
import { checkMember } from '../../src/gateway/setup/check-member.js';
import { loadAsamconf, loadGatewayMember } from '../../src/gateway/setup/member.js';
import { asamconfText, ascprmText, radiusText } from '../../src/site/create/members.js';
import { silentLog } from '../../src/support/log.js';
import { Site } from '../../src/support/site.js';
import { EVERYTHING, KEY, OTHER_KEY, settingsOf } from '../harness/config-members.js';
import { scratch } from '../harness/scratch.js';

const nowhere = `${scratch()}/a/b`;
const check = (name: string, ...lines: string[]) => checkMember(loadText(lines.join('\n'), name, 'guess'), nowhere);
const told = ({ notices }: Configuration) =>
  notices.filter(({ line }) => line).map(({ id, line, text }) => `${line} ${id} ${text}`);
const keywordOf = (line: string) => line.split(' ')[0];

describe('a statement in the wrong member', () => {
  it('can be told for every keyword', () => {
    expect(STATEMENTS.filter(({ keyword }) => readFrom(keyword) === undefined)).toEqual(STATEMENTS_WITHOUT_EFFECT);
  });

  it.each(MEMBER_PURPOSES)('is named at each of its lines in %s, and is not shown as in force', (purpose) => {
    const member = check(purpose, ...EVERYTHING);
    const isForeign = (line: string) => ![purpose, 'both'].includes(readFrom(keywordOf(line))!);
    const foreign = EVERYTHING.flatMap((line, at) =>
      isForeign(line) ? `${at + 1} FOM030W ${keywordOf(line)} has no` : [],
    );
    expect(foreign.length).toBeGreaterThan(15);
    const onThoseLines = told(member).filter((notice) => isForeign(EVERYTHING[parseInt(notice) - 1]));
    expect(onThoseLines.map((notice) => notice.replace(/ effect.*/, ''))).toEqual(foreign);
    expect(statementsInForce(member).filter(isForeign)).toEqual([]);
    expect(statementsInForce(member)).toContain('CODEPAGE IBM273');
  });

  it('is shown the list that was meant', () => {
    expect(told(check('ASCPRM00', 'AM.USER.EXCLUDE CAROL'))).toEqual([
      '1 FOM030W AM.USER.EXCLUDE has no effect in ASCPRMxx. It belongs in ASAMCONF. For logons, write AS.USER.EXCLUDE.',
    ]);
    expect(told(check('asamconf.txt', 'AS.USER.EXCLUDE CAROL'))[0]).toContain(
      'For provisioning, write AM.USER.EXCLUDE.',
    );
  });

  it('is found in a file of another name by its other statements', () => {
    expect(told(check('copy', 'AUTHENTICATION a', 'RUNMODE POLLING'))).toEqual([expect.stringMatching(/^2 FOM030W/)]);
    expect(check('copy', 'RUNMODE POLLING').purpose).toBe('ASAMCONF');
    expect(check('copy', 'RUNMODE POLLING', 'LISTEN ::').notices.map(({ id }) => id)).toContain('FOM033I');
  });
});

const CLIENT = 'RADIUS.CLIENT A ADDRESS 192.0.2.1';
it.each([
  ['ASAMCONF', ['POLLINT 7'], 'POLLINT has no effect without RUNMODE POLLING', 'POLLINT'],
  ['ASAMCONF', ['POLLRAND 1 2'], 'POLLRAND has no effect without RUNMODE POLLING', 'POLLRAND'],
  ['ASAMCONF', ['POLLINT 7', 'POLLRAND 1 2', 'RUNMODE POLLING'], 'POLLINT has no effect beside POLLRAND', 'POLLINT'],
  ['ASAMCONF', ['ACF2.RENAME ALLOW'], 'ACF2.RENAME has no effect without a ZOSMF', 'ACF2.RENAME'],
  ['ASAMCONF', ['ACF2.ARCHIVE.DAYS 9', 'ZOSMF https://h'], 'has no effect beside ZOSMF', 'ACF2.ARCHIVE.DAYS'],
  ['ASAMCONF', ['AM.USER.INCLUDE IBMUSER'], 'stays excluded', 'AM.USER.INCLUDE'],
  ['ASAMCONF', ['ACF2.GROUP.SET pay SECURITY'], 'SET PAY SECURITY has no effect: it is a privilege', 'ACF2.GROUP.SET'],
  ['ASAMCONF', ['ACF2.GROUP.SET pay PHONE 1', 'ACF2.MAP tel PHONE'], 'PHONE has no effect', 'ACF2.GROUP.SET'],
  ['ASAMCONF', ['ACF2.MAP home PREFIX'], 'ACF2.MAP home PREFIX has no effect', 'ACF2.MAP'],
  ['ASCPRM00', ['AUTH.TIMEOUT 1'], 'AUTH.TIMEOUT has no effect without an AUTHENTICATION', 'AUTH.TIMEOUT'],
  [
    'ASCPRM00',
    [`PREVIOUSKEY ${OTHER_KEY} UNTIL 2001-01-01`, `KEY ${KEY}`, 'PEER A ADDRESS ::1'],
    'UNTIL has passed',
    'PREVIOUSKEY',
  ],
  [
    'ASCPRM00',
    [`PEER a PREVIOUSKEY ${OTHER_KEY} UNTIL 2001-01-01`, `PEER A ADDRESS ::1 KEY ${KEY}`],
    'PEER A PREVIOUSKEY has no',
    'PREVIOUSKEY',
  ],
  [
    'ASCPRM00',
    [`${CLIENT} SECRETFILE s PREVIOUSSECRETFILE p UNTIL 2001-01-01`, 'RADIUS ::'],
    'UNTIL has passed',
    'PREVIOUS',
  ],
  ['ASCPRM00', ['RADIUS ::'], 'RADIUS has no effect without a RADIUS.CLIENT', 'RADIUS'],
  ['ASCPRM00', [`${CLIENT} SECRETFILE s`], 'RADIUS.CLIENT A has no effect without a RADIUS statement', 'RADIUS'],
  ['ASCPRM00', [`${CLIENT} SECRETFILE s TLS`, 'RADIUS ::'], 'A TLS has no effect without a RADIUS.TLS', 'TLS'],
  ['ASCPRM00', [`${CLIENT} SECRETFILE s REVOKED 0B`, 'RADIUS ::'], 'A REVOKED has no effect without TLS', 'REVOKED'],
])('in %s, %j is warned of and not shown', (name, lines, text, hidden) => {
  const member = check(name, ...lines);
  expect(told(member)).toEqual([expect.stringMatching(/^1 FOM\d+W /)]);
  expect(told(member)[0]).toContain(text);
  expect(statementsInForce(member).join('\n')).not.toContain(hidden);
});

it('what may have effect is remarked on, and stays shown', () => {
  const lines = ['AM.USER.INCLUDE PAY*', 'ACF2.GROUP.SET PAY DEPT 42 PREF 1', 'ACF2.GROUP.SET PAY TSO PREF 1'];
  const member = check('ASAMCONF', ...lines);
  expect(told(member).map((notice) => notice.slice(0, 9))).toEqual(['1 FOM032W', '2 FOM035I']);
  expect(statementsInForce(member)).toEqual(expect.arrayContaining(lines));
  expect(told(check('ASAMCONF', lines[0], 'AM.USER.EXCLUDE *', 'RUNMODE POLLING', 'POLLINT 5'))).toEqual([]);
});

it('no-break spaces are blanks, also in quotes, but not in a password', () => {
  expect(settingsOf('ADMINUSER\u00a0"a\u00a0b"', 'ADMINPASSWORD "“a\u00a0b”"')).toMatchObject({
    adminUser: 'a b',
    adminPassword: '“a\u00a0b”',
  });
});

describe('in a site', () => {
  function siteWith(logon: string, receiver: string) {
    const site = new Site(scratch());
    const key = Buffer.from(KEY, 'hex');
    mkdirSync(site.ascparms);
    writeFileSync(site.marker, '{ "format": 1 }');
    writeFileSync(`${site.ascparms}/ASCPRM00`, ascprmText(3451, key) + radiusText(3451) + logon);
    writeFileSync(site.asamconf, asamconfText(3451, key) + receiver);
    return site;
  }
  const checked = (path: string) => checkMember(loadFile(path, { purpose: 'guess' }), path);
  const texts = ({ notices }: Configuration) => notices.map(({ id, text }) => `${id} ${text}`);

  it('our own members get no notice at all', () => {
    const site = siteWith('', '');
    expect([site.ascparms, `${site.ascparms}/ASCPRM00`, site.asamconf].flatMap((path) => texts(checked(path)))).toEqual(
      [],
    );
  });

  it('a gateway says at its start what config check says, also of what the other member overrules', async () => {
    const site = siteWith(
      'ACF2.ADOPT ALWAYS\nPLATFORMNAME OTHER\nSCRIPT * s\n',
      'ACF2.ADOPT NEVER\nSYSLOG siem\nLISTEN ::\n',
    );
    const logon = await loadGatewayMember(site, '00', silentLog);
    logon.siteExits.close();
    expect(texts(logon)).toEqual([
      'FOM031W ACF2.ADOPT has no effect here: ASAMCONF has ACF2.ADOPT NEVER, and the stricter holds.',
      'FOM031W PLATFORMNAME has no effect here: ASAMCONF has another, which comes first.',
      'FOM030W SCRIPT has no effect in ASCPRMxx. It belongs in ASAMCONF.',
    ]);
    expect(statementsInForce(logon).join()).not.toMatch(/ADOPT|PLATFORMNAME|SCRIPT/);
    expect(texts(checked(site.ascparms))).toEqual(texts(logon));

    const receiver = texts(loadAsamconf(site, logon.settings));
    expect(receiver).toEqual([
      expect.stringMatching(/^FOM031W SYSLOG .*gateway's own/),
      expect.stringMatching(/^FOM030W LISTEN/),
    ]);
    expect(texts(checked(site.asamconf))).toEqual(receiver);
    expect(texts(loadAsamconf(site))).toEqual(receiver.slice(1));
    expect(texts(loadAsamconf(site, DEFAULT_SETTINGS)).join()).toContain('AUDIT.KEEP.DAYS has no effect');
  });
});
