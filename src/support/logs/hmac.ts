import { hash } from 'node:crypto';

const BLOCK_BYTES = 64;
const DIGEST_BYTES = 32;
/** UTF-8 has at most this many bytes for one unit of a string. */
const MAX_BYTES_PER_UNIT = 3;

/**
 * HMAC-SHA-256 (RFC 2104) of many short texts under one key, in hexadecimal. It runs for each logon, and `createHmac`
 * takes more than twice as long, since it sets up a native object each time. The verifier uses that one.
 */
export function hmacUnder(key: Buffer): (text: string) => string {
  const block = Buffer.alloc(BLOCK_BYTES);
  block.set(key.length > BLOCK_BYTES ? hash('sha256', key, 'buffer') : key);
  const padded = (pad: number, room: number): Buffer =>
    Buffer.concat([block.map((byte) => byte ^ pad)], BLOCK_BYTES + room);
  const outer = padded(0x5c, DIGEST_BYTES);
  let inner = padded(0x36, 0);
  return (text) => {
    const room = MAX_BYTES_PER_UNIT * text.length;
    if (inner.length < BLOCK_BYTES + room) inner = padded(0x36, room);
    const end = BLOCK_BYTES + inner.write(text, BLOCK_BYTES);
    outer.write(hash('sha256', inner.subarray(0, end), 'binary'), BLOCK_BYTES, 'binary');
    return hash('sha256', outer, 'hex');
  };
}
