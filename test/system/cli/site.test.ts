// Making a site, wrong usage, and core and gateway as two processes.
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { describe, expect, it, onTestFinished } from 'vitest';
import { bind, freePorts } from '../../../src/support/ports.js';
import { fanout, startFanout } from '../../harness/cli.js';
import { scratch } from '../../harness/scratch.js';
import { init, filesIn } from '../../harness/init-site.js';

const person = (uid: string, password: string) =>
  `dn: uid=${uid},o=sample\nobjectClass: inetOrgPerson\nuid: ${uid}\ncn: Sample ${uid}\nuserPassword: ${password}\n\n`;

describe('fanout init', () => {
  it('makes a site that only its owner can read, with keys and passwords of its own', async () => {
    const [first, second] = await Promise.all([init(), init()]);
    expect(first.result.status).toBe(0);
    expect([first.site, ...filesIn(first.site)].filter((path) => statSync(path).mode & 0o077)).toEqual([]);
    for (const name of ['ASCPARMS/ASCPRM00', 'ASAMCONF', 'initial-passwords.txt', 'certs/ca.pem', 'certs/client.key']) {
      const secrets = [first, second].map(
        ({ site }) => /^(KEY \w+|ALICE \w+|MI[^-]+)/m.exec(readFileSync(join(site, name), 'utf8'))![0],
      );
      expect(secrets[0], name).not.toBe(secrets[1]);
    }
    const member =
      readFileSync(join(first.site, 'ASCPARMS/ASCPRM00'), 'utf8') + readFileSync(join(first.site, 'ASAMCONF'));
    expect(member.split('\n').filter((line) => line.length > 72)).toEqual([]);
  });

  it('leaves an existing site, and a folder with other files, as they are', async () => {
    const { site, args } = await init();
    const key = readFileSync(join(site, 'certs/ca.key'));
    expect(await fanout([...args, 'init'])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('a site already'),
    });
    expect(readFileSync(join(site, 'certs/ca.key'))).toEqual(key);
    const other = scratch();
    mkdirSync(join(other, 'mine'));
    expect(await fanout(['init', '--site', other])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('not empty'),
    });
    expect(readdirSync(other)).toEqual(['mine']);
  });

  it('names the line of a bad LDIF file, and leaves nothing behind', async () => {
    const { site, result } = await init(`${person('u1', 'Secret-1')}not ldif\n`);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(/users\.ldif.*\b7\b/) });
    expect(existsSync(site)).toBe(false);
  });
});

describe('the command line', () => {
  it.each([[['nonsense']], [['init', '--port', '70000']], [['logon']], [[]]])(
    'gives 2 for wrong usage: %j',
    async (args) => {
      const { status, stderr } = await fanout(args, { cwd: scratch() });
      expect(status).toBe(2);
      expect(stderr).not.toMatch(/^\s+at /m);
    },
  );

  it('says how to get a site, and refuses one from a later release', async () => {
    const site = scratch();
    const env = { FANOUT_SITE: site };
    expect(await fanout(['up'], { env })).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('"fanout init"'),
    });
    writeFileSync(join(site, 'site.json'), '{ "format": 2 }');
    expect(await fanout(['up'], { env })).toMatchObject({ status: 1, stderr: expect.stringContaining('format 2') });
  });
});

describe('fanout up', () => {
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

describe('fanout up --once', () => {
  it('ends with 1 and the cause when the first Trawl cannot store what it has read', async () => {
    const { site, args } = await init(person('u1', 'Secret-1'));
    new Database(join(site, 'data/core.db'))
      .exec("CREATE TRIGGER broken BEFORE INSERT ON census BEGIN SELECT raise(ABORT, 'a sample fault'); END")
      .close();
    expect(await fanout([...args, 'up', '--once'])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/FOC120E .*a sample fault/),
    });
  });

  it('ends with 1 and the cause when the first Trawl cannot reach the directory', async () => {
    const { site, args } = await init();
    const url = `ldaps://127.0.0.1:${await freePorts()}`;
    const account = { bindDn: 'cn=fanout,o=sample', bindPasswordFile: 'ldap.password' };
    const directory = { type: 'ldap', preset: 'openldap', urls: [url], baseDn: 'o=sample', ...account };
    const settings = JSON.parse(readFileSync(join(site, 'core.json'), 'utf8'));
    writeFileSync(join(site, 'core.json'), JSON.stringify({ ...settings, directory }));
    writeFileSync(join(site, 'ldap.password'), 'sample');
    expect(await fanout([...args, 'up', '--once'])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/FOC120E Trawl 1 failed\. .*ECONNREFUSED/),
    });

    const change = (dn: string) => fanout([...args, 'admin', 'searches', 'change', 'everything', '--dn', dn]);
    expect(await change('ou=people,o=sample')).toMatchObject({ status: 0, stderr: expect.stringContaining('FOW032W') });
    expect(await change('.people.sample')).toMatchObject({ status: 1, stderr: expect.stringContaining('LDAP form') });
  });
});

describe('core and gateway apart', () => {
  it('allow the right password and refuse a wrong one, also after the core has stopped', async () => {
    const { args } = await init(person('u1', 'Secret-1') + person('u2', 'Secret-2'));
    const [core, gateway] = [startFanout([...args, 'core']), startFanout([...args, 'gateway'])];
    const logon = async (id: string, input: string) => (await fanout([...args, 'logon', id], { input })).status;
    await gateway.waitFor(/FOR004I/);
    await gateway.waitFor(/FOG010I/);
    expect([await logon('u1', 'Secret-1\n'), await logon('u1', 'secret-1\n'), await logon('u1', '\n')]).toEqual([
      0, 1, 1,
    ]);
    expect((await fanout([...args, 'asctest', 'CHKPSWD(u2/Secret-2)'])).stdout).toContain('AS_OK');

    expect((await core.stop()).status).toBe(0);
    expect([
      await logon('u1', 'Secret-1\r\n'),
      await logon('u1', 'Secret-2\n'),
      await logon('u2', 'Secret-2\n'),
    ]).toEqual([0, 1, 1]);
    expect((await fanout([...args, 'asctest', 'CHKPSWD(u1/Secret-1)'])).stdout).toContain('AS_NOAGENT');
    expect((await gateway.stop()).status).toBe(0);
  });
});
