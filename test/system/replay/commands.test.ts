// The three commands, as a user runs them, with a real core and gateway.
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { DEFAULT_CODE_PAGE } from '../../../src/protocol/ebcdic.js';
import { loadCredentials } from '../../../src/transport/credentials.js';
import { dial } from '../../../src/transport/dial.js';
import { fanout, startFanout } from '../../harness/cli.js';
import { scratch } from '../../harness/scratch.js';
import { runningSite } from '../../harness/running-site.js';
import { eventually } from '../../harness/wait.js';
import { EXAMPLE_KEY, FRAMES } from '../../replay/example.js';

const running = await runningSite();
const folder = scratch();
const password = running.passwords.get('ALICE');
const fixture = (name: string) => fileURLToPath(new URL(`../../../fixtures/${name}.jsonl`, import.meta.url));

async function listening(args: string[], options = {}) {
  const started = startFanout([...running.args, ...args, '--listen', '0'], options);
  await started.waitFor(/Listening on \S+ /);
  return { ...started, port: Number(/Listening on [\d.]+:(\d+)/.exec(started.output())[1]) };
}

function connect(port: number, role: 'platform' | 'client', rest = {}) {
  const credentials = loadCredentials(running.site.credentials(role));
  const peerRole = role === 'client' ? 'platform' : 'core';
  return dial({
    host: '127.0.0.1',
    port,
    credentials,
    peerRole,
    key: running.key,
    codePage: DEFAULT_CODE_PAGE,
    ...rest,
  });
}

describe('fanout record', () => {
  it('leaves a file after kill -9 that is private, holds no secret, replays, and says that it is cut short', async () => {
    const path = join(folder, 'killed.jsonl');
    const recorder = await listening(['record', path, '--link', 'gateway', '--hold', '60']);
    const session = await connect(recorder.port, 'client');
    expect((await session.request({ type: 'logon', user: 'ALICE', password }, 60_000)).code).toBe(0);
    // A password in the place of the name, in each shape that a gateway treats differently.
    const mistyped = ['SESAME7', 'Sesame-7 and more', '7sesame', 'SYSESAME'];
    for (const user of mistyped) await session.request({ type: 'logon', user, password: 'Whatever1' }, 60_000);
    await recorder.stop('SIGKILL');

    expect(statSync(path).mode & 0o777).toBe(0o600);
    expect(readFileSync(path, 'utf8')).not.toContain(password);
    expect(readFileSync(path, 'utf8')).not.toMatch(/sesame/i);
    writeFileSync(path, readFileSync(path, 'utf8').split('\n').slice(0, 8).join('\n'));
    const [strict, allowed] = await Promise.all([
      fanout([...running.args, 'replay', path, '--target', 'site'], {
        env: { FANOUT_VAR_ALICE_PASSWORD: password, FANOUT_VAR_UNKNOWN_TRIED_PASSWORD: 'Whatever1' },
      }),
      fanout(['replay', path, '--allow-cut-short']),
    ]);
    expect(strict).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/^FAIL.*\n {2}The fixture is cut short.*\n0 passed/),
    });
    expect(allowed).toMatchObject({ status: 0, stdout: expect.stringContaining('cut short') });
  });

  it("keeps to the core's own address list, and announces an opaque file, which decode can read", async () => {
    const path = join(folder, 'opaque.jsonl');
    const recorder = await listening(['record', path, '--opaque']);
    await expect(connect(recorder.port, 'platform', { localAddress: '127.0.0.9' })).rejects.toThrow();
    const session = await connect(recorder.port, 'platform');
    await session.request({ type: 'checkPassword', user: 'ALICE', password }, 60_000);
    await session.close();
    const { status, stderr, stdout } = await recorder.stop();
    expect(status).toBe(0);
    expect(stdout).toContain('1 connections');
    expect(stderr).toMatch(/FOX006W.*holds secrets[^]*FOX003W Refused 127.0.0.9/);
    expect(stderr).not.toContain('TLS secrets');
    const decoded = await fanout([...running.args, 'decode', path]);
    expect(decoded).toMatchObject({ status: 0, stdout: expect.stringContaining('user = "ALICE"') });
    expect(decoded.stdout).not.toContain(password);
    expect((await fanout(['replay', path])).stdout).toContain('--target or --listen');
  });

  it('replaces no file unasked, and makes none if it cannot listen', async () => {
    const [kept, absent] = [join(folder, 'kept'), join(folder, 'absent')];
    writeFileSync(kept, 'mine');
    const [first, second] = await Promise.all([
      fanout([...running.args, 'record', kept, '--listen', '0']),
      fanout([...running.args, 'record', absent, '--listen', String(running.port + 1)]),
    ]);
    expect([first.status, first.stderr, readFileSync(kept, 'utf8')]).toEqual([
      1,
      expect.stringContaining('--force'),
      'mine',
    ]);
    expect([second.status, second.stderr, existsSync(absent)]).toEqual([
      1,
      expect.stringContaining('Cannot listen'),
      false,
    ]);
  });
});

