import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as codec from '../../../src/gateway/radius/packet.js';
import { radiusRequest, readReply, SECRET, type Attribute } from '../../harness/radius.js';

const hex = (text: string) => Buffer.from(text.replace(/\s/g, ''), 'hex');
const secret = Buffer.from(SECRET);
const bytesOf = (minLength: number, maxLength = minLength) =>
  fc.uint8Array({ minLength, maxLength }).map((bytes) => Buffer.from(bytes));
const passwords = fc
  .string({ unit: 'grapheme', maxLength: 60, size: 'max' })
  .filter((text) => Buffer.byteLength(text) <= 128 && !/\p{Cc}/u.test(text));

function parsed(bytes: Buffer) {
  const packet = codec.parsePacket(bytes);
  if (typeof packet === 'string') throw new Error(packet);
  return packet;
}

describe("the RFCs' examples", () => {
  const rfcSecret = Buffer.from('xyzzy5461');

  it('RFC 2865, 7.1: a password, and the reply that accepts it', () => {
    const request = hex(`01000038 0f403f9473978057bd83d5cb98f4227a 01066e656d6f
      02120dbe708d93d413ce3196e43f782a0aee 0406c0a80110 050600000003`);
    const accept = hex('02000026 86fe220e7624ba2a1005f6bf9b55e0b2 060600000001 0f0600000000 0e06c0a80103');
    expect(parsed(request).userName?.toString()).toBe('nemo');
    expect(codec.revealPassword(parsed(request), rfcSecret)).toBe('arctangent');
    expect(codec.revealPassword(parsed(request), secret)).toBeUndefined();
    expect([rfcSecret, secret].map((each) => codec.isReplyTo(parsed(accept), request, each))).toEqual([true, false]);
    const ours = { identifier: 0, authenticator: request.subarray(4, 20), nasIdentifier: 'n' };
    const encoded = codec.encodeRequest({ ...ours, user: 'nemo', password: 'arctangent' }, rfcSecret);
    expect(encoded.subarray(38, 62)).toEqual(request.subarray(20, 44));
  });

  it('RFC 2865, 7.2: CHAP', () => {
    const request = hex(`01010047 2aee86f08d0d55969ca5978e0d3367a2 0108666c6f707379
      031316e97557c316185895f293ff6344077275 0406c0a80110 050600000014 060600000002 070600000001`);
    expect(parsed(request)).toMatchObject({ identifier: 1, otherMethod: 'CHAP', hiddenPassword: undefined });
  });

  it('RFC 5997, 6.1: a Message-Authenticator', () => {
    const request = hex('0cda0026 8a54f4686fb394c52866e302185d0623 50125a665e2e1e8411f3e243822097c84fa3');
    expect([rfcSecret, secret].map((each) => codec.isSignedWith(parsed(request), each))).toEqual([true, false]);
  });
});

describe('packets', () => {
  it('give back any password, whichever side built them, and whatever padding follows', () => {
    fc.assert(
      fc.property(passwords, bytesOf(16), bytesOf(0, 9), (password, authenticator, padding) => {
        const ours = codec.encodeRequest(
          { identifier: 7, authenticator, nasIdentifier: 'n', user: 'u', password },
          secret,
        );
        const theirs = radiusRequest({ user: 'u', password, authenticator });
        expect(parsed(ours).hiddenPassword).toEqual(parsed(theirs).hiddenPassword);
        for (const bytes of [ours, theirs]) {
          const packet = parsed(Buffer.concat([bytes, padding]));
          expect([codec.isSignedWith(packet, secret), codec.revealPassword(packet, secret)]).toEqual([true, password]);
        }
      }),
    );
  });

  it('are no longer signed once any bit has changed', () => {
    const request = radiusRequest({ user: 'bob', password: 'Secret1', more: [[33, 'state']] });
    for (let bit = 0; bit < 8 * request.length; bit++) {
      const changed = Buffer.from(request);
      changed[bit >> 3] ^= 1 << (bit & 7);
      const packet = codec.parsePacket(changed);
      expect(typeof packet === 'string' || !codec.isSignedWith(packet, secret), `bit ${bit}`).toBe(true);
    }
  });

  it('get a signed reply with every Proxy-State, in order', () => {
    fc.assert(
      fc.property(fc.array(bytesOf(1, 253), { maxLength: 5 }), fc.nat(255), (states, id) => {
        const more = states.flatMap((state): Attribute[] => [
          [33, state],
          [5, 'port'],
        ]);
        const request = radiusRequest({ user: 'u', password: 'p', id, more });
        const reply = codec.encodeReply(parsed(request), 3, secret, 'No');
        expect(readReply(reply, request).attributes).toEqual([[18, Buffer.from('No')], ...states.map((s) => [33, s])]);
        expect(codec.isReplyTo(parsed(reply), request, secret)).toBe(true);
      }),
    );
  });

  const states = (last: number): Attribute[] => [...Array(15).fill([33, Buffer.alloc(253)]), [33, Buffer.alloc(last)]];

  it('get a reply of at most 4096 bytes', () => {
    const request = radiusRequest({ more: states(231) });
    const reply = codec.encodeReply(parsed(request), 3, secret, 'No');
    expect([request.length, reply.length, readReply(reply, request).message]).toEqual([4096, 4096, undefined]);
  });

  const withTail = (tail: string) =>
    hex(`0100 ${(20 + tail.length / 2).toString(16).padStart(4, '0')} ${'00'.repeat(16)} ${tail}`);

  it.each([
    ['shorter than a header', Buffer.alloc(19)],
    ['longer than 4096', Buffer.concat([radiusRequest({}), Buffer.alloc(4096)])],
    ['Length field', Buffer.alloc(20)],
    ['Length field', radiusRequest({}).subarray(0, -1)],
    ['An attribute has a wrong length', withTail('01')],
    ['An attribute has a wrong length', withTail('0100')],
    ['An attribute has a wrong length', withTail('0101')],
    ['An attribute has a wrong length', Buffer.concat([withTail('010441'), Buffer.alloc(9)])],
    ['two User-Names', radiusRequest({ user: 'a', more: [[1, 'b']] })],
    ['two User-Passwords', radiusRequest({ password: 'a', more: [[2, Buffer.alloc(16)]] })],
    ['two Message-Authenticators', radiusRequest({ more: [[80, Buffer.alloc(16)]] })],
    ['Message-Authenticator has a wrong', radiusRequest({ signed: false, more: [[80, Buffer.alloc(15)]] })],
    ...[0, 17, 144].map((n) => ['User-Password has a wrong', radiusRequest({ more: [[2, Buffer.alloc(n)]] })] as const),
    ['would not fit', radiusRequest({ signed: false, more: states(232) })],
  ] as const)('are malformed: %s', (why, bytes) => {
    expect(codec.parsePacket(bytes)).toContain(why);
  });
});
