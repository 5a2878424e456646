// One connection of the load generator, for each kind of server. A call rejects unless its reply is the right one.
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, type TLSSocket } from 'node:tls';
import { loadMember } from '../dist/config/members/load.js';
import { Site } from '../dist/support/site.js';
import { loadCredentials } from '../dist/transport/credentials.js';
import { dial } from '../dist/transport/dial.js';
import { LOGON_USERS, passwordOf, userName } from './population.js';
import { RADIUS_PASSWORD, RADIUS_SECRET } from './freeradius.js';
import { openRadiusCaller } from './radius-caller.js';

export interface Target {
  /** `radius` is RadSec, and `udp` is RADIUS on UDP. */
  readonly kind: 'check' | 'logon' | 'radius' | 'udp' | 'relay';
  /** Its certificates serve for every kind. */
  readonly site: string;
  readonly port: number;
}

export interface Caller {
  readonly call: (user: number) => Promise<void>;
  readonly close: () => void;
}

const HOST = '127.0.0.1';
const USERS = Array.from({ length: LOGON_USERS }, (_, index) => ({
  user: userName(index),
  password: passwordOf(index),
}));

export function opener({ kind, site: folder, port }: Target): () => Promise<Caller> {
  if (kind === 'udp') return () => openRadiusCaller(HOST, port);
  const site = Site.open(folder);
  const credentials = loadCredentials(site.credentials('client'));
  if (kind === 'radius' || kind === 'relay') {
    const { ca, cert, key } = credentials;
    return async () => {
      const socket = connect({ host: HOST, port, ca, cert, key }).setNoDelay();
      await once(socket, 'secureConnect');
      return { call: (kind === 'radius' ? radiusCalls : relayCalls)(socket), close: () => socket.destroy() };
    };
  }
  const { key, codePage } = loadMember(site).settings;
  const type = kind === 'check' ? 'checkPassword' : 'logon';
  return async () => {
    const session = await dial({ host: HOST, port, credentials, peerRole: 'platform', key: key!, codePage });
    const verify = (reply: { code: number; decidedBy?: string }): void => {
      if (reply.code !== 0 || reply.decidedBy === 'local') throw new Error(`Wrong reply: ${JSON.stringify(reply)}`);
    };
    return {
      call: (index) => {
        const { user, password } = USERS[index] ?? { user: userName(index), password: passwordOf(index) };
        return session.request({ type, user, password }, 60_000).then(verify);
      },
      close: () => session.destroy(),
    };
  };
}

/** Sends a packet, and gives the one that comes back. Both have their length in bytes 2 and 3. */
function exchanges(socket: TLSSocket): (packet: Buffer) => Promise<Buffer> {
  let waiting: { resolve: (reply: Buffer) => void; reject: (error: Error) => void } | undefined;
  let partial: Buffer | undefined;
  socket.on('data', (chunk: Buffer) => {
    const bytes = partial ? Buffer.concat([partial, chunk]) : chunk;
    partial = bytes.length < 4 || bytes.length < bytes.readUInt16BE(2) ? bytes : undefined;
    if (!partial) waiting?.resolve(bytes);
  });
  socket.on('error', (error) => waiting?.reject(error));
  socket.on('close', () => waiting?.reject(new Error('The server closed the connection')));
  return (packet) =>
    new Promise((resolve, reject) => {
      waiting = { resolve, reject };
      socket.write(packet);
    });
}

function relayCalls(socket: TLSSocket): Caller['call'] {
  const exchange = exchanges(socket);
  return (user) => {
    // As long as a password check: two records.
    const packet = Buffer.allocUnsafe(160).fill(user);
    packet.writeUInt16BE(packet.length, 2);
    return exchange(packet).then((reply) => {
      if (!reply.equals(packet)) throw new Error('The relay changed the bytes');
    });
  };
}

/** Access-Request and Access-Accept, as RFC 2865 lays them out. */
function radiusCalls(socket: TLSSocket): Caller['call'] {
  const exchange = exchanges(socket);
  const secret = Buffer.from(RADIUS_SECRET);
  const password = Buffer.concat([Buffer.from(RADIUS_PASSWORD)], 16);
  const authenticator = randomBytes(16);
  let count = 0;
  return (user) => {
    // A counter, so that the generator spends no time on random numbers that would count against FreeRADIUS.
    authenticator.writeUInt32BE(++count);
    const pad = createHash('md5').update(secret).update(authenticator).digest();
    const packet = Buffer.allocUnsafe(48);
    packet.set([1, count & 0xff, 0, packet.length]);
    packet.set(authenticator, 4);
    packet.set([1, 10], 20);
    packet.write(USERS[user]!.user, 22);
    packet.set([2, 18], 30);
    for (let at = 0; at < 16; at++) packet[32 + at] = password[at]! ^ pad[at]!;
    return exchange(packet).then((reply) => {
      if (reply[0] !== 2 || reply[1] !== packet[1]) throw new Error(`FreeRADIUS answered with code ${reply[0]}`);
    });
  };
}
