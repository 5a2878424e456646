import { createServer, type Server, type Socket } from 'node:net';
import { Server as TlsServer, type TLSSocket } from 'node:tls';
import { plainAddress } from '../support/addresses.js';
import { bind } from '../support/ports.js';
import { systemClock, type Clock, type Timer } from '../support/time.js';
import type { AccessDenial } from './access.js';
import type { Pems } from './credentials.js';
import { identityOf, type Identity } from './identity.js';
import { contextOptions, socketFault, verifiedIdentity } from './tls.js';

export interface CompletedHandshake {
  readonly socket: TLSSocket;
  readonly identity: Identity;
  readonly address: string;
  /** How long the handshake took. */
  readonly elapsedMs: number;
}

export interface TlsAcceptorOptions {
  readonly credentials: Pems;
  readonly handshakeMs: number;
  /** Default: the system's. */
  readonly clock?: Clock | undefined;
  readonly knows: (address: string) => boolean;
  readonly onArrival: (arrival: CompletedHandshake) => void;
  /** `claimedName` is the name in a certificate that does not verify. */
  readonly onRefusal: (cause: AccessDenial['cause'], address: string, text: string, claimedName?: string) => void;
  /** Gets the TLS secrets of each connection, in the NSS key log format. */
  readonly onKeyLog?: ((line: Buffer) => void) | undefined;
}

interface Handshake {
  readonly raw: Socket;
  readonly address: string;
  readonly began: number;
  readonly timer: Timer;
}

/** Counted for each address, so that a flood from one cannot shut out the others. */
export const MAX_HANDSHAKES_PER_ADDRESS = 256;
const MAX_HANDSHAKES = 4096;
const KEEP_ALIVE_MS = 30_000;

/** Lets a connection in only if its address is known, and then only if its certificate verifies. */
export class TlsAcceptor {
  readonly #options: TlsAcceptorOptions;
  readonly #clock: Clock;
  readonly #tcp: Server;
  readonly #tls: TlsServer;
  readonly #handshakes = new Map<string, Handshake>();
  readonly #handshakesFrom = new Map<string, number>();

  constructor(options: TlsAcceptorOptions) {
    this.#options = options;
    this.#clock = options.clock ?? systemClock;
    // We refuse a bad certificate ourselves, in #onSecure, because Node would drop it without saying why.
    this.#tls = new TlsServer({ ...contextOptions(options.credentials), requestCert: true, rejectUnauthorized: false });
    this.#tls.on('secureConnection', (socket) => this.#onSecure(socket));
    if (options.onKeyLog) this.#tls.on('keylog', options.onKeyLog);
    this.#tls.on('tlsClientError', (error, socket) => {
      this.#abandon(pairOf(socket), 'certificate', `The TLS handshake failed: ${socketFault(error)}`);
      socket.destroy();
    });
    const tuning = { pauseOnConnect: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS };
    this.#tcp = createServer(tuning, (raw) => this.#onConnect(raw));
  }

  async open(host: string, port: number): Promise<number> {
    const bound = await bind(this.#tcp, host, port);
    // Running out of descriptors fails one accept, and must not end the process.
    this.#tcp.on('error', (error) => this.#options.onRefusal('limit', host, error.message));
    return bound;
  }

  useCredentials(credentials: Pems): void {
    this.#tls.setSecureContext(contextOptions(credentials));
  }

  /** Stops accepting. Connections that were accepted are their owner's to close. */
  close(): void {
    this.#tcp.close();
    for (const pair of this.#handshakes.keys()) this.#finish(pair)?.raw.destroy();
  }

  #onConnect(raw: Socket): void {
    raw.on('error', () => raw.destroy());
    if (raw.remoteAddress === undefined) return void raw.destroy();
    const address = plainAddress(raw.remoteAddress);
    const pending = this.#handshakesFrom.get(address) ?? 0;
    if (!this.#options.knows(address)) return this.#refuse(raw, 'address', address, "The address is on nobody's list");
    if (pending >= MAX_HANDSHAKES_PER_ADDRESS || this.#handshakes.size >= MAX_HANDSHAKES) {
      return this.#refuse(raw, 'limit', address, 'Too many TLS handshakes are unfinished');
    }
    const pair = pairOf(raw);
    this.#finish(pair)?.raw.destroy();
    // Node's own handshake time-out restarts with every byte, so a slow sender would never meet it.
    const { handshakeMs } = this.#options;
    const late = (): void => this.#abandon(pair, 'limit', `The TLS handshake took over ${handshakeMs} ms`);
    this.#handshakes.set(pair, {
      raw,
      address,
      began: this.#clock.monotonic(),
      timer: this.#clock.after(handshakeMs, late),
    });
    this.#handshakesFrom.set(address, (this.#handshakesFrom.get(address) ?? 0) + 1);
    raw.once('close', () => {
      if (this.#handshakes.get(pair)?.raw !== raw) return;
      this.#abandon(pair, 'certificate', 'The other end left during the TLS handshake');
    });
    this.#tls.emit('connection', raw);
  }

  #onSecure(socket: TLSSocket): void {
    socket.on('error', () => socket.destroy());
    const handshake = this.#finish(pairOf(socket));
    if (!handshake) return void socket.destroy();
    const { address, began } = handshake;
    const identity = verifiedIdentity(socket);
    if (typeof identity !== 'string')
      return this.#options.onArrival({ socket, identity, address, elapsedMs: this.#clock.monotonic() - began });
    const certificate = socket.getPeerX509Certificate();
    socket.destroy();
    this.#options.onRefusal('certificate', address, identity, certificate && identityOf(certificate)?.name);
  }

  #finish(pair: string): Handshake | undefined {
    const handshake = this.#handshakes.get(pair);
    if (!handshake) return undefined;
    handshake.timer.cancel();
    this.#handshakes.delete(pair);
    const left = (this.#handshakesFrom.get(handshake.address) ?? 1) - 1;
    if (left > 0) this.#handshakesFrom.set(handshake.address, left);
    else this.#handshakesFrom.delete(handshake.address);
    return handshake;
  }

  #abandon(pair: string, cause: AccessDenial['cause'], text: string): void {
    const handshake = this.#finish(pair);
    if (handshake) this.#refuse(handshake.raw, cause, handshake.address, text);
  }

  #refuse(socket: Socket, cause: AccessDenial['cause'], address: string, text: string): void {
    socket.destroy();
    this.#options.onRefusal(cause, address, text);
  }
}

/** Node does not say which TCP socket a TLS socket wraps, but the two have the same addresses. */
function pairOf(socket: Socket): string {
  return `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress}`;
}
