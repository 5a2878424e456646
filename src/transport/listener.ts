import { randomBytes } from 'node:crypto';
import type { ErrorName } from '../protocol/errors.js';
import type { AcceptorTerms } from '../protocol/greeting.js';
import { DEFAULT_LIMITS, type Limits } from '../protocol/limits.js';
import { silentLog, type Log } from '../support/log.js';
import { DEFAULT_MAX_CONNECTIONS } from '../support/ports.js';
import { every, MINUTE_MS, systemClock, type Clock, type Timer } from '../support/time.js';
import { keyDenial, type AccessList, type AccessDenial, type AllowedHolder } from './access.js';
import type { TlsCredentials } from './credentials.js';
import { TlsAcceptor, type CompletedHandshake } from './tls-acceptor.js';
import { RefusalLog, type RefusalCause, type RefusedConnection } from './refusal-log.js';
import { ProtocolSession, type Handler } from './session.js';
import { dropsAuthority } from './trust.js';

export interface ListenOptions {
  readonly host: string;
  /** 0 lets the system choose. */
  readonly port: number;
  readonly credentials: TlsCredentials;
  readonly access: AccessList;
  readonly handle: Handler;
  readonly log: Log;
  readonly audit?: Log | undefined;
  readonly limits?: Partial<Limits> | undefined;
  /** Default: the system's. */
  readonly clock?: Clock | undefined;
  /** Called when a session has been greeted, before its first request. */
  readonly onSession?: ((session: ProtocolSession) => void) | undefined;
  /** For metrics and status. The listener itself logs and audits every refusal. */
  readonly onRefusal?: ((refused: RefusedConnection) => void) | undefined;
}

const REVIEW_MS = 1000;
/** A connection ends abruptly with either certificate. This long before, it is told to go away, and loses nothing. */
const EXPIRY_NOTICE_MS = MINUTE_MS;

const CAUSES: Partial<Record<ErrorName, RefusalCause>> = {
  WRONG_KEY: 'key',
  KEY_EXPIRED: 'key',
  WRONG_ROLE: 'certificate',
  BAD_CLIENT: 'certificate',
  TIMEOUT: 'limit',
};

export async function listen(options: ListenOptions): Promise<Listener> {
  const listener = new Listener(options);
  await listener.open();
  return listener;
}

/** Serves the holders on an access list, and ends a connection as soon as the list no longer allows it. */
export class Listener {
  readonly #options: ListenOptions;
  readonly #clock: Clock;
  readonly #limits: Limits;
  readonly #acceptor: TlsAcceptor;
  readonly #refusals: RefusalLog;
  readonly #holders = new Map<ProtocolSession, AllowedHolder>();
  readonly #connections = new Map<string, number>();
  readonly #causes = new WeakMap<ProtocolSession, RefusalCause>();
  readonly #goAwayAt = new WeakMap<ProtocolSession, number>();
  #credentials: TlsCredentials;
  #access: AccessList;
  #port = 0;
  #reviewer: Timer | undefined;

