import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { describe, expect, it, vi } from 'vitest';
import { cheapHash } from '../../harness/ldif.js';
import { scratch } from '../../harness/scratch.js';
import { VirtualClock } from '../../harness/virtual-clock.js';
import { embedded, read, verdict } from './support.js';

const ANN = 'uid=ann,o=acme';
const DAY = 86_400;
const ann = (more = '') => `dn: ${ANN}\nobjectClass: person\nuserPassword: ${cheapHash('right-one')}\n${more}\n\n`;
const ADMINS = `dn: cn=boss,o=acme\nuserPassword: ${cheapHash('boss-word')}\n
dn: cn=Administrators,o=acme\nobjectClass: groupOfNames\nmember: cn=boss,o=acme\n\n`;

describe('checking a password', () => {
  it('gives a stamp on request, which follows the password, and none for a hash with no salt', async () => {
    const unsalted = 'dn: uid=b,o=acme\nobjectClass: person\nuserPassword: {SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g=\n';
    const salted = `dn: ${ANN}\nobjectClass: person\nuserPassword: {SSHA}ztJfPIWYiIjxWnljDSSD+/alFYpzYW1wbGU=\n\n`;
    const directory = await embedded(salted + unsalted);
    const stampOf = async (dn: string, password: string, wanted = true) => {
      const result = await directory.checkPassword(await read(directory, dn), password, wanted);
      return result.outcome === 'right' ? result.stamp : result.outcome;
    };
    const first = await stampOf(ANN, 'right-one');
    expect(first).toMatch(/^[\w-]{22}$/);
    expect(await stampOf(ANN, 'right-one')).toBe(first);
    expect([await stampOf(ANN, 'right-one', false), await stampOf('uid=b,o=acme', 'password')]).toEqual([
      undefined,
      undefined,
    ]);
    await directory.changePassword(await read(directory, ANN), 'right-one', 'right-two');
    expect(await stampOf(ANN, 'right-two')).toMatch(new RegExp(`^(?!${first})[\\w-]{22}$`));
  });

  it('keeps a clear password only as a hash, with its case and blanks, and repeats the check with no promise', async () => {
    const path = join(scratch(), 'directory.db');
    const directory = await embedded('', {}, path);
    const onProgress = vi.fn();
    await directory.manager.importLdif(`dn: ${ANN}\nuserPassword: Pass phrase \n\ndn: uid=b,o=acme\nuid: b`, {
      onProgress,
    });
    expect(onProgress.mock.calls).toEqual([[{ done: 1, total: 1 }]]);
    expect(readFileSync(path, 'latin1') + readFileSync(`${path}-wal`, 'latin1')).not.toContain('Pass phrase');
    const core = await embedded('', {}, path);
    const user = await read(core, ANN);
    expect(await core.checkPassword(user, 'Pass phrase ')).toEqual({ outcome: 'right', expiresIn: -1, interval: -1 });
    expect(core.checkPassword(user, 'Pass phrase ')).toMatchObject({ outcome: 'right' });
    for (const wrong of ['Pass phrase', 'pass phrase ', '']) expect(await verdict(core, ANN, wrong)).toBe('wrong');
    expect(await verdict(core, 'uid=b,o=acme', '')).toBe('wrong');
  });

  it.each([
    ['loginDisabled: TRUE', 'disabled', 'wrong'],
    ['loginDisabled: FALSE', 'right', 'wrong'],
    ['loginExpirationTime: 20000101000000Z', 'disabled', 'wrong'],
    ['nsAccountLock: true', 'disabled', 'wrong'],
    ['pwdAccountLockedTime: 000001010000Z', 'disabled', 'wrong'],
    ['userAccountControl: 514', 'disabled', 'wrong'],
    ['accountExpires: 125911584000000000', 'disabled', 'wrong'],
    ['accountExpires: 9223372036854775807\nlockoutTime: 0\nuserAccountControl: 512', 'right', 'wrong'],
    ['shadowExpire: 1', 'disabled', 'wrong'],
    ['shadowExpire: -1\nshadowLastChange: 10000\nshadowMax: 99999', 'right', 'wrong'],
    ['lockedByIntruder: TRUE', 'locked', 'locked'],
    ['lockedByIntruder: TRUE\nloginIntruderResetTime: 20000101000000Z', 'right', 'wrong'],
    ['pwdAccountLockedTime: 29990101000000Z', 'locked', 'locked'],
    ['pwdAccountLockedTime: 20000101000000Z', 'right', 'wrong'],
    ['accountUnlockTime: 19700101000000Z', 'locked', 'locked'],
    ['passwordExpirationTime: 20000101000000Z', 'expired', 'wrong'],
    ['pwdReset: TRUE', 'expired', 'wrong'],
    ['pwdLastSet: 0', 'expired', 'wrong'],
    ['pwdLastSet: 0\nuserAccountControl: 66048', 'right', 'wrong'],
    ['shadowLastChange: 10000\nshadowMax: 30', 'expired', 'wrong'],
  ])('with %j, the right one is %s and a wrong one %s', async (state, right, wrong) => {
    const directory = await embedded(ann(state));
    expect([await verdict(directory, ANN, 'right-one'), await verdict(directory, ANN, 'other')]).toEqual([
      right,
      wrong,
    ]);
    expect((await read(directory, ANN)).disabled).toBe(right === 'disabled');
    await directory.manager.setDisabled('ann', false);
    await directory.manager.unlock('ann');
    expect(await verdict(directory, ANN, 'right-one')).toBe(right === 'expired' ? 'expired' : 'right');
  });

  it.each(['loginDisabled: yes', 'passwordExpirationTime: 2000-01-01', 'userAccountControl: 0x202'])(
    'refuses to load %s, which would read as no restriction',
    (state) => expect(embedded(ann(state))).rejects.toThrow(/line 1: \w+ must be/),
  );

  it('counts down to expiry', async () => {
    const clock = new VirtualClock(Date.UTC(2030, 0, 1));
    const directory = await embedded(ann(), { passwordDays: 30 }, ':memory:', clock);
    const user = await read(directory, ANN);
    clock.setDate(Date.UTC(2030, 0, 28));
    expect(directory.checkPassword(user, 'right-one')).toEqual({
      outcome: 'right',
      expiresIn: 3 * DAY,
      interval: 30 * DAY,
    });
    clock.setDate(Date.UTC(2030, 0, 31));
    expect(directory.checkPassword(user, 'right-one')).toEqual({ outcome: 'expired', interval: 30 * DAY });
  });

  it('locks out an intruder, for every core, and lets go by itself', async () => {
    const clock = new VirtualClock();
    const path = join(scratch(), 'directory.db');
    const directory = await embedded(ann(), { lockoutTries: 3 }, path, clock);
    const outcomes = [];
    for (const password of ['a', 'b', 'right-one', 'a', 'b', 'c', 'right-one'])
      outcomes.push(await verdict(directory, ANN, password));
    expect(outcomes).toEqual(['wrong', 'wrong', 'right', 'wrong', 'wrong', 'wrong', 'locked']);
    expect(await verdict(await embedded('', {}, path, clock), ANN, 'right-one')).toBe('locked');
    await clock.advance(901_000);
    expect(await verdict(directory, ANN, 'right-one')).toBe('right');
  });

  it('gives parallel tries no more verdicts than the limit', async () => {
    const path = join(scratch(), 'directory.db');
    await embedded(`dn: ${ANN}\nuserPassword: right-one`, {}, path);
    const directory = await embedded('', { lockoutTries: 2 }, path);
    const outcomes = await Promise.all([...'abcde'].map((password) => verdict(directory, ANN, password)));
    expect(outcomes.sort()).toEqual(['locked', 'locked', 'locked', 'wrong', 'wrong']);
  });

  it('sees at once what another connection to the file has done', async () => {
    const path = join(scratch(), 'directory.db');
    const [core, { manager }] = [await embedded(ann(), {}, path), await embedded('', {}, path)];
    const user = await read(core, ANN);
    const check = async () => (await core.checkPassword(user, 'right-one')).outcome;
    expect(await check()).toBe('right');
    await manager.setDisabled('ann', true);
    expect(await check()).toBe('disabled');
    await manager.setPassword('.ann.acme', 'another-one');
    expect(await check()).toBe('wrong');
    await manager.delete(ANN);
    await manager.importLdif(ann());
    expect(await check()).toBe('no-user');
  });

  it('is unavailable, not wrong, when the file cannot be read', async () => {
    const directory = await embedded(ann());
    const user = await read(directory, ANN);
    await directory.close();
    expect(await directory.checkPassword(user, 'right-one')).toMatchObject({ outcome: 'unavailable' });
  });
});

