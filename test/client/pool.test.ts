import { randomBytes } from 'node:crypto';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { ServerPool, type ServerPoolOptions } from '../../src/client/pool.js';
import { refusal } from '../../src/protocol/connection.js';
import { DEFAULT_CODE_PAGE } from '../../src/protocol/ebcdic.js';
import { generateKey } from '../../src/protocol/keys.js';
import type { Reply, Request } from '../../src/protocol/messages.js';
import { freePorts } from '../../src/support/ports.js';
import { sleep } from '../../src/support/time.js';
import { NetworkClock } from '../harness/network-clock.js';
import { pki } from '../harness/pki.js';
import { startStandInCore } from '../harness/stand-in-core.js';
import { latch, never } from '../harness/wait.js';
import { startFaultyLink } from './faulty-link.js';

const clock = await NetworkClock.open();
afterAll(() => clock.close());

const startCore = () => startStandInCore(pki, { BOB: { password: 'Secret1' } });
const CHECK = { type: 'checkPassword', user: 'BOB', password: 'Secret1' } as const;
const CHANGE = { type: 'changePassword', user: 'BOB', password: 'Secret1', newPassword: 'Secret2' } as const;
const OK = { type: 'verdict', code: 0 };
const QUICK = { timeoutMs: 1500 };

/** Each argument is a PREF group. */
function openPool(groups: { port: number }[][], changes: Partial<ServerPoolOptions> = {}) {
  const options = {
    servers: groups.flatMap((group, index) => group.map(({ port }) => ({ host: '127.0.0.1', port, pref: index + 1 }))),
    credentials: pki.platform,
    key: pki.key,
    codePage: DEFAULT_CODE_PAGE,
    timeoutMs: 30_000,
    probeMs: 100,
    deadlineMs: 60_000,
    clock,
    ...changes,
  };
  const seen: string[] = [];
  const pool = new ServerPool(options, ({ state }) => seen.push(state));
  onTestFinished(() => void pool.close());
  const statesAre = (...states: string[]) =>
    clock.until(() => expect(pool.status().map(({ state }) => state)).toEqual(states));
  const ask = (request: Request) => clock.run(pool.ask(request));
  return { pool, ask, options, seen, statesAre };
}

describe('choosing a core', () => {
  it('waits for the first dial of the preferred one', async () => {
    const [first, second] = [await startCore(), await startCore()];
    expect(await openPool([[first], [second]]).ask(CHECK)).toMatchObject(OK);
    expect([first.requests.length, second.requests.length]).toEqual([1, 0]);
  });

  it('shares the load evenly among the living of a group, on one connection each', async () => {
    const cores = [await startCore(), await startCore(), await startCore()];
    const { ask, statesAre } = openPool([[cores[0]!, { port: await freePorts(1) }, cores[1]!], [cores[2]!]]);
    await statesAre('up', 'down', 'up', 'up');
    await Promise.all(Array.from({ length: 20 }, () => ask(CHECK)));
    expect(cores.map((core) => core.requests.length)).toEqual([10, 10, 0]);
    expect(cores.map((core) => core.sessions().length)).toEqual([1, 1, 1]);
  });

  it('finds the one that is up among 100', async () => {
    const [core, dead] = [await startCore(), await freePorts(1)];
    const { ask } = openPool([...Array.from({ length: 99 }, () => [{ port: dead }]), [core]], { probeMs: 60_000 });
    expect(await ask(CHECK)).toMatchObject(OK);
  });

  it.each([1, 2, 5, 6, 22, 99])('takes code %i as final, and does not hold it against the core', async (code) => {
    const [first, second] = [await startCore(), await startCore()];
    first.intercept = () => ({ type: 'verdict', code });
    const { ask, seen, statesAre } = openPool([[first], [second]]);
    await statesAre('up', 'up');
    for (let n = 0; n < 10; n++) expect(await ask(CHECK)).toMatchObject({ type: 'verdict', code });
    expect([second.requests, seen]).toEqual([[], ['up', 'up']]);
  });

  it('has none to choose from an empty list', async () => {
    expect(await openPool([]).ask(CHECK)).toMatchObject({ why: 'unreachable', code: 3 });
  });
});

