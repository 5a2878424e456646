// PAP on UDP, as RFC 2865 and 3579 lay it out. It shares no code with the gateway, and treats every server alike.
import { createHmac, hash, randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import type { Caller } from './callers.js';
import { passwordOf, userName } from './population.js';

export const UDP_SECRET = 'a-sample-secret-for-the-benchmark';

const SECRET = Buffer.from(UDP_SECRET);
const [ACCESS_REQUEST, ACCESS_ACCEPT] = [1, 2];
const [USER_NAME, USER_PASSWORD, MESSAGE_AUTHENTICATOR] = [1, 2, 80];
const RESEND_MS = 3000;
const MAX_SENDS = 3;

const md5 = (...parts: Buffer[]): Buffer => hash('md5', Buffer.concat(parts), 'buffer');

/** Names have 8 characters, and passwords at most 16. */
function accessRequest(identifier: number, authenticator: Buffer, user: number): Buffer {
  const packet = Buffer.allocUnsafe(66).fill(0);
  packet.set([ACCESS_REQUEST, identifier, 0, packet.length]);
  packet.set(authenticator, 4);
  packet.set([MESSAGE_AUTHENTICATOR, 18], 20);
  packet.set([USER_NAME, 10], 38);
  packet.write(userName(user), 40);
  packet.set([USER_PASSWORD, 18], 48);
  packet.write(passwordOf(user), 50);
  md5(SECRET, authenticator).forEach((byte, at) => (packet[50 + at]! ^= byte));
  packet.set(createHmac('md5', SECRET).update(packet).digest(), 22);
  return packet;
}

function isReplyTo(request: Buffer, reply: Buffer): boolean {
  const signature = md5(reply.subarray(0, 4), request.subarray(4, 20), reply.subarray(20), SECRET);
  return reply[1] === request[1] && signature.equals(reply.subarray(4, 20));
}

/** A socket of its own. A call rejects unless it ends in a rightly signed Access-Accept. */
export async function openRadiusCaller(host: string, port: number): Promise<Caller> {
  const socket = createSocket('udp4');
  socket.connect(port, host);
  await once(socket, 'connect');
  let onReply: ((reply: Buffer) => void) | undefined;
  // A send that fails is a packet that is lost.
  socket.on('message', (reply) => onReply?.(reply)).on('error', () => undefined);
  const authenticator = randomBytes(16);
  let count = 0;
  const call: Caller['call'] = (user) =>
    new Promise((resolve, reject) => {
      authenticator.writeUInt32BE(++count);
      const request = accessRequest(count & 0xff, authenticator, user);
      let sends = 1;
      const end = (error?: Error): void => {
        clearInterval(timer);
        onReply = undefined;
        if (error) reject(error);
        else resolve();
      };
      const timer = setInterval(
        () => (sends++ < MAX_SENDS ? socket.send(request) : end(new Error('The RADIUS server did not answer'))),
        RESEND_MS,
      );
      onReply = (reply) => {
        if (!isReplyTo(request, reply)) return;
        end(reply[0] === ACCESS_ACCEPT ? undefined : new Error(`The RADIUS server answered with code ${reply[0]}`));
      };
      socket.send(request);
    });
  return { call, close: () => void socket.close() };
}
