import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { describe, expect, it, vi } from 'vitest';
import { EmbeddedAcf2 } from '../../src/acf2/embedded/embedded-acf2.js';
import { runAcf } from '../../src/acf2/embedded/processor.js';
import { DatabaseWriteError } from '../../src/acf2/model/host.js';
import { VirtualClock } from '../harness/virtual-clock.js';
import { scratch } from '../harness/scratch.js';
import { acf2 } from '../harness/acf2.js';
import { eventually } from '../harness/wait.js';

describe('a new database', () => {
  it('has the exits in force, two logonids, and nothing to warn of', () => {
    const { host, fields } = acf2();
    expect(host.exits()).toEqual({ SEVPRE: 'ASCSVPRE', NEWPXIT: 'ASCNPXIT' });
    expect(host.startupWarnings()).toEqual([]);
    expect(host.entryState('ASCLIENT').bars).toEqual(['stc']);
    expect(fields('SECADM')).toMatchObject({ SECURITY: true, ACCOUNT: true });
    expect(host.entryState('SECADM')).toMatchObject({ hasPassword: false, privileged: true });
    expect(host.entryState('NOBODY').privileged).toBe(false);
  });

  it('is never made over another, nor in place of a lost one', () => {
    expect(() => EmbeddedAcf2.create(acf2({ onDisk: true }).path)).toThrow('already exists');
    expect(() => EmbeddedAcf2.open(join(scratch(), 'acf2.db'))).toThrow('does not exist');
  });

  it('is refused once a later release has changed it', () => {
    const { path } = acf2({ onDisk: true });
    new Database(path).exec('PRAGMA user_version = 99').close();
    expect(() => EmbeddedAcf2.open(path)).toThrow('schema version 99');
  });
});

describe("the gateway's bits", () => {
  it('are lifted, and only they', async () => {
    const { acf, host, fields } = acf2();
    await acf('INSERT BOB CANCEL');
    await host.setGatewayBit('BOB', 'SUSPEND');
    await host.setGatewayBit('BOB', 'CANCEL');
    expect(host.entryState('BOB')).toMatchObject({ bars: ['cancelled', 'suspended'], gatewayBits: ['SUSPEND'] });
    expect(fields('BOB').CSWHO).toBe('ASCLIENT');
    await host.liftGatewayBits('BOB');
    expect(host.entryState('BOB')).toMatchObject({ bars: ['cancelled'], gatewayBits: [] });
  });

  it.each([
    ['CHANGE BOB SUSPEND', ['suspended']],
    ['CHANGE BOB NOSUSPEND\nCHANGE BOB SUSPEND', ['suspended']],
    ['CHANGE BOB NAME(Other)', []],
  ])('after %j and a lift, leave %j', async (deck, bars) => {
    const { acf, host } = acf2();
    await acf('INSERT BOB');
    await host.setGatewayBit('BOB', 'SUSPEND');
    await acf(deck);
    await host.liftGatewayBits('BOB');
    expect(host.entryState('BOB').bars).toEqual(bars);
  });
});

