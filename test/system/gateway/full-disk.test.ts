// A core and a gateway as processes, each on a small file system of its own that really fills up.
import { appendFileSync, cpSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, it, onTestFinished } from 'vitest';
import { loadCoreSettings, writeCoreSettings } from '../../../src/core/settings/settings.js';
import { askRunningGateway } from '../../../src/gateway/operator/control.js';
import { openSiteClient } from '../../../src/gateway/operator/site-client.js';
import { createSite } from '../../../src/site/create/create-site.js';
import { freePorts } from '../../../src/support/ports.js';
import { Site } from '../../../src/support/site.js';
import { startFanout } from '../../harness/cli.js';
import { openEmbeddedDirectory } from '../../harness/directory.js';
import { describeUnless } from '../../harness/outside.js';
import { scratch } from '../../harness/scratch.js';
import { eventually } from '../../harness/wait.js';
import { cannotMount, Disk } from '../faults/rig/disk.js';

async function start() {
  const [folder, port] = [scratch(), await freePorts(5)];
  const { site: made } = await createSite({
    folder: join(folder, 'made'),
    port,
    samplePassword: () => 'the first one',
  });
  const times = 'AUTH.TIMEOUT 30\nAUTH.DEADLINE 60\n';
  appendFileSync(made.path('ASCPARMS', 'ASCPRM00'), `METRICS 127.0.0.1 PORT ${port + 3}\n${times}`);
  writeCoreSettings(made, { ...loadCoreSettings(made), metrics: { port: port + 4 } });

  async function serve(part: 'core' | 'gateway', started: string, metricsPort: number) {
    mkdirSync(join(folder, part));
    const disk = new Disk(join(folder, part));
    onTestFinished(() => disk.unmount());
    const site = new Site(join(disk.folder, 'site'));
    cpSync(made.root, site.root, { recursive: true });
    const run = () => startFanout(['--site', site.root, part]);
    let running = run();
    onTestFinished(async () => void (await running.stop('SIGKILL')));
    await running.waitFor(started);
    return {
      site,
      free: () => disk.free(),
      /** A database uses its log's pages again, so those are given back first. */
      fill() {
        const database = new Database(site.database(part === 'core' ? 'core' : 'acf2'));
        database.pragma('wal_checkpoint(TRUNCATE)');
        database.close();
        disk.fill();
      },
      /** Whatever room the stop gives back is taken before the start. */
      async restartOnFullDisk(signal: NodeJS.Signals) {
        await running.stop(signal);
        disk.fill();
        await (running = run()).waitFor(started);
        disk.fill();
      },
      async problems() {
        const response = await fetch(`http://127.0.0.1:${metricsPort}/ready`);
        const { problems } = (await response.json()) as { problems: string[] };
        expect(response.status).toBe(problems.length > 0 ? 503 : 200);
        return problems.join('\n');
      },
    };
  }

  const core = await serve('core', 'AUDG001I', port + 4);
  const gateway = await serve('gateway', 'ASC0001I', port + 3);
  const status = () => askRunningGateway(gateway.site, 'status', 'fresh');
  async function logon(user: string, password: string, newPassword?: string) {
    const client = await openSiteClient(gateway.site);
    const { code, decidedBy } = await client.logon(user, password, newPassword).finally(() => client.close());
    return `${code} ${decidedBy}`;
  }
  async function inOutage(user: string, password: string) {
    await askRunningGateway(gateway.site, 'modify', 'AUTH LOCAL');
    return logon(user, password).finally(() => askRunningGateway(gateway.site, 'modify', 'AUTH REMOTE'));
  }
  await eventually(async () => expect((await status()).storedPasswords?.users).toBeGreaterThan(1));
  await eventually(async () => expect((await status()).receiver).toMatch(/active.* 0 pending/));
  await eventually(async () => expect(await logon('ALICE', 'the first one')).toBe('0 directory'));
  await eventually(async () => expect((await status()).passwords.waiting).toBe(0));
  return { core, gateway, status, logon, inOutage };
}

describeUnless(cannotMount(), 'on a full disk', () => {
  it("of the gateway's, whom the directory accepts gets in, and a replaced password never does", async () => {
    const { core, gateway, status, logon, inOutage } = await start();
    gateway.fill();
    const directory = openEmbeddedDirectory(core.site.database('directory'));
    onTestFinished(() => directory.close());
    const [alice] = (
      await directory.enumerate({ kind: 'container', dn: '' }, [])[Symbol.asyncIterator]().next()
    ).value.filter(({ name }: { name: string }) => name.toUpperCase() === 'ALICE');
    expect(await directory.changePassword(alice, 'the first one', 'the second one')).toMatchObject({
      outcome: 'changed',
    });

    expect(await logon('ALICE', 'the second one')).toBe('0 directory');
    expect(await logon('BOB', 'the first one')).toBe('0 directory');
    expect(await logon('BOB', 'the first one', 'a newer phrase')).toBe('0 directory');
    expect(await gateway.problems()).toMatch(/Cannot write the database .* disk is full[^]*The disk of .* is full/);
    expect(await inOutage('ALICE', 'the first one')).toBe('22 local');
    for (const signal of ['SIGKILL', 'SIGTERM'] as const) {
      await gateway.restartOnFullDisk(signal);
      // Where the start found a little room, the password has been erased already.
      expect(await inOutage('ALICE', 'the first one')).toMatch(/^(22|3) local$/);
      expect(await logon('BOB', 'a newer phrase')).toBe('0 directory');
    }

    gateway.free();
    await eventually(async () => expect(await inOutage('ALICE', 'the first one')).toBe('3 local'));
    const before = (await status()).storedPasswords!;
    expect(await logon('ALICE', 'the second one')).toBe('0 directory');
    expect(await inOutage('ALICE', 'the second one')).toBe('0 local');
    expect((await status()).storedPasswords).toEqual({ ...before, without: before.without - 1 });
    await eventually(async () => expect(await gateway.problems()).toBe(''));
  });

  it("of the core's, logons go on, also after a restart, and its health says so", async () => {
    const { core, logon } = await start();
    await eventually(async () => expect(await core.problems()).toBe(''));
    core.fill();
    await eventually(async () => expect(await core.problems()).toMatch(/cannot be written: database or disk is full/));
    expect(await logon('BOB', 'the first one')).toBe('0 directory');
    await core.restartOnFullDisk('SIGTERM');
    await eventually(async () => expect(await logon('ALICE', 'the first one')).toBe('0 directory'));
    expect(await core.problems()).toMatch(/The disk of .* is full/);
    core.free();
    await eventually(async () => expect(await core.problems()).toBe(''));
  });
});
