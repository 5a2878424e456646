import { Channel } from './channel.js';
import { codePage, type CodePage } from './ebcdic.js';
import { ERRORS, errorName, MisuseError, ProtocolError, type ErrorName } from './errors.js';
import { FrameReader, type Frame } from './frame-reader.js';
import { answerHello, checkWelcome, hello, keyOfHello, type AcceptorTerms, type DialerTerms } from './greeting.js';
import { HEADER_OFFSETS } from './header.js';
import { IdTable } from './id-table.js';
import { DEFAULT_LIMITS, type Limits } from './limits.js';
import { categoryOf, MESSAGES, typeOfNumber } from './messages.js';
import type { Message, MessageType, Reply, Request, TrustList } from './messages.js';
import { ReturnCode } from './return-codes.js';
import { moveOf, nextState, type State } from './states.js';

/** The ERROR frame that ended a connection. */
export interface Failure {
  readonly by: 'us' | 'peer';
  /** Undefined if the peer sent a number that this release has no name for. */
  readonly code: ErrorName | undefined;
  readonly text: string;
  readonly returnCode: number | undefined;
}

export type ConnectionEvent =
  /** Bytes for the other end. */
  | { readonly kind: 'output'; readonly bytes: Buffer }
  /** `key` is the KEY that the greeting was sent under. */
  | { readonly kind: 'opened'; readonly key: Uint8Array }
  | { readonly kind: 'request'; readonly id: number; readonly message: Request }
  | { readonly kind: 'reply'; readonly id: number; readonly message: Reply }
  | { readonly kind: 'trust'; readonly list: TrustList }
  | { readonly kind: 'goAway' }
  | { readonly kind: 'failed'; readonly failure: Failure };

const RETURN_CODES: Partial<Record<ErrorName, number>> = {
  WRONG_ROLE: ReturnCode.AS_BADCLIENT,
  BAD_CLIENT: ReturnCode.AS_BADCLIENT,
  KEY_EXPIRED: ReturnCode.AS_KEYEXPIRED,
};

export function refusal(code: ErrorName, text: string = ERRORS[code].meaning): Message<'refusal'> {
  return { type: 'refusal', code: ERRORS[code].code, text };
}

export function errorMessage(code: ErrorName, text: string): Message<'error'> {
  return { type: 'error', code: ERRORS[code].code, text, returnCode: RETURN_CODES[code] };
}

/**
 * One end of a connection, with no I/O and no clock: bytes and elapsed time go in, events come out.
 * It greets, answers pings and refuses what breaks a limit by itself. A fault of the peer becomes a 'failed' event,
 * and only our own faults throw.
 */
export class Connection {
  readonly #terms: DialerTerms | AcceptorTerms;
  readonly #emit: (event: ConnectionEvent) => void;
  readonly #limits: Limits;
  readonly #channel: Channel;
  readonly #reader = new FrameReader();
  /** Our unanswered requests, each with the type of reply that it needs. */
  readonly #asked = new IdTable<MessageType>();
  /** The peer's unanswered requests, likewise. */
  readonly #owed = new IdTable<MessageType>();
  #state: State = 'idle';
  #key: Uint8Array;
  #maxInFlight = 0;
  #lastId = 0;
  #sentGoAway = false;
  /** Milliseconds since the connection began, since the unfinished frame began, and since the last frame. */
  readonly #elapsed = { start: 0, frame: 0, silence: 0 };
  #peerTakesQuestions = false;

  constructor(terms: DialerTerms | AcceptorTerms, emit: (event: ConnectionEvent) => void, limits = DEFAULT_LIMITS) {
    this.#terms = terms;
    this.#emit = emit;
    this.#limits = limits;
    this.#key = terms.key;
    this.#channel = new Channel(terms.side, terms.key, terms.random);
  }

  get state(): State {
    return this.#state;
  }

  get codePage(): CodePage {
    return this.#channel.page;
  }

  /** For an acceptor: what the dialer's HELLO said. */
  get peerTakesQuestions(): boolean {
    return this.#peerTakesQuestions;
  }

