import { once } from 'node:events';
import { createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { describe, expect, it, vi } from 'vitest';
import { foreignListener, foreignConnector } from '../../src/replay/connections/foreign.js';
import { AddressList } from '../../src/support/addresses.js';
import { bind } from '../../src/support/ports.js';
import { foreignPki, pki } from '../harness/pki.js';
import { eventually } from '../harness/wait.js';
import { host, later, parse, recorderFor, replayTo, SLOW, standIn } from './harness.js';

/** Another dialect: the server speaks first, and answers with what it got, backwards. */
async function server(tls, banner = 'READY') {
  const serveOne = (socket) => {
    socket.on('error', () => {}).write(banner);
    socket.on('data', (chunk) => socket.write(Buffer.from(chunk).reverse()));
  };
  const listener = tls ? createTlsServer({ ...pki.core, requestCert: true, ...tls }, serveOne) : createServer(serveOne);
  later(() => listener.close());
  return bind(listener, host, 0);
}

async function converse(connector) {
  const socket = await connector();
  let heard = '';
  socket.on('data', (chunk) => (heard += chunk.toString('latin1')));
  await eventually(() => expect(heard).toBe('READY'), SLOW);
  socket.write(Buffer.from([0, 1, 0xff]));
  await eventually(() => expect(heard).toBe('READY\xff\x01\x00'), SLOW);
  await once(socket.end(), 'close');
}

const foreign = (options) =>
  foreignListener({ host, port: 0, allow: new AddressList([host]), onRefusal: () => {}, ...options });

describe.each(['tcp', 'tls'])('an opaque capture over %s', (opaque) => {
  const secure = opaque === 'tls';
  const connectorTo = (port) => foreignConnector({ host, port }, secure ? pki.platform : undefined);
  const listener = () => foreign(secure ? { tls: pki.core, holderOf: pki.platform.cert } : {});

  async function capture() {
    const recorder = await recorderFor(0, {
      heading: { opaque },
      startListener: listener(),
      connect: connectorTo(await server(secure && {})),
    });
    await converse(connectorTo(recorder.port));
    return recorder.stop();
  }

  it('has the timed bytes, and says that it holds secrets', async () => {
    const { heading, steps } = parse(await capture());
    expect(heading.warning).toContain('holds secrets');
    expect(steps.slice(1)).toMatchObject([
      { from: 'acceptor', hex: '5245414459', ms: expect.any(Number) },
      { from: 'dialer', hex: '0001ff' },
      { from: 'acceptor', hex: 'ff0100' },
      { from: 'dialer', close: 'end' },
    ]);
  });

  it('replays byte for byte, on either side', async () => {
    const text = await capture();
    expect((await replayTo(text, { connect: connectorTo(await server(secure && {})) })).report).toEqual([]);
    const { port, done } = await standIn(text, {}, listener());
    await converse(connectorTo(port));
    expect((await done).report).toEqual([]);
  });

  it('names the first byte that differs, and bytes that are too many', async () => {
    const text = await capture();
    expect((await replayTo(text, { connect: connectorTo(await server(secure && {}, 'REALY')) })).report).toEqual([
      "line 3, frame 1, connection 1: byte 3 (3 of the stream): expected X'44', got X'4C'",
    ]);
    const shorter = text.replace('ff0100', 'ff');
    expect((await replayTo(shorter, { connect: connectorTo(await server(secure && {})) })).report).toEqual([
      'connection 1: unused: 2 bytes arrived that the capture lacks',
    ]);
  });
});

describe("another product's TLS", () => {
  it.each([
    ['no certificate', async () => ({ ca: pki.core.ca }), {}, 'No certificate'],
    ["another holder's certificate", async () => pki.client, {}, "another holder's"],
    ['a foreign CA', async () => ({ ...foreignPki.platform, ca: pki.core.ca }), {}, 'does not verify'],
    [
      'an address that is not allowed',
      async () => pki.platform,
      { allow: new AddressList(['127.0.0.9']) },
      'not allowed',
    ],
  ])('is refused with %s', async (_name, credentials, options, why) => {
    const [onRefusal, receive] = [vi.fn(), vi.fn()];
    const open = await foreign({ tls: pki.core, holderOf: pki.platform.cert, onRefusal, ...options })(receive);
    later(open.close);
    await foreignConnector({ host, port: open.port }, await credentials())().catch(() => {});
    await eventually(() => expect(onRefusal).toHaveBeenCalledWith(host, expect.stringContaining(why)), SLOW);
    expect(receive).not.toHaveBeenCalled();
  });

  it('is verified against the CA, and may be TLS 1.0 only if that is asked for', async () => {
    const stranger = foreignConnector({ host, port: await server({}) }, foreignPki.platform);
    await expect(stranger()).rejects.toThrow(/certificate/);
    const port = await server({ minVersion: 'TLSv1', maxVersion: 'TLSv1', ciphers: 'DEFAULT:@SECLEVEL=0' });
    await expect(foreignConnector({ host, port }, pki.platform)()).rejects.toThrow(/protocol/);
    await converse(foreignConnector({ host, port }, { ...pki.platform, old: true }));
  });
});