describe('failover', () => {
  it.each([
    ['has no directory', () => ({ type: 'verdict', code: 3 }) as const],
    ['is busy', () => refusal('BUSY')],
    ['fails', () => refusal('INTERNAL')],
    ['answers pings only', never],
  ])('from a core that %s', async (_, intercept) => {
    const [first, second] = [await startCore(), await startCore()];
    first.intercept = intercept;
    const { ask, statesAre } = openPool([[first], [second]], QUICK);
    await statesAre('up', 'up');
    expect(await ask(CHECK)).toMatchObject(OK);
    expect(first.requests).toHaveLength(1);
  });

  it('from a core that dies in mid-request, and back once it answers a probe', async () => {
    const [first, second] = [await startCore(), await startCore()];
    const { ask, statesAre } = openPool([[first], [second]]);
    first.intercept = () => (void first.kill(), never());
    expect(await ask(CHECK)).toMatchObject(OK);
    await statesAre('down', 'up');
    first.intercept = undefined;
    await first.start();
    await statesAre('up', 'up');
    await ask(CHECK);
    expect([first.requests.length, second.requests.length]).toEqual([2, 1]);
  });

  it('from a core that accepts and stalls', async () => {
    const link = await startFaultyLink((await startCore()).port, clock);
    link.freeze();
    const { ask, statesAre } = openPool([[link], [await startCore()]], QUICK);
    expect(await ask(CHECK)).toMatchObject(OK);
    await statesAre('down', 'up');
    link.thaw();
    await statesAre('up', 'up');
  });

  it('from a core that stops reading, with more requests than it has room for', async () => {
    const link = await startFaultyLink((await startCore()).port, clock);
    const { ask, statesAre } = openPool([[link], [await startCore()]], QUICK);
    await statesAre('up', 'up');
    link.freeze();
    for (const answer of await Promise.all(Array.from({ length: 300 }, () => ask(CHECK)))) {
      expect(answer).toMatchObject(OK);
    }
    await statesAre('down', 'up');
  });

  it('finishes what a departing core has in hand, and sends the rest elsewhere', async () => {
    const [first, second, release] = [await startCore(), await startCore(), latch()];
    const { ask } = openPool([[first], [second]]);
    first.intercept = (_, answer) => release.opened.then(answer);
    const held = ask(CHANGE);
    await clock.until(() => expect(first.requests).toHaveLength(1));
    void first.stop();
    expect(await ask(CHECK)).toMatchObject(OK);
    release.open();
    expect(await held).toMatchObject({ code: 0 });
    expect(second.requests).toEqual([CHECK]);
  });
});

describe('cores that answer pings, and are slower than the time-out', () => {
  const NO_DIRECTORY = { type: 'verdict', code: 3 } as const;

  it.each([
    ['a hung directory is an outage', NO_DIRECTORY, { why: 'unreachable', uncertain: false }],
    ['a late verdict counts', OK, OK],
    ['a late BUSY is overload', refusal('BUSY'), { why: 'overloaded' }],
    ['no answer at all is overload', undefined, { why: 'overloaded', uncertain: false }],
  ] as const)('are each asked once, and %s', async (_, late, expected) => {
    const [first, second] = [await startCore(), await startCore()];
    first.intercept = () => (late ? sleep(clock, 2500).then(() => late as Reply) : never());
    second.intercept = () => NO_DIRECTORY;
    const { ask, statesAre } = openPool([[first], [second]], { ...QUICK, deadlineMs: 4000 });
    await statesAre('up', 'up');
    expect(await ask(CHECK)).toMatchObject(expected);
    expect([first.requests.length, second.requests.length]).toEqual([1, 1]);
  });
});

