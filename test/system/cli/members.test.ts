import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { fanout } from '../../harness/cli.js';
import { scratch } from '../../harness/scratch.js';
import { buildXmit, cards, ebcdic, ISPF_STATISTICS } from '../../harness/xmit.js';

const MEMBER = ['AUTHENTICATION core', 'PROVISIONING core', 'KEY 0123456789ABCDEF', 'AS.USER.EXCLUDE OPER@, Z*'];
const cwd = scratch();
const run = (line: string, input?: string | Buffer) => fanout(line.split(' '), { cwd, input });

writeFileSync(join(cwd, 'text'), MEMBER.join('\r\n').toLowerCase());
writeFileSync(join(cwd, 'wrong'), 'POLINT 5\nKEY 12\n');
writeFileSync(
  join(cwd, 'lib.xmi'),
  buildXmit({
    name: 'SYS2.ASCPARMS',
    message: ['Our members'],
    members: [
      { name: 'ASCPRM00', records: cards(MEMBER), userData: ISPF_STATISTICS },
      { name: 'ASCPRM01', aliases: ['TEST'], records: cards(['AM.GROUP.INCLUDE Z*']) },
      { name: Buffer.from('27c1404040404040', 'hex'), records: [Buffer.alloc(80)] },
    ],
  }),
);

describe('fanout config check', () => {
  it('prints the same for text and for a library, with notices apart', async () => {
    const [text, library] = await Promise.all([run('config check text'), run('config check lib.xmi')]);
    expect(text).toMatchObject({ status: 0, stderr: '', stdout: expect.stringContaining('AS.USER.EXCLUDE OPER@\n') });
    expect(text.stdout).not.toMatch(/0123|text/);
    expect(library).toMatchObject({ status: 0, stdout: text.stdout });
    expect(library.stderr).toMatch(/^FOM001W ASCPRM00, line 4, column 21: .*code page/);
  });

  it('answers for one name', async () => {
    expect((await run('config check text --user zed')).stdout).toBe('AS_EXCLUDED\n');
    expect((await run('config check lib.xmi --codepage IBM273 --user OPER@')).stdout).toBe('AS_NOMATCH\n');
    const { stdout } = await run('config check lib.xmi(ascprm01) --user zed --list am.group --as asamconf --json');
    expect(JSON.parse(stdout)).toMatchObject({ valid: true, verdict: 'AS_INCLUDED' });
  });

  it('warns of a statement in the wrong member, and neither shows it nor goes by it', async () => {
    const { status, stdout } = await run('config check lib.xmi(ascprm01) --user zed --list am.group --json');
    const { verdict, statements, notices } = JSON.parse(stdout);
    expect([status, verdict, notices[0].id]).toEqual([0, 'AS_NOMATCH', 'FOM030W']);
    expect(statements.join()).not.toContain('AM.GROUP');
  });

  it('fails with every error', async () => {
    const { status, stdout, stderr } = await run('config check wrong --json');
    expect(status).toBe(1);
    expect(stderr).toMatch(/wrong, line 1, column 1: .*POLLINT\?\n.*wrong, line 2, column 5/);
    expect(JSON.parse(stdout)).toMatchObject({ valid: false, notices: [{ line: 1 }, { line: 2 }, {}, {}] });
  });
});

describe('fanout convert', () => {
  it('translates more than fits in a pipe', async () => {
    const { status, bytes } = await run('convert --from utf-8 --to IBM037 --records', 'Hello\n'.repeat(20_000));
    expect(status).toBe(0);
    expect(bytes.equals(Buffer.concat(Array(20_000).fill(cards(['Hello'])[0])))).toBe(true);
  });

  it('swaps the newlines on request', async () => {
    expect((await run('convert --from UTF8 --to ibm-1047', 'A\n')).bytes.toString('hex')).toBe('c125');
    expect((await run('convert --from UTF8 --to ibm-1047 --swap-newline', 'A\n')).bytes.toString('hex')).toBe('c115');
  });

  it('fails with the place of a character that the page lacks', async () => {
    expect(await run('convert --from utf-8 --to IBM1047', 'a€')).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining('U+20AC, at line 1, column 2'),
    });
  });
});

describe('fanout receive', () => {
  it('lists a file, with no control character from it', async () => {
    expect((await run('receive lib.xmi')).stdout.split('\n')).toEqual([
      'From HOSTA.SENDER to HOSTB.TARGET, sent 2024-02-29 23:59:58',
      '',
      'Message:',
      '  Our members',
      '',
      'SYS2.ASCPARMS  PDS  RECFM=FB LRECL=80 BLKSIZE=27920',
      '  Name      Records  VV.MM  Created     Changed              ID',
      expect.stringMatching(/^ {2}\\u001bA +1 +binary, not a standard name$/),
      '  ASCPRM00        4  01.05  1999-12-31  2024-02-29 23:59:58  SYSPROG',
      '  ASCPRM01        1',
      expect.stringMatching(/^ {2}TEST +1 +alias of ASCPRM01$/),
      '',
    ]);
  });

  it('extracts it, translated or raw', async () => {
    const { stdout } = await run('receive lib.xmi --out new/text --json');
    expect(JSON.parse(stdout).files).toContainEqual({ path: join('new', 'text', 'TEST'), translated: true });
    expect(readFileSync(join(cwd, 'new', 'text', 'ASCPRM00'), 'utf8')).toBe(`${MEMBER.join('\n')}\n`);
    expect((await run('receive lib.xmi --out raw --raw')).stdout).toContain('Wrote 5 files: 5 untranslated.');
    expect(readFileSync(join(cwd, 'raw', 'TEST'))).toEqual(ebcdic('AM.GROUP.INCLUDE Z*'.padEnd(80)));
  });
});

describe('wrong usage', () => {
  it.each([
    ['config check text --codepage IBM999', 'IBM1047'],
    ['convert --from utf-8 --to klingon', 'IBM1047'],
    ['convert --from utf-8 --to utf-8 --records', 'needs an EBCDIC code page'],
    ['receive lib.xmi --raw', 'needs --out'],
  ])('%s exits with 2', async (line, text) => {
    expect(await run(line)).toMatchObject({ status: 2, stderr: expect.stringContaining(text) });
  });
});