  get canRequest(): boolean {
    return this.#state === 'open' && this.#asked.size < this.#maxInFlight;
  }

  /** Whether every request, in both directions, has its reply. */
  get settled(): boolean {
    return this.#asked.size === 0 && this.#owed.size === 0;
  }

  /** A dialer sends its HELLO. An acceptor has nothing to say yet. */
  start(): void {
    if (this.#terms.side === 'dialer') this.#send(hello(this.#terms), 0);
  }

  receive(chunk: Buffer): void {
    if (this.#state === 'closed') return;
    try {
      this.#reader.read(chunk, this.#accept);
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      this.fail(error.code, `${error.message} (${error.rule})`);
    }
  }

  /** Lets time pass. The caller leaves out any time in which it was not reading. */
  advance(ms: number): void {
    const elapsed = this.#elapsed;
    const { greetingMs, frameMs, idleMs, pingMs } = this.#limits;
    const wasSilent = elapsed.silence >= idleMs;
    elapsed.start += ms;
    elapsed.silence += ms;
    if (this.#reader.buffered > 0) elapsed.frame += ms;
    if (this.#state === 'idle' || this.#state === 'greeting') {
      if (elapsed.start > greetingMs) this.fail('TIMEOUT', `The greeting took over ${greetingMs} ms (LIM-1)`);
    } else if (elapsed.frame > frameMs) {
      this.fail('TIMEOUT', `A frame took over ${frameMs} ms (LIM-2)`);
    } else if (wasSilent && elapsed.silence > idleMs + pingMs) {
      this.fail('TIMEOUT', `Nothing has arrived for ${idleMs + pingMs} ms (LIM-7)`);
    } else if (!wasSilent && elapsed.silence >= idleMs && this.canRequest) {
      this.request({ type: 'ping' });
    }
  }

  /** Gives the id that the reply will carry. */
  request(message: Request): number {
    if (!this.canRequest)
      throw new MisuseError(`No request can be sent: ${this.#state}, ${this.#asked.size} in flight`);
    do this.#lastId = (this.#lastId % 0xffff_ffff) + 1;
    while (this.#asked.get(this.#lastId));
    const id = this.#lastId;
    const bytes = this.#encode(message, id);
    this.#asked.add(id, MESSAGES[message.type].reply);
    this.#emit({ kind: 'output', bytes });
    return id;
  }

  reply(id: number, message: Reply): void {
    const owed = this.#owed.get(id);
    if (owed === undefined) throw new MisuseError(`Request ${id} is not waiting for a reply`);
    if (message.type !== owed && message.type !== 'refusal') throw new MisuseError(`Request ${id} needs a ${owed}`);
    const bytes = this.#encode(message, id);
    this.#owed.delete(id);
    this.#emit({ kind: 'output', bytes });
  }

  trust(list: TrustList): void {
    this.#send({ type: 'trust', ...list }, 0);
  }

  goAway(text?: string): void {
    if (this.#sentGoAway) return;
    this.#send({ type: 'goAway', text }, 0);
    this.#sentGoAway = true;
  }

  /** Ends the connection with an ERROR frame, unless it has ended. */
  fail(code: ErrorName, text: string): void {
    if (this.#state === 'closed') return;
    const message = errorMessage(code, text);
    this.#send(message, 0);
    this.#emit({ kind: 'failed', failure: { by: 'us', code, text, returnCode: message.returnCode } });
  }

  #encode(message: Message, id: number): Buffer {
    const next = nextState(this.#state, moveOf(message.type), this.#terms.side);
    if (!next) throw new MisuseError(`A ${message.type} cannot be sent while ${this.#state}`);
    const bytes = this.#channel.encode(message, id);
    this.#state = next;
    return bytes;
  }

  #send(message: Message, id: number): void {
    this.#emit({ kind: 'output', bytes: this.#encode(message, id) });
  }

  readonly #accept = (frame: Frame): void => {
    if (this.#state === 'closed') return;
    this.#elapsed.frame = this.#elapsed.silence = 0;
    this.#channel.checkSequence(frame.header);
    const { type: number, requestId: id } = frame.header;
    const terms = this.#terms;
    const type = typeOfNumber(number);
    const next = nextState(this.#state, moveOf(type), terms.side === 'dialer' ? 'acceptor' : 'dialer');
    if (!next) {
      const rule = this.#state === 'idle' ? 'GRT-2' : this.#state === 'greeting' ? 'GRT-10' : 'GRT-7';
      throw unexpected(`A ${type ?? `frame of type ${number}`} is not allowed at this point`, rule, 'type');
    }
    const category = categoryOf(number);
    if ((category === 'control') !== (id === 0)) {
      throw unexpected(`A ${category} frame has request id ${id}`, 'REQ-1', 'requestId');
    }
    if (type === 'hello' && terms.side === 'acceptor') this.#channel.useKey((this.#key = keyOfHello(frame, terms)));
    const message = this.#channel.decode(frame);
    if (category === 'request') this.#onRequest(id, message as Request | undefined);
    else if (category === 'reply') this.#onReply(id, message as Reply | undefined);
    else if (message) this.#onControl(message, next);
  };

  #onRequest(id: number, message: Request | undefined): void {
    if (this.#owed.get(id)) throw unexpected(`Request id ${id} is already in flight`, 'REQ-3', 'requestId');
    if (this.#sentGoAway) this.#send(refusal('GOING_AWAY'), id);
    else if (!message) this.#send(refusal('UNSUPPORTED_REQUEST'), id);
    else if (message.type === 'ping') this.#send({ type: 'pong', echo: message.echo }, id);
    else if (this.#owed.size >= this.#maxInFlight) this.#send(refusal('BUSY', 'Too many requests are in flight'), id);
    else {
      this.#owed.add(id, MESSAGES[message.type].reply);
      this.#emit({ kind: 'request', id, message });
    }
  }

  #onReply(id: number, message: Reply | undefined): void {
    const wanted = this.#asked.get(id);
    if (wanted === undefined) throw unexpected(`No request has id ${id}`, 'REQ-5', 'requestId');
    if (!message || (message.type !== wanted && message.type !== 'refusal')) {
      throw unexpected(`Request ${id} needs a ${wanted}`, 'REQ-6', 'type');
    }
    this.#asked.delete(id);
    this.#emit({ kind: 'reply', id, message });
  }

  #onControl(message: Message, next: State): void {
    const terms = this.#terms;
    if (message.type === 'hello' && terms.side === 'acceptor') {
      const welcome = answerHello(message, terms);
      this.#peerTakesQuestions = message.takesQuestions === true;
      this.#state = next;
      const bytes = this.#encode(welcome, 0);
      this.#agree(welcome);
      this.#emit({ kind: 'output', bytes });
      this.#emit({ kind: 'opened', key: this.#key });
    } else if (message.type === 'welcome' && terms.side === 'dialer') {
      checkWelcome(message, terms);
      this.#state = next;
      this.#agree(message);
      this.#emit({ kind: 'opened', key: this.#key });
    } else if (message.type === 'trust') {
      this.#emit({ kind: 'trust', list: message });
    } else if (message.type === 'error') {
      this.#state = next;
      const code = errorName(message.code);
      const text = message.text ?? (code ? ERRORS[code].meaning : `Error ${message.code}`);
      this.#emit({ kind: 'failed', failure: { by: 'peer', code, text, returnCode: message.returnCode } });
    } else {
      this.#state = next;
      this.#emit({ kind: 'goAway' });
    }
  }

  #agree({ sessionKey, ccsid, maxInFlight }: Message<'welcome'>): void {
    this.#channel.useKey(Buffer.from(sessionKey, 'hex'));
    this.#channel.page = codePage(ccsid);
    this.#maxInFlight = maxInFlight;
  }
}

function unexpected(text: string, rule: string, field: 'type' | 'requestId'): ProtocolError {
  return new ProtocolError('UNEXPECTED_FRAME', text, rule, HEADER_OFFSETS[field]);
}
