// The main job, as a user meets it: separate processes, and nothing but the command line.
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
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
});