describe('fanout replay', () => {
  it('fails on a changed return code, names the frame and field, and --update puts it back', async () => {
    const [path, junit] = [join(folder, 'edited.jsonl'), join(folder, 'junit.xml')];
    const original = readFileSync(fixture('logon-right'), 'utf8');
    writeFileSync(path, `\uFEFF${original.replace('"code":0', '"code":1').replaceAll('\n', '\r\n')}`);
    const { status, stdout } = await fanout(['replay', path, '--junit', junit]);
    expect(status).toBe(1);
    expect(stdout).toContain('line 6, frame 4 (entry), connection 1: code: expected 1 (AS_NO), got 0 (AS_OK)');
    expect(readFileSync(junit, 'utf8')).toContain('failures="1"');
    expect(JSON.parse((await fanout(['replay', path, '--update', '--json'])).stdout)).toMatchObject({
      updated: 1,
      failed: 0,
    });
    expect(readFileSync(path, 'utf8')).toBe(original);
  });

  it("says that the samples lack a fixture's user, and gives that user of --users the made-up password", async () => {
    const [path, users] = [join(folder, 'ann.jsonl'), join(folder, 'ann.ldif')];
    writeFileSync(path, readFileSync(fixture('logon-right'), 'utf8').replace(/alice/gi, 'ANN'));
    writeFileSync(users, 'dn: uid=ann,o=acme\nobjectClass: inetOrgPerson\nuid: ann\ncn: Ann\nsn: Sample\n');
    expect(await fanout(['replay', path])).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('--users FILE'),
    });
    expect(await fanout(['replay', path, '--users', users])).toMatchObject({ status: 0 });
  });

  it('removes its temporary site when it is interrupted', async () => {
    const [path, temporary] = [join(folder, 'slow.jsonl'), scratch()];
    writeFileSync(
      path,
      readFileSync(fixture('wrong-key'), 'utf8').replace(/"ms":\d+,"from":"dialer"/, '"ms":600000,"from":"dialer"'),
    );
    const replay = startFanout(['replay', path, '--timing', 'original'], { env: { TMPDIR: temporary } });
    await eventually(() => expect(readdirSync(temporary)).toHaveLength(1));
    await replay.stop('SIGINT');
    expect([replay.child.signalCode, readdirSync(temporary)]).toEqual(['SIGINT', []]);
  });

  it('makes up no password for a real site, and explains each file that it cannot play', async () => {
    const [later, hollow] = [join(folder, 'later.jsonl'), join(folder, 'hollow.jsonl')];
    writeFileSync(later, '{"fanoutFixture":2}\n');
    writeFileSync(hollow, '{"fanoutFixture":1,"link":"core"}\n{"end":true}\n');
    const { status, stdout } = await fanout([
      ...running.args,
      'replay',
      fixture('logon-right'),
      later,
      hollow,
      'absent',
      '--target',
      'site',
    ]);
    expect(status).toBe(1);
    expect(stdout).toMatch(
      /No value was given for ALICE_PASSWORD[^]*version 2[^]*no conversation[^]*no such file[^]*0 passed, 4 failed/,
    );
  });

  it('stands in for a core, for the real Receiver of another site', async () => {
    const other = await runningSite({ gateway: false });
    const standIn = startFanout([...other.args, 'replay', fixture('provisioning-receiver'), '--listen', '0']);
    await standIn.waitFor(/Listening on \S+ /);
    const port = /Listening on [\d.]+:(\d+)/.exec(standIn.output())[1];
    writeFileSync(other.site.asamconf, readFileSync(other.site.asamconf, 'utf8').replace(/PORT \d+/, `PORT ${port}`));
    const receiver = await fanout([...other.args, 'receiver', '-r']);
    expect(
      (await standIn.done).stdout,
      `${receiver.stderr}If the Receiver was changed, run scripts/record-fixtures.js`,
    ).toMatch(/^pass .*\n1 passed, 0 failed\n$/);
    expect(receiver.status).toBe(0);
    expect((await fanout([...other.args, 'acf'], { input: 'SET LID\nLIST ALICE\n' })).stdout).toMatch(/Alice Sample/i);
  });
});

describe('fanout decode', () => {
  it('reads a dump from standard input, and exits with 1 on damage', async () => {
    const options = (length: number) => ({
      input: Buffer.concat(FRAMES, length).toString('hex'),
      env: { FANOUT_KEY: EXAMPLE_KEY },
    });
    const [whole, cut] = await Promise.all([
      fanout(['decode', '-'], options(800)),
      fanout(['decode', '-', '--json'], options(790)),
    ]);
    expect(whole).toMatchObject({ status: 0, stdout: expect.stringContaining('text = "Done"') });
    expect([cut.status, JSON.parse(cut.stdout).files[0].blocks.at(-1).damage]).toMatchObject([
      1,
      { offset: 790, rule: 'FRM-1' },
    ]);
  });
});
