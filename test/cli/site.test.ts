// The main job, as a user meets it: separate processes, and nothing but the command line.
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { bind } from '../../src/support/ports.js';
import { fanout, startFanout } from '../harness/cli.js';
import { init, filesIn } from '../harness/init-site.js';

describe('fanout up', () => {
  it('provisions the samples, logs one on, serves, and stops cleanly at Ctrl-C', async () => {
    const { args, site } = await init();
    const up = startFanout([...args, 'up']);
    await up.waitFor(/ASC0001I[^]*FOG201I[^]*Ctrl-C/);
    const { stdout } = await fanout([...args, 'acf'], { input: 'LIST LIKE(-)\n' });
    expect(stdout).toMatch(/ALICE SAMPLE[^]*DAVE SAMPLE[^]*SUSPEND/i);
    expect(await up.stop('SIGINT')).toMatchObject({ status: 0, stderr: '' });
    expect(await fanout([...args, 'up', '--once'])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('FOG201I'),
    });

    const passwords = readFileSync(join(site, 'initial-passwords.txt'), 'utf8').match(/(?<=^\w+ )\w+$/gm)!;
    const key = /^KEY (\w+)/m.exec(readFileSync(join(site, 'ASAMCONF'), 'utf8'))![1];
    const logs =
      filesIn(join(site, 'logs'))
        .map((path) => readFileSync(path, 'latin1'))
        .join('') + up.output();
    const data = filesIn(join(site, 'data'))
      .filter((path) => statSync(path).isFile())
      .map((path) => readFileSync(path, 'latin1'))
      .join('');
    expect(passwords.length).toBeGreaterThan(6);
    expect(passwords.filter((password) => (logs + data).includes(password))).toEqual([]);
    expect(logs.toUpperCase()).not.toContain(key);
  });

  it('with --once fails if logons cannot reach the core', async () => {
    const { args, site } = await init();
    const member = join(site, 'ASCPARMS/ASCPRM00');
    writeFileSync(member, readFileSync(member, 'utf8').replace(/^KEY .*/m, 'KEY 0123456789ABCDEF'));
    expect(await fanout([...args, 'up', '--once'])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/FOG202E.*AS_BADCLIENT/),
    });
  });

  it('with --once blames no core if there is no Receiver to do the first sync', async () => {
    const { args, site } = await init();
    writeFileSync(join(site, 'ASAMCONF'), '* Nothing yet\n');
    const { status, stderr } = await fanout([...args, 'up', '--once']);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/FOG202E [^.]*\. The Receiver: not running\n/)]);
  });

  it('names a port that is taken, and ends', async () => {
    const { args, port } = await init();
    const squatter = createServer();
    onTestFinished(() => void squatter.close());
    await bind(squatter, '127.0.0.1', port + 1);
    const stderr = expect.stringContaining(`127.0.0.1:${port + 1}: another program has that port`);
    expect(await fanout([...args, 'up'])).toMatchObject({ status: 1, stderr });
  });
});
