// Cores on virtual time, with a directory or a database that fails.
import Database from 'better-sqlite3';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { DirectoryUnavailableError, IncompleteSearchError } from '../../src/core/directory/model/directory.js';
import { makeCoreSite, runCore } from '../harness/core.js';
import { openEmbeddedDirectory } from '../harness/directory.js';
import { person } from '../harness/ldif.js';
import { check } from '../harness/platform-session.js';
import { VirtualClock } from '../harness/virtual-clock.js';

async function twoCores() {
  const clock = new VirtualClock();
  const { site, manager, model } = await makeCoreSite({ ldif: person('ann'), settings: { pollSeconds: 1 } });
  async function start() {
    const monitor = { fault: undefined as string | undefined, servers: [] };
    const directory = Object.assign(openEmbeddedDirectory(site.database('directory')), { monitor: () => monitor });
    onTestFinished(() => directory.close());
    const running = await runCore(site, { clock, directory, web: false });
    await running.core.ready;
    const changes = vi.spyOn(directory, 'changes');
    return {
      ...running,
      takeovers: () => running.logged.filter(({ id }) => id === 'FOC012I').length,
      failPolls: () => changes.mockRejectedValue(new IncompleteSearchError('size limit')),
      loseDirectory() {
        monitor.fault = 'no answer';
        changes.mockRejectedValue(new DirectoryUnavailableError('no answer'));
      },
      regainDirectory() {
        monitor.fault = undefined;
        changes.mockReset();
      },
    };
  }
  const users = async () => (await model.status()).users;
  return { clock, manager, users, first: await start(), second: await start() };
}

describe('the keeper of the Census', () => {
  it.each(['loseDirectory', 'failPolls'] as const)('hands over after %s, to a core that has it', async (fault) => {
    const { clock, manager, users, first, second } = await twoCores();
    first[fault]();
    await manager.importLdif(person('bob'));
    await clock.advance(2000);
    expect(await users()).toBe(1);
    await clock.advance(6000);
    expect(await users()).toBe(2);
    expect(first.logged.map(({ id }) => id)).toContain('FOC080I');
    first.regainDirectory();
    await clock.advance(6000);
    expect([first.takeovers(), second.takeovers()]).toEqual([1, 1]);
  });

  it('takes it back at once when the other loses the directory in turn', async () => {
    const { clock, first, second } = await twoCores();
    first.loseDirectory();
    await clock.advance(8000);
    first.regainDirectory();
    second.loseDirectory();
    await clock.advance(8000);
    expect([first.takeovers(), second.takeovers()]).toEqual([2, 1]);
  });

  it('stays through a short fault, and while no core has the directory', async () => {
    const { clock, first, second } = await twoCores();
    first.loseDirectory();
    await clock.advance(2000);
    first.regainDirectory();
    await clock.advance(4000);
    for (const core of [first, second]) core.loseDirectory();
    await clock.advance(10_000);
    expect(second.takeovers()).toBe(0);
  });

  it("does not pass to and fro for a fault that every core's polls meet", async () => {
    const { clock, first, second } = await twoCores();
    for (const core of [first, second]) core.failPolls();
    await clock.advance(25_000);
    expect([first.takeovers(), second.takeovers()]).toEqual([1, 1]);
  });
});

describe('a core whose SQLite database another process keeps locked', () => {
  it('looks names up meanwhile, and after the first wait fails writes at once', async () => {
    const clock = new VirtualClock();
    const { site } = await makeCoreSite({ ldif: person('ann') });
    const { core, connect } = await runCore(site, { clock, web: false });
    await core.ready;
    const session = await connect();
    const holder = new Database(site.database('core'));
    onTestFinished(() => void holder.close());
    holder.exec('BEGIN IMMEDIATE');
    const failures: string[] = [];
    const write = () => core.model.store.write(async () => {}).catch(({ code }) => failures.push(code));
    void write();
    void write();
    // The clock stands still, so a look-up that waited for the lock would never end.
    expect([await check(session, 'ann'), await check(session, 'nobody')]).toEqual([0, 2]);
    await clock.advance(10_050);
    expect(failures).toEqual(['SQLITE_BUSY', 'SQLITE_BUSY']);
    holder.exec('ROLLBACK');
    await Promise.all([write(), clock.advance(100)]);
    expect(failures).toHaveLength(2);
  });
});
