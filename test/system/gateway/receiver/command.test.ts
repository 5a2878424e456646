import { appendFileSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../../../src/acf2/embedded/embedded-acf2.js';
import { startGateway } from '../../../../src/gateway/gateway.js';
import { DEFAULT_CODE_PAGE } from '../../../../src/protocol/ebcdic.js';
import { recordsToLines } from '../../../../src/protocol/records.js';
import { silentLog } from '../../../../src/support/log.js';
import { fanout, startFanout } from '../../../harness/cli.js';
import { group, person } from '../../../harness/ldif.js';
import { runningSite } from '../../../harness/running-site.js';

const LDIF = [
  person('bob', { cn: "Bob O'Brien" }),
  person('eve', { cn: 'X) SECURITY NAME(Y', loginDisabled: 'TRUE' }),
  person('secadm'),
  person('christopher'),
  group('dev', ['bob', 'eve', 'secadm']),
].join('');

async function makeSite(gateway = false) {
  const running = await runningSite({ gateway, users: { bytes: Buffer.from(LDIF), source: 'users.ldif' } });
  const host = EmbeddedAcf2.open(running.site.database('acf2'));
  onTestFinished(() => host.close());
  return {
    ...running,
    view: host.view,
    receiver: (...args: string[]) => fanout(['receiver', ...args, ...running.args]),
  };
}

describe('fanout receiver', () => {
  it('-c prints the plan and changes nothing, and its job does what a sync would', async () => {
    const { receiver, view, site, args } = await makeSite();
    const [text, binary] = [site.path('plan.jcl'), site.path('plan.bin')];
    appendFileSync(site.asamconf, `JOBCARD "//MYJOB    JOB (1),'ME'"\nSCRIPT addGroup made.mjs\n`);
    writeFileSync(site.path('made.mjs'), 'export default () => { throw new Error("It ran"); };');
    const { status, stdout, stderr } = await receiver('-c', '--job', text);
    expect(status).toBe(0);
    expect(stdout).toContain(`Add user "bob": success\n    INSERT BOB NAME('Bob O''Brien')\n`);
    expect(stdout).toContain('Script, not run: AFTER made.mjs');
    expect(stdout).toMatch(/"secadm": excluded.*SECURITY/);
    expect(stderr).toMatch(/FOR007W Add user "eve": .*NAME cannot go on a card/);
    expect([view.logonid('BOB'), view.links('', 1)]).toEqual([undefined, []]);

    const cards = readFileSync(text, 'utf8').trimEnd().split('\n');
    expect(cards[0]).toBe("//MYJOB    JOB (1),'ME'");
    const plan = JSON.parse((await receiver('-c', '--json', '--job', binary, '--records')).stdout);
    expect(plan.counts).toMatchObject({ success: 3, excluded: 2, error: 0 });
    expect(recordsToLines(readFileSync(binary), DEFAULT_CODE_PAGE)).toEqual(cards);

    expect((await fanout(['acf', text, ...args])).status).toBe(0);
    expect(view.membersOf('DEV')).toEqual(['BOB', 'EVE']);
    expect(view.logonid('EVE')?.fields.SUSPEND).toBe(true);
    expect(view.logonid('EVE')?.fields.SECURITY).toBeUndefined();
  });

  it('-c puts first passwords in its job alone, and warns of them', async () => {
    const { receiver, site } = await makeSite();
    appendFileSync(site.asamconf, 'ACF2.INSERTPASSWORD\n');
    const { stdout, stderr } = await receiver('-c', '--job', site.path('plan.jcl'));
    const [, password] = /PASSWORD\('(.{8})'\) PSWD-EXP/.exec(readFileSync(site.path('plan.jcl'), 'utf8'))!;
    expect(stdout).toContain('PASSWORD(********) PSWD-EXP');
    expect(stderr).toContain('FOZ070W');
    expect(stdout + stderr).not.toContain(password);
  });

  it('takes the KEY of ASCPRMxx where ASAMCONF has none, alone and in the gateway', async () => {
    const { receiver, view, site } = await makeSite();
    writeFileSync(site.asamconf, readFileSync(site.asamconf, 'utf8').replace(/^KEY .*/m, ''));
    expect([(await receiver('-r')).status, view.hasRole('DEV')]).toEqual([0, true]);
    renameSync(site.path('ASCPARMS', 'ASCPRM00'), site.path('ASCPARMS', 'ASCPRM01'));
    const gateway = await startGateway({ site, member: '01', log: silentLog, audit: silentLog });
    expect(await gateway.firstSync.finally(() => gateway.close())).toBe(true);
  });

  it('-r takes the whole population, fails if it parks an event, and -f makes that good', async () => {
    const { receiver, view, site } = await makeSite();
    writeFileSync(site.path('OTHER'), `${readFileSync(site.asamconf, 'utf8')}ACF2.MODEL NONE\n`);
    const parked = await receiver('-r', '-a', site.path('OTHER'));
    expect([parked.status, view.hasRole('DEV')]).toEqual([1, true]);
    expect(parked.stderr).toContain('FOR015E 2 events were parked');
    const synced = await receiver('-f', '--json');
    expect([synced.status, JSON.parse(synced.stdout).drained]).toEqual([0, true]);
    expect(view.membersOf('DEV')).toEqual(['BOB', 'EVE']);
    expect(readFileSync(site.log('receiver-audit'), 'utf8')).toMatch(/AUDR016E[^]*AUDR001I/);
  });

  it('beside a gateway, -c works, and -f says who holds the lease', async () => {
    const { receiver } = await makeSite(true);
    expect(await receiver('-c')).toMatchObject({ status: 0, stdout: expect.stringContaining('and 0 ACF commands') });
    const { status, stderr } = await receiver('-f');
    expect(status).toBe(1);
    expect(stderr).toMatch(new RegExp(`FOR013E .*fanout gateway, process ${process.pid}[^]*Stop it first`));
  });

  it('a standby takes over from a Receiver that is killed, and ends well on SIGTERM', async () => {
    const { args } = await makeSite();
    const active = startFanout(['receiver', ...args]);
    await active.waitFor('FOR004I');
    const standby = startFanout(['receiver', '-p', ...args]);
    await standby.waitFor('FOR002W');
    await active.stop('SIGKILL');
    await standby.waitFor('FOR004I');
    expect((await standby.stop()).status).toBe(0);
  });

  it('fails with no core, and takes one mode only', async () => {
    const { receiver, stopCore, port } = await makeSite();
    await stopCore();
    for (const mode of ['-r', '-c']) {
      expect(await receiver(mode)).toMatchObject({ status: 1, stderr: expect.stringMatching(`FOR010E .*${port}`) });
    }
    expect((await receiver('-f', '-c')).status).toBe(2);
    expect((await receiver('-f', '--job', 'x')).status).toBe(2);
  });
});
