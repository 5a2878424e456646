// The standing connection to one server, and what is known of that server's health.
import type { CodePage } from '../protocol/ebcdic.js';
import { EncodeError } from '../protocol/errors.js';
import type { ReplyTo, Request } from '../protocol/messages.js';
import { endpoint } from '../support/ports.js';
import { Backoff, every, sleep, type Clock, type Timer } from '../support/time.js';
import type { TlsCredentials } from '../transport/credentials.js';
import { dial, REDIAL_MS, underEitherKey, type DialKeys } from '../transport/dial.js';
import { RequestError } from '../transport/errors.js';
import type { Handler, ProtocolSession } from '../transport/session.js';
import { noAnswerOfDial, overloaded, unreachable, unsendable, type NoAnswer } from './no-answer.js';

/**
 * - connecting: the first dial, or the first after a connection ended. Requests wait for it.
 * - slow: connected, but a request timed out and nothing else was answered meanwhile. It is tried last.
 * - down, rejected: dialled again after each probe interval.
 */
export const LINK_STATES = ['connecting', 'up', 'slow', 'down', 'rejected'] as const;
export type LinkState = (typeof LINK_STATES)[number];

export interface ServerLinkOptions extends DialKeys {
  readonly credentials: TlsCredentials;
  /** The name that the server's certificate must have, if any. */
  readonly holder?: string | undefined;
  readonly codePage: CodePage;
  /** For one server to greet, or to answer before the next is tried. */
  readonly timeoutMs: number;
  /** Between two dials of a server that is down, and before a slow one is first tried again. */
  readonly probeMs: number;
  /** With this, an idle connection is pinged after so long, and a server that hangs is found before a request meets it. */
  readonly idlePingMs?: number | undefined;
  /** Answers a core's questions. */
  readonly handle?: Handler | undefined;
  readonly clock: Clock;
}

const WATCH_MS = 250;
const MAX_SLOW_MS = 30_000;

export class ServerLink {
  readonly name: string;
  /** How many requests the server has answered, with whatever code. */
  answered = 0;
  readonly #onChange: (link: ServerLink) => void;
  readonly #closing = new AbortController();
  readonly #clock: Clock;
  readonly #watchdog: Timer;
  readonly #slowBackoff: Backoff;
  /** Connections that we gave up for a newer one to the same, living, server. */
  readonly #replaced = new WeakSet<ProtocolSession>();
  readonly #draining = new Set<ProtocolSession>();
  #state: LinkState = 'connecting';
  #trouble: NoAnswer;
  #session: ProtocolSession | undefined;
  #lastDialEnded = -Infinity;
  /** Counts every sign of life: answers, refusals, pongs and greetings. */
  #signsOfLife = 0;
  #signsAtLastWatch = -1;
  #idleMs = 0;
  #signsWhenIdle = -1;
  #isPinging = false;
  #slowUntil = 0;

  constructor(
    readonly host: string,
    readonly port: number,
    readonly options: ServerLinkOptions,
    onChange: (link: ServerLink) => void,
  ) {
    this.name = endpoint(host, port);
    this.#trouble = unreachable(`${this.name}: Not connected yet`);
    this.#onChange = onChange;
    this.#clock = options.clock;
    this.#watchdog = every(options.clock, WATCH_MS, () => this.#watch(), { background: true });
    this.#slowBackoff = new Backoff(options.clock, { firstMs: options.probeMs, maxMs: MAX_SLOW_MS });
    void this.#connect();
  }

  get state(): LinkState {
    // A go-away ends the connection only later, but it takes no request from now on.
    return this.#session && !this.#session.isOpen ? 'connecting' : this.#state;
  }

  /** What went wrong last. */
  get trouble(): NoAnswer {
    return this.#trouble;
  }

  get load(): number {
    return this.#session?.load ?? 0;
  }

  /** Only while up or slow. */
  request<R extends Request>(message: R, timeoutMs: number): Promise<ReplyTo<R['type']> | NoAnswer> {
    const session = this.#session!;
    const signsBefore = this.#signsOfLife;
    const answered = this.answered;
    return session.request(message, timeoutMs).then(this.#countAnswer, (error: unknown) => {
      if (error instanceof EncodeError) return unsendable(error);
      const miss = this.#noAnswerOf(error, session, signsBefore);
      const { reason, message: text, lateReply } = error as RequestError;
      if (reason === 'timeout' && this.answered === answered) this.#markSlow(text);
      if (!lateReply || miss.why !== 'overloaded') return miss;
      const failed = (late: unknown): NoAnswer => this.#noAnswerOf(late, session, signsBefore);
      return { ...miss, lateAnswer: () => lateReply.then(this.#countAnswer, failed) };
    });
  }

  /** Lets the requests in flight finish. */
  async close(): Promise<void> {
    this.#closing.abort();
    this.#watchdog.cancel();
    const sessions = [...this.#draining, ...(this.#session ? [this.#session] : [])];
    await Promise.all(sessions.map((session) => session.close()));
  }

  readonly #countAnswer = <Reply>(reply: Reply): Reply => {
    this.answered++;
    this.#signsOfLife++;
    this.#slowBackoff.reset();
    return reply;
  };

  #noAnswerOf(error: unknown, session: ProtocolSession, signsBefore: number): NoAnswer {
    if (!(error instanceof RequestError)) throw error;
    if (error.reason === 'refused') this.#signsOfLife++;
    const miss = this.#seemsAlive(error, session, signsBefore) ? overloaded : unreachable;
    return { ...miss(`${this.name}: ${error.message}`, error.effect === 'unknown'), connectionEnded: !session.isOpen };
  }

