import { createCipheriv, randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DesCipher } from '../../src/protocol/des.js';
import { formatKey, generateKey, isWeakKey, parseKey, withOddParity } from '../../src/protocol/keys.js';
import { describeWithReferenceData, referenceData } from '../harness/outside.js';
import { hex } from '../harness/frame-builder.js';

describeWithReferenceData('the NIST CAVP vectors', () => {
  it('all agree, in both directions and at each key length that they allow', () => {
    const vectors = readdirSync(referenceData('des'))
      .flatMap((file) => readFileSync(referenceData('des', file), 'utf8').split('COUNT = ').slice(1))
      .map((text) => Object.fromEntries([...text.matchAll(/(\w+) = (\w+)/g)].map((match) => match.slice(1))));
    expect(vectors).toHaveLength(530);
    for (const { KEYs, KEY1 = KEYs, KEY2 = KEYs, KEY3 = KEYs, IV, PLAINTEXT, CIPHERTEXT } of vectors) {
      const keys = [KEY1 + KEY2 + KEY3];
      if (KEY1 === KEY3) keys.push(KEY1 + KEY2);
      if (KEY1 === KEY3 && KEY1 === KEY2) keys.push(KEY1);
      for (const cipher of keys.map((key) => new DesCipher(hex(key)))) {
        expect(cipher.encrypt(hex(IV), hex(PLAINTEXT)).toString('hex')).toBe(CIPHERTEXT);
        expect(cipher.decrypt(hex(IV), hex(CIPHERTEXT)).toString('hex')).toBe(PLAINTEXT);
      }
    }
  });
});

describe('DES', () => {
  const bytes = (length: number) => fc.uint8Array({ minLength: length, maxLength: length });

  it('agrees with OpenSSL for one, two and three keys', () => {
    const anyKey = fc.oneof(bytes(8), bytes(16), bytes(24));
    fc.assert(
      fc.property(anyKey, bytes(8), bytes(160), (key, iv, data) => {
        const openssl = createCipheriv('des-ede3-cbc', Buffer.concat([key, key, key], 24), iv).setAutoPadding(false);
        const encrypted = new DesCipher(key).encrypt(iv, data);
        expect(encrypted).toEqual(openssl.update(data));
        expect(new DesCipher(key).decrypt(iv, encrypted)).toEqual(Buffer.from(data));
      }),
    );
  });

  it('refuses a key, an IV or data of the wrong length', () => {
    expect(() => new DesCipher(Buffer.alloc(7))).toThrow('8, 16 or 24');
    expect(() => new DesCipher(Buffer.alloc(8)).encrypt(Buffer.alloc(7), Buffer.alloc(8))).toThrow('IV');
    expect(() => new DesCipher(Buffer.alloc(8)).decrypt(Buffer.alloc(8), Buffer.alloc(9))).toThrow('whole DES blocks');
  });
});

describe('keys', () => {
  it('are read bare or as a hexadecimal literal', () => {
    for (const text of ['0123456789abcdef', "X'0123456789ABCDEF'", "x'0123456789abcdef'"]) {
      expect(formatKey(parseKey(text))).toBe('0123456789ABCDEF');
    }
  });

  it.each(['0123456789ABCDE', '0123456789ABCDEG', "X'0123456789ABCDEF", '0000000000000000', 'FFFFFFFFFFFFFFFF'])(
    'refuse %s without repeating it',
    (text) => {
      expect(() => parseKey(text)).toThrow(RangeError);
      expect(() => parseKey(text)).not.toThrow(text);
    },
  );

  it('are weak exactly if some key undoes them by encrypting', () => {
    // Every weak and semi-weak key is made of these bytes, in a pattern that repeats.
    const halves = [
      ['01', '01'],
      ['1F', '0E'],
      ['E0', 'F1'],
      ['FE', 'FE'],
    ];
    const keys = halves.flatMap(([a, c]) => halves.map(([b, d]) => hex(a + b + a + b + c + d + c + d)));
    const zero = Buffer.alloc(8);
    const block = hex('0123456789ABCDEF');
    const undoes = (first: Buffer, second: Buffer) =>
      new DesCipher(second).encrypt(zero, new DesCipher(first).encrypt(zero, block)).equals(block);
    for (const key of [...keys, hex('0101010101010102'), hex('1F1F1F1F1F1F1F1F')]) {
      expect(isWeakKey(key), formatKey(key)).toBe(keys.some((other) => undoes(key, other)));
    }
    expect(keys.filter(isWeakKey)).toHaveLength(16);
  });

  it('are generated with odd parity, and never weak', () => {
    const draws = [Buffer.alloc(8), hex('0022446688AACCEE')];
    expect(formatKey(generateKey(() => draws.shift()!))).toBe('0123456789ABCDEF');
    const key = generateKey(randomBytes);
    expect(withOddParity(key)).toEqual(key);
  });
});
