import { randomBytes } from 'node:crypto';
import { connect, createSecureContext, type SecureContext, type TLSSocket } from 'node:tls';
import type { CodePage } from '../protocol/ebcdic.js';
import { DEFAULT_LIMITS, type Limits } from '../protocol/limits.js';
import type { Role, TrustList } from '../protocol/messages.js';
import { silentLog, type Log } from '../support/log.js';
import { endpoint } from '../support/ports.js';
import { systemClock, type Clock } from '../support/time.js';
import type { TlsCredentials } from './credentials.js';
import { DialError } from './errors.js';
import type { Identity } from './identity.js';
import { ProtocolSession, type Handler, type SessionEnd } from './session.js';
import { contextOptions, socketFault, verifiedIdentity } from './tls.js';

/** Hears of each connection that is made with a running server's credentials, and of the trust lists that come on it. */
export interface CoreWatcher {
  /** It knows of revocations that are later than the credentials. */
  isRevoked(serial: string): boolean;
  onSession(session: ProtocolSession): void;
  onTrust(list: TrustList, session: ProtocolSession): void;
}

export interface DialCredentials extends TlsCredentials {
  readonly watcher?: CoreWatcher | undefined;
}

export interface TlsDialOptions {
  readonly host: string;
  readonly port: number;
  readonly credentials: DialCredentials;
  /** The role that the other end's certificate must give it, and, if set, the name. */
  readonly peerRole: Role;
  readonly peerName?: string | undefined;
  readonly localAddress?: string | undefined;
  /** Gives up an attempt that has not finished. It has no effect afterwards. */
  readonly signal?: AbortSignal | undefined;
  readonly limits?: Partial<Limits> | undefined;
  /** Default: the system's. */
  readonly clock?: Clock | undefined;
  /** Gets the connection's TLS secrets, in the NSS key log format. */
  readonly onKeyLog?: ((line: Buffer) => void) | undefined;
}

export interface DialOptions extends TlsDialOptions {
  readonly key: Uint8Array;
  readonly codePage: CodePage;
  readonly log?: Log | undefined;
  /** Answers a core's questions, which the HELLO then offers to do. */
  readonly handle?: Handler | undefined;
}

/** Between two attempts on one server. CLI-5 asks for a tenth of a second, and a timer may fire a little early. */
export const REDIAL_MS = 120;

const contexts = new WeakMap<TlsCredentials, SecureContext>();

/** Opens a connection and greets. Rejects with a DialError. */
export async function dial(options: DialOptions): Promise<ProtocolSession> {
  const { clock = systemClock } = options;
  const began = clock.monotonic();
  const { socket, identity } = await connectVerified(options);
  const { credentials, key, codePage, signal } = options;
  const limits = { ...DEFAULT_LIMITS, ...options.limits };
  return new Promise((resolve, reject) => {
    const giveUp = (): void => session.destroy('The attempt was given up');
    const session = new ProtocolSession({
      socket,
      peer: { ...identity, address: socket.remoteAddress ?? options.host },
      terms: {
        side: 'dialer',
        role: credentials.identity.role,
        peerRole: identity.role,
        key,
        codePage,
        random: randomBytes,
        takesQuestions: options.handle && true,
      },
      handle: options.handle,
      limits: { ...limits, greetingMs: Math.round(limits.greetingMs - (clock.monotonic() - began)) },
      log: options.log ?? silentLog,
      clock,
      onOpen: (opened) => {
        signal?.removeEventListener('abort', giveUp);
        resolve(opened);
      },
      onTrust: (list, from) => credentials.watcher?.onTrust(list, from),
    });
    credentials.watcher?.onSession(session);
    signal?.addEventListener('abort', giveUp);
    if (signal?.aborted) giveUp();
    void session.ended.then((ending) => {
      signal?.removeEventListener('abort', giveUp);
      reject(greetingError(options, ending));
    });
  });
}

/** The KEY, and the one before it. `until` is in milliseconds since 1970. */
export interface DialKeys {
  readonly key: Uint8Array;
  readonly previousKey?: { readonly key: Uint8Array; readonly until: number } | undefined;
}

