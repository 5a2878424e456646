// gateway, logon, asctest and modify, as an operator runs them.
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parseTest } from '../../../src/cli/arguments/asctest-operands.js';
import { fanout, startFanout, startFanoutAtTerminal } from '../../harness/cli.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { makeGatewaySite, startGatewaySite } from '../../harness/gateway.js';
import { eventually, latch } from '../../harness/wait.js';

const commandOn =
  ({ root }: { root: string }) =>
  (args: string[], input = '') =>
    fanout(['--site', root, ...args], { input });

describe('the operands of asctest', () => {
  it.each([
    [['status'], { verb: 'STATUS' }],
    [['exctest( sys#1 )'], { verb: 'EXCTEST', user: 'sys#1' }],
    [['CHKPSWD(bob)'], { user: 'bob', passwords: [], loop: 1 }],
    [['CHKPSWD(bob/ a/(B) )', 'loop(5)'], { passwords: [' a/(B) '], loop: 5 }],
    [['LOOP(2),CHKPSWD(bob/x)'], { passwords: ['x'], loop: 2 }],
    [['CHGPSWD(bob/old/New)'], { verb: 'CHGPSWD', passwords: ['old', 'New'] }],
  ])('%j', (words, test) => expect(parseTest(words)).toMatchObject(test));

  it.each([
    'CHKPSWD',
    'CHKPSWD(/Secret1)',
    'CHKPSWD(bob/Secret1',
    'CHECK(bob/Secret1)',
    'CHKPSWD(bob/Secret1) LOOP(0)',
    'CHKPSWD(bob/Secret1) LOOP(many)',
    'CHKPSWD(bob/Secret1) LOPP(2)',
    'CHGPSWD(bob/Secret1/new) LOOP(2)',
    'CHGPSWD(bob/Secret1/a/b)',
    'EXCTEST(bob/Secret1)',
    'STATUS LOOP(2)',
  ])('%s is wrong usage, and is not repeated', (text) => {
    const words = text.split(' ');
    expect(() => parseTest(words)).toThrow(expect.objectContaining({ name: 'UsageError' }));
    expect(() => parseTest(words)).toThrow(
      expect.objectContaining({ message: expect.not.stringContaining('Secret1') }),
    );
  });
});

describe('with a gateway running', () => {
  it('logon takes a password, then a new one', async () => {
    const { site, core } = await startGatewaySite();
    const run = commandOn(site);
    expect(await run(['logon', 'bob'], '\uFEFFSecret1\r\n\r\n')).toMatchObject({
      status: 0,
      stdout: 'FOG131I Logon allowed for BOB, by the directory\n',
      stderr: '',
    });
    expect(await run(['logon', 'BOB'], 'Secret1 ')).toMatchObject({
      status: 1,
      stdout: 'ACF01012 PASSWORD NOT MATCHED\nFOG132E Logon refused for BOB: AS_NO\n',
    });
    const changed = await run(['logon', 'BOB', '--json'], 'Secret1\nSecret2\n');
    expect(JSON.parse(changed.stdout)).toMatchObject({ logonid: 'BOB', ok: true, messages: [{ id: 'FOA005I' }] });
    expect(core.accounts.BOB!.password).toBe('Secret2');
    expect(await run(['logon', 'BOB'])).toMatchObject({ status: 2 });
  });

  it.each(['BOB/Secret1', 'BOB Secret1'])('logon keeps the password in %s out of all output', async (typed) => {
    const { site, audit } = await startGatewaySite();
    const { status, stdout, stderr } = await commandOn(site)(['logon', typed], 'Secret1');
    expect([status, stderr]).toEqual([2, expect.stringContaining('the logonid alone')]);
    expect(stdout + stderr + JSON.stringify(audit.entries)).not.toMatch(/secret1/i);
  });

  it('asctest does not blame the directory alone for code 3', async () => {
    const { site, gateway } = await startGatewaySite();
    await gateway.modify('AUTH LOCAL');
    const { stdout } = await commandOn(site)(['asctest', 'CHKPSWD(BOB)'], 'Secret1');
    expect(stdout).toMatch(/AS_NOAGENT[^]*or AUTH LOCAL is in force/);
  });

  it('logon does not fall back when the gateway turns the peer away', async () => {
    const { site, gateway, writeMember, logon } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    writeMember('01', '', { peer: 'PEER LOCAL ADDRESS 127.0.0.9' });
    await gateway.modify('CONFIG 01');
    const { status, stdout } = await commandOn(site)(['logon', 'BOB'], 'Secret1');
    expect([status, stdout]).toEqual([1, expect.stringMatching(/^FOG133E .*may not list/)]);
  });

  it('asctest gives the name of the code and the time', async () => {
    const { site, core } = await startGatewaySite();
    const run = async (input: string, ...words: string[]) => {
      const { status, stdout } = await commandOn(site)(['asctest', ...words], input);
      return `${status} ${stdout}`;
    };
    expect(await run('', 'EXCTEST(ibmuser)')).toMatch(/^0 FOG140I EXCTEST\(ibmuser\): AS_EXCLUDED \(19\) in [\d.]+ ms/);
    expect(await run('', 'CHKPSWD(bob/Secret1)', 'LOOP(7)')).toMatch(/^0 FOG140I CHKPSWD\(bob\): AS_OK .*\n {2}7 of 7/);
    expect(await run('Guess', 'CHKPSWD(bob)', 'LOOP(7)')).toMatch(/^1 .* AS_NO .*\n {2}1 of 7/);
    expect(core.requests).toHaveLength(8);
    expect(await run('ab', 'CHGPSWD(bob/Secret1)')).toMatch(/^1 .* AS_PASSTOOSHORT .*\n {2}Too short/);
    expect(await run('', 'STATUS')).toMatch(/^0 FOG040I ASCLIENT is active[^]*PREF 1 UP, 9 answered[^]*AS_OK/);
  });

  it('modify exits with 0, with 1 for a member that does not load, and with 2 for wrong usage', async () => {
    const { site, gateway } = await startGatewaySite();
    const run = commandOn(site);
    expect(await run(['modify', 'auth', 'local'])).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^FOG042W/),
    });
    expect(gateway.status().auth).toBe('LOCAL');
    expect(await run(['modify', 'CONFIG 07'])).toMatchObject({ status: 1, stdout: expect.stringMatching(/^FOG045E/) });
    expect(await run(['modify', 'AUTH'])).toMatchObject({ status: 2 });
  });
});

