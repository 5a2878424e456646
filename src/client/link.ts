// The standing connection to one server, and what is known of that server's health.
import { setTimeout as sleep } from 'node:timers/promises';
import type { CodePage } from '../protocol/ebcdic.js';
import { EncodeError } from '../protocol/errors.js';
import type { ReplyTo, Request } from '../protocol/messages.js';
import { endpoint } from '../support/ports.js';
import type { TlsCredentials } from '../transport/credentials.js';
import { dial, REDIAL_MS, underEitherKey, type DialKeys } from '../transport/dial.js';
import { RequestError } from '../transport/errors.js';
import type { ProtocolSession } from '../transport/session.js';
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
  readonly probeMs: number;
}

const WATCH_MS = 250;
const MAX_SLOW_MS = 30_000;

export class ServerLink {
  readonly name: string;
  /** How many requests the server has answered, with whatever code. */
  answered = 0;
  readonly #onChange: (link: ServerLink) => void;
  readonly #closing = new AbortController();
  readonly #watchdog = setInterval(() => this.#watch(), WATCH_MS).unref();
  /** Connections that we gave up for a newer one to the same, living, server. */
  readonly #replaced = new WeakSet<ProtocolSession>();
  readonly #draining = new Set<ProtocolSession>();
  #state: LinkState = 'connecting';
  #trouble: NoAnswer;
  #session: ProtocolSession | undefined;
  #lastDialEnded = -Infinity;
  /** Counts every sign of life: answers, refusals, pongs and greetings. */
  #heard = 0;
  #heardAtLastWatch = -1;
  #examining = false;
  #slowMs = 0;
  #slowUntil = 0;

  constructor(
    readonly host: string,
    readonly port: number,
    readonly terms: ServerLinkOptions,
    onChange: (link: ServerLink) => void,
  ) {
    this.name = endpoint(host, port);
    this.#trouble = unreachable(`${this.name}: Not connected yet`);
    this.#onChange = onChange;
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
    const heard = this.#heard;
    const answered = this.answered;
    return session.request(message, timeoutMs).then(this.#count, (error: unknown) => {
      if (error instanceof EncodeError) return unsendable(error);
      if (!(error instanceof RequestError)) throw error;
      if (error.reason === 'refused') this.#heard++;
      if (error.reason === 'timeout' && this.answered === answered) this.#slowDown(error.message);
      const text = `${this.name}: ${error.message}`;
      const miss = this.#seemsAlive(error, session, heard) ? overloaded : unreachable;
      return { ...miss(text, error.effect === 'unknown'), connectionEnded: !session.isOpen };
    });
  }

  /** Lets the requests in flight finish. */
  async close(): Promise<void> {
    this.#closing.abort();
    clearInterval(this.#watchdog);
    const sessions = [...this.#draining, ...(this.#session ? [this.#session] : [])];
    await Promise.all(sessions.map((session) => session.close()));
  }

  readonly #count = <Reply>(reply: Reply): Reply => {
    this.answered++;
    this.#heard++;
    this.#slowMs = 0;
    return reply;
  };

  #seemsAlive({ reason, effect, code }: RequestError, session: ProtocolSession, heardBefore: number): boolean {
    if (reason === 'closed') return this.#replaced.has(session);
    if (reason === 'timeout') return effect === 'none' || this.#heard !== heardBefore;
    return code !== 'GOING_AWAY';
  }

  #move(state: LinkState, trouble = this.#trouble): void {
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
        if (this.#state !== 'connecting') await sleep(this.terms.probeMs, undefined, { signal });
        return this.#adopt(await this.#dial());
      } catch (error) {
        this.#goDown(error);
      }
    }
  }

  #dial(): Promise<ProtocolSession> {
    return underEitherKey(this.terms, (key) => this.#dialWith(key));
  }

  async #dialWith(key: Uint8Array): Promise<ProtocolSession> {
    const { host, port } = this;
    const { credentials, codePage, timeoutMs } = this.terms;
    const { signal } = this.#closing;
    const tooSoonMs = this.#lastDialEnded + REDIAL_MS - performance.now();
    if (tooSoonMs > 0) await sleep(tooSoonMs, undefined, { signal });
    const peerRole = credentials.identity.role === 'client' ? 'platform' : 'core';
    try {
      return await dial({
        host,
        port,
        credentials,
        peerRole,
        peerName: this.terms.holder,
        key,
        codePage,
        signal,
        limits: { greetingMs: timeoutMs },
      });
    } finally {
      this.#lastDialEnded = performance.now();
    }
  }

  #adopt(session: ProtocolSession): void {
    if (this.#closing.signal.aborted) return session.destroy();
    this.#session = session;
    this.#heard++;
    this.#move('up');
    void session.ended.then(({ text }) => {
      this.#draining.delete(session);
      this.#lose(session, text);
    });
  }

  #lose(session: ProtocolSession, text: string): void {
    if (session !== this.#session || this.#closing.signal.aborted) return;
    if (!session.hasEnded) this.#draining.add(session);
    this.#session = undefined;
    this.#move('connecting', unreachable(`${this.name}: ${text}`));
    void this.#connect();
  }

  #goDown(error: unknown): void {
    const miss = noAnswerOfDial(error);
    this.#move(miss.why === 'rejected' ? 'rejected' : 'down', miss);
  }

  #slowDown(text: string): void {
    if (this.#state !== 'up') return;
    this.#slowMs = Math.min(MAX_SLOW_MS, this.#slowMs * 2 || this.terms.probeMs);
    this.#slowUntil = performance.now() + this.#slowMs;
    this.#move('slow', overloaded(`${this.name}: ${text}`));
  }

  #watch(): void {
    const session = this.#session;
    if (!session || this.#examining) return;
    if (!session.isOpen) return this.#lose(session, 'The other end is going away');
    const silent = this.#heard === this.#heardAtLastWatch && session.load > 0;
    this.#heardAtLastWatch = session.load > 0 ? this.#heard : -1;
    const probeIsDue = this.#state === 'slow' && performance.now() >= this.#slowUntil;
    if (!silent && !probeIsDue) return;
    this.#examining = true;
    void this.#examine(session, probeIsDue).finally(() => (this.#examining = false));
  }

  /** Slow answers say nothing about a server's health, since anyone can ask slow questions. So we ask a quick one. */
  async #examine(session: ProtocolSession, probeIsDue: boolean): Promise<void> {
    const heard = this.#heard;
    try {
      await session.request({ type: 'ping' }, this.terms.timeoutMs / 2);
      this.#heard++;
      if (probeIsDue && session === this.#session) this.#move('up');
    } catch {
      if (session.isOpen && this.#heard === heard) await this.#replace(session);
    }
  }

  /** The ping may have been stuck behind a flood, or on a cut connection. Only a new dial can tell. */
  async #replace(old: ProtocolSession): Promise<void> {
    this.#slowDown('A ping got no answer in time');
    try {
      const fresh = await this.#dial();
      if (old !== this.#session) return fresh.destroy();
      this.#replaced.add(old);
      this.#adopt(fresh);
    } catch (error) {
      if (old !== this.#session || this.#closing.signal.aborted) return;
      this.#session = undefined;
      this.#goDown(error);
      void this.#connect();
    }
    old.destroy('The connection had stopped answering');
  }
}
