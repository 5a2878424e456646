// The gateway's two ports: the one for peers, and the one for metrics.
import { isDeepStrictEqual } from 'node:util';
import type { HostAndPort, MemberSettings } from '../config/settings.js';
import { codeOf } from '../support/errors.js';
import { AccessList } from '../transport/access.js';
import type { TlsCredentials } from '../transport/credentials.js';
import { listen, type Listener, type ListenOptions } from '../transport/listener.js';
import type { MetricSources } from './operator/metrics.js';

type PeerService = Pick<ListenOptions, 'handle' | 'log' | 'audit' | 'clock' | 'onRefusal'>;

interface ClosableServer {
  /** Gives up the address at once. */
  close(): void | Promise<void>;
}

/** A server that a reload can move to another address. */
class MovableServer<Kind extends ClosableServer> {
  at: HostAndPort | undefined;
  server: Kind | undefined;
  readonly #open: (at: HostAndPort) => Promise<Kind>;
  /** Earlier servers, until their requests have ended. */
  readonly #draining: Promise<void>[] = [];

  constructor(open: (at: HostAndPort) => Promise<Kind>) {
    this.#open = open;
  }

  /** If the new address cannot be had, it serves on at the old one. */
  async moveTo(at: HostAndPort | undefined): Promise<void> {
    const from = this.at;
    if (isDeepStrictEqual(at, from)) return;
    try {
      this.#use(at, at && (await this.#open(at)));
    } catch (error) {
      // From 127.0.0.1 to 0.0.0.0, say, what is in the way is our own old socket.
      const isInUse = error instanceof Error && codeOf(error.cause) === 'EADDRINUSE';
      if (!isInUse || !at || at.port !== from?.port) throw error;
      this.#use(undefined, undefined);
      await this.moveTo(at).catch(async (again: unknown) => {
        await this.moveTo(from);
        throw again;
      });
    }
  }

  async close(): Promise<void> {
    this.#use(undefined, undefined);
    await Promise.all(this.#draining);
  }

  #use(at: HostAndPort | undefined, server: Kind | undefined): void {
    if (this.server) this.#draining.push(Promise.resolve(this.server.close()));
    this.at = at;
    this.server = server;
  }
}

export class GatewayPorts {
  readonly #peers: MovableServer<Listener>;
  readonly #metrics: MovableServer<ClosableServer>;
  #access = new AccessList('client', []);
  #port = 0;

  constructor(service: PeerService, credentials: () => TlsCredentials, sources: MetricSources) {
    this.#peers = new MovableServer((at) =>
      listen({ ...service, ...at, credentials: credentials(), access: this.#access }),
    );
    this.#metrics = new MovableServer(async (at) => {
      const { serveMetrics } = await import('./operator/metrics.js');
      return { close: await serveMetrics(at, sources) };
    });
  }

  /** The one for peers. It is still given while the gateway drains. */
  get port(): number {
    return this.#port;
  }

  get connections(): number {
    return this.#peers.server?.sessions.length ?? 0;
  }

  /** If a port cannot be opened, the old addresses and lists stay in force. */
  async configure(settings: MemberSettings): Promise<void> {
    const access = new AccessList('client', settings.peers);
    const oldMetrics = this.#metrics.at;
    await this.#metrics.moveTo(settings.metrics);
    try {
      await this.#peers.moveTo(settings.listen);
    } catch (error) {
      await this.#metrics.moveTo(oldMetrics);
      throw error;
    }
    this.#access = access;
    this.#peers.server?.useAccess(access);
    this.#port = this.#peers.server?.port ?? 0;
  }

  useCredentials(credentials: TlsCredentials): void {
    this.#peers.server?.useCredentials(credentials);
  }

  async close(): Promise<void> {
    await Promise.all([this.#metrics.close(), this.#peers.close()]);
  }
}
