// Peers that hold on to a server's resources.
import { randomBytes } from 'node:crypto';
import { connect, type Socket } from 'node:net';
import { Channel } from '../../../../src/protocol/channel.js';
import { DEFAULT_CODE_PAGE } from '../../../../src/protocol/ebcdic.js';
import { FrameReader } from '../../../../src/protocol/frame-reader.js';
import { hello } from '../../../../src/protocol/greeting.js';
import { parseKey } from '../../../../src/protocol/keys.js';
import type { Role } from '../../../../src/protocol/messages.js';
import type { TlsCredentials } from '../../../../src/transport/credentials.js';
import { connectVerified } from '../../../../src/transport/dial.js';

const DRIP_MS = 500;
/** Far more than the buffers between two processes hold. */
const MOST_PINGS = 1_000_000;

export interface Target {
  readonly host: string;
  readonly port: number;
  readonly localAddress: string;
  readonly credentials: TlsCredentials;
  readonly peerRole: Role;
  readonly key: Uint8Array;
}

/** Does any handshake that it needs, and gives the misbehaviour. That resolves once the server has closed the connection. */
export type RudePeer = (target: Target) => Promise<() => Promise<void>>;

export const saysNothing: RudePeer =
  async ({ host, port, localAddress }) =>
  () =>
    closed(connect({ host, port, localAddress }).resume());

export const dripsHandshake: RudePeer = async ({ host, port, localAddress }) => {
  const recordOf512Bytes = Buffer.concat([Buffer.from('1603010200', 'hex'), Buffer.alloc(512)]);
  return () => drip(connect({ host, port, localAddress }), recordOf512Bytes);
};

export const neverGreets: RudePeer = async (target) => {
  const ended = closed((await connectVerified(target)).socket.resume());
  return () => ended;
};

export const dripsFrame: RudePeer = async (target) => {
  const { socket, channel } = await greet(target);
  return () => drip(socket, channel.encode({ type: 'checkPassword', user: 'NOBODY', password: 'x'.repeat(100) }, 1));
};

export const neverReads: RudePeer = async (target) => {
  const { socket, channel } = await greet(target);
  const ended = closed(socket.pause());
  return async () => {
    for (let id = 1; id < MOST_PINGS && !socket.destroyed;) {
      const pings = Buffer.concat(Array.from({ length: 200 }, () => channel.encode({ type: 'ping' }, id++)));
      await new Promise((resolve) => socket.write(pings, () => setImmediate(resolve)));
    }
    return ended;
  };
};

async function greet(target: Target) {
  const { credentials, peerRole, key } = target;
  const { socket } = await connectVerified(target);
  const channel = new Channel('dialer', key, randomBytes);
  const terms = { role: credentials.identity.role, peerRole, key, random: randomBytes, codePage: DEFAULT_CODE_PAGE };
  socket.write(channel.encode(hello({ side: 'dialer', ...terms }), 0));
  const reader = new FrameReader();
  await new Promise<void>((resolve, reject) => {
    const read = (chunk: Buffer) =>
      reader.read(chunk, (frame) => {
        const message = channel.decode(frame);
        socket.off('data', read);
        if (message?.type !== 'welcome') return reject(new Error(`The greeting was answered with ${message?.type}`));
        channel.useKey(parseKey(message.sessionKey));
        resolve();
      });
    socket.on('data', read).on('close', () => reject(new Error('The greeting got no answer')));
  });
  return { socket, channel };
}

async function drip(socket: Socket, bytes: Buffer) {
  let sent = 0;
  const timer = setInterval(() => socket.write(bytes.subarray(sent, ++sent)), DRIP_MS).unref();
  await closed(socket.resume());
  clearInterval(timer);
}

function closed(socket: Socket) {
  return new Promise<void>((resolve) => socket.on('error', () => {}).on('close', () => resolve()));
}
