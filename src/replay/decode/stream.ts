import { DesCipher } from '../../protocol/des.js';
import { findCodePage, type CodePage } from '../../protocol/ebcdic.js';
import { ProtocolError } from '../../protocol/errors.js';
import type { Frame } from '../../protocol/frame-reader.js';
import { BODY_MARK, BODY_OFFSETS, isClear, openFrame } from '../../protocol/frame.js';
import { frameLength, HEADER_OFFSETS, MAGIC, readHeader } from '../../protocol/header.js';
import { MESSAGES } from '../../protocol/messages.js';
import { RECORD_BYTES } from '../../protocol/records.js';
import { Masker } from '../masking/masker.js';
import { valueOrFault, readSpans } from '../frames/spans.js';
import { annotateBody, annotateHeader, cutShort, damageOf, nameOfType, type AnnotatedBlock } from './annotate.js';

export interface DecodeOptions {
  /** KEYs or session keys, in any order. */
  readonly keys: readonly Uint8Array[];
  /** Until a WELCOME says otherwise. */
  readonly page: CodePage;
  readonly showSecrets: boolean;
}

/** A frame, or the bytes from a fault up to the next frame. */
type StreamPiece = { readonly offset: number; readonly bytes: Buffer } & (Frame | { readonly fault: ProtocolError });

interface CandidateKey {
  readonly cipher: DesCipher;
  readonly page: CodePage;
  /** Whether a WELCOME gave it. */
  readonly learnt: boolean;
}

const MAGIC_BYTES = Buffer.from(MAGIC.toString(16), 'hex');

export function holdsFrames(bytes: Buffer): boolean {
  return bytes.includes(MAGIC_BYTES);
}

/** Decodes the streams of some connections. A stream may hold one direction or both. */
export class StreamDecoder {
  readonly #options: DecodeOptions;
  readonly #keys: CandidateKey[];
  readonly #masker = new Masker();

  /** The dialer's stream is under a key from the acceptor's, so all of them are read once beforehand. */
  constructor(streams: readonly Buffer[], options: DecodeOptions) {
    this.#options = options;
    this.#keys = options.keys.map((key) => ({ cipher: new DesCipher(key), page: options.page, learnt: false }));
    for (const key of options.keys) this.#masker.secrets.addKey(key, options.page);
    const frames = streams.flatMap((stream) => [...piecesOf(stream)]).filter((piece) => 'header' in piece);
    const isWelcome = ({ header }: Frame): boolean => header.type === MESSAGES.welcome.number;
    for (const frame of [...frames.filter(isWelcome), ...frames.filter((other) => !isWelcome(other))]) {
      const opened = this.#decrypt(frame);
      const message = opened && readSpans(opened.plain, opened.key.page).message;
      if (!message) continue;
      this.#masker.learn(message, opened.key.page);
      if (message.type !== 'welcome') continue;
      const page = findCodePage(message.ccsid) ?? options.page;
      this.#keys.push({ cipher: new DesCipher(Buffer.from(message.sessionKey, 'hex')), page, learnt: true });
    }
  }

  *blocks(stream: Buffer): Generator<AnnotatedBlock> {
    const sequences = new Map<boolean, number>();
    let keyIsKnown = false;
    for (const piece of piecesOf(stream)) {
      if ('fault' in piece) {
        sequences.clear();
        yield this.#notFrame(piece);
        continue;
      }
      const opened = this.#decrypt(piece);
      const { type, requestId, sequence } = piece.header;
      const isGreeting = type === MESSAGES.hello.number || type === MESSAGES.welcome.number;
      // A body that no key opens is damage only where we should have had its key.
      const shouldOpen = isClear(type) || (isGreeting ? this.#options.keys.length > 0 : keyIsKnown);
      keyIsKnown = isGreeting
        ? opened !== undefined && this.#keys.some(({ learnt }) => learnt)
        : keyIsKnown || (opened !== undefined && !isClear(type));
      const title = `${nameOfType(type)}, id ${requestId}, sequence ${sequence}${opened ? `, ${keyPhrase(type, opened.key)}` : ''}`;
      const order = sequenceFault(piece, sequences, isGreeting);
      const block = opened ? this.#opened(piece, opened.plain, opened.key) : this.#sealed(piece, shouldOpen);
      yield { ...block, title, offset: piece.offset, damage: block.damage ?? damageOf(order) };
    }
  }

  #decrypt({ header, bytes }: Frame): { plain: Buffer; key: CandidateKey } | undefined {
    const { page } = this.#options;
    const keys = isClear(header.type) ? [{ cipher: new DesCipher(Buffer.alloc(8)), page, learnt: false }] : this.#keys;
    for (const key of keys) {
      const open = (frame: Buffer): Buffer => {
        if (!isClear(header.type)) key.cipher.decryptInPlace(frame, HEADER_OFFSETS.iv, RECORD_BYTES);
        return frame;
      };
      // The first block tells whether the key is the right one.
      const start = open(Buffer.from(bytes.subarray(0, BODY_OFFSETS.length)));
      if (start.readUInt32BE(BODY_OFFSETS.mark) === BODY_MARK) return { plain: open(Buffer.from(bytes)), key };
    }
    return undefined;
  }

