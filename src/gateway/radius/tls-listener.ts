// RadSec: RADIUS on TLS (RFC 6614), with the site's certificates at both ends.
import type { TLSSocket } from 'node:tls';
import type { HostAndPort } from '../../config/settings.js';
import { WorkUnderWay } from '../../support/async.js';
import { DEFAULT_MAX_CONNECTIONS } from '../../support/ports.js';
import type { Clock, Timer } from '../../support/time.js';
import type { Pems } from '../../transport/credentials.js';
import type { Identity } from '../../transport/identity.js';
import type { RefusalCause } from '../../transport/refusal-log.js';
import { TlsAcceptor, type CompletedHandshake } from '../../transport/tls-acceptor.js';
import { dropsAuthority } from '../../transport/trust.js';
import { radsecClient, type RadiusClients } from './clients.js';
import { declaredLength } from './packet.js';
import type { RadiusSender, RadiusService } from './service.js';

export interface RadsecListenerOptions {
  readonly service: RadiusService;
  readonly clients: () => RadiusClients;
  readonly credentials: Pems;
  readonly clock: Clock;
}

interface RadsecConnection extends CompletedHandshake {
  /** The RADIUS.CLIENT's. */
  readonly name: string;
}

/** For a handshake, and for the rest of a packet that has begun. */
export const RADSEC_PATIENCE_MS = 10_000;
const CLOSE_MS = 1000;
const LENGTH_END = 4;

export class RadsecListener {
  readonly #options: RadsecListenerOptions;
  readonly #acceptor: TlsAcceptor;
  readonly #connections = new Set<RadsecConnection>();
  readonly #work = new WorkUnderWay();
  #credentials: Pems;
  #port = 0;
  #isClosing = false;

  static async open({ host, port }: HostAndPort, options: RadsecListenerOptions): Promise<RadsecListener> {
    const listener = new RadsecListener(options);
    listener.#port = await listener.#acceptor.open(host, port);
    return listener;
  }

  private constructor(options: RadsecListenerOptions) {
    const { service, clients, credentials, clock } = options;
    this.#options = options;
    this.#credentials = credentials;
    this.#acceptor = new TlsAcceptor({
      credentials,
      clock,
      handshakeMs: RADSEC_PATIENCE_MS,
      knows: (address) => clients().access.knows(address),
      onArrival: (handshake) => this.#onArrival(handshake),
      onRefusal: (cause, address, text) => service.refuseConnection({ cause, address, text }),
    });
  }

  get port(): number {
    return this.#port;
  }

  get connections(): number {
    return this.#connections.size;
  }

  get peers(): Identity[] {
    return [...this.#connections].map(({ identity }) => identity);
  }

  /** Open connections stay, unless a CA is no longer trusted. Their clients then connect again, and are checked. */
  useCredentials(credentials: Pems): void {
    this.#acceptor.useCredentials(credentials);
    if (dropsAuthority(this.#credentials, credentials))
      for (const { socket } of this.#connections) void this.#end(socket);
    this.#credentials = credentials;
  }

  /** Ends the connections that the clients now in force do not allow. */
  review(): void {
    for (const connection of this.#connections) {
      const verdict = this.#options.clients().access.admit(connection.identity, connection.address);
      if ('cause' in verdict) this.#refuse(connection, verdict.cause, verdict.text);
    }
  }

  /** Gives up the address at once, takes no new request, and answers those under way. */
  async close(): Promise<void> {
    this.#isClosing = true;
    this.#acceptor.close();
    await this.#work.idle();
    await Promise.all([...this.#connections].map(({ socket }) => this.#end(socket)));
  }

  #onArrival(handshake: CompletedHandshake): void {
    const holder = this.#options.clients().access.admit(handshake.identity, handshake.address);
    if ('cause' in holder) return this.#refuse(handshake, holder.cause, holder.text);
    const { name, maxConnections = DEFAULT_MAX_CONNECTIONS } = holder;
    if ([...this.#connections].filter((open) => open.name === name).length >= maxConnections) {
      return this.#refuse(handshake, 'limit', `${name} already has ${maxConnections} connections`);
    }
    const connection = { ...handshake, name };
    this.#connections.add(connection);
    handshake.socket.once('close', () => this.#connections.delete(connection));
    this.#read(connection);
  }

  #read(connection: RadsecConnection): void {
    const { service, clock } = this.#options;
    const { socket, address, name } = connection;
    // A client that does not read its replies is not read either, so they cannot pile up.
    const send = (reply: Buffer): void => void (socket.writable && !socket.write(reply) && socket.pause());
    const port = socket.remotePort ?? 0;
    const sender: RadiusSender = { client: radsecClient(name), transport: 'tls', address, port, send };
    let unread: Buffer = Buffer.alloc(0);
    let deadline: Timer | undefined;
    const stopWaiting = (): void => (deadline = void deadline?.cancel());
    socket.on('drain', () => socket.resume()).on('close', stopWaiting);
    socket.on('data', (chunk: Buffer) => {
      if (this.#isClosing) return;
      if (clock.now() > connection.identity.notAfter) {
        return this.#refuse(connection, 'certificate', 'The certificate has expired');
      }
      unread = unread.length === 0 ? chunk : Buffer.concat([unread, chunk]);
      while (unread.length >= LENGTH_END) {
        const length = declaredLength(unread);
        if (length === undefined) {
          service.drop({ cause: 'malformed', text: 'Its Length field is wrong' }, address, name);
          return void socket.destroy();
        }
        if (unread.length < length) break;
        stopWaiting();
        // A copy, so that a request that waits does not keep the whole chunk.
        const outcome = service.receive(Buffer.from(unread.subarray(0, length)), sender);
        unread = unread.subarray(length);
        if (outcome instanceof Promise) this.#work.add(outcome);
        // RFC 6613, 2.6.4: after a bad packet the stream cannot be trusted. One of a code that we do not serve is not bad.
        else if (outcome && outcome.cause !== 'code') return void socket.destroy();
      }
      if (unread.length === 0) return;
      const late = (): void => this.#refuse(connection, 'limit', `A packet took over ${RADSEC_PATIENCE_MS} ms`);
      deadline ??= clock.after(RADSEC_PATIENCE_MS, late);
    });
  }

  #refuse({ socket, identity, address }: CompletedHandshake, cause: RefusalCause, text: string): void {
    socket.destroy();
    this.#options.service.refuseConnection({ cause, address, holder: identity.name, text });
  }

  #end(socket: TLSSocket): Promise<void> {
    const timer = this.#options.clock.after(CLOSE_MS, () => socket.destroy());
    socket.end(() => socket.destroy());
    return new Promise((resolve) => socket.once('close', () => resolve(timer.cancel())));
  }
}
