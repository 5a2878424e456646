import { once } from 'node:events';
import { connect as connectTcp } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { describe, expect, it, vi } from 'vitest';
import { MAX_HANDSHAKES_PER_ADDRESS } from '../../src/transport/tls-acceptor.js';
import { frame, helloFields, hex } from '../harness/frame-builder.js';
import { foreignPki, pki } from '../harness/pki.js';
import { eventually } from '../harness/wait.js';
import { accessFor, CHECK, OK, PATIENCE, serve } from './harness.js';

const DAY = 86_400_000;
const OLD_KEY = hex('FEDCBA9876543210');
const sysa = (grant = {}) => pki.issue({ role: 'platform', name: 'SYSA', ...grant });
const expired = { notBefore: new Date(Date.now() - 2 * DAY), notAfter: new Date(Date.now() - DAY) };

/** Everything that arrives until the socket closes. */
function received(socket) {
  const chunks: Buffer[] = [];
  socket.on('data', (chunk) => chunks.push(chunk)).on('error', () => {});
  return new Promise<Buffer>((resolve) => socket.on('close', () => resolve(Buffer.concat(chunks))));
}

describe('a listener refuses, logs the cause, and goes on serving', async () => {
  it.each([
    [
      "a foreign CA's certificate",
      { credentials: { ...foreignPki.platform, ca: pki.authority.cert } },
      'certificate',
      'does not verify',
    ],
    ['an expired certificate', { credentials: await sysa(expired) }, 'certificate', 'CERT_HAS_EXPIRED'],
    [
      'one not yet valid',
      { credentials: await sysa({ notBefore: new Date(Date.now() + DAY) }) },
      'certificate',
      'NOT_YET_VALID',
    ],
    ['the wrong role', { credentials: await sysa({ role: 'client' }) }, 'certificate', "is a client's"],
    ['an unknown holder', { credentials: await sysa({ name: 'SYSX' }) }, 'certificate', 'No platform named SYSX'],
    ['an unlisted address', { localAddress: '127.0.0.63' }, 'address', "nobody's list"],
    ["another holder's address", { localAddress: '127.0.0.2' }, 'address', 'not an address of SYSA'],
    ['a wrong key', { key: OLD_KEY }, 'key', 'does not decrypt'],
  ])('%s', async (_name, overrides, cause, text) => {
    const { connect, entries } = await serve();
    await expect(connect(overrides)).rejects.toMatchObject({ name: 'DialError' });
    await eventually(() => expect(entries).toMatchObject([{ cause, msg: expect.stringContaining(text) }]), PATIENCE);
    expect(await (await connect({ localAddress: '127.0.0.64' })).request(CHECK)).toEqual(OK);
  });

  it.each(['TLSv1.2', 'TLSv1.3'] as const)('no certificate, under %s', async (maxVersion) => {
    const { connect, entries, where } = await serve();
    const socket = connectTls({ host: where.host, port: where.port, ca: pki.authority.cert, maxVersion });
    socket.write(frame(1, helloFields(), { key: pki.key }));
    expect(await received(socket)).toHaveLength(0);
    expect(entries).toMatchObject([{ cause: 'certificate', msg: expect.stringContaining('No certificate') }]);
    expect(await (await connect()).request(CHECK)).toEqual(OK);
  });

  it('bytes that are not TLS', async () => {
    const { entries, where } = await serve();
    const socket = connectTcp(where.port, where.host);
    socket.write(frame(1, helloFields(), { key: pki.key }));
    await received(socket);
    await eventually(
      () => expect(entries).toMatchObject([{ msg: expect.stringContaining('version number') }]),
      PATIENCE,
    );
  });

  it('a handshake that trickles', async () => {
    const { entries, where } = await serve({ limits: { greetingMs: 300 } });
    const socket = connectTcp(where.port, where.host);
    socket.write(hex('1603013000'));
    const drip = setInterval(() => socket.write(hex('01')), 50);
    await received(socket);
    clearInterval(drip);
    expect(entries).toMatchObject([{ cause: 'limit', msg: expect.stringContaining('took over 300 ms') }]);
  });

  it('a flood of handshakes from one address, without filling the log', async () => {
    const { connect, entries, where, listener } = await serve({ limits: { greetingMs: 100_000 } });
    const open = () =>
      connectTcp({ host: where.host, port: where.port, localAddress: '127.0.0.2' }).on('error', () => {});
    const held = Array.from({ length: MAX_HANDSHAKES_PER_ADDRESS }, open);
    await Promise.all(held.map((socket) => once(socket, 'connect')));
    await Promise.all(Array.from({ length: 80 }, () => received(open())));
    expect(await (await connect()).request(CHECK)).toEqual(OK);
    await listener.close();
    expect(entries).toHaveLength(51);
    expect(entries.at(-1).msg).toBe('Refused 127.0.0.2 (limit) 30 more times');
    held.forEach((socket) => socket.destroy());
  });

  it("a connection beyond the holder's limit, until one closes", async () => {
    const { connect, listener } = await serve({ access: accessFor({ maxConnections: 1 }) });
    const first = await connect();
    await expect(connect()).rejects.toMatchObject({ failure: { code: 'TOO_MANY_CONNECTIONS' } });
    await first.close();
    await eventually(() => expect(listener.sessions).toEqual([]), PATIENCE);
    expect(await (await connect()).request(CHECK)).toEqual(OK);
  });
});

