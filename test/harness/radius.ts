// RADIUS packets, built and checked without the product's codec.
import { createHash, createHmac, randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { on, once } from 'node:events';
import { atEnd } from './cleanup.js';

export const SECRET = 'a-secret-of-ample-length';

export type Attribute = [type: number, value: string | Uint8Array];

export interface RequestParts {
  user?: string;
  password?: string | Uint8Array;
  secret?: string;
  code?: number;
  id?: number;
  authenticator?: Buffer;
  signed?: boolean;
  more?: Attribute[];
}

const md5 = (...parts: (string | Uint8Array)[]) =>
  parts.reduce((hash, part) => hash.update(part), createHash('md5')).digest();

function hide(password: string | Uint8Array, secret: string, authenticator: Buffer) {
  const plain = [...Buffer.from(password)];
  const blocks = [authenticator];
  do blocks.push(Buffer.from(md5(secret, blocks.at(-1)!).map((mask) => mask ^ (plain.shift() ?? 0))));
  while (plain.length > 0);
  return Buffer.concat(blocks.slice(1));
}

/** Its Message-Authenticator comes last, as many clients have it. */
export function radiusRequest(parts: RequestParts) {
  const { user, password, secret = SECRET, code = 1, id = 0, signed = true, authenticator = randomBytes(16) } = parts;
  const attributes: Attribute[] = [];
  if (user !== undefined) attributes.push([1, user]);
  if (password !== undefined) attributes.push([2, hide(password, secret, authenticator)]);
  attributes.push(...(parts.more ?? []));
  if (signed) attributes.push([80, Buffer.alloc(16)]);
  const body = attributes.flatMap(([type, value]) => [type, Buffer.from(value).length + 2, ...Buffer.from(value)]);
  const packet = Buffer.from([code, id, 0, 0, ...authenticator, ...body]);
  packet.writeUInt16BE(packet.length, 2);
  if (signed) packet.set(createHmac('md5', secret).update(packet).digest(), packet.length - 16);
  return packet;
}

/** Throws unless the reply is to this request, and has a right Message-Authenticator as its first attribute. */
export function readReply(reply: Buffer, request: Buffer, secret = SECRET) {
  const asSigned = Buffer.concat([reply.subarray(0, 4), request.subarray(4, 20), reply.subarray(20)]);
  if (reply[1] !== request[1] || reply.readUInt16BE(2) !== reply.length) throw new Error('Wrong header');
  if (!md5(asSigned, secret).equals(reply.subarray(4, 20))) throw new Error('Wrong Response Authenticator');
  const signature = createHmac('md5', secret)
    .update(asSigned.fill(0, 22, 38))
    .digest();
  if (!Buffer.from([80, 18, ...signature]).equals(reply.subarray(20, 38))) throw new Error('Wrong signature');
  const attributes: [number, Buffer][] = [];
  for (let at = 38; at < reply.length; at += reply[at + 1]) {
    attributes.push([reply[at], reply.subarray(at + 2, at + reply[at + 1])]);
  }
  const message = attributes.find(([type]) => type === 18)?.[1].toString();
  const answer = { 2: 'accept', 3: 'reject' }[reply[0]];
  /** `brief` is the answer, and the id that the Reply-Message begins with. */
  return { answer, message, attributes, brief: [answer, message?.slice(0, 7)].join(' ').trim() };
}

export async function radiusSocket(port: number, from = '127.0.0.1') {
  const socket = createSocket('udp4');
  const datagrams = on(socket, 'message');
  await once(socket.bind(0, from), 'listening');
  atEnd(() => void socket.close());
  const received: Buffer[] = [];
  socket.on('message', (bytes) => received.push(bytes));
  const send = (bytes: Buffer) => socket.send(bytes, port, '127.0.0.1');
  const next = async (): Promise<Buffer> => (await datagrams.next()).value[0];
  /** It fails if the next datagram answers an earlier request, so it also proves that those got no reply. */
  const ask = async (parts: RequestParts) => {
    const request = radiusRequest(parts);
    send(request);
    return readReply(await next(), request, parts.secret);
  };
  return { send, next, ask, received };
}
