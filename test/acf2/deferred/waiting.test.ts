import { readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../src/support/time.js';
import { eventually } from '../../harness/wait.js';
import { DeferredRig } from './rig.js';

/** BOB has logged on with `stored`, if it is given, and the gateway has been started again since. */
async function start(stored?: string, stamp?: string, maxWaiting?: number) {
  const rig = new DeferredRig(maxWaiting);
  onTestFinished(() => rig.close());
  await rig.add('BOB');
  if (stored === undefined) return rig;
  await rig.logon(stored, { stamp });
  await rig.catchUp();
  rig.kill();
  return rig;
}

async function addUsers(rig: DeferredRig, count: number) {
  const names = Array.from({ length: count }, (_, n) => `U${n}`);
  for (const name of names) await rig.add(name, name);
  return { names, logOn: () => Promise.all(names.map((name) => rig.logon('Secret', { owner: name }, name))) };
}

const passes = (rig: DeferredRig, ms: number) => rig.clock.setDate(rig.clock.now() + ms);

describe('a password that waits for its hash', () => {
  it('serves an outage, is not on the disk, and has put the old one out of use for a kill', async () => {
    const rig = await start('Older1');
    await rig.logon('Newer1');
    expect(rig.host.hashBacklog().waiting).toBe(1);
    expect([await rig.inOutage('Newer1'), await rig.inOutage('Older1')]).toEqual(['allowed', 'wrongPassword']);
    for (const file of [rig.path, `${rig.path}-wal`]) expect(readFileSync(file).includes('Newer1')).toBe(false);
    rig.kill();
    for (const password of ['Newer1', 'Older1']) expect(await rig.inOutage(password)).toBe('noStoredPassword');
  });

  it('keeps its guesses and its expiry when the hash is written', async () => {
    const rig = await start();
    await rig.logon('Secret', { expiresIn: 100 });
    passes(rig, 100_000);
    expect(await rig.inOutage('Secret')).toBe('noStoredPassword');
    passes(rig, -100_000);
    for (const guess of ['a', 'b']) await rig.inOutage(guess);
    await rig.catchUp();
    const answers = [await rig.inOutage('Secret'), await rig.inOutage('c'), await rig.inOutage('Secret')];
    expect(answers).toEqual(['allowed', 'wrongPassword', 'noStoredPassword']);
  });

  it('brings back the stored one with its date if it proves the same, also after a kill', async () => {
    const rig = await start('Secret');
    const before = rig.other.store.logonid('BOB')!;
    passes(rig, 2 * DAY_MS);
    await rig.logon('Secret');
    rig.kill();
    await rig.logon('Secret');
    await rig.acf('CHANGE BOB PSWD-EXP');
    await rig.catchUp();
    const { fields, secrets } = rig.other.store.logonid('BOB')!;
    expect(fields).toMatchObject({ 'PSWD-TOD': before.fields['PSWD-TOD'], 'PSWD-EXP': true });
    const { hash, directory } = secrets.password!.current!;
    expect([hash, directory!.confirmedAt]).toEqual([before.secrets.password!.current!.hash, rig.clock.now()]);
    const records = [...rig.other.store.changes.list()].flatMap((change) => change.records);
    expect(records.filter(({ password }) => password === 'set')).toHaveLength(1);
  });

  it("follows its owner's logonid to a new name", async () => {
    const rig = await start();
    await rig.logon('Secret');
    const commands = [{ kind: 'renameLogonid', logonid: 'BOB', to: 'ROB', fields: {} }] as const;
    const state = [{ kind: 'link', link: { objectId: 'bob', kind: 'logonid', name: 'ROB' } }] as const;
    await rig.other.apply({ scope: 'journal', lease: 1 }, [() => ({ commands, state })]);
    await rig.catchUp();
    rig.kill();
    expect(await rig.inOutage('Secret', 'ROB')).toBe('allowed');
  });

  it('is dropped after an hour, and when too many wait', async () => {
    const rig = await start('Older1', undefined, 1);
    await (await addUsers(rig, 1)).logOn();
    await rig.logon('Newer1');
    for (const password of ['Newer1', 'Older1']) expect(await rig.inOutage(password)).toBe('noStoredPassword');
    await rig.clock.advance(HOUR_MS);
    expect(await rig.inOutage('Secret', 'U0')).toBe('noStoredPassword');
    expect(rig.host.hashBacklog()).toEqual({ waiting: 0, dropped: { full: 1, expired: 1, stopped: 0 } });
    expect(rig.log.ids()).toEqual(['FOG070W', 'FOG070W']);
  });

  it('is tried again after a failure', async () => {
    const rig = await start();
    vi.spyOn(rig.hasher, 'hash').mockRejectedValueOnce(new Error('No memory'));
    await rig.logon('Secret');
    await rig.clock.advance(1000);
    await rig.letOneGo();
    expect([rig.log.ids(), await rig.other.isStoredPassword('BOB', 'Secret')]).toEqual([['FOG071W'], true]);
  });

  it('holds a stop up for no longer than its limit', async () => {
    const rig = await start();
    await rig.logon('Secret');
    const finished = rig.host.finishHashing(100);
    await rig.clock.advance(100);
    await finished;
    rig.host.close();
    expect(rig.host.hashBacklog()).toMatchObject({ waiting: 0, dropped: { stopped: 1 } });
  });
});

describe('the logons of a morning', () => {
  it('share one commit, which is durable only where a hash goes out of use', async () => {
    const rig = await start();
    const { logOn } = await addUsers(rig, 5);
    const commitsOf = async () => {
      const write = vi.spyOn(rig.host.store.connection, 'write');
      await logOn();
      return write.mock.calls.map(([, options]) => options?.durable);
    };
    expect(await commitsOf()).toEqual([false]);
    await rig.catchUp();
    rig.kill();
    expect(await commitsOf()).toEqual([true]);
  });

  it('make the hashes rest, until those have waited five minutes', async () => {
    const rig = await start();
    await (await addUsers(rig, 8)).logOn();
    const threads = rig.hasher.held.length;
    const finishWhileBusy = async () => {
      for (let n = 0; n < 100_000; n++) rig.host.recordAccess('BOB');
      for (let n = 0; n < threads; n++) await rig.letOneGo();
    };
    await finishWhileBusy();
    expect([rig.hasher.held.length, rig.host.hashBacklog().waiting]).toEqual([0, 8 - threads]);
    await rig.clock.advance(5 * MINUTE_MS);
    await finishWhileBusy();
    await rig.clock.advance(1000);
    while (rig.host.hashBacklog().waiting > 0) await rig.letOneGo();
    expect(rig.hasher.calls.filter((background) => background)).toHaveLength(2 * threads);
  });

  it('begins no hash for as long as logons stay busy', async () => {
    const rig = await start();
    await (await addUsers(rig, 8)).logOn();
    const threads = rig.hasher.held.length;
    const busySecond = () => Array.from({ length: 100 }, () => rig.host.recordAccess('BOB'));
    busySecond();
    for (let n = 0; n < threads; n++) await rig.letOneGo();
    for (let second = 0; second < 3; second++) {
      busySecond();
      await rig.clock.advance(1000);
      expect(rig.hasher.held).toEqual([]);
    }
    await rig.clock.advance(1000);
    await eventually(() => expect(rig.hasher.held).toHaveLength(threads));
  });
});

describe("a password's stamp", () => {
  it('saves the hash after a restart, and the renewal costs no durable commit and leaves the cache', async () => {
    const rig = await start('Secret', 's1');
    passes(rig, 29 * DAY_MS);
    const write = vi.spyOn(rig.host.store.connection, 'write');
    const epoch = rig.host.store.connection.epoch();
    await rig.logon('Secret', { stamp: 's1' });
    expect([rig.hasher.calls, write.mock.calls]).toEqual([[], []]);
    await rig.host.statistics.flush();
    expect([write.mock.calls.map(([, options]) => options?.durable), rig.host.store.connection.epoch()]).toEqual([
      [false],
      epoch,
    ]);
    passes(rig, 29 * DAY_MS);
    expect(await rig.inOutage('Secret')).toBe('allowed');
  });

  /** In each, the directory's password is Newer1, with the stamp s2, and it still accepts Older1. */
  it.each<[string, (rig: DeferredRig) => Promise<unknown>]>([
    ['was stored under an earlier stamp', async () => undefined],
    ['is known to be the stored one', (rig) => rig.logon('Older1').then(() => rig.catchUp())],
    ['follows the new one', (rig) => rig.logon('Newer1', { stamp: 's2' }).then(() => rig.catchUp())],
    ['follows the new one, which still waits', (rig) => rig.logon('Newer1', { stamp: 's2' })],
    ['follows a change', (rig) => rig.host.storePassword('BOB', 'Newer1')],
    ['follows a reset', (rig) => rig.host.erasePassword('BOB')],
  ])('is not tied to an old password that %s', async (_, before) => {
    const rig = await start('Older1', 's1');
    await before(rig);
    for (let logons = 0; logons < 2; logons++) {
      await rig.logon('Older1', { stamp: 's2' });
      await rig.catchUp();
      await rig.host.statistics.flush();
      rig.kill();
    }
    await rig.logon('Newer1', { stamp: 's2' });
    expect([await rig.inOutage('Older1'), await rig.inOutage('Newer1')]).toEqual(['wrongPassword', 'allowed']);
  });

  it('that was doubted is trusted once it has come with the same password for twelve hours', async () => {
    const rig = await start('Secret', 's1');
    const hashes = [];
    for (const hours of [0, 11, 2, 0]) {
      passes(rig, hours * HOUR_MS);
      await rig.logon('Secret', { stamp: 's2' });
      await rig.catchUp();
      hashes.push(rig.hasher.calls.length);
      rig.kill();
    }
    expect(hashes).toEqual([1, 1, 1, 0]);
  });
});
