import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { Connection, refusal, type ConnectionEvent, type Failure } from '../protocol/connection.js';
import type { CodePage } from '../protocol/ebcdic.js';
import type { ErrorName } from '../protocol/errors.js';
import type { AcceptorTerms, DialerTerms } from '../protocol/greeting.js';
import type { Limits } from '../protocol/limits.js';
import type { Reply, ReplyTo, Request, TrustList } from '../protocol/messages.js';
import { messageOf } from '../support/errors.js';
import type { Log } from '../support/log.js';
import { HasherBusyError } from '../support/passwords.js';
import { every, type Clock, type Timer } from '../support/time.js';
import { PendingRequests } from './pending-requests.js';
import { RequestError } from './errors.js';
import type { Identity } from './identity.js';
import { FrameWriter } from './frame-writer.js';
import { socketFault } from './tls.js';

export interface ConnectedPeer extends Identity {
  readonly address: string;
}

/** Answers a request. To refuse one, return `refusal(code)`. Whatever it throws becomes an INTERNAL refusal. */
export type Handler = (request: Request, session: ProtocolSession) => Reply | Promise<Reply>;

export interface SessionEnd {
  readonly text: string;
  /** The ERROR frame, if one ended the session. */
  readonly failure?: Failure;
}

export interface SessionOptions {
  readonly socket: Socket;
  readonly peer: ConnectedPeer;
  readonly terms: DialerTerms | AcceptorTerms;
  readonly limits: Limits;
  readonly log: Log;
  readonly clock: Clock;
  readonly handle?: Handler | undefined;
  /** Called when the greeting is done, before the first request. */
  readonly onOpen: (session: ProtocolSession) => void;
  readonly onTrust?: ((list: TrustList, session: ProtocolSession) => void) | undefined;
}

const TICK_MS = 250;
/** The most that one tick counts for. A longer gap is a stall of our own process, and not the other end's fault. */
const MAX_TICK_MS = 1000;
const DEFAULT_TIMEOUT_MS = 10_000;
/** After our go-away, requests that were already on their way get this long to arrive and be refused. */
const LATE_REQUEST_MS = 1000;

/** Drives a Connection over a socket whose other end has been verified. */
export class ProtocolSession {
  readonly peer: ConnectedPeer;
  /** Never rejects. */
  readonly ended: Promise<SessionEnd>;
  readonly #options: SessionOptions;
  readonly #connection: Connection;
  readonly #pending: PendingRequests;
  readonly #writer: FrameWriter;
  readonly #ticker: Timer;
  #lastTick: number;
  #announceEnd!: (ending: SessionEnd) => void;
  #ending: SessionEnd | undefined;
  #key: Uint8Array | undefined;
  #peerIsLeaving = false;
  #blockedMs = 0;
  #drainingMs = 0;