describe('a lone core', () => {
  it('that freezes is found unreachable', async () => {
    const link = await startFaultyLink((await startCore()).port, clock);
    const { ask, statesAre } = openPool([[link]], QUICK);
    await statesAre('up');
    link.freeze();
    expect(await ask(CHECK)).toMatchObject({ why: 'unreachable', code: 3 });
  });

  it('that freezes while idle is found down by pings, so that no request waits for it', async () => {
    const link = await startFaultyLink((await startCore()).port, clock);
    const { pool, statesAre } = openPool([[link]], { timeoutMs: 3000, idlePingMs: 1000 });
    await statesAre('up');
    const began = clock.monotonic();
    link.freeze();
    await statesAre('down');
    expect(clock.monotonic() - began).toBeLessThanOrEqual(6000);
    // The clock stands still meanwhile.
    expect(await pool.ask(CHECK)).toMatchObject({ why: 'unreachable', code: 3 });
  });

  it('whose connection is cut answers on a new one', async () => {
    const link = await startFaultyLink((await startCore()).port, clock);
    const { ask, statesAre } = openPool([[link]], { timeoutMs: 3000 });
    await statesAre('up');
    link.cut();
    expect(await ask(CHECK)).toMatchObject(OK);
  });

  it.each([1, 300])('that sits on %i slow questions is overloaded, and never down', async (count) => {
    const core = await startCore();
    const { ask, seen, statesAre } = openPool([[core]], { timeoutMs: 3000, deadlineMs: 3500 });
    await statesAre('up');
    core.intercept = never;
    const answers = await Promise.all(Array.from({ length: count }, () => ask(CHECK)));
    expect(new Set(answers.map((answer) => 'why' in answer && answer.why))).toEqual(new Set(['overloaded']));
    expect(seen).not.toContain('down');
    await statesAre('up');
  });

  it('that drops every connection is asked twice, and dialled at most ten times a second', async () => {
    const core = await startCore();
    const link = await startFaultyLink(core.port, clock);
    const { ask } = openPool([[link]]);
    core.intercept = (_request, _answer, session) => (session.destroy(), never());
    expect(await ask(CHECK)).toMatchObject({ why: 'unreachable' });
    expect(core.requests).toHaveLength(2);
    expect(link.dials[1]! - link.dials[0]!).toBeGreaterThanOrEqual(100);
  });
});

describe('a change', () => {
  it.each([
    ['a lost connection', (session: { destroy(): void }) => (session.destroy(), never())],
    ['a missed deadline', never],
    ['INTERNAL', () => refusal('INTERNAL')],
    ['an uncertain reply', () => ({ type: 'result', code: 3, uncertain: true }) as const],
  ])('is not sent again after %s', async (_, fault) => {
    const [first, second] = [await startCore(), await startCore()];
    first.intercept = (_request, _answer, session) => fault(session);
    const { ask, statesAre } = openPool([[first], [second]], QUICK);
    await statesAre('up', 'up');
    expect(await ask(CHANGE)).toMatchObject({ code: 3, uncertain: true });
    expect([first.requests.length, second.requests.length]).toEqual([1, 0]);
  });

  it.each([refusal('BUSY'), { type: 'result', code: 3 } as const])('moves on after %o', async (reply) => {
    const [first, second] = [await startCore(), await startCore()];
    first.intercept = () => reply;
    expect(await openPool([[first], [second]]).ask(CHANGE)).toMatchObject({ code: 0 });
  });
});

describe('keys and reloads', () => {
  it('uses the previous key while a core lacks the new one, but not after its end', async () => {
    const core = await startCore();
    const askUntil = (until: number) =>
      openPool([[core]], { key: generateKey(randomBytes), previousKey: { key: pki.key, until } }).ask(CHECK);
    expect(await askUntil(Infinity)).toMatchObject(OK);
    expect(await askUntil(1)).toMatchObject({ why: 'rejected', code: 4 });
  });

  it('keeps a connection that still fits, and lets another finish its request', async () => {
    const [kept, dropped, release] = [await startCore(), await startCore(), latch()];
    const { pool, ask, options, statesAre } = openPool([[dropped], [kept]]);
    await statesAre('up', 'up');
    const [session] = kept.sessions();
    dropped.intercept = (_, answer) => release.opened.then(answer);
    const held = ask(CHANGE);
    pool.configure({ ...options, key: Buffer.from(pki.key), servers: options.servers.slice(1) });
    release.open();
    expect(await held).toMatchObject({ code: 0 });
    await clock.until(() => expect(dropped.sessions()).toEqual([]));
    expect(kept.sessions()).toHaveLength(1);
    expect(kept.sessions()[0]).toBe(session);
  });
});
