// The gateway's ports: for peers, for metrics, and for RADIUS on UDP and on TLS.
import { isDeepStrictEqual } from 'node:util';
import { DEFAULT_SETTINGS, type HostAndPort, type MemberSettings } from '../config/settings.js';
import { Closers } from '../support/async.js';
import { codeOf } from '../support/errors.js';
import type { Site } from '../support/site.js';
import { systemClock } from '../support/time.js';
import { AccessList } from '../transport/access.js';
import type { TlsCredentials } from '../transport/credentials.js';
import type { Identity } from '../transport/identity.js';
import { listen, type Listener, type ListenOptions } from '../transport/listener.js';
import type { MetricSources } from './operator/metrics.js';
import type { RadiusStatus } from './operator/status.js';
import type { RadiusConnectionDetails } from './radius/ask.js';
import { RadiusClients } from './radius/clients.js';
import { ownClientOf } from './radius/own-client.js';
import type { RadiusService } from './radius/service.js';
import { RadsecListener } from './radius/tls-listener.js';
import { RadiusUdpListener } from './radius/udp-listener.js';

type PeerService = Pick<ListenOptions, 'handle' | 'log' | 'audit' | 'clock' | 'onRefusal'>;

interface ClosableServer {
  /** Gives up the address at once, unless its replies need it. */
  close(): void | Promise<void>;
}

/** A server that a reload can move to another address. */
class MovableServer<Kind extends ClosableServer> {
  at: HostAndPort | undefined;
  server: Kind | undefined;
  readonly #open: (at: HostAndPort) => Promise<Kind>;
  readonly #repliesNeedAddress: boolean;
  /** Earlier servers, until their requests have ended. */
  readonly #draining: Promise<void>[] = [];

  constructor(open: (at: HostAndPort) => Promise<Kind>, { repliesNeedAddress = false } = {}) {
    this.#open = open;
    this.#repliesNeedAddress = repliesNeedAddress;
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
      if (this.#repliesNeedAddress) await Promise.all(this.#draining);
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
  readonly #radius: MovableServer<RadiusUdpListener>;
  readonly #radsec: MovableServer<RadsecListener>;
  readonly #loadRadiusClients: (settings: MemberSettings) => RadiusClients;
  #radiusClients: RadiusClients;
  #access = new AccessList('client', []);
  #port = 0;

  constructor(
    service: PeerService,
    credentials: () => TlsCredentials,
    sources: MetricSources,
    radius: { readonly service: RadiusService; readonly site: Site },
  ) {
    const { log, clock = systemClock } = service;
    const clients = (): RadiusClients => this.#radiusClients;
    this.#loadRadiusClients = (settings) => new RadiusClients(radius.site, settings, log);
    this.#radiusClients = this.#loadRadiusClients(DEFAULT_SETTINGS);
    this.#radius = new MovableServer((at) => RadiusUdpListener.open(at, radius.service, clients), {
      repliesNeedAddress: true,
    });
    this.#radsec = new MovableServer((at) =>
      RadsecListener.open(at, { service: radius.service, clients, credentials: credentials(), clock }),
    );
    this.#peers = new MovableServer((at) =>
      listen({ ...service, ...at, credentials: credentials(), access: this.#access }),
    );
    this.#metrics = new MovableServer(async (at) => {
      const { serveMetrics } = await import('./operator/metrics.js');
      return serveMetrics(at, sources);
    });
  }

  /** The one for peers. It is still given while the gateway drains. */
  get port(): number {
    return this.#port;
  }

  get connections(): number {
    return this.#peers.server?.sessions.length ?? 0;
  }

  /** Who is connected, by either kind of TLS. */
  get peers(): Identity[] {
    return [...(this.#peers.server?.sessions ?? []).map(({ peer }) => peer), ...(this.#radsec.server?.peers ?? [])];
  }

  get radius(): RadiusStatus | undefined {
    const [udp, tls] = [this.#radius, this.#radsec].map(
      ({ at, server }) => at && server && { ...at, port: server.port },
    );
    return (udp ?? tls) && { udp, tls, connections: this.#radsec.server?.connections ?? 0 };
  }

  get ownRadiusClient(): RadiusConnectionDetails | undefined {
    return this.#radius.server && ownClientOf(this.#radius.server, this.#radiusClients);
  }

  /** If a port cannot be opened or a secret read, the old addresses and lists stay in force. */
  async configure(settings: MemberSettings): Promise<void> {
    const access = new AccessList('client', settings.peers);
    const radiusClients = this.#loadRadiusClients(settings);
    const moves = [
      [this.#metrics, settings.metrics],
      [this.#radius, settings.radius],
      [this.#radsec, settings.radsec],
      [this.#peers, settings.listen],
    ] as const;
    const undo = new Closers();
    try {
      for (const [server, to] of moves) {
        const from = server.at;
        await server.moveTo(to);
        undo.add(() => server.moveTo(from));
      }
    } catch (error) {
      await undo.close();
      throw error;
    }
    this.#radiusClients = radiusClients;
    this.#radsec.server?.review();
    this.#access = access;
    this.#peers.server?.useAccess(access);
    this.#port = this.#peers.server?.port ?? 0;
  }

  useCredentials(credentials: TlsCredentials): void {
    this.#peers.server?.useCredentials(credentials);
    this.#radsec.server?.useCredentials(credentials);
  }

  async close(): Promise<void> {
    await Promise.all([this.#metrics.close(), this.#peers.close(), this.#radius.close(), this.#radsec.close()]);
  }
}
