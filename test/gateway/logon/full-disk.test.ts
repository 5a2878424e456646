// What logons do while the security database takes no write, and what it is given afterwards.
import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { WriteRecovery } from '../../../src/gateway/logon/write-recovery.js';
import { Site } from '../../../src/support/site.js';
import { scratch } from '../../harness/scratch.js';
import { VirtualClock } from '../../harness/virtual-clock.js';
import { latch } from '../../harness/wait.js';
import { linkTo, LOCAL_BOB, platform, siteWithData, verdict } from './platform.js';

/** Nothing can be noted, in the site or in a spare folder. */
function readOnly() {
  const site = new Site(scratch());
  mkdirSync(site.path('data'));
  for (const name of ['unwritten', 'spare']) symlinkSync(site.path('nowhere'), site.path('data', name));
  return platform({ site });
}

describe('with room for a note', () => {
  it('a changed password gets in, and the old one opens nothing until it is erased', async () => {
    const { logon, inOutage, core, fillDisk, entry, stored, log, isQuick } = await platform();
    const free = fillDisk();
    core.users.ANN.password = 'Secret2';
    expect([await logon('ANN', 'Secret2'), await inOutage('ANN', 'Secret1')]).toEqual([
      '0 directory',
      '22 local FOG103E',
    ]);
    expect(log.entries).toMatchObject([
      { id: 'FOG021E', logonid: 'ANN', text: expect.stringMatching(/^ANN .* The disk is full/) },
    ]);
    await expect(entry.catchUp()).rejects.toThrow('The disk is full');
    free();
    await entry.catchUp();
    expect([await stored(), await inOutage('ANN', 'Secret1')]).toEqual(['none', '3 local FOA014E']);
    expect(log.entries.slice(1)).toMatchObject([{ id: 'FOG081I', text: expect.stringContaining('has been given') }]);
    await logon('ANN', 'Secret2');
    await entry.catchUp();
    expect([await isQuick('Secret2'), log.entries.length]).toEqual([true, 2]);
  });

  it('a password in doubt does not open a logonid that ACF2 judges either, though its own does', async () => {
    const { logon, unwritten, entry, stored } = await platform({ statements: 'AS.USER.EXCLUDE *', deck: LOCAL_BOB });
    for (const logonid of ['ANN', 'BOB']) unwritten.add('password', logonid, logonid.toLowerCase());
    expect([await logon('ANN', 'Secret1'), await logon('BOB', 'Local1')]).toEqual(['1 local ACF01012', '0 local']);
    await entry.catchUp();
    expect([await stored('ANN'), await stored('BOB')]).toEqual(['none', 'Local1']);
  });

  it('a doubt that arises while ACF2 checks counts, and the next logon, by RADIUS too, ends it', async () => {
    const { inOutage, radius, before, unwritten, write, acf, stored } = await platform();
    await write(...linkTo('BOB', 'bob'));
    await acf(LOCAL_BOB);
    before('systemEntry', () => unwritten.add('password', 'BOB', 'bob'));
    expect(await inOutage('BOB', 'Local1')).toBe('3 local FOA014E');
    unwritten.add('password', 'ANN', 'ann');
    for (const logonid of ['ANN', 'BOB']) await radius(logonid, 'Secret1');
    expect([unwritten.size, await stored('BOB')]).toEqual([0, 'Secret1']);
  });

  it("a stale password is erased under its owner's new name, and the host's own only where the directory judges", async () => {
    const { unwritten, entry, stored, write, acf } = await platform({
      deck: 'INSERT CY PASSWORD(Local1); INSERT DEE PASSWORD(Local1) AUDIT',
    });
    await write(...linkTo('BOB', 'bob'), ...linkTo('DEE', 'dee'));
    await acf(LOCAL_BOB);
    for (const [logonid, owner] of Object.entries({ CY: 'ann', BOB: 'bob', DEE: 'dee', GONE: 'gone' }))
      unwritten.add('password', logonid, owner);
    await entry.catchUp();
    expect(await Promise.all(['ANN', 'BOB', 'CY', 'DEE'].map(stored))).toEqual(['none', 'none', 'Local1', 'Local1']);
  });

  it('catching up waits for a logon that is dealing with the same note, and keeps what that stores', async () => {
    const { logon, unwritten, entry, before, stored } = await platform();
    unwritten.add('password', 'ANN', 'ann');
    let caughtUp;
    before('storePasswordLater', () => void (caughtUp = entry.catchUp()));
    await logon('ANN', 'Secret1');
    await caughtUp;
    expect(await stored()).toBe('Secret1');
  });

  it("an adoption holds against a namesake and the host's password, and is linked later", async () => {
    const { logon, inOutage, core, fillDisk, entry, state, audit, log } = await platform({ deck: LOCAL_BOB });
    const free = fillDisk();
    expect([await logon('BOB', 'Secret1'), await inOutage('BOB', 'Local1')]).toEqual([
      '0 directory',
      '22 local FOG103E',
    ]);
    core.next(verdict(0, { object: 'new' }), verdict(2));
    expect([await logon('BOB', 'Secret1'), await logon('BOB', 'Local1')]).toEqual([
      '5 directory FOG115E',
      '2 directory FOG106E',
    ]);
    expect(log.entries[0]).toMatchObject({
      id: 'FOG080W',
      logonid: 'BOB',
      text: expect.stringContaining('The disk is full'),
    });
    free();
    await entry.catchUp();
    expect([state('BOB').link!.objectId, audit.entries]).toMatchObject(['bob', [{ id: 'FOG023I', object: 'bob' }]]);
  });

  it('an adoption that a Receiver has made meanwhile is no news', async () => {
    const { entry, unwritten, audit } = await platform();
    unwritten.add('adoption', 'ANN', 'ann');
    await entry.catchUp();
    expect([unwritten.size, audit.entries]).toEqual([0, []]);
  });

  it('an adoption by name alone gives way to one with an id', async () => {
    const { logon, core, fillDisk, unwritten } = await platform();
    fillDisk();
    core.next(verdict(0));
    expect([await logon('BOB', 'Secret1'), unwritten.ownerIn('adoption', 'BOB')]).toEqual(['0 directory', '']);
    expect([await logon('BOB', 'Secret1'), unwritten.ownerIn('adoption', 'BOB')]).toEqual(['0 directory', 'bob']);
  });

  it('a hold is acted on, unless it should have ended a link', async () => {
    const deck = `${LOCAL_BOB}; INSERT CY`;
    const { logon, core, fillDisk, write, acf, unwritten } = await platform({ statements: 'ACF2.ADOPT NEVER', deck });
    await write(...linkTo('CY', '', { kept: true }), {
      kind: 'putAdoption',
      adoption: {
        kind: 'logonid',
        name: 'OLD',
        objectId: 'cy',
        objectName: 'old',
        state: 'held',
        cause: 'renamed',
        reason: '',
      },
    });
    await acf('CHANGE CY PASSWORD(Local1)');
    fillDisk();
    core.users.CY = { object: 'cy', password: 'Secret1' };
    core.users.ANN.object = 'new';
    const replies = [await logon('BOB', 'Local1'), await logon('ANN', 'Secret1'), await logon('CY', 'Local1')];
    expect([replies, unwritten.size]).toEqual([['0 local', '5 directory FOG115E', '22 local FOG102E'], 0]);
  });

  it("the gateway's own SUSPEND does not keep a user out, but another bar does", async () => {
    const { logon, core, fillDisk, acf, log } = await platform();
    core.next(verdict(5));
    await logon('ANN', 'Secret1');
    const free = fillDisk();
    expect([await logon('ANN', 'Secret1'), log.ids()]).toEqual(['0 directory', ['FOG080W']]);
    free();
    await acf('CHANGE ANN RESTRICT');
    fillDisk();
    expect(await logon('ANN', 'Secret1')).toBe('5 directory FOA004E');
  });

  it('a wrong password, or a first one, leaves nothing stale, and is logged once a minute', async () => {
    const { logon, core, fillDisk, write, unwritten, log, clock } = await platform();
    await write(...linkTo('BOB', 'bob'));
    fillDisk();
    expect([await logon('ANN', 'Secret2'), log.ids()]).toEqual(['1 directory ACF01012', ['FOG080W']]);
    expect([await logon('BOB', 'Secret1'), log.ids()]).toEqual(['0 directory', ['FOG080W']]);
    await clock.advance(60_000);
    await logon('BOB', 'Secret1');
    core.next(verdict(2));
    await logon('BOB', 'Secret1');
    expect([unwritten.size, log.ids()]).toEqual([0, ['FOG080W', 'FOG080W']]);
  });

  it('a new password goes to the directory, and one that is refused leaves the doubt as it was', async () => {
    const { logon, fillDisk, unwritten } = await platform();
    fillDisk();
    expect([await logon('ANN', 'Secret1', 'ab'), unwritten.size]).toEqual(['11 directory FOG112E', 0]);
    expect([await logon('ANN', 'Secret1', 'Secret2'), unwritten.ownerIn('password', 'ANN')]).toEqual([
      '0 directory FOA005I',
      'ann',
    ]);
    expect([await logon('ANN', 'Secret2', 'ab'), unwritten.size]).toEqual(['11 directory FOG112E', 1]);
  });

  it('after a start with notes lost, every password from the directory is in doubt, and then ended', async () => {
    const site = siteWithData();
    mkdirSync(site.path('data', 'unwritten'));
    const { inOutage, entry, stored, log, write, host } = await platform({ site, deck: 'INSERT CY' });
    await write(...linkTo('BOB', 'bob', { kept: true }), {
      kind: 'link',
      link: { kind: 'role', name: 'CY', objectId: 'role' },
    });
    for (const logonid of ['BOB', 'CY']) await host.storePassword(logonid, 'Secret1');
    expect(await inOutage('ANN', 'Secret1')).toBe('22 local FOG103E');
    await entry.catchUp();
    expect(await Promise.all(['ANN', 'BOB', 'CY'].map(stored))).toEqual(['Secret1 ended', 'Secret1 ended', 'Secret1']);
    expect([log.ids(), readdirSync(site.path('data', 'unwritten'))]).toEqual([['FOG082W', 'FOG081I'], ['whole.1']]);
    expect(log.entries[0].text).toMatch(/all have been ended\. Each user's next logon stores one again/);
  });
});

describe('with no room even for that', () => {
  it('a logon that would leave a stale password or an unrecorded adoption is refused, and the others go on', async () => {
    const { logon, core, fillDisk, unwritten } = await readOnly();
    fillDisk();
    expect([await logon('BOB', 'Secret1'), unwritten.size]).toEqual(['22 local FOG102E', 0]);
    core.users.ANN.expiresIn = 1_000_000;
    expect(await logon('ANN', 'Secret1')).toBe('0 directory');
    core.users.ANN.password = 'Secret2';
    expect([await logon('ANN', 'Secret2'), await logon('ANN', 'Secret2', 'Secret3')]).toEqual(
      Array(2).fill('22 directory FOG102E'),
    );
  });

  it('a change is not sent', async () => {
    const { logon, core, fillDisk, unwritten } = await readOnly();
    fillDisk();
    expect([await logon('ANN', 'Secret1', 'Secret2'), core.asked(), unwritten.size]).toEqual([
      '22 local FOG102E',
      ['checkPassword'],
      0,
    ]);
  });

  it('the user is told of a change that was made and cannot be stored over another password', async () => {
    const { logon, core, host, fillDisk } = await readOnly();
    core.next(undefined, async () => void (await host.storePassword('ANN', 'Secret3'), fillDisk()));
    expect(await logon('ANN', 'Secret1', 'Secret2')).toBe('22 directory FOG114E');
  });
});

it("a fault that is not the disk's refuses an adoption, a change and a return", async () => {
  const { logon, host, fillDisk, core } = await platform();
  const fail = () => fillDisk(new Error('A bug'));
  const free = fail();
  const replies = [await logon('BOB', 'Secret1'), await logon('ANN', 'Secret1', 'Secret2')];
  free();
  await host.setGatewayBit('ANN', 'SUSPEND');
  fail();
  expect([...replies, await logon('ANN', 'Secret1'), core.users.ANN.password]).toEqual([
    ...Array(3).fill('22 local FOG102E'),
    'Secret1',
  ]);
});

it('the database is tried every two seconds, one try at a time, and logons catch up once it works', async () => {
  const [clock, slow] = [new VirtualClock(), latch()];
  const after = vi.spyOn(clock, 'after');
  const retryWriting = vi.fn().mockRejectedValueOnce(new Error('Still full')).mockReturnValue(slow.opened);
  const catchUp = vi.fn();
  const recovery = new WriteRecovery({ retryWriting } as never, { catchUp } as never, clock);
  const calls = () => [retryWriting, catchUp].map(({ mock }) => mock.calls.length);
  await clock.advance(3999);
  expect(calls()).toEqual([1, 0]);
  await clock.advance(6000);
  const closed = recovery.close();
  slow.open();
  await closed;
  expect([calls(), clock.waiting]).toEqual([[2, 1], 0]);
  // It must not keep a process alive.
  expect(after).toHaveBeenCalledWith(2000, expect.anything(), { background: true });
});
