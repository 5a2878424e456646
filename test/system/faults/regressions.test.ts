// Faults that npm run faults has found, each brought about here with no help from chance.
import { describe, expect, it, vi } from 'vitest';
import { isBusy, unavailable } from '../../../src/core/directory/model/directory.js';
import { LdapPool } from '../../../src/core/directory/ldap/pool.js';
import { CorePresence } from '../../../src/core/store/presence.js';
import { createLog } from '../../../src/support/log.js';
import { HasherBusyError } from '../../../src/support/passwords.js';
import { systemClock } from '../../../src/support/time.js';
import { acf2 } from '../../harness/acf2.js';
import { makeCoreSite, runCore } from '../../harness/core.js';
import { startCoreSite } from '../../harness/core.js';
import { group, passwordOf, person, remove, rename, userDn } from '../../harness/ldif.js';
import { check, synced } from '../../harness/platform-session.js';
import { runningSite } from '../../harness/running-site.js';
import { eventually } from '../../harness/wait.js';

const PASSWORD = 'Sample-1';

describe('a flood is no outage', () => {
  it('so a core whose hashes cannot keep up does not open the local check', async () => {
    const { core, client } = await runningSite({ samplePassword: () => PASSWORD });
    const peer = await client();
    expect(await peer.logon('ALICE', PASSWORD)).toMatchObject({ ok: true });
    const checkPassword = vi.spyOn(core.directory, 'checkPassword');
    checkPassword.mockReturnValue(unavailable(new HasherBusyError()));
    expect(await peer.logon('ALICE', PASSWORD)).toMatchObject({ code: 22, decidedBy: 'directory' });
    checkPassword.mockReturnValue(unavailable(new Error('No server')));
    expect(await peer.logon('ALICE', PASSWORD)).toMatchObject({ ok: true, decidedBy: 'local' });
  });

  it('so a queue for an LDAP server is "busy" only while that server answers', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
    try {
      const servers = { connect: async () => ({ isOpen: true }) };
      const pool = new LdapPool(servers as never, { size: 1, waitSeconds: 5, asService: false, clock: systemClock });
      const use = (ms: number) => pool.use(() => new Promise((done) => setTimeout(done, ms))).catch(isBusy);
      const [, , behindAnswers] = [use(1000), use(60_000), use(0)];
      await vi.advanceTimersByTimeAsync(10_000);
      const behindSilence = use(0);
      await vi.advanceTimersByTimeAsync(10_000);
      expect([await behindAnswers, await behindSilence]).toEqual([true, false]);
    } finally {
      vi.useRealTimers();
    }
  });
});

describe('the audit trail', () => {
  it('is flushed after each request and event, before that is acknowledged', async () => {
    const entries: string[] = [];
    const log = createLog(
      (line) => entries.push(JSON.parse(line).id),
      () => entries.push('flush'),
    );
    const peer = await (await runningSite({ samplePassword: () => PASSWORD, log })).client();
    const flushed = (ids: RegExp) =>
      entries.splice(0).filter((id, index, all) => ids.test(id) && all.includes('flush', index));
    const requests = /^AUDA|^FOG030I/;
    expect(flushed(/^AUDR/)).not.toEqual([]);
    await peer.logon('ALICE', PASSWORD);
    expect(flushed(requests)).toEqual(['AUDA003I', 'FOG030I']);
    await peer.logon('ALICE', PASSWORD, 'Sample-2');
    expect(flushed(requests).slice(-2)).toEqual(['AUDA004I', 'FOG030I']);
    await peer.changePassword('ALICE', 'Sample-2', 'Sample-3');
    await peer.resetPassword({ admin: 'HELPDESK', adminPassword: PASSWORD, user: 'BOB', newPassword: 'Sample-4' });
    expect(flushed(/^AUDA00[14]/)).toEqual(['AUDA004I', 'AUDA004I', 'AUDA001I', 'AUDA001I']);
  });
});

describe('a poll', () => {
  it.each([
    ['renamed', rename(userDn('ann'), 'uid=anna'), 'renameUser ann anna'],
    ['deleted', remove(userDn('ann')), 'deleteUser ann'],
  ])('does not take a user out of a group for being %s between two of its reads', async (_, change, event) => {
    const ldif = person('ann') + person('bob') + group('staff', ['ann', 'bob']);
    const site = await startCoreSite({ ldif });
    const receiver = await synced(await site.connect());
    const { directory } = site.core;
    const readById = directory.readById.bind(directory);
    // Bob's rename makes the core read the group again.
    vi.spyOn(directory, 'readById').mockImplementationOnce(async (...read) => {
      await site.manager.importLdif(change);
      return readById(...read);
    });
    await site.change(rename(userDn('bob'), 'uid=rob'));
    await site.core.catchUp();
    expect((await receiver.news()).sort()).toEqual([event, 'renameUser bob rob'].sort());
  });
});

describe('a core that cannot write its store', () => {
  it('starts, says so, and checks passwords', async () => {
    const { site } = await makeCoreSite({ ldif: person('ann') });
    const first = await runCore(site);
    await first.core.ready;
    await first.core.close();
    const beat = vi.spyOn(CorePresence.prototype, 'beat').mockRejectedValue(new Error('database or disk is full'));
    const { connect, logged } = await runCore(site);
    expect(await check(await connect(), 'ann', passwordOf('ann'))).toBe(0);
    await eventually(() => expect(logged).toContainEqual(expect.objectContaining({ id: 'FOC014E' })));
    beat.mockRestore();
  });
});

describe('wrong passwords that cannot be written', () => {
  it('still count towards PASSLMT, and are written later', async () => {
    const { host, gso, acf, enter, fields } = acf2();
    await gso('PSWD PASSLMT(3)');
    await acf('INSERT BOB PASSWORD(RIGHT)');
    const write = vi.spyOn(host.store.connection, 'write').mockRejectedValue(new Error('The disk is full'));
    const outcomes = [];
    for (const password of ['A', 'B', 'RIGHT', 'C', 'RIGHT']) {
      outcomes.push(await enter('BOB', password).catch(() => 'failed'));
    }
    expect(outcomes).toEqual(['failed', 'failed', 'allowed', 'failed', 'failed']);
    write.mockRestore();
    expect(await enter('BOB', 'RIGHT')).toBe('locked');
    expect(fields('BOB')).toMatchObject({ 'PSWD-VIO': 3 });
    await acf('F ACF2,RESET(BOB)');
    expect(await enter('BOB', 'RIGHT')).toBe('allowed');
  });
});
