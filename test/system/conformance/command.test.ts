// `fanout conform` as a user runs it, against the reference implementation.
import { execFileSync } from 'node:child_process';
import { copyFileSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import type { TargetRole } from '../../../src/conformance/run/case.js';
import { readTarget } from '../../../src/conformance/target/target-file.js';
import { freePorts } from '../../../src/support/ports.js';
import { fanout, startFanout } from '../../harness/cli.js';
import { scratch } from '../../harness/scratch.js';
import { fanoutHere } from './in-process.js';
import { startReference } from './reference/index.js';
import { ReferencePlatform } from './reference/platform.js';
import { newKit } from './support.js';

const { kit, path } = await newKit();
const readJson = (file: string) => JSON.parse(readFileSync(file, 'utf8'));
const verdicts = (file: string) =>
  Object.fromEntries(readJson(file).cases.map(({ id, verdict }: Record<string, string>) => [id, verdict]));
const runs = (...globs: string[]) => globs.flatMap((glob) => ['--run', glob]);

function fileWith(name: string, content: string) {
  const file = join(scratch(), name);
  writeFileSync(file, content);
  return file;
}

/** A target file like the kit's, in another folder. */
function targetWith(changes: object) {
  const files = { ca: join(kit.folder, 'ca.pem'), caKey: join(kit.folder, 'ca.key') };
  const rest = { population: join(kit.folder, 'population.json'), hookFolder: undefined };
  return fileWith('target.json', JSON.stringify({ ...readJson(path), ...files, ...rest, ...changes }));
}

async function serving(role: TargetRole, fault?: string, target = path) {
  const reference = await startReference(kit, role, fault);
  onTestFinished(reference.close);
  const json = join(scratch(), 'report.json');
  const where = ['conform', role, '--target', target, '--port', String(reference.target.ports[role])];
  return { json, where, args: [...where, '--json', json] };
}

describe('conform init', () => {
  it('writes a private kit, and never writes over one', async () => {
    const folder = join(scratch(), 'new', 'kit');
    expect((await fanout(['conform', 'init', folder])).status).toBe(0);
    expect(readdirSync(folder)).toEqual(
      expect.arrayContaining(['target.json', 'ca.pem', 'server.pem', 'server.key', 'users.ldif']),
    );
    expect(readdirSync(folder).filter((name) => statSync(join(folder, name)).mode & 0o077)).toEqual([]);
    const { holders } = readJson(join(folder, 'population.json'));
    expect(holders.main.key).not.toBe(kit.holders.main.key);
    expect(await fanoutHere(['conform', 'init', folder])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('exists already'),
    });
    expect(readJson(join(folder, 'population.json')).holders).toEqual(holders);
  });
});

describe('a kit', () => {
  it('has a short target file, with the port that was asked for', async () => {
    const folder = join(scratch(), 'kit');
    expect((await fanoutHere(['conform', 'init', folder, '--port', '5000'])).status).toBe(0);
    expect(statSync(join(folder, 'target.json')).size).toBeLessThan(1000);
    expect(readTarget(join(folder, 'target.json')).ports).toEqual({ core: 5000, gateway: 5001, platform: 5010 });
  });

  it('has sample hooks, each of which is used once it is renamed', async () => {
    const { path: own, kit: fresh } = await newKit();
    const hook = (name: string) => join(fresh.folder, 'hooks', name);
    expect(fresh.hooks).toEqual({});
    for (const name of readdirSync(hook(''))) execFileSync('sh', ['-n', hook(name)]);
    renameSync(hook('showUser.sample'), hook('showUser'));
    const { hooks } = readTarget(own);
    expect(Object.keys(hooks)).toEqual(['showUser']);
    expect(await hooks.showUser!({ name: 'ANN', listen: 1 })).toBe('absent\n');
  });

  it('of the first release still loads whole, and judges a core', async () => {
    const released = JSON.parse(
      gunzipSync(readFileSync(new URL('../../released/target-d842e89.json.gz', import.meta.url))).toString(),
    );
    const file = join(scratch(), 'target.json');
    writeFileSync(file, JSON.stringify(released));
    for (const name of ['ca.pem', 'ca.key', 'server.pem', 'server.key'])
      copyFileSync(join(kit.folder, name), join(file, '..', name));
    expect(readTarget(file)).toMatchObject(released);
    const loaded = readTarget(file);
    const reference = await startReference({ ...loaded, users: { ...kit.users, ...loaded.users } }, 'core');
    onTestFinished(reference.close);
    const port = String(reference.target.ports.core);
    const { status, stdout } = await fanoutHere([
      'conform',
      'core',
      '--target',
      file,
      '--port',
      port,
      '--quiet',
      ...runs('password.right', 'AUT-24'),
    ]);
    expect(status).toBe(0);
    expect(stdout).toMatch(/^Testing .*\n\n\d+ cases: 1 pass, \d+ not applicable, in/);
  });
});

