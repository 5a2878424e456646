// One connection to a target. It sends whatever a case asks for, and turns all that comes back into observations.
import { randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { codePage, type CodePage } from '../../protocol/ebcdic.js';
import { codeOf, messageOf } from '../../support/errors.js';
import { FrameAudit } from './audit.js';
import { MalformedFields, readFields, writeFields, type WireValues } from './fields.js';
import {
  AT,
  buildFrame,
  fieldsEnd,
  frameSize,
  isUnder,
  ivOf,
  NotAFrame,
  openFrame,
  type BuildFrameOptions,
} from './frames.js';
import { Inbox } from './inbox.js';
import { categoryOf, MESSAGES, nameOfType, type ReceivedFields, type MessageName } from './messages.js';
import { describe, describeMessage, type ObservedEnding, type ObservedFrame, type Observation } from './observation.js';
import type { CaseTranscript, KeyName } from './transcript.js';

export interface SuiteLinkOptions {
  /** The side that the suite plays. */
  readonly side: 'dialer' | 'acceptor';
  readonly key: Buffer;
  readonly patienceMs: number;
  readonly transcript: CaseTranscript;
}

/** Ways in which a frame is to differ from a correct one. `note` describes them in the transcript. */
export type FrameOverrides = Partial<Omit<BuildFrameOptions, 'type' | 'fields'>> & { readonly note?: string };

/** Gives true if it has dealt with the target's request, which the case then never sees. */
export type Responder = (request: ObservedFrame, link: SuiteLink) => boolean;

/** Is told of each request that the suite builds, and of each frame that arrives. */
export interface LinkObserver {
  sent(link: SuiteLink, name: MessageName, id: number, values: WireValues): void;
  received(link: SuiteLink, frame: ObservedFrame): void;
}

export const answerPings: Responder = (request, link) => {
  if (request.name === 'PING') link.reply(request, 'PONG', { echo: request.fields.echo });
  return request.name === 'PING';
};

/** A target that floods a case is cut off here, so that memory stays bounded. */
const MAX_FRAMES = 100_000;

const KEY_PHRASES: Readonly<Record<KeyName, string>> = {
  KEY: 'under the KEY',
  session: 'under the session key',
  clear: 'in the clear',
  other: 'under another key',
};

export class SuiteLink {
  readonly side: SuiteLinkOptions['side'];
  readonly key: Buffer;
  readonly patienceMs: number;
  readonly socket: Socket;
  transcript: CaseTranscript;
  responder: Responder = answerPings;
  /** Comes before `responder`, and stays when a case replaces that: for requests that may come at any time. */
  background: Responder | undefined;
  sessionKey: Buffer | undefined;
  page: CodePage = codePage(1047);
  /** The target's HELLO or WELCOME, and the IV that it came with. */
  greeting: ReceivedFields = {};
  greetingIv: Buffer | undefined;
  /** The number of the next frame that the suite builds. */
  sequence = 0;
  /** The id of the last request that the suite built. */
  lastId = 0;
  ending: ObservedEnding | undefined;
  observer: LinkObserver | undefined;
  /** The last wait that ran out. */
  timeOut: Observation | undefined;

  readonly #audit: FrameAudit;
  readonly #inbox = new Inbox<ObservedFrame>();
  #iv: bigint;
  #unread = Buffer.alloc(0);
  #frames = 0;
  /** Answers that wait because raw bytes have been written, and a frame may be unfinished. */
  #heldBack: (() => void)[] | undefined;

  constructor(socket: Socket, options: SuiteLinkOptions) {
    this.side = options.side;
    this.key = options.key;
    this.patienceMs = options.patienceMs;
    this.transcript = options.transcript;
    this.socket = socket;
    this.#iv = (randomBytes(8).readBigUInt64BE() >> 2n) | (options.side === 'acceptor' ? 1n << 63n : 0n);
    this.#audit = new FrameAudit(options.side === 'acceptor');
    this.#audit.learnKey(options.key);
    socket.setNoDelay();
    socket.on('data', (chunk: Buffer) => this.#read(chunk));
    socket.on('error', (error) => this.end(endingOf(error)));
    for (const event of ['end', 'close']) socket.on(event, () => this.#closed());
  }

  /** A frame's bytes, for `write`. It takes its place in the sequence now. */
  build(type: MessageName | number, values: WireValues | Buffer = {}, overrides: FrameOverrides = {}): Buffer {
    const { type: number, layout } = typeof type === 'number' ? { type, layout: {} } : MESSAGES[type];
    const id = overrides.id ?? (categoryOf(number) === 'request' ? this.lastId + 1 : 0);
    if (categoryOf(number) === 'request') this.lastId = id;
    const iv = Buffer.alloc(8);
    if (type !== 'ERROR') iv.writeBigUInt64BE(this.#iv++);
    if (!Buffer.isBuffer(values)) this.#audit.learn(values);
    if (typeof type === 'string' && categoryOf(number) === 'request' && !Buffer.isBuffer(values))
      this.observer?.sent(this, type, id, values);
    const fields = Buffer.isBuffer(values) ? values : writeFields(layout, values, this.page);
    const note = overrides.note === undefined ? '' : `, ${overrides.note}`;
    const { key } = { key: this.#keyFor(nameOfType(number)), ...overrides };
    this.transcript.add(this, 'sent', describeMessage(type, id, values) + note, this.#nameOf(key));
    return buildFrame({ type: number, id, sequence: this.sequence++, iv, fields, key, ...overrides });
  }

  /** Sends a whole frame, and gives the id of the last request. */
  send(type: MessageName | number, values: WireValues | Buffer = {}, overrides: FrameOverrides = {}): number {
    this.resume();
    this.#put(this.build(type, values, overrides));
    return this.lastId;
  }

  reply(request: ObservedFrame, type: MessageName, values: WireValues = {}, overrides: FrameOverrides = {}): void {
    const answer = (): void => {
      this.#audit.unanswered.delete(request.id);
      if (!this.ending) this.#put(this.build(type, values, { id: request.id, ...overrides }));
    };
    if (this.#heldBack) this.#heldBack.push(answer);
    else answer();
  }

  isUnanswered({ id }: ObservedFrame): boolean {
    return this.#audit.unanswered.has(id);
  }

  /** Sends bytes in one piece. Until `resume` or `send`, no automatic answer can land inside an unfinished frame. */
  write(...bytes: Buffer[]): void {
    this.#heldBack ??= [];
    this.#put(Buffer.concat(bytes));
  }

  resume(): void {
    const answers = this.#heldBack ?? [];
    this.#heldBack = undefined;
    for (const answer of answers) answer();
  }

  note(text: string): void {
    this.transcript.add(this, 'note', text);
  }

  /** The next frame that the responder left alone. After the last, how the connection ended. */
  async next(ms = this.patienceMs): Promise<Observation> {
    const seen = (await this.#inbox.take(ms)) ?? this.ending;
    if (seen) return seen;
    this.timeOut = { kind: 'time-out', ms };
    this.note(describe(this.timeOut));
    return this.timeOut;
  }

  end(ending: ObservedEnding): void {
    if (this.ending) return;
    this.transcript.add(this, 'received', describe(ending));
    if (ending.kind === 'not-a-frame' && this.socket instanceof TLSSocket) {
      this.transcript.breaches.push({ rule: ending.rule, what: ending.why });
    }
    this.ending = ending;
    this.close();
  }

  /** Hangs up. What has been written is still delivered, as far as the kernel has taken it. */
  close(): void {
    this.ending ??= { kind: 'no-connection', why: 'the suite closed it' };
    this.#inbox.close();
    this.socket.destroy();
  }

  #put(bytes: Buffer): void {
    if (this.socket.writable) this.socket.write(bytes);
  }

  #keyFor(name: MessageName | undefined): Buffer | undefined {
    if (name === 'ERROR') return undefined;
    return name === 'HELLO' || name === 'WELCOME' ? this.key : (this.sessionKey ?? this.key);
  }

  #nameOf(key: Buffer | undefined): KeyName {
    if (!key) return 'clear';
    return key.equals(this.key) ? 'KEY' : this.sessionKey?.equals(key) ? 'session' : 'other';
  }

  /** The usual cause of a body that does not decrypt is another of the connection's keys, so that is named. */
  #open(bytes: Buffer, key: Buffer | undefined): Buffer {
    try {
      return openFrame(bytes, key);
    } catch (error) {
      const others = [this.key, this.sessionKey, undefined].filter((other) => other !== key && isUnder(bytes, other));
      if (!(error instanceof NotAFrame) || others.length === 0) throw error;
      const [found, wanted] = [others[0], key].map((one) => KEY_PHRASES[this.#nameOf(one)]);
      throw new NotAFrame(error.rule, `a body ${found}, where its type goes ${wanted}`);
    }
  }

  #closed(): void {
    const why = `${this.#unread.length} bytes of a frame, and then a close`;
    this.end(this.#unread.length === 0 ? { kind: 'closed' } : { kind: 'not-a-frame', rule: 'FRM-1', why });
  }

  #read(chunk: Buffer): void {
    this.#unread = Buffer.concat([this.#unread, chunk]);
    try {
      while (!this.ending) {
        const size = frameSize(this.#unread);
        if (size === undefined || size > this.#unread.length) return;
        const bytes = this.#unread.subarray(0, size);
        this.#unread = this.#unread.subarray(size);
        this.#receive(bytes);
      }
    } catch (error) {
      if (error instanceof NotAFrame) this.end({ kind: 'not-a-frame', rule: error.rule, why: error.message });
      else if (!(error instanceof MalformedFields)) throw error;
      else this.end({ kind: 'not-a-frame', rule: 'FLD-13', why: `a message in which ${error.message}` });
    }
  }

  #receive(bytes: Buffer): void {
    if (++this.#frames > MAX_FRAMES) throw new NotAFrame('REQ-4', `more than ${MAX_FRAMES} frames`);
    const type = bytes.readUInt16BE(AT.type);
    const name = nameOfType(type);
    const key = this.#keyFor(name);
    const plain = this.#open(bytes, key);
    const fields = readFields(
      name ? MESSAGES[name].layout : {},
      plain.subarray(AT.fields, fieldsEnd(plain)),
      this.page,
    );
    const [id, sequence] = [bytes.readUInt32BE(AT.id), bytes.readUInt32BE(AT.sequence)];
    const { frame, breaches } = this.#audit.inspect({ kind: 'frame', name, type, id, sequence, fields }, plain);
    this.transcript.add(this, 'received', describe(frame), this.#nameOf(key));
    this.transcript.breaches.push(...breaches);
    if (!this.greetingIv && name === (this.side === 'dialer' ? 'WELCOME' : 'HELLO')) {
      // The next frame may be in the same chunk, and needs the key at once.
      this.sessionKey = frame.fields.sessionKey;
      this.greeting = frame.fields;
      this.greetingIv = ivOf(plain);
    }
    this.observer?.received(this, frame);
    const greeted = this.sessionKey !== undefined;
    // A core may send its trust list at any time, and the suite has no use for it.
    if (greeted && categoryOf(type) === 'control' && (name === undefined || name === 'TRUST')) return;
    const isRequest = greeted && categoryOf(type) === 'request';
    if (!isRequest || !(this.background?.(frame, this) || this.responder(frame, this))) this.#inbox.put(frame);
  }
}

export function endingOf(error: Error): ObservedEnding {
  const code = codeOf(error) ?? '';
  if (code === 'ECONNRESET' && !('syscall' in error)) return { kind: 'closed' };
  if (code === 'ECONNRESET' || code === 'EPIPE') return { kind: 'reset' };
  if (code.startsWith('ERR_SSL_') || code === 'EPROTO') {
    return { kind: 'tls-failure', why: code.replace('ERR_SSL_', '').replaceAll('_', ' ').toLowerCase() };
  }
  return { kind: 'no-connection', why: code || messageOf(error) };
}
