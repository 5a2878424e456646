import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { canonicalForm } from '../../src/config/members/canonical.js';
import { loadFile, loadMember, loadText } from '../../src/config/members/load.js';
import { codePage } from '../../src/protocol/ebcdic.js';
import { linesToRecords } from '../../src/protocol/records.js';
import { Site } from '../../src/support/site.js';
import { FORMS } from '../harness/dataset-forms.js';
import { scratch } from '../harness/scratch.js';
import { buildXmit, cards } from '../harness/xmit.js';

const MEMBER = [
  '*'.repeat(72),
  'AUTHENTICATION core1.example.com PORT 3451 PREF 1   # the main one',
  '',
  'PROVISIONING core1.example.com ; and for events',
  "KEY X'0123456789ABCDEF'",
  'AS.USER.EXCLUDE Z*, \\s\\a\\a\\n\\?, "SYS#1", OPER@',
  `AM.USER.EXCLUDE ${'N'.repeat(47)}, USER001`,
  'AM.GROUP.EXCLUDE "Domain Users"',
  'ACF2.EXPIREWARN 14',
];

function fileOf(content: Buffer | string, name = 'ASCPRM00') {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

describe('one member', () => {
  const expected = canonicalForm(loadText(MEMBER.join('\n')).settings);

  it.each(Object.entries(FORMS))('gives the same settings as %s, in either case', (_, form) => {
    for (const lines of [MEMBER, MEMBER.map((line) => line.toLowerCase())]) {
      const { settings, notices } = loadFile(fileOf(form(lines)), { codePage: codePage(37) });
      expect(canonicalForm(settings)).toEqual(expected);
      expect(notices).toEqual([]);
    }
  });

  it('keeps the whole of a long line', () => {
    const masks = Array.from({ length: 500 }, (_, index) => `USER${1000 + index}`);
    expect(loadText(`AS.USER.EXCLUDE ${masks.join(', ')}`).settings.asUsers.exclude).toEqual(masks);
  });
});

describe('the code page of an EBCDIC member', () => {
  const german = (...lines: string[]) => fileOf(linesToRecords(lines, codePage(273)));
  const idsOf = ({ notices }) => notices.filter((notice) => notice.line).map((notice) => notice.id);

  it('is not mentioned where only comments depend on it', () => {
    expect(idsOf(loadFile(german('* für @ alle', 'AUTH.PROBE 5 # später')))).toEqual([]);
  });

  it('is said to be missing where a statement depends on it', () => {
    expect(idsOf(loadFile(german('AS.USER.EXCLUDE OPER@')))).toEqual(['FOM001W']);
  });

  it('is mentioned beside the errors that it may have caused', () => {
    const danish = fileOf(linesToRecords(['# A comment'], codePage(277)));
    expect(() => loadFile(danish)).toThrow(/FOM001W.*code page.*\nCFGP001E/);
  });

  it('comes from its CODEPAGE statement, unless one is given', () => {
    const path = german('AS.USER.EXCLUDE OPER@, \\a', 'CODEPAGE IBM273');
    expect(loadFile(path).settings.asUsers.exclude).toEqual(['OPER@', '\\a']);
    expect(idsOf(loadFile(path))).toEqual(['FOM002I']);
    expect(loadFile(path, { codePage: codePage(37) }).settings.asUsers.exclude).toEqual(['OPER§', 'ÖA']);
  });
});

describe("a site's library", () => {
  const intervals = { ASAMCONF: 3, ASCPRM00: 1, ASCPRMA1: 2 };
  const xmit = buildXmit({
    members: Object.entries(intervals).map(([name, seconds]) => ({ name, records: cards([`POLLINT ${seconds}`]) })),
  });
  const summary = ({ member, settings }) => `${member} ${settings.pollIntervalMs}`;

  function siteWith(files: Record<string, string>) {
    const site = new Site(scratch());
    mkdirSync(site.ascparms);
    for (const [name, text] of Object.entries(files)) writeFileSync(join(site.ascparms, name), text);
    return site;
  }

  it('may be a folder of downloads', () => {
    const site = siteWith({ ASCPRM00: 'POLLINT 1', 'ASCPRM00.bak': 'POLLINT 9', 'ascprma1.txt': 'POLLINT 2' });
    expect([loadMember(site), loadMember(site, 'a1')].map(summary)).toEqual(['ASCPRM00 1000', 'ASCPRMA1 2000']);
    expect(() => loadMember(site, '07')).toThrow(
      'has no member ASCPRM07. It has ASCPRM00, ASCPRM00.bak, ascprma1.txt.',
    );
  });

  it('may be an XMIT file, and so may ASAMCONF', () => {
    const site = new Site(scratch());
    for (const path of [site.ascparms, site.asamconf]) writeFileSync(path, xmit);
    const loaded = [
      loadMember(site),
      loadMember(site, 'A1'),
      loadFile(site.asamconf),
      loadFile(fileOf(xmit, 'lib.xmi')),
    ];
    expect(loaded.map(summary)).toEqual(['ASCPRM00 1000', 'ASCPRMA1 2000', 'ASAMCONF 3000', 'ASCPRM00 1000']);
    expect(() => loadMember(site, '07')).toThrow('ASCPARMS has no member ASCPRM07');
  });

  it('is not guessed at when it has a member twice', () => {
    expect(() => loadMember(siteWith({ ASCPRM00: '', 'ASCPRM00.txt': '' }))).toThrow('more than once');
  });

  it.each(['', '0', '000', '/.', '..'])('has no member with the suffix %j', (suffix) => {
    expect(() => loadMember(siteWith({}), suffix)).toThrow('is not the suffix of a member');
  });

  it('is named when it is missing', () => {
    expect(() => loadMember(new Site(scratch()))).toThrow(/Cannot read .*ASCPARMS: there is no such file/);
  });
});