describe('a failure', () => {
  it('names the key that a frame was under', async () => {
    const { args } = await serving('core', 'KEY-1');
    const { stdout } = await fanoutHere([...args, ...runs('KEY-1')]);
    expect(stdout).toContain('a body under the KEY, where its type goes under the session key');
  });

  it('shows the rule, what was allowed, what arrived, the exchange and a command that runs it again', async () => {
    const { args, where, json } = await serving('core', 'FRM-7');
    const [junit, html] = ['junit.xml', 'report.html'].map((name) => join(scratch(), 'out', name));
    const { status, stdout } = await fanout([
      ...args,
      ...runs('frame.sequence-skipped', 'AUT-17'),
      ...['--skip', 'table.*'],
      '--junit',
      junit,
      '--html',
      html,
    ]);
    expect(status).toBe(1);
    expect(stdout).toContain(
      'Rule:    FRM-7 MUST. On a frame whose sequence number is not the next, an end fails with BAD_SEQUENCE.',
    );
    expect(stdout).toContain('Allowed: ERROR BAD_SEQUENCE, and a close\n  Arrived: PONG #2');
    expect(stdout).toMatch(/KEY +<- WELCOME[^]*session -> PING #2, numbered 3, not 2\n/);
    expect(readJson(json)).toMatchObject({ format: 1, role: 'core', ok: false, summary: { fail: 1, pass: 3 } });
    expect(readJson(json).cases[0]).toMatchObject({
      id: 'frame.sequence-skipped',
      requirements: ['FRM-7'],
      verdict: 'fail',
    });
    expect(readFileSync(junit, 'utf8')).toMatch(/<testsuites [^>]*tests="4" failures="1" errors="0"/);
    const everything = stdout + [json, junit, html].map((file) => readFileSync(file, 'utf8')).join();
    for (const secret of [kit.users.plain!.password, kit.holders.main.key]) expect(everything).not.toContain(secret);

    const again = /Again: +fanout (.*)/.exec(stdout)![1].split(' ');
    expect(again).toEqual([...where, ...runs('frame.sequence-skipped')]);
    expect((await fanoutHere(again)).stdout).toContain('1 case: 1 fail');
  });

  it('of a generated case gives its seed and the smallest input', async () => {
    const { args } = await serving('core', 'CPG-4');
    const { stdout } = await fanoutHere([...args, ...runs('request.any-echo'), '--seed', '7']);
    expect(stdout).toMatch(/for the input "[^"]" \(shrunk \d+ times\)/u);
    expect(stdout).toMatch(/Seed: +7\n +Again: .* --seed 7\n/);
  });

  it('of a SHOULD is a warning, and the run succeeds', async () => {
    // The hook ends no grace period, so the connection stays open.
    const target = targetWith({
      hooks: { endGrace: [process.execPath, '-e', ''] },
      times: { limitMs: 100, slackMs: 100, starvedMs: 600_000 },
    });
    const { args, json } = await serving('core', undefined, target);
    expect((await fanoutHere([...args, ...runs('KEY-9')])).status).toBe(0);
    expect(verdicts(json)).toEqual({ 'key.grace-ends-while-open': 'warning' });
  });
});

describe('a known-failures file', () => {
  it.each([
    ['# Not done yet\r\nframe.sequence-*  # all four\r\n', 0, 'expected-failure', 'pass', ''],
    ['frame.sequence-skipped\nframe.format-0\n', 1, 'expected-failure', 'unexpected-pass', ''],
    ['frame.sequence-skipped\nframe.gone\n', 1, 'expected-failure', 'pass', 'line 2: "frame.gone" is stale'],
  ])('%j gives status %i', async (entries, status, skipped, format, stderr) => {
    const { args, json } = await serving('core', 'FRM-7');
    const result = await fanoutHere([
      ...args,
      ...runs('frame.sequence-skipped', 'frame.format-0'),
      '--known-failures',
      fileWith('known.txt', entries),
    ]);
    expect(result).toMatchObject({ status, stderr: expect.stringContaining(stderr) });
    expect(verdicts(json)).toEqual({ 'frame.sequence-skipped': skipped, 'frame.format-0': format });
  });
});

describe('a run', () => {
  it('changes nothing, and guesses no password, unless the target file allows it', async () => {
    const { args, json } = await serving('core', undefined, targetWith({ allow: {} }));
    expect(
      (await fanoutHere([...args, ...runs('password.right', 'password.wrong', 'password.change', 'lease.granted')]))
        .status,
    ).toBe(0);
    expect(Object.values(verdicts(json))).toEqual(['pass', 'not-applicable', 'not-applicable', 'not-applicable']);
  });

  it('can be repeated against the same target', async () => {
    const { args } = await serving('core');
    const stateful = runs('password.change*', 'password.reset*', 'journal.begins-*', 'journal.error-*', 'LIM-5');
    for (let run = 0; run < 2; run++)
      expect((await fanoutHere([...args, ...stateful])).stdout).toMatch(/ (\d+) cases, [^]*\n\1 cases: \1 pass,/);
  });

  it('loads no database when it has a target', async () => {
    const { args } = await serving('gateway');
    const { status, stderr } = await fanout([...args, ...runs('gateway.logon')], { env: { NODE_DEBUG: 'esm' } });
    expect(status).toBe(0);
    expect(stderr).toContain('conformance/run/runner.js');
    expect(stderr.match(/sqlite|kysely|dist\/(core|transport|gateway)\/|protocol\/(frame|connection)/)).toBeNull();
  });

  it('fails on an unreachable target, and says so in the reports', async () => {
    const [json, port] = [join(scratch(), 'report.json'), await freePorts(1)];
    const { status, stderr } = await fanoutHere([
      'conform',
      'core',
      '--target',
      path,
      '--port',
      String(port),
      '--json',
      json,
    ]);
    expect([status, stderr]).toEqual([
      1,
      `fanout: The target is unreachable. Cannot connect to 127.0.0.1:${port}: ECONNREFUSED.\n`,
    ]);
    expect(new Set(Object.values(verdicts(json)))).toEqual(new Set(['could-not-run']));
  });

  it('fails on an empty selection', async () => {
    expect(await fanoutHere(['conform', 'core', ...runs('no.such-case')])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('has no case'),
    });
  });

  it('writes its reports when it is interrupted', async () => {
    const { args, json } = await serving('core');
    const running = startFanout([...args, ...runs('password.right', 'limit.idle-past-silence')]);
    await running.waitFor(/pass +password.right/);
    expect((await running.stop('SIGINT')).status).toBe(1);
    expect(verdicts(json)).toEqual({ 'limit.idle-past-silence': 'could-not-run', 'password.right': 'pass' });
    expect(readJson(json).problems).toEqual(['The run was cut short.']);
  });

  it('lists a selection without a target', async () => {
    const { stdout } = await fanoutHere([
      'conform',
      'gateway',
      '--list',
      ...runs('adr-*', 'limit.idle-*'),
      '--skip',
      'address.says-*',
      '--skip',
      'ADR-1',
      ...['--skip', 'table.*'],
    ]);
    expect(stdout.match(/^\S+/gm)).toEqual([
      'address.on-no-list',
      'address.range',
      'address.ipv4-mapped',
      'limit.idle-past-limits',
    ]);
  });
});

