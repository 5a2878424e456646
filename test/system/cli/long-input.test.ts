// Input with no end. Each command must stop reading by itself, and say why.
import { existsSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { readPasswordFile } from '../../../src/acf2/zosmf/service-logonid.js';
import { freePorts } from '../../../src/support/ports.js';
import { fanout, startFanout, startFanoutAtTerminal } from '../../harness/cli.js';
import { init } from '../../harness/init-site.js';
import { describeUnless, describeWithPrograms } from '../../harness/outside.js';
import { scratch } from '../../harness/scratch.js';

const MEGABYTE = Buffer.alloc(1 << 20, 'x');
const LINE = 'A line of standard input has more than 4096 bytes';
const WHOLE = 'Standard input has more than 128 MB';
let site: string[];
beforeAll(async () => void (site = (await init()).args));

/** Offers a line of 200 MB, and gives how many of them the command took. */
async function flood(args: string[], start = '') {
  const { child, done } = startFanout([...site, ...args], { input: null });
  const write = (bytes: Buffer | string) =>
    new Promise((resolve) => child.stdin!.write(bytes, (error) => resolve(!error)));
  let megabytes = 0;
  await write(start);
  while (megabytes < 200 && (await write(MEGABYTE))) megabytes++;
  child.stdin!.end();
  return { ...(await done), megabytes };
}

it.each([
  ['logon ALICE', LINE, 2],
  ['asctest CHKPSWD(ALICE)', LINE, 2],
  ['admin administrators add second', LINE, 2],
  ['admin platforms rotate-key SYSA --ask-key', LINE, 2],
  ['convert --from utf-8 --to IBM1047 --records', 'longer than 80 characters', 2],
  ['acf', WHOLE, 130],
  ['decode -', WHOLE, 130],
  ['admin directory import -', WHOLE, 130],
])('fanout %s', async (command, message, limit) => {
  const { status, stderr, megabytes } = await flood(command.split(' '));
  expect([status, stderr]).toEqual([1, expect.stringContaining(message)]);
  expect(stderr).not.toContain('xxxx');
  expect(megabytes).toBeLessThan(limit);
});

it('fanout setcert', async () => {
  const core = ['--core', `127.0.0.1:${await freePorts()}`, '--fingerprint', 'AB'.repeat(32)];
  const result = await flood([
    'setcert',
    '--site',
    `${scratch()}/new`,
    '--platform',
    'SYSB',
    '--admin',
    'admin',
    ...core,
  ]);
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining(LINE) });
});

describe('logon', () => {
  it('does not take an endless new password for none', async () => {
    expect(await flood(['logon', 'ALICE'], 'Secret1\n')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(LINE),
    });
  });

  it('refuses a long line that does end, and ignores one that it does not need', async () => {
    const logon = (input: string) => fanout([...site, 'logon', 'ALICE'], { input });
    expect((await logon(`${'x'.repeat(5000)}\n`)).stderr).toContain(LINE);
    expect((await logon(`Secret1\n\n${'x'.repeat(5000)}`)).stdout).toContain('Logon refused');
  });
});

describeWithPrograms(['script'], 'at a terminal', () => {
  it.each([
    ['logon ALICE', 'Password'],
    ['acf', '> '],
  ])('fanout %s', async (command, prompt) => {
    const terminal = startFanoutAtTerminal([...site, ...command.split(' ')]);
    await terminal.waitFor(prompt);
    terminal.type('x'.repeat(4200));
    await terminal.waitFor(LINE);
    expect((await terminal.done).status).toBe(1);
  });
});

describeUnless(existsSync('/dev/zero') ? undefined : 'there is no /dev/zero', 'a file with no end', () => {
  it('is refused as a password', async () => {
    const tooLong = '/dev/zero has more than 65536 bytes';
    expect(() => readPasswordFile('/dev/zero')).toThrow(tooLong);
    const move = [
      'admin',
      'database',
      'move',
      `postgres://127.0.0.1:${await freePorts()}/none`,
      '--password-file',
      '/dev/zero',
    ];
    expect(await fanout([...site, ...move])).toMatchObject({ status: 1, stderr: expect.stringContaining(tooLong) });
  });

  it('is refused as any other input', async () => {
    expect((await fanout([...site, 'acf', '/dev/zero'])).stderr).toContain('/dev/zero has more than 128 MB');
  });
});
