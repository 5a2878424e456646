import forgeDes from 'node-forge/lib/des.js';

export const DES_BLOCK_BYTES = 8;

type DesBlock = Int32Array;

interface BlockCipher {
  readonly encrypt: (input: DesBlock, output: DesBlock) => void;
  readonly decrypt: (input: DesBlock, output: DesBlock) => void;
}

// forge hands its block functions to a "mode". Its own CBC mode works on binary strings, which costs more than DES.
class BareMode {
  readonly cipher: BlockCipher;

  constructor(options: { cipher: BlockCipher }) {
    this.cipher = options.cipher;
  }
}

/** DES (an 8-byte key), or two- or three-key Triple DES (16 or 24 bytes), in CBC mode with no padding. */
export class DesCipher {
  readonly #blocks: BlockCipher;
  readonly #input: DesBlock = new Int32Array(2);
  readonly #output: DesBlock = new Int32Array(2);

  constructor(key: Uint8Array) {
    if (![8, 16, 24].includes(key.length)) throw new RangeError(`A DES key has 8, 16 or 24 bytes, not ${key.length}`);
    const whole = Buffer.concat(key.length === 16 ? [key, key.subarray(0, 8)] : [key]);
    const algorithm = new forgeDes.Algorithm('DES', BareMode);
    algorithm.initialize({ key: whole.toString('latin1') });
    this.#blocks = algorithm.mode.cipher;
  }

  encrypt(iv: Uint8Array, data: Uint8Array): Buffer {
    const copy = joined(iv, data);
    this.encryptInPlace(copy, 0, DES_BLOCK_BYTES);
    return copy.subarray(DES_BLOCK_BYTES);
  }

  decrypt(iv: Uint8Array, data: Uint8Array): Buffer {
    const copy = joined(iv, data);
    this.decryptInPlace(copy, 0, DES_BLOCK_BYTES);
    return copy.subarray(DES_BLOCK_BYTES);
  }

  /** Encrypts the whole blocks from `start` to the end of `bytes`, with the IV that `bytes` holds at `ivOffset`. */
  encryptInPlace(bytes: Uint8Array, ivOffset: number, start: number): void {
    const input = this.#input;
    const output = this.#output;
    output[0] = word(bytes, ivOffset);
    output[1] = word(bytes, ivOffset + 4);
    for (let at = start; at < bytes.length; at += DES_BLOCK_BYTES) {
      input[0] = word(bytes, at) ^ output[0];
      input[1] = word(bytes, at + 4) ^ output[1];
      this.#blocks.encrypt(input, output);
      setWord(bytes, at, output[0]);
      setWord(bytes, at + 4, output[1]);
    }
  }

  decryptInPlace(bytes: Uint8Array, ivOffset: number, start: number): void {
    const input = this.#input;
    const output = this.#output;
    input[0] = word(bytes, ivOffset);
    input[1] = word(bytes, ivOffset + 4);
    for (let at = start; at < bytes.length; at += DES_BLOCK_BYTES) {
      const left: number = input[0];
      const right: number = input[1];
      input[0] = word(bytes, at);
      input[1] = word(bytes, at + 4);
      this.#blocks.decrypt(input, output);
      setWord(bytes, at, output[0]! ^ left);
      setWord(bytes, at + 4, output[1]! ^ right);
    }
  }
}

function joined(iv: Uint8Array, data: Uint8Array): Buffer {
  if (iv.length !== DES_BLOCK_BYTES) throw new RangeError(`An IV has 8 bytes, not ${iv.length}`);
  if (data.length % DES_BLOCK_BYTES !== 0) throw new RangeError(`${data.length} bytes are not whole DES blocks`);
  return Buffer.concat([iv, data]);
}

function word(bytes: Uint8Array, at: number): number {
  return (bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!;
}

function setWord(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 24;
  bytes[at + 1] = value >>> 16;
  bytes[at + 2] = value >>> 8;
  bytes[at + 3] = value;
}
