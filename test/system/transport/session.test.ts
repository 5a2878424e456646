import { describe, expect, it } from 'vitest';
import { Connection, refusal } from '../../../src/protocol/connection.js';
import { codePage } from '../../../src/protocol/ebcdic.js';
import { HasherBusyError } from '../../../src/support/passwords.js';
import { connectVerified } from '../../../src/transport/dial.js';
import { KEY } from '../../harness/frame-builder.js';
import { pki } from '../../harness/pki.js';
import { eventually } from '../../harness/wait.js';
import { CHECK, OK, PATIENCE, serve } from '../../transport/harness.js';

/** A listener whose answers wait to be released. */
async function slowServer(options = {}) {
  const held: (() => void)[] = [];
  const server = await serve({ handle: () => new Promise((resolve) => held.push(() => resolve(OK))), ...options });
  const holding = (count: number) => eventually(() => expect(held).toHaveLength(count), PATIENCE);
  return { ...server, held, holding };
}

describe('a session', () => {
  it('queues what is beyond the limit in flight, and gives each request its own answer', async () => {
    const { connect } = await serve({
      limits: { maxInFlight: 16 },
      handle: async ({ user }) => ({ type: 'value', code: 0, value: user }),
    });
    const session = await connect();
    const users = Array.from({ length: 1000 }, (_, n) => `U${n}`);
    const replies = await Promise.all(users.map((user) => session.request({ type: 'getContext', user }, 60_000)));
    expect(replies.map(({ value }) => value)).toEqual(users);
  });

  it.each([
    [() => refusal('BUSY'), 'BUSY', 'none'],
    [() => Promise.reject(new HasherBusyError('Full')), 'BUSY', 'none'],
    [() => Promise.reject(new Error('Broken')), 'INTERNAL', 'unknown'],
    [() => JSON.parse('{'), 'INTERNAL', 'unknown'],
    [() => ({ type: 'pong' }), 'INTERNAL', 'unknown'],
    [() => ({ ...OK, code: 999 }), 'INTERNAL', 'unknown'],
  ])('turns a failed handler into a refusal, and stays open: %#', async (handle, code, effect) => {
    const session = await (await serve({ handle })).connect();
    await expect(session.request(CHECK)).rejects.toMatchObject({ reason: 'refused', code, effect });
    expect(await session.request({ type: 'ping', echo: 'Ł' })).toEqual({ type: 'pong', echo: 'Ł' });
  });

  it('gives up on a late answer, and is not upset when it comes', async () => {
    const { connect, held, holding } = await slowServer();
    const session = await connect();
    await expect(session.request(CHECK, 100)).rejects.toMatchObject({ reason: 'timeout', effect: 'unknown' });
    await holding(1);
    held[0]();
    expect(await session.request({ type: 'ping' })).toEqual({ type: 'pong' });
  });

  it.each(['close', 'destroy'] as const)('gets its ERROR out although %s follows at once', async (method) => {
    const { connect, listener } = await serve();
    const session = await connect();
    const [far] = listener.sessions;
    // A batch goes first, so that the ERROR has to wait behind a write.
    for (let n = 0; n < 8; n++) session.request({ type: 'ping' }).catch(() => {});
    session.fail('MALFORMED', 'A test');
    void session[method]();
    expect((await far.ended).failure).toMatchObject({ by: 'peer', code: 'MALFORMED' });
  });

  it('says which requests may have had an effect when the connection is lost', async () => {
    const { connect, listener, holding } = await slowServer({ limits: { maxInFlight: 16 } });
    const session = await connect();
    const effects = Array.from({ length: 18 }, () => session.request(CHECK).catch(({ effect }) => effect));
    await holding(16);
    listener.sessions[0].destroy();
    expect(await Promise.all(effects)).toEqual([...Array(16).fill('unknown'), 'none', 'none']);
    await expect(session.request(CHECK)).rejects.toMatchObject({ reason: 'closed', effect: 'none' });
  });

  it('finishes the requests in flight when the listener closes', async () => {
    const { connect, listener, held, holding } = await slowServer();
    const session = await connect();
    const reply = session.request(CHECK);
    await holding(1);
    const closed = listener.close();
    await eventually(() => expect(session.isOpen).toBe(false), PATIENCE);
    held[0]();
    expect(await reply).toEqual(OK);
    await closed;
    await expect(connect()).rejects.toMatchObject({ reason: 'unreachable' });
  });

  it('stops reading from a peer that never reads, and then drops it', async () => {
    const { where, entries, connect } = await serve({ limits: { stallMs: 500 } });
    const { socket } = await connectVerified(where);
    const terms = {
      side: 'dialer',
      role: 'platform',
      peerRole: 'core',
      key: pki.key,
      codePage: codePage(37),
      random: () => KEY,
    } as const;
    const peer = new Connection(terms, (event) => {
      if (event.kind === 'output') socket.write(event.bytes);
      if (event.kind !== 'opened') return;
      socket.pause();
      while (peer.canRequest) peer.request({ type: 'ping', echo: 'x'.repeat(65_000) });
    });
    socket.on('data', (chunk) => peer.receive(chunk));
    peer.start();
    await eventually(() => expect(entries).toMatchObject([{ msg: expect.stringContaining('LIM-6') }]), PATIENCE);
    socket.destroy();
    expect(await (await connect()).request(CHECK)).toEqual(OK);
  });

  it('goes on reading while its own requests are backed up, so that two ends never wait for each other', async () => {
    const limits = { stallMs: 60_000 };
    const session = await (await serve({ limits })).connect({ limits });
    const echo = 'x'.repeat(65_000);
    const pongs = await Promise.all(Array.from({ length: 256 }, () => session.request({ type: 'ping', echo }, 60_000)));
    expect(pongs.filter((pong) => pong.echo === echo)).toHaveLength(256);
  });

  it('is not opened once the attempt is given up', async () => {
    const { connect } = await serve();
    await expect(connect({ signal: AbortSignal.abort() })).rejects.toThrow('given up');
  });
});