/** Dials under the KEY, and under the previous one while that lasts, if the other end does not know the KEY yet. */
export async function underEitherKey(
  clock: Clock,
  { key, previousKey }: DialKeys,
  dialWith: (key: Uint8Array) => Promise<ProtocolSession>,
): Promise<ProtocolSession> {
  try {
    return await dialWith(key);
  } catch (error) {
    const wrongKey = error instanceof DialError && error.failure?.code === 'WRONG_KEY';
    if (!wrongKey || !previousKey || clock.now() >= previousKey.until) throw error;
    return dialWith(previousKey.key);
  }
}

/** The TLS part alone: a socket whose other end has proved its role. Rejects with a DialError. */
export function connectVerified(to: TlsDialOptions): Promise<{ socket: TLSSocket; identity: Identity }> {
  const { host, port, credentials, localAddress, signal, clock = systemClock } = to;
  const secureContext = contexts.get(credentials) ?? createSecureContext(contextOptions(credentials));
  contexts.set(credentials, secureContext);
  const timeoutMs = to.limits?.greetingMs ?? DEFAULT_LIMITS.greetingMs;
  return new Promise((resolve, reject) => {
    // The role and name in the certificate, checked below, say who the server is. Its address does not.
    const tls = { secureContext, rejectUnauthorized: true, checkServerIdentity: (): undefined => undefined };
    const socket = connect({ ...tls, host, port, ...(localAddress === undefined ? {} : { localAddress }) });
    const settle = (): void => {
      timer.cancel();
      signal?.removeEventListener('abort', giveUp);
    };
    const fail = (reason: DialError['reason'], text: string): void => {
      settle();
      socket.destroy();
      reject(new DialError(`${endpoint(host, port)}: ${text}`, reason));
    };
    const giveUp = (): void => fail('unreachable', 'The attempt was given up');
    const timer = clock.after(timeoutMs, () => fail('timeout', `No TLS handshake within ${timeoutMs} ms`));
    let connected = false;
    signal?.addEventListener('abort', giveUp);
    if (to.onKeyLog) socket.on('keylog', to.onKeyLog);
    socket.once('connect', () => (connected = true));
    socket.on('error', (error: Error) => {
      if (socket.authorizationError) fail('certificate', `Its certificate does not verify: ${error.message}`);
      else if (!connected) fail('unreachable', socketFault(error));
      else fail('unreachable', `${socketFault(error)}. The server may not list this machine's address`);
    });
    socket.once('secureConnect', () => {
      const identity = verifiedIdentity(socket);
      if (typeof identity === 'string') return fail('certificate', identity);
      const mismatch = mismatchOf(identity, to);
      if (mismatch) return fail('certificate', mismatch);
      settle();
      resolve({ socket: socket.setNoDelay(), identity });
    });
    if (signal?.aborted) giveUp();
  });
}

function mismatchOf({ role, name, serial }: Identity, to: TlsDialOptions): string | undefined {
  const { peerRole, peerName = name, credentials } = to;
  const isRevoked = credentials.watcher?.isRevoked(serial) ?? credentials.revoked?.includes(serial);
  if (isRevoked) return `Its certificate, ${serial}, is revoked`;
  if (role !== peerRole) return `Its certificate is a ${role}'s, not a ${peerRole}'s`;
  if (name.toUpperCase() !== peerName.toUpperCase()) return `Its certificate names ${name}, not ${peerName}`;
  return undefined;
}

function greetingError(
  { host, port, credentials, clock = systemClock }: TlsDialOptions,
  { text, failure }: SessionEnd,
): DialError {
  const where = endpoint(host, port);
  if (failure?.by === 'us' && failure.code === 'TIMEOUT') return new DialError(`${where}: ${text}`, 'timeout');
  if (failure) return new DialError(`${where}: ${failure.code ?? 'Error'}: ${text}`, 'greeting', failure);
  // A server says nothing to a certificate that it cannot verify, so we name the likely cause.
  if (credentials.identity.notAfter < clock.now()) {
    return new DialError(`${where}: ${text}. Our own certificate has expired`, 'certificate');
  }
  return new DialError(`${where}: ${text} before the greeting. It may not trust our certificate`, 'unreachable');
}