describe("a directory's password", () => {
  it.each(['UPPER', ' a+é ', 'x'.repeat(100)])('%j is stored exactly, whatever GSO says', async (password) => {
    const { acf, gso, host, reopen, path } = acf2({ onDisk: true });
    await gso('PSWD NOPSWDMIXD MINPSWD(8) PSWDFRC');
    await gso('PWPHRASE NOALLOW');
    await acf('INSERT BOB');
    await host.storePassword('BOB', password);
    const later = reopen();
    expect((await later.systemEntry({ logonid: 'BOB', password })).allowed).toBe(true);
    expect(await later.isStoredPassword('BOB', password === 'UPPER' ? 'upper' : password.toUpperCase())).toBe(false);
    expect(readFileSync(`${path}-wal`).includes(password)).toBe(false);
  });

  it('is refused if empty or too long', async () => {
    const { host } = acf2();
    for (const text of ['', 'x'.repeat(101)])
      await expect(host.storePassword('SECADM', text)).rejects.toThrow('1 to 100');
  });

  it('ends any other password or phrase', async () => {
    const { acf, host, enter } = acf2();
    await acf("INSERT BOB PASSWORD(Same) PWPHRASE('an older phrase')");
    await host.storePassword('BOB', 'Same');
    expect([await enter('BOB', 'Same'), await enter('BOB', 'an older phrase')]).toEqual(['allowed', 'wrongPassword']);
  });

  it('costs a repeat logon no scrypt and no commit', async () => {
    const { acf, host, hasher, path } = acf2({ onDisk: true });
    await acf('INSERT BOB');
    const hash = vi.spyOn(hasher, 'hash');
    await Promise.all([host.storePassword('BOB', 'secret'), host.storePassword('BOB', 'secret')]);
    const watcher = new Database(path);
    const version = watcher.pragma('data_version');
    const verify = vi.spyOn(hasher, 'verify');
    for (let n = 0; n < 100; n++) {
      await host.liftGatewayBits('BOB');
      await host.storePassword('BOB', 'secret');
      host.recordAccess('BOB');
    }
    expect([hash.mock.calls.length, verify.mock.calls.length, watcher.pragma('data_version')]).toEqual([1, 0, version]);
    watcher.close();
    await eventually(() => expect(host.view.logonid('BOB').fields['ACC-CNT']).toBe(100), { timeout: 20_000 });
  });

  it('ends as the one that was stored last, though an earlier one is still being hashed', async () => {
    const { acf, host } = acf2();
    await acf('INSERT BOB');
    await host.storePassword('BOB', 'first');
    await Promise.all([host.storePassword('BOB', 'second'), host.storePassword('BOB', 'first')]);
    expect(await host.isStoredPassword('BOB', 'first')).toBe(true);
  });

  it('is erased outright, or only if it matches', async () => {
    const { acf, host } = acf2();
    await acf('INSERT BOB');
    await host.storePassword('BOB', 'secret');
    expect(await host.erasePassword('BOB', 'guess')).toBe(false);
    expect(await host.erasePassword('BOB', 'secret')).toBe(true);
    await host.storePassword('BOB', 'a longer secret');
    expect([await host.erasePassword('BOB'), await host.erasePassword('BOB')]).toEqual([true, false]);
    expect(host.entryState('BOB').hasPassword).toBe(false);
  });

  it('is set aside and put back with its age, unless another was stored meanwhile', async () => {
    const { acf, gso, host, passDays, fields } = acf2();
    await gso('PSWD PSWDHST');
    await acf('INSERT BOB');
    await host.storePassword('BOB', 'first');
    const before = fields('BOB');
    passDays(2);
    const putBack = await host.setPasswordAside('BOB');
    expect(host.entryState('BOB').hasPassword).toBe(false);
    await putBack();
    expect([await host.isStoredPassword('BOB', 'first'), fields('BOB')]).toEqual([true, before]);

    const tooLate = await host.setPasswordAside('BOB');
    await host.storePassword('BOB', 'second');
    await tooLate();
    expect(await host.isStoredPassword('BOB', 'second')).toBe(true);
    expect((await host.testNewPassword('BOB', 'first')).id).toBe('ACF00118');
  });

  it("is stored only for the logonid's present owner, whose link ends with the logonid", async () => {
    const { acf, host } = acf2();
    await acf('INSERT BOB');
    await host.changeState(() => ({
      state: [{ kind: 'link', link: { objectId: 'a', kind: 'logonid', name: 'BOB' } }],
    }));
    await host.storePassword('BOB', 'secret', { owner: 'b' });
    expect(host.entryState('BOB').hasPassword).toBe(false);
    await host.storePassword('BOB', 'secret', { owner: 'a' });
    expect(host.entryState('BOB').passwordOrigin).toMatchObject({ owner: 'a', directory: { guesses: 0 } });
    await acf('DELETE BOB\nINSERT BOB');
    expect(host.entryState('BOB')).toMatchObject({ link: undefined, hasPassword: false });
    expect(await host.release('BOB')).toBe(false);
  });
});

describe('another connection', () => {
  it('is seen by the very next logon', async () => {
    const { acf, host, reopen } = acf2({ onDisk: true });
    const other = reopen();
    expect(host.entryState('BOB').bars).toEqual(['missing']);
    await acf('INSERT BOB', other);
    expect(host.entryState('BOB').bars).toEqual([]);
    await acf('CHANGE BOB SUSPEND\nSET C(GSO)\nCHANGE EXITS SEVPRE()', other);
    expect([host.entryState('BOB').bars, host.exits().SEVPRE]).toEqual([['suspended'], 'ASCSVPRE']);
    await acf('F ACF2,REFRESH(EXITS)', other);
    expect(host.exits()).toEqual({ NEWPXIT: 'ASCNPXIT' });
  });

  it('that holds the write lock delays a write, but not the event loop', async () => {
    const { host, path } = acf2({ onDisk: true });
    const other = new Database(path).exec('BEGIN IMMEDIATE');
    const written = host.setGatewayBit('SECADM', 'SUSPEND');
    await new Promise(setImmediate);
    expect(host.entryState('SECADM').bars).toEqual([]);
    other.exec('COMMIT').close();
    await written;
    expect(host.entryState('SECADM').bars).toEqual(['suspended']);
  });

  it("that keeps the write lock fails a logon's writes after 2 s, while a command goes on waiting", async () => {
    const [path, clock] = [join(scratch(), 'acf2.db'), new VirtualClock()];
    const host = EmbeddedAcf2.create(path, { clock });
    const other = new Database(path).exec('BEGIN IMMEDIATE');
    const command = runAcf(host, 'INSERT BOB');
    await clock.advance(1);
    const writes = Promise.allSettled([
      host.setGatewayBit('SECADM', 'SUSPEND'),
      host.recordViolation('SECADM'),
      host.changeState(() => ({ state: [] })),
    ]);
    await clock.advance(2001);
    expect(await writes).toMatchObject(Array(3).fill({ reason: expect.any(DatabaseWriteError) }));
    other.exec('COMMIT').close();
    await clock.advance(1);
    expect(await command).toMatchObject({ failed: 0 });
    host.close();
  });

  it('finds the statistics that were waiting at a close', () => {
    const { host, reopen } = acf2({ onDisk: true });
    host.recordAccess('SECADM');
    host.close();
    expect(reopen().view.logonid('SECADM').fields['ACC-CNT']).toBe(1);
  });
});
