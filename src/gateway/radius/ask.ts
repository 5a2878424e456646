// A small RADIUS client, for `asctest` and the self-check.
import { randomBytes, randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { within } from '../../support/async.js';
import { FanoutError, messageOf } from '../../support/errors.js';
import { endpoint } from '../../support/ports.js';
import { systemClock, type Clock } from '../../support/time.js';
import type { RadiusAnswer } from './answers.js';
import { encodeRequest, isReplyTo, parsePacket, RadiusCode } from './packet.js';

/** How this machine reaches its own gateway by RADIUS. The secret is none from the site's owner, who can read its file. */
export interface RadiusConnectionDetails {
  /** The listener's, which is also the one to send from. */
  readonly address: string;
  readonly port: number;
  readonly client: string;
  readonly secret: string;
}

const TRIES = 4;
const RETRY_MS = 3000;

export async function askRadius(
  { address, port, client, secret: secretText }: RadiusConnectionDetails,
  user: string,
  password: string,
  clock: Clock = systemClock,
): Promise<RadiusAnswer> {
  const secret = Buffer.from(secretText);
  const socket = createSocket(isIPv6(address) ? 'udp6' : 'udp4');
  try {
    const header = { identifier: randomInt(256), authenticator: randomBytes(16), nasIdentifier: client };
    const request = encodeRequest({ ...header, user, password }, secret);
    await once(socket.bind(0, address), 'listening');
    const answered = new Promise<RadiusAnswer>((resolve, reject) => {
      socket.on('error', reject).on('message', (bytes) => {
        const reply = parsePacket(bytes);
        if (typeof reply === 'string' || reply.signatureAt === undefined || !isReplyTo(reply, request, secret)) return;
        const kind = reply.code === RadiusCode.accessAccept ? 'accept' : 'reject';
        resolve({ kind, message: reply.replyMessage?.toString() });
      });
    });
    for (let tries = 0; tries < TRIES; tries++) {
      socket.send(request, port, address);
      const answer = await within(clock, RETRY_MS, answered, () => undefined);
      if (answer) return answer;
    }
    return { kind: 'silence' };
  } catch (cause) {
    throw new FanoutError(`Cannot send a RADIUS request to ${endpoint(address, port)}: ${messageOf(cause)}.`, {
      cause,
    });
  } finally {
    socket.close();
  }
}