  constructor(options: ListenOptions) {
    this.#options = options;
    this.#clock = options.clock ?? systemClock;
    this.#limits = { ...DEFAULT_LIMITS, ...options.limits };
    this.#access = options.access;
    this.#credentials = options.credentials;
    this.#refusals = new RefusalLog(options.log, options.audit ?? silentLog, this.#clock);
    this.#acceptor = new TlsAcceptor({
      credentials: options.credentials,
      clock: this.#clock,
      handshakeMs: this.#limits.greetingMs,
      knows: (address) => this.#access.knows(address),
      onArrival: (accepted) => this.#onAccepted(accepted),
      onRefusal: (cause, address, text, claimedName) => this.#report({ cause, address, text, claimedName }),
    });
  }

  get port(): number {
    return this.#port;
  }

  /** Those that have been greeted and have not ended. */
  get sessions(): ProtocolSession[] {
    return [...this.#holders.keys()].filter((session) => session.key !== undefined && !session.hasEnded);
  }

  async open(): Promise<void> {
    this.#port = await this.#acceptor.open(this.#options.host, this.#options.port);
    this.#reviewer = every(this.#clock, REVIEW_MS, () => this.#review(), { background: true });
  }

  /** Puts a new list in force, and ends the connections that it does not allow. The others are not disturbed. */
  useAccess(access: AccessList): void {
    this.#access = access;
    for (const session of this.#holders.keys()) {
      const verdict = access.admit(session.peer, session.peer.address);
      if ('cause' in verdict) this.#deny(session, verdict);
      else this.#holders.set(session, verdict);
    }
    this.#reviewKeys();
  }

  /** For new connections. Open ones keep the certificates that they were made with, unless a CA is no longer trusted. */
  useCredentials(credentials: TlsCredentials): void {
    this.#acceptor.useCredentials(credentials);
    if (dropsAuthority(this.#credentials, credentials)) {
      for (const session of this.#holders.keys()) void session.close('A CA has been retired');
    }
    this.#credentials = credentials;
  }

  /** Stops accepting, says go-away to everyone, and waits for the requests in flight. */
  async close(): Promise<void> {
    this.#acceptor.close();
    this.#reviewer?.cancel();
    await Promise.all([...this.#holders.keys()].map((session) => session.close('Shutting down')));
    this.#refusals.flush();
  }

  #onAccepted({ socket, identity, address, elapsedMs }: CompletedHandshake): void {
    const verdict = this.#withinLimit(this.#access.admit(identity, address));
    // A denied holder gets only an ERROR frame, which no key protects, so any key will do.
    const holder = 'cause' in verdict ? { name: identity.name, addresses: [], key: Buffer.alloc(8) } : verdict;
    const { handle, log } = this.#options;
    const session = new ProtocolSession({
      socket,
      peer: { ...identity, address },
      terms: this.#termsFor(holder),
      limits: { ...this.#limits, greetingMs: Math.round(this.#limits.greetingMs - elapsedMs) },
      log,
      clock: this.#clock,
      handle,
      onOpen: (opened) => {
        // The list may have changed, or the grace period ended, since the handshake.
        this.#reviewKey(opened);
        if (opened.isOpen) this.#options.onSession?.(opened);
      },
    });
    void session.ended.then(({ failure }) => {
      if (this.#holders.delete(session)) this.#count(holder, -1);
      if (failure?.by !== 'us' || failure.code === undefined) return;
      const cause = this.#causes.get(session) ?? CAUSES[failure.code] ?? 'protocol';
      const { code, text } = failure;
      this.#report({ cause, address, holder: identity.name, code, text, wasGreeted: session.key !== undefined });
    });
    if ('cause' in verdict) return this.#deny(session, verdict);
    this.#holders.set(session, holder);
    this.#count(holder, 1);
    const goAwayAt = Math.min(identity.notAfter, this.#credentials.identity.notAfter) - EXPIRY_NOTICE_MS;
    // A holder that comes back within the last minute has nothing newer, and is served to the end.
    if (goAwayAt > this.#clock.now()) this.#goAwayAt.set(session, goAwayAt);
  }

  #report(refused: RefusedConnection): void {
    this.#refusals.add(refused);
    this.#options.onRefusal?.(refused);
  }

  #termsFor({ key, previousKey, codePage }: AllowedHolder): AcceptorTerms {
    return {
      side: 'acceptor',
      role: this.#options.credentials.identity.role,
      peerRole: this.#access.role,
      key,
      previousKey: previousKey && { key: previousKey.key, expired: this.#clock.now() >= previousKey.until },
      codePage,
      maxInFlight: this.#limits.maxInFlight,
      random: randomBytes,
    };
  }

  #withinLimit(verdict: AllowedHolder | AccessDenial): AllowedHolder | AccessDenial {
    if ('cause' in verdict) return verdict;
    const limit = verdict.maxConnections ?? DEFAULT_MAX_CONNECTIONS;
    if (this.#count(verdict, 0) < limit) return verdict;
    return { cause: 'limit', code: 'TOO_MANY_CONNECTIONS', text: `${verdict.name} already has ${limit} connections` };
  }

  #count(holder: AllowedHolder, change: number): number {
    const name = holder.name.toUpperCase();
    const count = (this.#connections.get(name) ?? 0) + change;
    this.#connections.set(name, count);
    return count;
  }

  #review(): void {
    this.#reviewKeys();
    for (const session of this.#holders.keys()) {
      const isDue = session.isOpen && this.#clock.now() >= (this.#goAwayAt.get(session) ?? Infinity);
      if (isDue) void session.close('A certificate of this connection is about to expire');
    }
  }

  #reviewKeys(): void {
    for (const session of this.#holders.keys()) this.#reviewKey(session);
  }

  #reviewKey(session: ProtocolSession): void {
    const holder = this.#holders.get(session);
    const denial = holder && session.key && keyDenial(holder, session.key, this.#clock.now());
    if (denial) this.#deny(session, denial);
  }

  #deny(session: ProtocolSession, { cause, code, text }: AccessDenial): void {
    if (session.hasEnded) return;
    this.#causes.set(session, cause);
    session.fail(code, text);
  }
}