describe('the gateway as a process', () => {
  it('is ready with no core; after kill -9 the exits check locally, and it starts again', async () => {
    const { site, core, host } = await makeGatewaySite({
      statements: 'EXIT SEVPRE exit.mjs TIMEOUT 60',
      files: { 'exit.mjs': "export default (e) => (e.logonid === 'ANN' ? { refuse: 'NOT ANN' } : 'continue');" },
    });
    const run = commandOn(site);
    await core.kill();
    await host.changeState(() => ({
      state: [{ kind: 'link', link: { objectId: 'bob', kind: 'logonid', name: 'BOB' } }],
    }));
    await host.storePassword('BOB', 'Secret1');
    const first = startFanout(['--site', site.root, 'gateway']);
    await first.waitFor(/^ASC0001I/m);
    expect(await run(['gateway'])).toMatchObject({ status: 1, stderr: expect.stringContaining('already running') });
    await first.stop('SIGKILL');

    expect(await run(['logon', 'BOB'], 'Secret1')).toMatchObject({
      status: 0,
      stdout: "FOG131I Logon allowed for BOB, by ACF2's local password\n",
      stderr: expect.stringMatching(/^FOG130W/),
    });
    expect((await run(['logon', 'BOB'], 'Secret1\nSecret2')).stdout).toMatch(/^FOG110E/);
    expect((await run(['logon', 'ANN'], 'x')).stdout).toMatch(/^FOG120E NOT ANN/);
    expect(readFileSync(site.log('gateway-audit'), 'utf8')).toContain('"peer":"CONSOLE"');
    expect(await run(['asctest', 'STATUS'])).toMatchObject({ status: 1, stderr: expect.stringContaining('FOG046E') });
    expect((await run(['asctest', 'CHKPSWD(BOB/Secret1)'])).stdout).toMatch(/AS_NOAGENT[^]*FOG046E/);

    const second = startFanout(['--site', site.root, 'gateway']);
    await second.waitFor(/^ASC0001I/m);
    expect(await second.stop()).toMatchObject({ status: 0 });
  });

  it('drains on SIGTERM', async () => {
    const { site, core } = await makeGatewaySite();
    const release = latch();
    core.intercept = (_, answer) => release.opened.then(answer);
    const gateway = startFanout(['--site', site.root, 'gateway']);
    await gateway.waitFor(/^ASC0001I/m);
    const logon = commandOn(site)(['logon', 'BOB'], 'Secret1');
    await eventually(() => expect(core.requests).toHaveLength(1));
    const ended = gateway.stop();
    await gateway.waitFor('FOG001I');
    release.open();
    expect([(await logon).status, (await ended).status]).toEqual([0, 0]);
    expect(readFileSync(site.log('gateway-audit'), 'utf8')).toMatch(/FOG030I[^]*AUDG002I/);
  });
});

describeWithPrograms(process.platform === 'linux' ? ['script'] : ['util-linux script'], 'at a terminal', () => {
  it.each([
    ['asctest CHGPSWD(BOB)', 'Secret2', 0, 'Secret2'],
    ['asctest CHGPSWD(BOB)', 'Sekret2', 2, 'Secret1'],
    ['logon BOB --new', 'Sekret2', 2, 'Secret1'],
  ])('%s asks twice for the new password, and shows none: %s', async (words, again, status, inForce) => {
    const { site, core } = await startGatewaySite();
    const { output, type, done } = startFanoutAtTerminal(['--site', site.root, ...words.split(' ')]);
    for (const [prompt, answer] of Object.entries({ Password: 'Secret1', 'New password': 'Secret2', again })) {
      await eventually(() => expect(output()).toContain(`${prompt}: `));
      type(`${answer}\r`);
    }
    expect([(await done).status, core.accounts.BOB!.password]).toEqual([status, inForce]);
    expect(output()).not.toMatch(/Se.ret/);
  });
});