  constructor(options: SessionOptions) {
    const { socket, clock } = options;
    // A tick waits for the sockets to be read, so that no deadline expires whose answer has already arrived.
    this.#ticker = every(clock, TICK_MS, () => setImmediate(() => this.#tick()), { background: true });
    this.#lastTick = clock.monotonic();
    this.peer = options.peer;
    this.ended = new Promise((resolve) => (this.#announceEnd = resolve));
    this.#options = options;
    this.#writer = new FrameWriter(socket);
    this.#connection = new Connection(options.terms, (event) => this.#onEvent(event), options.limits);
    this.#pending = new PendingRequests(this.#connection);
    socket.on('data', (chunk: Buffer) => {
      if (!this.#ending) this.#connection.receive(chunk);
    });
    socket.on('error', (error) => this.#end({ text: `The connection broke: ${socketFault(error)}` }));
    for (const event of ['end', 'close']) {
      socket.on(event, () => this.#end({ text: 'The other end closed the connection' }));
    }
    this.#connection.start();
  }

  /** Whether it takes new requests: greeted, and with no go-away from either end. */
  get isOpen(): boolean {
    return !this.#ending && this.#connection.state === 'open';
  }

  get hasEnded(): boolean {
    return this.#ending !== undefined;
  }

  get codePage(): CodePage {
    return this.#connection.codePage;
  }

  /** Whether the dialer has offered to answer a core's questions (ASK-1). */
  get takesQuestions(): boolean {
    return this.#connection.peerTakesQuestions;
  }

  /** The KEY that the greeting was sent under, once it is done. */
  get key(): Uint8Array | undefined {
    return this.#key;
  }

  /** As PEM. Only for an acceptor: Node 20 gives a dialer the other end's certificate once. */
  get peerCertificate(): string {
    const { socket } = this.#options;
    return (socket instanceof TLSSocket && socket.getPeerX509Certificate()?.toString()) || '';
  }

  /** How many of our requests have no answer yet. */
  get load(): number {
    return this.#pending.size;
  }

  /** Rejects with a RequestError, or with an EncodeError if the wire cannot carry the message. */
  request<R extends Request>(message: R, timeoutMs = DEFAULT_TIMEOUT_MS): Promise<ReplyTo<R['type']>> {
    return new Promise((resolve, reject) => {
      if (!this.isOpen) reject(new RequestError(this.#ending?.text ?? 'The connection is closing', 'closed', 'none'));
      else
        this.#pending.add({
          message,
          resolve: resolve as (reply: Reply) => void,
          reject,
          leftMs: timeoutMs,
          isNew: true,
        });
    });
  }

  sendTrust(list: TrustList): void {
    if (this.isOpen) this.#connection.trust(list);
  }

  /** Says go-away, lets the requests in flight finish, and closes. */
  close(text?: string): Promise<SessionEnd> {
    if (this.isOpen) {
      this.#connection.goAway(text);
      this.#pending.dropWaiting('The connection is closing');
    } else if (this.#connection.state !== 'draining') this.destroy(text);
    return this.ended;
  }

  /** Closes at once, with an ERROR frame. */
  fail(code: ErrorName, text: string): void {
    if (!this.#ending) this.#connection.fail(code, text);
  }

  /** Closes at once, with no further word. A session that has ended is left to get its last frames out. */
  destroy(text = 'The connection was closed here'): void {
    if (this.#ending) return;
    this.#options.socket.destroy();
    this.#end({ text });
  }

  #onEvent(event: ConnectionEvent): void {
    if (this.#ending) return;
    switch (event.kind) {
      case 'output':
        return this.#writer.add(event.bytes);
      case 'request':
        return this.#serve(event.id, event.message);
      case 'reply':
        this.#pending.settle(event.id, event.message);
        return this.#closeIfDrained();
      case 'opened':
        this.#key = event.key;
        return this.#options.onOpen(this);
      case 'trust':
        return this.#options.onTrust?.(event.list, this);
      case 'goAway':
        this.#peerIsLeaving = true;
        this.#pending.dropWaiting('The other end is going away');
        return this.#closeIfDrained();
      case 'failed':
        return this.#end({ text: event.failure.text, failure: event.failure });
    }
  }

  #serve(id: number, request: Request): void {
    try {
      const reply = this.#options.handle?.(request, this) ?? refusal('UNSUPPORTED_REQUEST');
      if (!(reply instanceof Promise)) return this.#answer(id, request, reply);
      reply.then(
        (settled) => this.#answer(id, request, settled),
        (error: unknown) => this.#answer(id, request, this.#refusalFor(request, error)),
      );
    } catch (error) {
      this.#answer(id, request, this.#refusalFor(request, error));
    }
  }

  #answer(id: number, request: Request, reply: Reply): void {
    if (this.#ending) return;
    try {
      this.#connection.reply(id, reply);
    } catch (error) {
      this.#connection.reply(id, this.#refusalFor(request, error));
    }
    this.#closeIfDrained();
  }

  #refusalFor({ type }: Request, error: unknown): Reply {
    if (error instanceof HasherBusyError) return refusal('BUSY');
    this.#options.log.error({ id: 'FOT005E', holder: this.peer.name }, `A ${type} failed: ${messageOf(error)}`);
    return refusal('INTERNAL');
  }

  #closeIfDrained(): void {
    if (this.#peerIsLeaving && this.#connection.settled) this.#end({ text: 'The other end went away' });
  }

  #tick(): void {
    if (this.#ending) return;
    const { stallMs, drainMs } = this.#options.limits;
    const { clock } = this.#options;
    const now = clock.monotonic();
    const ms = Math.min(now - this.#lastTick, MAX_TICK_MS);
    this.#lastTick = now;
    this.#pending.advance(ms);
    this.#blockedMs = this.#writer.blocked ? this.#blockedMs + ms : 0;
    if (this.#connection.state === 'draining') this.#drainingMs += ms;
    if (this.#blockedMs > stallMs) {
      this.fail('TIMEOUT', `Nothing has been read for ${stallMs} ms (LIM-6)`);
      // Lingering is for the ERROR's sake, which this peer will not read. It would only let the flood in again.
      this.#options.socket.destroy();
    } else if (clock.now() > this.peer.notAfter) this.fail('BAD_CLIENT', 'The certificate has expired (TLS-8)');
    else if (this.#drainingMs > (this.#connection.settled ? LATE_REQUEST_MS : drainMs))
      this.#end({ text: 'Went away' });
    else if (this.#blockedMs === 0) this.#connection.advance(ms);
  }

  #end(ending: SessionEnd): void {
    if (this.#ending) return;
    this.#ending = ending;
    this.#ticker.cancel();
    if (!this.#options.socket.destroyed) this.#writer.end();
    this.#pending.dropAll(ending.text);
    this.#announceEnd(ending);
  }
}
