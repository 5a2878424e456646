// Logons while the security database takes no write. test/system/gateway/full-disk.test.ts does it on a real disk.
import { chmodSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { startGateway } from '../../src/gateway/gateway.js';
import { logonWithoutGateway } from '../../src/gateway/logon-without-gateway.js';
import { SpareFolder } from '../../src/gateway/logon/spare-folder.js';
import { openSiteClient } from '../../src/gateway/operator/site-client.js';
import type { Reply } from '../../src/protocol/messages.js';
import { silentLog } from '../../src/support/log.js';
import { startGatewaySite } from '../harness/gateway.js';
import { scratch } from '../harness/scratch.js';

/** The core sends ids. `ids` has whom it takes each name for. */
async function start(deck = '') {
  const running = await startGatewaySite({ deck });
  const { site, core, host } = running;
  const ids: Record<string, string> = { BOB: 'bob-1', ANN: 'ann-1' };
  let isDown = false;
  core.intercept = (request, answer) =>
    isDown ? { type: 'verdict', code: 3 } : ({ ...answer(), object: ids[(request as { user: string }).user] } as Reply);
  let { gateway, client } = running;
  const { connection } = host.store;
  const run = connection.run.bind(connection);
  let isFull = false;
  vi.spyOn(connection, 'run').mockImplementation((sql, ...values) => {
    if (isFull && sql === 'COMMIT') throw new Database.SqliteError('database or disk is full', 'SQLITE_FULL');
    return run(sql, ...values);
  });
  const logon = async (...given: Parameters<typeof client.logon>) => {
    const { code, decidedBy, messages } = await client.logon(...given);
    return [code, decidedBy, ...messages.map(({ id }) => id)].join(' ');
  };
  return {
    ...running,
    ids,
    logon,
    notes: () => readdirSync(site.path('data', 'unwritten')).sort(),
    async fill() {
      await host.finishHashing();
      isFull = true;
    },
    /** No note can be made or removed. Gives the function that brings the folder back as it was. */
    freezeNotes() {
      const folder = site.path('data', 'unwritten');
      renameSync(folder, `${folder}.aside`);
      writeFileSync(folder, '');
      return () => (rmSync(folder), renameSync(`${folder}.aside`, folder));
    },
    async free() {
      isFull = false;
      await gateway.catchUp();
    },
    async inOutage(user: string, password: string) {
      isDown = true;
      return logon(user, password).finally(() => (isDown = false));
    },
    async restart() {
      await client.close();
      await gateway.close();
      const started = (gateway = await startGateway({ site, host, log: running.log.log, audit: silentLog }));
      const opened = (client = await openSiteClient(site));
      onTestFinished(() => opened.close().then(() => started.close()));
    },
  };
}

describe('while the security database cannot be written', () => {
  it('a changed password gets in, and the old one never does again', async () => {
    const { site, core, logon, inOutage, fill, free, restart, notes } = await start();
    await logon('BOB', 'Secret1');
    await logon('ANN', 'a long phrase');
    await fill();
    core.accounts.BOB.password = 'Secret2';
    expect(await logon('BOB', 'Secret2')).toBe('0 directory');
    expect(await inOutage('BOB', 'Secret1')).toBe('22 local FOG103E');
    const alone = { site, member: '00', log: silentLog, audit: silentLog };
    expect(await logonWithoutGateway(alone, 'BOB', 'Secret1', undefined)).toMatchObject({ code: 22 });
    await restart();
    expect(await inOutage('BOB', 'Secret1')).toBe('22 local FOG103E');
    expect(await inOutage('ANN', 'a long phrase')).toBe('0 local');
    await free();
    expect([await inOutage('BOB', 'Secret1'), notes()]).toEqual([expect.stringMatching(/^3 local/), ['whole.1']]);
    await logon('BOB', 'Secret2');
    expect(await inOutage('BOB', 'Secret2')).toBe('0 local');
  });

  it('a password is changed at logon, and one that the directory refuses leaves the stored one in use', async () => {
    const { core, logon, inOutage, fill } = await start();
    await logon('BOB', 'Secret1');
    await fill();
    expect(await logon('BOB', 'Secret1', 'abc')).toMatch(/^11 directory/);
    expect(await inOutage('BOB', 'Secret1')).toBe('0 local');
    expect(await logon('BOB', 'Secret1', 'Secret2')).toMatch(/^0 directory/);
    expect([core.accounts.BOB.password, await inOutage('BOB', 'Secret1')]).toEqual(['Secret2', '22 local FOG103E']);
  });

  it('a wrong password does not cost its user the stored one', async () => {
    const { logon, inOutage, fill, free } = await start();
    await logon('BOB', 'Secret1');
    await fill();
    expect(await logon('BOB', 'Guess')).toBe('1 directory ACF01012');
    expect(await inOutage('BOB', 'Secret1')).toBe('0 local');
    await free();
    expect(await inOutage('BOB', 'Secret1')).toBe('0 local');
  });

  it("a first logon adopts all the same: neither a namesake nor the host's old password gets in", async () => {
    const { host, ids, logon, inOutage, fill, free, restart } = await start('CHANGE BOB PASSWORD(Local1)');
    await fill();
    expect(await logon('BOB', 'Secret1')).toBe('0 directory');
    expect(await logon('BOB', 'Secret1', 'Secret2')).toMatch(/^0 directory/);
    await restart();
    expect(await inOutage('BOB', 'Local1')).toBe('22 local FOG103E');
    ids.BOB = 'bob-2';
    expect(await logon('BOB', 'Secret2')).toBe('5 directory FOG115E');
    await free();
    expect(host.entryState('BOB')).toMatchObject({ link: { objectId: 'bob-1' }, hasPassword: false });
  });

  it('a logonid whose adoption would be held is still judged by ACF2', async () => {
    const { logon, fill } = await start('CHANGE BOB PASSWORD(Local1) READALL');
    await fill();
    expect(await logon('BOB', 'Local1')).toBe('0 local');
  });

  it("a user who is enabled again gets in past the gateway's SUSPEND, and past nobody else's", async () => {
    const { core, acf, logon, fill } = await start();
    await logon('ANN', 'a long phrase');
    core.accounts.BOB.code = core.accounts.ANN.code = 5;
    await Promise.all([logon('BOB', 'Secret1'), logon('ANN', 'a long phrase')]);
    await acf('SET LID\nCHANGE ANN CANCEL');
    await fill();
    core.accounts.BOB.code = core.accounts.ANN.code = undefined;
    expect(await logon('BOB', 'Secret1')).toBe('0 directory');
    expect(await logon('ANN', 'a long phrase')).toMatch(/^5 directory/);
  });

  it('a user who is disabled gets no local check, also after a restart', async () => {
    const { core, logon, inOutage, fill, restart } = await start();
    await logon('BOB', 'Secret1');
    await fill();
    core.accounts.BOB.code = 5;
    expect(await logon('BOB', 'Secret1')).toBe('5 directory FOG107E');
    await restart();
    expect(await inOutage('BOB', 'Secret1')).toBe('22 local FOG103E');
  });

  it('a note that cannot be made puts every stored password in doubt after a restart, but no local one', async () => {
    const { site, core, log, logon, inOutage, fill, free, restart, notes } = await start(
      'INSERT SEC PASSWORD(Local1) SECURITY',
    );
    await logon('BOB', 'Secret1');
    await logon('ANN', 'a long phrase');
    await fill();
    const inTheWay = site.path('data', 'unwritten', `password.BOB.${Buffer.from('bob-1').toString('hex')}`);
    mkdirSync(inTheWay);
    core.accounts.BOB.password = 'Secret2';
    expect([await logon('BOB', 'Secret2'), await inOutage('ANN', 'a long phrase')]).toEqual(['0 directory', '0 local']);
    rmSync(inTheWay, { recursive: true });
    await restart();
    expect([await inOutage('BOB', 'Secret1'), await inOutage('SEC', 'Local1')]).toEqual([
      '22 local FOG103E',
      '0 local',
    ]);
    await free();
    expect([await inOutage('BOB', 'Secret1'), notes()]).toEqual([expect.stringMatching(/^3 local/), ['whole.1']]);
    expect(log.ids()).toContain('FOG082W');
  });

  it('on a read-only disk a changed password gets in, and after a restart the old one still does not', async () => {
    const { site, core, logon, inOutage, fill, free, freezeNotes, restart, notes } = await start();
    const elsewhere = scratch();
    symlinkSync(elsewhere, site.path('data', 'spare'));
    await restart();
    await logon('BOB', 'Secret1');
    await fill();
    const thaw = freezeNotes();
    core.accounts.BOB.password = 'Secret2';
    expect([await logon('BOB', 'Secret2'), await logon('ANN', 'a long phrase')]).toEqual([
      '0 directory',
      '0 directory',
    ]);
    expect(await logon('BOB', 'Secret2', 'Secret3')).toMatch(/^0 directory/);
    thaw();
    await restart();
    expect([await inOutage('BOB', 'Secret1'), notes()]).toEqual(['22 local FOG103E', ['whole.1']]);
    await free();
    expect([await inOutage('BOB', 'Secret1'), readdirSync(elsewhere)]).toEqual([expect.stringMatching(/^3 local/), []]);
  });

  it('the spare folder is under /var/tmp by default, and is not believed if others may write to it', async () => {
    const spare = new SpareFolder((await start()).site);
    onTestFinished(() => rmSync(spare.path, { recursive: true, force: true }));
    expect([spare.path, existsSync(spare.path)]).toEqual([expect.stringMatching(/^\/var\/tmp\/fanout-\w{16}$/), false]);
    expect([spare.add('one'), spare.names()]).toEqual([true, ['one']]);
    chmodSync(spare.path, 0o777);
    expect([spare.add('two'), spare.names()]).toEqual([false, []]);
  });

  it('with no way to make a note, only a password that would leave a stale one behind is refused', async () => {
    const { site, core, logon, fill, freezeNotes, restart } = await start();
    symlinkSync(site.path('nowhere'), site.path('data', 'spare'));
    await restart();
    await logon('BOB', 'Secret1');
    await fill();
    freezeNotes();
    core.accounts.BOB.expiresIn = 10_000_000;
    expect(await logon('BOB', 'Secret1')).toBe('0 directory');
    expect(await logon('BOB', 'Secret1', 'Secret2')).toBe('22 local FOG102E');
    core.accounts.BOB.password = 'Secret3';
    expect(await logon('BOB', 'Secret3')).toBe('22 directory FOG102E');
  });
});
