import { randomBytes } from 'node:crypto';
import { afterAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { DEFAULT_SETTINGS, type MemberSettings } from '../../../src/config/settings.js';
import { ownershipPolicy } from '../../../src/gateway/ownership/policy.js';
import { pollDelay, startReceiver, type ReceiverMode } from '../../../src/gateway/receiver/receiver.js';
import { refusal } from '../../../src/protocol/connection.js';
import { generateKey } from '../../../src/protocol/keys.js';
import type { Reply } from '../../../src/protocol/messages.js';
import { Site } from '../../../src/support/site.js';
import { quickHasher } from '../../harness/hasher.js';
import { captureLog } from '../../harness/log.js';
import { NetworkClock } from '../../harness/network-clock.js';
import { pki } from '../../harness/pki.js';
import { addGroup, addUser, event } from '../../harness/events.js';
import { startStandInJournal, type StandInJournal } from '../../harness/stand-in-journal.js';

const clock = await NetworkClock.open();
afterAll(() => clock.close());

const users = (count: number) => Array.from({ length: count }, (_, index) => addUser(`u${index}`));

const newCore = (options?: Parameters<typeof startStandInJournal>[1]) => startStandInJournal(pki, options);

function start(cores: StandInJournal[], mode?: ReceiverMode, more: Partial<MemberSettings> = {}, host = newHost()) {
  const [log, audit] = [captureLog(), captureLog()];
  const settings = {
    ...DEFAULT_SETTINGS,
    key: Buffer.from(pki.key),
    provisioning: cores.map((c) => c.endpoint),
    ...more,
  };
  const started = startReceiver({
    settings,
    policy: ownershipPolicy(settings, settings),
    credentials: () => pki.platform,
    host,
    log: log.log,
    audit: audit.log,
    site: new Site('.'),
    mode,
    program: 'fanout gateway',
    clock,
  });
  // Time passes while a test waits for one of these.
  const receiver = {
    status: () => started.status(),
    close: () => clock.run(started.close()),
    get drained() {
      return clock.run(started.drained);
    },
    get done() {
      return clock.run(started.done);
    },
  };
  onTestFinished(() => receiver.close());
  return { receiver, host, log, audit };
}

const newHost = () => EmbeddedAcf2.create(':memory:', { hasher: quickHasher() });

describe('a new KEY that the core does not have yet', () => {
  const finish = async (until: number) => {
    const core = await newCore();
    core.add(addUser('bob'));
    const keys = { key: generateKey(randomBytes), previousKey: { key: Buffer.from(pki.key), until } };
    return start([core], 'scheduled', keys).receiver.done;
  };

  it('gives way to PREVIOUSKEY while that lasts', async () => {
    expect(await finish(Infinity)).toEqual({ counts: expect.objectContaining({ success: 1 }) });
    expect((await finish(1)).failure?.message).toContain('WRONG_KEY');
  });
});

describe('modes', () => {
  it('scheduled: drains the journal, gives the lease back and ends', async () => {
    const core = await newCore({ pageSize: 2 });
    core.add(addUser('bob'), addUser('eve'), event('disableUser', 'bob'), event('deleteUser', 'eve'), addUser('root'));
    const { receiver, host } = start([core], 'scheduled');
    expect(await receiver.done).toEqual({ counts: { success: 4, ignored: 0, excluded: 1, warning: 0, error: 0 } });
    expect(host.view.logonid('BOB')?.gatewayBits).toEqual(['SUSPEND']);
    expect(host.view.logonid('EVE')).toBeUndefined();
    expect(core.results[0]).toEqual({ id: 1, result: 'success', association: 'BOB' });
    expect(core.requests.at(0)).toEqual({ type: 'attach', receiver: expect.stringContaining(`${process.pid}`) });
    expect(core.requests.at(-1)?.type).toBe('detach');
  });

  it('persistent: stays, and takes events as they come', async () => {
    const core = await newCore();
    const { receiver, host } = start([core]);
    expect(await receiver.drained).toBe(true);
    core.add(addUser('bob'));
    await clock.until(() => expect(core.results).toHaveLength(1));
    expect(host.view.logonid('BOB')).toBeDefined();
    expect(receiver.status()).toMatchObject({ mode: 'persistent', state: 'active', lease: 1 });
    await receiver.close();
    expect(core.asked('detach')).toHaveLength(1);
  });

  it('polling: has no connection between polls', async () => {
    const core = await newCore();
    const { receiver } = start([core], undefined, { runMode: 'POLLING', pollIntervalMs: 3_600_000 });
    await clock.until(() => expect(receiver.status().state).toBe('waiting'));
    await clock.until(() => expect(core.sessions()).toEqual([]));
  });

  it('polling: comes back', async () => {
    const core = await newCore();
    await start([core], 'polling', { pollIntervalMs: 20 }).receiver.drained;
    core.add(addUser('bob'));
    await clock.until(() => expect(core.results).toHaveLength(1));
    expect(core.asked('attach').length).toBeGreaterThan(1);
  });

  it('draws the wait from POLLRAND, both ends included', () => {
    const settings = { ...DEFAULT_SETTINGS, pollRandom: { minMs: 5, maxMs: 7 } };
    expect(new Set(Array.from({ length: 300 }, () => pollDelay(settings)))).toEqual(new Set([5, 6, 7]));
  });

  it('Full Sync: resumes after a broken connection, and does not begin again', async () => {
    const core = await newCore({ pageSize: 3 });
    core.population = users(9);
    core.interfere = (request, session) => {
      if (request.type === 'putResults' && core.asked('putResults').length === 2) session.destroy();
      if (session.hasEnded) return refusal('INTERNAL');
      return undefined;
    };
    expect((await start([core], 'fullSync').receiver.done).failure).toBeUndefined();
    expect(core.asked('attach').map(({ fullSync }) => fullSync)).toEqual([true, undefined]);
    expect(core.results.map(({ result }) => result[0]).join('')).toBe('sssiiisss');
  });

  it('Full Sync: begins again at a core that keeps another journal', async () => {
    const [first, second] = [await newCore(), await newCore({ journal: 'J2' })];
    second.population = users(2);
    first.interfere = ({ type }) => (type === 'getEvents' ? refusal('INTERNAL') : undefined);
    expect((await start([first, second], 'fullSync').receiver.done).counts.success).toBe(2);
  });

  it('is not drained while the core still prepares events', async () => {
    const core = await newCore();
    core.interfere = ({ type }) => {
      if (type !== 'getEvents' || core.asked(type).length > 2) return undefined;
      if (core.asked(type).length === 2) core.add(addUser('late'));
      return { type: 'events', events: [], pending: 1 };
    };
    expect((await start([core], 'scheduled').receiver.done).counts.success).toBe(1);
  });
});

describe('results', () => {
  it('parks a faulty event, holds back its object, and goes on with the others', async () => {
    const core = await newCore();
    core.add(addUser('bob'), event('addToGroup', 'bob'), event('deleteUser', 'bob'), addUser('eve'));
    const { receiver, host } = start([core], 'scheduled');
    await receiver.done;
    expect(core.results.map(({ id, result }) => `${id} ${result}`)).toEqual(['1 success', '2 error', '4 success']);
    expect(core.results[1]?.reason).toContain('no group');
    expect(host.view.logonid('BOB')).toBeDefined();
  });

  it('splits results that would not fit a frame', async () => {
    const core = await newCore({ pageSize: 500 });
    core.add(...Array.from({ length: 500 }, (_, index) => addUser(`${'\u0001'.repeat(40)}`, { object: `${index}` })));
    expect((await start([core], 'scheduled').receiver.done).counts.excluded).toBe(500);
    expect(core.asked('putResults').length).toBeGreaterThan(1);
    expect(core.queue.size).toBe(0);
  });

  it("audits each event under the vendor's id, with no password", async () => {
    const core = await newCore();
    const more = { group: 'dev', oldName: 'x', password: 'Sample-secret' };
    const kinds = ['modifyUser', 'enableUser', 'disableUser', 'renameUser', 'moveUser', 'addToGroup'] as const;
    const later = ['removeFromGroup', 'replicatePassword', 'deletePendingUser', 'deleteUser'] as const;
    const groups = ['modifyGroup', 'renameGroup', 'moveGroup', 'deletePendingGroup', 'deleteGroup'] as const;
    core.add(addGroup('dev'), addUser('bob'), ...[...kinds, ...later].map((kind) => event(kind, 'bob', more)));
    core.add(...groups.map((kind) => event(kind, 'dev')), event('addToGroup', 'eve', { object: '' }));
    const { receiver, audit, log } = start([core], 'scheduled');
    await receiver.done;
    expect(audit.ids().join(' ').replaceAll('AUDR0', '')).toBe(
      '10I 01I 02I 04I 05I 06I 07I 08I 09I 15I 31I 03I 11I 13I 14I 32I 12I 23E',
    );
    expect(audit.entries[1]).toMatchObject({ platform: 'SYSA', name: 'bob', association: 'BOB', result: 'success' });
    expect(JSON.stringify([audit.entries, log.entries, core.results])).not.toContain('Sample-secret');
  });

  it('reports nothing while the database fails, and loses nothing', async () => {
    const core = await newCore();
    core.add(addUser('bob'));
    const host = newHost();
    const apply = vi.spyOn(host, 'apply').mockRejectedValue(new Error('The disk is full.'));
    expect((await start([core], 'scheduled', {}, host).receiver.done).failure?.message).toBe('The disk is full.');
    const { receiver, log } = start([core], 'persistent', { authProbeMs: 100 }, host);
    await clock.until(() => expect(log.ids()).toContain('FOR012E'));
    expect(core.results).toEqual([]);
    apply.mockRestore();
    await receiver.drained;
    expect(core.results).toMatchObject([{ result: 'success' }]);
  });
});

describe('the lease', () => {
  it('keeps a second Receiver on standby, at the same core, until the first has gone', async () => {
    const [core, other] = [await newCore(), await newCore({ journal: 'J2' })];
    const first = start([core]);
    await first.receiver.drained;
    const second = start([core, other], 'persistent', {}, first.host);
    await clock.until(() => expect(second.receiver.status().state).toBe('standby'));
    await first.receiver.close();
    expect(await second.receiver.drained).toBe(true);
    expect(other.requests).toEqual([]);
  });

  it.each(['scheduled', 'fullSync'] as const)('%s says who holds it', async (mode) => {
    const core = await newCore();
    await start([core]).receiver.drained;
    const { receiver } = start([core], mode);
    expect((await receiver.done).failure?.message).toMatch(/FOR013E .*held .* fanout gateway, process \d+/);
    expect(await receiver.drained).toBe(false);
  });

  it('attaches again after LEASE_LOST, and never uses the old lease', async () => {
    const core = await newCore();
    core.add(addUser('bob'));
    core.interfere = ({ type }) => void (type === 'putResults' && core.asked(type).length === 1 && core.endLease());
    await start([core]).receiver.drained;
    const used = core.requests.map((request) => ('lease' in request ? `${request.type} ${request.lease}` : 'attach'));
    expect(used.slice(0, 6)).toEqual([
      'attach',
      'getEvents 1',
      'putResults 1',
      'attach',
      'getEvents 2',
      'putResults 2',
    ]);
    expect(core.results).toEqual([{ id: 1, result: 'ignored', association: 'BOB' }]);
  });

  it('fences out a former holder that has not heard of its loss', async () => {
    const core = await newCore();
    let deliver!: (reply: Reply) => void;
    core.interfere = ({ type }) =>
      type === 'getEvents' && core.asked(type).length === 1 ? new Promise((resolve) => (deliver = resolve)) : undefined;
    const former = start([core]);
    await clock.until(() => expect(core.asked('getEvents')).toHaveLength(1));
    core.endLease();
    await start([core], 'persistent', {}, former.host).receiver.drained;
    deliver({ type: 'events', events: [{ id: 1, attributes: [], groups: [], ...addUser('stale') }] });
    await clock.until(() => expect(former.receiver.status().state).toBe('standby'));
    expect(former.host.view.logonid('STALE')).toBeUndefined();
    expect(core.results).toEqual([]);
  });

  it('renews while the host is slow', async () => {
    const core = await newCore({ seconds: 1 });
    const host = newHost();
    const apply = host.apply.bind(host);
    vi.spyOn(host, 'apply').mockImplementationOnce(async (fence, units) => {
      await clock.until(() => expect(core.asked('renew').length).toBeGreaterThan(1));
      return apply(fence, units);
    });
    expect((await start([core], 'scheduled', {}, host).receiver.done).failure).toBeUndefined();
  });
});

describe('cores', () => {
  const faults: Record<string, (core: StandInJournal) => unknown> = {
    'is down': (core) => core.close(),
    'refuses the request': (core) => (core.interfere = () => refusal('BUSY')),
    'dies in mid-request': (core) => (core.interfere = (_request, session) => void session.destroy()),
    'gives a reply of the wrong type': (core) => (core.interfere = () => ({ type: 'pong' })),
    'does not take the results': (core) => {
      core.add(addUser('root'));
      core.interfere = ({ type }) => (type === 'putResults' ? { type: 'result', code: 22 } : undefined);
    },
    'forgets the results': (core) => {
      core.add(addUser('root'));
      core.interfere = ({ type }) => (type === 'putResults' ? { type: 'result', code: 0 } : undefined);
    },
    stalls: (core) => (core.interfere = () => new Promise(() => {})),
  };

  it.each(Object.keys(faults))('goes on to the next when the first %s', async (fault) => {
    const [first, second, third] = [await newCore(), await newCore({ journal: 'J2' }), await newCore()];
    await faults[fault]!(first);
    second.add(addUser('bob'));
    const { receiver, host, log } = start([first, second, third], 'scheduled');
    expect((await receiver.done).failure).toBeUndefined();
    expect(host.view.logonid('BOB')).toBeDefined();
    expect(log.ids()).toContain('FOR011W');
    expect(third.requests).toEqual([]);
  });

  it('a single run names each core that failed', async () => {
    const cores = [await newCore(), await newCore()];
    for (const core of cores) await core.close();
    const { failure } = await start(cores, 'scheduled').receiver.done;
    for (const { endpoint } of cores) expect(failure?.message).toContain(`127.0.0.1:${endpoint.port}`);
  });

  it('waits a tenth of a second between attempts, and logs a lasting fault once', async () => {
    const core = await newCore();
    const times: number[] = [];
    core.interfere = () => (times.push(clock.monotonic()), refusal('BUSY'));
    const { log } = start([core]);
    await clock.until(() => expect(times.length).toBeGreaterThan(3));
    for (const index of [1, 2, 3]) expect(times[index]! - times[index - 1]!).toBeGreaterThan(100);
    expect(log.ids()).toEqual(['FOR011W']);
  });
});

describe('start-up', () => {
  it('refuses settings that cannot work', () => {
    expect(() => start([], 'scheduled', { key: undefined })).toThrow('no PROVISIONING and no KEY');
  });

  it('refuses records of a later format', async () => {
    const host = newHost();
    const state = [{ kind: 'remember', key: 'format', value: '2' } as const];
    await host.apply({ scope: 'J1', lease: 1 }, [() => ({ commands: [], state })]);
    const core = await newCore();
    expect(() => start([core], 'scheduled', {}, host)).toThrow('format 2');
  });

  it('names a forbidden mapping, a privileged or missing model, and a missing script', async () => {
    const core = await newCore();
    const texts = (more: Partial<MemberSettings>) => start([core], 'scheduled', more).log.entries.map(({ msg }) => msg);
    expect(texts({ acf2Map: [{ attribute: 'title', field: 'SECURITY' }] })).toEqual([
      'ACF2.MAP of title to SECURITY has no effect: it could grant a privilege',
    ]);
    expect(texts({ acf2Model: 'SECADM' })).toEqual([
      'New logonids do not get SECURITY, ACCOUNT, REFRESH from the model SECADM',
    ]);
    expect(texts({ acf2Model: 'NONE' })[0]).toContain('NONE does not exist');
    expect(texts({ scripts: [{ event: '*', path: 'none.js', when: 'AFTER', timeoutMs: 1 }] })[0]).toContain('none.js');
  });
});