describe('changing a password', () => {
  it('applies the length and the history, and ends an expiry', async () => {
    const state = 'passwordExpirationTime: 20000101000000Z\npasswordExpirationInterval: 86400';
    const directory = await embedded(ann(state), { history: 1 });
    const user = await read(directory, ANN);
    const change = async (from: string, to: string) => (await directory.changePassword(user, from, to)).outcome;
    expect(await change('other', 'second')).toBe('wrong');
    expect(await change('right-one', 'short')).toBe('too-short');
    expect(await change('right-one', 'right-one')).toBe('duplicate');
    expect(await directory.changePassword(user, 'right-one', 'second')).toMatchObject({
      outcome: 'changed',
      interval: DAY,
    });
    expect([await verdict(directory, ANN, 'second'), await verdict(directory, ANN, 'right-one')]).toEqual([
      'right',
      'wrong',
    ]);
    expect(await change('second', 'right-one')).toBe('duplicate');
    expect(await change('second', 'the third')).toBe('changed');
    expect(await change('the third', 'right-one')).toBe('changed');
  });

  it('lets one of two simultaneous changes win', async () => {
    const directory = await embedded(ann());
    const user = await read(directory, ANN);
    const results = await Promise.all(
      ['first-new', 'second-new'].map((to) => directory.changePassword(user, 'right-one', to)),
    );
    expect(results.map(({ outcome }) => outcome).sort()).toEqual(['changed', 'wrong']);
  });

  it('waits for another writer, and answers checks meanwhile', async () => {
    const path = join(scratch(), 'directory.db');
    const directory = await embedded(ann(), {}, path);
    const writer = new Database(path).exec('BEGIN IMMEDIATE');
    const disabling = directory.manager.setDisabled('ann', true);
    expect(await verdict(directory, ANN, 'right-one')).toBe('right');
    writer.exec('COMMIT').close();
    await disabling;
    expect(await verdict(directory, ANN, 'right-one')).toBe('disabled');
  });

  it.each([
    ['passwordExpirationInterval: 86400', 'expired'],
    ['lockedByIntruder: TRUE', 'right'],
  ])('by an administrator, for a user with %s, leaves it %s', async (state, outcome) => {
    const directory = await embedded(ann(state) + ADMINS);
    const user = await read(directory, ANN);
    expect(await directory.resetPassword('.boss.acme', 'boss-word', user, 'fresh-one')).toEqual({ outcome: 'reset' });
    expect(await verdict(directory, ANN, 'fresh-one')).toBe(outcome);
  });

  it.each([
    ['cn=boss,o=acme', 'other'],
    ['cn=boss,o=acme', ''],
    ['cn=nobody,o=acme', 'boss-word'],
    [ANN, 'right-one'],
  ])('is not for %s with %j to do as an administrator', async (dn, password) => {
    const directory = await embedded(ann() + ADMINS);
    const result = await directory.resetPassword(dn, password, await read(directory, ANN), 'fresh-one');
    expect([result.outcome, await verdict(directory, ANN, 'right-one')]).toEqual(['not-permitted', 'right']);
  });
});