describe('a platform', () => {
  it('is awaited if the target file has no command', async () => {
    const first = await freePorts(4);
    const running = startFanout([
      'conform',
      'platform',
      '--target',
      path,
      '--port',
      String(first),
      ...runs('greeting.hello', 'asker.*-is-final', 'RCV-5'),
    ]);
    await running.waitFor('Testing the platform that dials');
    const platform = new ReferencePlatform(kit, () => false, {
      core1: first,
      core2: first + 1,
      provisioning: first + 2,
      listen: first + 3,
    });
    onTestFinished(() => platform.stop());
    expect(await running.done).toMatchObject({ status: 0, stdout: expect.stringContaining('5 cases: 5 pass') });
  });

  it('is started by its command, with the ports filled in, and its end is reported', async () => {
    const command = [process.execPath, '-e', 'console.log(process.argv[1]); process.exit(3)', '{host}:{core2};{other}'];
    const port = await freePorts(4);
    const { status, stderr } = await fanout([
      'conform',
      'platform',
      '--target',
      targetWith({ platform: { command } }),
      '--port',
      String(port),
    ]);
    expect(status).toBe(1);
    expect(stderr).toContain(`ended with status 3, after printing: 127.0.0.1:${port + 1};{other}`);
  });
});

it.each([
  ['a later format', () => targetWith({ format: 2 }), 'has format 2; this release knows 1'],
  ['a misspelt name', () => targetWith({ alow: {} }), '"alow" is not a setting (did you mean "allow"?)'],
  [
    'a short key',
    () => targetWith({ holders: { main: { name: 'A', key: '01' } } }),
    'holders.main.key: must be 16 hexadecimal digits',
  ],
  [
    'no JSON',
    () => fileWith('target.json', '{\n"password": "Secret12" oops'),
    'is not JSON, at line 2: a comma or a } is missing',
  ],
  [
    "another CA's key",
    () => targetWith({ caKey: join(kit.folder, 'server.key') }),
    'are not a certificate and its P-256 key',
  ],
])('a target file with %s is refused with the cause', async (what, target, cause) => {
  // The parser's message quotes the file, so that case goes all the way through the command's own report.
  const run = what === 'no JSON' ? fanout : fanoutHere;
  const { status, stderr } = await run(['conform', 'core', '--target', target(), ...runs('password.right')]);
  expect([status, stderr]).toEqual([1, expect.stringContaining(cause)]);
  expect(stderr).not.toContain('Secret12');
});
