import { DesCipher } from '../../protocol/des.js';
import { DEFAULT_CODE_PAGE, findCodePage, type CodePage } from '../../protocol/ebcdic.js';
import { ProtocolError } from '../../protocol/errors.js';
import { FIELD_HEAD_BYTES } from '../../protocol/fields.js';
import { FrameReader, type Frame } from '../../protocol/frame-reader.js';
import { BODY_OFFSETS, openFrame } from '../../protocol/frame.js';
import type { Header } from '../../protocol/header.js';
import type { Message } from '../../protocol/messages.js';
import type { Side } from '../../protocol/states.js';
import type { UnknownField } from '../fixture/format.js';
import { valueOrFault, readSpans } from './spans.js';

/** A frame that was read from a connection, or bytes that should have been one. It holds secrets. */
export interface CapturedFrame {
  readonly from: Side;
  readonly bytes: Buffer;
  readonly header?: Header | undefined;
  readonly outOfSequence?: boolean;
  /** With neither a message nor a fault, the frame is sound and of an unknown type. */
  readonly message?: Message | undefined;
  readonly fault?: ProtocolError | undefined;
  /** The fields' bytes, if the body decrypted and its length is sound. */
  readonly fields?: Buffer | undefined;
  readonly unknownFields?: readonly UnknownField[];
  /** The passwords that could be made out in a malformed message. */
  readonly looseSecrets?: readonly string[];
  readonly underPreviousKey?: boolean;
}

export interface HolderKeys {
  readonly key: Uint8Array;
  readonly previousKey?: { readonly key: Uint8Array } | undefined;
}

/** The key and code page in force on a connection. */
export class NegotiatedState {
  cipher: DesCipher;
  page: CodePage = DEFAULT_CODE_PAGE;
  greeted = false;

  constructor(key: Uint8Array) {
    this.cipher = new DesCipher(key);
  }

  /** Follows a message that either side has sent. */
  follow(message: Message | undefined): void {
    if (message?.type !== 'welcome' || this.greeted) return;
    this.greeted = true;
    this.cipher = new DesCipher(Buffer.from(message.sessionKey, 'hex'));
    this.page = findCodePage(message.ccsid) ?? this.page;
  }
}

/** Reads the frames that one side sends. Unlike an end of the connection, it carries on after a faulty frame. */
export class PassiveFrameReader {
  readonly #from: Side;
  readonly #negotiated: NegotiatedState;
  readonly #previousKey: Uint8Array | undefined;
  readonly #reader = new FrameReader();
  /** What has arrived since the last whole frame. */
  #rest: Buffer[] = [];
  #sequence = 0;
  #gaveUp = false;

  constructor(from: Side, negotiated: NegotiatedState, { previousKey }: HolderKeys) {
    this.#from = from;
    this.#negotiated = negotiated;
    this.#previousKey = previousKey?.key;
  }

  read(chunk: Buffer): CapturedFrame[] {
    if (this.#gaveUp) return [];
    const capturedFrames: CapturedFrame[] = [];
    const fault = valueOrFault(() => this.#reader.read(chunk, (frame) => capturedFrames.push(this.#open(frame))));
    const used = capturedFrames.reduce((sum, { bytes }) => sum + bytes.length, 0);
    this.#rest.push(chunk);
    if (used > 0) this.#rest = [Buffer.concat(this.#rest).subarray(used)];
    return fault ? [...capturedFrames, this.#giveUp(fault)] : capturedFrames;
  }

  /** The unfinished frame, if the stream ends in one. */
  end(): CapturedFrame[] {
    if (this.#gaveUp || this.#reader.buffered === 0) return [];
    return [this.#giveUp(new ProtocolError('MALFORMED', 'The frame is cut short', 'FRM-1', this.#reader.buffered))];
  }

  #giveUp(fault: ProtocolError): CapturedFrame {
    this.#gaveUp = true;
    return { from: this.#from, bytes: Buffer.concat(this.#rest), fault };
  }

  #open(frame: Frame): CapturedFrame {
    const negotiated = this.#negotiated;
    const seen = { ...frame, from: this.#from, outOfSequence: frame.header.sequence !== this.#sequence };
    this.#sequence = (this.#sequence + 1) >>> 0;
    let plain = valueOrFault(() => openFrame(frame, negotiated.cipher));
    let underPreviousKey = false;
    if (plain instanceof ProtocolError && this.#previousKey && !negotiated.greeted) {
      const cipher = new DesCipher(this.#previousKey);
      const second = valueOrFault(() => openFrame(frame, cipher));
      if (!(second instanceof ProtocolError)) [plain, negotiated.cipher, underPreviousKey] = [second, cipher, true];
    }
    if (plain instanceof ProtocolError) return { ...seen, fault: plain };
    const opened = plain;
    const { message, fault, spans } = readSpans(opened, negotiated.page);
    negotiated.follow(message);
    const end = BODY_OFFSETS.fields + opened.readUInt16BE(BODY_OFFSETS.length);
    const fields = end <= opened.length ? opened.subarray(BODY_OFFSETS.fields, end) : undefined;
    const unknownFields = spans
      .filter(({ slot }) => !slot)
      .map(({ within, start, end }) => ({
        tag: opened[start]!,
        within: within || undefined,
        hex: opened.toString('hex', start + FIELD_HEAD_BYTES, end),
      }));
    const looseSecrets = (fault ? spans : [])
      .filter(({ slot }) => slot?.kind === 'password')
      .map(({ start, end }) => negotiated.page.decode(opened, start + FIELD_HEAD_BYTES, end));
    return { ...seen, message, fault, fields, unknownFields, looseSecrets, underPreviousKey };
  }
}
