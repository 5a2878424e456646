// What comes to the RADIUS listeners.
import { createHmac } from 'node:crypto';
import * as codec from '../../../../src/gateway/radius/packet.js';
import { verifyRequest } from '../../../../src/gateway/radius/verify.js';
import { radiusRequest, readReply, SECRET, type RequestParts } from '../../../harness/radius.js';
import { oneOf, PASSWORD, type Target } from '../target.js';

const secret = Buffer.from(SECRET);
const REQUESTS: RequestParts[] = [
  { user: 'bob', password: PASSWORD },
  {
    user: 'ann',
    password: PASSWORD.repeat(16),
    more: [
      [33, 'first'],
      [26, Buffer.alloc(200)],
      [33, 'second'],
    ],
  },
  {
    user: 'bob',
    more: [
      [3, Buffer.alloc(17)],
      [79, 'eap'],
    ],
  },
  { code: 12 },
];

/** A changed packet fails at its length or its signature, so for most variants both are put right. */
function resealed(bytes: Buffer) {
  const copy = Buffer.from(bytes);
  if (copy.length >= 4 && copy.length < 65_536) copy.writeUInt16BE(copy.length, 2);
  const packet = codec.parsePacket(copy);
  const at = typeof packet === 'string' ? undefined : packet.signatureAt;
  if (at !== undefined)
    copy.set(
      createHmac('md5', secret)
        .update(copy.fill(0, at, at + 16))
        .digest(),
      at,
    );
  return copy;
}

export const RADIUS_TARGETS: Target[] = [
  {
    name: 'radius',
    inputs: 20_000,
    samples: REQUESTS.map((parts) => radiusRequest({ ...parts, authenticator: Buffer.alloc(16, 7) })),
    errors: [],
    parse(input, variant) {
      const bytes = variant % 4 === 0 ? input : resealed(input);
      const unsignedProof = oneOf(['nothing', 'password', 'tls'] as const, variant >> 2);
      const previousSecret = { secret: Buffer.from('old'), until: 1 };
      const request = verifyRequest(bytes, { name: 'FUZZ', secret, previousSecret, unsignedProof }, 0);
      if ('cause' in request) return [request.text];
      codec.revealPassword(request.packet, secret);
      codec.fingerprintOf(request.packet);
      const reply = codec.encodeReply(request.packet, 3, secret, 'No');
      if (reply.length > codec.MAX_PACKET_BYTES) throw new Error('The reply is too long');
      return void readReply(reply, bytes);
    },
  },
];
