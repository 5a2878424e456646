import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { DesCipher } from '../../protocol/des.js';
import { EncodeError } from '../../protocol/errors.js';
import { FIELD_HEAD_BYTES, layoutOf, measure, writeFields } from '../../protocol/fields.js';
import { BODY_OFFSETS, encodeRawFrame, isClear, type Envelope } from '../../protocol/frame.js';
import { HEADER_FORMAT, HEADER_OFFSETS, MAX_BODY_RECORDS } from '../../protocol/header.js';
import { generateKey } from '../../protocol/keys.js';
import { MESSAGES, type Message } from '../../protocol/messages.js';
import { RECORD_BYTES } from '../../protocol/records.js';
import type { Side } from '../../protocol/states.js';
import type { Undecoded, UnknownField } from '../fixture/format.js';
import { fieldsOf } from '../fixture/walk.js';
import type { NegotiatedState } from './passive-reader.js';

export interface FrameNumbers {
  readonly id?: number | undefined;
  readonly sequence?: number | undefined;
}

/** The field bytes that break FLD-1 in any message: a length with no value behind it. */
const RUNAWAY_FIELD = Buffer.from([1, 0, 1]);

/** Makes one side's frames, whether or not the protocol allows them. */
export class ReplayFrameWriter {
  readonly #negotiated: NegotiatedState;
  #sequence = 0;
  #iv: bigint;

  constructor(side: Side, negotiated: NegotiatedState) {
    this.#negotiated = negotiated;
    // KEY-4: the first bit is the side's, and the second is clear so that counting never reaches it.
    this.#iv = (randomBytes(8).readBigUInt64BE() >> 2n) | (side === 'acceptor' ? 1n << 63n : 0n);
  }

  message(message: Message, numbers: FrameNumbers, unknownFields: readonly UnknownField[] = []): Buffer {
    const layout = layoutOf(fieldsOf(message.type));
    const known = Buffer.alloc(measure(layout, message));
    writeFields(layout, message, this.#negotiated.page, known, 0);
    const unknown = unknownFields.filter(({ within }) => within === undefined).map(unknownFieldBytes);
    const frame = this.#frame(MESSAGES[message.type].number, Buffer.concat([known, ...unknown]), numbers);
    this.#negotiated.follow(message);
    return frame;
  }

  /** Bytes under an old session key are of no use, so a frame with the same fault is made in their place. */
  undecoded({ type = MESSAGES.ping.number, rule, offset, fields, bytes }: Undecoded, numbers: FrameNumbers): Buffer {
    const blank = (): Buffer => this.#frame(type, Buffer.alloc(0), numbers);
    if (fields !== undefined) return this.#frame(type, Buffer.from(fields, 'hex'), numbers);
    if (bytes !== undefined && rule !== 'KEY-3' && rule !== 'FRM-11') {
      this.#sequence++;
      return Buffer.from(bytes, 'hex');
    }
    switch (rule) {
      case undefined:
        return blank();
      case 'FRM-1':
        return blank().subarray(0, Math.min(offset ?? RECORD_BYTES, 2 * RECORD_BYTES - 1));
      case 'FRM-2':
        return patched(blank(), 0, [0, 0, 0, 0]);
      case 'FRM-3':
        return patched(blank(), HEADER_OFFSETS.format, [HEADER_FORMAT + 1]);
      case 'FRM-4':
        return patched(blank(), HEADER_OFFSETS.records, [0, 0]);
      case 'FRM-5':
        return patched(blank(), HEADER_OFFSETS.records, [(MAX_BODY_RECORDS + 1) >> 8, MAX_BODY_RECORDS + 1]);
      case 'FRM-11':
        return this.#altered(blank(), type, BODY_OFFSETS.length, true);
      case 'KEY-2':
        if (isClear(type)) return this.#altered(blank(), type, BODY_OFFSETS.mark, true);
        return this.#frame(type, Buffer.alloc(0), numbers, new DesCipher(generateKey(randomBytes)));
      case 'KEY-3':
        return this.#altered(blank(), type, BODY_OFFSETS.fields, false);
      default:
        if (rule.startsWith('FLD-')) return this.#frame(type, RUNAWAY_FIELD, numbers);
        throw new EncodeError(`No frame can be made that breaks ${rule}. Give its "fields" or "bytes"`);
    }
  }

  #frame(type: number, fields: Buffer, { id = 0, sequence }: FrameNumbers, cipher = this.#negotiated.cipher): Buffer {
    const iv = Buffer.alloc(8);
    iv.writeBigUInt64BE(this.#iv++);
    const envelope: Envelope = { requestId: id, sequence: sequence ?? this.#sequence, iv };
    const frame = encodeRawFrame(type, fields, envelope, cipher);
    this.#sequence = (this.#sequence + 1) >>> 0;
    return frame;
  }

  /** Sets one byte under the encryption. */
  #altered(frame: Buffer, type: number, offset: number, fixChecksum: boolean): Buffer {
    const { cipher } = this.#negotiated;
    if (!isClear(type)) cipher.decryptInPlace(frame, HEADER_OFFSETS.iv, RECORD_BYTES);
    frame[offset] = 0xff;
    if (fixChecksum) {
      frame.writeUInt32BE(0, BODY_OFFSETS.checksum);
      frame.writeUInt32BE(crc32(frame), BODY_OFFSETS.checksum);
    }
    if (!isClear(type)) cipher.encryptInPlace(frame, HEADER_OFFSETS.iv, RECORD_BYTES);
    return frame;
  }
}

function patched(frame: Buffer, offset: number, bytes: readonly number[]): Buffer {
  frame.set(bytes, offset);
  return frame;
}

function unknownFieldBytes({ tag, hex = '' }: UnknownField): Buffer {
  const value = Buffer.from(hex, 'hex');
  const head = Buffer.alloc(FIELD_HEAD_BYTES);
  head.set([tag, value.length >> 8, value.length]);
  return Buffer.concat([head, value]);
}