describe('a dialer refuses', async () => {
  it.each([
    ["a foreign CA's core", { ...foreignPki.core, ca: pki.authority.cert }, {}, 'does not verify'],
    ['an expired core', await pki.issue({ role: 'core', name: 'CORE1', ...expired }), {}, 'expired'],
    ['a platform that poses as a core', pki.platform, {}, "is a platform's, not a core's"],
    ['another name than it wants', pki.core, { peerName: 'CORE2' }, 'names CORE1, not CORE2'],
  ])('%s', async (_name, credentials, overrides, text) => {
    const { connect } = await serve({ credentials });
    await expect(connect(overrides)).rejects.toMatchObject({
      reason: 'certificate',
      message: expect.stringContaining(text),
    });
  });
});

describe('an open connection ends', () => {
  it.each([
    ['when its address is removed', { addresses: [] }, 'BAD_CLIENT', 4],
    [
      'when its certificate is revoked',
      { revoked: [`00${pki.platform.identity.serial.toLowerCase()}`] },
      'BAD_CLIENT',
      4,
    ],
    ['when its key is replaced', { key: OLD_KEY }, 'WRONG_KEY', undefined],
  ])('%s, and others do not', async (_name, change, code, returnCode) => {
    const { connect, listener } = await serve();
    const session = await connect();
    const other = await connect({ credentials: await sysa({ name: 'SYSB' }), localAddress: '127.0.0.2' });
    listener.useAccess(accessFor(change));
    expect((await session.ended).failure).toMatchObject({ by: 'peer', code, returnCode });
    expect(await other.request(CHECK)).toEqual(OK);
  });

  it('when the grace period of its key does', async () => {
    const previousKey = { key: OLD_KEY, until: Infinity };
    const { connect, entries } = await serve({ access: accessFor({ previousKey }) });
    const session = await connect({ key: OLD_KEY });
    expect(await session.request(CHECK)).toEqual(OK);
    previousKey.until = Date.now();
    expect((await session.ended).failure).toMatchObject({ code: 'KEY_EXPIRED', returnCode: 23 });
    await expect(connect({ key: OLD_KEY })).rejects.toMatchObject({ failure: { returnCode: 23 } });
    expect(entries[0].id).toBe('AGT007E');
  });

  it('when a certificate expires', async () => {
    const { connect } = await serve();
    const session = await connect({ credentials: await sysa({ notAfter: new Date(Date.now() + DAY) }) });
    const now = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 2 * DAY);
    expect((await session.ended).failure).toMatchObject({ by: 'peer', text: expect.stringContaining('expired') });
    now.mockRestore();
  });
});
