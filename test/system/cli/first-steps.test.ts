// What a person types and pipes in the first hour, with the commands as processes.
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { readInitialPasswords } from '../../../src/site/create/initial-passwords.js';
import { freePorts } from '../../../src/support/ports.js';
import { Site } from '../../../src/support/site.js';
import { adminOn } from '../../harness/admin-command.js';
import { fanout, startFanout } from '../../harness/cli.js';
import { person } from '../../harness/ldif.js';
import { scratch } from '../../harness/scratch.js';
import { eventually } from '../../harness/wait.js';

describe('an init that is cut off', () => {
  /** It has far more passwords to hash than it is given time for. */
  async function startSlowInit() {
    const [site, users] = [join(scratch(), 'site'), join(scratch(), 'users.ldif')];
    writeFileSync(
      users,
      Array.from({ length: 3000 }, (_, at) => person(`u${at}`, { userPassword: `Clear-${at}` })).join(''),
    );
    const running = startFanout(['init', '--site', site, '--users', users]);
    await eventually(() => expect(readdirSync(site, { recursive: true }).join()).toContain('directory.db'));
    return { site, running };
  }

  it('by Ctrl-C leaves no folder', async () => {
    const { site, running } = await startSlowInit();
    await running.stop('SIGINT');
    expect([running.child.signalCode, existsSync(site)]).toEqual(['SIGINT', false]);
  });

  it('by a kill leaves what the next init clears, though never while it runs', async () => {
    const { site, running } = await startSlowInit();
    const again = () => fanout(['init', '--site', site, '--core-only']);
    running.child.kill('SIGSTOP');
    expect((await again()).stderr).toContain('Another "fanout init"');
    await running.stop('SIGKILL');
    // As if the kill had come while the finished files were moved up.
    mkdirSync(join(site, 'certs'));
    writeFileSync(join(site, '.unfinished-site', 'moved'), 'certs\ndata');
    expect((await again()).status).toBe(0);
    expect(readdirSync(site).sort()).toEqual([
      'certs',
      'core.json',
      'data',
      'initial-passwords.txt',
      'logs',
      'site.json',
    ]);
  });
});

it('a core alone has no samples, and the setcert command that it prints runs as printed', async () => {
  const [site, port] = [new Site(join(scratch(), 'core')), await freePorts()];
  await startFanout(['init', '--site', site.root, '--core-only', '--port', `${port}`]).succeeds();
  const admin = adminOn(site);
  for (const list of ['platforms', 'sets', 'searches']) expect(await admin.json(list)).toEqual([]);
  expect((await fanout(['gateway', '--site', site.root])).stderr).toContain('"fanout core"');

  await admin.text('sets add MVS');
  await admin.text('platforms add SYSB --set MVS --address 127.0.0.1');
  const [, command, token] = /fanout (setcert .*)\n(\w+)\n$/.exec(await admin.text('tokens create SYSB'))!;
  expect(command).toContain(`--core 127.0.0.1:${port} --web-port ${port + 2} `);
  const core = startFanout(['core', '--site', site.root]);
  onTestFinished(async () => void (await core.stop()));
  await core.waitFor('FOW001I');
  const input = Buffer.from(`\uFEFF${token}\r\n`, 'utf16le');
  expect(await startFanout(command.split(' '), { cwd: scratch(), input }).succeeds()).toContain('Enrolled SYSB');
});

it('a second line of blanks changes no password, at a platform that init has named', async () => {
  const site = new Site(join(scratch(), 'site'));
  const run = (line: string, input?: string | Buffer) => fanout(['--site', site.root, ...line.split(' ')], { input });
  await run(`init --platform PROD1 --port ${await freePorts()}`);
  expect(await adminOn(site).json('platforms')).toMatchObject([{ name: 'PROD1' }]);
  const up = startFanout(['up', '--site', site.root]);
  onTestFinished(async () => void (await up.stop()));
  await up.waitFor('Ctrl-C stops');
  expect(up.output()).not.toMatch(/FOM\d|CFGP/);

  const password = readInitialPasswords(site).get('ALICE');
  const blanks = ' '.repeat(12);
  expect((await run('logon ALICE', `${password}\n${blanks}\n`)).stdout).toMatch(/^FOG131I [^\n]*\n$/);
  expect((await run('asctest CHGPSWD(ALICE)', `${password}\n${blanks}\n`)).status).toBe(1);
  expect((await run('admin administrators password admin', `${blanks}\n`)).stderr).toContain('No password was given');
  expect((await run('logon ALICE', Buffer.from(`\uFEFF${password}\r\n`, 'utf16le'))).stdout).toContain(
    'by the directory',
  );
  expect(await run('MODIFY ACF2,REFRESH')).toMatchObject({ status: 2, stderr: expect.stringContaining('fanout acf') });
});