  #seemsAlive({ reason, effect, code }: RequestError, session: ProtocolSession, signsBefore: number): boolean {
    if (reason === 'closed') return this.#replaced.has(session);
    if (reason === 'timeout') return effect === 'none' || this.#signsOfLife !== signsBefore;
    return code !== 'GOING_AWAY';
  }

  #setState(state: LinkState, trouble = this.#trouble): void {
    if (state === this.#state && trouble.text === this.#trouble.text) return;
    this.#state = state;
    this.#trouble = trouble;
    if (!this.#closing.signal.aborted) this.#onChange(this);
  }

  /** Dials until it succeeds or the link is closed. */
  async #connect(): Promise<void> {
    const { signal } = this.#closing;
    while (!signal.aborted) {
      try {
        if (this.#state !== 'connecting') await sleep(this.#clock, this.options.probeMs, { signal });
        signal.throwIfAborted();
        return this.#useSession(await this.#dial());
      } catch (error) {
        this.#markDown(error);
      }
    }
  }

  #dial(): Promise<ProtocolSession> {
    return underEitherKey(this.#clock, this.options, (key) => this.#dialWith(key));
  }

  async #dialWith(key: Uint8Array): Promise<ProtocolSession> {
    const { host, port } = this;
    const { credentials, codePage, timeoutMs } = this.options;
    const { signal } = this.#closing;
    const tooSoonMs = this.#lastDialEnded + REDIAL_MS - this.#clock.monotonic();
    if (tooSoonMs > 0) await sleep(this.#clock, tooSoonMs, { signal });
    signal.throwIfAborted();
    const peerRole = credentials.identity.role === 'client' ? 'platform' : 'core';
    try {
      return await dial({
        host,
        port,
        credentials,
        peerRole,
        peerName: this.options.holder,
        key,
        codePage,
        handle: this.options.handle,
        signal,
        clock: this.#clock,
        limits: { greetingMs: timeoutMs },
      });
    } finally {
      this.#lastDialEnded = this.#clock.monotonic();
    }
  }

  #useSession(session: ProtocolSession): void {
    if (this.#closing.signal.aborted) return session.destroy();
    this.#session = session;
    this.#signsOfLife++;
    this.#setState('up');
    void session.ended.then(({ text }) => {
      this.#draining.delete(session);
      this.#onSessionLost(session, text);
    });
  }

  #onSessionLost(session: ProtocolSession, text: string): void {
    if (session !== this.#session || this.#closing.signal.aborted) return;
    if (!session.hasEnded) this.#draining.add(session);
    this.#session = undefined;
    this.#setState('connecting', unreachable(`${this.name}: ${text}`));
    void this.#connect();
  }

  #markDown(error: unknown): void {
    const miss = noAnswerOfDial(error);
    this.#setState(miss.why === 'rejected' ? 'rejected' : 'down', miss);
  }

  #markSlow(text: string): void {
    if (this.#state !== 'up') return;
    this.#slowUntil = this.#clock.monotonic() + this.#slowBackoff.fail();
    this.#setState('slow', overloaded(`${this.name}: ${text}`));
  }

  #watch(): void {
    const session = this.#session;
    if (!session || this.#isPinging) return;
    if (!session.isOpen) return this.#onSessionLost(session, 'The other end is going away');
    const silent = this.#signsOfLife === this.#signsAtLastWatch && session.load > 0;
    this.#signsAtLastWatch = session.load > 0 ? this.#signsOfLife : -1;
    const probeIsDue = this.#state === 'slow' && this.#clock.monotonic() >= this.#slowUntil;
    this.#idleMs = this.#signsOfLife === this.#signsWhenIdle ? this.#idleMs + WATCH_MS : WATCH_MS;
    this.#signsWhenIdle = this.#signsOfLife;
    if (!silent && !probeIsDue && this.#idleMs < (this.options.idlePingMs ?? Infinity)) return;
    this.#isPinging = true;
    void this.#ping(session, probeIsDue).finally(() => (this.#isPinging = false));
  }

  /** Slow answers say nothing about a server's health, since anyone can ask slow questions. A ping does. */
  async #ping(session: ProtocolSession, probeIsDue: boolean): Promise<void> {
    const signsBefore = this.#signsOfLife;
    try {
      await session.request({ type: 'ping' }, this.options.timeoutMs / 2);
      this.#signsOfLife++;
      if (probeIsDue && session === this.#session) this.#setState('up');
    } catch {
      if (session.isOpen && this.#signsOfLife === signsBefore) await this.#replace(session);
    }
  }

  /** The ping may have been stuck behind a flood, or on a cut connection. Only a new dial can tell. */
  async #replace(old: ProtocolSession): Promise<void> {
    this.#markSlow('A ping got no answer in time');
    try {
      const fresh = await this.#dial();
      if (old !== this.#session) return fresh.destroy();
      this.#replaced.add(old);
      this.#useSession(fresh);
    } catch (error) {
      if (old !== this.#session || this.#closing.signal.aborted) return;
      this.#session = undefined;
      this.#markDown(error);
      void this.#connect();
    }
    old.destroy('The connection had stopped answering');
  }
}