  #opened(frame: Frame, plain: Buffer, { cipher, page }: CandidateKey): Omit<AnnotatedBlock, 'title' | 'offset'> {
    const checked = valueOrFault(() => openFrame(frame, cipher));
    const reading = readSpans(plain, page);
    const secrets = !this.#options.showSecrets;
    const isSensitive = (text: string): boolean => this.#masker.secrets.appearIn(text);
    // Damage can give a password the tag of a harmless field, so the fields of a damaged frame count as unread.
    const trusted = checked instanceof ProtocolError && secrets ? { spans: [], fault: checked } : reading;
    const annotations = [...annotateHeader(plain), ...annotateBody(plain, page, trusted, { secrets, isSensitive })];
    return {
      bytes: plain,
      page,
      annotations,
      damage: damageOf(checked instanceof ProtocolError ? checked : reading.fault),
    };
  }

  #sealed({ bytes }: Frame, shouldOpen: boolean): Omit<AnnotatedBlock, 'title' | 'offset'> {
    const body = { start: RECORD_BYTES, end: bytes.length, name: 'body, encrypted under a key that is not at hand' };
    const damage = { offset: BODY_OFFSETS.mark, rule: 'KEY-2', text: 'The body does not decrypt under the key' };
    const annotations = [...annotateHeader(bytes), body];
    return { bytes, page: this.#options.page, annotations, damage: shouldOpen ? damage : undefined };
  }

  #notFrame({ offset, bytes, fault }: StreamPiece & { fault: ProtocolError }): AnnotatedBlock {
    const header = fault.rule === 'FRM-2' ? [] : annotateHeader(bytes);
    const rest = { start: header.at(-1)?.end ?? 0, end: bytes.length, name: 'not read' };
    const annotations = rest.end > rest.start ? [...header, rest] : header;
    return {
      title: 'not a whole frame',
      offset,
      bytes,
      page: this.#options.page,
      annotations,
      damage: damageOf(fault),
    };
  }
}

function keyPhrase(type: number, { learnt }: CandidateKey): string {
  if (isClear(type)) return 'in the clear';
  return learnt ? 'under the session key' : 'under a given key';
}

/** After a fault it looks for the next magic, so that damage hides no more than it must. */
function* piecesOf(stream: Buffer): Generator<StreamPiece> {
  for (let offset = 0; offset < stream.length;) {
    const left = stream.length - offset;
    const header = valueOrFault(() => readHeader(stream, offset));
    if (!(header instanceof ProtocolError) && frameLength(header) <= left) {
      yield { offset, header, bytes: stream.subarray(offset, offset + frameLength(header)) };
      offset += frameLength(header);
      continue;
    }
    const next = stream.indexOf(MAGIC_BYTES, offset + 1);
    const bytes = stream.subarray(offset, next < 0 ? stream.length : next);
    // A short stretch is judged by its magic first: it may be no header at all.
    const magic = valueOrFault(() =>
      readHeader(Buffer.concat([bytes.subarray(0, 4), MAGIC_BYTES.subarray(left)], RECORD_BYTES)),
    );
    const headerFault = magic instanceof ProtocolError && magic.rule === 'FRM-2' ? magic : header;
    yield {
      offset,
      bytes,
      fault: headerFault instanceof ProtocolError ? headerFault : cutShort(bytes.length, frameLength(headerFault)),
    };
    offset += bytes.length;
  }
}

/** The first bit of the IV tells the two directions apart. An ERROR has no IV, and a greeting starts afresh. */
function sequenceFault(
  { header, bytes }: Frame,
  next: Map<boolean, number>,
  isGreeting: boolean,
): ProtocolError | undefined {
  if (isClear(header.type)) return undefined;
  const fromAcceptor = bytes[HEADER_OFFSETS.iv]! >= 0x80;
  const expected = isGreeting ? 0 : (next.get(fromAcceptor) ?? header.sequence);
  next.set(fromAcceptor, (header.sequence + 1) >>> 0);
  if (header.sequence === expected) return undefined;
  const text = `The sequence number is ${header.sequence}, and ${expected} was next`;
  return new ProtocolError('BAD_SEQUENCE', text, 'FRM-7', HEADER_OFFSETS.sequence);
}
